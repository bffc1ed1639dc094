//! Matching receipts to messages by the centre's id. Either may come first, as they can travel on
//! different sessions.

use std::{collections::VecDeque, time::Duration};

use hashbrown::{HashMap, hash_map::Entry};
use smscbench_runtime::Time;
use smscbench_wire::smpp::MessageState;

use super::{
    Ledger, Name,
    base::{Base, Unread, Vote},
    book::{Fate, Receipt},
    names::IdHash,
    note::Note,
};
use crate::{Workload, text::Serial};

/// Where receipts are given up on for their age, they are also when this many are awaited.
const MAX_AWAITED: usize = 1 << 21;
/// Receipts past this many without a message are counted and forgotten.
const MAX_EARLY: usize = 1 << 20;

#[derive(Debug)]
pub(super) struct Matches {
    awaited: HashMap<IdHash, Serial>,
    /// Later messages that were given an id that is still awaited, oldest first.
    namesakes: HashMap<IdHash, VecDeque<Serial>>,
    early: HashMap<IdHash, (MessageState, Time)>,
    decided: Base,
    vote: Vote,
    timeout: Option<Duration>,
    /// No message before this one awaits its receipt.
    oldest: Serial,
    /// When the early receipts are next looked through.
    sweep: Time,
}

impl Matches {
    pub(super) fn new(workload: &Workload, decided: Base, first: Serial) -> Self {
        // A centre whose network side is played is ours, and writes its ids one way.
        if workload.network.is_some() {
            decided.get_or_init(|| 0);
        }
        Self {
            awaited: HashMap::new(),
            namesakes: HashMap::new(),
            early: HashMap::new(),
            decided,
            vote: Vote::default(),
            timeout: workload.client.receipt_timeout.filter(|_| !workload.sees_arrivals()),
            oldest: first,
            sweep: Time::ZERO,
        }
    }

    pub(super) fn unmatched_receipts(&self) -> u64 {
        self.early.len() as u64
    }

    pub(super) fn forget(&mut self, id: IdHash) {
        self.take(id);
        if self.decided.get().is_none() {
            self.vote.forget(id);
        }
    }

    /// The oldest message that awaits a receipt with this id.
    #[inline]
    fn take(&mut self, id: IdHash) -> Option<Serial> {
        let serial = self.awaited.remove(&id)?;
        if !self.namesakes.is_empty()
            && let Entry::Occupied(mut others) = self.namesakes.entry(id)
        {
            self.awaited.extend(others.get_mut().pop_front().map(|next| (id, next)));
            if others.get().is_empty() {
                others.remove();
            }
        }
        Some(serial)
    }
}

/// The fate that a receipt tells of, if any.
pub(super) fn fate_of(state: MessageState) -> Option<Fate> {
    match state {
        MessageState::Delivered => Some(Fate::Delivered),
        MessageState::Expired => Some(Fate::Expired),
        MessageState::Deleted => Some(Fate::Deleted),
        MessageState::Undeliverable | MessageState::Rejected => Some(Fate::Failed),
        MessageState::Enroute | MessageState::Accepted | MessageState::Unknown => None,
    }
}

