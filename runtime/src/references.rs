//! Requests that await an answer, by a number from a small set that is reused.

use std::collections::VecDeque;

#[derive(Clone, Copy, Debug)]
enum Slot<T> {
    Free,
    InUse(T),
    /// Given up on, but not reused until its answer comes: a late answer would otherwise
    /// pass for another request's.
    Abandoned,
}

#[derive(Debug)]
pub struct References<T> {
    slots: Box<[Slot<T>]>,
    /// The longest unused first.
    free: VecDeque<u8>,
    abandoned: usize,
    /// How many more may be awaited at once.
    room: usize,
    sees_late_answers: bool,
}

impl<T: Copy> References<T> {
    /// `count` of them, up to 256.
    pub fn new(count: usize, window: usize) -> Self {
        Self {
            slots: vec![Slot::Free; count].into(),
            free: (0..=u8::MAX).take(count).collect(),
            abandoned: 0,
            room: window,
            sees_late_answers: true,
        }
    }

    /// Over a layer that knows a late answer by its own transaction and keeps it back, a reference is free
    /// as soon as it is abandoned.
    pub fn over_transactions(self, has_transactions: bool) -> Self {
        Self { sees_late_answers: !has_transactions, ..self }
    }

    #[inline]
    pub fn has_room(&self) -> bool {
        self.room > 0 && !self.free.is_empty()
    }

    #[inline]
    pub fn push(&mut self, operation: T) -> u8 {
        let reference = self.free.pop_front().expect("the caller has checked for room");
        self.slots[usize::from(reference)] = Slot::InUse(operation);
        self.room -= 1;
        reference
    }

    /// The operation that an answer with `reference` ends, if it is still awaited.
    #[inline]
    pub fn take(&mut self, reference: u8) -> Option<T> {
        let operation =
            match std::mem::replace(self.slots.get_mut(usize::from(reference))?, Slot::Free) {
                Slot::Free => return None,
                Slot::InUse(operation) => {
                    self.room += 1;
                    Some(operation)
                }
                Slot::Abandoned => {
                    self.abandoned -= 1;
                    None
                }
            };
        self.free.push_back(reference);
        operation
    }

    /// The awaited operation with the lowest `key`, and its reference.
    pub fn first_by<K: Ord>(&self, key: impl Fn(&T) -> K) -> Option<(u8, T)> {
        let awaited = (0..=u8::MAX).zip(&self.slots).filter_map(|(reference, slot)| match *slot {
            Slot::InUse(operation) => Some((reference, operation)),
            Slot::Free | Slot::Abandoned => None,
        });
        awaited.min_by_key(|(_, operation)| key(operation))
    }

    /// Stops waiting for the answer to an operation that is awaited.
    pub fn abandon(&mut self, reference: u8) {
        if self.sees_late_answers {
            self.slots[usize::from(reference)] = Slot::Abandoned;
            self.abandoned += 1;
            self.room += 1;
        } else {
            self.take(reference);
        }
    }

    /// Whether the connection has lost so many references that a new one would serve better.
    pub fn is_worn_out(&self) -> bool {
        self.abandoned >= self.slots.len() / 2
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_abandoned_reference_is_kept_until_its_late_answer() {
        let mut references = References::new(1, 1);
        let reference = references.push("late");
        references.abandon(reference);
        assert!(!references.has_room() && references.is_worn_out());
        assert_eq!(references.take(reference), None);
        assert!(references.has_room());
    }

    #[test]
    fn over_transactions_an_abandoned_reference_is_free_at_once() {
        let mut references = References::new(2, 2).over_transactions(true);
        for _ in 0..3 {
            let reference = references.push("unanswered");
            references.abandon(reference);
            assert!(references.has_room() && !references.is_worn_out());
        }
    }
}
