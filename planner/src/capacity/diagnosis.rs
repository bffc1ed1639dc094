//! What limited a capacity, from the trials that went beyond it.

use super::{LINK_WINDOW, Ran, search::Found};
use crate::{
    result::{Limit, Purpose},
    words::{latency, percent, rate},
};

/// Of its time or its room, from which on a thing counts as full.
const FULL: f64 = 0.8;

impl Ran {
    /// The mean of the submissions that await their answers, by Little's law.
    pub(super) fn outstanding(&self, of: impl Fn(&str) -> bool) -> f64 {
        let flows = self.result.flows.iter().filter(|flow| of(&flow.flow));
        flows
            .filter_map(|flow| {
                Some(flow.latency_us.service.count as f64 * flow.latency_us.service.mean?)
            })
            .sum::<f64>()
            / 1e6
            / self.result.timing.measured_s.max(1e-3)
    }

    /// The mean of the attempts that await their answers on one link, while the load lasts.
    pub(super) fn attempts_outstanding(&self) -> Option<f64> {
        let network = self.result.network.as_ref()?;
        let to_handsets = self.result.flows.iter().filter(|flow| flow.flow != "p2a");
        let attempts: f64 = to_handsets
            .filter_map(|flow| {
                Some(
                    flow.rates.delivered_per_s? * flow.counts.attempts? as f64
                        / flow.counts.delivered?.max(1) as f64,
                )
            })
            .sum();
        Some(attempts * network.mean_answer_us? / 1e6 / f64::from(network.links))
    }

    /// The busiest first.
    fn shards(&self) -> Vec<f64> {
        let mut busy: Vec<_> = self
            .result
            .engine
            .iter()
            .flat_map(|engine| &engine.shards)
            .filter_map(|shard| shard.busy)
            .collect();
        busy.sort_by(|one, other| other.total_cmp(one));
        busy
    }

    fn throttled(&self) -> u64 {
        let slowed =
            self.result.refusals.iter().filter(|(refusal, _)| {
                self.result.engine.is_none() || !refusal.contains("MSGQFUL")
            });
        self.result.counter("held")
            + slowed.map(|(_, count)| count).sum::<u64>().min(self.result.sessions.throttled)
    }
}

impl Found {
    pub(super) fn limit(&self) -> (Limit, String) {
        let saturation = &self.saturation;
        let failure = self
            .beyond
            .as_ref()
            .and_then(|ran| ran.point(Purpose::Search, &self.idle).reasons.into_iter().next())
            .unwrap_or_default();
        let reached = saturation.accepted_per_s();
        if self.low == 0.0 {
            return (
                Limit::Slo,
                format!(
                    "no rate held: {}",
                    if failure.is_empty() {
                        saturation.result.verdict.reasons.join("; ")
                    } else {
                        failure
                    }
                ),
            );
        }
        if let Some(limit) = self.limit_by_rule() {
            return limit;
        }
        let to_recipients = ["delivery latency", "undelivered", "receipt"]
            .iter()
            .any(|words| failure.contains(words));
        let is_backlog = failure.contains("accept latency") || failure.contains("never sent");
        let served = saturation.served_per_s(&self.idle);
        if self.high >= if is_backlog { 0.5 } else { 0.85 } * reached {
            return self.limit_at_saturation();
        }
        if served < reached {
            return (
                Limit::Recipients,
                format!(
                    "at saturation the centre accepts {} a second, and passes on {}",
                    rate(reached),
                    rate(served)
                ),
            );
        }
        (
            if to_recipients { Limit::Recipients } else { Limit::Slo },
            format!(
                "the centre can accept {} a second, but past the capacity {failure}",
                rate(reached)
            ),
        )
    }

    /// A quota or the links' references, which bind however idle the centre is.
    fn limit_by_rule(&self) -> Option<(Limit, String)> {
        let (ran, when) = self
            .beyond
            .as_ref()
            .map_or((&self.saturation, "at saturation"), |ran| (ran, "just past it"));
        if let throttled @ 1.. = ran.throttled() {
            let count = rate(throttled as f64);
            return Some((
                Limit::Throttle,
                format!("the centre throttled or held back {count} submissions {when}"),
            ));
        }
        let used = (ran.attempts_outstanding()? / LINK_WINDOW).min(1.0);
        (used >= FULL).then(|| {
            (
                Limit::NetworkLinks,
                format!("{} of the links' references were in use {when}", percent(used)),
            )
        })
    }

