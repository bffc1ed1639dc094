//! Message ids, and from an id to an account's message or, for a while, to its fate.

use hashbrown::HashMap;
use rkyv::{Archive, Deserialize, Serialize};
use smscbench_runtime::Time;
use smscbench_wire::Address;

use crate::{
    partition::{MessageId, Partition, hash},
    queue::Ticket,
    routing::AccountId,
    rules::State,
};

/// The latest messages need no search, and so cost the hot path one store each.
const RECENT: u64 = 1 << 17;
/// Fates of messages that waited longer than that.
const LATE: u64 = 1 << 14;
/// Many small maps, so that growing one stalls nothing.
const MAPS: u64 = 256;

/// Who may ask about a message.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sender {
    pub(crate) account: AccountId,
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
    /// By counter. It and `late` are made at the first message, on the shard's own core.
    recent: Vec<Whereabouts>,
    older: Vec<HashMap<u64, (Ticket, Sender)>>,
    older_count: usize,
    late: Vec<(u64, Whereabouts)>,
}

impl Directory {
    /// What a waiting message takes in the maps, which are between a half and seven eighths full.
    pub(crate) const BYTES_EACH: usize = 38;

    /// The counter starts from the time, at 16 million a second, so a restarted centre repeats no id.
    pub(crate) fn new(now: Time) -> Self {
        let next = MessageId::new(Partition::of_hash(0), now.nanos() >> 6).counter();
        Self {
            first: next,
            next,
            recent: Vec::new(),
            older: (0..MAPS).map(|_| HashMap::new()).collect(),
            older_count: 0,
            late: Vec::new(),
        }
    }

    /// The id of the message that [`Self::enter`] is told of next.
    #[inline]
    pub(crate) fn next_id(&self, partition: Partition) -> MessageId {
        MessageId::new(partition, self.next)
    }

    /// No account can ask about a message without a `sender`.
    #[inline(always)]
    pub(crate) fn enter(&mut self, ticket: Ticket, sender: Option<Sender>) {
        self.make_tables();
        let entry =
            sender.map_or(Whereabouts::Unknown, |sender| Whereabouts::Waiting(ticket, sender));
        if let Whereabouts::Waiting(old, sender) =
            std::mem::replace(&mut self.recent[(self.next % RECENT) as usize], entry)
        {
            self.older[(self.next % MAPS) as usize].insert(self.next - RECENT, (old, sender));
            self.older_count += 1;
        }
        self.next += 1;
    }

    /// A message from before the start. None may follow [`Self::enter`].
    pub(crate) fn restore(&mut self, id: MessageId, ticket: Ticket, sender: Option<Sender>) {
        self.make_tables();
        self.first = self.first.max(id.counter() + 1);
        self.next = self.first;
        if let Some(sender) = sender {
            self.older_count += usize::from(
                self.older[(id.bits() % MAPS) as usize]
                    .insert(id.bits(), (ticket, sender))
                    .is_none(),
            );
        }
    }

    #[inline(always)]
    fn make_tables(&mut self) {
        if self.recent.is_empty() {
            self.recent.resize(RECENT as usize, Whereabouts::Unknown);
            self.late.resize(LATE as usize, (0, Whereabouts::Unknown));
        }
    }

    /// Its counter, unless that alone does not tell it from others.
    #[inline]
    fn key(&self, id: MessageId) -> u64 {
        if id.counter() < self.first { id.bits() } else { id.counter() }
    }

    #[inline(always)]
    pub(crate) fn bury(&mut self, id: MessageId, state: State, now: Time) {
        let counter = self.key(id);
        let epitaph =
            |sender| Whereabouts::Done(Epitaph { sender, state, done: now.secs() as u32 });
        if self.is_recent(counter) {
            let entry = &mut self.recent[(counter % RECENT) as usize];
            if let Whereabouts::Waiting(_, sender) = *entry {
                *entry = epitaph(sender);
            }
        } else if let Some((_, sender)) = self.older[(counter % MAPS) as usize].remove(&counter) {
            self.older_count -= 1;
            self.late[(counter % LATE) as usize] = (counter, epitaph(sender));
        }
    }

    pub(crate) fn find(&self, id: MessageId) -> Whereabouts {
        let counter = self.key(id);
        let found = if self.is_recent(counter) {
            self.recent.get((counter % RECENT) as usize).copied()
        } else {
            let waiting = self.older[(counter % MAPS) as usize]
                .get(&counter)
                .map(|&(ticket, sender)| Whereabouts::Waiting(ticket, sender));
            waiting.or(self
                .late
                .get((counter % LATE) as usize)
                .filter(|late| late.0 == counter)
                .map(|late| late.1))
        };
        found.unwrap_or(Whereabouts::Unknown)
    }

    pub(crate) fn memory(&self) -> usize {
        size_of_val(&self.recent[..])
            + size_of_val(&self.late[..])
            + self.older_count * Self::BYTES_EACH
    }

    #[inline]
    fn is_recent(&self, counter: u64) -> bool {
        counter >= self.first && (1..=RECENT).contains(&self.next.wrapping_sub(counter))
    }
}
