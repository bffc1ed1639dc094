//! What has changed between two results, and whether that is more than noise.

mod interval;
mod likeness;
mod metric;

use serde::Serialize;

use self::{
    interval::CONFIDENCE,
    metric::{CAPACITY, Metric, OF_A_RUN, runs},
};
use crate::{
    disturbance::add_warnings,
    figures::round,
    result::{Repeat, RunResult},
    words::counted,
};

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
    /// How the two differ in more than what is compared, and what spoils either.
    pub warnings: Vec<String>,
    /// The largest fall of a rate that the noise could hide, as a share, if it is above the threshold.
    pub may_hide: Option<f64>,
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

impl Change {
    fn is_latency(&self) -> bool {
        OF_A_RUN.iter().any(|metric| metric.key == self.figure && metric.is_latency())
    }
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
    let changes = changes(before, after, thresholds);
    let mut reasons: Vec<_> = changes
        .iter()
        .filter(|change| change.finding == Finding::Regression)
        .map(|change| format!("{} changed by {:+.1} %", change.figure, 100.0 * change.change))
        .collect();
    let [before_runs, after_runs] = [before, after].map(runs);
    let passes = |runs: &[Repeat]| runs.iter().filter(|run| run.pass).count();
    if passes(&before_runs) == before_runs.len() && 2 * passes(&after_runs) < after_runs.len() {
        let first = after.iter().find_map(|result| result.verdict.reasons.first());
        reasons.extend(first.map(|why| format!("the first passed, and the second failed: {why}")));
    }
    let differences = before
        .first()
        .zip(after.first())
        .map(|(before, after)| likeness::differences(before, after));
    let may_hide = changes
        .iter()
        .filter(|change| change.finding == Finding::WithinNoise && !change.is_latency())
        .map(|change| -change.low)
        .filter(|&fall| fall > thresholds.rate)
        .reduce(f64::max);
    Comparison {
        regression: !reasons.is_empty(),
        reasons,
        warnings: [differences.unwrap_or_default(), flaws("before", before), flaws("after", after)]
            .concat(),
        may_hide,
        confidence: CONFIDENCE,
        thresholds,
        // Of a sweep that was repeated, a result has only each value's median.
        runs: [before, after].map(|side| {
            if side.iter().any(|result| result.sweep.is_some()) {
                side.len()
            } else {
                runs(side).len()
            }
        }),
        changes,
    }
}

/// What makes the figures of the side with that `name` doubtful.
fn flaws(name: &str, side: &[RunResult]) -> Vec<String> {
    let mut flaws = Vec::new();
    add_warnings(&mut flaws, side);
    if side.iter().any(|result| result.generator.bound) {
        flaws.push("the generator set the pace, so a slower centre may not show".into());
    }
    let is_empty = |run: &&Repeat| run.headline_per_s() == Some(0.0);
    if let empty @ 1.. = runs(side).iter().filter(is_empty).count() {
        flaws.push(format!("{} carried nothing, which no mean shows", counted(empty, "run")));
    }
    flaws.iter().map(|flaw| format!("{name}: {flaw}")).collect()
}

/// None between a search and a run, or between sweeps of different keys.
fn changes(before: &[RunResult], after: &[RunResult], thresholds: Thresholds) -> Vec<Change> {
    let all = || before.iter().chain(after);
    // At the maximum, latency is only the window over the rate.
    let is_paced = all().all(|result| result.setup.rate_per_s.is_some());
    let thresholds =
        if is_paced { thresholds } else { Thresholds { latency: f64::INFINITY, ..thresholds } };
    let sweep = before.first().and_then(|result| result.sweep.as_ref());
    if let Some(sweep) = sweep.filter(|_| all().all(|result| result.sweep.is_some())) {
        if all().flat_map(|result| &result.sweep).any(|other| other.key != sweep.key) {
            return Vec::new();
        }
        let of_value = |value: &str| {
            let change =
                change(&CAPACITY, &swept(before, value), &swept(after, value), thresholds)?;
            Some(Change { figure: format!("{}={value}", sweep.key), ..change })
        };
        return sweep.values.iter().filter_map(|each| of_value(&each.value)).collect();
    }
    let metrics: &[Metric] = match all().filter(|result| result.capacity.is_some()).count() {
        0 => &OF_A_RUN,
        searches if searches == all().count() => &[CAPACITY],
        _ => &[],
    };
    metrics.iter().filter_map(|metric| change(metric, before, after, thresholds)).collect()
}

/// `None` unless both sides have the figure.
fn change(
    metric: &Metric,
    before: &[RunResult],
    after: &[RunResult],
    thresholds: Thresholds,
) -> Option<Change> {
    let (before, after) = (metric.estimate(before)?, metric.estimate(after)?);
    let [change, low, high] = after.change_from(&before);
    let (worsening, threshold) =
        if metric.is_latency() { (change, thresholds.latency) } else { (-change, thresholds.rate) };
    let finding = if low <= 0.0 && 0.0 <= high {
        Finding::WithinNoise
    } else if worsening < 0.0 {
        Finding::Better
    } else if worsening > threshold {
        Finding::Regression
    } else {
        Finding::Worse
    };
    Some(Change {
        figure: metric.key.into(),
        before: round(before.value(), 1),
        after: round(after.value(), 1),
        change: round(change, 4),
        low: round(low, 4),
        high: round(high, 4),
        finding,
    })
}
