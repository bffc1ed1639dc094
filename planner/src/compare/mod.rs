//! What has changed between two results, and whether that is more than noise.

mod interval;
mod likeness;

use serde::Serialize;

pub use self::interval::CONFIDENCE;
use self::interval::Estimate;
use crate::{
    figures::round,
    result::{Limit, Moment, Repeat, RunResult},
};

/// How much a run's figure is taken to vary where nothing shows it: a rate that the machine's speed
/// sets, and a latency.
const ASSUMED: [f64; 2] = [0.08, 0.4];

/// The worsening, as a share, from which on a change is a regression.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Thresholds {
    pub rate: f64,
    pub latency: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    pub regression: bool,
    /// Why so.
    pub reasons: Vec<String>,
    /// How the two differ in more than what is compared.
    pub warnings: Vec<String>,
    pub confidence: f64,
    pub thresholds: Thresholds,
    /// On each side.
    pub runs: [usize; 2],
    pub changes: Vec<Change>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// As the key in a result, such as `rates.delivered_per_s`; of a sweep, `KEY=VALUE`.
    pub figure: String,
    /// Geometric means.
    pub before: f64,
    pub after: f64,
    /// As a share, with its interval.
    pub change: f64,
    pub low: f64,
    pub high: f64,
    pub finding: Finding,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Finding {
    /// The interval holds zero.
    WithinNoise,
    Better,
    /// By less than the threshold, or in a figure that is not judged.
    Worse,
    Regression,
}

struct Figure {
    key: &'static str,
    of_run: fn(&Repeat) -> Option<f64>,
    of_second: fn(&Moment) -> Option<f64>,
}

const CAPACITY: Figure =
    Figure { key: "capacity.per_s", of_run: |run| run.capacity_per_s, of_second: |_| None };
const FIGURES: [Figure; 6] = [
    Figure {
        key: "rates.accepted_per_s",
        of_run: |run| run.rates.accepted_per_s,
        of_second: |second| Some(second.accepted_per_s),
    },
    Figure {
        key: "rates.delivered_per_s",
        of_run: |run| run.rates.delivered_per_s,
        of_second: |second| Some(second.delivered_per_s),
    },
    Figure {
        key: "latency_us.accept.p50",
        of_run: |run| run.latency_us.accept.p50,
        of_second: |second| second.accept_p50_us,
    },
    Figure {
        key: "latency_us.accept.p99",
        of_run: |run| run.latency_us.accept.p99,
        of_second: |second| second.accept_p99_us,
    },
    Figure {
        key: "latency_us.delivery.p50",
        of_run: |run| run.latency_us.delivery.p50,
        of_second: |second| second.delivery_p50_us,
    },
    Figure {
        key: "latency_us.delivery.p99",
        of_run: |run| run.latency_us.delivery.p99,
        of_second: |second| second.delivery_p99_us,
    },
];

impl Figure {
    fn is_latency(&self) -> bool {
        self.key.starts_with("latency")
    }

    fn estimate(&self, side: &[RunResult]) -> Option<Estimate> {
        let values: Vec<_> = runs(side).iter().filter_map(self.of_run).collect();
        Estimate::of_runs(&values).or_else(|| {
            let (result, timing) = side.first().map(|result| (result, &result.timing))?;
            let measured = |second: &&Moment| {
                second.end_s - second.length_s >= timing.warmup_s - 0.01
                    && second.end_s <= timing.warmup_s + timing.measured_s + 0.01
            };
            let seconds: Vec<_> = result
                .series
                .iter()
                .filter(measured)
                .filter_map(self.of_second)
                .filter(|&value| value > 0.0)
                .collect();
            // A rate that was set and kept has no noise to speak of, whatever its shape over time.
            let kept = result.setup.rate_per_s.is_some()
                && result.counts.unsent == 0
                && result.capacity.is_none()
                && !self.is_latency();
            let assumed = match result.capacity.as_ref().map(|capacity| capacity.limited_by) {
                _ if kept => 0.005,
                Some(Limit::Throttle | Limit::NetworkLinks) => 0.015,
                Some(Limit::Target | Limit::Window) => 0.04,
                _ => ASSUMED[usize::from(self.is_latency())],
            };
            Some(Estimate::of_one_run(
                values.iter().copied().reduce(f64::max)?,
                if kept { &[] } else { &seconds },
                assumed,
            ))
        })
    }
}