    fn limit_at_saturation(&self) -> (Limit, String) {
        let ran = &self.saturation;
        let (shards, generator) = (ran.shards(), ran.result.generator.busy.unwrap_or(0.0));
        let room = ran.observed.workload.windows().0 * ran.result.centres() as u64;
        let [alone, flooded] =
            [&self.idle, ran].map(|ran| ran.result.latency_us.service.mean.unwrap_or(0.0));
        let windows_full = room > 0 && ran.outstanding(|flow| flow == "a2p") >= 0.5 * room as f64;
        let in_windows = format!(
            "the windows hold {room} submissions, and an answer takes {}",
            latency(flooded)
        );
        let sync_us =
            ran.result.mean_sync_us().filter(|&sync| 4.0 * sync >= flooded || !windows_full);
        match shards[..] {
            _ if ran.result.generator.bound && generator >= FULL => (
                Limit::Generator,
                format!(
                    "the generator was {} busy at saturation, so the centre can do at least this much",
                    percent(generator)
                ),
            ),
            [first, ..] if first < FULL && sync_us.is_some() => (
                Limit::Disk,
                format!(
                    "each answer waits for a sync of {}, the windows hold {room} submissions, and no shard was more than {} busy",
                    latency(sync_us.unwrap_or(0.0)),
                    percent(first)
                ),
            ),
            // With a window of one or two, each side is busy for its part of the round trip and no more.
            _ if windows_full && flooded < 1.5 * alone => (Limit::Window, in_windows),
            [first, ref rest @ ..]
                if first >= FULL
                    && !rest.is_empty()
                    && rest.iter().sum::<f64>() < 0.6 * first * rest.len() as f64 =>
            {
                let others = percent(rest.iter().sum::<f64>() / rest.len() as f64);
                (
                    Limit::HotShard,
                    format!(
                        "one shard was {} busy at saturation, and the others {others}",
                        percent(first)
                    ),
                )
            }
            [first, ..] if first >= FULL => (
                Limit::EngineCpu,
                format!("the busiest shard was {} busy at saturation", percent(first)),
            ),
            [first, ..] if !windows_full => (
                Limit::NetworkLinks,
                format!(
                    "neither the windows nor any shard was full, with the busiest at {}",
                    percent(first)
                ),
            ),
            [first, ..] => (
                Limit::Window,
                format!("{in_windows}, while no shard was more than {} busy", percent(first)),
            ),
            [] => (
                Limit::Target,
                format!(
                    "at saturation its answers take {}, against {} when it is idle",
                    latency(flooded),
                    latency(alone)
                ),
            ),
        }
    }

    /// A note, if a rate below the capacity has failed since that was confirmed.
    pub(super) fn disagreement(&self) -> Option<String> {
        let point =
            self.points.iter().find(|point| point.purpose == Purpose::Curve && !point.pass)?;
        Some(format!(
            "the trials disagree: a short one at {} a second failed, as {}",
            rate(point.rate_per_s?),
            point.outcome()
        ))
    }

    pub(super) fn past_the_knee(&self) -> Option<String> {
        let point = self.points.iter().rfind(|point| point.purpose == Purpose::Overload)?;
        let (offered, carried) = (point.rates.offered_per_s?, point.rates.carried_per_s()?);
        let at_capacity = self.decisive.result.rates.carried_per_s()?;
        let manner = if carried < 0.8 * at_capacity { "throughput falls to" } else { "it carries" };
        let mut sentence =
            format!("offered {} a second, {manner} {}", rate(offered), rate(carried));
        for (share, what) in
            [(point.rejected_share, "rejected"), (point.unsent_share, "never sent")]
                .into_iter()
                .filter(|&(share, _)| share >= 0.005)
        {
            sentence += &format!(", {} are {what}", percent(share));
        }
        let waits =
            [("accept", &point.latency_us.accept), ("delivery", &point.latency_us.delivery)];
        let worst = waits
            .into_iter()
            .filter_map(|(name, latencies)| Some((name, latencies.p99?)))
            .reduce(|one, other| if other.1 > 2.0 * one.1 { other } else { one })?;
        Some(format!("{sentence}, and p99 {} latency is {}", worst.0, latency(worst.1)))
    }
}
