//! The rates that a result tells for counts of shards.

use super::Source;
use crate::{
    result::{Capacity, Limit, RunResult, Transport},
    words::{percent, rate},
};

/// A shard that is busier than this is full.
const FULL: f64 = 0.9;

/// One count of shards, and what it carries.
pub(super) struct Measurement<'a> {
    /// Zero for a centre that is not ours.
    pub(super) shards: usize,
    pub(super) rate: f64,
    pub(super) formula: String,
    pub(super) source: Source,
    /// The shards could carry more.
    pub(super) is_floor: bool,
    pub(super) of: &'a RunResult,
}

impl<'a> Measurement<'a> {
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
        let measured = Self::new(shards, found.per_s * with_replies.unwrap_or(1.0), formula, of);
        match (found.limited_by, busy) {
            (Limit::EngineCpu | Limit::HotShard | Limit::Slo | Limit::Target, _) => measured,
            (_, Some(busy)) => measured.filled(busy),
            (_, None) => Self {
                formula: format!("at least {}", measured.formula),
                is_floor: true,
                ..measured
            },
        }
    }

    pub(super) fn is_ours(&self) -> bool {
        self.shards > 0
    }

    /// Shards that shared cores show the machine's limit, and not the engine's.
    pub(super) fn had_cores(&self) -> bool {
        let setup = &self.of.setup;
        match &self.of.cluster {
            Some(cluster) => cluster.hosts.iter().all(|host| !host.shares_cores),
            None => {
                self.shards + setup.generators.unwrap_or(1) <= setup.machine.allowed_cores.len()
            }
        }
    }

    /// Centres of a run on several hosts share nothing, so each stands for a node.
    fn of_one_centre(mut self) -> Self {
        let centres = self.of.centres();
        if centres > 1 && self.is_ours() {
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

    pub(super) fn times(self, factor: f64, words: &str) -> Self {
        Self {
            rate: self.rate * factor,
            formula: self.formula + words,
            source: Source::Extrapolated,
            ..self
        }
    }
}

/// Or why it tells no capacity.
pub(super) fn measurements(result: &RunResult) -> Result<Vec<Measurement<'_>>, &'static str> {
    let (shards, busy) = (result.setup.shards.unwrap_or(0), result.busiest_shard());
    let is_at_max = result.setup.rate_per_s.is_none()
        && result.setup.trace.as_ref().is_none_or(|trace| trace.speed.is_none());
    let all = match (&result.sweep, &result.capacity, result.rates.accepted_per_s) {
        _ if result.simulated => return Err("it is simulated"),
        _ if result.setup.transport == Transport::Memory => {
            return Err("it ran in memory, without sockets");
        }
        _ if result.cluster.is_some() && result.timing.interrupted => return Err("it is partial"),
        _ if result.cluster.as_ref().is_some_and(|cluster| !cluster.has_equal_engines()) => {
            return Err("its engine hosts differ in processor or cores");
        }
        (Some(sweep), ..) if sweep.key == "shards" => sweep
            .values
            .iter()
            .filter_map(|each| {
                Some(Measurement::of_capacity(
                    each.value.parse().ok()?,
                    &each.capacity,
                    None,
                    result,
                ))
            })
            .collect(),
        (_, Some(capacity), _) => vec![Measurement::of_capacity(shards, capacity, busy, result)],
        (_, _, Some(accepted)) if is_at_max => {
            // Where the work is not counted, what was accepted and left to wait has had only a part of it.
            let carried = result.rates.delivered_per_s.filter(|_| shards == 0).unwrap_or(accepted);
            let measured =
                Measurement::new(shards, carried, "its rate at saturation".into(), result);
            vec![measured.filled(busy.unwrap_or(1.0))]
        }
        _ => return Err("it is of a set rate, and not of `capacity` or `--rate max`"),
    };
    let has_carried = !all.is_empty() && all.iter().all(|measured| measured.rate > 0.0);
    if !has_carried {
        return Err("nothing was carried in it");
    }
    Ok(all.into_iter().map(Measurement::of_one_centre).collect())
}
