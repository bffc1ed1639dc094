//! The bytes of the waiting archives.

use crate::MAX_SHARD_STORE;

/// The allocator leaves gaps around larger ones, which huge pages make resident: a quarter more at 1 MiB.
const CHUNK: usize = 1 << 18;
/// Sizes are rounded up to this, and a place is counted in it.
const GRAIN: usize = 8;
/// Up to this many grains, every size has a class. Only a message of several parts is larger, and its
/// size is rounded up to a power of two.
const EXACT_CLASSES: usize = 64;
const SIZE_CLASSES: usize = EXACT_CLASSES + 8;
const END: u32 = u32::MAX;

/// Where an archive lies.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed)]
pub(super) struct Blob {
    place: u32,
    length: u16,
}

/// Freed blocks are kept on a list for each size, threaded through the blocks themselves, and the
/// last one freed is the first reused: at steady state the same few cache lines serve every message.
#[derive(Debug)]
pub(super) struct Arena {
    chunks: Vec<Box<[u8]>>,
    /// The first byte that has never been used.
    end: usize,
    /// In the blocks that are taken.
    used: usize,
    free: [u32; SIZE_CLASSES],
}

impl Arena {
    /// Half of what 32-bit places can address, which leaves room for receipts.
    const LIMIT: usize = MAX_SHARD_STORE as usize;

    pub(super) fn new() -> Self {
        Self { chunks: Vec::new(), end: 0, used: 0, free: [END; SIZE_CLASSES] }
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, archive: &[u8]) -> Blob {
        let (class, grains) = size_class(archive.len());
        self.used += grains * GRAIN;
        let mut place = self.free[class];
        if place == END {
            place = self.grow(grains * GRAIN);
        } else {
            self.free[class] = u32::from_ne_bytes(*self.link(place));
            if self.free[class] != END {
                self.prepare(Blob { place: self.free[class], length: 0 });
            }
        }
        self.bytes_at(place)[..archive.len()].copy_from_slice(archive);
        Blob { place, length: archive.len() as u16 }
    }

    /// Starts to fetch its first two cache lines.
    #[inline]
    pub(super) fn prepare(&self, blob: Blob) {
        let at = blob.place as usize * GRAIN;
        self.chunks[at / CHUNK][at % CHUNK..]
            .iter()
            .step_by(64)
            .take(2)
            .for_each(smscbench_runtime::prefetch);
    }

    #[inline]
    pub(super) fn get(&self, blob: Blob) -> &[u8] {
        let at = blob.place as usize * GRAIN;
        &self.chunks[at / CHUNK][at % CHUNK..][..usize::from(blob.length)]
    }

    #[inline]
    pub(super) fn remove(&mut self, blob: Blob) {
        let (class, grains) = size_class(blob.length.into());
        self.used -= grains * GRAIN;
        let next = std::mem::replace(&mut self.free[class], blob.place);
        *self.link(blob.place) = next.to_ne_bytes();
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.end >= Self::LIMIT
    }

    #[inline]
    pub(super) fn used(&self) -> usize {
        self.used
    }

    pub(super) fn memory(&self) -> usize {
        self.end
    }

    fn grow(&mut self, size: usize) -> u32 {
        if self.end + size > self.chunks.len() * CHUNK {
            self.end = self.chunks.len() * CHUNK;
            self.chunks.push(vec![0; CHUNK].into());
        }
        self.end += size;
        u32::try_from((self.end - size) / GRAIN).expect("admission stops at half of this")
    }

    #[inline]
    fn bytes_at(&mut self, place: u32) -> &mut [u8] {
        let at = place as usize * GRAIN;
        &mut self.chunks[at / CHUNK][at % CHUNK..]
    }

    #[inline]
    fn link(&mut self, place: u32) -> &mut [u8; 4] {
        self.bytes_at(place).first_chunk_mut().expect("a block is a grain or more")
    }
}

/// The class of an archive of under 64 KiB, and the grains in a block of that class.
#[inline]
fn size_class(length: usize) -> (usize, usize) {
    match length.div_ceil(GRAIN) {
        grains @ ..=EXACT_CLASSES => (grains, grains),
        grains => (
            EXACT_CLASSES + (grains.next_power_of_two() / EXACT_CLASSES).ilog2() as usize,
            grains.next_power_of_two(),
        ),
    }
}
