//! Message ids, and from an id to an account's message or, for a while, to its fate.

use rkyv::{Archive, Deserialize, Serialize};
use smscbench_runtime::Time;
use smscbench_wire::Address;

use crate::{
    archive::Record,
    index::Index,
    partition::{MessageId, Partition, hash},
    queue::{Queues, Ticket},
    routing::AccountId,
    rules::State,
};

/// The latest messages need no search, and so cost the hot path one store each.
const RECENT: u64 = 1 << 17;
/// Fates of messages that waited longer than that.
const LATE: u64 = 1 << 14;

/// Who may ask about a message.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sender {
    account: AccountId,
    /// A hash of the digits or letters alone, as a client need not repeat the type.
    originator: u16,
}

impl Sender {
    #[inline]
    pub(crate) fn new(account: AccountId, originator: Address) -> Self {
        let [head @ .., a, b, c, d] = originator.to_bytes();
        let word =
            (u64::from_le_bytes(head) & !0xFF00) ^ u64::from(u32::from_le_bytes([a, b, c, d])) << 8;
        Self { account, originator: hash(word) as u16 }
    }
}

/// All that is kept of a message that has met its fate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Epitaph {
    pub(crate) sender: Sender,
    pub(crate) state: State,
    /// Seconds since 1970.
    pub(crate) done: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Whereabouts {
    Unknown,
    Waiting(Ticket, Sender),
    Done(Epitaph),
}

#[derive(Debug)]
pub(crate) struct Directory {
    /// The counters below this are of messages from before the start, which several shards gave out.
    first: u64,
    next: u64,
    /// By counter.
    recent: Vec<Whereabouts>,
    /// The slots of the messages that have outlasted `recent`, by [`Self::key`].
    older: Index,
    late: Vec<(u64, Whereabouts)>,
}

impl Directory {
    /// The counter starts from the time, at 16 million a second, so a restarted centre repeats no id.
    pub(crate) fn new(now: Time) -> Self {
        let next = MessageId::new(Partition::of_hash(0), now.nanos() >> 6).counter();
        Self { first: next, next, recent: Vec::new(), older: Index::new(), late: Vec::new() }
    }

    /// The id of the message that [`Self::enter`] is told of next.
    #[inline]
    pub(crate) fn next_id(&self, partition: Partition) -> MessageId {
        MessageId::new(partition, self.next)
    }

    /// No account can ask about a message without a `sender`.
    #[inline(always)]
    pub(crate) fn enter(&mut self, ticket: Ticket, sender: Option<Sender>) {
        let entry =
            sender.map_or(Whereabouts::Unknown, |sender| Whereabouts::Waiting(ticket, sender));
        let place = (self.next % RECENT) as usize;
        // This is the bounds check. It fails once, in a shard whose driver has not let it settle in.
        if place >= self.recent.len() {
            self.make_tables();
        }
        if let Whereabouts::Waiting(old, _) = std::mem::replace(&mut self.recent[place], entry) {
            self.outlast(old);
        }
        self.next += 1;
    }

    fn outlast(&mut self, ticket: Ticket) {
        self.older.insert(self.next - RECENT, ticket.slot() as u32);
        // Where one has waited so long, those behind it often have too.
        self.older.prepare(self.next - RECENT + 8);
    }

    /// A message from before the start, with its ticket if it is an account's. None may follow [`Self::enter`].
    pub(crate) fn restore(&mut self, id: MessageId, ticket: Option<Ticket>) {
        if self.recent.is_empty() {
            self.make_tables();
        }
        self.first = self.first.max(id.counter() + 1);
        self.next = self.first;
        ticket.into_iter().for_each(|ticket| self.older.insert(id.bits(), ticket.slot() as u32));
    }

    /// Best done on the shard's own core, before any message has to wait for it.
    #[cold]
    pub(crate) fn make_tables(&mut self) {
        self.recent.resize(RECENT as usize, Whereabouts::Unknown);
        self.late.resize(LATE as usize, (0, Whereabouts::Unknown));
    }

    /// Its counter, unless that alone does not tell it from others.
    #[inline]
    fn key(&self, id: MessageId) -> u64 {
        if id.counter() < self.first { id.bits() } else { id.counter() }
    }

    #[inline(always)]
    pub(crate) fn bury(&mut self, ticket: Ticket, queues: &Queues, state: State, now: Time) {
        let key = self.key(queues.label(ticket).id);
        let epitaph =
            |sender| Whereabouts::Done(Epitaph { sender, state, done: now.secs() as u32 });
        if self.is_recent(key) {
            let entry = &mut self.recent[(key % RECENT) as usize];
            if let Whereabouts::Waiting(_, sender) = *entry {
                *entry = epitaph(sender);
            }
        } else if self.older.remove(key, ticket.slot() as u32) {
            self.late[(key % LATE) as usize] =
                (key, sender_of(ticket, queues).map_or(Whereabouts::Unknown, epitaph));
        }
    }

    pub(crate) fn find(&self, id: MessageId, queues: &Queues) -> Whereabouts {
        let key = self.key(id);
        let found = if self.is_recent(key) {
            self.recent.get((key % RECENT) as usize).copied()
        } else {
            let slot =
                self.older.get(key, |slot| self.key(queues.label(queues.ticket(slot)).id) == key);
            let waiting = slot
                .map(|slot| queues.ticket(slot))
                .and_then(|ticket| Some(Whereabouts::Waiting(ticket, sender_of(ticket, queues)?)));
            waiting.or(self
                .late
                .get((key % LATE) as usize)
                .filter(|late| late.0 == key)
                .map(|late| late.1))
        };
        found.unwrap_or(Whereabouts::Unknown)
    }

    pub(crate) fn memory(&self) -> usize {
        size_of_val(&self.recent[..]) + size_of_val(&self.late[..]) + self.older.memory()
    }

    #[inline]
    fn is_recent(&self, counter: u64) -> bool {
        counter >= self.first && (1..=RECENT).contains(&self.next.wrapping_sub(counter))
    }
}

fn sender_of(ticket: Ticket, queues: &Queues) -> Option<Sender> {
    let header = Record::message(queues.archive(ticket))?.header;
    Some(Sender::new(header.origin.account()?, header.envelope.originator()))
}
