//! The real engine under the real generator, on one thread and in virtual time.

#[cfg(test)]
mod chaos;
mod costs;
mod watch;
mod world;

use std::{sync::Arc, time::Duration};

use smscbench_engine::Config;
use smscbench_loadgen::{Generator, Interval, Load, Rate, Workload};
use smscbench_runtime::{InMemory, SimulatedDisk, Time};

pub use self::costs::Costs;
pub(crate) use self::costs::{KINDS, Work, work_of};
use self::{
    watch::Watch,
    world::{Pace, World},
};
use crate::{Error, IntervalLog, Observed, in_memory::service_of, series::Series, trial::Snapshot};

/// 2030-01-01 00:00:00 UTC, so that no figure depends on the day of the run.
const START: Time = Time::from_secs(1_893_456_000);
/// At `max` with unlimited CPU, an answer must take some time, or the load would have no end.
pub(crate) const ROUND_TRIP_AT_MAX: Duration = Duration::from_millis(1);
/// The load is cut into about so many intervals.
const INTERVALS: u32 = 400;
/// No silence ends a session, so keep-alives can be left out.
const NEVER: Duration = Duration::from_hours(24 * 365 * 100);

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    pub config: Config,
    pub workload: Workload,
    pub shards: usize,
    /// Without them, CPU is unlimited.
    pub costs: Option<Costs>,
    /// On a disk that takes no time.
    pub has_journal: bool,
}

impl Simulation {
    pub fn new(config: Config, workload: Workload) -> Self {
        Self { config, workload, shards: 1, costs: None, has_journal: false }
    }

    /// Lets a load that stands for a longer time, by its time scale, take that time.
    pub fn in_real_time(&mut self) {
        self.config.time_scale = 1.0;
        self.workload.in_real_time(NEVER / 10);
    }

    /// Until every message has met its fate. `progress` is told the share of the load that is done and
    /// the messages so far, now and then, and says whether to go on.
    pub fn run(
        mut self,
        mut log: Option<IntervalLog>,
        mut progress: impl FnMut(f64, u64) -> bool,
    ) -> Result<Observed, Error> {
        self.prepare();
        let (mut load, mut generators) = Load::new(self.workload.clone(), 1);
        let generator = InMemory::new(generators.remove(0), load.handles()[0].clone());
        let mut world = self.world(generator)?;

        let (mut series, mut watch, mut edges) = (Series::default(), Watch::default(), Vec::new());
        let mut record = |interval: &Interval, waiting: u64| {
            series.add(interval, Some(waiting));
            log.iter_mut().for_each(|log| log.add(interval));
        };
        let mut is_live = true;
        while is_live {
            let timeline = load.timeline();
            let edge = timeline.as_ref().map_or(Time::NEVER, |timeline| {
                [timeline.measured.start, timeline.measured.end, Time::NEVER][edges.len()]
            });
            let until =
                timeline.as_ref().map_or(world.now() + Duration::from_millis(1), |timeline| {
                    world.peer().next_report(timeline).min(edge)
                });
            is_live = world.run(until, |world| watch.see(world));
            if world.now() >= edge {
                edges.push(snapshot(&world));
            }
            load.take_intervals(|interval| {
                watch.end_interval(&world, interval.length);
                record(interval, world.total(|counters| counters.waiting));
            });
            let share = timeline.map_or(0.0, |timeline| {
                (world.now() - timeline.start)
                    .div_duration_f64(timeline.measured.end - timeline.start)
            });
            if !progress(share.min(1.0), load.progress().offered) {
                load.interrupt(world.now());
                world.wake_peer();
            }
        }
        let (last, waiting) = (snapshot(&world), world.total(|counters| counters.waiting));
        let outcome =
            load.finish(vec![world.into_peer()], last.at, |interval| record(interval, waiting));

        log.zip(outcome.timeline.as_ref())
            .map(|(log, timeline)| log.finish(timeline.start))
            .transpose()?;
        let simulation = watch.figures(&self.workload, &outcome, self.costs.as_ref());
        Ok(Observed {
            workload: self.workload,
            outcome,
            edges,
            last,
            series,
            simulation,
            merged: None,
        })
    }

    /// With the `generator` connected.
    fn world(&self, generator: InMemory<Generator>) -> Result<World<Generator>, Error> {
        let pace = match self.costs.clone() {
            Some(costs) => Pace::Costs(costs),
            None if self.workload.rate == Rate::Max => Pace::Delay(ROUND_TRIP_AT_MAX),
            None => Pace::Delay(Duration::ZERO),
        };
        let disk = self.has_journal.then(|| Arc::new(SimulatedDisk::default()) as _);
        let mut world = World::new(self.config.clone(), self.shards, disk, pace, generator, START)
            .map_err(|error| Error::Centre(error.to_string()))?;
        for (role, service) in world.peer().endpoints().into_iter().map(service_of) {
            world.connect(service, role);
        }
        Ok(world)
    }

    fn prepare(&mut self) {
        let (config, workload) = (&mut self.config, &mut self.workload);
        config
            .accounts
            .iter_mut()
            .for_each(|account| (account.idle_timeout, account.enquire_link) = (NEVER, None));
        workload.accounts.iter_mut().for_each(|account| account.keep_alive = NEVER);
        config.signalling.heartbeat = None;
        workload.network.iter_mut().for_each(|network| network.signalling.heartbeat = None);
        (workload.client.timeout, workload.client.reconnect, workload.drain) =
            (None, None, NEVER / 2);
        // A trace at `max` ends when it ends.
        let load = Some(workload.warmup + workload.duration)
            .filter(|_| !workload.is_replay() || workload.rate != Rate::Max)
            .unwrap_or_default();
        let interval = Duration::from_secs((load / INTERVALS).as_secs());
        let shortest = if (1..40).contains(&load.as_secs()) { 100 } else { 1000 };
        workload.virtual_interval = Some(interval.max(Duration::from_millis(shortest)));
    }
}

fn snapshot(world: &World<Generator>) -> Snapshot {
    Snapshot { at: world.now(), engine: Some(world.sample()), generators: Vec::new(), waits: None }
}
