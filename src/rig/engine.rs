//! `smscbench engine`: the engine process of `run`.
//!
//! It speaks JSON lines over its standard streams: its terms and its ports, then an answer to each
//! request. It ends with its input, so it can't outlive even a killed parent.

use std::{
    ffi::OsString,
    io,
    net::{IpAddr, SocketAddr},
    path::Path,
    time::Duration,
};

use serde::{Deserialize, Serialize};
use smscbench_engine::{Addresses, Server};
use smscbench_planner::{EngineSample, Waits, hotpath::Stacks};
use smscbench_runtime::{Driver, Placement, Sampler};

use super::{Staging, Store, start_server};
use crate::{
    failure::{Exit, Failure},
    lines::{Lines, Request},
    profile::{Profile, Source},
};

/// A [`Launch`](super::Launch), as the child is told it.
#[derive(Serialize, Deserialize)]
pub(super) struct Terms {
    pub(super) source: Source,
    /// For each shard: its core, and whether it has that to itself.
    pub(super) cores: Vec<(Option<usize>, bool)>,
    pub(super) address: IpAddr,
    pub(super) uring: bool,
    pub(super) store: Option<OsString>,
    pub(super) sampled: Option<Duration>,
}

/// The SMPP, UCP and network addresses, or an error and its help.
pub(super) type Ready = Result<[SocketAddr; 3], (String, Option<String>)>;

pub(crate) fn engine() -> Result<Exit, Failure> {
    let mut parent = Lines::new(io::stdin(), io::stdout(), u64::MAX);
    let terms: Terms = parent
        .read()
        .ok_or_else(|| Failure::input("`engine` is for `run` to start; see `serve`"))?;
    let (server, sampler) = match start(&terms) {
        Ok(started) => started,
        Err(failure) => {
            parent.write(&Ready::Err((failure.message, failure.help)));
            return Ok(Exit::Environment);
        }
    };
    let Addresses { smpp, ucp, network, .. } = server.addresses();
    parent.write(&Ready::Ok([smpp, ucp, network]));
    // A parent that takes no answer is gone, which the next read shows.
    while let Some(request) = parent.read().filter(|_| !server.has_failed()) {
        match request {
            Request::Sample => parent.write(&EngineSample::of(server.centre())),
            Request::Measuring(begins) => {
                sampler.iter().for_each(|sampler| sampler.switch(begins));
                parent.write(&Waits::now())
            }
            Request::Stacks => {
                parent.write(&sampler.as_ref().map(|sampler| Stacks::from(sampler.samples())))
            }
        };
    }
    // A journal that could not be written has shown in the result as refusals.
    let is_excused = terms.store.is_some() && !server.has_failed();
    match server.stop() {
        Err(error) if !is_excused => Err(error.into()),
        _ => Ok(Exit::Passed),
    }
}

fn start(terms: &Terms) -> Result<(Server, Option<Sampler>), Failure> {
    let placements = Vec::from_iter(terms.cores.iter().map(|&(core, is_alone)| match core {
        Some(core) if is_alone => Placement::Alone(core),
        Some(core) => Placement::Shared(core),
        None => Placement::Anywhere,
    }));
    let profile = Profile::read(&terms.source)?;
    let sampler = terms.sampled.map(Sampler::new).transpose()?;
    let store = terms.store.as_ref().map(|path| Store::for_trial(Path::new(path))).transpose()?;
    let any_port = SocketAddr::new(terms.address, 0);
    let staging = Staging {
        placements: &placements,
        listen: Addresses::new(any_port, any_port, any_port),
        driver: if terms.uring { Driver::Uring } else { Driver::Epoll },
        store: store.as_ref(),
        sampler: sampler.as_ref(),
        tap: None,
    };
    Ok((start_server(&profile, staging)?.0, sampler))
}
