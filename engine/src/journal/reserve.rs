//! Room on the disk for a copy of all that waits. Without it, a full disk could never be emptied.

use smscbench_runtime::Disk;

const LEAST: u64 = 1 << 20;

pub(super) struct Reserve {
    pieces: Vec<(u64, Box<dyn Send>)>,
    /// The disk had room for the first piece, and a way to set it aside.
    is_possible: bool,
}

impl Reserve {
    pub(super) fn new(disk: &dyn Disk) -> Self {
        let pieces = Vec::from_iter(disk.reserve(LEAST).map(|piece| (LEAST, piece)));
        Self { is_possible: !pieces.is_empty(), pieces }
    }

    pub(super) fn release(&mut self) {
        self.pieces.clear();
    }

    pub(super) fn is_released(&self) -> bool {
        self.is_possible && self.pieces.is_empty()
    }

    /// Grows or shrinks for so many bytes, and says whether it could.
    pub(super) fn cover(&mut self, disk: &dyn Disk, waiting: u64) -> bool {
        let (needed, had) = ((waiting + waiting / 8).max(LEAST), self.pieces.len());
        let total = |pieces: &[(u64, _)]| pieces.iter().map(|piece| piece.0).sum::<u64>();
        while total(&self.pieces) > 4 * needed {
            self.pieces.pop();
        }
        while self.is_possible && total(&self.pieces) < needed {
            let size = (total(&self.pieces) / 4).max(LEAST);
            let Ok(piece) = disk.reserve(size) else {
                self.pieces.truncate(had);
                return false;
            };
            self.pieces.push((size, piece));
        }
        true
    }
}
