//! A run as seen from outside its generators.

use std::{
    collections::BTreeMap,
    ops::Range,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    time::Duration,
};

use crossbeam_queue::SegQueue;
use serde::{Deserialize, Serialize};
use smscbench_runtime::{Handle, Rings, Time};

use crate::{
    Endpoint, Fault, Generator, Interval, Latencies, Rate, Tally, Workload, ledger::Base,
    network::WaitingData,
};

/// Batches of notes between two generators.
const RING_DEPTH: usize = 256;

/// What the generators of a run agree on.
#[derive(Debug)]
pub(crate) struct Control {
    pub(crate) workload: Workload,
    pub(crate) generators: usize,
    pub(crate) links: usize,
    /// The load is over when a trace has been played once, however long that takes.
    pub(crate) ends_with_trace: bool,
    /// The generators that have played their part of it.
    pub(crate) exhausted: AtomicUsize,
    pub(crate) ended: OnceLock<Time>,
    pub(crate) waiting: WaitingData,
    pub(crate) base: Base,
    /// Sessions to connect again, each for its generator.
    pub(crate) redials: SegQueue<(usize, Endpoint)>,
    /// The generators whose sessions and links are all bound.
    pub(crate) ready: AtomicUsize,
    /// The generators that expect nothing more.
    pub(crate) settled: AtomicUsize,
    pub(crate) start: OnceLock<Time>,
    /// When the load was stopped before its time.
    pub(crate) cut: OnceLock<Time>,
    pub(crate) fault: OnceLock<Fault>,
    /// For each generator: the fields of [`Progress`].
    pub(crate) progress: Vec<[AtomicU64; 4]>,
}

impl Control {
    pub(crate) fn timeline(&self) -> Option<Timeline> {
        let start = *self.start.get()?;
        let from = start + self.workload.warmup;
        let planned = from + self.workload.duration;
        let end = [self.cut.get(), self.ended.get()]
            .into_iter()
            .flatten()
            .fold(planned, |end, &early| early.clamp(start, end));
        Some(Timeline { start, measured: from.min(end)..end })
    }
}

/// When a run's load begins, and which part of it is measured. It ends with that part.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timeline {
    pub start: Time,
    pub measured: Range<Time>,
}

impl Timeline {
    /// `measured` is since the `start`.
    pub fn new(start: Time, measured: Range<Duration>) -> Self {
        Self { start, measured: start + measured.start..start + measured.end }
    }

    /// From the first message to the last, warm-up included.
    pub(crate) fn load(&self) -> Range<Time> {
        self.start..self.measured.end
    }
}

/// Counts so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Progress {
    pub offered: u64,
    pub accepted: u64,
    pub rejected: u64,
    pub delivered: u64,
}

/// What a run found. Its timeline and its fault are not serialised.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    pub tally: Tally,
    pub latencies: Latencies,
    /// By flow. An arrival of a message that has met its fate, or of none, is in no flow's counts.
    pub flows: Vec<(Tally, Latencies)>,
    /// By flow, if the workload watches the trend: of the first third of the measured time, and the last.
    pub thirds: Vec<[Latencies; 2]>,
    /// `None` if the load never began.
    #[serde(skip)]
    pub timeline: Option<Timeline>,
    /// It was interrupted, or met a fault.
    pub cut_short: bool,
    #[serde(skip)]
    pub fault: Option<Fault>,
}

impl Outcome {
    /// Adds the counts and the latencies of another part of the same workload.
    pub fn add(&mut self, other: &Self) {
        self.tally.add(&other.tally);
        self.latencies.add(&other.latencies);
        self.flows.resize_with(self.flows.len().max(other.flows.len()), Default::default);
        for (sum, (tally, latencies)) in self.flows.iter_mut().zip(&other.flows) {
            sum.0.add(tally);
            sum.1.add(latencies);
        }
        self.thirds.resize_with(self.thirds.len().max(other.thirds.len()), Default::default);
        self.thirds
            .iter_mut()
            .flatten()
            .zip(other.thirds.iter().flatten())
            .for_each(|(sum, third)| sum.add(third));
        self.cut_short |= other.cut_short;
    }
}

/// The sessions that have broken, each with the number of the generator that wants it again.
#[derive(Debug)]
pub struct Redials(Arc<Control>);

impl Iterator for Redials {
    type Item = (usize, Endpoint);

    /// More may come after `None`.
    fn next(&mut self) -> Option<Self::Item> {
        self.0.redials.pop()
    }
}

#[derive(Debug)]
pub struct Load {
    control: Arc<Control>,
    handles: Vec<Handle>,
    reports: mpsc::Receiver<Interval>,
    /// Emptied histograms go back, so that no generator has to allocate or clear one under load.
    spares: Arc<SegQueue<Latencies>>,
    /// By start: the generators that have reported an interval, and their sum.
    merging: BTreeMap<Duration, (usize, Interval)>,
    totals: Latencies,
}

