//! Our own engine under the load generator, fresh for each trial.

use std::{net::Ipv4Addr, path::Path};

use smscbench_engine::MAX_SHARDS;
use smscbench_loadgen::Workload;
use smscbench_planner::{Disturbance, Trial, result::Transport};
use smscbench_runtime::{Clock, Driver, Placement, allowed_cores};

use super::{
    Centre, Observe, Rig, Seen,
    centre::{Built, Store, build_centre, choose_driver},
    child::{EngineProcess, Launch},
    cores,
    reading::Reading,
};
use crate::{
    cli::{EngineFlags, TrialFlags},
    failure::Failure,
    profile::Source,
};

/// This process is the generator, on the last cores; the engine is its child, on the others.
pub(super) struct Process {
    source: Source,
    shards: Vec<Placement>,
    generators: Vec<Placement>,
    driver: Driver,
}

impl Rig {
    pub(crate) fn over_loopback(
        path: &Path,
        flags: &TrialFlags,
        engine: &EngineFlags,
    ) -> Result<Self, Failure> {
        let Reading { source, profile, replaying } = Reading::for_our_engine(path, flags)?;
        let (shards, generators) = divide(&allowed_cores()?, engine.shards, flags.generators);
        let (driver, fallback) = choose_driver(engine.io, shards.len())?;
        let process =
            Process { source, shards: shards.clone(), generators: generators.clone(), driver };
        let mut rig = Self::new(profile, replaying, Centre::Process(process));
        rig.notes.extend(fallback);
        rig.describe_engine(driver.to_string(), &shards, engine)?;
        rig.describe_generator(Driver::Epoll.to_string(), &generators);
        Ok(rig)
    }

