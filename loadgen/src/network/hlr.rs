//! Who can't be reached, and for whom a message waits: the Messages-Waiting-Indication of GSM 03.40.
//! A subscriber takes memory here only from a failed attempt until the messages are delivered.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hashbrown::HashMap;
use smscbench_runtime::{Time, Wheel};
use smscbench_wire::{Msisdn, smrse::MapError};

use super::population::{Away, Habit, Population};

const TABLES: usize = 64;

/// What an attempt meets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reception {
    Takes,
    /// The handset says so.
    MemoryFull,
    /// It does not answer its paging.
    NoResponse,
    /// The HLR knows better than to try.
    Refused(MapError),
}

/// MNRF or MCEF, with the centre in the waiting data.
#[derive(Clone, Copy, Debug)]
struct Waiting {
    until: Time,
    memory_full: bool,
    /// Its timer has fired, so the flag is cleared.
    cleared: bool,
}

/// The switches of one run share it, as an attempt may come to any of them. Only an attempt at a
/// subscriber who may be away takes a lock.
#[derive(Clone, Debug)]
pub(crate) struct WaitingData(Arc<[Mutex<HashMap<Msisdn, Waiting>>; TABLES]>);

impl Default for WaitingData {
    fn default() -> Self {
        Self(Arc::new(std::array::from_fn(|_| Mutex::default())))
    }
}

impl WaitingData {
    fn table(&self, subscriber: Msisdn) -> MutexGuard<'_, HashMap<Msisdn, Waiting>> {
        self.0[crate::draw::mix(subscriber.bits()) as usize % TABLES]
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Debug)]
pub(super) struct Hlr {
    pub(super) population: Population,
    waiting: WaitingData,
    /// For the flags that this switch has set.
    returns: Wheel<Option<Msisdn>>,
}

impl Hlr {
    pub(super) fn new(population: Population, waiting: WaitingData) -> Self {
        Self { population, waiting, returns: Wheel::default() }
    }

    #[inline]
    pub(super) fn attempt(
        &mut self,
        subscriber: Msisdn,
        more_messages: bool,
        now: Time,
    ) -> Reception {
        let (habit, outage) =
            (self.population.habit(subscriber), self.population.outage_until(subscriber, now));
        match habit {
            Habit::Reachable if outage.is_none() => Reception::Takes,
            Habit::Unreachable => Reception::Refused(MapError::AbsentSubscriber),
            Habit::Unknown => Reception::Refused(MapError::UnknownSubscriber),
            Habit::Barred => Reception::Refused(MapError::CallBarred),
            _ => self.attempt_away(subscriber, (habit, outage), more_messages, now),
        }
    }

    fn attempt_away(
        &mut self,
        subscriber: Msisdn,
        (habit, outage): (Habit, Option<Time>),
        more_messages: bool,
        now: Time,
    ) -> Reception {
        let mut table = self.waiting.table(subscriber);
        let (why, back) = match (table.get(&subscriber), habit) {
            (Some(waiting), _) if now < waiting.until => {
                return Reception::Refused(if waiting.memory_full {
                    MapError::SmDeliveryFailure(0)
                } else {
                    MapError::AbsentSubscriber
                });
            }
            (Some(_), _) if outage.is_none() => {
                if !more_messages {
                    table.remove(&subscriber);
                }
                return Reception::Takes;
            }
            (None, Habit::Away(why, time)) if outage.is_none() => (why, now + time),
            (None, Habit::Away(_, time)) => (Away::OutOfCoverage, now + time),
            _ => (Away::OutOfCoverage, now),
        };
        let until = outage.map_or(back, |end| end.max(back));
        table.insert(
            subscriber,
            Waiting { until, memory_full: why == Away::MemoryFull, cleared: false },
        );
        self.returns.insert(until, Some(subscriber));
        match why {
            Away::OutOfCoverage => Reception::NoResponse,
            Away::MemoryFull => Reception::MemoryFull,
            Away::SwitchedOff => Reception::Refused(MapError::AbsentSubscriber),
        }
    }

    /// A subscriber who has just come back or, if `true` comes with it, has made room. One whom a
    /// retry has found first needs no alert.
    pub(super) fn next_return(&mut self, now: Time, budget: &mut usize) -> Option<(Msisdn, bool)> {
        loop {
            let subscriber = self.returns.pop(now, budget)??;
            let mut table = self.waiting.table(subscriber);
            let Some(waiting) = table
                .get_mut(&subscriber)
                .filter(|waiting| !waiting.cleared && waiting.until <= now)
            else {
                continue;
            };
            if let Some(until) = self.population.outage_until(subscriber, now) {
                waiting.until = until;
                self.returns.insert(until, Some(subscriber));
                continue;
            }
            waiting.cleared = true;
            let made_room = waiting.memory_full;
            if self.population.habit(subscriber) == Habit::Reachable {
                table.remove(&subscriber);
            }
            return Some((subscriber, made_room));
        }
    }

    pub(super) fn next_deadline(&self) -> Time {
        self.returns.next_deadline()
    }
}
