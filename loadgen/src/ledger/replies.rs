//! What a recipient sends back. It is the ledger that learns of a delivery.

use smscbench_runtime::Time;
use smscbench_wire::Msisdn;

use super::{Ledger, book::Entry, note::Note};
use crate::{
    Direction, Flow, Spread, Workload,
    draw::{Draw, Purpose},
    spread::seconds,
    text::{Pair, Sender},
};

/// A text to be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reply {
    pub(crate) flow: u32,
    pub(crate) from: Msisdn,
    pub(crate) to: Msisdn,
    /// Stands for the message that it answers.
    pub(crate) key: u64,
    pub(crate) due: Time,
}

#[derive(Clone, Debug)]
pub(super) struct ReplyRules {
    flow: u32,
    after: Spread,
    time_scale: f64,
    draw: Draw,
    /// An account replies as its short number, and is replied to there.
    from: Option<Msisdn>,
    to: Option<Msisdn>,
    anonymous: bool,
}

impl ReplyRules {
    pub(super) fn new(workload: &Workload, flow: &Flow) -> Option<Self> {
        let replies = flow.replies.as_ref()?;
        let short_number =
            flow.direction.account().map(|account| workload.accounts[account].short_number);
        let from_account = matches!(flow.direction, Direction::HandsetToAccount { .. });
        Some(Self {
            flow: replies.flow as u32,
            after: replies.after.clone(),
            time_scale: workload.centre.time_scale,
            draw: Draw::of(workload.seed, Purpose::Replies),
            from: short_number.filter(|_| from_account),
            to: short_number.filter(|_| !from_account),
            anonymous: workload.is_anonymous(&workload.flows[replies.flow]),
        })
    }
}

impl Ledger {
    /// One that would be due after the load has ended is not made.
    #[cold]
    pub(super) fn reply_to(&mut self, entry: &Entry, delivered: Time) {
        let Some(rules) = &self.flows[entry.lane.flow as usize].replies else {
            return;
        };
        let (from, to) =
            (rules.from.unwrap_or(entry.recipient), rules.to.unwrap_or(entry.originator));
        let key = entry.digest.0 ^ entry.due.nanos_since(self.scores.measured.start);
        let due =
            delivered + seconds(rules.after.sample(&mut rules.draw.at(key)) / rules.time_scale);
        if due < self.scores.measured.end {
            let sender = self.division.of_pair(Pair::new(
                if rules.anonymous { Sender::default() } else { from.into() },
                Some(to),
            ));
            self.tell(sender, Note::Reply(Reply { flow: rules.flow, from, to, key, due }));
        }
    }

    /// One that this generator is to send.
    #[inline]
    pub(crate) fn next_reply(&mut self) -> Option<Reply> {
        self.replies.pop_front()
    }
}
