//! What a sender may do about a message that it has submitted: SMPP's query, cancel and replace,
//! and GSM 03.40's SMS-COMMAND.

use smscbench_runtime::{Io, Time};
use smscbench_wire::{
    Address, TextBuffer,
    smpp::{DefaultAlphabet, ShortMessage},
    tpdu::CommandType,
};

use super::{Shard, archiver::Content, durable::Asker};
use crate::{
    Events,
    archive::{Envelope, Header, LATIN1, News, OWN_HEADER, Origin, Record, Via},
    destination::QueueName,
    directory::{Sender, Whereabouts},
    journal::Log,
    mail::{Answer, Claim, Mail, Moment, Order, Request},
    partition::{MessageId, Partition},
    queue::Ticket,
    rules::{Refusal, State},
};

impl Shard {
    /// Answers now, or when the owner of `partition` has.
    pub(super) fn order(
        &mut self,
        io: &mut Io,
        request: Request,
        partition: Partition,
        order: Order,
        payload: &[u8],
        now: Time,
    ) {
        let owner = partition.owner(self.rings.count());
        if owner != self.rings.own() {
            return self.forward(owner, request.conn(), &Mail::Order(request, order), payload);
        }
        let answer = self.obey((owner as u8, request), &order, payload, now);
        self.answer_or_await(io, request, answer);
    }

    /// `None` if the answer must wait for the journal.
    pub(super) fn obey(
        &mut self,
        asker: Asker,
        order: &Order,
        payload: &[u8],
        now: Time,
    ) -> Option<Answer> {
        let done = match *order {
            Order::Query(claim) => {
                return Some(self.query(&claim).unwrap_or(Answer::Refused(Refusal::NotFound)));
            }
            _ if self.journal.as_ref().is_some_and(|journal| journal.log.is_failing()) => {
                Err(Refusal::Unavailable)
            }
            Order::Cancel(claim, queue) => match self.untouched(&claim) {
                Ok(ticket) if queue.is_some_and(|queue| queue != self.queues.name(ticket)) => {
                    Err(Refusal::NotFound)
                }
                found => found.map(|ticket| self.finish(ticket, State::Deleted, now)),
            },
            Order::Replace { claim, starts, expires, events } => {
                let times = [starts, expires].map(|time| time.map(Moment::time));
                self.untouched(&claim).and_then(|ticket| {
                    self.replace(ticket, &claim, payload, times, Events(events), now)
                })
            }
            Order::Command { queue, envelope, kind, message_number, reference, status_report } => {
                let kind = CommandType(kind);
                // The answer to an enquiry carries the reference of the message (GSM 03.40 9.2.2.3).
                let reference = if kind == CommandType::ENQUIRY {
                    Some(message_number)
                } else {
                    status_report.then_some(reference)
                };
                self.command(queue, envelope, kind, message_number, reference, now)
            }
        };
        self.answer_durably(asker, done.map_or_else(Answer::Refused, |()| Answer::Done))
    }

    /// Another account's message, or one from another originator, is as good as unknown.
    fn find(&self, claim: &Claim) -> Whereabouts {
        let originator = Address::from_bytes(claim.originator);
        let found = self.directory.find(claim.id, &self.queues);
        let own = match found {
            Whereabouts::Unknown => false,
            Whereabouts::Done(epitaph) => epitaph.sender == Sender::new(claim.account, originator),
            Whereabouts::Waiting(ticket, _) => {
                let header = self.header(ticket);
                claim.id == { self.queues.label(ticket).id }
                    && header.origin.account() == Some(claim.account)
                    && *header.envelope.originator().text() == *originator.text()
            }
        };
        if own { found } else { Whereabouts::Unknown }
    }

    fn query(&self, claim: &Claim) -> Option<Answer> {
        let (state, done) = match self.find(claim) {
            Whereabouts::Unknown => return None,
            Whereabouts::Waiting(ticket, _) => (State::Waiting(self.queues.last_error(ticket)), 0),
            Whereabouts::Done(epitaph) => (epitaph.state, epitaph.done),
        };
        Some(Answer::State { id: claim.id, state, done })
    }

    fn untouched(&self, claim: &Claim) -> Result<Ticket, Refusal> {
        match self.find(claim) {
            Whereabouts::Waiting(ticket, _) if self.queues.is_untouched(ticket) => Ok(ticket),
            _ => Err(Refusal::NotFound),
        }
    }

