//! A trace as a workload's traffic.

mod player;
mod routes;

use std::{sync::Arc, time::Duration};

pub(crate) use self::player::Player;
use self::routes::Routes;
use super::{Kind, Trace};
use crate::{Direction, Flow, Rate, Workload, spread::seconds};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Playback {
    /// So many times the recorded pace. Without it, the messages come at the workload's rate.
    pub speed: Option<f64>,
    pub looped: bool,
}

/// What came of fitting a trace to a workload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replayed {
    /// The parts of one round that are offered.
    pub played: u64,
    /// Those for which the workload has no account, or plays no side that they need.
    pub left_out: u64,
    /// How long one round takes. At the maximum rate that is not known beforehand.
    pub round: Option<Duration>,
}

#[derive(Clone, Debug)]
pub(crate) struct Replay {
    trace: Trace,
    playback: Playback,
    routes: Arc<Routes>,
    /// By [`slot`].
    flows: Arc<[Option<u32>]>,
    /// By flow: the messages in its busiest second.
    busiest: Arc<[u64]>,
}

/// A direction's place in a table of them all.
#[inline]
fn slot(direction: Direction) -> usize {
    direction
        .account()
        .map_or(0, |account| 1 + 2 * account + usize::from(direction.is_mobile_originated()))
}

impl Replay {
    pub(crate) fn trace(&self) -> &Trace {
        &self.trace
    }

    pub(crate) fn is_looped(&self) -> bool {
        self.playback.looped
    }

    /// `None` unless the trace sets the pace.
    pub(crate) fn peak_rate(&self) -> Option<f64> {
        let summary = self.trace.summary();
        Some(self.playback.speed? * summary.mean_rate().max(summary.busiest_second as f64))
    }

    /// By flow, and none unless the trace sets the pace.
    pub(crate) fn peak_rates(&self) -> impl Iterator<Item = f64> {
        self.busiest.iter().filter_map(|&count| Some(self.playback.speed? * count as f64))
    }
}

impl Workload {
    /// Replaces the flows by those of `trace`: one for each direction and account. Each takes its
    /// protocol from the first flow that it replaces, and its receipts and validity too where the trace
    /// does not tell them. With a speed, the rate becomes the trace's mean.
    pub fn replay(&mut self, trace: Trace, playback: Playback) -> Replayed {
        let routes = Routes::new(self, trace.summary().keeps_numbers);
        let (mut counts, mut cursor) = (vec![None; 1 + 2 * self.accounts.len()], trace.cursor());
        let mut seconds_seen = vec![(0, 0, 0); counts.len()];
        while let Some((record, _)) = cursor.next(trace.bytes()) {
            if let Some(placed) = routes.place(&record) {
                counts[slot(placed.direction)].get_or_insert((placed.direction, 0_u64)).1 += 1;
                let ((second, count, most), now) =
                    (&mut seconds_seen[slot(placed.direction)], record.at / 1_000_000_000);
                *count = if std::mem::replace(second, now) == now { *count + 1 } else { 1 };
                *most = (*most).max(*count);
            }
        }
        cursor.rewind(trace.bytes());
        counts
            .iter_mut()
            .for_each(|found| *found = found.filter(|&(direction, _)| self.plays(direction)));
        self.flows = counts
            .iter()
            .flatten()
            .map(|&(direction, count)| self.flow_for(direction, count))
            .collect();
        let (played, mut numbers) = (counts.iter().flatten().map(|found| found.1).sum(), 0..);
        let flows = counts.iter().map(|found| found.and_then(|_| numbers.next())).collect();
        let summary = trace.summary();
        let recorded = playback.speed.map(|speed| summary.period().as_secs_f64() / speed);
        if let Some(round) = recorded {
            self.rate = Rate::PerSecond(played as f64 / round);
        }
        let round = if let Rate::PerSecond(rate) = self.rate {
            Some(seconds(recorded.unwrap_or(played as f64 / rate)))
        } else {
            None
        };
        let replayed = Replayed { played, left_out: summary.parts - played, round };
        let busiest = counts
            .iter()
            .zip(seconds_seen)
            .filter_map(|(found, seen)| found.map(|_| seen.2))
            .collect();
        self.replay = Some(Replay { trace, playback, routes: routes.into(), flows, busiest });
        replayed
    }

    fn flow_for(&self, direction: Direction, count: u64) -> Flow {
        let mut flow = Flow::new(direction);
        let same_kind =
            || self.flows.iter().filter(|flow| Kind::of(flow.direction) == Kind::of(direction));
        let same_account = |flow: &&Flow| flow.direction.account() == direction.account();
        if let Some(model) = same_kind().find(same_account).or(same_kind().next()) {
            (flow.receipts, flow.validity) = (model.receipts, model.validity);
        }
        // An account's flows all take one protocol, as it may have only one session.
        if let Some(model) = self.flows.iter().find(same_account).or(self.flows.first()) {
            flow.protocol = model.protocol;
        }
        if let Some(account) = direction.account() {
            flow.name = format!("{}-{}", flow.name, self.accounts[account].short_number);
        }
        Flow { share: count as f64, ..flow }
    }
}
