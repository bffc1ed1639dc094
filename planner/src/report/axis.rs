//! A chart's axis: its range, its ticks and their labels.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::words::{latency, rate};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scale {
    /// From zero.
    Linear,
    /// Microseconds, by factors.
    Latency,
    /// Percentiles, with the same room for each further nine.
    Nines,
}

#[derive(Clone)]
pub(super) struct Axis {
    scale: Scale,
    /// These are as they lie along the axis: logarithms, unless it is linear.
    ends: [f64; 2],
    ticks: Vec<(f64, String)>,
}

impl Scale {
    fn place(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Latency => value.max(0.1).log10(),
            Self::Nines => -(1.0 - value / 100.0).max(1e-9).log10(),
        }
    }

    fn value(self, place: f64) -> f64 {
        match self {
            Self::Linear => place,
            Self::Latency => 10_f64.powf(place),
            Self::Nines => 100.0 * (1.0 - 10_f64.powf(-place)),
        }
    }
}

impl Axis {
    pub(super) fn spanning(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let places = values.map(|value| scale.place(value.clamp(0.0, 1e18)));
        let (low, high) = places
            .fold((f64::MAX, f64::MIN), |(low, high), place| (low.min(place), high.max(place)));
        let (first, last, step) = match scale {
            Scale::Linear => {
                let high = if high > 0.0 { high.max(1e-6) } else { 1.0 };
                let power = 10_f64.powf((high / 6.0).log10().floor());
                let step = power
                    * [1.0, 2.0, 5.0]
                        .into_iter()
                        .find(|factor| high <= 6.0 * factor * power)
                        .unwrap_or(10.0);
                (0.0, (high / step - 1e-9).ceil() * step, step)
            }
            Scale::Latency => (low.min(high).floor(), high.floor() + 1.0, 1.0),
            Scale::Nines => (0.0, (high - 1e-6).ceil().max(1.0), 1.0),
        };
        let tick = |index: u32| {
            let place = first + f64::from(index) * step;
            let value = scale.value(place);
            (
                place,
                match scale {
                    Scale::Linear => short(value),
                    Scale::Latency if value > 2e8 => short(value / 1e6) + " s",
                    Scale::Latency => latency(value).replace(".00 ", " ").replace(".0 ", " "),
                    Scale::Nines => format!("{value:.*}", (index as usize).saturating_sub(2)),
                },
            )
        };
        Self {
            scale,
            ends: [first, last],
            ticks: (0..=((last - first) / step).round().min(30.0) as u32).map(tick).collect(),
        }
    }

    /// The first is at the top, and each lies about its number.
    pub(super) fn of_names(names: impl Iterator<Item = String>) -> Self {
        let ticks: Vec<_> = (0..).map(f64::from).zip(names).collect();
        Self { scale: Scale::Linear, ends: [ticks.len() as f64 - 0.5, -0.5], ticks }
    }

    pub(super) fn ends(&self) -> [f64; 2] {
        self.ends.map(|place| self.scale.value(place))
    }
}

/// `250k`, `1.5M`.
fn short(value: f64) -> String {
    let (divisor, suffix) = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|&(divisor, _)| value >= divisor)
        .unwrap_or((1.0, ""));
    rate(value / divisor) + suffix
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (from, to): (i32, i32)) -> i32 {
        let share = (self.scale.place(value) - self.ends[0]) / (self.ends[1] - self.ends[0]);
        from + (share.clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks
            .iter()
            .filter(|_| !hint.weight().allow_light_points())
            .map(|&(place, _)| self.scale.value(place))
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.ends()[0]..self.ends()[1]
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &value: &f64) -> String {
        let distance = |place: f64| (place - self.scale.place(value)).abs();
        self.ticks
            .iter()
            .min_by(|one, other| distance(one.0).total_cmp(&distance(other.0)))
            .map_or(String::new(), |(_, label)| label.clone())
    }
}