    /// With sessions, windows and quotas that keep no core from being full.
    pub(crate) fn unlimited(
        path: &Path,
        mut flags: TrialFlags,
        engine: &EngineFlags,
    ) -> Result<Self, Failure> {
        let profile = Reading::for_our_engine(path, &flags)?.profile;
        for (place, account) in profile.config.accounts.iter().enumerate() {
            let sessions = if engine.store.is_some() { 64 } else { 8 };
            let lifted = [
                format!("sessions={}", account.sessions.max(sessions)),
                format!("window={}", account.window.max(99)),
            ];
            let quota = account
                .throughput
                .map(|_| r#"throughput={messages=1000000000,interval="1s"}"#.to_owned());
            let name = account.short_number;
            flags.common.set.extend(
                lifted
                    .into_iter()
                    .chain(quota)
                    .filter(|_| !profile.workload.protocols(place).is_empty())
                    .map(|setting| format!("account.{name}.{setting}")),
            );
        }
        Self::over_loopback(path, &flags, engine)
    }

    pub(crate) fn in_memory(
        path: &Path,
        flags: &TrialFlags,
        engine: &EngineFlags,
    ) -> Result<Self, Failure> {
        let Reading { profile, replaying, .. } = Reading::for_our_engine(path, flags)?;
        let cores = allowed_cores()?;
        let shards = engine.shards.unwrap_or(cores.len().min(MAX_SHARDS));
        if flags.generators.is_some_and(|generators| generators != shards) {
            return Err(Failure::input("--generators: in memory there is one beside each shard")
                .help("give --shards"));
        }
        let placements = Placement::spread(shards, &cores);
        let mut rig = Self::new(profile, replaying, Centre::Memory(placements.clone()));
        rig.setup.transport = Transport::Memory;
        rig.describe_engine("memory".into(), &placements, engine)?;
        rig.describe_generator("memory".into(), &placements);
        Ok(rig)
    }

    fn describe_engine(
        &mut self,
        io: String,
        shards: &[Placement],
        engine: &EngineFlags,
    ) -> Result<(), Failure> {
        self.setup.io = Some(io);
        self.setup.shards = Some(shards.len());
        self.setup.shard_cores = Some(cores(shards));
        self.setup.durability = Some(durability(engine.store.is_some()));
        self.store = engine.store.clone();
        self.notes.extend(
            engine
                .store
                .as_deref()
                .map(|path| Store::open(path, false))
                .transpose()?
                .and_then(|store| store.note()),
        );
        if !shards.iter().all(|shard| shard.is_alone()) {
            self.notes.push(Disturbance::SharedCores.note("there are fewer cores than threads"));
        }
        Ok(())
    }
}

pub(super) fn durability(has_journal: bool) -> String {
    if has_journal { "journal" } else { "memory" }.into()
}

impl Process {
    pub(super) fn run(
        &self,
        rig: &Rig,
        workload: Workload,
        sampled: bool,
        observe: impl Observe,
    ) -> Result<Seen, Failure> {
        let (mut engine, target) = EngineProcess::start(Launch {
            source: &self.source,
            shards: &self.shards,
            driver: self.driver,
            address: Ipv4Addr::LOCALHOST.into(),
            store: rig.store.as_deref(),
            sampled: sampled.then_some(workload.duration),
        })?;
        let trial = Trial::over_sockets(
            workload,
            target,
            None,
            &self.generators,
            Driver::Epoll,
            rig.tap.as_ref(),
        );
        match trial.map_err(Failure::from).and_then(|trial| observe(trial, Some(engine.probe()))) {
            Ok(observed) => Ok(Seen {
                observed,
                stacks: sampled.then(|| engine.stacks()).flatten(),
                ending: engine.stop(),
            }),
            Err(failure) => engine.stop().and(Err(failure)),
        }
    }
}

pub(super) fn run_in_memory(
    rig: &Rig,
    placements: &[Placement],
    workload: Workload,
    observe: impl Observe,
) -> Result<Seen, Failure> {
    let clock = Clock::start();
    let Built { mut centre, shards, writers, .. } = build_centre(
        &rig.profile,
        placements,
        rig.store.as_deref().map(Store::for_trial).transpose()?.as_ref(),
        clock,
    )?;
    let observed = observe(
        Trial::in_memory(workload, &centre, shards, clock, rig.tap.as_ref())?,
        Some(&mut centre),
    )?;
    Ok(Seen { observed, stacks: None, ending: writers.finish().map_err(Failure::from) })
}

/// The places of the shards and of the generators. A generator has nearly a shard's work, so each
/// side gets half the cores unless it is told a count.
fn divide(
    cores: &[usize],
    shards: Option<usize>,
    generators: Option<usize>,
) -> (Vec<Placement>, Vec<Placement>) {
    let rest = |taken: usize| cores.len().saturating_sub(taken).clamp(1, MAX_SHARDS);
    let generators = generators
        .unwrap_or(shards.map_or(rest(cores.len().div_ceil(2)), |shards| rest(shards).min(shards)));
    let shards = shards.unwrap_or(rest(generators));
    let of_shards = (0..shards).map(|index| index % cores.len());
    let of_generators = (0..generators).map(|index| cores.len() - 1 - index % cores.len());
    let all: Vec<_> = of_shards.chain(of_generators).map(|place| cores[place]).collect();
    let mut placements = Placement::on(&all);
    let generators = placements.split_off(shards);
    (placements, generators)
}

#[cfg(test)]
mod tests {
    use super::*;
    use Placement::{Alone, Shared};

    #[test]
    fn the_cores_are_halved_unless_a_count_is_given() {
        let counts = |cores: usize, shards, generators| {
            let (shards, generators) = divide(&Vec::from_iter(0..cores), shards, generators);
            (shards.len(), generators.len())
        };
        assert_eq!(
            [1, 2, 3, 8].map(|cores| counts(cores, None, None)),
            [(1, 1), (1, 1), (2, 1), (4, 4)]
        );
        assert_eq!(
            [counts(8, Some(1), None), counts(8, Some(6), None), counts(8, None, Some(1))],
            [(1, 1), (6, 2), (7, 1)]
        );
        assert_eq!(
            divide(&[4, 5, 6], Some(3), None),
            (vec![Alone(4), Alone(5), Shared(6)], vec![Shared(6)])
        );
    }
}
