//! The order of the trials.

use std::time::Duration;

use super::{Bench, Ran, judge::GROWTH};
use crate::result::{Point, Purpose};

/// The search ends when the bracket is this narrow.
const NARROW: f64 = 1.02;
/// What is reported is this far below what has held: twice the growth that a trial can miss.
const MARGIN: f64 = 2.0 * GROWTH;
/// The lowest rate that is tried, as a share of what saturation reached.
const LOWEST: f64 = 1.0 / 1024.0;
/// A trial that fails with more than this share of its rate served may have met a passing stall.
const NEARLY: f64 = 0.9;
const CONFIRMATIONS: u32 = 7;
/// What a centre is probed with until its backlog is gone, and how often at most.
const PROBE: Duration = Duration::from_millis(500);
const PROBES: u32 = 120;
const CURVE: [f64; 4] = [0.25, 0.5, 0.75, 0.9];
const OVERLOAD: [f64; 2] = [1.1, 1.5];

/// All that a search has found.
pub(super) struct Found {
    pub(super) idle: Ran,
    pub(super) saturation: Ran,
    /// The long trial that held, or else the last that ran.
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
    bench: &'a mut B,
    short: Duration,
    long: Duration,
    points: Vec<Point>,
    beyond: Option<Ran>,
    settled: bool,
}

impl<'a, B: Bench> Search<'a, B> {
    pub(super) fn run(
        bench: &'a mut B,
        short: Duration,
        long: Duration,
    ) -> Result<Found, B::Error> {
        let mut search =
            Self { bench, short, long, points: Vec::new(), beyond: None, settled: true };
        let idle = search.trial(Purpose::Idle, Some(super::idle_rate(short)))?.0;
        let saturation = search.trial(Purpose::Saturation, None)?.0;
        let reached = saturation.accepted_per_s();
        let (held, high) =
            if reached > 0.0 { search.bracket(&saturation, reached)? } else { (None, 0.0) };
        let (confirmed, high) = search.confirm(held, high)?;
        let low = confirmed
            .as_ref()
            .and_then(|ran| ran.result.setup.rate_per_s)
            .map_or(0.0, |rate| rounded_down(rate * (1.0 - MARGIN)));
        if low > 0.0 {
            CURVE
                .iter()
                .try_for_each(|share| search.trial(Purpose::Curve, Some(share * low)).map(drop))?;
            OVERLOAD.iter().try_for_each(|factor| {
                search.trial(Purpose::Overload, Some(factor * high)).map(drop)
            })?;
        }
        // Where saturation alone set the upper end, the centre may since have been seen to do more.
        let overloads = search.points.iter().filter(|point| {
            point.purpose == Purpose::Overload && (point.pass || search.beyond.is_none())
        });
        let high = overloads
            .filter_map(|point| {
                Some(point.rate_per_s? * point.rates.accepted_per_s? / point.rates.offered_per_s?)
            })
            .fold(high, f64::max);
        let decisive = confirmed.or(search.beyond.clone()).unwrap_or(saturation.clone());
        Ok(Found {
            idle,
            saturation,
            decisive,
            beyond: search.beyond,
            low,
            high,
            points: search.points,
            settled: search.settled,
        })
    }

    /// Says whether it held.
    fn trial(&mut self, purpose: Purpose, rate: Option<f64>) -> Result<(Ran, bool), B::Error> {
        let duration = if purpose == Purpose::Confirmation { self.long } else { self.short };
        self.settle()?;
        let ran = self.bench.trial(rate.map(rounded_down), duration, true)?;
        let point = ran.point(purpose);
        self.bench.judged(&point);
        let pass = point.pass;
        self.points.push(point);
        Ok((ran, pass))
    }

    /// After a trial that may have left a backlog, sends a few messages at a time until they fare
    /// about as they did when the centre was idle.
    fn settle(&mut self) -> Result<(), B::Error> {
        let [idle, .., last] = &self.points[..] else {
            return Ok(());
        };
        if !self.bench.keeps_backlog() || !self.settled || last.pass && last.rate_per_s.is_some() {
            return Ok(());
        }
        let rate = super::idle_rate(self.short)
            .min(self.points[1].rates.accepted_per_s.unwrap_or(0.0) / 4.0)
            .max(2.0);
        for _ in 0..PROBES {
            if self.bench.trial(Some(rate), PROBE, false)?.point(Purpose::Idle).is_as_quiet_as(idle)
            {
                return Ok(());
            }
        }
        self.settled = false;
        Ok(())
    }

    /// A failure that may be chance is tried again, and if the two disagree a third trial decides.
    fn holds(&mut self, purpose: Purpose, rate: f64) -> Result<Option<Ran>, B::Error> {
        let (mut ran, mut pass) = self.trial(purpose, Some(rate))?;
        let is_near = ran.accepted_per_s() >= NEARLY * rate && ran.result.counts.rejected == 0;
        if !pass && is_near && self.trial(purpose, Some(rate))?.1 {
            (ran, pass) = self.trial(purpose, Some(rate))?;
        }
        if pass {
            return Ok(Some(ran));
        }
        self.beyond = Some(ran);
        Ok(None)
    }

    /// The highest rate that held in short trials, if any did, and the lowest that is known not to.
    fn bracket(&mut self, saturation: &Ran, reached: f64) -> Result<(Option<f64>, f64), B::Error> {
        let (mut low, mut high) = (None, reached);
        // A centre may do less when it is flooded than when it is not. But a quota's burst also carries
        // a short trial past what it sustains, so only a long trial far above can show that.
        while !saturation.result.verdict.pass
            && self.holds(Purpose::Search, 1.5 * high)?.is_some()
            && self.holds(Purpose::Confirmation, 1.5 * high)?.is_some()
        {
            (low, high) = (Some(1.5 * high), 1.5 * high);
        }
        high *= if low.is_some() { 1.5 } else { 1.0 };
        self.beyond.take_if(|_| low.is_none());
        // The capacity is most often just below what saturation reached, so the first steps are small.
        let mut step = NARROW - 0.001;
        while low.is_none_or(|low| high > NARROW * low)
            && high > (LOWEST * reached).max(2.0 / self.short.as_secs_f64())
        {
            let rate = low.map_or(high / step, |low: f64| (low * high).sqrt());
            step = step.powi(4).min(4.0);
            if self.holds(Purpose::Search, rate)?.is_some() {
                low = Some(rate)
            } else {
                high = rate
            }
        }
        Ok((low, high))
    }

    /// Steps down, ever further, until a long trial holds.
    fn confirm(
        &mut self,
        held: Option<f64>,
        mut high: f64,
    ) -> Result<(Option<Ran>, f64), B::Error> {
        let Some(mut rate) = held else {
            return Ok((None, high));
        };
        for failures in 0..CONFIRMATIONS {
            if let Some(ran) = self.holds(Purpose::Confirmation, rate)? {
                return Ok((Some(ran), high));
            }
            (high, rate) = (rate, rate / NARROW.powi(1 << failures));
        }
        Ok((None, high))
    }
}

/// To four significant digits.
pub(super) fn rounded_down(rate: f64) -> f64 {
    let digits = 3 - rate.max(1e-3).log10().floor() as i32;
    if digits > 0 {
        (rate * 10_f64.powi(digits)).floor() / 10_f64.powi(digits)
    } else {
        (rate / 10_f64.powi(-digits)).floor() * 10_f64.powi(-digits)
    }
}
