//! The entries that a log holds, by their slots in the store.

use crate::queue::Ticket;

const CHUNK: usize = 1 << 10;

#[derive(Debug)]
struct Chunk {
    /// A serial of zero is a free slot.
    slots: Box<[(u64, Ticket)]>,
    used: usize,
}

#[derive(Debug, Default)]
pub(super) struct Roll(Vec<Chunk>);

impl Roll {
    pub(super) const BYTES_EACH: usize = size_of::<(u64, Ticket)>();

    /// Gives the serial that the entry had.
    #[inline]
    pub(super) fn set(&mut self, ticket: Ticket, serial: u64) -> u64 {
        while self.0.len() <= ticket.slot() / CHUNK {
            self.0.push(Chunk { slots: vec![(0, ticket); CHUNK].into(), used: 0 });
        }
        let chunk = &mut self.0[ticket.slot() / CHUNK];
        let (old, _) = std::mem::replace(&mut chunk.slots[ticket.slot() % CHUNK], (serial, ticket));
        chunk.used = chunk.used + usize::from(serial != 0) - usize::from(old != 0);
        old
    }

    #[inline]
    pub(super) fn prepare(&self, ticket: Ticket) {
        self.0
            .get(ticket.slot() / CHUNK)
            .into_iter()
            .for_each(|chunk| smscbench_runtime::prefetch(&chunk.slots[ticket.slot() % CHUNK]));
    }

    pub(super) fn serial(&self, ticket: Ticket) -> u64 {
        self.0[ticket.slot() / CHUNK].slots[ticket.slot() % CHUNK].0
    }

    /// The slots of the next chunk that has any entry, from `cursor`.
    pub(super) fn next_chunk(&self, cursor: &mut usize) -> Option<&[(u64, Ticket)]> {
        *cursor += self.0.get(*cursor..)?.iter().position(|chunk| chunk.used > 0)? + 1;
        Some(&self.0[*cursor - 1].slots)
    }

    pub(super) fn memory(&self) -> usize {
        self.0.len() * CHUNK * Self::BYTES_EACH
    }
}
