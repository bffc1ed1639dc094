//! Time stamps that are unique for a recipient (GSM 03.40 9.2.3.11): a second message within a
//! second gets the next one. UCP clients depend on it to match notifications.

use crate::partition::hash;

const BUCKETS: usize = 1 << 16;
const WAYS: usize = 7;
/// A bucket is one cache line: the ways' tags, a spare word, their stamps, and the floor.
const STAMPS: usize = 8;
const FLOOR: usize = 15;

/// The last stamp of recent recipients, in fixed memory. One who is pushed out raises the bucket's
/// floor, above which every newcomer starts. So stamps are always unique, and run ahead of the clock
/// for newcomers only once a shard has more than about 100,000 recipients a second.
#[derive(Debug)]
pub(crate) struct Stamps {
    buckets: Box<[[u32; 16]]>,
}

impl Stamps {
    pub(crate) const MEMORY: usize = BUCKETS * size_of::<[u32; 16]>();

    pub(crate) fn new() -> Self {
        Self { buckets: vec![[0; 16]; BUCKETS].into() }
    }

    /// Has the system find the table's pages now.
    pub(crate) fn touch(&mut self) {
        self.buckets
            .iter_mut()
            .step_by(64)
            .for_each(|bucket| bucket[0] = std::hint::black_box(bucket[0]));
    }

    /// Starts to fetch what [`Self::issue`] will need.
    #[inline]
    pub(crate) fn prepare(&self, recipient: u64) {
        smscbench_runtime::prefetch(&self.buckets[Self::locate(recipient).0]);
    }

    /// `now` and the stamp are seconds since 1970.
    #[inline]
    pub(crate) fn issue(&mut self, recipient: u64, now: u32) -> u32 {
        let (place, tag) = Self::locate(recipient);
        let bucket = &mut self.buckets[place];
        // The recipient's own way comes first, then the oldest. No branch, as none could be predicted.
        let rank = |way: usize| {
            u64::from(bucket[way] != tag) << 40 | u64::from(bucket[STAMPS + way]) << 3 | way as u64
        };
        let way = (0..WAYS).map(rank).fold(u64::MAX, u64::min) as usize % 8;
        let (known, old, floor) = (bucket[way] == tag, bucket[STAMPS + way], bucket[FLOOR]);
        let stamp = now.max(if known { old } else { floor }.saturating_add(1));
        bucket[FLOOR] = if known { floor } else { floor.max(old) };
        (bucket[way], bucket[STAMPS + way]) = (tag, stamp);
        stamp
    }

    #[inline]
    fn locate(recipient: u64) -> (usize, u32) {
        let code = hash(recipient);
        ((code >> 48) as usize % BUCKETS, code as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stamps_rise_for_each_recipient_even_when_the_table_overflows() {
        let (mut stamps, mut last) = (Stamps::new(), vec![0; 1_000_000]);
        for round in 0..3 {
            for (recipient, last) in last.iter_mut().enumerate() {
                let stamp = stamps.issue(recipient as u64, 1000 + round / 2);
                assert!(stamp > std::mem::replace(last, stamp));
            }
        }
    }

    #[test]
    fn a_busy_recipient_does_not_move_the_stamps_of_others() {
        let mut stamps = Stamps::new();
        for second in 1000..1020 {
            (0..1000).for_each(|_| _ = stamps.issue(1, second));
            assert!(
                (1..50_000).all(
                    |index| stamps.issue(u64::from(second) * 100_000 + index, second) == second
                )
            );
        }
    }
}