impl Load {
    /// Splits `workload` among `generators` of them, from 1 to 256. Each needs a driver that has its
    /// handle, and a connection for each of its endpoints.
    pub fn new(workload: Workload, generators: usize) -> (Self, Vec<Generator>) {
        let control = Arc::new(Control {
            generators,
            links: workload.links() as usize,
            ends_with_trace: workload.rate == Rate::Max
                && workload.replay.as_ref().is_some_and(|replay| !replay.is_looped()),
            exhausted: AtomicUsize::new(0),
            ended: OnceLock::new(),
            waiting: WaitingData::default(),
            base: Base::default(),
            redials: SegQueue::new(),
            workload,
            ready: AtomicUsize::new(0),
            settled: AtomicUsize::new(0),
            start: OnceLock::new(),
            cut: OnceLock::new(),
            fault: OnceLock::new(),
            progress: (0..generators).map(|_| Default::default()).collect(),
        });
        let handles: Vec<_> = (0..generators).map(|_| Handle::default()).collect();
        let (reporter, reports) = mpsc::channel();
        let spares = Arc::new(SegQueue::new());
        let generator = |rings| {
            spares.push(Latencies::default());
            Generator::new(control.clone(), rings, reporter.clone(), spares.clone())
        };
        let generators = Rings::mesh(&handles, RING_DEPTH).into_iter().map(generator).collect();
        (
            Self {
                control,
                handles,
                reports,
                spares,
                merging: BTreeMap::new(),
                totals: Latencies::default(),
            },
            generators,
        )
    }

    pub fn workload(&self) -> &Workload {
        &self.control.workload
    }

    pub fn handles(&self) -> &[Handle] {
        &self.handles
    }

    /// `None` until every session and link is bound.
    pub fn timeline(&self) -> Option<Timeline> {
        self.control.timeline()
    }

    /// Whether every session and link is bound.
    pub fn is_bound(&self) -> bool {
        self.control.ready.load(Relaxed) == self.control.generators
    }

    /// Starts a slice's load, which waits for that once it is bound.
    pub fn begin(&self, at: Time) {
        self.control.start.get_or_init(|| at);
        self.handles.iter().for_each(Handle::wake);
    }

    pub fn progress(&self) -> Progress {
        let sum = |field: usize| {
            self.control.progress.iter().map(|fields| fields[field].load(Relaxed)).sum()
        };
        Progress { offered: sum(0), accepted: sum(1), rejected: sum(2), delivered: sum(3) }
    }

    /// For another thread, which connects sessions again.
    pub fn redials(&self) -> Redials {
        Redials(self.control.clone())
    }

    /// Ends the load at `now`. The generators wait briefly for what is under way, and finish.
    pub fn interrupt(&self, now: Time) {
        self.control.cut.get_or_init(|| now);
        self.handles.iter().for_each(Handle::wake);
    }

    /// Gives `log` each interval that every generator has now finished, in order.
    pub fn take_intervals(&mut self, log: impl FnMut(&Interval)) {
        self.merge(self.control.generators, log);
    }

    /// Closes the ledgers of the generators, which must all have stopped, and gives `log` the
    /// remaining intervals.
    pub fn finish(
        mut self,
        generators: Vec<Generator>,
        now: Time,
        log: impl FnMut(&Interval),
    ) -> Outcome {
        let mut outcome = Outcome::default();
        let network_busy =
            generators.iter().map(Generator::network_busy_until).max().unwrap_or_default();
        for scores in generators.into_iter().map(|generator| generator.close(now, network_busy)) {
            let mut tally = scores.rest;
            scores.flows.iter().for_each(|flow| tally.add(flow));
            // A single flow keeps no latencies of its own.
            let latencies =
                scores.latencies.into_iter().chain(std::iter::repeat_with(Latencies::default));
            let flows = scores.flows.into_iter().zip(latencies).collect();
            outcome.add(&Outcome { tally, flows, thirds: scores.thirds, ..Outcome::default() });
        }
        self.merge(1, log);
        if let [only] = &mut outcome.flows[..] {
            only.1 = self.totals.clone();
        }
        Outcome {
            timeline: self.timeline(),
            cut_short: self.control.cut.get().is_some(),
            fault: self.control.fault.get().cloned(),
            latencies: self.totals,
            ..outcome
        }
    }

    fn merge(&mut self, quorum: usize, mut log: impl FnMut(&Interval)) {
        let recycle = |mut latencies: Latencies| {
            latencies.reset();
            self.spares.push(latencies);
        };
        for report in self.reports.try_iter() {
            match self.merging.get_mut(&report.start) {
                None => drop(self.merging.insert(report.start, (1, report))),
                Some((count, sum)) => {
                    *count += 1;
                    sum.add(&report);
                    recycle(report.latencies);
                }
            }
        }
        while let Some(first) = self.merging.first_entry().filter(|first| first.get().0 >= quorum) {
            let (_, interval) = first.remove();
            self.totals.add(&interval.latencies);
            log(&interval);
            recycle(interval.latencies);
        }
    }
}
