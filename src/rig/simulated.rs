//! Our own engine in virtual time.

use std::{
    path::Path,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use smscbench_planner::{
    result::{Setup, Transport},
    simulation::Simulation,
};

use super::{describe, own::durability, reading::Reading};
use crate::{cli::TrialFlags, failure::Failure, profile::Profile, progress::ShareLine};

pub(crate) struct Simulator {
    pub(crate) profile: Profile,
    pub(crate) simulation: Simulation,
    pub(crate) setup: Setup,
    pub(crate) notes: Vec<String>,
}

impl Simulator {
    pub(crate) fn new(path: &Path, flags: &TrialFlags, shards: usize) -> Result<Self, Failure> {
        let Reading { profile, replaying, .. } = Reading::for_our_engine(path, flags)?;
        let (mut setup, mut simulation) = (
            describe(&profile, replaying.trace),
            Simulation::new(profile.config.clone(), profile.workload.clone()),
        );
        (setup.transport, setup.io, setup.generator_io) =
            (Transport::Simulated, Some("simulated".into()), "simulated".into());
        (setup.shards, setup.generators, setup.durability, simulation.shards) =
            (Some(shards), Some(1), Some(durability(false)), shards);
        Ok(Self { profile, simulation, setup, notes: replaying.notes })
    }

    /// A duration that a flag has set is real time already.
    pub(crate) fn undo_time_scale(&mut self, flags: &TrialFlags) {
        self.simulation.in_real_time();
        if flags.load.duration.is_some() {
            self.simulation.workload.duration = self.profile.workload.duration;
        }
    }

    /// For [`Simulation::run`].
    pub(crate) fn progress(interrupt: &AtomicBool) -> impl FnMut(f64, u64) -> bool {
        let mut line = ShareLine::new();
        move |share, messages| {
            line.update(if share < 1.0 { "load" } else { "drain" }, share, Some(messages));
            !interrupt.load(Relaxed)
        }
    }
}
