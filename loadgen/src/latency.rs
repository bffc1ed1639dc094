//! Latency histograms, in nanoseconds to three significant digits.

use std::time::Duration;

use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};
use smscbench_runtime::Time;

/// The resolution for latencies below 16 µs.
const FINEST_NANOS: u64 = 8;
/// A histogram grows past this if it must. A small one is quick to add up and to clear, which is
/// done each second on a core that is being measured.
const FIRST_RANGE: Duration = Duration::from_millis(30);

/// The latencies of messages that came due in the measured time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Latencies {
    /// From when a message was due to the centre's answer, so a wait for the window counts. One that
    /// got no answer, or was never sent, counts with the time that it had waited when given up.
    #[serde(with = "crate::portable::histogram")]
    pub accept: Histogram<u64>,
    /// From when a message was written to the centre's answer.
    #[serde(with = "crate::portable::histogram")]
    pub service: Histogram<u64>,
    /// From when a message was due to its arrival at the recipient.
    #[serde(with = "crate::portable::histogram")]
    pub delivery: Histogram<u64>,
    /// From when a message was due to the arrival of its receipt.
    #[serde(with = "crate::portable::histogram")]
    pub receipt: Histogram<u64>,
}

fn histogram() -> Histogram<u64> {
    let mut histogram = Histogram::new_with_bounds(FINEST_NANOS, FIRST_RANGE.as_nanos() as u64, 3)
        .expect("the bounds are valid");
    histogram.auto(true);
    histogram
}

impl Default for Latencies {
    fn default() -> Self {
        Self {
            accept: histogram(),
            service: histogram(),
            delivery: histogram(),
            receipt: histogram(),
        }
    }
}

impl Latencies {
    pub const NAMES: [&str; 4] = ["accept", "service", "delivery", "receipt"];

    /// In the order of [`Self::NAMES`].
    pub fn all(&self) -> [&Histogram<u64>; 4] {
        [&self.accept, &self.service, &self.delivery, &self.receipt]
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.accept += &other.accept;
        self.service += &other.service;
        self.delivery += &other.delivery;
        self.receipt += &other.receipt;
    }

    pub(crate) fn reset(&mut self) {
        for histogram in
            [&mut self.accept, &mut self.service, &mut self.delivery, &mut self.receipt]
        {
            histogram.reset();
        }
    }
}

/// Records `count` latencies that ran from `from` to `to`.
#[inline]
pub(crate) fn record(histogram: &mut Histogram<u64>, from: Time, to: Time, count: u64) {
    histogram.record_n(to.nanos_since(from), count).expect("it grows to hold any value");
}

/// What was counted, and the latencies that ended, in one interval. Together, a run's intervals make its totals.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interval {
    /// Since the load began, warm-up included.
    pub start: Duration,
    pub length: Duration,
    pub latencies: Latencies,
    pub counts: Counts,
}

impl Interval {
    /// Adds another generator's of the same start.
    pub fn add(&mut self, other: &Self) {
        self.length = self.length.max(other.length);
        self.latencies.add(&other.latencies);
        self.counts = self.counts.combine(other.counts, u64::saturating_add);
    }
}

/// What has happened in some time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// Whether or not they have been sent.
    pub due: u64,
    pub accepted: u64,
    pub rejected: u64,
    pub delivered: u64,
    /// Accepted messages that the ledger has done with, whatever their fate.
    pub closed: u64,
}

impl Counts {
    pub(crate) fn combine(self, other: Self, each: impl Fn(u64, u64) -> u64) -> Self {
        Self {
            due: each(self.due, other.due),
            accepted: each(self.accepted, other.accepted),
            rejected: each(self.rejected, other.rejected),
            delivered: each(self.delivered, other.delivered),
            closed: each(self.closed, other.closed),
        }
    }
}
