//! An account's connection slots: its session limit, and the throughput quota that belongs to each
//! slot and not to the session in it (operator's requirements 4.4.7).

use std::sync::{Mutex, MutexGuard, PoisonError};

use smscbench_runtime::Time;

use crate::Throughput;

/// What a slot has used of its current interval. The first starts when the slot is first taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Quota {
    start: Time,
    used: u32,
}

impl Quota {
    /// Uses one message, if one is left.
    pub(crate) fn take(&mut self, limit: &Throughput, now: Time) -> bool {
        if now >= self.renews(limit) {
            let into_interval = u128::from(now.nanos_since(self.start)) % limit.interval.as_nanos();
            *self = Self { start: Time::from_nanos(now.nanos() - into_interval as u64), used: 0 };
        }
        let left = self.used < limit.messages;
        self.used += u32::from(left);
        left
    }

    /// For the further messages of an operation that has been let through.
    pub(crate) fn add(&mut self, messages: u32) {
        self.used = self.used.saturating_add(messages);
    }

    pub(crate) fn renews(&self, limit: &Throughput) -> Time {
        self.start + limit.interval
    }
}

/// A slot that a session has taken with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slot {
    index: usize,
    pub(crate) quota: Quota,
}

/// Shared by all shards, and touched only when a session begins or ends. A taken slot is `None`.
#[derive(Debug, Default)]
pub(crate) struct Slots(Mutex<Vec<Option<Quota>>>);

impl Slots {
    /// The lowest free one of `limit` slots.
    pub(crate) fn take(&self, limit: u32, now: Time) -> Option<Slot> {
        let mut slots = self.lock();
        let reused = slots
            .iter_mut()
            .take(limit as usize)
            .enumerate()
            .find_map(|(index, free)| Some(Slot { index, quota: free.take()? }));
        reused.or_else(|| {
            (slots.len() < limit as usize).then(|| {
                slots.push(None);
                Slot { index: slots.len() - 1, quota: Quota { start: now, used: 0 } }
            })
        })
    }

    pub(crate) fn give_back(&self, slot: Slot) {
        self.lock()[slot.index] = Some(slot.quota);
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Option<Quota>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
