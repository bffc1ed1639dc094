//! What is seen of a message when the centre attempts it.

use std::time::Duration;

use smscbench_runtime::Time;
use smscbench_wire::{Address, Msisdn, UserData, smpp::MessageState};

use super::{
    Ledger,
    book::{Fate, Receipt},
    note::Note,
};
use crate::text::{self, Digest, Mark, Pair, Sender, Serial};

/// A lapsing message with no further attempt for this long has expired.
const LAPSE: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// By a way that keeps the order: the network, or one of a gateway's sessions at the sink.
    Handset(u32),
    /// An account's session, by a number that is unique in the run.
    Session(u32),
}

/// What the centre was told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    Taken,
    /// A temporary error, or nothing in time.
    Later,
    /// A permanent error.
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Arrival {
    pub(super) mark: Mark,
    pub(super) digest: Digest,
    /// For a message without a serial.
    pub(super) pair: Pair,
    pub(super) place: Place,
    pub(super) answer: Answer,
    /// How often the recipient got the text, whatever the centre was told.
    pub(super) copies: u8,
    pub(super) at: Time,
    /// When the centre is told.
    pub(super) answered: Time,
}

impl Arrival {
    #[inline]
    pub(crate) fn ending(self, answer: Answer, copies: u8, answered: Time) -> Self {
        Self { answer, copies, answered, ..self }
    }
}

impl Ledger {
    /// A message that its recipient takes. `content` is the originator and the text, or `None` if
    /// they could not be decoded.
    #[inline]
    pub(crate) fn arrival(
        &self,
        content: Option<(Address, UserData<'_>)>,
        recipient: Option<Msisdn>,
        place: Place,
        at: Time,
    ) -> Arrival {
        let mut pair = Pair::default();
        let (mark, digest) =
            content.map_or((Mark::Illegible, Digest::default()), |(originator, text)| {
                let (originator, (mark, body)) =
                    (Sender::of(originator), text::read(&text, self.verbatim));
                if mark == Mark::Unnumbered {
                    pair = Pair::new(originator, recipient);
                }
                (mark, body.digest(originator, recipient))
            });
        Arrival { mark, digest, pair, place, answer: Answer::Taken, copies: 1, at, answered: at }
    }

    /// The centre has attempted a message, which may be another generator's.
    #[inline]
    pub(crate) fn saw(&mut self, arrival: Arrival) {
        if !self.sees_arrivals {
            // Whatever a foreign centre's own subscribers send to the account is not ours to judge.
            return;
        }
        self.last_traffic = self.last_traffic.max(arrival.answered);
        match arrival.mark {
            Mark::Serial(serial) if serial.generator() < self.rings.count() => {
                self.tell(serial.generator(), Note::Arrival(arrival))
            }
            Mark::Unnumbered => {
                self.tell(self.division.of_pair(arrival.pair), Note::Arrival(arrival))
            }
            Mark::Serial(_) | Mark::Illegible => self.stranger(),
        }
    }

    fn stranger(&mut self) {
        self.scores.rest.attempts += 1;
        self.scores.rest.corrupted += 1;
    }

    /// An arrival of a message that is no longer open.
    #[cold]
    fn repeated(&mut self, serial: Serial, arrival: &Arrival) {
        if self.strayed_in(arrival) {
            return;
        }
        let (rest, is_duplicate) = (&mut self.scores.rest, arrival.answer != Answer::Later);
        rest.attempts += 1;
        rest.duplicated += u64::from(is_duplicate);
        rest.network_duplicates +=
            u64::from(arrival.copies.saturating_sub((arrival.answer == Answer::Taken).into()));
        if let Some(entry) = self.book.get(serial) {
            entry.repeats = entry.repeats.saturating_add(is_duplicate.into());
        }
    }

    #[inline]
    pub(super) fn arrived(&mut self, arrival: Arrival) {
        let Arrival { mark, digest, place, answer, copies, at: attempted, answered: at, .. } =
            arrival;
        self.last_traffic = self.last_traffic.max(at);
        let serial = match mark {
            Mark::Serial(serial) => Some(serial).filter(|&serial| serial < self.next),
            _ => self.unnumbered.identify(digest),
        };
        let Some(serial) = serial else {
            if !self.strayed_in(&arrival) {
                self.stranger();
            }
            return;
        };
        let Some(entry) = self.book.get(serial).filter(|entry| entry.fate.is_open()) else {
            return self.repeated(serial, &arrival);
        };
        let tally = self.scores.of(entry.lane.flow);
        tally.attempts += 1;
        if digest != entry.digest && !std::mem::replace(&mut entry.corrupted, true) {
            tally.corrupted += 1;
        }
        if copies > 0 {
            tally.network_duplicates +=
                u64::from(copies - 1) + u64::from(std::mem::replace(&mut entry.received, true));
        }
        let expired = attempted >= entry.ends;
        match answer {
            Answer::Taken => {
                // A last attempt may overtake; so may a first one, where the centre is set to.
                let overtaken = self.order.arrived(entry, place, attempted, expired);
                if overtaken && !(self.new_message_first && entry.deferred) {
                    entry.reordered = true;
                    tally.reordered += 1;
                }
                (entry.fate, entry.ends) = (Fate::Delivered, at);
                if !entry.numbered {
                    self.unnumbered.forget(entry);
                }
                self.last_progress = self.last_progress.max(at);
                if entry.accepted {
                    self.scores.delivered((entry.lane.flow, entry.due), at);
                }
                if entry.wants_reply {
                    let entry = *entry;
                    self.reply_to(&entry, at);
                }
            }
            Answer::Never => self.conclude(serial, Fate::Failed, at),
            Answer::Later if self.flows[entry.lane.flow as usize].single_shot => {
                entry.deferred = true;
                let measured = self.scores.within(entry.due);
                self.scores.of(entry.lane.flow).measured_undelivered += measured;
                self.conclude(serial, Fate::Failed, at)
            }
            Answer::Later if !expired => entry.deferred = true,
            Answer::Later => {
                entry.deferred = true;
                (entry.fate, entry.ends) = (Fate::Lapsing, at);
                if !entry.numbered {
                    self.unnumbered.lapse(entry);
                }
                self.last_progress = self.last_progress.max(at);
                if entry.receipt == Receipt::Says(MessageState::Expired) {
                    self.conclude(serial, Fate::Expired, at);
                } else {
                    self.lapsing.push_back((
                        at.max(entry.latest_end) + LAPSE + self.slowest_answer,
                        serial,
                    ));
                }
            }
        }
        self.close_if_complete(serial);
    }
}
