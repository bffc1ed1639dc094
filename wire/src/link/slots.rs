//! The peer's operations that await an answer, by the references that a link gives them.

use crate::smrse::REFERENCES;

#[derive(Debug)]
pub(super) struct Slots<T> {
    slots: Vec<Option<T>>,
    free: Vec<u8>,
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), free: Vec::new() }
    }
}

impl<T> Slots<T> {
    #[inline]
    pub(super) fn has_room(&self) -> bool {
        !self.free.is_empty() || self.slots.len() < REFERENCES
    }

    /// It must have room.
    #[inline]
    pub(super) fn insert(&mut self, operation: T) -> u8 {
        let reference = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            (self.slots.len() - 1) as u8
        });
        self.slots[usize::from(reference)] = Some(operation);
        reference
    }

    #[inline]
    pub(super) fn take(&mut self, reference: u8) -> Option<T> {
        let operation = self.slots.get_mut(usize::from(reference))?.take()?;
        self.free.push(reference);
        Some(operation)
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.slots.iter_mut().flatten()
    }
}
