//! Starting our own centre, in this process.

use smscbench_engine::{Addresses, Centre, ChargingWriter, Server, Shard};
use smscbench_runtime::{Clock, Driver, Placement, Sampler};

use crate::{cli::IoChoice, failure::Failure, profile::Profile};

/// The driver, and a note if it is not the one that `auto` prefers.
pub(crate) fn choose_driver(
    choice: IoChoice,
    workers: usize,
) -> Result<(Driver, Option<String>), Failure> {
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
pub(crate) struct Built {
    pub(super) centre: Centre,
    pub(super) shards: Vec<(Shard, Placement)>,
    pub(super) charging: Option<ChargingWriter>,
}

pub(crate) fn build_centre(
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

pub(crate) fn start_server(
    profile: &Profile,
    placements: &[Placement],
    listen: Addresses,
    driver: Driver,
    sampler: Option<&Sampler>,
) -> Result<Server, Failure> {
    let clock = Clock::start();
    let Built { centre, shards, charging } = build_centre(profile, placements, clock)?;
    if let Some(sampler) = sampler {
        centre.handles().iter().for_each(|handle| handle.sample_with(sampler));
    }
    Ok(Server::start(centre, shards, charging, listen, driver, clock)?)
}
