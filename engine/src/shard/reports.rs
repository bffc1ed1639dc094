//! The end of a message, and the reports that its sender asked for.

use smscbench_runtime::Time;
use smscbench_wire::{Alphabet, Msisdn, TextBuffer, smpp::Receipt};

use super::Shard;
use crate::{
    archive::{Header, News, Origin, REPLY_PATH, Record, Report, Via},
    destination::{Destination, Kind, QueueName},
    journal::Log,
    mail::Mail,
    partition::Partition,
    queue::{Label, Ticket, Traits},
    rules::State,
};

impl Shard {
    #[inline]
    pub(super) fn finish(&mut self, ticket: Ticket, fate: State, now: Time) {
        if self.queues.label(ticket).traits.has(Traits::QUIET) {
            self.record_fate(ticket, fate, now);
        } else {
            self.announce_fate(ticket, fate, now);
        }
        // After its report, so that a torn write can't keep the one and lose the other.
        if let Some(journal) = &mut self.journal {
            journal.log.done(ticket);
        }
        self.queues.remove(ticket, now);
    }

    #[inline(always)]
    fn record_fate(&mut self, ticket: Ticket, fate: State, now: Time) {
        let counters = &mut self.counters;
        counters.waiting -= 1;
        *match fate {
            State::Delivered => &mut counters.delivered,
            State::Expired(_) => &mut counters.expired,
            State::Deleted | State::Replaced => &mut counters.deleted,
            _ => &mut counters.failed,
        } += 1;
        self.directory.bury(ticket, &self.queues, fate, now);
    }

    fn announce_fate(&mut self, ticket: Ticket, fate: State, now: Time) {
        match (Record::read(self.queues.archive(ticket)), fate) {
            (Record::Report(_), State::Delivered) => self.counters.receipts_delivered += 1,
            (Record::Report(_), _) => self.counters.receipts_dropped += 1,
            (Record::Message(message), _) => {
                let header = message.header;
                self.record_fate(ticket, fate, now);
                if header.events().has(fate.event()) {
                    self.tell(ticket, fate, now);
                }
                if header.has(REPLY_PATH) && fate == State::Delivered {
                    self.open_reply_path(ticket, &header);
                }
            }
        }
    }

    /// The queue of `ticket` has to wait, so those who asked are told, once.
    #[inline]
    pub(super) fn tell_buffered(&mut self, ticket: Ticket, now: Time) {
        self.queues.take_untold(ticket, &mut self.scratch.untold);
        while let Some(ticket) = self.scratch.untold.pop() {
            self.tell(ticket, State::Waiting(self.queues.last_error(ticket)), now);
            self.journal_entry(ticket, Log::update);
        }
    }

    fn tell(&mut self, ticket: Ticket, state: State, now: Time) {
        let message =
            Record::message(self.queues.archive(ticket)).expect("no report asks for a report");
        let (header, first, label) = (message.header, message.part(0), self.queues.label(ticket));
        let reference =
            if let (Via::StatusReport, Origin::Handset(reference)) = (header.via, header.origin) {
                Some(reference)
            } else {
                None
            };
        let news = News {
            envelope: header.envelope,
            id: label.id,
            stamp: label.stamp,
            at: now.secs() as u32,
            state,
            reference,
            answers_command: false,
        };
        // Only a receipt quotes the text. It is in the default alphabet, so it quotes no other.
        let (mut buffer, mut excerpt, mut length) =
            (TextBuffer::default(), [0; Receipt::EXCERPT], 0);
        if header.via == Via::Smpp && first.coding().alphabet() == Alphabet::Gsm7 {
            length = excerpt
                .iter_mut()
                .zip(first.text(&mut buffer).body)
                .map(|(copy, &septet)| *copy = septet)
                .count();
        }
        self.send_report(&header, news, &excerpt[..length], now);
    }

