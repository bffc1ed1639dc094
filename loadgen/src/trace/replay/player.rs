//! One generator's way through a trace. Each reads all of it, and sends its own part.

use super::{Replay, slot};
use crate::{
    Rate, Workload,
    draw::{Draw, Purpose},
    trace::{Cursor, format::Record},
    traffic::{Content, Division, Draft},
};

/// What a flow's messages are, where the trace does not say.
#[derive(Clone, Copy, Debug)]
struct Defaults {
    receipts: f64,
    validity: u32,
    from_account: bool,
    /// This generator's part of all that is played.
    share: f64,
}

#[derive(Debug)]
pub(crate) struct Player {
    replay: Replay,
    division: Division,
    own: usize,
    flows: Vec<Defaults>,
    draw: Draw,
    /// The mean gap between the messages that are played. Times are in nanoseconds.
    spacing: f64,
    period: f64,
    cursor: Cursor,
    /// With the place of its tail.
    next: Option<(Record, usize)>,
    rounds: u64,
    played: u64,
    due: u64,
}

impl Player {
    pub(crate) fn new(
        workload: &Workload,
        replay: &Replay,
        division: &Division,
        own: usize,
    ) -> Self {
        let defaults = workload.flows.iter().enumerate().map(|(index, flow)| Defaults {
            receipts: flow.receipts,
            validity: flow.validity_seconds(),
            from_account: !flow.direction.is_mobile_originated(),
            share: if own < division.senders(index) {
                workload.share_of(flow) / division.senders(index) as f64
            } else {
                0.0
            },
        });
        let mut player = Self {
            replay: replay.clone(),
            division: division.clone(),
            own,
            flows: defaults.collect(),
            draw: Draw::of(workload.seed, Purpose::Messages),
            spacing: if let Rate::PerSecond(rate) = workload.rate { 1e9 / rate } else { 0.0 },
            period: replay.trace.summary().period().as_nanos() as f64,
            cursor: replay.trace.cursor(),
            next: None,
            rounds: 0,
            played: 0,
            due: 0,
        };
        player.advance();
        player
    }

    /// In nanoseconds since the load began, or the largest number after the last message.
    #[inline]
    pub(crate) fn due(&self) -> u64 {
        self.due
    }

    /// The message that is due, unless it is left out or is another generator's.
    #[inline]
    pub(crate) fn take(&mut self) -> Option<Draft> {
        let draft = self.next.and_then(|(record, tail)| self.draft(&record, tail));
        self.played += u64::from(draft.is_some());
        self.advance();
        draft.filter(|draft| self.division.sender(draft, None) == self.own)
    }

    #[inline]
    fn draft(&self, record: &Record, at: usize) -> Option<Draft> {
        let placed = self.replay.assignment.place(record)?;
        let flow = self.replay.flows[slot(placed.direction)]?;
        let defaults = &self.flows[flow as usize];
        Some(Draft {
            flow,
            originator: placed.originator,
            recipient: placed.recipient,
            alphabet: record.alphabet(),
            length: record.length,
            variant: self.played as u8,
            wants_receipt: defaults.from_account
                && record
                    .receipt
                    .unwrap_or_else(|| self.draw.at(self.played).chance(defaults.receipts)),
            wants_reply: false,
            validity: record.validity.unwrap_or(defaults.validity),
            content: Content::Recorded {
                at,
                header: record.header,
                verbatim: self.cursor.keeps_text,
            },
        })
    }

    #[inline]
    fn advance(&mut self) {
        let bytes = self.replay.trace.bytes();
        self.next = self.cursor.next(bytes);
        if self.next.is_none() && self.replay.playback.looped {
            self.rounds += 1;
            self.cursor.rewind(bytes);
            self.next = self.cursor.next(bytes);
        }
        self.due = match (&self.next, self.replay.playback.speed) {
            (None, _) => u64::MAX,
            (Some((record, _)), Some(speed)) => {
                ((self.rounds as f64 * self.period + record.at as f64) / speed) as u64
            }
            (Some(_), None) => ((self.played as f64 + 0.5) * self.spacing) as u64,
        };
    }

    /// The records in one round.
    pub(crate) fn round_size(&self) -> u64 {
        self.replay.trace.summary().parts
    }

    /// For each flow, about how many of its messages are still to come before `end`.
    pub(crate) fn backlog(&self, end: u64) -> Vec<(u32, u64)> {
        let all = (end.saturating_sub(self.due) as f64 / self.spacing).ceil();
        (0..)
            .zip(&self.flows)
            .map(|(flow, defaults)| (flow, (all * defaults.share).round() as u64))
            .collect()
    }
}
