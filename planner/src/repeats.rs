//! Several runs of one command as one result.

use crate::result::{Alternative, Alternatives, Repeat, RunResult, Sweep, SweepValue};

impl Repeat {
    /// The figure that a run is ranked by: its capacity, or else the rate that it carried.
    pub fn headline_per_s(&self) -> Option<f64> {
        self.capacity_per_s.or(self.rates.carried_per_s())
    }
}

impl RunResult {
    pub(crate) fn headline_per_s(&self) -> f64 {
        self.as_repeat().headline_per_s().unwrap_or(0.0)
    }

    pub(crate) fn as_repeat(&self) -> Repeat {
        Repeat {
            pass: self.verdict.pass,
            rates: self.rates.clone(),
            latency_us: self.latency_us.clone(),
            capacity_per_s: self.capacity.as_ref().map(|capacity| capacity.per_s),
        }
    }

    /// The place of the median run, the lower of two, and that run with the figures of all. It passes
    /// only if all did. `None` if there is no run.
    pub fn median_of(runs: &[Self]) -> Option<(usize, Self)> {
        let mut places: Vec<_> = (0..runs.len()).collect();
        places.sort_by(|&one, &other| {
            runs[one].headline_per_s().total_cmp(&runs[other].headline_per_s())
        });
        let place = *places.get(runs.len().saturating_sub(1) / 2)?;
        let mut median = runs[place].clone();
        if runs.len() > 1 {
            median.repeats = runs.iter().map(Self::as_repeat).collect();
            let reasons = (1..).zip(runs).flat_map(|(number, run)| {
                run.verdict.reasons.iter().map(move |reason| format!("run {number}: {reason}"))
            });
            median.verdict.reasons = reasons.collect();
            median.verdict.pass = runs.iter().all(|run| run.verdict.pass);
        }
        Some((place, median))
    }
}

impl Sweep {
    /// The result with the highest capacity, with the capacities of all. It passes if any did.
    pub fn of(key: String, results: &[(String, RunResult)]) -> Option<RunResult> {
        let (_, best) = results
            .iter()
            .max_by(|one, other| one.1.headline_per_s().total_cmp(&other.1.headline_per_s()))?;
        let values = results.iter().filter_map(|(value, result)| {
            Some(SweepValue { value: value.clone(), capacity: result.capacity.clone()? })
        });
        let mut whole = best.clone();
        for (value, result) in results {
            whole.notes.extend(
                result
                    .notes
                    .iter()
                    .filter(|note| !best.notes.contains(note))
                    .map(|note| format!("with {key} = {value}, {note}")),
            );
        }
        whole.sweep = Some(Self { key, values: values.collect() });
        Some(whole)
    }
}

impl Alternatives {
    /// The first result, with the figures of all. It passes if all did.
    pub fn of(key: String, results: &[(String, RunResult)]) -> Option<RunResult> {
        let alternative = |(value, result): &(String, RunResult)| {
            let (counts, latency_us) = (result.counts.clone(), result.latency_us.clone());
            Some(Alternative {
                value: value.clone(),
                pass: result.verdict.pass,
                counts,
                latency_us,
                simulation: result.simulation.clone()?,
            })
        };
        let mut whole = results.first()?.1.clone();
        let failures = results.iter().flat_map(|(value, result)| {
            result.verdict.reasons.iter().map(move |reason| (value, reason))
        });
        whole.verdict.reasons =
            failures.map(|(value, reason)| format!("with {key} = {value}: {reason}")).collect();
        whole.verdict.pass = whole.verdict.reasons.is_empty();
        whole.alternatives =
            Some(Self { key, values: results.iter().filter_map(alternative).collect() });
        Some(whole)
    }
}
