//! Whether a trial held its rate: its verdict is a pass, and its backlog did not grow.

use std::time::Duration;

use hdrhistogram::Histogram;
use smscbench_loadgen::Rate;

use crate::{
    Observed,
    figures::round,
    result::{Point, Purpose, RunResult},
    words::{latency, percent},
};

/// A backlog grows if waits get longer by more than this share of the time that passes. That is by
/// how much the rate is above what is served.
pub(super) const GROWTH: f64 = 0.005;

/// A trial that has run to its end.
#[derive(Clone, Debug)]
pub struct Ran {
    pub observed: Observed,
    pub result: RunResult,
}

impl Ran {
    /// What was accepted, without replies, as `load.rate` counts.
    pub(super) fn accepted_per_s(&self) -> f64 {
        let flows = self.observed.workload.flows.iter().zip(&self.result.flows);
        flows
            .filter(|(flow, _)| flow.share > 0.0)
            .filter_map(|(_, figures)| figures.rates.accepted_per_s)
            .sum()
    }

    /// The same, unless the centre passed on far less of it than it does when `idle`.
    pub(super) fn served_per_s(&self, idle: &Self) -> f64 {
        let passed_on = |ran: &Self| {
            let (rates, asked) = (&ran.result.rates, ran.result.receipts.requested > 0);
            rates
                .delivered_per_s
                .zip(rates.accepted_per_s)
                .map(|(delivered, accepted)| delivered / accepted)
                .filter(|&share| share > 0.0 && (asked || ran.result.counts.lost.is_some()))
        };
        let share = passed_on(self)
            .zip(passed_on(idle).filter(|&share| share >= 0.8))
            .map(|(share, _)| share);
        self.accepted_per_s() * share.filter(|&share| share < 0.5).unwrap_or(1.0)
    }

    /// Of a trial that held: its rate, less any part that was not answered within it. Stalls can hide a
    /// backlog that grows slowly, but they can't make a centre answer faster than it is able to.
    pub(super) fn held_per_s(&self) -> f64 {
        let RunResult { setup, rates, counts, .. } = &self.result;
        let accepted = rates
            .accepted_per_s
            .zip(rates.offered_per_s)
            .map_or(1.0, |(accepted, offered)| accepted / offered);
        let rejected = counts.rejected as f64 / counts.offered.max(1) as f64;
        setup.rate_per_s.unwrap_or(0.0) * (accepted + rejected).min(1.0)
    }

    /// Of a flood: what the centre accepted beyond its steady rate, in seconds of that rate.
    pub(super) fn burst_s(&self) -> f64 {
        let (result, timing) = (&self.result, &self.result.timing);
        (result.counts.accepted as f64 / result.rates.accepted_per_s.unwrap_or(0.0).max(1e-3)
            - timing.warmup_s
            - timing.measured_s)
            .max(0.0)
    }

    /// Where no arrival is seen, a backlog may show only as receipts that do not come.
    fn silence(&self, idle: &Self) -> Option<String> {
        let share = |ran: &Self| {
            ran.result.receipts.received as f64 / ran.result.receipts.requested.max(1) as f64
        };
        let (receipts, thirds) = (&self.result.receipts, &self.observed.outcome.thirds);
        let [first, last] = [0, 1]
            .map(|third| thirds.iter().map(|flow| flow[third].receipt.len() as f64).sum::<f64>());
        let dries_up = last < 0.9 * first - 4.0 * first.sqrt()
            && idle.result.receipts.received == idle.result.receipts.requested;
        let lacks = receipts.requested >= 20 && share(self) < 0.5 * share(idle);
        (self.result.counts.lost.is_none() && (dries_up || lacks))
            .then(|| format!("the backlog grows: {} of the receipts came", percent(share(self))))
    }

    pub(super) fn point(&self, purpose: Purpose, idle: &Self) -> Point {
        let (result, paced) = (&self.result, self.observed.workload.rate != Rate::Max);
        let reasons: Vec<_> = result
            .verdict
            .reasons
            .iter()
            .cloned()
            .chain(self.growth().or(self.silence(idle)).filter(|_| paced))
            .collect();
        let share = |count: u64| round(count as f64 / result.counts.offered.max(1) as f64, 4);
        Point {
            purpose,
            rate_per_s: result.setup.rate_per_s,
            measured_s: result.timing.measured_s,
            pass: reasons.is_empty(),
            reasons,
            rates: result.rates.clone(),
            rejected_share: share(result.counts.rejected),
            unsent_share: share(result.counts.unsent),
            latency_us: result.latency_us.clone(),
        }
    }

    /// A backlog shows as waits that grow. Its size would not do, as messages for absent subscribers
    /// pile up at any rate; and a median is not moved by them, nor by one stall.
    fn growth(&self) -> Option<String> {
        let apart =
            Duration::from_secs_f64(self.result.timing.measured_s * 2.0 / 3.0).as_nanos() as f64;
        // With several centres, each has its own for every flow.
        self.observed.workload.flows.iter().cycle().zip(&self.observed.outcome.thirds).find_map(
            |(flow, [first, last])| {
                let pairs = [
                    ("accept", &first.accept, &last.accept),
                    ("delivery", &first.delivery, &last.delivery),
                    ("receipt", &first.receipt, &last.receipt),
                ];
                pairs.into_iter().find_map(|(name, first, last)| {
                    let ((before, doubt), (after, further_doubt)) = (median(first)?, median(last)?);
                    let grew = after - before > GROWTH * apart + 3.0 * doubt.hypot(further_doubt);
                    grew.then(|| {
                        format!(
                            "the backlog grows: the median {name} latency of {} went from {} to {}",
                            flow.name,
                            latency(before / 1e3),
                            latency(after / 1e3)
                        )
                    })
                })
            },
        )
    }
}

/// With its standard error, which is by how much the values one such error of rank around it differ.
fn median(histogram: &Histogram<u64>) -> Option<(f64, f64)> {
    let (at, rank) = (
        |quantile| histogram.value_at_quantile(quantile) as f64,
        0.5 / (histogram.len() as f64).sqrt(),
    );
    (histogram.len() >= 4).then(|| (at(0.5), (at(0.5 + rank) - at(0.5 - rank)) / 2.0))
}

impl Point {
    /// Whether messages fared about as well as in `idle`.
    pub(super) fn is_as_quiet_as(&self, idle: &Self) -> bool {
        let kinds = |point: &Self| {
            [&point.latency_us.accept, &point.latency_us.delivery, &point.latency_us.receipt]
                .map(|kind| (kind.p50, kind.count))
        };
        let is_quick =
            |((now, _), (then, count)): ((Option<f64>, u64), (Option<f64>, u64))| match (now, then)
            {
                (Some(now), Some(then)) => now <= 3.0 * then + 5000.0,
                // A few messages may all be of a flow that has no such latency.
                (None, Some(_)) => count < idle.latency_us.accept.count,
                (_, None) => true,
            };
        self.rejected_share <= 3.0 * idle.rejected_share
            && self.unsent_share <= idle.unsent_share
            && kinds(self).into_iter().zip(kinds(idle)).all(is_quick)
    }
}
