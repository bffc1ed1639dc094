//! The owner's part in accepting a message: the checks that need the recipient's queue, then its
//! id, its time stamp and its charge.

use smscbench_runtime::{Stage, Time};
use smscbench_wire::{Address, Alphabet, Msisdn, TextBuffer};

use super::{Shard, admission::REPLACE_TYPES};
use crate::{
    archive::{Header, Message, Origin, Record},
    charging::Charge,
    mail::{Answer, Moment, Terms},
    partition::{MessageId, hash},
    queue::{Label, Place, Ticket},
    rules::{Refusal, State},
};

impl Shard {
    #[inline(always)]
    pub(super) fn store(&mut self, terms: &Terms, archive: &[u8], now: Time) -> Answer {
        Stage::Store.enter();
        let place = self.queues.find(terms.queue);
        let replaced = match self.check(terms, place, archive) {
            Ok(replaced) => replaced,
            Err(refusal) => {
                self.counters.rejected += 1;
                return Answer::Refused(refusal);
            }
        };
        let id = self.directory.next_id(terms.partition);
        let Terms { scheme, priority, single_shot, tell_buffered, quiet, .. } = *terms;
        let label = Label {
            id,
            stamp: 0,
            scheme,
            part: 0,
            last_part: terms.parts - 1,
            priority,
            single_shot,
            tell_buffered,
            quiet,
        };
        let starts = terms.starts.map_or(now, Moment::time);
        // A single shot's first attempt is its last, and like any last attempt waits for no other message.
        let expires = if single_shot { starts } else { terms.expires.time() };
        let ticket = self.queues.push(place, archive, label, starts, expires, now);
        self.directory.enter(ticket, terms.sender);
        // Last, so that what admission has prefetched has had time to come.
        let stamp = self.stamp(terms, archive, now);
        self.queues.set_stamp(ticket, stamp);
        self.counters.accepted += 1;
        self.counters.waiting += 1;
        if self.till.is_some() {
            self.charge(terms, id, archive, now);
        }
        if let Some(old) = replaced {
            self.finish(old, State::Replaced, now);
        }
        Answer::Accepted { id, stamp }
    }

    /// Gives the message that this one replaces.
    #[inline(always)]
    fn check(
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
                    self.queues.is_untouched(ticket) && replaces(old, new)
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

    fn charge(&mut self, terms: &Terms, id: MessageId, archive: &[u8], now: Time) {
        let message = mailed(archive);
        let Header { envelope, origin, parts, .. } = message.header;
        let to = terms.queue.destination().inbox();
        let payer = origin
            .account()
            .or(to.filter(|&account| self.common.account(account).reverse_charging));
        let alphabet = message.part(0).coding().alphabet();
        let bytes: usize = (0..parts)
            .map(|part| message.part(part).text(&mut TextBuffer::default()).body.len())
            .sum();
        let charge = Charge {
            at: now,
            id,
            originator: envelope.originator(),
            recipient: terms.queue.handset().map_or(envelope.recipient(), |number| {
                Address::new(envelope.recipient().kind(), number)
            }),
            from_account: terms.sender.is_some(),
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
