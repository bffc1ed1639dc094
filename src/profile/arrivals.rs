//! When a flow's messages come due: `arrivals`, in `[load]` or in a `[[traffic]]` table.

use std::time::Duration;

use smscbench_loadgen::{Arrivals, Shape};

use super::{
    section::{Schema, Section},
    tree::{Node, Value},
    values::{number, one_of, period},
};
use crate::failure::Failure;

const ARRIVALS: Schema = Schema {
    name: "arrivals",
    keys: &[
        "kind", "spacing", "every", "length", "factor", "between", "from", "to", "over", "factors",
        "start",
    ],
};

/// An assumed working day, hour by hour from midnight, with a mean of one.
#[rustfmt::skip]
const DAY: [f64; 24] = [
    0.5, 0.25, 0.15, 0.1, 0.1, 0.1, 0.25, 0.6, 0.95, 1.15, 1.25, 1.35,
    1.45, 1.4, 1.35, 1.4, 1.5, 1.6, 1.6, 1.6, 1.65, 1.55, 1.3, 0.85,
];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Constant,
    Poisson,
    Bursts,
    Ramp,
    Steps,
    Daily,
}

const KINDS: [(&str, Kind); 6] = [
    ("constant", Kind::Constant),
    ("poisson", Kind::Poisson),
    ("bursts", Kind::Bursts),
    ("ramp", Kind::Ramp),
    ("steps", Kind::Steps),
    ("daily", Kind::Daily),
];

pub(super) fn arrivals(parent: &Section<'_>) -> Result<Option<Arrivals>, Failure> {
    let Some((kind, section)) = parent.variant(ARRIVALS, one_of(&KINDS))? else {
        return Ok(None);
    };
    section.only(match kind {
        Kind::Constant => &["kind", "spacing"],
        Kind::Poisson => &["kind"],
        Kind::Bursts => &["kind", "spacing", "every", "length", "factor", "between"],
        Kind::Ramp => &["kind", "spacing", "from", "to", "over"],
        Kind::Steps => &["kind", "spacing", "factors", "length"],
        Kind::Daily => &["kind", "spacing", "factors", "start"],
    })?;
    let mut arrivals = Arrivals::default();
    arrivals.poisson = section
        .get("spacing", one_of(&[("even", false), ("poisson", true)]))?
        .unwrap_or(kind == Kind::Poisson);
    let factor_or = |key, default| Ok::<_, Failure>(section.get(key, factor)?.unwrap_or(default));
    arrivals.shape = match kind {
        Kind::Constant | Kind::Poisson => Shape::Constant,
        Kind::Bursts => {
            let every = section.get("every", period)?.unwrap_or(Duration::from_secs(1));
            let length = section.get("length", period)?.unwrap_or(every / 5);
            if length > every {
                return Err(section.conflict(
                    &["length", "every"],
                    "a burst's `length` is longer than its `every`",
                ));
            }
            Shape::Bursts {
                every,
                length,
                factor: factor_or("factor", 5.0)?,
                between: factor_or("between", 0.0)?,
            }
        }
        Kind::Ramp => Shape::Ramp {
            from: factor_or("from", 0.0)?,
            to: factor_or("to", 1.0)?,
            over: section.get("over", period)?,
        },
        Kind::Steps => Shape::Steps {
            factors: factors(&section)?.unwrap_or(vec![0.25, 0.5, 0.75, 1.0]),
            length: section.get("length", period)?,
        },
        Kind::Daily => Shape::Daily {
            points: day(&section)?,
            start: section
                .get("start", |node| time_of_day(node.text().unwrap_or_default()))?
                .unwrap_or_default(),
        },
    };
    if arrivals.shape.peak() == 0.0 {
        return Err(
            section.error("kind", "every factor of `arrivals` is zero, so nothing would come due")
        );
    }
    Ok(Some(arrivals))
}

fn factor(node: &Node) -> Result<f64, String> {
    number(0.0..=1e6)(node)
}

fn factors(section: &Section<'_>) -> Result<Option<Vec<f64>>, Failure> {
    section.list("factors", factor)
}

/// A list divides the day evenly, and a table gives each factor its time.
fn day(section: &Section<'_>) -> Result<Vec<(Duration, f64)>, Failure> {
    let timed = |node: &Node| {
        let Value::Table(entries) = &node.value else {
            return Ok(None);
        };
        let point =
            |(time, node): &(String, Node)| Ok::<_, String>((time_of_day(time)?, factor(node)?));
        entries.iter().map(point).collect::<Result<Vec<_>, _>>().map(Some).map_err(|expected| {
            format!("a table in which each key and each value is in order: {expected}")
        })
    };
    if let Some(mut points) = section.get("factors", timed)?.flatten() {
        points.sort_by_key(|point| point.0);
        return Ok(points);
    }
    let factors = factors(section)?.unwrap_or(DAY.into());
    Ok((0..)
        .zip(&factors)
        .map(|(index, &factor)| (index * Duration::from_hours(24) / factors.len() as u32, factor))
        .collect())
}

fn time_of_day(text: &str) -> Result<Duration, String> {
    let mut parts = text.trim().split(':').map(|part| part.parse::<u64>().ok());
    match (parts.next(), parts.next(), parts.next().unwrap_or(Some(0)), parts.next()) {
        (Some(Some(hour @ ..24)), Some(Some(minute @ ..60)), Some(second @ ..60), None) => {
            Ok(Duration::from_secs(3600 * hour + 60 * minute + second))
        }
        _ => Err("a time of day from \"00:00\" to \"23:59\"".into()),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_built_in_day_has_a_mean_of_one() {
        assert!((super::DAY.iter().sum::<f64>() - 24.0).abs() < 1e-9);
    }
}
