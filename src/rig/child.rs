//! The parent's end of an [engine process](super::engine).

use std::{
    env, io,
    net::IpAddr,
    os::unix::process::CommandExt,
    path::Path,
    process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio},
    time::Duration,
};

use smscbench_engine::Addresses;
use smscbench_planner::{EngineProbe, Target, hotpath::Stacks};
use smscbench_runtime::{Driver, Placement};

use super::engine::{Ready, Terms};
use crate::{
    failure::Failure,
    lines::{Lines, Request},
    profile::Source,
};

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
    /// Hanging up is the child's order to stop.
    lines: Lines<ChildStdout, ChildStdin>,
}

impl EngineProcess {
    pub(crate) fn start(launch: Launch<'_>) -> Result<(Self, Target), Failure> {
        let mut process = Self::spawn().map_err(|cause| {
            Failure::environment(format_args!("cannot start the engine process: {cause}"))
        })?;
        let terms = Terms {
            source: launch.source.clone(),
            cores: launch.shards.iter().map(|shard| (shard.core(), shard.is_alone())).collect(),
            address: launch.address,
            uring: launch.driver == Driver::Uring,
            store: launch.store.map(Into::into),
            sampled: launch.sampled,
        };
        match process.lines.ask::<Ready>(&terms) {
            Some(Ok([smpp, ucp, network])) => {
                Ok((process, Addresses::new(smpp, ucp, network).into()))
            }
            Some(Err((message, help))) => Err(Failure { help, ..Failure::environment(message) }),
            None => Err(process.stop().expect_err("it has failed to answer")),
        }
    }

    fn spawn() -> io::Result<Self> {
        // In a group of its own, Ctrl-C does not reach it, and it can answer for the partial result.
        let mut child = Command::new(env::current_exe()?)
            .arg("engine")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .process_group(0)
            .spawn()?;
        let (input, output) = child.stdout.take().zip(child.stdin.take()).expect("they were piped");
        Ok(Self { child, lines: Lines::new(input, output, u64::MAX) })
    }

    pub(crate) fn probe(&mut self) -> &mut dyn EngineProbe {
        &mut self.lines
    }

    pub(super) fn stacks(&mut self) -> Option<Stacks> {
        self.lines.ask(&Request::Stacks)?
    }

    /// Waits for the engine to stop, and says if it had failed.
    pub(crate) fn stop(mut self) -> Result<(), Failure> {
        let always_answered = self.lines.hang_up();
        match self.child.wait() {
            Ok(status) if status.success() && always_answered => Ok(()),
            status => {
                let cause =
                    status.as_ref().map_or_else(io::Error::to_string, ExitStatus::to_string);
                Err(Failure::environment(format_args!(
                    "the engine process ended during the run ({cause})"
                )))
            }
        }
    }
}

impl Drop for EngineProcess {
    fn drop(&mut self) {
        self.lines.hang_up();
        let _ = self.child.wait();
    }
}