    /// The new text is written as the old one was. A header that parameters made stays.
    fn replace(
        &mut self,
        ticket: Ticket,
        claim: &Claim,
        text: &[u8],
        [starts, expires]: [Option<Time>; 2],
        events: Events,
        now: Time,
    ) -> Result<(), Refusal> {
        let old = Record::message(self.queues.archive(ticket)).expect("only messages have ids");
        let (mut header, mut scratch) = (old.header, Vec::new());
        let mut buffer = TextBuffer::default();
        let first = old.part(0).text(&mut buffer);
        let mut pdu = ShortMessage {
            data_coding: first.coding.0,
            short_message: text,
            ..ShortMessage::default()
        };
        pdu.set_has_header(header.has(OWN_HEADER));
        let alphabet = if header.has(LATIN1) {
            DefaultAlphabet::Latin1
        } else {
            self.common.account(claim.account).default_alphabet
        };
        let mut text = pdu.content(alphabet, &mut scratch).map_err(|_| Refusal::TooLong)?;
        text.latin1 = header.has(LATIN1);
        let kept =
            if header.parts == 1 { first.header.to_vec() } else { first.header_before_split() };
        if !header.has(OWN_HEADER) {
            text.header = &kept;
        }
        header.set_events(events);
        header.via = Via::Smpp;
        let mut archive = Vec::new();
        let parts = self.archiver.write(
            header,
            Content::Text { text, may_split: false },
            true,
            &mut archive,
        )?;
        if starts.or(expires).is_some() && !self.queues.reschedule(ticket, starts, expires, now) {
            return Err(Refusal::Validity);
        }
        self.queues.rewrite(ticket, &archive, parts, events.has(Events::BUFFERED));
        self.journal_entry(
            ticket,
            if starts.or(expires).is_some() { Log::append } else { Log::update },
        );
        Ok(())
    }

    /// `reference` is that of the status report that is to tell the outcome, if one is.
    fn command(
        &mut self,
        queue: QueueName,
        envelope: Envelope,
        kind: CommandType,
        message_number: u8,
        reference: Option<u8>,
        now: Time,
    ) -> Result<(), Refusal> {
        let wanted = Header::new(envelope, Origin::Handset(message_number), Via::StatusReport);
        let found =
            self.search(self.queues.find(queue), &wanted, |_, old, new| old.origin == new.origin);
        if reference.is_some() && self.queues.is_full() {
            return Err(Refusal::Full);
        }
        let at = now.secs() as u32;
        let mut news = News {
            envelope,
            id: MessageId::default(),
            stamp: at,
            at,
            state: State::Unknown,
            reference,
            answers_command: true,
        };
        if let Some(ticket) = found {
            (news.stamp, news.state) =
                (self.queues.label(ticket).stamp, State::Waiting(self.queues.last_error(ticket)));
            match kind {
                CommandType::DELETE if !self.queues.is_untouched(ticket) => {
                    return Err(Refusal::NotFound);
                }
                CommandType::DELETE => {
                    news.state = State::Deleted;
                    self.finish(ticket, State::Deleted, now);
                }
                CommandType::CANCEL_STATUS_REPORT => self.set_status_report(ticket, Events::NONE),
                CommandType::ENABLE_STATUS_REPORT => self.set_status_report(
                    ticket,
                    self.handset_events(Events::ALL, queue.destination().inbox()),
                ),
                _ => {}
            }
        }
        if reference.is_some() {
            self.send_report(&wanted, news, &[], now);
        }
        // With no report to say that there is no such message, the relay layer has to.
        if found.is_some() || reference.is_some() { Ok(()) } else { Err(Refusal::NotFound) }
    }

    fn set_status_report(&mut self, ticket: Ticket, events: Events) {
        let mut message =
            Record::message(self.queues.archive(ticket)).expect("it was found as a message");
        message.header.set_events(events);
        message.header.via = Via::StatusReport;
        let parts = message.header.parts;
        let mut archive = Vec::new();
        Record::Message(message).write(&mut archive);
        self.queues.rewrite(ticket, &archive, parts, events.has(Events::BUFFERED));
        self.journal_entry(ticket, Log::update);
    }

    fn header(&self, ticket: Ticket) -> Header {
        Record::message(self.queues.archive(ticket)).expect("only messages have ids").header
    }
}
