//! The figures of a search for capacity.

use std::fmt;

use smscbench_planner::result::{Capacity, Limit, Purpose, Sweep};

use super::wrapped;
use crate::terminal::{latency, rate};

pub(super) fn figures(f: &mut fmt::Formatter<'_>, capacity: &Capacity) -> fmt::Result {
    if capacity.per_s == 0.0 {
        return writeln!(f, "Capacity   none under this SLO");
    }
    writeln!(f, "Capacity   {}/s: it is {}", rate(capacity.per_s), capacity.bracket())?;
    wrapped(f, "Limit", &format!("{}: {}", capacity.limited_by.in_words(), capacity.because))?;
    if capacity.limited_by == Limit::Window {
        wrapped(
            f,
            "",
            "more sessions or a larger window raise it: try --sweep sessions=… or window=…",
        )?;
    }
    let sees_arrivals = capacity.trials.iter().any(|point| point.latency_us.delivery.count > 0);
    capacity.past_the_knee.iter().try_for_each(|sentence| wrapped(f, "Overload", sentence))?;
    writeln!(
        f,
        "Load       {:>12}{:>12}{:>12}{:>12}{:>14}",
        "offered/s",
        "carried/s",
        "accept p50",
        "p99",
        if sees_arrivals { "delivery p99" } else { "receipt p99" }
    )?;
    let of = |purpose| capacity.trials.iter().filter(move |point| point.purpose == purpose);
    let confirmed = of(Purpose::Confirmation).rfind(|point| point.pass);
    for point in
        of(Purpose::Idle).chain(of(Purpose::Curve)).chain(confirmed).chain(of(Purpose::Overload))
    {
        let [offered, carried] = [point.rates.offered_per_s, point.rates.carried_per_s()]
            .map(|per_s| per_s.map_or("-".into(), rate));
        let all = &point.latency_us;
        let [p50, p99, delivery] =
            [all.accept.p50, all.accept.p99, all.delivery.p99.or(all.receipt.p99)]
                .map(|micros| micros.map_or("-".into(), latency));
        writeln!(
            f,
            "  {:9}{offered:>12}{carried:>12}{p50:>12}{p99:>12}{delivery:>14}",
            if point.pass { "held" } else { "failed" }
        )?;
    }
    let named = capacity
        .gsm_03_47
        .named()
        .into_iter()
        .filter_map(|(name, value)| Some(format!("{name} {}", value?).replace(' ', "\u{A0}")));
    wrapped(f, "GSM 03.47", &Vec::from_iter(named).join("; "))
}

pub(super) fn sweep(f: &mut fmt::Formatter<'_>, sweep: &Sweep) -> fmt::Result {
    writeln!(f, "{:22.22}{:>12}{:>12}  limited by", sweep.key, "capacity/s", "at most")?;
    sweep.values.iter().try_for_each(|each| {
        let capacity = &each.capacity;
        writeln!(
            f,
            "  {:20.20}{:>12}{:>12}  {}",
            each.value,
            rate(capacity.per_s),
            capacity.at_most().map_or("-".into(), rate),
            capacity.limited_by.in_words()
        )
    })
}
