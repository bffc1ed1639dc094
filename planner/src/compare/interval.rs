//! The uncertainty of a change. Figures vary by factors, so all is done on their logarithms.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// The two-sided level of every interval. It is high, as several figures are looked at.
pub(super) const CONFIDENCE: f64 = 0.99;

/// What is known of one side's figure.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    log: f64,
    variance: f64,
    /// The degrees of freedom of the variance.
    freedom: f64,
}

/// No figure is taken to vary by less than this share.
const STEADIEST: f64 = 0.002;

/// The mean of the logarithms, and their variance if there are several. Zeros are left out.
fn moments(values: &[f64]) -> Option<(f64, Option<f64>)> {
    let logs: Vec<_> =
        values.iter().filter(|&&value| value > 0.0).map(|value| value.ln()).collect();
    let mean = logs.iter().copied().reduce(|sum, log| sum + log)? / logs.len() as f64;
    Some((
        mean,
        (logs.len() > 1).then(|| {
            logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / (logs.len() - 1) as f64
        }),
    ))
}

impl Estimate {
    /// `None` for less than two.
    pub(super) fn of_runs(values: &[f64]) -> Option<Self> {
        let ((log, variance), count) =
            (moments(values)?, values.iter().filter(|&&value| value > 0.0).count() as f64);
        Some(Self { log, variance: variance?.max(STEADIEST.powi(2)) / count, freedom: count - 1.0 })
    }

    /// A run alone is taken to be as uncertain as one of its `seconds`, and at least by `assumed`.
    pub(super) fn of_one_run(value: f64, seconds: &[f64], assumed: f64) -> Self {
        let seen = moments(seconds).and_then(|(_, variance)| variance).unwrap_or(0.0);
        Self { log: value.max(1e-9).ln(), variance: seen.max(assumed.powi(2)), freedom: 30.0 }
    }

    pub(super) fn value(&self) -> f64 {
        self.log.exp()
    }

    /// From `before` to this, as a share: the estimate, and the two ends of Welch's interval.
    pub(super) fn change_from(&self, before: &Self) -> [f64; 3] {
        let variance = self.variance + before.variance;
        let freedom = variance.powi(2)
            / (self.variance.powi(2) / self.freedom + before.variance.powi(2) / before.freedom);
        let reach = StudentsT::new(0.0, 1.0, freedom)
            .map_or(0.0, |t| t.inverse_cdf(0.5 + CONFIDENCE / 2.0) * variance.sqrt());
        [0.0, -reach, reach].map(|offset| (self.log - before.log + offset).min(20.0).exp_m1())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// SciPy's `ttest_ind(log(after), log(before), equal_var=False).confidence_interval(0.99)`.
    #[test]
    fn the_interval_is_welchs() {
        let (before, after) = (
            Estimate::of_runs(&[100.0, 104.0, 97.0, 101.0]),
            Estimate::of_runs(&[88.0, 80.0, 91.0, 85.0, 83.0]),
        );
        let change =
            after.unwrap().change_from(&before.unwrap()).map(|share| (share * 1e4).round());
        assert_eq!(change, [-1508.0, -2283.0, -657.0]);
    }
}
