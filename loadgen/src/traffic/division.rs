//! Which generator sends a message.
//!
//! An arrival is told to the generator that sent it. A serial names that one. For a message
//! without a serial, its two addresses must, and so they decide who sends it.

use super::Draft;
use crate::{Direction, Flow, Workload, text::Pair};

#[derive(Clone, Debug)]
pub(crate) struct Division {
    /// For each flow: how many generators, from the first, can send it, and whether it is anonymous.
    flows: Vec<(usize, bool)>,
    /// How many can send every flow whose messages are divided by their addresses.
    by_address: usize,
}

impl Division {
    pub(crate) fn new(workload: &Workload, generators: usize) -> Self {
        let senders = |flow: &Flow| match flow.direction {
            Direction::AccountToHandset { account } => {
                generators.min(workload.sessions(account, flow.protocol)).max(1)
            }
            // The first generator has the sink.
            _ if workload.sink.is_some() => 1,
            _ => generators,
        };
        let by_address =
            |flow: &&Flow| workload.replay.is_some() || flow.share == 0.0 || !flow.is_numbered();
        Self {
            flows: workload
                .flows
                .iter()
                .map(|flow| (senders(flow), workload.is_anonymous(flow)))
                .collect(),
            by_address: workload.flows.iter().filter(by_address).map(senders).min().unwrap_or(1),
        }
    }

    pub(crate) fn senders(&self, flow: usize) -> usize {
        self.flows[flow].0
    }

    /// `key` deals out the messages that have a serial. Without one, their addresses do.
    #[inline]
    pub(crate) fn sender(&self, draft: &Draft, key: Option<u64>) -> usize {
        match self.flows[draft.flow as usize] {
            (1, _) => 0,
            (_, anonymous) if !draft.is_numbered() => self.of_pair(draft.pair(anonymous)),
            (senders, anonymous) => {
                (key.unwrap_or_else(|| draft.pair(anonymous).0.into()) % senders as u64) as usize
            }
        }
    }

    pub(crate) fn of_pair(&self, pair: Pair) -> usize {
        pair.0 as usize % self.by_address
    }
}
