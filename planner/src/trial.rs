//! One workload against one centre, watched from start to end.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::Duration,
};

use serde::{Deserialize, Serialize};
use smscbench_engine::{Centre, Shard};
use smscbench_loadgen::{Generator, Interval, Load, Outcome, Progress, Timeline, Workload};
use smscbench_runtime::{
    Acceptor, Clock, Driver, Handle, Listener, Placement, Tap, Time, Usage, Worker,
};

use crate::{
    EngineProbe, EngineSample, Error, IntervalLog, Target, cluster::Merged, disturbance::Waits,
    in_memory, result::Simulated, series::Series,
};

/// How often the watcher wakes. It shares a core with what it measures, so not often.
const WATCH_PERIOD: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stage {
    WarmUp,
    Measuring,
    Draining,
}

/// Busy times at one moment.
#[derive(Clone, Debug)]
pub(crate) struct Snapshot {
    pub(crate) at: Time,
    pub(crate) engine: Option<EngineSample>,
    pub(crate) generators: Vec<Usage>,
    /// At the edges of a measured time: of the engine's process, and of the generators'.
    pub(crate) waits: Option<[Option<Waits>; 2]>,
}

/// All that a trial saw.
#[derive(Clone, Debug)]
pub struct Observed {
    pub(crate) workload: Workload,
    pub(crate) outcome: Outcome,
    /// At the start and the end of the measured time, as far as the trial got.
    pub(crate) edges: Vec<Snapshot>,
    pub(crate) last: Snapshot,
    pub(crate) series: Series,
    pub(crate) simulation: Option<Simulated>,
    pub(crate) merged: Option<Merged>,
}

impl Observed {
    /// Of a load that the caller has driven to its end at `now`, with no busy times and no series.
    pub fn of(
        workload: Workload,
        outcome: Outcome,
        now: Time,
        engine: Option<EngineSample>,
    ) -> Self {
        let last = Snapshot { at: now, engine, generators: Vec::new(), waits: None };
        Self {
            workload,
            outcome,
            edges: Vec::new(),
            last,
            series: Series::default(),
            simulation: None,
            merged: None,
        }
    }

    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }
}

/// A running load.
pub struct Trial {
    pub(crate) load: Load,
    workers: Vec<Worker<Generator>>,
    pub(crate) clock: Clock,
    /// Takes a gateway's connections to the sink.
    acceptor: Option<Acceptor>,
}

impl Trial {
    /// A generator on a thread of its own for each placement, over TCP. A workload with a sink needs
    /// a listener for it, whose role is [`Generator::GATEWAY`].
    pub fn over_sockets(
        workload: Workload,
        target: Target,
        sink: Option<Listener>,
        placements: &[Placement],
        driver: Driver,
        tap: Option<&Tap>,
    ) -> Result<Self, Error> {
        let reconnects = workload.client.reconnect.is_some();
        let (load, generators) = Load::new(workload, placements.len());
        Self::start(load, Clock::start(), tap, |trial| {
            let (handles, mut endpoints) = (trial.load.handles().to_vec(), Vec::new());
            for (index, (generator, &placement)) in
                generators.into_iter().zip(placements).enumerate()
            {
                endpoints
                    .extend(generator.endpoints().into_iter().map(|endpoint| (index, endpoint)));
                let (name, handle) = (format!("generator-{index}"), handles[index].clone());
                trial.workers.push(Worker::spawn(
                    name,
                    placement,
                    driver,
                    trial.clock,
                    handle,
                    generator,
                )?);
            }
            trial.acceptor =
                sink.map(|sink| Acceptor::start(vec![sink], handles[..1].to_vec())).transpose()?;
            target.connect(&endpoints, &handles)?;
            if reconnects { target.redial(trial.load.redials(), handles) } else { Ok(()) }
        })
    }

    /// A generator beside each shard of `centre`, on the shard's thread, with no socket between.
    pub fn in_memory(
        workload: Workload,
        centre: &Centre,
        shards: Vec<(Shard, Placement)>,
        clock: Clock,
        tap: Option<&Tap>,
    ) -> Result<Self, Error> {
        let (load, generators) = Load::new(workload, shards.len());
        Self::start(load, clock, tap, |trial| {
            for (index, ((shard, placement), generator)) in
                shards.into_iter().zip(generators).enumerate()
            {
                let shard = (shard, centre.handles()[index].clone());
                let generator = (generator, trial.load.handles()[index].clone());
                let drive = move || Ok(in_memory::run(shard, generator, clock));
                trial.workers.push(Worker::spawn_with(format!("shard-{index}"), placement, drive)?);
            }
            Ok(())
        })
    }

