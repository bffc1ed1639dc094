//! Who owns a queue, and the message ids that say so.

use rkyv::{Archive, Deserialize, Serialize};
use smscbench_wire::Msisdn;

const PARTITION_BITS: u32 = 10;
const COUNTER_BITS: u32 = 64 - PARTITION_BITS;

/// Fixed, whatever the number of shards.
pub(crate) const PARTITIONS: usize = 1 << PARTITION_BITS;

/// Every bit depends on every other: subscribers' numbers differ in a few digits only.
#[inline]
pub(crate) fn hash(word: u64) -> u64 {
    let fold = |word: u64| {
        let product = u128::from(word) * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    };
    fold(fold(word))
}

#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Partition(u16);

impl Partition {
    /// Of a handset's number, or an account's short number.
    #[inline]
    pub(crate) fn of(number: Msisdn) -> Self {
        Self::of_hash(hash(number.bits()))
    }

    /// From the middle bits, as a hash table uses those at both ends.
    #[inline]
    pub(crate) fn of_hash(hash: u64) -> Self {
        Self(((hash >> 32) as usize % PARTITIONS) as u16)
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        usize::from(self.0)
    }

    #[inline]
    pub(crate) fn owner(self, shards: usize) -> usize {
        (self.index() * shards) >> PARTITION_BITS
    }
}

/// The partition, and its owner's count of messages.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MessageId(u64);

impl MessageId {
    #[inline]
    pub(crate) fn new(partition: Partition, counter: u64) -> Self {
        Self(u64::from(partition.0) << COUNTER_BITS | Self(counter).counter())
    }

    pub(crate) fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    #[inline]
    pub(crate) fn bits(self) -> u64 {
        self.0
    }

    pub(crate) fn parse(text: &[u8]) -> Option<Self> {
        u64::from_str_radix(str::from_utf8(text).ok()?, 16).ok().map(Self)
    }

    pub(crate) fn partition(self) -> Partition {
        Partition((self.0 >> COUNTER_BITS) as u16)
    }

    #[inline]
    pub(crate) fn counter(self) -> u64 {
        self.0 % (1 << COUNTER_BITS)
    }

    /// As an account sees it.
    #[inline]
    pub(crate) fn hex(self) -> [u8; 16] {
        let digits = |half: u64| {
            let half = (half | half << 16) & 0x0000_FFFF_0000_FFFF;
            let half = (half | half << 8) & 0x00FF_00FF_00FF_00FF;
            let values = (half | half << 4) & 0x0F0F_0F0F_0F0F_0F0F;
            let letters = (values + 0x0606_0606_0606_0606) >> 4 & 0x0101_0101_0101_0101;
            u128::from(values + 0x3030_3030_3030_3030 + letters * u64::from(b'a' - b'9' - 1))
        };
        (digits(self.0 >> 32) << 64 | digits(self.0 & 0xFFFF_FFFF)).to_be_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_is_written_as_sixteen_hexadecimal_digits() {
        for id in [0x0123_4567_89AB_CDEF, 0, u64::MAX] {
            assert_eq!(MessageId(id).hex(), format!("{id:016x}").as_bytes());
        }
    }
}
