//! From a key to the number of a record that holds that key.
//!
//! A library's table has no way to prefetch, and to grow it would read every record for its key. This one
//! keeps a part of the hash beside each number, and is many small tables: growing one stalls nothing.

use smscbench_runtime::prefetch;

use crate::partition::hash;

const TABLES: usize = 1 << 10;
/// More than a table holds of the messages in flight, so that steady traffic grows none.
const FIRST_SLOTS: usize = 16;

#[derive(Clone, Copy, Debug)]
struct Slot {
    code: u32,
    number: u32,
}

const FREE: Slot = Slot { code: 0, number: u32::MAX };

impl Slot {
    #[inline]
    fn is_free(self) -> bool {
        self.number == FREE.number
    }
}

/// A number lies in the first slot from its home on that was free. A quarter of the slots stay free.
#[derive(Debug)]
struct Table {
    slots: Box<[Slot]>,
    used: usize,
}

#[derive(Debug)]
pub(crate) struct Index {
    tables: Box<[Table; TABLES]>,
    slots: usize,
}

impl Index {
    /// In a large one, whose tables are from a half to three quarters full.
    pub(crate) const BYTES_EACH: usize = 13;

    pub(crate) fn new() -> Self {
        // Tables of different sizes do not all grow at once.
        let table =
            |place: usize| Table { slots: vec![FREE; FIRST_SLOTS + place % 8].into(), used: 0 };
        let tables = Box::new(std::array::from_fn(table));
        Self { slots: tables.iter().map(|table: &Table| table.slots.len()).sum(), tables }
    }

    /// Starts to fetch what any use of `key` will need.
    #[inline]
    pub(crate) fn prepare(&self, key: u64) {
        let (table, code) = locate(key);
        prefetch(&self.tables[table].slots[self.tables[table].home(code)]);
    }

    /// `holds` says whether a record has the key.
    #[inline(always)]
    pub(crate) fn get(&self, key: u64, holds: impl Fn(u32) -> bool) -> Option<u32> {
        let (table, code) = locate(key);
        let table = &self.tables[table];
        let slot = table.slots[table.seek(code, |slot| slot.code == code && holds(slot.number))];
        (!slot.is_free()).then_some(slot.number)
    }

    /// No record in it has the key yet.
    #[inline(always)]
    pub(crate) fn insert(&mut self, key: u64, number: u32) {
        let (table, code) = locate(key);
        let table = &mut self.tables[table];
        if table.used >= table.slots.len() / 4 * 3 {
            self.slots += table.grow();
        }
        table.used += 1;
        table.put(Slot { code, number });
    }

    /// Says whether it was there.
    #[inline(always)]
    pub(crate) fn remove(&mut self, key: u64, number: u32) -> bool {
        let (table, code) = locate(key);
        let table = &mut self.tables[table];
        let place = table.seek(code, |slot| slot.number == number);
        let found = !table.slots[place].is_free();
        if found {
            table.used -= 1;
            table.close_gap(place);
        }
        found
    }

    pub(crate) fn memory(&self) -> usize {
        size_of::<[Table; TABLES]>() + self.slots * size_of::<Slot>()
    }
}

impl Table {
    #[inline]
    fn home(&self, code: u32) -> usize {
        ((u64::from(code) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline]
    fn after(&self, place: usize) -> usize {
        if place + 1 == self.slots.len() { 0 } else { place + 1 }
    }

    /// The first slot that is wanted or free.
    #[inline(always)]
    fn seek(&self, code: u32, is_wanted: impl Fn(Slot) -> bool) -> usize {
        let mut place = self.home(code);
        while !self.slots[place].is_free() && !is_wanted(self.slots[place]) {
            place = self.after(place);
        }
        place
    }

    #[inline(always)]
    fn put(&mut self, slot: Slot) {
        self.slots[self.seek(slot.code, |_| false)] = slot;
    }

    /// Frees a slot, and moves back those that had passed it.
    #[inline(always)]
    fn close_gap(&mut self, mut gap: usize) {
        let mut place = self.after(gap);
        while !self.slots[place].is_free() {
            if place.wrapping_sub(self.home(self.slots[place].code)) >= place.wrapping_sub(gap) {
                self.slots[gap] = self.slots[place];
                gap = place;
            }
            place = self.after(place);
        }
        self.slots[gap] = FREE;
    }

    /// Gives the slots that it has added.
    #[cold]
    fn grow(&mut self) -> usize {
        let added = self.slots.len() / 2;
        let old = std::mem::replace(&mut self.slots, vec![FREE; 3 * added].into());
        old.iter().filter(|slot| !slot.is_free()).for_each(|&slot| self.put(slot));
        self.slots.len() - old.len()
    }
}

/// By the top bits, which do not decide the partition: a shard of many uses all its tables.
#[inline]
fn locate(key: u64) -> (usize, u32) {
    let code = hash(key);
    ((code >> (64 - TABLES.ilog2())) as usize, code as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_set_while_it_grows_and_empties() {
        let (mut index, mut present) = (Index::new(), vec![false; 200_000]);
        for step in 0..2_000_000 {
            let key = hash(step) % present.len() as u64;
            let (number, was) = (key as u32, present[key as usize]);
            assert_eq!(index.get(key, |found| found == number), was.then_some(number));
            present[key as usize] = !was && step < 1_000_000;
            if present[key as usize] {
                index.insert(key, number);
            } else {
                assert_eq!(index.remove(key, number), was);
            }
        }
    }
}
