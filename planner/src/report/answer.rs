//! A result in one sentence.

use crate::{
    result::{Capacity, Hotpath, Limit, RunResult, Sweep},
    words::{counted, latency, percent, rate},
};

pub fn answer(result: &RunResult) -> String {
    let failure = result.verdict.reasons.first();
    let sentence = match (&result.sweep, &result.capacity, &result.hotpath) {
        (Some(sweep), ..) if !sweep.values.is_empty() => of_sweep(result, sweep),
        (_, Some(capacity), _) => of_capacity(result, capacity),
        (_, _, Some(hotpath)) => {
            of_hotpath(hotpath)
                + &failure
                    .map_or(String::new(), |reason| format!(", in a run that failed: {reason}"))
        }
        _ => of_run(result, failure),
    };
    sentence + "."
}

fn centre(result: &RunResult) -> String {
    match (&result.setup.target, result.setup.shards) {
        (Some(target), _) => format!("The centre at {target}"),
        (None, Some(shards)) => format!("The engine on {}", counted(shards, "shard")),
        (None, None) => "The gateway".into(),
    }
}

fn of_run(result: &RunResult, failure: Option<&String>) -> String {
    let verb = if result.rates.delivered_per_s.is_some() { "delivered" } else { "accepted" };
    let carried =
        result.rates.carried_per_s().map_or("nothing that was measured".into(), |carried| {
            format!("{} messages a second", rate(carried))
        });
    let accept =
        result.latency_us.accept.p99.map_or(String::new(), |p99| {
            format!(", with a p99 accept latency of {}", latency(p99))
        });
    let bound =
        if result.generator.bound { ", which is all that the generator could offer" } else { "" };
    let verdict = failure.map_or("passed".into(), |reason| format!("failed: {reason}"));
    format!("{} {verb} {carried}{bound}{accept}, and the run {verdict}", centre(result))
}

fn of_capacity(result: &RunResult, capacity: &Capacity) -> String {
    let (centre, per_s) = (centre(result), rate(capacity.per_s));
    match capacity.limited_by {
        _ if capacity.per_s == 0.0 => {
            format!("{centre} has no capacity under this SLO, as {}", capacity.because)
        }
        Limit::Generator => format!(
            "{centre} holds at least {per_s} messages a second, which is all that the generator could offer"
        ),
        limit => {
            format!("{centre} holds {per_s} messages a second, limited by {}", limit.in_words())
        }
    }
}

fn of_sweep(result: &RunResult, sweep: &Sweep) -> String {
    let mut values: Vec<_> = sweep.values.iter().collect();
    values.sort_by(|one, other| one.capacity.per_s.total_cmp(&other.capacity.per_s));
    let [least, most] = [values[0], values[values.len() - 1]].map(|each| {
        let floor = if each.capacity.limited_by == Limit::Generator { "at least " } else { "" };
        format!(
            "{floor}{} messages a second with {} = {}",
            rate(each.capacity.per_s),
            sweep.key,
            each.value
        )
    });
    let centre = if result.engine.is_some() { "The engine".into() } else { centre(result) };
    if values.len() == 1 {
        format!("{centre} holds {most}")
    } else {
        format!("{centre} holds from {} to {most}", least.replacen(" messages a second", "", 1))
    }
}

fn of_hotpath(hotpath: &Hotpath) -> String {
    let total: f64 = hotpath.busy_stages().map(|(_, nanos)| nanos).sum();
    let largest = hotpath
        .busy_stages()
        .max_by(|one, other| one.1.total_cmp(&other.1))
        .filter(|_| total > 0.0);
    let stage = largest.map_or(String::new(), |(name, nanos)| {
        format!(", and the largest stage is {name}, with {}", percent(nanos / total))
    });
    format!("A message takes {} ns of the engine's time{stage}", rate(hotpath.busy_ns_per_message))
}
