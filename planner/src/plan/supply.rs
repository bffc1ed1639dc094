//! What a core carries, from measured results.

use std::{collections::BTreeMap, time::Duration};

use smscbench_engine::Config;
use smscbench_loadgen::{Links, Rate, Spread, Workload};

use super::{
    Figure, Source, Unit,
    scaling::{Law, POINTS_TO_FIT},
};
use crate::{
    Slo, capacity,
    result::{Limit, RunResult},
    words::{counted, percent, rate},
};

/// What each further shard is taken to lose to the others where that has not been measured: at best,
/// and at worst.
const CONTENTION: [f64; 2] = [0.0, 0.05];

#[derive(Clone, Debug)]
pub struct Supply {
    /// The hopeful and the cautious one, for the mix that was measured.
    pub(super) laws: [Law; 2],
    /// Of a message of that mix. `None` for a centre that is not ours, of which one is a node.
    pub(super) weight: Option<f64>,
    pub(super) measured: Vec<Figure>,
    pub(super) notes: Vec<String>,
}

/// Makes a workload that keeps a core full with the same mix, for a few seconds.
pub fn saturate(workload: &mut Workload, config: &Config) {
    if let Some(network) = &mut workload.network {
        (network.links, network.latency, network.hlr_latency, network.radio) =
            (Links::Count(16), Spread::ZERO, None, None);
    }
    capacity::steady(workload, &Slo::default());
    (workload.rate, workload.warmup, workload.duration, workload.watches_trend) =
        (Rate::Max, Duration::from_millis(500), Duration::from_secs(2), false);
    workload.accounts.iter_mut().zip(&config.accounts).for_each(|(client, account)| {
        (client.sessions, client.window) = (account.sessions, account.window)
    });
}

/// One count of shards, and what it carries.
struct Point<'a> {
    shards: usize,
    rate: f64,
    formula: String,
    of: &'a RunResult,
}

/// Why a result tells no capacity, if it does not.
fn points(result: &RunResult) -> Result<Vec<Point<'_>>, &'static str> {
    let shards = result.setup.shards.unwrap_or(0);
    let point = |shards, rate: f64, formula: String| Point { shards, rate, formula, of: result };
    let of_capacity = |shards, capacity: &crate::result::Capacity| {
        let floor = if capacity.limited_by == Limit::Generator { "at least " } else { "" };
        point(
            shards,
            capacity.per_s,
            format!("{floor}its capacity, limited by {}", capacity.limited_by.in_words()),
        )
    };
    let points = match (&result.sweep, &result.capacity, result.rates.accepted_per_s) {
        _ if result.simulated => return Err("it is simulated"),
        (Some(sweep), ..) if sweep.key == "shards" => sweep
            .values
            .iter()
            .filter_map(|each| Some(of_capacity(each.value.parse().ok()?, &each.capacity)))
            .collect(),
        (_, Some(capacity), _) => vec![of_capacity(shards, capacity)],
        (_, _, Some(accepted))
            if result.setup.rate_per_s.is_none()
                && result.setup.trace.as_ref().is_none_or(|trace| trace.speed.is_none()) =>
        {
            // What was accepted and left to wait has had only a part of its work.
            let carried = result
                .rates
                .delivered_per_s
                .filter(|&delivered| delivered < 0.5 * accepted)
                .unwrap_or(accepted);
            let busy = result.busiest_shard().unwrap_or(1.0).clamp(0.5, 1.0);
            vec![point(
                shards,
                carried / busy,
                format!(
                    "rate at saturation ÷ busy share = {}/s ÷ {}",
                    rate(carried),
                    percent(busy)
                ),
            )]
        }
        _ => return Err("it is of a set rate, and not of `capacity` or `--rate max`"),
    };
    Some(points)
        .filter(|points: &Vec<Point<'_>>| {
            !points.is_empty() && points.iter().all(|point| point.rate > 0.0)
        })
        .ok_or("nothing was carried in it")
}

