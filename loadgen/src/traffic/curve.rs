//! A rate that changes with time.
//!
//! Messages are spaced in *work*: the time that would have passed at a factor of one. The curve
//! turns work into time since the load began. Both are in nanoseconds.

use std::time::Duration;

use crate::{Shape, Workload};

const DAY: Duration = Duration::from_hours(24);

/// A length, and the factors at its two ends.
type Stretch = (Duration, f64, f64);

#[derive(Clone, Copy, Debug, Default)]
struct Piece {
    time: f64,
    work: f64,
    factor: f64,
    slope: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Curve {
    pieces: Vec<Piece>,
    /// The first piece of those that repeat for ever.
    cycle: Piece,
    /// Where the last piece ends.
    end: Piece,
}

impl Curve {
    /// `None` for a constant rate. The warm-up holds the factor that leads into the shape.
    pub(super) fn new(shape: &Shape, workload: &Workload) -> Option<Self> {
        let level = |length, factor| (length, factor, factor);
        let held = |factor| vec![level(Duration::from_secs(1), factor)];
        let (before, once, cycle) = match *shape {
            Shape::Constant => return None,
            Shape::Bursts { every, length, factor, between } => (
                between,
                vec![],
                vec![level(length, factor), level(every.saturating_sub(length), between)],
            ),
            Shape::Ramp { from, to, over } => {
                (from, vec![(over.unwrap_or(workload.duration), from, to)], held(to))
            }
            Shape::Steps { ref factors, length } => {
                let (&first, &last) = factors.first().zip(factors.last())?;
                let length = length.unwrap_or(workload.duration / factors.len() as u32);
                (first, factors.iter().map(|&factor| level(length, factor)).collect(), held(last))
            }
            Shape::Daily { ref points, start } => {
                let mut day = day_from(points, start);
                day.iter_mut().for_each(|stretch| stretch.0 = workload.centre.scaled(stretch.0));
                (day.first()?.1, vec![], day)
            }
        };
        let mut curve = Self { pieces: Vec::new(), cycle: Piece::default(), end: Piece::default() };
        [level(workload.warmup, before)]
            .into_iter()
            .chain(once)
            .for_each(|stretch| curve.push(stretch));
        curve.cycle = curve.end;
        cycle.into_iter().for_each(|stretch| curve.push(stretch));
        Some(curve)
    }

    fn push(&mut self, (length, from, to): Stretch) {
        let length = length.as_nanos() as f64;
        if length > 0.0 {
            self.pieces.push(Piece { factor: from, slope: (to - from) / length, ..self.end });
            self.end.time += length;
            self.end.work += length * (from + to) / 2.0;
        }
    }

    /// Infinite if so much is never reached.
    pub(super) fn time_of(&self, work: f64) -> f64 {
        let (rounds, work) = fold(work, self.cycle.work, self.end.work);
        let Some(piece) = self.last(|piece| piece.work <= work).filter(|_| rounds.is_finite())
        else {
            return f64::INFINITY;
        };
        let left = work - piece.work;
        // The root of `factor t + slope t² / 2 = left`, in the form that holds for a slope of zero.
        let sum = piece.factor + (piece.factor.powi(2) + 2.0 * piece.slope * left).max(0.0).sqrt();
        rounds * (self.end.time - self.cycle.time)
            + piece.time
            + if sum > 0.0 { 2.0 * left / sum } else { 0.0 }
    }

    pub(super) fn work_by(&self, time: f64) -> f64 {
        let (rounds, time) = fold(time, self.cycle.time, self.end.time);
        self.last(|piece| piece.time <= time).map_or(0.0, |piece| {
            let into = time - piece.time;
            rounds * (self.end.work - self.cycle.work)
                + piece.work
                + into * (piece.factor + piece.slope * into / 2.0)
        })
    }

    fn last(&self, reached: impl Fn(&Piece) -> bool) -> Option<&Piece> {
        self.pieces[..self.pieces.partition_point(reached)].last()
    }
}

/// The whole cycles that `value` lies past `from`, and what is left of it without them.
fn fold(value: f64, from: f64, to: f64) -> (f64, f64) {
    if value < to {
        return (0.0, value);
    }
    (((value - from) / (to - from)).floor(), from + (value - from) % (to - from))
}

/// Twenty-four hours, beginning at the time of day `start`.
fn day_from(points: &[(Duration, f64)], start: Duration) -> Vec<Stretch> {
    // With the day before and the day after, every moment lies between two points.
    let days =
        (0..4).flat_map(|day| points.iter().map(move |&(at, factor)| (day * DAY + at, factor)));
    let (points, window): (Vec<_>, _) = (days.collect(), start + DAY..start + 2 * DAY);
    let stretches = points.windows(2).filter_map(|pair| {
        let [(from, low), (to, high)] = [pair[0], pair[1]];
        let factor = |at: Duration| low + (high - low) * (at - from).div_duration_f64(to - from);
        let (begins, ends) = (from.max(window.start), to.min(window.end));
        (begins < ends).then(|| (ends - begins, factor(begins), factor(ends)))
    });
    stretches.collect()
}
