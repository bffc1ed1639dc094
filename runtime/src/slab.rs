//! Records with 32-bit indexes.

use std::ops::{Index, IndexMut};

const CHUNK: usize = 1 << 10;

/// It grows a chunk at a time, so growth never copies and never stalls, and it reuses the most
/// recently freed record first, which is the likeliest to be in the cache.
#[derive(Debug)]
pub struct Slab<T> {
    chunks: Vec<Box<[T; CHUNK]>>,
    free: Vec<u32>,
    used: u32,
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self { chunks: Vec::new(), free: Vec::new(), used: 0 }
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
        let index = self.used;
        self.used = index.checked_add(1).expect("a slab holds fewer than 2^32 records");
        let chunk = index as usize / CHUNK;
        if chunk == self.chunks.len() {
            self.chunks.extend(vec![record.clone(); CHUNK].try_into().ok());
        }
        self[index] = record;
        index
    }

    /// Makes the index free for reuse. The record is dropped when that happens.
    #[inline]
    pub fn release(&mut self, index: u32) {
        self.free.push(index);
    }

    pub fn len(&self) -> usize {
        self.used as usize - self.free.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes of every record that has been in use. They are not given back.
    pub fn memory(&self) -> usize {
        self.used as usize * size_of::<T>() + self.free.capacity() * size_of::<u32>()
    }
}

impl<T> Index<u32> for Slab<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, index: u32) -> &T {
        &self.chunks[index as usize / CHUNK][index as usize % CHUNK]
    }
}

impl<T> IndexMut<u32> for Slab<T> {
    #[inline(always)]
    fn index_mut(&mut self, index: u32) -> &mut T {
        &mut self.chunks[index as usize / CHUNK][index as usize % CHUNK]
    }
}
