//! Who can't be reached, and for whom a message waits: the Messages-Waiting-Indication of GSM 03.40.
//! A subscriber takes memory here only from a failed attempt until the messages are delivered.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use hashbrown::HashMap;
use smscbench_runtime::{Time, Wheel};
use smscbench_wire::{Msisdn, smrse::MapError};

use super::population::{Away, Habit, Population};
use crate::{Network, Workload, draw::mix};

const TABLES: usize = 64;
/// One who has returned, and gets no attempt for this long, has nothing waiting any more.
const STAY: Duration = Duration::from_secs(10);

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
    /// Once the flag is cleared: when the subscriber is forgotten.
    stays_until: Option<Time>,
}

#[derive(Debug, Default)]
struct Table {
    waiting: HashMap<Msisdn, Waiting>,
    /// Those to whom a transfer is under way or has broken down, with when the centre is to try again.
    setbacks: HashMap<Msisdn, Time>,
}

/// The switches of one run share it, as an attempt may come to any of them. Unless any attempt may
/// fail, only one at a subscriber who may be away takes a lock.
#[derive(Clone, Debug)]
pub(crate) struct WaitingData(Arc<[Mutex<Table>; TABLES]>);

impl Default for WaitingData {
    fn default() -> Self {
        Self(Arc::new(std::array::from_fn(|_| Mutex::default())))
    }
}

impl WaitingData {
    /// Until when the network, and not the centre, is to blame for a message that waits.
    pub(crate) fn setback(&self, subscriber: Msisdn) -> Time {
        self.table(subscriber).setbacks.get(&subscriber).copied().unwrap_or_default()
    }

    fn table(&self, subscriber: Msisdn) -> MutexGuard<'_, Table> {
        self.0[mix(subscriber.bits()) as usize % TABLES]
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
    /// By the clock.
    longest_retry: Duration,
    slowest_answer: Duration,
    /// An attempt at any subscriber may fail, with no alert to follow.
    lossy: bool,
}

impl Hlr {
    pub(super) fn new(workload: &Workload, network: &Network, waiting: WaitingData) -> Self {
        let (centre, slowest_answer) = (&workload.centre, network.slowest());
        Self {
            population: Population::new(workload),
            waiting,
            returns: Wheel::default(),
            longest_retry: centre.scaled(centre.longest_retry),
            slowest_answer,
            lossy: network.radio.as_ref().is_some_and(|radio| radio.frame_loss > 0.0)
                || 2 * slowest_answer >= centre.answer_timeout,
        }
    }

    /// Notes that a transfer has broken down at a time, or is under way if that is never, or has ended well.
    #[inline]
    pub(super) fn set_back(&self, subscriber: Msisdn, broke: Option<Time>) {
        if self.lossy {
            let setbacks = &mut self.waiting.table(subscriber).setbacks;
            match broke {
                Some(at) => setbacks.insert(subscriber, at + self.longest_retry),
                None => setbacks.remove(&subscriber),
            };
        }
    }

    fn stay(&self, subscriber: Msisdn) -> Duration {
        let unalerted = self.lossy || self.population.loses_alerts(subscriber);
        (STAY + self.slowest_answer).saturating_add(if unalerted {
            self.longest_retry
        } else {
            Duration::ZERO
        })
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
        let table = &mut self.waiting.table(subscriber).waiting;
        let (why, back) = match (table.get_mut(&subscriber), habit) {
            (Some(waiting), _) if now < waiting.until => {
                return Reception::Refused(if waiting.memory_full {
                    MapError::SmDeliveryFailure(0)
                } else {
                    MapError::AbsentSubscriber
                });
            }
            (Some(waiting), _) if outage.is_none() => {
                waiting.stays_until = waiting.stays_until.map(|_| now + self.stay(subscriber));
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
            Waiting { until, memory_full: why == Away::MemoryFull, stays_until: None },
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
            let table = &mut self.waiting.table(subscriber).waiting;
            let Some(waiting) = table.get_mut(&subscriber).filter(|waiting| waiting.until <= now)
            else {
                continue;
            };
            if let Some(until) = waiting.stays_until {
                if until <= now {
                    table.remove(&subscriber);
                } else {
                    self.returns.insert(until, Some(subscriber));
                }
                continue;
            }
            if let Some(until) = self.population.outage_until(subscriber, now) {
                waiting.until = until;
                self.returns.insert(until, Some(subscriber));
                continue;
            }
            let (made_room, until) = (waiting.memory_full, now + self.stay(subscriber));
            waiting.stays_until = Some(until);
            if self.population.habit(subscriber) == Habit::Reachable {
                table.remove(&subscriber);
            } else {
                self.returns.insert(until, Some(subscriber));
            }
            return Some((subscriber, made_room));
        }
    }

    pub(super) fn next_deadline(&self) -> Time {
        self.returns.next_deadline()
    }
}
