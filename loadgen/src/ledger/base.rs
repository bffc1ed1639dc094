//! Finding out how a foreign centre writes a message's id in its receipt.
//!
//! Each receipt votes for the bases under which it names a message that was sent before it came. One
//! receipt proves nothing: it may be from an earlier run, and where ids count up, a misread id is
//! often another message's.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use hashbrown::{HashMap, HashSet};
use smscbench_runtime::Time;
use smscbench_wire::smpp::MessageState;

use super::names::{BASES, IdHash};

/// The votes by which a base must lead.
const LEAD: u64 = 8;
const MAX_FORGOTTEN: usize = 1 << 14;
/// Past either, the receipts so far are read by the base that leads, and the voting goes on.
const MAX_HELD: usize = 1 << 18;
const LONGEST_HOLD: Duration = Duration::from_secs(10);

/// Which of the [`BASES`] a centre uses, once the first generator has found out.
pub(crate) type Base = Arc<OnceLock<usize>>;

/// What a receipt's id would be under each base, its state, and when it came.
pub(super) type Unread = ([Option<IdHash>; BASES], MessageState, Time);

#[derive(Debug, Default)]
pub(super) struct Vote {
    votes: [u64; BASES],
    held: Vec<Unread>,
    /// Readings of messages whose responses may be still to come.
    early: HashMap<(IdHash, usize), Time>,
    /// Messages that were given up on. A late receipt for one still shows the base.
    forgotten: HashSet<IdHash>,
}

impl Vote {
    pub(super) fn cast(&mut self, receipt: Unread, is_awaited: impl Fn(&IdHash) -> bool) {
        for (base, id) in (0..).zip(receipt.0).filter_map(|(base, id)| Some((base, id?))) {
            if is_awaited(&id) || self.forgotten.contains(&id) {
                self.votes[base] += 1;
            } else {
                self.early.insert((id, base), receipt.2);
            }
        }
        self.held.push(receipt);
    }

    pub(super) fn forget(&mut self, id: IdHash) {
        self.forgotten.extend((self.forgotten.len() < MAX_FORGOTTEN).then_some(id));
    }

    /// The centre has given this id to a message.
    #[inline]
    pub(super) fn named(&mut self, id: IdHash, sent: Time) {
        for base in (0..BASES).filter(|_| !self.held.is_empty()) {
            self.votes[base] +=
                u64::from(self.early.remove(&(id, base)).is_some_and(|came| sent <= came));
        }
    }

    /// The receipts that are held, with the base to read them by, if it is time. With `hurry` it is.
    pub(super) fn release(
        &mut self,
        decided: &Base,
        hurry: bool,
        now: Time,
    ) -> Option<(usize, Vec<Unread>)> {
        let oldest = self.held.first()?.2;
        let best = (0..BASES).rev().max_by_key(|&base| self.votes[base])?;
        if (0..BASES).all(|base| base == best || self.votes[base] + LEAD <= self.votes[best]) {
            decided.get_or_init(|| best);
        }
        let base = decided
            .get()
            .copied()
            .or((hurry || self.held.len() >= MAX_HELD || now >= oldest + LONGEST_HOLD)
                .then_some(best))?;
        self.early.clear();
        Some((base, std::mem::take(&mut self.held)))
    }
}
