//! When each text of a flow is due. A backlog is only a count, so it takes no memory.

use rand_distr::{Distribution, Exp1};

use super::curve::Curve;
use crate::draw::Draw;

/// A text's time depends on its number alone, whatever became of those before it. Where several
/// generators share a flow, each takes every `stride`th. Times are nanoseconds since the load began.
#[derive(Clone, Debug)]
pub(super) struct Pacer {
    /// The mean gap, where the curve has a factor of one.
    spacing: f64,
    curve: Option<Curve>,
    /// For random gaps.
    poisson: Option<Draw>,
    stride: u64,
    next: u64,
    /// Of the next text, in spacings.
    position: f64,
    due: u64,
}

impl Pacer {
    pub(super) fn new(
        per_second: f64,
        curve: Option<Curve>,
        poisson: Option<Draw>,
        first: usize,
        stride: usize,
    ) -> Self {
        let position = poisson.map_or(0.5, |draw| Exp1.sample(&mut draw.at(0)));
        let mut pacer = Self {
            spacing: 1e9 / per_second,
            curve,
            poisson,
            stride: stride as u64,
            next: 0,
            position,
            due: 0,
        };
        pacer.step(first as u64);
        pacer
    }

    #[inline]
    pub(super) fn due(&self) -> u64 {
        self.due
    }

    /// Gives the number of the text that was next.
    #[inline]
    pub(super) fn advance(&mut self) -> u64 {
        self.step(self.stride);
        self.next - self.stride
    }

    #[inline]
    fn step(&mut self, texts: u64) {
        match self.poisson {
            None => self.position += texts as f64,
            Some(draw) => {
                for number in self.next + 1..=self.next + texts {
                    self.position += Distribution::<f64>::sample(&Exp1, &mut draw.at(number));
                }
            }
        }
        self.next += texts;
        let work = self.position * self.spacing;
        self.due = self.curve.as_ref().map_or(work, |curve| curve.time_of(work)) as u64;
    }

    /// How many of the texts to come are due before `end`. With random gaps it is their expected number.
    pub(super) fn backlog(&self, end: u64) -> u64 {
        let work = self.curve.as_ref().map_or(end as f64, |curve| curve.work_by(end as f64));
        ((work / self.spacing - self.position) / self.stride as f64).ceil() as u64
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::{CentreRules, Shape, Subscribers, Workload};

    const SECOND: u64 = 1_000_000_000;

    fn times(mut pacer: Pacer, seconds: u64) -> Vec<u64> {
        let next = || (pacer.due() < seconds * SECOND).then(|| (pacer.due(), pacer.advance()).0);
        std::iter::from_fn(next).collect()
    }

    /// The texts in each second of a warm-up of one and a measured time of four, and one after that.
    fn each_second(shape: Shape) -> [usize; 6] {
        let number = "9994000000000".parse().unwrap();
        let mut workload = Workload::new(
            CentreRules::new(number, Duration::MAX, Duration::MAX),
            Subscribers::new(number, 1),
        );
        (workload.warmup, workload.duration, workload.centre.time_scale) =
            (Duration::from_secs(1), Duration::from_secs(4), 21_600.0);
        let pacer = Pacer::new(1000.0, Curve::new(&shape, &workload), None, 0, 1);
        let (expected, times) = (pacer.backlog(6 * SECOND), times(pacer, 6));
        assert_eq!(expected, times.len() as u64);
        std::array::from_fn(|second| {
            times.iter().filter(|&time| time / SECOND == second as u64).count()
        })
    }

    #[test]
    fn each_shape_offers_the_area_under_its_curve() {
        let (seconds, hours) = (Duration::from_secs, Duration::from_hours);
        assert_eq!(each_second(Shape::Constant), [1000; 6]);
        assert_eq!(
            each_second(Shape::Ramp { from: 0.0, to: 2.0, over: None }),
            [0, 250, 750, 1250, 1750, 2000]
        );
        assert_eq!(
            each_second(Shape::Ramp { from: 1.0, to: 0.0, over: Some(seconds(2)) }),
            [1000, 750, 250, 0, 0, 0]
        );
        assert_eq!(
            each_second(Shape::Steps { factors: vec![0.5, 3.0], length: None }),
            [500, 500, 500, 3000, 3000, 3000]
        );
        let bursts = Shape::Bursts {
            every: seconds(2),
            length: Duration::from_millis(100),
            factor: 20.0,
            between: 0.0,
        };
        assert_eq!(each_second(bursts), [0, 2000, 0, 2000, 0, 2000]);
        // A second is six hours, from 18:00. The factor is 0 at midnight and 4 at noon.
        let daily =
            Shape::Daily { points: vec![(hours(0), 0.0), (hours(12), 4.0)], start: hours(18) };
        assert_eq!(each_second(daily), [2000, 1000, 1000, 3000, 3000, 1000]);
    }

    #[test]
    fn generators_that_share_a_flow_offer_the_same_times_between_them() {
        for poisson in [None, Some(Draw::seeded(1))] {
            let of = |first, stride| times(Pacer::new(7000.0, None, poisson, first, stride), 3);
            let mut shared: Vec<_> = (0..4).flat_map(|first| of(first, 4)).collect();
            shared.sort_unstable();
            assert_eq!(shared, of(0, 1));
        }
    }

    #[test]
    fn poisson_gaps_are_exponential() {
        let times = times(Pacer::new(1000.0, None, Some(Draw::seeded(1)), 0, 1), 200);
        assert!(times.len().abs_diff(200_000) < 1500);
        for means in [0.1, 1.0, 3.0_f64] {
            let longer =
                times.windows(2).filter(|pair| (pair[1] - pair[0]) as f64 > means * 1e6).count();
            assert!((longer as f64 / times.len() as f64 - (-means).exp()).abs() < 0.004);
        }
    }
}
