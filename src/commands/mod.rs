//! One file for each command, and what they share.

mod check;
mod decode;
mod engine;
mod load;
mod profiles;
mod replay;
mod run;
mod serve;
mod target;
mod trace;
mod trial;

use std::sync::{Arc, atomic::AtomicBool};

use smscbench_engine::{Addresses, Centre, ChargingWriter, Server, Shard};
use smscbench_runtime::{Clock, Driver, Placement};

pub(crate) use self::{
    check::check, decode::decode, engine::engine, load::load, profiles::profiles, run::run,
    serve::serve, trace::trace,
};
use crate::{cli::IoChoice, failure::Failure, profile::Profile};

/// A flag that SIGINT and SIGTERM raise, in place of ending the process.
fn stop_signal() -> Result<Arc<AtomicBool>, Failure> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
        signal_hook::flag::register(signal, flag.clone()).map_err(|cause| {
            Failure::environment(format_args!("cannot handle signals: {cause}"))
        })?;
    }
    Ok(flag)
}

/// The driver, and a note if it is not the one that `auto` prefers.
fn choose_driver(choice: IoChoice, workers: usize) -> Result<(Driver, Option<String>), Failure> {
    if choice == IoChoice::Epoll {
        return Ok((Driver::Epoll, None));
    }
    match Driver::Uring.probe(workers) {
        Ok(()) => Ok((Driver::Uring, None)),
        Err(refusal) if choice == IoChoice::Auto => {
            Ok((Driver::Epoll, Some(format!("running on epoll, as {refusal}"))))
        }
        Err(refusal) => Err(refusal.into()),
    }
}

/// A centre, its shards with their places, and the writer of its charging records.
struct Built {
    centre: Centre,
    shards: Vec<(Shard, Placement)>,
    charging: Option<ChargingWriter>,
}

fn build_centre(
    profile: &Profile,
    placements: &[Placement],
    clock: Clock,
) -> Result<Built, Failure> {
    let (mut config, charging) = (profile.config.clone(), profile.charging.as_deref());
    let (charging, charges) = charging.map(ChargingWriter::start).transpose()?.unzip();
    config.charging = charges;
    let (centre, shards) =
        Centre::new(config, placements.len(), clock.now()).map_err(Failure::input)?;
    Ok(Built {
        centre,
        shards: shards.into_iter().zip(placements.iter().copied()).collect(),
        charging,
    })
}

fn start_server(
    profile: &Profile,
    placements: &[Placement],
    listen: Addresses,
    driver: Driver,
) -> Result<Server, Failure> {
    let clock = Clock::start();
    let Built { centre, shards, charging } = build_centre(profile, placements, clock)?;
    Ok(Server::start(centre, shards, charging, listen, driver, clock)?)
}
