//! Starting our own centre, in this process.

use std::{
    path::Path,
    sync::{Arc, atomic::AtomicBool},
};

use smscbench_engine::{
    Addresses, Centre, ChargingWriter, Opened, Recovery, Server, Shard, Writers, clear_store,
};
use smscbench_runtime::{Clock, Driver, Folder, Placement, Sampler, Tap};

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

/// A folder for the journal, which this process has locked.
pub(crate) struct Store {
    folder: Arc<Folder>,
    salvage: bool,
}

impl Store {
    pub(crate) fn open(path: &Path, salvage: bool) -> Result<Self, Failure> {
        // A limit on file sizes is then an error of the write, and not the end of the process.
        signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::new(AtomicBool::new(false)))
            .map_err(Failure::environment)?;
        Ok(Self { folder: Arc::new(Folder::lock(path)?), salvage })
    }

    /// An empty one below `path`, so that what a centre keeps there is not touched.
    pub(super) fn for_trial(path: &Path) -> Result<Self, Failure> {
        let store = Self::open(&path.join("trial"), false)?;
        clear_store(&*store.folder)?;
        Ok(store)
    }

    /// What its users must know.
    pub(crate) fn note(&self) -> Option<String> {
        self.folder.is_volatile().then(|| "the journal is on a file system in memory, where a sync costs nothing and keeps nothing".into())
    }
}

/// A centre, its shards with their places, and the writers of its files.
pub(super) struct Built {
    pub(super) centre: Centre,
    pub(super) shards: Vec<(Shard, Placement)>,
    pub(super) writers: Writers,
    recovery: Recovery,
}

pub(super) fn build_centre(
    profile: &Profile,
    placements: &[Placement],
    store: Option<&Store>,
    clock: Clock,
) -> Result<Built, Failure> {
    let (mut config, charging) = (profile.config.clone(), profile.charging.as_deref());
    let (charging, charges) = charging.map(ChargingWriter::start).transpose()?.unzip();
    config.charging = charges;
    // Peers must not use up the files that the journal needs.
    let files = smscbench_runtime::raise_file_limit();
    config.max_connections = files
        .saturating_sub(400 + 64 * placements.len() as u64)
        .max(files / 4)
        .min(config.max_connections.into()) as u32;
    let (centre, shards, scribes, recovery) = match store {
        Some(store) => {
            let Opened { centre, shards, scribes, recovery, .. } = Centre::open(
                config,
                placements.len(),
                store.folder.clone(),
                store.salvage,
                clock.now(),
            )?;
            (centre, shards, scribes, recovery)
        }
        None => Centre::new(config, placements.len(), clock.now())
            .map(|(centre, shards)| (centre, shards, Vec::new(), Recovery::default()))
            .map_err(Failure::input)?,
    };
    let writers = Writers::start(charging, scribes.into_iter().zip(placements.iter().copied()))?;
    Ok(Built {
        centre,
        shards: shards.into_iter().zip(placements.iter().copied()).collect(),
        writers,
        recovery,
    })
}

/// How a centre is to run.
pub(crate) struct Staging<'a> {
    pub(crate) placements: &'a [Placement],
    pub(crate) listen: Addresses,
    pub(crate) driver: Driver,
    pub(crate) store: Option<&'a Store>,
    pub(crate) sampler: Option<&'a Sampler>,
    pub(crate) tap: Option<&'a Tap>,
}

pub(crate) fn start_server(
    profile: &Profile,
    staging: Staging<'_>,
) -> Result<(Server, Recovery), Failure> {
    let clock = Clock::start();
    let Built { centre, shards, writers, recovery } =
        build_centre(profile, staging.placements, staging.store, clock)?;
    if let Some(sampler) = staging.sampler {
        centre.handles().iter().for_each(|handle| handle.sample_with(sampler));
    }
    if let Some(tap) = staging.tap {
        centre.handles().iter().for_each(|handle| handle.copy_to(tap));
    }
    Ok((Server::start(centre, shards, writers, staging.listen, staging.driver, clock)?, recovery))
}