impl Ledger {
    /// `None` is a receipt that names no message.
    pub(crate) fn saw_receipt(&mut self, report: Option<(Name<'_>, MessageState)>, now: Time) {
        self.last_traffic = self.last_traffic.max(now);
        match (report, self.matches.decided.get()) {
            (None, _) => self.scores.rest.receipts_unexpected += 1,
            // Gateways say "accepted" when they have passed a message on, and its fate later.
            (Some((_, MessageState::Enroute | MessageState::Accepted)), _) => {}
            (Some((name, state)), Some(0)) => {
                self.post_receipt(Some(name.hash(self.foreign)), state, now)
            }
            (Some((name, state)), Some(&base)) => {
                self.post_receipt(name.readings()[base], state, now)
            }
            (Some((name, state)), None) => {
                self.tell(0, Note::Unread((name.readings(), state, now)))
            }
        }
    }

    pub(super) fn hold_receipt(&mut self, receipt: Unread) {
        self.matches.vote.cast(receipt, |id| self.matches.awaited.contains_key(id));
    }

    /// Matches the receipts that are held, if their base is known or there is `hurry`.
    pub(crate) fn read_receipts(&mut self, hurry: bool, now: Time) {
        if let Some((base, receipts)) = self.matches.vote.release(&self.matches.decided, hurry, now)
        {
            receipts
                .into_iter()
                .for_each(|(readings, state, at)| self.post_receipt(readings[base], state, at));
        }
    }

    fn post_receipt(&mut self, id: Option<IdHash>, state: MessageState, at: Time) {
        match id {
            Some(id) => self.tell(self.matcher(id), Note::Receipt(id, state, at)),
            None => self.scores.rest.receipts_unexpected += 1,
        }
    }

    /// The generator at which an id's message and receipt meet. To find a foreign centre's base, one must
    /// know all its ids.
    pub(super) fn matcher(&self, id: IdHash) -> usize {
        if self.foreign { 0 } else { (id.0 % self.rings.count() as u64) as usize }
    }

    pub(super) fn match_message(&mut self, id: IdHash, serial: Serial, sent: Time) {
        match self.matches.early.remove(&id) {
            Some((state, at)) if sent <= at => {
                return self.tell(serial.generator(), Note::Matched(serial, state, at));
            }
            // It came before the message had left, so it was for an earlier one with this id.
            stale => self.scores.rest.receipts_unexpected += u64::from(stale.is_some()),
        }
        if self.matches.awaited.try_insert(id, serial).is_err() {
            self.matches.namesakes.entry(id).or_default().push_back(serial);
            self.scores.rest.ids_repeated += 1;
        }
        self.matches.vote.named(id, sent);
    }

    pub(super) fn match_receipt(&mut self, id: IdHash, state: MessageState, at: Time) {
        if let Some(serial) = self.matches.take(id) {
            self.tell(serial.generator(), Note::Matched(serial, state, at));
        } else if self.matches.early.len() >= MAX_EARLY
            || self.matches.early.insert(id, (state, at)).is_some()
        {
            self.scores.rest.receipts_unexpected += 1;
        }
    }

    pub(super) fn matched(&mut self, serial: Serial, state: MessageState, at: Time) {
        // It may have been given up on while this was on its way.
        let Some(entry) = self.book.get(serial) else {
            self.scores.rest.receipts_unexpected += 1;
            return;
        };
        entry.receipt = Receipt::Says(state);
        self.scores.of(entry.lane.flow).receipts_received += 1;
        self.last_progress = self.last_progress.max(at);
        self.scores.time((entry.lane.flow, entry.due), |all| &mut all.receipt, entry.due..at, 1);
        // The wire has the last word. A receipt settles what the wire leaves open, or can't show.
        match fate_of(state) {
            Some(told)
                if !self.sees_arrivals || (entry.fate, told) == (Fate::Lapsing, Fate::Expired) =>
            {
                self.conclude(serial, told, at)
            }
            _ => {}
        }
        self.close_if_complete(serial);
    }

    /// Keeps the memory flat against a centre that sends no receipts, or none that match.
    pub(super) fn give_up_receipts(&mut self, now: Time) {
        let Some(timeout) = self.matches.timeout else {
            return;
        };
        while self.matches.oldest < self.next {
            let (serial, crowded) = (self.matches.oldest, self.book.old() > MAX_AWAITED);
            if let Some(&mut entry) = self.book.get(serial) {
                if !entry.accepted || (now < entry.sent + timeout && !crowded) {
                    break;
                }
                let measured = self.scores.within(entry.due);
                let tally = self.scores.of(entry.lane.flow);
                tally.pending += 1;
                tally.measured_undelivered += measured;
                tally.receipts_given_up += u64::from(entry.receipt == Receipt::Awaited);
                self.book.close(serial);
                self.tell(0, Note::Forget(IdHash(entry.digest.0)));
            }
            self.matches.oldest.0 += 1;
        }
        if now >= self.matches.sweep {
            self.matches.sweep = now + timeout / 4;
            let stale = self.matches.early.extract_if(|_, (_, at)| now >= *at + timeout);
            self.scores.rest.receipts_unexpected += stale.count() as u64;
        }
    }
}
