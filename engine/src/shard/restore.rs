//! Putting back what a journal held, before the shard runs.

use smscbench_runtime::Time;

use super::Shard;
use crate::{
    archive::{Message, Record, Via},
    destination::{Destination, Kind, QueueName},
    journal::{Entry, Retry},
    mail::Mail,
    partition::Partition,
    queue::{Label, Traits},
};

impl Shard {
    /// The shard that must have this queue. An account's reports may wait on any.
    fn owner_of(&self, queue: QueueName) -> Option<usize> {
        let account = || {
            self.common
                .config
                .accounts
                .get(queue.destination().inbox()?.0 as usize)
                .map(|account| account.short_number)
        };
        queue
            .handset()
            .or_else(account)
            .map(|number| Partition::of(number).owner(self.rings.count()))
    }

    /// Of an entry from the log of shard `log`, which may have been one of another count.
    pub(crate) fn is_home_of(&self, queue: QueueName, log: usize) -> bool {
        self.owner_of(queue).unwrap_or(log % self.rings.count()) == self.rings.own()
    }

    /// Says whether it is a message; `None` if it makes no sense. It has `serial` if it is in this shard's
    /// log already. With its queue's `retry` comes whether it arrived after that.
    pub(crate) fn restore(
        &mut self,
        entry: &Entry<'_>,
        serial: Option<u64>,
        retry: Option<(Retry, bool)>,
        now: Time,
    ) -> Option<bool> {
        let record = Record::validated(entry.archive, self.common.config.accounts.len())?;
        let (queue, label) = (entry.queue, self.restored_label(entry, &record)?);
        let owner = self.owner_of(queue).filter(|&owner| owner != self.rings.own());
        let (mut archive, mut rewritten) = (entry.archive, Vec::new());
        let message = match record {
            Record::Report(_) => None,
            // Only a report lies in another log than its owner's.
            Record::Message(_) if owner.is_some() => return None,
            Record::Message(mut message) => {
                if let Via::UcpSession(_) = message.header.via {
                    message.header.via = Via::Ucp;
                    Record::Message(message).write(&mut rewritten);
                    archive = &rewritten;
                }
                Some(message.header)
            }
        };
        self.queues.await_peers(now);
        let ticket = self.queues.hold(
            self.queues.find(queue),
            archive,
            label,
            entry.starts.filter(|_| message.is_some()),
            entry.expires,
        );
        self.log().enrol(ticket, serial.filter(|&serial| serial != 0));
        match (owner, retry) {
            (Some(owner), _) => Mail::Report { queue, generation: 0, ticket }
                .write(archive, self.rings.outbox(owner)),
            (None, Some((retry, false))) => self.queues.release_into(ticket, retry, now),
            (None, _) => self.queues.release(ticket, now),
        }
        if queue.destination() == Destination::NETWORK && u64::from(label.stamp) >= now.secs() {
            self.stamps.issue(queue.0, label.stamp);
        }
        if let Some(header) = message {
            self.directory.restore(label.id, header.origin.account().map(|_| ticket));
            self.counters.restored += 1;
            self.counters.waiting += 1;
        }
        Some(message.is_some())
    }

    /// With what the journal leaves out. `None` if the record can't be in its queue, or has no such part.
    fn restored_label(&self, entry: &Entry<'_>, record: &Record<'_>) -> Option<Label> {
        let (queue, label, schedule) = (entry.queue, entry.label, &self.common.schedule);
        let to = match (queue.destination().kind(), record) {
            (Kind::Network, _) if queue.handset().is_some() => None,
            (Kind::Inbox(account), Record::Message(_))
            | (Kind::SmppReports(account) | Kind::UcpReports(account), Record::Report(_))
                if (account.0 as usize) < self.common.config.accounts.len() =>
            {
                Some(account)
            }
            _ => return None,
        };
        let Record::Message(Message { header, .. }) = record else {
            let scheme = schedule.scheme(to, None);
            return Some(Label { stamp: label.stamp, scheme, ..Label::default() });
        };
        let priority = label.traits.has(Traits::PRIORITY) && to.is_none();
        (label.part < header.parts).then_some(Label {
            scheme: schedule.scheme(to, header.origin.account()),
            last_part: header.parts - 1,
            traits: label.traits.with(Traits::PRIORITY, priority),
            ..label
        })
    }
}
