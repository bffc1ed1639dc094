//! From the slices' news to one observation.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use smscbench_loadgen::{
    Counts, Fault, Interval, Outcome, Progress, Rate, Recipients, Slice, Timeline, Workload,
};
use smscbench_runtime::Time;

use super::{Ending, Item, News};
use crate::{
    Error, IntervalLog, Observed, Stage,
    figures::{latency, round},
    result::{Cluster, Engine, Generator, Host, Machine, Role},
    series::Series,
    words::add_note,
};

/// An agent of the run.
#[derive(Clone, Debug)]
pub struct Member {
    pub name: String,
    pub role: Role,
    pub machine: Machine,
    pub slices: Range<usize>,
    pub shares_cores: bool,
    /// If it has fallen silent: when it was last heard, since the load began.
    pub lost: Option<Duration>,
}

/// What takes the place of a single host's samples.
#[derive(Clone, Debug)]
pub(crate) struct Merged {
    pub(crate) cluster: Cluster,
    pub(crate) engine: Option<Engine>,
    pub(crate) generator: Generator,
    pub(crate) notes: Vec<String>,
}

/// What is known of a slice.
#[derive(Debug, Default)]
struct Part {
    is_bound: bool,
    progress: Option<(Stage, Duration, Progress)>,
    /// The sum of its seconds.
    so_far: Option<Interval>,
    /// The start of its last.
    reached: Option<Duration>,
    ending: Option<Ending>,
}

impl Part {
    /// Without an ending, all that has not been heard of again is open.
    fn outcome(&self) -> Outcome {
        if let Some(ending) = &self.ending {
            return ending.outcome.clone();
        }
        let mut outcome = Outcome::default();
        outcome.cut_short = true;
        if let Some(Interval { counts, latencies, .. }) = &self.so_far {
            let tally = &mut outcome.tally;
            (tally.offered, tally.accepted, tally.rejected) =
                (counts.due, counts.accepted, counts.rejected);
            tally.unanswered = counts.due.saturating_sub(counts.accepted + counts.rejected);
            tally.delivered = counts.delivered.min(counts.accepted);
            tally.pending = counts.accepted - tally.delivered;
            outcome.latencies = latencies.clone();
        }
        outcome
    }
}

pub struct Merger {
    workload: Workload,
    parts: Vec<Part>,
    /// By their start, the seconds that some slice has still to tell of: how many have, their sum, and
    /// what their engines held.
    open: BTreeMap<Duration, (usize, Interval, Option<u64>)>,
    /// Those that all have told of.
    common: Vec<(Range<Duration>, Counts)>,
    series: Series,
    log: Option<IntervalLog>,
}

impl Merger {
    pub fn new(workload: Workload, slices: usize, log: Option<IntervalLog>) -> Self {
        let parts = (0..slices).map(|_| Part::default()).collect();
        Self {
            workload,
            parts,
            open: BTreeMap::new(),
            common: Vec::new(),
            series: Series::default(),
            log,
        }
    }

    /// Gives the fault that has ended the slice, if that is the news.
    pub fn add(&mut self, slice: usize, News(item): News) -> Option<String> {
        let part = self.parts.get_mut(slice)?;
        match item {
            Item::Bound => part.is_bound = true,
            Item::Progress(stage, elapsed, progress) => {
                part.progress = Some((stage, elapsed, progress))
            }
            Item::Second(second, stored) => {
                part.reached = Some(second.start);
                match &mut part.so_far {
                    Some(sum) => sum.add(&second),
                    none => *none = Some((*second).clone()),
                }
                self.open
                    .entry(second.start)
                    .and_modify(|(count, sum, all_stored)| {
                        sum.add(&second);
                        (*count, *all_stored) =
                            (*count + 1, all_stored.zip(stored).map(|(all, own)| all + own));
                    })
                    .or_insert((1, *second, stored));
                let running = self.parts.iter().filter(|part| part.ending.is_none());
                self.close_seconds(running.map(|part| part.reached).min().flatten());
            }
            Item::End(ending) => return part.ending.insert(*ending).fault.clone(),
        }
        None
    }

