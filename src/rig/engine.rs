//! The engine process of `run`, and its parent's end of it.
//!
//! They speak JSON lines over the child's standard streams: the orders and the ports, then an answer
//! to each request. The child ends with its input, so it can't outlive even a killed parent.

use std::{
    env,
    ffi::OsString,
    io::{self, BufRead, BufReader, Write},
    net::{IpAddr, SocketAddr},
    os::unix::process::CommandExt,
    path::Path,
    process::{Child, ChildStdout, Command, ExitStatus, Stdio},
    time::Duration,
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use smscbench_engine::Addresses;
use smscbench_planner::{EngineProbe, EngineSample, Target, Waits, hotpath::Stacks};
use smscbench_runtime::{Driver, Placement, Sampler};

use super::{Staging, Store, start_server};
use crate::{
    failure::{Exit, Failure},
    profile::{Profile, Source},
    terminal,
};

#[derive(Serialize, Deserialize)]
struct Orders {
    source: Source,
    /// For each shard: its core, and whether it has that to itself.
    cores: Vec<(Option<usize>, bool)>,
    address: IpAddr,
    uring: bool,
    store: Option<OsString>,
    /// For how long its stacks will be sampled.
    sampled: Option<Duration>,
}

#[derive(Serialize, Deserialize)]
enum Request {
    Sample,
    /// The measured time begins or ends.
    Measuring(bool),
    Stacks,
}

/// The SMPP, UCP and network addresses, or an error and its help.
type Ready = Result<[SocketAddr; 3], (String, Option<String>)>;

pub(crate) fn engine() -> Result<Exit, Failure> {
    let mut lines = io::stdin().lines().map_while(Result::ok);
    let orders: Orders = lines
        .next()
        .and_then(|line| serde_json::from_str(&line).ok())
        .ok_or_else(|| Failure::input("`engine` is for `run` to start; see `serve`"))?;
    let placements: Vec<_> = orders
        .cores
        .iter()
        .map(|&(core, alone)| {
            core.map_or(
                Placement::Anywhere,
                if alone { Placement::Alone } else { Placement::Shared },
            )
        })
        .collect();
    let any_port = SocketAddr::new(orders.address, 0);
    let driver = if orders.uring { Driver::Uring } else { Driver::Epoll };
    let start = || {
        let (profile, sampler) =
            (Profile::read(&orders.source)?, orders.sampled.map(Sampler::new).transpose()?);
        let listen = Addresses::new(any_port, any_port, any_port);
        let store =
            orders.store.as_ref().map(|path| Store::for_trial(Path::new(path))).transpose()?;
        let staging = Staging {
            placements: &placements,
            listen,
            driver,
            store: store.as_ref(),
            sampler: sampler.as_ref(),
            tap: None,
        };
        Ok::<_, Failure>((start_server(&profile, staging)?.0, sampler))
    };
    let (server, sampler) = match start() {
        Ok(started) => started,
        Err(failure) => {
            return reply(&Ready::Err((failure.message, failure.help))).map(|()| Exit::Environment);
        }
    };
    let Addresses { smpp, ucp, network, .. } = server.addresses();
    reply(&Ready::Ok([smpp, ucp, network]))?;
    for request in lines
        .map_while(|line| serde_json::from_str(&line).ok())
        .take_while(|_| !server.has_failed())
    {
        match request {
            Request::Sample => reply(&EngineSample::of(server.centre())),
            Request::Measuring(begins) => {
                sampler.iter().for_each(|sampler| sampler.switch(begins));
                reply(&Waits::now())
            }
            Request::Stacks => {
                reply(&sampler.as_ref().map(|sampler| Stacks::from(sampler.samples())))
            }
        }?;
    }
    let has_failed = server.has_failed();
    // A journal that could not be written has shown in the result as refusals.
    server
        .stop()
        .or_else(|error| if has_failed || orders.store.is_none() { Err(error) } else { Ok(()) })?;
    Ok(Exit::Passed)
}

fn reply(message: &impl Serialize) -> Result<(), Failure> {
    terminal::print(serde_json::to_string(message).map_err(Failure::environment)? + "\n")
}

pub(crate) struct Launch<'a> {
    pub(crate) source: &'a Source,
    pub(crate) shards: &'a [Placement],
    pub(crate) driver: Driver,
    /// It listens there, on free ports.
    pub(crate) address: IpAddr,
    pub(crate) store: Option<&'a Path>,
    /// For how long its stacks will be sampled.
    pub(crate) sampled: Option<Duration>,
}

/// Dropping it ends the child.
pub(crate) struct EngineProcess {
    child: Child,
    replies: BufReader<ChildStdout>,
    /// It failed to answer, so it has ended or is about to.
    gone: bool,
}

impl EngineProcess {
    pub(crate) fn start(
        Launch { source, shards, driver, address, store, sampled }: Launch<'_>,
    ) -> Result<(Self, Target), Failure> {
        let spawn = || {
            // In a group of its own, Ctrl-C does not reach it, and it can answer for the partial result.
            Command::new(env::current_exe()?)
                .arg("engine")
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .process_group(0)
                .spawn()
        };
        let mut child = spawn().map_err(|cause| {
            Failure::environment(format_args!("cannot start the engine process: {cause}"))
        })?;
        let replies = BufReader::new(child.stdout.take().expect("it was piped"));
        let mut process = Self { child, replies, gone: false };
        let cores = shards.iter().map(|shard| (shard.core(), shard.is_alone())).collect();
        let orders = Orders {
            source: source.clone(),
            cores,
            address,
            uring: driver == Driver::Uring,
            store: store.map(Into::into),
            sampled,
        };
        match process.ask::<Ready>(&orders) {
            Some(Ok([smpp, ucp, network])) => {
                Ok((process, Addresses::new(smpp, ucp, network).into()))
            }
            Some(Err((message, help))) => Err(Failure { help, ..Failure::environment(message) }),
            None => Err(process.stop().expect_err("it is gone")),
        }
    }

    /// Waits for the engine to stop, and says if it had failed.
    pub(crate) fn stop(&mut self) -> Result<(), Failure> {
        match self.child.wait() {
            Ok(status) if status.success() && !self.gone => Ok(()),
            status => {
                let cause =
                    status.as_ref().map_or_else(io::Error::to_string, ExitStatus::to_string);
                Err(Failure::environment(format_args!(
                    "the engine process ended during the run ({cause})"
                )))
            }
        }
    }

    pub(super) fn stacks(&mut self) -> Option<Stacks> {
        self.ask(&Request::Stacks)?
    }

    fn ask<T: DeserializeOwned>(&mut self, request: &impl Serialize) -> Option<T> {
        let (line, mut answer) = (serde_json::to_string(request).ok()? + "\n", String::new());
        let asked = self
            .child
            .stdin
            .as_mut()?
            .write_all(line.as_bytes())
            .and_then(|()| self.replies.read_line(&mut answer));
        let answer = asked.ok().and_then(|_| serde_json::from_str(&answer).ok());
        self.gone |= answer.is_none();
        answer
    }
}

impl EngineProbe for EngineProcess {
    fn sample(&mut self) -> Option<EngineSample> {
        self.ask(&Request::Sample)
    }

    fn measuring(&mut self, begins: bool) -> Option<Waits> {
        self.ask(&Request::Measuring(begins))
    }
}

impl Drop for EngineProcess {
    fn drop(&mut self) {
        // Waiting closes its input first, which is its order to stop.
        let _ = self.child.wait();
    }
}
