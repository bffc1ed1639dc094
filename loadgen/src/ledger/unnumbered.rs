//! Messages without a serial. Those with the same text and addresses can't be told apart, so they
//! are taken to arrive in the order in which they were sent.

use std::collections::BTreeSet;

use super::book::Entry;
use crate::text::{Digest, Serial};

#[derive(Debug, Default)]
pub(super) struct Unnumbered {
    open: BTreeSet<(Digest, Serial)>,
    /// Those that have had what may be their last attempt.
    lapsing: BTreeSet<(Digest, Serial)>,
}

impl Unnumbered {
    pub(super) fn expect(&mut self, entry: &Entry) {
        self.open.insert((entry.digest, entry.serial));
    }

    /// The oldest open message that this could be, or else the latest that is lapsing.
    pub(super) fn identify(&self, digest: Digest) -> Option<Serial> {
        let twins = (digest, Serial(0))..=(digest, Serial(u64::MAX));
        self.open
            .range(twins.clone())
            .next()
            .or_else(|| self.lapsing.range(twins).next_back())
            .map(|&(_, serial)| serial)
    }

    pub(super) fn lapse(&mut self, entry: &Entry) {
        self.lapsing.extend(self.open.take(&(entry.digest, entry.serial)));
    }

    pub(super) fn forget(&mut self, entry: &Entry) {
        self.open.remove(&(entry.digest, entry.serial));
        self.lapsing.remove(&(entry.digest, entry.serial));
    }
}