impl Supply {
    /// Why it tells no capacity, if so.
    pub fn lacking_in(result: &RunResult) -> Option<&'static str> {
        points(result).err()
    }

    /// `None` if no result tells a capacity. Those of our own engine go before those of another centre.
    pub fn of(results: &[RunResult]) -> Option<Self> {
        let mut all: Vec<_> =
            results.iter().flat_map(|result| points(result).unwrap_or_default()).collect();
        let (is_ours, given) = (all.iter().any(|point| point.shards > 0), all.len());
        // Shards that shared cores show the machine's limit, and not the engine's.
        let had_cores = |point: &Point<'_>| {
            point.shards + point.of.setup.generators.unwrap_or(1)
                <= point.of.setup.machine.allowed_cores.len()
        };
        let any_had = all.iter().any(|point| point.shards > 0 && had_cores(point));
        all.retain(|point| !is_ours || point.shards > 0 && (had_cores(point) || !any_had));
        let weight = all.first()?.of.weight_of_a_message();
        let mut notes = Vec::from_iter((all.len() < given).then(|| {
            format!(
                "{} left out, of another centre or with fewer cores than threads",
                counted(given - all.len(), "measurement")
            )
        }));
        all.iter()
            .flat_map(|point| &point.of.notes)
            .filter(|note| !note.contains("times as fast"))
            .for_each(|note| {
                let note = format!("in the measurements: {note}");
                notes.extend((!notes.contains(&note)).then_some(note));
            });

        let mut by_shards = BTreeMap::<_, Vec<_>>::new();
        for mut point in all {
            if let Some(factor) = point
                .of
                .weight_of_a_message()
                .zip(weight)
                .map(|(own, first)| own / first)
                .filter(|factor| (factor - 1.0).abs() > 0.02)
            {
                (point.rate, point.formula) = (
                    point.rate * factor,
                    format!("{}, × {} for its mix", point.formula, rate(factor)),
                );
            }
            by_shards.entry(point.shards).or_default().push(point);
        }
        let medians = by_shards.into_values().map(|mut points| {
            points.sort_by(|one, other| one.rate.total_cmp(&other.rate));
            let (count, mut median) = (points.len(), points.swap_remove((points.len() - 1) / 2));
            median.formula +=
                &if count > 1 { format!("; the median of {count}") } else { String::new() };
            median
        });
        let medians: Vec<_> = medians.collect();
        let pairs: Vec<_> =
            medians.iter().map(|point| (point.shards.max(1) as f64, point.rate)).collect();
        let laws = if pairs.len() >= POINTS_TO_FIT {
            [Law::fit(&pairs); 2]
        } else {
            CONTENTION.map(|contention| Law::through(pairs[pairs.len() - 1], contention))
        };
        notes.push(match laws {
            _ if !is_ours => "the centre that was measured counts as one node, whatever its cores; memory and disk are those that our engine would need".into(),
            [law, _] if pairs.len() >= POINTS_TO_FIT => format!("the universal scalability law is fitted to {} counts of shards: contention {}, crosstalk {}", pairs.len(), rate(law.contention), rate(law.crosstalk)),
            _ => format!("with {} of shards measured no scalability law is fitted; each further shard is assumed to lose from 0 to {} to contention, which gives the ranges", counted(pairs.len(), "count"), percent(CONTENTION[1])),
        });
        let first = medians[0].of;
        if is_ours {
            let without = if first.setup.durability.as_deref() == Some("journal") {
                ""
            } else {
                ", and without the journal, which halves a core's rate; --store measures with it"
            };
            notes.push(format!(
                "a core is one of {}, under {}{without}",
                first.setup.machine.cpu.as_deref().unwrap_or("this machine"),
                first.setup.profile
            ));
        }
        let measured = medians.into_iter().map(|point| {
            let name = if is_ours {
                format!("Rate of {}", counted(point.shards, "shard"))
            } else {
                "Rate of the target".into()
            };
            Figure::new(
                &format!("measured_per_s.{}", point.shards),
                &name,
                (point.rate, Unit::PerS),
                Source::Measured,
                point.formula,
            )
        });
        Some(Self {
            laws,
            weight: is_ours.then(|| weight.unwrap_or(0.0)),
            measured: measured.collect(),
            notes,
        })
    }
}
