//! The figures that are compared, and what one side's results tell of each.

use super::interval::Estimate;
use crate::result::{Limit, Moment, Repeat, RunResult};

/// How much a figure is taken to vary where one run does not show it: a rate that the machine's speed
/// sets, and a latency.
const RATE_NOISE: f64 = 0.08;
const LATENCY_NOISE: f64 = 0.4;
/// The same for a rate that was set and kept, whatever its shape over time.
const KEPT_NOISE: f64 = 0.005;

pub(super) struct Metric {
    pub(super) key: &'static str,
    of_run: fn(&Repeat) -> Option<f64>,
    of_second: fn(&Moment) -> Option<f64>,
}

pub(super) const CAPACITY: Metric =
    Metric { key: "capacity.per_s", of_run: |run| run.capacity_per_s, of_second: |_| None };
pub(super) const OF_A_RUN: [Metric; 6] = [
    Metric {
        key: "rates.accepted_per_s",
        of_run: |run| run.rates.accepted_per_s,
        of_second: |second| Some(second.accepted_per_s),
    },
    Metric {
        key: "rates.delivered_per_s",
        of_run: |run| run.rates.delivered_per_s,
        of_second: |second| Some(second.delivered_per_s),
    },
    Metric {
        key: "latency_us.accept.p50",
        of_run: |run| run.latency_us.accept.p50,
        of_second: |second| second.accept_p50_us,
    },
    Metric {
        key: "latency_us.accept.p99",
        of_run: |run| run.latency_us.accept.p99,
        of_second: |second| second.accept_p99_us,
    },
    Metric {
        key: "latency_us.delivery.p50",
        of_run: |run| run.latency_us.delivery.p50,
        of_second: |second| second.delivery_p50_us,
    },
    Metric {
        key: "latency_us.delivery.p99",
        of_run: |run| run.latency_us.delivery.p99,
        of_second: |second| second.delivery_p99_us,
    },
];

impl Metric {
    pub(super) fn is_latency(&self) -> bool {
        self.key.starts_with("latency")
    }

    pub(super) fn estimate(&self, side: &[RunResult]) -> Option<Estimate> {
        let values: Vec<_> = runs(side).iter().filter_map(self.of_run).collect();
        Estimate::of_runs(&values).or_else(|| {
            Some(self.of_one_run(values.iter().copied().reduce(f64::max)?, side.first()?))
        })
    }

    fn of_one_run(&self, value: f64, result: &RunResult) -> Estimate {
        let was_kept = result.setup.rate_per_s.is_some() && result.counts.unsent == 0;
        let assumed = match result.capacity.as_ref().map(|capacity| capacity.limited_by) {
            None if was_kept && !self.is_latency() => {
                return Estimate::of_one_run(value, &[], KEPT_NOISE);
            }
            Some(Limit::Throttle | Limit::NetworkLinks) => 0.015,
            Some(Limit::Target | Limit::Window) => 0.04,
            _ if self.is_latency() => LATENCY_NOISE,
            _ => RATE_NOISE,
        };
        let timing = &result.timing;
        let is_measured = |second: &&Moment| {
            second.end_s - second.length_s >= timing.warmup_s - 0.01
                && second.end_s <= timing.warmup_s + timing.measured_s + 0.01
        };
        let seconds: Vec<_> =
            result.series.iter().filter(is_measured).filter_map(self.of_second).collect();
        Estimate::of_one_run(value, &seconds, assumed)
    }
}

pub(super) fn runs(side: &[RunResult]) -> Vec<Repeat> {
    side.iter()
        .flat_map(|result| {
            if result.repeats.is_empty() {
                vec![result.as_repeat()]
            } else {
                result.repeats.clone()
            }
        })
        .collect()
}
