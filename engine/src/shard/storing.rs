//! The owner's part in accepting a message: the checks that need the recipient's queue, then its
//! id, its time stamp and its charge.

use smscbench_runtime::{Io, Stage, Time};
use smscbench_wire::{Address, Alphabet, Msisdn, TextBuffer};

use super::{Shard, admission::REPLACE_TYPES, durable::Asker};
use crate::{
    archive::{Header, Message, Origin, Record},
    charging::Charge,
    mail::{Answer, Moment, Terms},
    partition::hash,
    queue::{Label, Place, Ticket},
    rules::{Refusal, State},
};

/// So many messages are stored together. What the first needs from memory has come by the last.
const BATCH: usize = 16;

/// The messages of this owner that are still to be stored.
#[derive(Default)]
pub(super) struct Intake {
    /// Each with the end of its archive.
    messages: Vec<(Asker, Terms, usize)>,
    pub(super) archives: Vec<u8>,
}

impl Shard {
    /// For a message whose archive has just been appended to the intake's.
    #[inline(always)]
    pub(super) fn take_in(&mut self, io: &mut Io, asker: Asker, terms: Terms, now: Time) {
        self.stamps.prepare(terms.queue.0);
        self.queues.prepare(terms.queue);
        self.intake.messages.push((asker, terms, self.intake.archives.len()));
        if self.intake.messages.len() == BATCH {
            self.store_batch(io, now);
        }
    }

    #[inline(always)]
    pub(super) fn store_intake(&mut self, io: &mut Io, now: Time) {
        if !self.intake.messages.is_empty() {
            self.store_batch(io, now);
        }
    }

    fn store_batch(&mut self, io: &mut Io, now: Time) {
        let (mut intake, mut start) = (std::mem::take(&mut self.intake), 0);
        for (asker, terms, end) in &intake.messages {
            let archive = &intake.archives[std::mem::replace(&mut start, *end)..*end];
            let answer = if self.journal.is_some() {
                self.store_durably(*asker, terms, archive, now)
            } else {
                Some(self.store(terms, archive, now))
            };
            if let Some(answer) = answer {
                self.reply(io, *asker, answer);
            }
        }
        intake.messages.clear();
        intake.archives.clear();
        self.intake = intake;
    }

    #[inline(always)]
    fn store(&mut self, terms: &Terms, archive: &[u8], now: Time) -> Answer {
        Stage::Store.enter();
        let place = self.queues.find(terms.queue);
        let replaced = match self.check(terms, place, archive) {
            Ok(replaced) => replaced,
            Err(refusal) => return self.reject(refusal),
        };
        let (label, starts) =
            (self.label(terms, archive, now), terms.starts.map_or(now, Moment::time));
        let ticket = self.queues.push(place, archive, label, starts, terms.expiry(now), now);
        self.directory.enter(ticket, terms.sender);

        self.count_accepted(ticket, now);
        if let Some(old) = replaced {
            self.finish(old, State::Replaced, now);
        }
        Answer::Accepted { id: label.id, stamp: label.stamp }
    }

    pub(super) fn reject(&mut self, refusal: Refusal) -> Answer {
        self.counters.rejected += 1;
        Answer::Refused(refusal)
    }

    /// Of the next message.
    #[inline(always)]
    pub(super) fn label(&mut self, terms: &Terms, archive: &[u8], now: Time) -> Label {
        Label {
            id: self.directory.next_id(terms.partition),
            stamp: self.stamp(terms, archive, now),
            scheme: terms.scheme,
            part: 0,
            last_part: terms.parts - 1,
            traits: terms.traits,
        }
    }

    #[inline(always)]
    pub(super) fn count_accepted(&mut self, ticket: Ticket, now: Time) {
        self.counters.accepted += 1;
        self.counters.waiting += 1;
        if self.till.is_some() {
            self.charge(ticket, now);
        }
    }

