//! Matching receipts to messages by the centre's id. Either may come first, as they can travel on
//! different sessions.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use hashbrown::HashMap;
use smscbench_runtime::Time;
use smscbench_wire::smpp::MessageState;

use super::{
    Ledger, Name,
    book::{Fate, Receipt},
    names::{BASES, IdHash},
    note::Note,
};
use crate::{Workload, text::Serial};

/// Where receipts are given up on for their age, they are also when this many are awaited.
const MAX_AWAITED: usize = 1 << 21;
/// Receipts past this many without a message are counted and forgotten.
const MAX_EARLY: usize = 1 << 20;
/// With this many receipts that fit no base or several, the likeliest base is taken.
const MAX_UNDECIDED: usize = 1024;

/// Which of the [`BASES`] a centre uses, once the first generator has found out.
pub(crate) type Base = Arc<OnceLock<usize>>;

#[derive(Debug)]
pub(super) struct Matches {
    awaited: HashMap<IdHash, Serial>,
    early: HashMap<IdHash, (MessageState, Time)>,
    /// The bases that no receipt has yet ruled out.
    possible: [bool; BASES],
    decided: Base,
    undecided: Vec<([Option<IdHash>; BASES], MessageState, Time)>,
    timeout: Option<Duration>,
    /// No message before this one awaits its receipt.
    oldest: Serial,
    /// When the early receipts are next looked through.
    sweep: Time,
}

impl Matches {
    pub(super) fn new(workload: &Workload, decided: Base, first: Serial) -> Self {
        // A centre whose network side is played is ours, and writes its ids one way.
        let foreign = workload.network.is_none();
        if !foreign {
            decided.get_or_init(|| 0);
        }
        Self {
            awaited: HashMap::new(),
            early: HashMap::new(),
            possible: [true, foreign, foreign],
            decided,
            undecided: Vec::new(),
            timeout: workload.client.receipt_timeout.filter(|_| !workload.sees_arrivals()),
            oldest: first,
            sweep: Time::ZERO,
        }
    }

    pub(super) fn unmatched_receipts(&self) -> u64 {
        self.early.len() as u64
    }

    pub(super) fn forget(&mut self, id: IdHash) {
        self.awaited.remove(&id);
    }

    /// The base, once only one is left.
    fn base(&self) -> Option<usize> {
        let mut possible = (0..BASES).filter(|&base| self.possible[base]);
        possible.next().filter(|_| possible.next().is_none())
    }

    /// The id that a receipt means, if that is clear. A base under which it names no awaited message,
    /// where another does, is ruled out.
    fn decide(&mut self, readings: [Option<IdHash>; BASES]) -> Option<IdHash> {
        let hits: [_; BASES] = std::array::from_fn(|base| {
            readings[base].filter(|id| self.possible[base] && self.awaited.contains_key(id))
        });
        let first = hits.into_iter().flatten().next()?;
        self.possible = hits.map(|hit| hit.is_some());
        hits.into_iter().flatten().all(|hit| hit == first).then_some(first)
    }
}

/// The fate that a receipt tells of, if any.
pub(super) fn fate_of(state: MessageState) -> Option<Fate> {
    match state {
        MessageState::Delivered | MessageState::Accepted => Some(Fate::Delivered),
        MessageState::Expired => Some(Fate::Expired),
        MessageState::Deleted => Some(Fate::Deleted),
        MessageState::Undeliverable | MessageState::Rejected => Some(Fate::Failed),
        MessageState::Enroute | MessageState::Unknown => None,
    }
}

impl Ledger {
    /// `None` is a receipt that names no message.
    pub(crate) fn saw_receipt(&mut self, report: Option<(Name<'_>, MessageState)>, now: Time) {
        self.last_traffic = now;
        match (report, self.matches.decided.get()) {
            (None, _) => self.scores.rest.receipts_unexpected += 1,
            (Some((_, MessageState::Enroute)), _) => {}
            (Some((name, state)), Some(0)) => {
                self.post_receipt(Some(name.hash(self.foreign)), state, now)
            }
            (Some((name, state)), Some(&base)) => {
                self.post_receipt(name.readings()[base], state, now)
            }
            (Some((name, state)), None) => self.tell(0, Note::Unread(name.readings(), state, now)),
        }
    }

    pub(super) fn read_receipt(
        &mut self,
        readings: [Option<IdHash>; BASES],
        state: MessageState,
        at: Time,
    ) {
        self.matches.undecided.push((readings, state, at));
        self.decide_receipts(self.matches.undecided.len() >= MAX_UNDECIDED);
    }

    /// Matches the receipts whose meaning has become clear, or with `force` all of them.
    pub(super) fn decide_receipts(&mut self, force: bool) {
        let mut undecided = std::mem::take(&mut self.matches.undecided);
        undecided.retain(|&(readings, state, at)| {
            let id =
                if self.matches.base().is_none() { self.matches.decide(readings) } else { None };
            id.inspect(|&id| self.post_receipt(Some(id), state, at)).is_none()
        });
        if let (true, Some(likeliest)) =
            (force, self.matches.possible.iter().position(|&possible| possible))
        {
            self.matches.possible = std::array::from_fn(|base| base == likeliest);
        }
        match self.matches.base() {
            Some(base) => {
                self.matches.decided.get_or_init(|| base);
                undecided
                    .into_iter()
                    .for_each(|(readings, state, at)| self.post_receipt(readings[base], state, at))
            }
            None => self.matches.undecided = undecided,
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

    pub(super) fn match_message(&mut self, id: IdHash, serial: Serial) {
        match self.matches.early.remove(&id) {
            Some((state, at)) => self.tell(serial.generator(), Note::Matched(serial, state, at)),
            None => drop(self.matches.awaited.insert(id, serial)),
        }
        if self.matches.undecided.iter().any(|(readings, ..)| readings.contains(&Some(id))) {
            self.decide_receipts(false);
        }
    }

    pub(super) fn match_receipt(&mut self, id: IdHash, state: MessageState, at: Time) {
        if let Some(serial) = self.matches.awaited.remove(&id) {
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
