//! What a generator tells its [`crate::Load`] during a run: its counts so far, and each interval.

use std::{sync::atomic::Ordering::Relaxed, time::Duration};

use smscbench_runtime::Time;

use super::Generator;
use crate::{Counts, Interval, Timeline};

const INTERVAL: Duration = Duration::from_secs(1);

impl Generator {
    /// When its present interval ends.
    #[inline]
    pub fn next_report(&self, timeline: &Timeline) -> Time {
        let start = timeline.start + self.interval_start;
        start
            + self.control.workload.virtual_interval.map_or(INTERVAL, |interval| {
                if start > timeline.measured.end {
                    interval.max((start - timeline.measured.end) / 16)
                } else {
                    interval
                }
            })
    }

    pub(super) fn report_progress(&self) {
        let Counts { due, accepted, rejected, delivered, .. } = self.ledger.scores.counts(0);
        let counts = [due, accepted, rejected, delivered];
        for (field, count) in self.control.progress[self.ledger.generator()].iter().zip(counts) {
            field.store(count, Relaxed);
        }
    }

    pub(super) fn report_interval(&mut self, timeline: &Timeline, end: Duration) {
        let unsent = self.traffic.backlog(&timeline.load(), timeline.start + end);
        let counts = self.ledger.scores.counts(unsent).combine(self.reported, u64::saturating_sub);
        self.reported = self.reported.combine(counts, u64::saturating_add);
        let latencies = std::mem::replace(
            &mut self.ledger.scores.interval,
            self.spares.pop().unwrap_or_default(),
        );
        // If nobody listens any more, nobody wants the interval.
        let _ = self.reporter.send(Interval {
            start: self.interval_start,
            length: end.saturating_sub(self.interval_start),
            latencies,
            counts,
        });
        self.interval_start = end;
    }
}
