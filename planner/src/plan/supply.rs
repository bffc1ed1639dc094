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
    result::{Capacity, Limit, RunResult},
    words::{add_note, counted, percent, rate},
};

/// What each further shard is taken to lose to the others where that has not been measured: at best,
/// and at worst.
const CONTENTION: [f64; 2] = [0.0, 0.05];
/// What a core is taken to keep of its rate with the journal, if it was measured without.
const WITH_JOURNAL: f64 = 0.4;
/// A shard that is busier than this is full.
const FULL: f64 = 0.9;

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
    source: Source,
    /// The shards could carry more.
    is_floor: bool,
    of: &'a RunResult,
}

impl<'a> Point<'a> {
    fn new(shards: usize, rate: f64, formula: String, of: &'a RunResult) -> Self {
        Self { shards, rate, formula, source: Source::Measured, is_floor: false, of }
    }

    /// `busy` is known for the search that the result ends with, and not for the others of a sweep.
    fn of_capacity(shards: usize, found: &Capacity, busy: Option<f64>, of: &'a RunResult) -> Self {
        // A capacity is a value of `load.rate`, which leaves out the replies.
        let with_replies = found
            .trials
            .iter()
            .rfind(|trial| trial.pass)
            .and_then(|trial| Some(trial.rates.offered_per_s? / trial.rate_per_s?))
            .filter(|&factor| factor > 1.02);
        let replies = with_replies.map_or("", |_| " with its replies");
        let formula = format!("its capacity{replies}, limited by {}", found.limited_by.in_words());
        let point = Self::new(shards, found.per_s * with_replies.unwrap_or(1.0), formula, of);
        match (found.limited_by, busy) {
            (Limit::EngineCpu | Limit::HotShard | Limit::Slo | Limit::Target, _) => point,
            (_, Some(busy)) => point.filled(busy),
            (_, None) => {
                Self { formula: format!("at least {}", point.formula), is_floor: true, ..point }
            }
        }
    }

    /// Centres of a run on several hosts share nothing, so each stands for a node.
    fn of_one_centre(mut self) -> Self {
        let centres = self.of.centres();
        if centres > 1 && self.shards > 0 {
            // A sweep's value is a centre's count already.
            let is_swept = self.of.sweep.as_ref().is_some_and(|sweep| sweep.key == "shards");
            self.shards = if is_swept { self.shards } else { self.shards.div_ceil(centres) };
            self.rate /= centres as f64;
            self.formula += &format!(", ÷ {centres} centres");
        }
        self
    }

    /// A fuller shard works in larger batches, so this errs on the low side.
    fn filled(self, busy: f64) -> Self {
        if !(0.001..FULL).contains(&busy) {
            return self;
        }
        let words = format!(" ({}/s) ÷ a busy share of {}", rate(self.rate), percent(busy));
        self.times(1.0 / busy, &words)
    }

    fn times(self, factor: f64, words: &str) -> Self {
        Self {
            rate: self.rate * factor,
            formula: self.formula + words,
            source: Source::Extrapolated,
            ..self
        }
    }
}

/// Why a result tells no capacity, if it does not.
fn points(result: &RunResult) -> Result<Vec<Point<'_>>, &'static str> {
    let (shards, busy) = (result.setup.shards.unwrap_or(0), result.busiest_shard());
    let points = match (&result.sweep, &result.capacity, result.rates.accepted_per_s) {
        _ if result.simulated => return Err("it is simulated"),
        _ if result.cluster.is_some() && result.timing.interrupted => return Err("it is partial"),
        _ if result.cluster.as_ref().is_some_and(|cluster| !cluster.has_equal_engines()) => {
            return Err("its engine hosts differ in processor or cores");
        }
        (Some(sweep), ..) if sweep.key == "shards" => sweep
            .values
            .iter()
            .filter_map(|each| {
                Some(Point::of_capacity(each.value.parse().ok()?, &each.capacity, None, result))
            })
            .collect(),
        (_, Some(capacity), _) => vec![Point::of_capacity(shards, capacity, busy, result)],
        (_, _, Some(accepted))
            if result.setup.rate_per_s.is_none()
                && result.setup.trace.as_ref().is_none_or(|trace| trace.speed.is_none()) =>
        {
            // Where the work is not counted, what was accepted and left to wait has had only a part of it.
            let carried = result.rates.delivered_per_s.filter(|_| shards == 0).unwrap_or(accepted);
            vec![
                Point::new(shards, carried, "its rate at saturation".into(), result)
                    .filled(busy.unwrap_or(1.0)),
            ]
        }
        _ => return Err("it is of a set rate, and not of `capacity` or `--rate max`"),
    };
    Some(points.into_iter().map(Point::of_one_centre).collect())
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
        let had_cores = |point: &Point<'_>| match &point.of.cluster {
            Some(cluster) => cluster.hosts.iter().all(|host| !host.shares_cores),
            None => {
                point.shards + point.of.setup.generators.unwrap_or(1)
                    <= point.of.setup.machine.allowed_cores.len()
            }
        };
        let any_had = all.iter().any(|point| point.shards > 0 && had_cores(point));
        all.retain(|point| !is_ours || point.shards > 0 && (had_cores(point) || !any_had));
        let any_full = all.iter().any(|point| !point.is_floor);
        all.retain(|point| !(point.is_floor && any_full));
        let weight = all.first()?.of.weight_of_a_message();
        let mut notes = Vec::from_iter((all.len() < given).then(|| {
            format!(
                "{} left out, of another centre, with fewer cores than threads, or with shards that were not full",
                counted(given - all.len(), "measurement")
            )
        }));
        all.iter()
            .flat_map(|point| &point.of.notes)
            .filter(|note| !note.contains("times as fast"))
            .for_each(|note| add_note(&mut notes, format!("in the measurements: {note}")));

        let mut by_shards = BTreeMap::<_, Vec<_>>::new();
        for mut point in all {
            if let Some(factor) = point
                .of
                .weight_of_a_message()
                .zip(weight)
                .map(|(own, first)| own / first)
                .filter(|factor| (factor - 1.0).abs() > 0.02)
            {
                point = point.times(factor, &format!(", × {} for its mix", rate(factor)));
            }
            if is_ours && point.of.setup.durability.as_deref() != Some("journal") {
                point = point.times(
                    WITH_JOURNAL,
                    &format!(", × {WITH_JOURNAL} for the journal, which it lacked"),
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
            notes.push(format!(
                "a core is one of {}, under {}",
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
                point.source,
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