fn runs(side: &[RunResult]) -> Vec<Repeat> {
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

/// Each sweep as a result of one of its values.
fn swept(side: &[RunResult], value: &str) -> Vec<RunResult> {
    let of = |result: &RunResult| {
        let capacity =
            result.sweep.as_ref()?.values.iter().find(|each| each.value == value)?.capacity.clone();
        Some(RunResult { capacity: Some(capacity), repeats: Vec::new(), ..result.clone() })
    };
    side.iter().filter_map(of).collect()
}

/// Each side is one or more results of one command.
pub fn compare(before: &[RunResult], after: &[RunResult], thresholds: Thresholds) -> Comparison {
    let all = || before.iter().chain(after);
    let of_capacity = all().all(|result| result.capacity.is_some());
    // At the maximum, latency is only the window over the rate.
    let paced = all().all(|result| result.setup.rate_per_s.is_some());
    let change = |name: String, figure: &Figure, before: &[RunResult], after: &[RunResult]| {
        let (before, after) = (figure.estimate(before)?, figure.estimate(after)?);
        let [change, low, high] = after.change_from(&before);
        let (worsening, threshold) = if figure.is_latency() {
            (change, thresholds.latency)
        } else {
            (-change, thresholds.rate)
        };
        let finding = match low <= 0.0 && 0.0 <= high {
            true => Finding::WithinNoise,
            false if worsening < 0.0 => Finding::Better,
            false if worsening > threshold && (paced || !figure.is_latency()) => {
                Finding::Regression
            }
            false => Finding::Worse,
        };
        let ([change, low, high], [before, after]) = (
            [change, low, high].map(|share| round(share, 4)),
            [before, after].map(|side| round(side.value(), 1)),
        );
        Some(Change { figure: name, before, after, change, low, high, finding })
    };
    let changes: Vec<_> = match before
        .first()
        .and_then(|result| result.sweep.as_ref())
        .filter(|_| all().all(|result| result.sweep.is_some()))
    {
        Some(sweep) => {
            let of = |value: &str| {
                change(
                    format!("{}={value}", sweep.key),
                    &CAPACITY,
                    &swept(before, value),
                    &swept(after, value),
                )
            };
            sweep.values.iter().filter_map(|each| of(&each.value)).collect()
        }
        None => if of_capacity { &[CAPACITY][..] } else { &FIGURES }
            .iter()
            .filter_map(|figure| change(figure.key.into(), figure, before, after))
            .collect(),
    };
    let regressions = changes.iter().filter(|change| change.finding == Finding::Regression);
    let mut reasons: Vec<_> = regressions
        .map(|change| format!("{} changed by {:+.1} %", change.figure, 100.0 * change.change))
        .collect();
    let ([before_runs, after_runs], passes) =
        ([before, after].map(runs), |runs: &[Repeat]| runs.iter().filter(|run| run.pass).count());
    if passes(&before_runs) == before_runs.len() && 2 * passes(&after_runs) < after_runs.len() {
        reasons.extend(
            after
                .iter()
                .flat_map(|result| &result.verdict.reasons)
                .take(1)
                .map(|reason| format!("the first passed, and the second failed: {reason}")),
        );
    }
    Comparison {
        regression: !reasons.is_empty(),
        reasons,
        warnings: before
            .first()
            .zip(after.first())
            .map_or(Vec::new(), |(before, after)| likeness::differences(before, after)),
        confidence: CONFIDENCE,
        thresholds,
        runs: [before_runs.len(), after_runs.len()],
        changes,
    }
}
