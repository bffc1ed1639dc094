//! The order of the trials.

use std::time::Duration;

use super::{Bench, Ran, judge::GROWTH, rounded_down, trials::Trials};
use crate::result::{Point, Purpose};

/// The short trials end when the bracket is this narrow, and the long ones when it is the second.
const NARROW: f64 = 1.02;
const CONFIRMED: f64 = 1.03;
const CONFIRMATIONS: i32 = 8;
/// What is reported is this far below what has held: twice the growth that a trial can miss.
const MARGIN: f64 = 2.0 * GROWTH;
/// The lowest rate that is tried, as a share of what saturation reached.
const LOWEST: f64 = 1.0 / 1024.0;
/// Trials of a slow centre are lengthened until they count so many messages, up to so many seconds.
const COUNTED: (f64, f64) = (200.0, 10.0);
/// Steps above what saturation reached, and the seconds that one may need to outlast a burst.
const CLIMBS: ([f64; 2], f64) = ([1.05, 1.25], 15.0);
const CURVE: [f64; 4] = [0.25, 0.5, 0.75, 0.9];
const OVERLOAD: [f64; 2] = [1.1, 1.5];

/// All that a search has found.
pub(super) struct Found {
    pub(super) idle: Ran,
    pub(super) saturation: Ran,
    /// The long trial that held, or else the last that failed.
    pub(super) decisive: Ran,
    /// The failed trial with the lowest rate above that.
    pub(super) beyond: Option<Ran>,
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) points: Vec<Point>,
    /// Every trial met a centre without a backlog.
    pub(super) settled: bool,
}

pub(super) struct Search<'a, B> {
    trials: Trials<'a, B>,
    short: Duration,
    long: Duration,
}

impl<'a, B: Bench> Search<'a, B> {
    pub(super) fn run(
        bench: &'a mut B,
        short: Duration,
        long: Duration,
    ) -> Result<Found, B::Error> {
        let mut search = Self { trials: Trials::new(bench, short)?, short, long };
        let saturation = search.saturate()?;
        let (held, high) = search.bracket(&saturation)?;
        let (confirmed, high) = search.confirm(held, high)?;
        let low =
            confirmed.as_ref().map_or(0.0, |ran| rounded_down(ran.held_per_s() * (1.0 - MARGIN)));
        let mut trials = search.trials;
        let others = CURVE
            .map(|share| (Purpose::Curve, share * low))
            .into_iter()
            .chain(OVERLOAD.map(|factor| (Purpose::Overload, factor * high)));
        for (purpose, rate) in others.filter(|_| low > 0.0) {
            trials.run(purpose, Some(rate), short)?;
        }
        let Trials { idle, points, beyond, settled, .. } = trials;
        let high = upper_end(&points, low, high);
        let decisive = confirmed.or(beyond.clone()).unwrap_or(saturation.clone());
        Ok(Found { idle, saturation, decisive, beyond, low, high, points, settled })
    }

    /// For whole seconds, as that is the interval of most quotas.
    fn saturate(&mut self) -> Result<Ran, B::Error> {
        let whole = |seconds: f64| Duration::from_secs_f64(seconds.ceil());
        let first = self.trials.run(Purpose::Saturation, None, whole(self.short.as_secs_f64()))?.0;
        let needed = whole((COUNTED.0 / first.served_per_s(&self.trials.idle)).min(COUNTED.1));
        if needed <= whole(self.short.as_secs_f64()) || first.result.counts.accepted == 0 {
            return Ok(first);
        }
        (self.short, self.long) = (needed, self.long.max(needed));
        Ok(self.trials.run(Purpose::Saturation, None, needed)?.0)
    }

    /// The highest rate that held in short trials, if any did, and the lowest that is known not to.
    fn bracket(&mut self, saturation: &Ran) -> Result<(Option<f64>, f64), B::Error> {
        let reached = saturation.served_per_s(&self.trials.idle);
        self.trials.reached = reached;
        // The capacity is most often just below what saturation reached, so the first steps are small.
        let (mut low, mut high, mut step) = (None, reached, NARROW - 0.001);
        while low.is_none_or(|low| high > NARROW * low)
            && high > (LOWEST * reached).max(2.0 / self.short.as_secs_f64())
        {
            let rate = low.map_or(high / step, |low: f64| (low * high).sqrt());
            step = step.powi(4).min(4.0);
            match self.trials.holds(Purpose::Search, rate, self.short)? {
                None => high = rate,
                Some(_) if low.is_none() && high == reached => {
                    (low, high) = self.climb(saturation, rate, reached)?
                }
                Some(_) => low = Some(rate),
            }
        }
        Ok((low, high))
    }

    /// A centre may do less when it is flooded than when it is not, and saturation may have met a stall.
    /// But a quota's burst also carries a trial past what it sustains, so a step must outlast that.
    fn climb(
        &mut self,
        saturation: &Ran,
        held: f64,
        reached: f64,
    ) -> Result<(Option<f64>, f64), B::Error> {
        let outlasting =
            |step: f64| (3.0 * saturation.burst_s() / (step - 1.0)).max(self.long.as_secs_f64());
        let Some(mut step) = CLIMBS
            .0
            .into_iter()
            .find(|&step| outlasting(step) <= CLIMBS.1.max(self.long.as_secs_f64()))
        else {
            return Ok((Some(held), reached));
        };
        let (mut low, long) = (None, Duration::from_secs_f64(outlasting(step)));
        loop {
            let rate = step * low.unwrap_or(reached);
            if !self.trials.run(Purpose::Search, Some(rate), self.short)?.1
                || low.is_none() && !self.trials.run(Purpose::Search, Some(rate), long)?.1
            {
                return Ok(low.map_or((Some(held), reached), |low| (Some(low), rate)));
            }
            (low, step) = (Some(rate), step.powi(2).min(2.0));
        }
    }

    /// Steps down, ever further, until a long trial holds, and then closes in.
    fn confirm(
        &mut self,
        held: Option<f64>,
        mut high: f64,
    ) -> Result<(Option<Ran>, f64), B::Error> {
        let (mut next, mut confirmed) = (held, None);
        for round in 0..CONFIRMATIONS {
            let Some(rate) = next else { break };
            match self.trials.holds(Purpose::Confirmation, rate, self.long)? {
                Some(ran) => confirmed = Some((rate, ran)),
                None => high = rate,
            }
            next = match confirmed {
                Some((low, _)) => (high > CONFIRMED * low).then(|| (low * high).sqrt()),
                None => Some(rate / NARROW.powi(1 << round).min(2.0)),
            };
        }
        Ok((confirmed.map(|(_, ran)| ran), high))
    }
}

/// A flood may have met a stall. So where no trial has failed at `high`, the bracket reaches up to the
/// most that one has carried, though not past a failure.
fn upper_end(points: &[Point], low: f64, high: f64) -> f64 {
    let above = || {
        points
            .iter()
            .filter_map(|point| Some((point.rate_per_s.filter(|&rate| rate > low)?, point)))
    };
    let failed = above()
        .filter(|&(rate, point)| !point.pass && rate >= rounded_down(high))
        .map(|(rate, _)| rate);
    let carried = above().filter_map(|(rate, point)| {
        Some(rate * point.rates.carried_per_s()? / point.rates.offered_per_s?)
    });
    failed.fold(carried.fold(high, f64::max), f64::min)
}