    /// Those that start no later than `last`.
    fn close_seconds(&mut self, last: Option<Duration>) {
        while let Some(first) = self.open.first_entry().filter(|first| Some(*first.key()) <= last) {
            let (count, second, stored) = first.remove();
            self.series.add(&second, stored);
            self.log.iter_mut().for_each(|log| log.add(&second));
            if count == self.parts.len() {
                self.common.push((second.start..second.start + second.length, second.counts));
            }
        }
    }

    pub fn is_bound(&self) -> bool {
        self.parts.iter().all(|part| part.is_bound)
    }

    pub fn has_ended(&self, slices: Range<usize>) -> bool {
        self.parts[slices].iter().all(|part| part.ending.is_some())
    }

    /// Of all slices together, once each has told of some.
    pub fn progress(&self) -> Option<(Stage, Duration, Progress)> {
        let (stage, elapsed, mut sum) = self.parts[0].progress?;
        for part in &self.parts[1..] {
            let (.., own) = part.progress?;
            sum.offered += own.offered;
            sum.accepted += own.accepted;
            sum.rejected += own.rejected;
            sum.delivered += own.delivered;
        }
        Some((stage, elapsed, sum))
    }

    /// `began` is when the load was to begin, and the most by which the generators differed in that.
    pub fn finish(
        mut self,
        members: &[Member],
        began: Option<(Time, Duration)>,
        fault: Option<String>,
    ) -> Result<Observed, Error> {
        self.close_seconds(Some(Duration::MAX));
        let (all, (start, skew)) = (0..self.parts.len(), began.unwrap_or_default());
        let mut outcome = self.outcome(all.clone());
        outcome.cut_short |= fault.is_some();
        // One centre's growing backlog would not move the median of all.
        outcome.thirds =
            self.endings(all.clone()).flat_map(|ending| ending.outcome.thirds.clone()).collect();
        let measured = if outcome.cut_short {
            self.keep_to_common_seconds(&mut outcome, members)
        } else {
            self.workload.warmup..self.workload.warmup + self.workload.duration
        };
        let end = self
            .endings(all.clone())
            .filter_map(|ending| Some(ending.ends?[1]))
            .fold(measured.end, Duration::max);
        (outcome.timeline, outcome.fault) =
            (began.map(|_| Timeline::new(start, measured)), fault.map(Fault::Elsewhere));
        self.log.take().filter(|_| began.is_some()).map(|log| log.finish(start)).transpose()?;

        let mut observed = Observed::of(self.workload.clone(), outcome, start + end, None);
        let hosts = members.iter().map(|member| self.host(member, &observed)).collect();
        let notes = self.notes(observed.outcome.cut_short);
        let cluster = Cluster {
            centres: all.len(),
            start_skew_us: round(skew.as_secs_f64() * 1e6, 0),
            hosts,
        };
        observed.merged = Some(Merged {
            cluster,
            engine: self.engine(all.clone()),
            generator: self.generator(all),
            notes,
        });
        observed.series = self.series;
        Ok(observed)
    }

    fn notes(&self, is_partial: bool) -> Vec<String> {
        let mut notes = Vec::new();
        for note in self.endings(0..self.parts.len()).flat_map(|ending| &ending.notes) {
            add_note(&mut notes, note.clone());
        }
        if is_partial {
            notes.push("a partial result: the rates are of the seconds that every host had told of, and what a lost host had open counts as pending or unanswered".into());
        }
        let is_skewed =
            self.workload.flows.iter().any(|flow| flow.recipients != Recipients::Uniform);
        if is_skewed && self.parts.len() > 1 && self.workload.rate == Rate::Max {
            notes.push("at the maximum each centre is flooded at its own pace, which evens out the recipients' skew; `capacity` keeps it".into());
        }
        notes
    }