    /// Stops the threads that `launch` has started, if it fails.
    fn start(
        load: Load,
        clock: Clock,
        tap: Option<&Tap>,
        launch: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        tap.into_iter()
            .for_each(|tap| load.handles().iter().for_each(|handle| handle.copy_to(tap)));
        let mut trial = Self { load, workers: Vec::new(), clock, acceptor: None };
        launch(&mut trial).inspect_err(|_| trial.load.handles().iter().for_each(Handle::stop))?;
        Ok(trial)
    }

    /// Waits for the end, which `interrupt` brings forward. `progress` is told the time since the load
    /// began, several times a second.
    pub fn watch(
        self,
        engine: Option<&mut dyn EngineProbe>,
        interrupt: &AtomicBool,
        mut log: Option<IntervalLog>,
        progress: impl FnMut(Stage, Duration, Progress),
    ) -> Result<Observed, Error> {
        let observed = self.follow(
            engine,
            interrupt,
            |interval, _| log.iter_mut().for_each(|log| log.add(interval)),
            progress,
        )?;
        if let (Some(log), Some(timeline)) = (log, &observed.outcome.timeline) {
            log.finish(timeline.start)?;
        }
        Ok(observed)
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.workers.iter().any(Worker::is_finished)
    }

    /// `each` is given every interval, with what the engine then held.
    pub(crate) fn follow(
        mut self,
        mut engine: Option<&mut dyn EngineProbe>,
        interrupt: &AtomicBool,
        mut each: impl FnMut(&Interval, Option<u64>),
        mut progress: impl FnMut(Stage, Duration, Progress),
    ) -> Result<Observed, Error> {
        let (clock, handles) = (self.clock, self.load.handles().to_vec());
        let snapshot = |engine: &mut Option<&mut dyn EngineProbe>| Snapshot {
            engine: engine.as_mut().and_then(|engine| engine.sample()),
            at: clock.now(),
            generators: handles.iter().map(Handle::usage).collect(),
            waits: None,
        };
        let mut series = Series::default();
        let mut write = |interval: &Interval, engine: Option<&EngineSample>| {
            let stored = engine.map(|engine| engine.total("waiting"));
            series.add(interval, stored);
            each(interval, stored);
        };
        let mut edges = Vec::new();
        while !self.has_ended() {
            if interrupt.load(Relaxed) {
                self.load.interrupt(clock.now());
            }
            let mut pause = WATCH_PERIOD / 10;
            if let Some(Timeline { start, measured, .. }) = self.load.timeline() {
                let next_edge = [measured.start, measured.end, Time::NEVER][edges.len()];
                if clock.now() >= next_edge {
                    let of_engine =
                        engine.as_mut().and_then(|engine| engine.measuring(edges.is_empty()));
                    let edge = snapshot(&mut engine);
                    edges.push(Snapshot { waits: Some([of_engine, Some(Waits::now())]), ..edge });
                    continue;
                }
                self.load.take_intervals(|interval| {
                    write(interval, snapshot(&mut engine).engine.as_ref())
                });
                progress(
                    [Stage::WarmUp, Stage::Measuring, Stage::Draining][edges.len()],
                    clock.now() - start,
                    self.load.progress(),
                );
                pause = WATCH_PERIOD.min(next_edge - clock.now());
            }
            thread::sleep(pause);
        }
        // One finishes only when all have settled, or after a fault, so the others have no more to learn.
        handles.iter().for_each(Handle::stop);
        let generators = self.workers.into_iter().map(Worker::join).collect::<Result<_, _>>()?;
        let last = snapshot(&mut engine);
        let workload = self.load.workload().clone();
        let outcome =
            self.load.finish(generators, last.at, |interval| write(interval, last.engine.as_ref()));
        Ok(Observed { workload, outcome, edges, last, series, simulation: None, merged: None })
    }
}
