//! The figures that only a simulation can give exactly.

use std::time::Duration;

use smscbench_loadgen::{Generator, Outcome, Workload};
use smscbench_runtime::{Time, Usage};

use super::{Costs, costs::weigh, work_of, world::World};
use crate::{
    capacity::LINK_WINDOW,
    figures::round,
    result::{Backlog, LinkUse, Simulated},
};

/// The backlog has fallen to these parts of its peak.
const FALLS: [u64; 3] = [2, 10, u64::MAX];

#[derive(Debug, Default)]
pub(super) struct Watch {
    peak: (u64, Time),
    fallen: [Option<Time>; 3],
    store_bytes: u64,
    /// As [`Generator::link_use`] gave it last.
    link_use: (u64, u64),
    /// By the end of the last interval, in nanoseconds at the usual costs.
    work: u64,
    /// These three are the most of any interval.
    attempts_per_s: f64,
    references: f64,
    work_per_s: f64,
    /// The backlog, and when it last changed.
    waiting: u64,
    changed: Time,
    /// Its sum over the nanoseconds until then.
    waited: f64,
}

impl Watch {
    #[inline]
    pub(super) fn see(&mut self, world: &World<Generator>) {
        let (now, level) = (world.now(), self.waiting);
        let waiting = world.total(|counters| counters.waiting);
        self.store_bytes = self.store_bytes.max(world.total(|counters| counters.store_bytes));
        if waiting != level {
            self.waited += level as f64 * now.nanos_since(self.changed) as f64;
            (self.waiting, self.changed) = (waiting, now);
        }
        if waiting > self.peak.0 {
            (self.peak, self.fallen) = ((waiting, now), [None; 3]);
        } else if waiting < level {
            for (fallen, part) in
                self.fallen.iter_mut().zip(FALLS).filter(|(fallen, _)| fallen.is_none())
            {
                *fallen = (waiting.saturating_mul(part) <= self.peak.0).then_some(now);
            }
        }
    }

    pub(super) fn end_interval(&mut self, world: &World<Generator>, length: Duration) {
        let (answers, micros) = world.peer().link_use();
        let before = std::mem::replace(&mut self.link_use, (answers, micros));
        let work = world.total(|counters| {
            weigh(work_of(counters, &Usage::default()).map(|count| count as f64)) as u64
        });
        let worked = work - std::mem::replace(&mut self.work, work);
        let mean = |sum: f64| sum / length.as_secs_f64();
        self.attempts_per_s = self.attempts_per_s.max(mean((answers - before.0) as f64));
        self.references = self.references.max(mean((micros - before.1) as f64 / 1e6));
        self.work_per_s = self.work_per_s.max(mean(worked as f64));
    }

    /// `None` if the load never began.
    pub(super) fn figures(
        &self,
        workload: &Workload,
        outcome: &Outcome,
        costs: Option<&Costs>,
    ) -> Option<Simulated> {
        let (timeline, tally) = (outcome.timeline.as_ref()?, &outcome.tally);
        let seconds = |time: Duration| round(time.as_secs_f64(), 3);
        let each = |count: u64| round(count as f64 / tally.accepted.max(1) as f64, 6);
        let [to_half_s, to_tenth_s, to_empty_s] =
            self.fallen.map(|fallen| fallen.map(|time| seconds(time - self.peak.1)));
        let last_fate = self.changed.max(timeline.measured.end);
        let room = f64::from(workload.links().max(1)) * LINK_WINDOW;
        let whole = (last_fate - timeline.start).as_secs_f64().max(1e-9);
        Some(Simulated {
            costs_ns: costs.map(Costs::named),
            time_scale: workload.centre.time_scale,
            backlog: Backlog {
                peak: self.peak.0,
                peak_at_s: seconds(self.peak.1 - timeline.start),
                mean: round(self.waited / 1e9 / whole, 3),
                to_half_s,
                to_tenth_s,
                to_empty_s,
                last_fate_s: seconds(last_fate - timeline.measured.end),
            },
            store_peak_bytes: self.store_bytes,
            peak_work_ns_per_s: round(self.work_per_s, 0),
            attempts_per_message: each(tally.attempts),
            expired_share: each(tally.expired),
            links: LinkUse {
                attempts: tally.answers,
                peak_attempts_per_s: round(self.attempts_per_s, 3),
                peak_references: round(self.references, 3),
                peak_share: round((self.references / room).min(1.0), 4),
                mean_share: round(tally.answer_micros as f64 / 1e6 / whole / room, 6),
            },
        })
    }
}
