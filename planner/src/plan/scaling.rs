//! How the rate grows with the shards: Gunther's universal scalability law.

/// Fewer counts of shards than this fit any law.
pub(super) const POINTS_TO_FIT: usize = 4;

/// `n` shards carry `n / (1 + contention (n - 1) + crosstalk n (n - 1))` times what one does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Law {
    pub(super) one: f64,
    pub(super) contention: f64,
    pub(super) crosstalk: f64,
    /// No shard is taken to carry more than this part of `one`.
    pub(super) cap: f64,
}

impl Law {
    /// Without crosstalk, through one point. Fewer shards than were measured get no credit for the
    /// contention that they are spared.
    pub(super) fn through((shards, rate): (f64, f64), contention: f64) -> Self {
        let cap = 1.0 / (1.0 + contention * (shards - 1.0));
        Self { one: rate / shards / cap, contention, crosstalk: 0.0, cap }
    }

    /// To counts of shards with their rates. Shards over rate is linear in the three, none of which
    /// may be negative.
    pub(super) fn fit(points: &[(f64, f64)]) -> Self {
        let rows: Vec<_> = points
            .iter()
            .map(|&(n, rate)| [1.0, n - 1.0, n * (n - 1.0)].map(|term| term * rate / n))
            .collect();
        let mut terms = [0.0; 3];
        for place in (0..3).cycle().take(60_000) {
            let error = |row: &[f64; 3]| {
                1.0 - row.iter().zip(terms).map(|(value, term)| value * term).sum::<f64>()
            };
            let step = rows.iter().map(|row| row[place] * error(row)).sum::<f64>()
                / rows.iter().map(|row| row[place].powi(2)).sum::<f64>();
            // No count of shards carries more than twice its share of the best, which bounds the first.
            let least = if place == 0 {
                rows.iter().map(|row| 0.5 / row[0]).fold(f64::MAX, f64::min)
            } else {
                0.0
            };
            terms[place] = (terms[place] + step).max(least);
        }
        Self {
            one: 1.0 / terms[0],
            contention: terms[1] / terms[0],
            crosstalk: terms[2] / terms[0],
            cap: 1.0,
        }
    }

    pub(super) fn rate(&self, shards: f64) -> f64 {
        let losses = (self.contention + self.crosstalk * shards) * (shards - 1.0);
        self.one * shards * self.cap.min(1.0 / (1.0 + losses))
    }

    /// With up to so many shards, as more may carry less.
    pub(super) fn most(&self, shards: u32) -> f64 {
        (1..=shards).map(|shards| self.rate(shards.into())).fold(0.0, f64::max)
    }

    /// The fewest that carry `rate`, or `most`.
    pub(super) fn shards_for(&self, rate: f64, most: u32) -> u32 {
        (1..=most).find(|&shards| self.rate(shards.into()) >= rate).unwrap_or(most)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contention_never_makes_a_law_more_hopeful() {
        let [hopeful, cautious] = [0.0, 0.05].map(|loss| Law::through((8.0, 800_000.0), loss));
        let rates = |law: Law| [1.0, 8.0, 16.0].map(|shards| law.rate(shards).round());
        assert_eq!([rates(hopeful), rates(cautious)], [[1e5, 8e5, 16e5], [1e5, 8e5, 1_234_286.0]]);
    }

    #[test]
    fn a_fit_finds_the_law_that_made_its_points() {
        let law = Law { one: 900_000.0, contention: 0.04, crosstalk: 0.002, cap: 1.0 };
        let found = Law::fit(&[1.0, 2.0, 4.0, 8.0, 16.0].map(|shards| (shards, law.rate(shards))));
        assert!(
            [3.0, 32.0, 64.0]
                .into_iter()
                .all(|shards| (found.rate(shards) / law.rate(shards) - 1.0).abs() < 1e-3),
            "{found:?}"
        );
        assert!(law.most(64) > law.rate(64.0));
    }
}
