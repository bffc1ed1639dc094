//! A hierarchical timer wheel.
//!
//! Eight levels of 64 slots span every [`Time`], so no deadline is too far. A timer lies on the
//! level of the highest digit in which its tick differs from the wheel's. When a slot's time comes,
//! its whole list moves to `due` in one step; from there each timer fires or drops to a lower level.

use std::num::NonZeroU32;

use crate::{Slab, Time};

const TICK_BITS: u32 = 16;
const SLOT_BITS: u32 = 6;
const SLOTS: u32 = 1 << SLOT_BITS;
const LEVELS: u32 = 8;
/// The first nodes are the heads of circular lists: one for each slot, then this one.
const DUE: u32 = LEVELS * SLOTS;
const LAST_TICK: u64 = u64::MAX >> TICK_BITS;

/// A timer that has neither fired nor been cancelled. After either, its id goes to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimerId(NonZeroU32);

#[derive(Clone, Debug)]
struct Node<T> {
    previous: u32,
    next: u32,
    tick: Tick,
    value: T,
}

/// Unaligned, so that it pads no node.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed(4))]
struct Tick(u64);

/// Insertion and cancellation take constant time. A timer never fires early, and is due at most
/// [`Wheel::RESOLUTION`] late.
#[derive(Debug)]
pub struct Wheel<T> {
    nodes: Slab<Node<T>>,
    occupied: [u64; LEVELS as usize],
    tick: u64,
}

impl<T: Copy + Default> Default for Wheel<T> {
    fn default() -> Self {
        let mut nodes = Slab::default();
        for head in 0..=DUE {
            nodes.insert(Node { previous: head, next: head, tick: Tick(0), value: T::default() });
        }
        Self { nodes, occupied: [0; LEVELS as usize], tick: 0 }
    }
}

impl<T: Copy> Wheel<T> {
    pub const RESOLUTION: std::time::Duration = std::time::Duration::from_nanos(1 << TICK_BITS);
    /// What a timer takes.
    pub const BYTES_EACH: usize = size_of::<Node<T>>();

    #[inline]
    pub fn insert(&mut self, deadline: Time, value: T) -> TimerId {
        let tick = deadline.nanos().div_ceil(1 << TICK_BITS).min(LAST_TICK);
        let node = self.nodes.insert(Node { previous: 0, next: 0, tick: Tick(tick), value });
        self.place(node, tick);
        TimerId(NonZeroU32::new(node).expect("the list heads take the first indexes"))
    }

    #[inline]
    pub fn cancel(&mut self, timer: TimerId) {
        self.unlink(timer.0.get());
        self.nodes.release(timer.0.get());
    }

    /// Rounded up to a tick.
    pub fn deadline(&self, timer: TimerId) -> Time {
        Time::from_nanos(self.nodes[timer.0.get()].tick.0 << TICK_BITS)
    }

    /// The next timer that is due at `now`, earliest tick first. Each timer that fires or changes
    /// level costs one of `budget`, and at zero the rest waits for another call.
    pub fn pop(&mut self, now: Time, budget: &mut usize) -> Option<T> {
        let now = now.nanos() >> TICK_BITS;
        while *budget > 0 {
            let node = self.nodes[DUE].next;
            if node == DUE {
                let Some((head, tick)) = self.next_slot().filter(|&(_, tick)| tick <= now) else {
                    self.tick = self.tick.max(now);
                    return None;
                };
                self.tick = tick;
                self.make_due(head);
                continue;
            }
            *budget -= 1;
            self.unlink(node);
            let Node { tick: Tick(tick), value, .. } = self.nodes[node];
            if tick <= self.tick {
                self.nodes.release(node);
                return Some(value);
            }
            self.place(node, tick);
        }
        None
    }

    /// When [`Self::pop`] next has work, which may be before any timer is due.
    #[inline]
    pub fn next_deadline(&self) -> Time {
        if self.nodes[DUE].next != DUE {
            return Time::ZERO;
        }
        self.next_slot().map_or(Time::NEVER, |(_, tick)| Time::from_nanos(tick << TICK_BITS))
    }

    pub fn len(&self) -> usize {
        self.nodes.len() - (DUE as usize + 1)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn memory(&self) -> usize {
        self.nodes.memory()
    }

    /// The list head and first tick of the earliest slot with timers, which is on the lowest level
    /// that has any.
    #[inline]
    fn next_slot(&self) -> Option<(u32, u64)> {
        let level = self.occupied.iter().position(|&slots| slots != 0)? as u32;
        let slot = self.occupied[level as usize].trailing_zeros();
        let shift = level * SLOT_BITS;
        let above = self.tick >> (shift + SLOT_BITS) << (shift + SLOT_BITS);
        Some((level * SLOTS + slot, above | u64::from(slot) << shift))
    }

    #[inline]
    fn place(&mut self, node: u32, tick: u64) {
        let head = if tick <= self.tick {
            DUE
        } else {
            let level = (tick ^ self.tick).ilog2() / SLOT_BITS;
            let slot = (tick >> (level * SLOT_BITS)) as u32 % SLOTS;
            self.occupied[level as usize] |= 1 << slot;
            level * SLOTS + slot
        };
        self.join(self.nodes[head].previous, node);
        self.join(node, head);
    }

    #[inline]
    fn unlink(&mut self, node: u32) {
        let Node { previous, next, .. } = self.nodes[node];
        self.join(previous, next);
        if previous == next {
            self.mark_empty(previous);
        }
    }

    /// Moves a slot's list to `due`, which is empty.
    fn make_due(&mut self, head: u32) {
        let Node { previous: last, next: first, .. } = self.nodes[head];
        self.join(DUE, first);
        self.join(last, DUE);
        self.join(head, head);
        self.mark_empty(head);
    }

    #[inline]
    fn mark_empty(&mut self, head: u32) {
        if head != DUE {
            self.occupied[(head / SLOTS) as usize] &= !(1 << (head % SLOTS));
        }
    }

    #[inline]
    fn join(&mut self, first: u32, second: u32) {
        self.nodes[first].next = second;
        self.nodes[second].previous = first;
    }
}
