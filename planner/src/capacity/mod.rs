//! The search for the highest rate at which an SLO holds.

mod diagnosis;
mod judge;
mod search;
mod trials;

use std::time::Duration;

use smscbench_loadgen::{Rate, Shape, Workload};

pub use self::judge::Ran;
use self::search::{Found, Search};
use crate::{
    Measure, Slo,
    disturbance::add_warnings,
    figures::round,
    result::{Capacity, Gsm0347, Point, Purpose, RunResult},
};

/// The references of a link.
pub(crate) const LINK_WINDOW: f64 = smscbench_wire::smrse::REFERENCES as f64;

/// What runs the trials of a search.
pub trait Bench {
    type Error;

    /// At a rate, or with `None` at the maximum.
    fn trial(
        &mut self,
        rate: Option<f64>,
        duration: Duration,
        warms_up: bool,
    ) -> Result<Ran, Self::Error>;

    /// Whether a trial may find what an earlier one has left. The search then waits for that to go.
    fn keeps_backlog(&self) -> bool;

    /// Told of each trial as it has been judged.
    fn judged(&mut self, _point: &Point) {}

    /// Told for how long the centre has had a backlog, while it has.
    fn waiting(&mut self, _time: Duration) {}
}

/// What a flood is given to use up any burst, whatever the profile's warm-up.
const FLOOD_WARMUP: Duration = Duration::from_millis(500);

/// Makes `workload` steady, as a capacity is a rate that can be kept up, and says whether it was not.
pub fn steady(workload: &mut Workload, slo: &Slo) -> bool {
    let shapes = workload.flows.iter_mut().map(|flow| std::mem::take(&mut flow.arrivals.shape));
    let mut changed = shapes.filter(|shape| *shape != Shape::Constant).count() > 0;
    if let Some(network) = &mut workload.network {
        changed |= !std::mem::take(&mut network.outages).is_empty();
        // Nothing is learnt by waiting for absent subscribers for longer than an objective does.
        let objectives = slo
            .latency
            .iter()
            .filter(|objective| objective.measure == Measure::Delivery)
            .map(|objective| objective.at_most);
        workload.drain = workload
            .drain
            .min(objectives.fold(Duration::from_secs(1) + 3 * network.slowest(), Duration::max));
    }
    workload.watches_trend = true;
    changed
}

/// `workload` as one trial of it.
pub fn at(workload: &Workload, rate: Option<f64>, duration: Duration, warms_up: bool) -> Workload {
    let mut trial = workload.clone();
    (trial.rate, trial.duration) = (rate.map_or(Rate::Max, Rate::PerSecond), duration);
    let least = if rate.is_none() { FLOOD_WARMUP } else { Duration::ZERO };
    trial.warmup = if warms_up { trial.warmup.min(duration).max(least) } else { Duration::ZERO };
    trial
}

/// Narrows a bracket with `short` trials and confirms it with a `long` one, whose result it gives.
pub fn search<B: Bench>(
    bench: &mut B,
    short: Duration,
    long: Duration,
) -> Result<RunResult, B::Error> {
    let found = Search::run(bench, short, long)?;
    let (limited_by, because) = found.limit();
    let mut result = found.decisive.result.clone();
    if found.low == 0.0 {
        (result.verdict.pass, result.verdict.reasons) = (false, vec![because.clone()]);
    }
    if !found.settled {
        result.verdict.pass = false;
        result.verdict.reasons.push("the target's backlog outlasted five minutes and met later trials, so the figures can't be trusted".into());
    }
    add_warnings(&mut result.notes, found.beyond.as_ref().map(|ran| &ran.result));
    result.notes.extend(found.disagreement());
    result.capacity = Some(Capacity {
        per_s: found.low,
        low: found.low,
        high: rounded_down(found.high),
        limited_by,
        because,
        past_the_knee: found.past_the_knee(),
        gsm_03_47: gsm_03_47(&found),
        trials: found.points,
    });
    Ok(result)
}

fn gsm_03_47(found: &Found) -> Gsm0347 {
    let (ran, held) = (&found.decisive, |figure: Option<f64>| figure.filter(|_| found.low > 0.0));
    let answered = found
        .points
        .iter()
        .filter(|point| point.purpose == Purpose::Overload && point.unsent_share == 0.0);
    let rejected = answered
        .filter_map(|point| Some(point.rejected_share * point.rates.offered_per_s?))
        .fold(0.0, f64::max);
    let has_handsets = ran.result.flows.iter().any(|flow| flow.flow != "a2p");
    let links =
        ran.result.network.as_ref().filter(|_| has_handsets).map_or(0, |network| network.links);
    let associations =
        (ran.observed.workload.windows().1 * ran.result.centres() as u64 + u64::from(links)).max(1);
    Gsm0347 {
        r_ok_load_per_min: round(60.0 * found.low, 0),
        r_error_load_per_min: round(60.0 * rejected, 0),
        r_mo_ok_outstanding: held(Some(round(ran.outstanding(|_| true) / associations as f64, 2))),
        r_mt_ok_outstanding: held(
            ran.attempts_outstanding().map(|outstanding| round(outstanding, 2)),
        ),
        r_mo_1_typical_delay_us: found.idle.result.latency_us.service.p50,
        r_mo_n_typical_delay_us: held(ran.result.latency_us.service.p50),
        r_mt_typical_delay_us: ran
            .result
            .network
            .as_ref()
            .and_then(|network| network.mean_answer_us),
    }
}

/// To four significant digits.
fn rounded_down(rate: f64) -> f64 {
    let digits = 3 - rate.max(1e-3).log10().floor() as i32;
    let scale = 10_f64.powi(digits.abs());
    if digits > 0 { (rate * scale).floor() / scale } else { (rate / scale).floor() * scale }
}