    /// A report for any session of an account waits on this shard: reports need no order between
    /// messages, and a bulk sender's would swamp a single owner.
    pub(super) fn send_report(&mut self, header: &Header, news: News, excerpt: &[u8], now: Time) {
        let here = |kind: Kind| (self.rings.own(), Destination::from(kind).into(), 0);
        let to_handset = |number: Option<Msisdn>| {
            let number = number.expect("the address was checked at admission");
            (Partition::of(number).owner(self.rings.count()), QueueName::from(number), 0)
        };
        let (shard, queue, generation) = match (header.via, header.origin.account()) {
            (Via::Smpp, Some(account)) => here(Kind::SmppReports(account)),
            (Via::Ucp, Some(account)) => here(Kind::UcpReports(account)),
            (Via::UcpSession(_), Some(account)) if self.keeps_session_reports() => {
                here(Kind::UcpReports(account))
            }
            (Via::UcpSession(session), _) => {
                let (shard, conn) = session.place();
                (shard, Destination::from(Kind::Session(conn)).into(), session.generation)
            }
            (Via::Text(bits), _) => to_handset(Msisdn::from_bits(bits)),
            _ => to_handset(header.envelope.originator().msisdn()),
        };
        self.counters.receipts_made += 1;
        let mut archive = std::mem::take(&mut self.scratch.report);
        archive.clear();
        Record::Report(Report { news, excerpt }).write(&mut archive);
        if shard == self.rings.own() {
            self.queue_report(queue, generation, &archive, now);
        } else {
            let of_any_session = header.origin.account().filter(|_| queue.handset().is_none());
            let copy = of_any_session
                .map_or(queue, |account| Destination::from(Kind::UcpReports(account)).into());
            let ticket = if self.journal.is_some() {
                self.hold_report(copy, &archive, Label { stamp: news.at, ..Label::default() }, now)
            } else {
                Ticket::default()
            };
            Mail::Report { queue, generation, ticket }.write(&archive, self.rings.outbox(shard));
        }
        self.scratch.report = archive;
    }

    /// Whether a report for one session goes to any of its account instead: an orderly stop must not lose
    /// what a crash would keep.
    #[inline]
    pub(super) fn keeps_session_reports(&self) -> bool {
        self.is_stopping && self.journal.is_some()
    }

    /// A full store never refuses a report: a message has two at most, and makes room for one.
    pub(super) fn queue_report(
        &mut self,
        queue: QueueName,
        generation: u32,
        archive: &[u8],
        now: Time,
    ) {
        let mut label = Label::default();
        let account = match queue.destination().kind() {
            Kind::Network => {
                label.stamp = self.stamps.issue(queue.0, now.secs() as u32);
                None
            }
            Kind::Inbox(account) | Kind::SmppReports(account) | Kind::UcpReports(account) => {
                Some(account)
            }
            Kind::Session(conn) => {
                let state = &self.conns[conn.index()];
                if state.generation != generation || self.outlets.get(conn).is_none() {
                    self.counters.receipts_dropped += 1;
                    return;
                }
                state.session.as_ref().map(|session| session.account)
            }
        };
        label.scheme = self.common.schedule.scheme(account, None);
        if self.journal.is_some() {
            return self.queue_report_durably(queue, archive, label, now);
        }
        self.queues.push(
            self.queues.find(queue),
            archive,
            label,
            now,
            self.common.schedule.default_expiry(now),
            now,
        );
    }

    /// A foreign subscriber who has been offered a reply path may use it once.
    fn open_reply_path(&mut self, ticket: Ticket, header: &Header) {
        let replier =
            self.queues.name(ticket).handset().filter(|&number| !self.common.is_home(number));
        if let (Some(replier), Some(route)) =
            (replier.map(Msisdn::bits), self.common.route(&header.envelope.originator()))
        {
            match self.outbox(route.partition.owner(self.rings.count())) {
                Some(outbox) => Mail::ReplyPath { replier, queue: route.queue }.write(&[], outbox),
                None => self.reply_paths.open((replier, route.queue)),
            }
        }
    }
}