    /// Slices that were cut short ended at different times, so their own measured counts don't add up.
    fn keep_to_common_seconds(&self, outcome: &mut Outcome, members: &[Member]) -> Range<Duration> {
        let Workload { warmup, duration, .. } = self.workload;
        let end = self
            .endings(0..self.parts.len())
            .filter_map(|ending| Some(ending.ends?[0]))
            .chain(members.iter().filter_map(|member| member.lost))
            .fold(warmup + duration, Duration::min);
        let seconds = Vec::from_iter(
            self.common.iter().filter(|(second, _)| second.start >= warmup && second.end <= end),
        );
        let sum = |count: fn(&Counts) -> u64| seconds.iter().map(|(_, counts)| count(counts)).sum();
        let tally = &mut outcome.tally;
        (tally.measured_offered, tally.measured_accepted) =
            (sum(|counts| counts.due), sum(|counts| counts.accepted));
        tally.measured_delivered = sum(|counts| counts.delivered);
        outcome.flows.clear();
        seconds
            .first()
            .zip(seconds.last())
            .map_or(warmup.min(end)..warmup.min(end), |(first, last)| first.0.start..last.0.end)
    }

    fn endings(&self, slices: Range<usize>) -> impl Iterator<Item = &Ending> {
        self.parts[slices].iter().filter_map(|part| part.ending.as_ref())
    }

    fn outcome(&self, slices: Range<usize>) -> Outcome {
        let mut sum = Outcome::default();
        self.parts[slices].iter().for_each(|part| sum.add(&part.outcome()));
        sum
    }

    /// Only if all are known.
    fn engine(&self, slices: Range<usize>) -> Option<Engine> {
        let mut engines =
            self.parts[slices].iter().map(|part| part.ending.as_ref()?.engine.clone());
        let first = engines.next()??;
        engines.try_fold(first, |mut sum, engine| {
            let engine = engine?;
            sum.shards.extend(engine.shards);
            sum.busy_s = sum.busy_s.zip(engine.busy_s).map(|(sum, own)| round(sum + own, 6));
            sum.peak_resident_bytes =
                sum.peak_resident_bytes.zip(engine.peak_resident_bytes).map(|(sum, own)| sum + own);
            engine
                .work
                .into_iter()
                .for_each(|(kind, count)| *sum.work.entry(kind).or_default() += count);
            Some(sum)
        })
    }

    /// An agent outlives its runs, so its peak memory is no run's.
    fn generator(&self, slices: Range<usize>) -> Generator {
        self.endings(slices).map(|ending| &ending.generator).fold(
            Generator::default(),
            |worst, own| Generator {
                busy: worst.busy.into_iter().chain(own.busy).reduce(f64::max),
                bound: worst.bound || own.bound,
                longest_turn_us: worst.longest_turn_us.max(own.longest_turn_us),
                peak_resident_bytes: None,
            },
        )
    }

    fn host(&self, member: &Member, whole: &Observed) -> Host {
        let (slices, outcome) = (member.slices.clone(), self.outcome(member.slices.clone()));
        let numbers = |place| Slice::new(place, self.parts.len()).numbers(&self.workload);
        let seconds =
            if whole.outcome.cut_short { 0.0 } else { self.workload.duration.as_secs_f64() };
        Host {
            name: member.name.clone(),
            role: member.role,
            machine: member.machine.clone(),
            shares_cores: member.shares_cores,
            lost: member.lost.is_some(),
            subscribers: [numbers(slices.start).start(), numbers(slices.end - 1).end()]
                .map(ToString::to_string),
            counts: whole.counts(&outcome.tally),
            rates: whole.rates(&outcome.tally, seconds),
            latency_us: latency(&outcome.latencies),
            busy: match member.role {
                Role::Engine => self.engine(slices).and_then(|engine| engine.busiest_shard()),
                Role::Generator => self.generator(slices).busy,
            },
        }
    }
}
