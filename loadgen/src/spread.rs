//! How a length or a time varies from one message to the next.

use std::time::Duration;

use crate::draw::Draw;

/// An exponential time is cut at this many means, which one in three million would pass.
const LONGEST_MEANS: f64 = 15.0;

/// A distribution of a number that is not negative. Times are in seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Spread(Form);

#[derive(Clone, Debug, PartialEq)]
enum Form {
    Fixed(f64),
    Exponential(f64),
    /// Shares from 0 to 1, each with the value that so many lie below.
    Quantiles(Vec<(f64, f64)>),
}

impl Spread {
    pub const ZERO: Self = Self(Form::Fixed(0.0));

    pub fn exponential(mean: f64) -> Self {
        Self(Form::Exponential(mean))
    }

    /// Even between each two points. `None` unless the shares rise from 0 to 1 and no value falls.
    pub fn quantiles(points: Vec<(f64, f64)>) -> Option<Self> {
        let rising = points.windows(2).all(|pair| pair[0].0 < pair[1].0 && pair[0].1 <= pair[1].1);
        let whole = points.first()?.0 == 0.0 && points.last()?.0 == 1.0;
        (rising && whole).then_some(Self(Form::Quantiles(points)))
    }

    /// From half of `mean` to one and a half times it.
    pub fn around(mean: Duration) -> Self {
        let mean = mean.as_secs_f64();
        Self(Form::Quantiles(vec![(0.0, 0.5 * mean), (1.0, 1.5 * mean)]))
    }

    /// The value that `share` of all lie below.
    pub(crate) fn quantile(&self, share: f64) -> f64 {
        match &self.0 {
            Form::Fixed(value) => *value,
            Form::Exponential(mean) => mean * (-(-share).ln_1p()).min(LONGEST_MEANS),
            Form::Quantiles(points) => {
                let above =
                    points.partition_point(|point| point.0 <= share).clamp(1, points.len() - 1);
                let ((from, low), (to, high)) = (points[above - 1], points[above]);
                low + (high - low) * (share - from) / (to - from)
            }
        }
    }

    pub fn mean(&self) -> f64 {
        match &self.0 {
            Form::Fixed(mean) | Form::Exponential(mean) => *mean,
            Form::Quantiles(points) => points
                .windows(2)
                .map(|pair| (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1) / 2.0)
                .sum(),
        }
    }

    /// Its one value, if it does not vary.
    #[inline]
    pub fn constant(&self) -> Option<f64> {
        if let Form::Fixed(value) = self.0 { Some(value) } else { None }
    }

    #[inline]
    pub(crate) fn sample(&self, draw: &mut Draw) -> f64 {
        self.constant().unwrap_or_else(|| self.quantile(draw.fraction()))
    }

    pub(crate) fn sample_time(&self, draw: &mut Draw) -> Duration {
        seconds(self.sample(draw))
    }

    pub(crate) fn longest(&self) -> Duration {
        seconds(self.quantile(1.0))
    }
}

pub(crate) fn seconds(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
}

impl From<u16> for Spread {
    fn from(value: u16) -> Self {
        Self(Form::Fixed(value.into()))
    }
}

impl From<Duration> for Spread {
    fn from(time: Duration) -> Self {
        Self(Form::Fixed(time.as_secs_f64()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_have_the_percentiles_and_the_mean_that_were_asked_for() {
        let lengths =
            Spread::quantiles(vec![(0.0, 2.0), (0.5, 36.0), (0.9, 116.0), (1.0, 400.0)]).unwrap();
        for (spread, median, p90) in
            [(lengths, 36.0, 116.0), (Spread::exponential(10.0), 6.93, 23.03)]
        {
            let mut draw = Draw::seeded(1);
            let mut samples: Vec<_> = (0..400_000).map(|_| spread.sample(&mut draw)).collect();
            samples.sort_by(f64::total_cmp);
            let mean = samples.iter().sum::<f64>() / 400_000.0;
            for (found, asked) in
                [(samples[200_000], median), (samples[360_000], p90), (mean, spread.mean())]
            {
                assert!((found / asked - 1.0).abs() < 0.02, "{found} for {asked}");
            }
            assert!(samples[399_999] <= spread.quantile(1.0));
        }
    }
}
