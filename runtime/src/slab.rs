//! Records with 32-bit indexes.

use std::ops::{Index, IndexMut};

const CHUNK: usize = 1 << 10;
/// Of twice as many free indexes, so many are put aside: a list of millions would be copied as it grew.
const SPILL: usize = 1 << 13;

/// The allocator serves whole pages exactly. With a smaller alignment it pads a chunk, which then takes the next size.
#[derive(Debug)]
#[repr(align(4096))]
struct Chunk<T>([T; CHUNK]);

/// It grows a chunk at a time, so growth never copies and never stalls, and it reuses the most
/// recently freed record first, which is the likeliest to be in the cache.
#[derive(Debug)]
pub struct Slab<T> {
    chunks: Vec<Box<Chunk<T>>>,
    free: Vec<u32>,
    spilled: Vec<Vec<u32>>,
    used: u32,
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self { chunks: Vec::new(), free: Vec::new(), spilled: Vec::new(), used: 0 }
    }
}

impl<T: Clone> Slab<T> {
    /// The index is always below `u32::MAX`, which callers may use for "none".
    #[inline(always)]
    pub fn insert(&mut self, record: T) -> u32 {
        let Some(index) = self.free.pop() else {
            return self.append(record);
        };
        self.free.last().into_iter().for_each(|&next| crate::prefetch(&self[next]));
        self[index] = record;
        index
    }

    fn append(&mut self, record: T) -> u32 {
        if let Some(spilled) = self.spilled.pop() {
            self.free.extend(spilled);
            return self.insert(record);
        }
        let index = self.used;
        self.used = index.checked_add(1).expect("a slab holds fewer than 2^32 records");
        let chunk = index as usize / CHUNK;
        if chunk == self.chunks.len() {
            self.add_chunk(&record);
        }
        self[index] = record;
        index
    }

    #[cold]
    #[inline(never)]
    fn add_chunk(&mut self, filler: &T) {
        self.chunks.push(Box::new(Chunk(std::array::from_fn(|_| filler.clone()))));
    }

    /// Makes the index free for reuse. The record is dropped when that happens.
    #[inline]
    pub fn release(&mut self, index: u32) {
        if self.free.len() == 2 * SPILL {
            self.spill();
        }
        self.free.push(index);
    }

    #[cold]
    fn spill(&mut self) {
        self.spilled.push(self.free.drain(..SPILL).collect());
    }

    pub fn len(&self) -> usize {
        self.used as usize - self.free.len() - SPILL * self.spilled.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes of every record that has been in use. They are not given back.
    pub fn memory(&self) -> usize {
        self.used as usize * size_of::<T>()
            + (self.free.capacity() + SPILL * self.spilled.len()) * size_of::<u32>()
    }
}

impl<T> Index<u32> for Slab<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, index: u32) -> &T {
        &self.chunks[index as usize / CHUNK].0[index as usize % CHUNK]
    }
}

impl<T> IndexMut<u32> for Slab<T> {
    #[inline(always)]
    fn index_mut(&mut self, index: u32) -> &mut T {
        &mut self.chunks[index as usize / CHUNK].0[index as usize % CHUNK]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_freed_index_is_reused_before_a_new_one() {
        let (mut slab, count) = (Slab::default(), 5 * SPILL as u32);
        (0..count).for_each(|index| assert_eq!(slab.insert(()), index));
        (0..count).for_each(|index| slab.release(index));
        assert!(slab.is_empty());
        assert!((0..count).rev().chain([count]).all(|index| slab.insert(()) == index));
    }
}
