//! From a recipient to its queue. A recipient with nothing waiting has no entry.

use hashbrown::HashTable;
use smscbench_runtime::{Slab, prefetch};

use super::list::{NONE, Queue};
use crate::{
    destination::QueueName,
    partition::{PARTITIONS, Partition, hash},
};

/// Several times the messages in flight, and small enough to stay in a core's own cache.
const FRONT: usize = 1 << 14;
/// More than a partition holds of the messages in flight, so that steady traffic grows no table.
const FIRST_CAPACITY: usize = 14;

/// A queue takes its one place in `front` if that is free, as it mostly is. The others are in a table
/// for each partition: growing one moves a thousandth of the queues, and stalls nothing.
#[derive(Debug)]
pub(super) struct Index {
    front: Box<[u32; FRONT]>,
    /// For each place in `front`, how many queues found it taken. A count that reaches its limit stays.
    displaced: Box<[u8; FRONT]>,
    tables: Box<[HashTable<u32>]>,
    memory: usize,
}

impl Index {
    pub(super) fn new() -> Self {
        let tables: Box<[_]> =
            (0..PARTITIONS).map(|_| HashTable::with_capacity(FIRST_CAPACITY)).collect();
        Self {
            front: Box::new([NONE; FRONT]),
            displaced: Box::new([0; FRONT]),
            memory: 5 * FRONT + size_of_val(&*tables) + PARTITIONS * tables[0].allocation_size(),
            tables,
        }
    }

    #[inline]
    pub(super) fn prepare(&self, name: QueueName) {
        let place = place(hash(name.0));
        prefetch(&self.front[place]);
        prefetch(&self.displaced[place]);
    }

    #[inline(always)]
    pub(super) fn get(&self, name: QueueName, queues: &Slab<Queue>) -> Option<u32> {
        let code = hash(name.0);
        let (place, is_named) = (place(code), |&queue: &u32| queues[queue].name == name);
        match self.front[place] {
            queue if queue != NONE && is_named(&queue) => Some(queue),
            _ if self.displaced[place] == 0 => None,
            _ => self.tables[Partition::of_hash(code).index()].find(code, is_named).copied(),
        }
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, queue: u32, name: QueueName, queues: &Slab<Queue>) {
        let code = hash(name.0);
        match &mut self.front[place(code)] {
            free @ &mut NONE => *free = queue,
            _ => self.displace(queue, code, queues),
        }
    }

    fn displace(&mut self, queue: u32, code: u64, queues: &Slab<Queue>) {
        self.displaced[place(code)] = self.displaced[place(code)].saturating_add(1);
        let table = &mut self.tables[Partition::of_hash(code).index()];
        self.memory -= table.allocation_size();
        table.insert_unique(code, queue, |&queue| hash(queues[queue].name.0));
        self.memory += table.allocation_size();
    }

    #[inline]
    pub(super) fn remove(&mut self, queue: u32, name: QueueName) {
        let code = hash(name.0);
        if self.front[place(code)] == queue {
            self.front[place(code)] = NONE;
            return;
        }
        let displaced = &mut self.displaced[place(code)];
        *displaced -= u8::from(*displaced < u8::MAX);
        let entry =
            self.tables[Partition::of_hash(code).index()].find_entry(code, |&found| found == queue);
        entry.expect("every queue is in the index").remove();
    }

    pub(super) fn memory(&self) -> usize {
        self.memory
    }
}

#[inline]
fn place(code: u64) -> usize {
    code as usize % FRONT
}
