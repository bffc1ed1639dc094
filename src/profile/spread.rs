//! A value of a profile that may vary: one value, a mean, or a table of percentiles.

use std::time::Duration;

use smscbench_loadgen::Spread;

use super::{
    tree::{Node, Value},
    values::{duration, whole},
};

/// `{ min = 2, p50 = 36, p999 = 160, max = 459 }`, or `{ mean = 36 }` for an exponential spread.
fn table(
    entries: &[(String, Node)],
    read: impl Fn(&Node) -> Result<f64, String>,
) -> Result<Spread, String> {
    let mut points: Vec<(f64, f64)> = Vec::new();
    for (key, node) in entries {
        let value = read(node).map_err(|expected| format!("{expected} at `{key}`"))?;
        let digits = key.strip_prefix('p').filter(|digits| {
            !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
        });
        let share = match (key.as_str(), digits) {
            ("mean", _) if entries.len() == 1 => return Ok(Spread::exponential(value)),
            ("min", _) => Some(0.0),
            ("median", _) => Some(0.5),
            ("max" | "p100", _) => Some(1.0),
            (_, digits) => digits.and_then(|digits| format!("0.{digits:0>2}").parse().ok()),
        };
        points.push((share.ok_or_else(|| format!("a table of `mean` alone, or of `min`, `max` and percentiles such as `p50` and `p999`, which `{key}` is none of"))?, value));
    }
    points.sort_by(|one, other| one.0.total_cmp(&other.0));
    Spread::quantiles(points).ok_or_else(|| {
        "a table with `min` and `max`, whose values rise with their percentiles".into()
    })
}

/// One duration is taken by `single`.
fn times_or(single: impl Fn(Duration) -> Spread) -> impl Fn(&Node) -> Result<Spread, String> {
    move |node| match &node.value {
        Value::Table(entries) => {
            table(entries, |node| duration(node).map(|time| time.as_secs_f64()))
        }
        _ => duration(node).map(&single),
    }
}

pub(super) fn times(node: &Node) -> Result<Spread, String> {
    times_or(Spread::from)(node)
}

/// One duration is a mean, from half of which to one and a half times which the times run.
pub(super) fn times_around(node: &Node) -> Result<Spread, String> {
    times_or(Spread::around)(node)
}

pub(super) fn lengths(longest: usize) -> impl Fn(&Node) -> Result<Spread, String> {
    move |node| {
        let length = whole::<u16>(0..=longest as u64);
        match &node.value {
            Value::Table(entries) => table(entries, |node| length(node).map(f64::from)),
            _ => length(node).map(Spread::from),
        }
    }
}