    /// Gives the message that this one replaces.
    #[inline(always)]
    pub(super) fn check(
        &mut self,
        terms: &Terms,
        place: Place,
        archive: &[u8],
    ) -> Result<Option<Ticket>, Refusal> {
        let header = || mailed(archive).header;
        if terms.reject_duplicate
            && self.search(place, &header(), |_, old, new| old.origin == new.origin).is_some()
        {
            return Err(Refusal::Duplicate);
        }
        let replaced = terms
            .replaces
            .then(|| {
                self.search(place, &header(), |ticket, old, new| {
                    (self.queues.is_untouched(ticket) || self.queues.is_held(ticket))
                        && replaces(old, new)
                })
            })
            .flatten();
        let limit = match terms.queue.destination().inbox() {
            Some(account) => self.common.account(account).inbound_limit(),
            None => self.common.config.max_queue,
        };
        if replaced.is_none() && (self.queues.is_full() || self.queues.length(place) >= limit) {
            return Err(Refusal::Full);
        }
        let replier = || header().envelope.originator().msisdn().map_or(0, Msisdn::bits);
        if terms.needs_reply_path && !self.reply_paths.take((replier(), terms.queue)) {
            return Err(Refusal::Originator);
        }
        Ok(replaced)
    }

    /// The latest message in the queue between the same two addresses as `new` that `matches`.
    pub(super) fn search(
        &self,
        place: Place,
        new: &Header,
        matches: impl Fn(Ticket, &Header, &Header) -> bool,
    ) -> Option<Ticket> {
        let (originator, recipient) =
            (new.envelope.originator().text(), new.envelope.recipient().text());
        self.queues.latest(place).find(|&ticket| {
            Record::message(self.queues.archive(ticket)).is_some_and(
                |Message { header: old, .. }| {
                    // A handset's queue is for one number, however that was dialled.
                    let same_recipient = || {
                        self.queues.name(ticket).handset().is_some()
                            || *old.envelope.recipient().text() == *recipient
                    };
                    matches(ticket, &old, new)
                        && *old.envelope.originator().text() == *originator
                        && same_recipient()
                },
            )
        })
    }

    /// Unique for a handset, and for each address of an account that another account sends to.
    /// Handsets' messages to an account keep the true time: a vote would send it days ahead.
    #[inline(always)]
    fn stamp(&mut self, terms: &Terms, archive: &[u8], now: Time) -> u32 {
        let now = now.secs() as u32;
        match (terms.queue.destination().inbox(), terms.sender.is_some()) {
            (None, _) => self.stamps.issue(terms.queue.0, now),
            (Some(_), true) => self.stamps.issue(
                mailed(archive)
                    .header
                    .envelope
                    .recipient()
                    .text()
                    .iter()
                    .fold(0, |key, &digit| hash(key ^ u64::from(digit))),
                now,
            ),
            (Some(_), false) => now,
        }
    }

    fn charge(&mut self, ticket: Ticket, now: Time) {
        let (message, queue) = (mailed(self.queues.archive(ticket)), self.queues.name(ticket));
        let Header { envelope, origin, parts, .. } = message.header;
        let to = queue.destination().inbox();
        let payer = origin
            .account()
            .or(to.filter(|&account| self.common.account(account).reverse_charging));
        let alphabet = message.part(0).coding().alphabet();
        let bytes: usize = (0..parts)
            .map(|part| message.part(part).text(&mut TextBuffer::default()).body.len())
            .sum();
        let charge = Charge {
            at: now,
            id: self.queues.label(ticket).id,
            originator: envelope.originator(),
            recipient: queue.handset().map_or(envelope.recipient(), |number| {
                Address::new(envelope.recipient().kind(), number)
            }),
            from_account: origin.account().is_some(),
            to_account: to.is_some(),
            payer: payer.map(|account| self.common.account(account).short_number),
            alphabet,
            length: (bytes / if alphabet == Alphabet::Ucs2 { 2 } else { 1 }) as u32,
            parts,
        };
        self.till.iter_mut().for_each(|till| till.add(charge));
    }
}

fn mailed(archive: &[u8]) -> Message<'_> {
    Record::message(archive).expect("only messages are submitted")
}

/// By replace type (GSM 03.40 9.2.3.9), or by SMPP's `replace_if_present_flag` within a service type.
/// No account replaces another's message.
fn replaces(old: &Header, new: &Header) -> bool {
    match (old.origin, new.origin) {
        _ if REPLACE_TYPES.contains(&new.protocol_id) => {
            old.protocol_id == new.protocol_id && old.origin.account() == new.origin.account()
        }
        (Origin::Account(..), Origin::Account(..)) => old.origin == new.origin,
        _ => false,
    }
}
