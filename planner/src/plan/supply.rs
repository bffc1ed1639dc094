//! What a core carries, from measured results.

use std::{collections::BTreeMap, time::Duration};

use smscbench_engine::Config;
use smscbench_loadgen::{Links, Rate, Spread, Workload};

use super::{
    Figure, Unit,
    measurement::{Measurement, measurements},
    scaling::{Law, POINTS_TO_FIT},
};
use crate::{
    Slo, capacity,
    result::RunResult,
    words::{add_note, counted, percent, rate},
};

/// What each further shard is taken to lose to the others where that has not been measured: at best,
/// and at worst.
const CONTENTION: [f64; 2] = [0.0, 0.05];
/// What a core is taken to keep of its rate with the journal, if it was measured without.
const WITH_JOURNAL: f64 = 0.4;

#[derive(Clone, Debug)]
pub struct Supply {
    /// The hopeful and the cautious one, for the mix that was measured.
    pub(super) laws: [Law; 2],
    /// A centre that is not ours counts as one node.
    pub(super) is_ours: bool,
    /// Of a message of that mix, where its work was counted.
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

impl Supply {
    /// Why it tells no capacity, if so.
    pub fn lacking_in(result: &RunResult) -> Option<&'static str> {
        measurements(result).err()
    }

    /// `None` if no result tells a capacity. Those of our own engine go before those of another centre.
    pub fn of(results: &[RunResult]) -> Option<Self> {
        let mut all: Vec<_> =
            results.iter().flat_map(|result| measurements(result).unwrap_or_default()).collect();
        let mut notes = Vec::from_iter(keep_the_best(&mut all));
        let first = all.first()?;
        let is_ours = first.is_ours();
        let weight = first.of.weight_of_a_message();
        all.iter()
            .flat_map(|measured| measured.of.notes.iter().chain(&measured.of.verdict.reasons))
            // Neither the centre's clock nor an objective that a flood has missed bears on a core's rate.
            .filter(|note| !note.contains("times as fast") && !note.contains("slo."))
            .for_each(|note| add_note(&mut notes, format!("in the measurements: {note}")));

        let medians = medians(all.into_iter().map(|measured| made_alike(measured, weight)));
        let (laws, scaling) = laws_of(&medians);
        if is_ours {
            let setup = &medians[0].of.setup;
            let cpu = setup.machine.cpu.as_deref().unwrap_or("this machine");
            notes.extend([scaling, format!("a core is one of {cpu}, under {}", setup.profile)]);
        } else {
            notes.push("the centre that was measured counts as one node, whatever its cores; memory and disk are those that our engine would need".into());
        }
        let measured = medians.into_iter().map(figure).collect();
        Some(Self { laws, is_ours, weight: weight.filter(|_| is_ours), measured, notes })
    }
}

/// Leaves out each lesser kind of measurement where there is a better one, and gives a note if it has.
fn keep_the_best(all: &mut Vec<Measurement<'_>>) -> Option<String> {
    let given = all.len();
    let preferences: [fn(&Measurement<'_>) -> bool; 3] = [
        |measured| measured.is_ours(),
        |measured| measured.is_ours() && measured.had_cores(),
        |measured| !measured.is_floor,
    ];
    for is_better in preferences {
        if all.iter().any(is_better) {
            all.retain(is_better);
        }
    }
    (all.len() < given).then(|| {
        format!(
            "{} left out, of another centre, with fewer cores than threads, or with shards that were not full",
            counted(given - all.len(), "measurement")
        )
    })
}

/// As it would have been with messages of that `weight`, and with the journal.
fn made_alike(mut measured: Measurement<'_>, weight: Option<f64>) -> Measurement<'_> {
    let mix = measured.of.weight_of_a_message().zip(weight).map(|(own, wanted)| own / wanted);
    if let Some(factor) = mix.filter(|factor| (factor - 1.0).abs() > 0.02) {
        measured = measured.times(factor, &format!(", × {} for its mix", rate(factor)));
    }
    if measured.is_ours() && measured.of.setup.durability.as_deref() != Some("journal") {
        let words = format!(", × {WITH_JOURNAL} for the journal, which it lacked");
        measured = measured.times(WITH_JOURNAL, &words);
    }
    measured
}

/// One for each count of shards, from the fewest. Of two it is the lower.
fn medians<'a>(all: impl Iterator<Item = Measurement<'a>>) -> Vec<Measurement<'a>> {
    let mut by_shards = BTreeMap::<_, Vec<_>>::new();
    all.for_each(|measured| by_shards.entry(measured.shards).or_default().push(measured));
    let median = |mut alike: Vec<Measurement<'a>>| {
        alike.sort_by(|one, other| one.rate.total_cmp(&other.rate));
        let count = alike.len();
        let mut median = alike.swap_remove((count - 1) / 2);
        if count > 1 {
            median.formula += &format!("; the median of {count}");
        }
        median
    };
    by_shards.into_values().map(median).collect()
}

/// The hopeful and the cautious one, with a note on how they came about.
fn laws_of(medians: &[Measurement<'_>]) -> ([Law; 2], String) {
    let points: Vec<_> =
        medians.iter().map(|measured| (measured.shards.max(1) as f64, measured.rate)).collect();
    if points.len() >= POINTS_TO_FIT {
        let law = Law::fit(&points);
        let note = format!(
            "the universal scalability law is fitted to {} counts of shards: contention {}, crosstalk {}",
            points.len(),
            rate(law.contention),
            rate(law.crosstalk)
        );
        return ([law; 2], note);
    }
    let note = format!(
        "with {} of shards measured no scalability law is fitted; each further shard is assumed to lose from 0 to {} to contention, which gives the ranges",
        counted(points.len(), "count"),
        percent(CONTENTION[1])
    );
    (CONTENTION.map(|contention| Law::through(points[points.len() - 1], contention)), note)
}

fn figure(measured: Measurement<'_>) -> Figure {
    let name = if measured.is_ours() {
        format!("Rate of {}", counted(measured.shards, "shard"))
    } else {
        "Rate of the target".into()
    };
    let key = format!("measured_per_s.{}", measured.shards);
    Figure::new(&key, &name, (measured.rate, Unit::PerS), measured.source, measured.formula)
}
