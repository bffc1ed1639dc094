//! A result in one sentence.

use crate::{
    result::{Capacity, Hotpath, Limit, RunResult, Simulated, Sweep},
    words::{counted, grouped, latency, percent, rate, size, time},
};

pub(super) fn answer(result: &RunResult) -> String {
    let failure = result.verdict.reasons.first();
    let sentence = match (&result.sweep, &result.capacity, &result.hotpath) {
        (Some(sweep), ..) if !sweep.values.is_empty() => of_sweep(result, sweep),
        (_, Some(capacity), _) => of_capacity(result, capacity),
        (_, _, Some(hotpath)) => {
            of_hotpath(hotpath)
                + &failure
                    .map_or(String::new(), |reason| format!(", in a run that failed: {reason}"))
        }
        _ => result.simulation.as_ref().map_or_else(
            || of_run(result, failure),
            |simulation| of_simulation(result, simulation, failure),
        ),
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

fn of_simulation(result: &RunResult, simulation: &Simulated, failure: Option<&String>) -> String {
    let clock = if simulation.time_scale == 1.0 {
        String::new()
    } else {
        format!(" with the centre's clock {} times as fast", rate(simulation.time_scale))
    };
    let peaks = result
        .alternatives
        .iter()
        .flat_map(|alternatives| &alternatives.values)
        .map(|each| (each.simulation.backlog.peak, &each.value));
    let finding = match (&result.alternatives, peaks.clone().min().zip(peaks.max())) {
        (Some(alternatives), Some((least, most))) => format!(
            "between {} messages with {2} = {} and {3} with {2} = {4}",
            grouped(least.0),
            least.1,
            alternatives.key,
            grouped(most.0),
            most.1
        ),
        _ => {
            let drain = simulation.backlog.to_tenth_s.map_or(String::new(), |seconds| {
                format!(", and is down to a tenth {} later", time(seconds))
            });
            format!(
                "at {} in {}{drain}",
                counted(simulation.backlog.peak as usize, "message"),
                size(simulation.store_peak_bytes as f64)
            )
        }
    };
    format!(
        "Simulated{clock}, the backlog peaks {finding}{}",
        failure.map_or(String::new(), |reason| format!("; the run failed: {reason}"))
    )
}
