//! What is seen of a message as it leaves, and when the centre answers it.

use smscbench_runtime::{ConnId, Time};

use super::{
    Ledger, Name,
    book::{Entry, Fate, Lane, Receipt},
    note::Note,
};
use crate::{
    Refusal,
    text::{Digest, Serial},
    traffic::{Draft, Written},
};

/// Why no answer to a submission will come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Silence {
    TimedOut,
    CutOff,
}

impl Ledger {
    /// The serial of the message that [`Self::sent`] is told of next.
    #[inline]
    pub(crate) fn next_serial(&self) -> Serial {
        self.next
    }

    #[inline]
    pub(crate) fn sent(
        &mut self,
        draft: &Draft,
        written: Written,
        conn: ConnId,
        due: Time,
        now: Time,
    ) {
        let mut entry = Entry {
            serial: self.next,
            due,
            sent: now,
            ends: written.expires,
            latest_end: written.expires,
            originator: draft
                .wants_reply
                .then(|| draft.originator.msisdn())
                .flatten()
                .unwrap_or(draft.recipient),
            recipient: draft.recipient,
            digest: written.digest,
            lane: Lane { flow: draft.flow, conn: conn.0 },
            accepted: false,
            fate: Fate::Open,
            receipt: if draft.wants_receipt { Receipt::Awaited } else { Receipt::NotAsked },
            deferred: false,
            corrupted: false,
            reordered: false,
            repeats: 0,
            numbered: draft.is_numbered(),
            has_twin: false,
            absolute_validity: written.absolute,
            received: false,
            wants_reply: draft.wants_reply,
        };
        self.next.0 += 1;
        let measured = (self.scores.within(due), self.scores.within(now));
        let tally = self.scores.of(draft.flow);
        tally.offered += 1;
        tally.measured_offered += measured.0;
        tally.measured_sent += measured.1;
        if self.sees_arrivals && !entry.numbered {
            if let Some(twin) =
                self.unnumbered.identify(entry.digest).and_then(|twin| self.book.get(twin))
            {
                (twin.has_twin, entry.has_twin) = (true, true);
            }
            self.unnumbered.expect(&entry);
        }
        if self.sees_arrivals && self.flows[draft.flow as usize].to_handset {
            self.order.expect(&entry);
        }
        self.book.open(entry);
    }

    /// `count` messages that were due at `due` will not be sent.
    pub(crate) fn unsent(&mut self, flow: u32, count: u64, due: Time, now: Time) {
        let measured = count * self.scores.within(due);
        let tally = self.scores.of(flow);
        tally.offered += count;
        tally.unsent += count;
        tally.measured_offered += measured;
        if count > 0 {
            self.scores.time((flow, due), |all| &mut all.accept, due..now, count);
        }
    }

    /// When a message that still awaits its answer was sent.
    pub(crate) fn sent_at(&mut self, serial: Serial) -> Time {
        self.book.unanswered(serial).sent
    }

    /// No answer to a submission is awaited any more.
    pub(crate) fn abandon(&mut self, serial: Serial, why: Silence, now: Time) {
        let entry = *self.book.unanswered(serial);
        self.book.close(serial);
        self.scores.time((entry.lane.flow, entry.due), |all| &mut all.accept, entry.due..now, 1);
        let tally = self.scores.of(entry.lane.flow);
        tally.unanswered += 1;
        *if why == Silence::TimedOut { &mut tally.timed_out } else { &mut tally.cut_off } += 1;
        if self.sees_arrivals {
            self.disown(&entry);
        }
    }

    /// The centre's answer to a submission: the id that it gave the message, or its refusal.
    #[inline]
    pub(crate) fn answered(
        &mut self,
        serial: Serial,
        answer: Result<Name<'_>, Refusal>,
        now: Time,
    ) {
        let entry = self.book.unanswered(serial);
        self.last_progress = now;
        let timed = (entry.lane.flow, entry.due);
        self.scores.time(timed, |all| &mut all.accept, entry.due..now, 1);
        self.scores.time(timed, |all| &mut all.service, entry.sent..now, 1);
        let id = match answer {
            Ok(id) => id,
            Err(refusal) => {
                let entry = *entry;
                return self.rejected(&entry, refusal);
            }
        };
        if !entry.absolute_validity {
            entry.latest_end = entry.latest_end + (now - entry.sent);
        }
        let sent = std::mem::replace(&mut entry.sent, now);
        entry.accepted = true;
        if entry.fate == Fate::Delivered {
            self.scores.delivered(timed, entry.ends);
        }
        let measured = self.scores.within(now);
        let tally = self.scores.of(entry.lane.flow);
        tally.accepted += 1;
        tally.measured_accepted += measured;
        if entry.receipt == Receipt::Awaited {
            tally.receipts_requested += 1;
            let id = id.hash(self.foreign);
            if !self.sees_arrivals {
                entry.digest = Digest(id.0);
            }
            self.tell(self.matcher(id), Note::Named(id, serial, sent));
        } else if self.sees_arrivals {
            self.close_if_complete(serial);
        } else {
            tally.unfollowed += 1;
            self.book.close(serial);
        }
    }

    fn rejected(&mut self, entry: &Entry, refusal: Refusal) {
        let tally = self.scores.of(entry.lane.flow);
        tally.rejected += 1;
        tally.throttled += u64::from(refusal.is_throttling());
        *tally.refusals.entry(refusal).or_default() += 1;
        self.book.close(entry.serial);
        if entry.fate.is_open() {
            return self.stop_expecting(entry);
        }
        // What arrived was either its twin with the same text, or should never have been sent on.
        let Some(twin) =
            self.unnumbered.identify(entry.digest).and_then(|twin| self.book.get(twin))
        else {
            tally.duplicated += 1;
            return;
        };
        (twin.fate, twin.ends) = (entry.fate, entry.ends);
        let twin = *twin;
        if twin.accepted && twin.fate == Fate::Delivered {
            self.scores.delivered((twin.lane.flow, twin.due), twin.ends);
        }
        self.stop_expecting(&twin);
        self.close_if_complete(twin.serial);
    }
}
