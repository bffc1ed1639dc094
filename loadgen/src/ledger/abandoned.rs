//! Submissions whose answer was given up on. The centre may have taken one all the same, so it is
//! still known if it arrives, but as it was never accepted only its attempts count.

use std::collections::VecDeque;

use hashbrown::HashMap;
use smscbench_runtime::Time;

use super::{
    Answer, Arrival, Ledger, Scores,
    book::{Entry, Fate},
};
use crate::text::{Digest, Mark, Serial};

/// So many of those that have met their fate are remembered, lest a repeat count as a duplicate.
const REMEMBERED: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Key {
    Serial(Serial),
    Unnumbered(Digest),
}

#[derive(Debug)]
struct Stray {
    flow: u32,
    /// The end of its validity.
    ends: Time,
    /// How many with this key have yet to meet their fate.
    open: u32,
}

#[derive(Debug, Default)]
pub(super) struct Abandoned {
    strays: HashMap<Key, Stray>,
    /// The oldest first.
    closed: VecDeque<Key>,
}

impl Abandoned {
    fn open(&mut self, key: Key, flow: u32, ends: Time) {
        let stray = self.strays.entry(key).or_insert(Stray { flow, ends, open: 0 });
        (stray.ends, stray.open) = (stray.ends.max(ends), stray.open + 1);
    }

    /// Says whether it was open.
    fn close(&mut self, key: Key) -> bool {
        let Some(stray) = self.strays.get_mut(&key).filter(|stray| stray.open > 0) else {
            return false;
        };
        stray.open -= 1;
        self.closed.push_back(key);
        if self.closed.len() > REMEMBERED
            && let Some(oldest) = self.closed.pop_front()
            && self.strays.get(&oldest).is_some_and(|stray| stray.open == 0)
        {
            self.strays.remove(&oldest);
        }
        true
    }
}

/// Takes back what was held against a message that arrived, now that it will not be accepted.
pub(super) fn retract(scores: &mut Scores, entry: &Entry, single_shot: bool) {
    let given_up = u64::from(single_shot && entry.deferred) * scores.within(entry.due);
    scores.rest.duplicated -= u64::from(entry.repeats);
    let tally = scores.of(entry.lane.flow);
    tally.corrupted -= u64::from(entry.corrupted);
    tally.reordered -= u64::from(entry.reordered);
    tally.measured_undelivered = tally.measured_undelivered.saturating_sub(given_up);
}

impl Ledger {
    /// For an entry that has left the book with no answer.
    pub(super) fn disown(&mut self, entry: &Entry) {
        retract(&mut self.scores, entry, self.flows[entry.lane.flow as usize].single_shot);
        if entry.fate.is_open() {
            self.stop_expecting(entry);
        }
        let key =
            if entry.numbered { Key::Serial(entry.serial) } else { Key::Unnumbered(entry.digest) };
        self.abandoned.open(key, entry.lane.flow, entry.ends);
        if entry.fate != Fate::Open {
            self.abandoned.close(key);
        }
    }

    /// Counts the attempt if it is of an abandoned message, and says whether it is.
    #[cold]
    pub(super) fn strayed_in(&mut self, arrival: &Arrival) -> bool {
        let key = match arrival.mark {
            Mark::Serial(serial) => Key::Serial(serial),
            _ => Key::Unnumbered(arrival.digest),
        };
        let Some(&Stray { flow, ends, .. }) = self.abandoned.strays.get(&key) else {
            return false;
        };
        self.scores.of(flow).attempts += 1;
        let is_last = arrival.answer != Answer::Later
            || self.flows[flow as usize].single_shot
            || arrival.at >= ends;
        if is_last && self.abandoned.close(key) {
            self.last_progress = self.last_progress.max(arrival.answered);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_open_and_the_latest_closed_take_memory() {
        let (mut abandoned, key) = (Abandoned::default(), |serial| Key::Serial(Serial(serial)));
        abandoned.open(key(0), 0, Time::NEVER);
        for serial in 1..3 * REMEMBERED as u64 {
            abandoned.open(key(serial), 0, Time::NEVER);
            assert!(abandoned.close(key(serial)) && !abandoned.close(key(serial)));
        }
        assert_eq!((abandoned.strays.len(), abandoned.closed.len()), (REMEMBERED + 1, REMEMBERED));
        assert!(abandoned.close(key(0)));
    }
}
