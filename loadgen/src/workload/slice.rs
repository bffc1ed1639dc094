//! The part of a workload that one centre of several carries.

use std::ops::RangeInclusive;

use smscbench_wire::Msisdn;

use crate::{Workload, traffic::Block};

/// One of so many equal ranges of the subscribers. A message belongs to its recipient's or, on its way
/// to an account, to its sender's. Together the slices offer just what the whole workload does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Slice {
    pub place: usize,
    pub of: usize,
}

impl Slice {
    /// The `place` counts from zero.
    pub fn new(place: usize, of: usize) -> Self {
        Self { place, of }
    }

    /// There must be a subscriber for each slice.
    pub fn numbers(self, workload: &Workload) -> RangeInclusive<Msisdn> {
        let block = Block::subscribers(workload);
        let edge =
            |place: usize| (u128::from(block.count()) * place as u128 / self.of as u128) as u64;
        block.nth(edge(self.place))..=block.nth(edge(self.place + 1) - 1)
    }

    /// As [`Msisdn::bits`]. The outer slices take the numbers that are no subscriber's.
    pub(crate) fn bits(self, workload: &Workload) -> RangeInclusive<u64> {
        let numbers = self.numbers(workload);
        let first = if self.place == 0 { 0 } else { numbers.start().bits() };
        first..=if self.place + 1 == self.of { u64::MAX } else { numbers.end().bits() }
    }
}
