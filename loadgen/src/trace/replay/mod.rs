//! A trace as a workload's traffic.

mod assignment;
mod player;

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use smscbench_wire::Msisdn;

use self::assignment::{Assignment, Placed};
pub(crate) use self::player::Player;
use super::{Kind, Trace, format::SECOND};
use crate::{Account, Direction, Flow, Rate, Workload, spread::seconds};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Playback {
    /// So many times the recorded pace. Without it, the messages come at the workload's rate.
    pub speed: Option<f64>,
    pub looped: bool,
}

/// What came of fitting a trace to a workload.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replayed {
    /// The parts of one round that are offered.
    pub played: u64,
    /// Those for which the workload has no account, or plays no side that they need.
    pub left_out: u64,
    /// How long one round takes. At the maximum rate that is not known beforehand.
    pub round: Option<Duration>,
    /// The short number of each application that is played by an account with another, and that other.
    pub stand_ins: BTreeSet<(Msisdn, Msisdn)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Replay {
    trace: Trace,
    playback: Playback,
    assignment: Arc<Assignment>,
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

/// What a trace holds in one direction.
#[derive(Clone, Debug)]
struct Volume {
    direction: Direction,
    parts: u64,
    /// The most parts in one second.
    busiest_second: u64,
    stand_ins: BTreeSet<(Msisdn, Msisdn)>,
}

impl Volume {
    /// By [`slot`], for a workload with these `accounts`.
    fn by_slot(trace: &Trace, assignment: &Assignment, accounts: &[Account]) -> Vec<Option<Self>> {
        let (mut volumes, mut cursor) = (vec![None; 1 + 2 * accounts.len()], trace.cursor());
        // The last second that had a part, and how many it had.
        let mut latest = vec![(0, 0); volumes.len()];
        while let Some((record, _)) = cursor.next(trace.bytes()) {
            let Some(Placed { direction, .. }) = assignment.place(&record) else {
                continue;
            };
            let ((second, count), now) = (&mut latest[slot(direction)], record.at / SECOND);
            *count = if std::mem::replace(second, now) == now { *count + 1 } else { 1 };
            let empty = Self { direction, parts: 0, busiest_second: 0, stand_ins: BTreeSet::new() };
            let volume = volumes[slot(direction)].get_or_insert(empty);
            volume.parts += 1;
            volume.busiest_second = volume.busiest_second.max(*count);
            let account = direction.account().map(|account| accounts[account].short_number);
            let numbers = Msisdn::from_bits(record.application).zip(account);
            volume.stand_ins.extend(numbers.filter(|(recorded, played)| recorded != played));
        }
        cursor.rewind(trace.bytes());
        volumes
    }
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
        let assignment = Assignment::new(self, trace.summary().keeps_numbers);
        let mut volumes = Volume::by_slot(&trace, &assignment, &self.accounts);
        for volume in &mut volumes {
            volume.take_if(|volume| !self.plays(volume.direction));
        }
        let offered = || volumes.iter().flatten();
        self.flows =
            offered().map(|volume| self.flow_for(volume.direction, volume.parts)).collect();
        let (played, mut numbers) = (offered().map(|volume| volume.parts).sum(), 0..);
        let flows =
            volumes.iter().map(|volume| volume.as_ref().and_then(|_| numbers.next())).collect();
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
        let stand_ins = offered().flat_map(|volume| &volume.stand_ins).copied().collect();
        let replayed = Replayed { played, left_out: summary.parts - played, round, stand_ins };
        let busiest = offered().map(|volume| volume.busiest_second).collect();
        self.replay =
            Some(Replay { trace, playback, assignment: assignment.into(), flows, busiest });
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
