//! The messages of a model or of a trace, in the order in which they are due.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use smscbench_runtime::Time;

use super::{Draft, Model};
use crate::{ledger::Ledger, trace::Player};

/// So many unsent messages of a model are written off one by one, and the rest by their expected number.
const EXACT_UNSENT: u64 = 200_000;
/// The rest is timed in this many groups, however many they are.
const UNSENT_GROUPS: u64 = 5_000;

#[derive(Debug)]
pub(super) enum Source {
    Model(Box<Model>),
    Trace(Box<Player>),
}

#[derive(Debug)]
pub(super) struct Stream {
    pub(super) source: Source,
    /// The flow of the last message that it gave.
    pub(super) flow: usize,
}

impl Stream {
    /// In nanoseconds since the load began.
    #[inline]
    pub(super) fn due(&self) -> u64 {
        match &self.source {
            Source::Model(model) => model.due(),
            Source::Trace(player) => player.due(),
        }
    }

    #[inline]
    pub(super) fn take(&mut self) -> Option<Draft> {
        let draft = match &mut self.source {
            Source::Model(model) => model.take(),
            Source::Trace(player) => player.take(),
        }?;
        self.flow = draft.flow as usize;
        Some(draft)
    }

    /// For each of its flows, about how many messages are still to come before `end`.
    pub(super) fn backlog(&self, end: u64) -> Vec<(u32, u64)> {
        match &self.source {
            Source::Model(model) => vec![model.backlog(end)],
            Source::Trace(player) => player.backlog(end),
        }
    }

    /// Gives up on the messages that were due in `load`.
    pub(super) fn write_off(mut self, ledger: &mut Ledger, load: &Range<Time>, now: Time) {
        let (at, end) =
            (|due| load.start + Duration::from_nanos(due), load.end.nanos_since(load.start));
        let exact = if let Source::Trace(player) = &self.source {
            player.round_size().max(EXACT_UNSENT)
        } else {
            EXACT_UNSENT
        };
        for _ in 0..exact {
            let due = self.due();
            if due >= end {
                return;
            }
            self.take().into_iter().for_each(|draft| ledger.unsent(draft.flow, 1, at(due), now));
        }
        let (mut from, mut counted) = (self.due(), BTreeMap::new());
        // No group may straddle the start of the measured time.
        for until in [ledger.measured().start.nanos_since(load.start).min(end), end] {
            let size = until.saturating_sub(from).div_ceil(UNSENT_GROUPS);
            while from < until {
                let to = (from + size).min(until);
                for (flow, total) in self.backlog(to) {
                    let counted = counted.entry(flow).or_insert(0);
                    ledger.unsent(flow, total.saturating_sub(*counted), at(from), now);
                    *counted = total.max(*counted);
                }
                from = to;
            }
        }
    }
}
