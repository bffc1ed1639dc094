//! How each subscriber behaves. It follows from the seed and the number, so it takes no memory, and
//! the switch and the ledger agree on it.

use std::time::Duration;

use smscbench_runtime::Time;
use smscbench_wire::Msisdn;

use crate::{
    Outage, Spread, Workload,
    draw::{Draw, Purpose},
    spread::seconds,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Habit {
    Reachable,
    Unreachable,
    Unknown,
    Barred,
    /// Is so when a message comes, and for this long. It then takes messages until nothing more waits.
    Away(Away, Duration),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Away {
    OutOfCoverage,
    MemoryFull,
    SwitchedOff,
}

#[derive(Clone, Debug)]
pub(crate) struct Population {
    habits: Draw,
    alerts: Draw,
    outage_draw: Draw,
    /// Running sums of the shares, in the order of [`Self::habit`].
    bounds: [f64; 6],
    absence: Spread,
    off_time: Spread,
    time_scale: f64,
    alert_loss: f64,
    /// By the clock, and by their start.
    outages: Vec<Outage>,
    /// What outages count from.
    origin: Time,
}

impl Population {
    /// Without a network, everyone is reachable.
    pub(crate) fn new(workload: &Workload) -> Self {
        let (all, network) = (&workload.subscribers, workload.network.as_ref());
        let mut sum = 0.0;
        let bounds = [
            all.unreachable,
            all.unknown,
            all.absent,
            all.memory_full,
            all.switched_off,
            all.barred,
        ]
        .map(|share| {
            sum += network.map_or(0.0, |_| share);
            sum
        });
        let mut outages = network.map_or(Vec::new(), |network| network.outages.clone());
        outages.sort_by_key(|outage| outage.start);
        for Outage { start, length, recovery, .. } in &mut outages {
            [start, length, recovery]
                .into_iter()
                .for_each(|period| *period = workload.centre.scaled(*period));
        }
        let draw = |purpose| Draw::of(workload.seed, purpose);
        Self {
            habits: draw(Purpose::Habits),
            alerts: draw(Purpose::Alerts),
            outage_draw: draw(Purpose::Outages),
            bounds,
            absence: all.absence.clone(),
            off_time: all.off_time.clone(),
            time_scale: workload.centre.time_scale,
            alert_loss: network.map_or(0.0, |network| network.alert_loss),
            outages,
            origin: Time::NEVER,
        }
    }

    /// Only the first call counts.
    pub(crate) fn begin(&mut self, origin: Time) {
        if self.origin == Time::NEVER {
            self.origin = origin;
        }
    }

    #[inline]
    pub(super) fn habit(&self, subscriber: Msisdn) -> Habit {
        let mut draw = self.habits.at(subscriber.bits());
        let place = draw.fraction();
        if place >= self.bounds[5] {
            return Habit::Reachable;
        }
        let mut away = |why, time: &Spread| {
            Habit::Away(why, seconds(time.sample(&mut draw) / self.time_scale))
        };
        match self.bounds.partition_point(|&bound| bound <= place) {
            0 => Habit::Unreachable,
            1 => Habit::Unknown,
            2 => away(Away::OutOfCoverage, &self.absence),
            3 => away(Away::MemoryFull, &self.absence),
            4 => away(Away::SwitchedOff, &self.off_time),
            _ => Habit::Barred,
        }
    }

    pub(crate) fn loses_alerts(&self, subscriber: Msisdn) -> bool {
        self.alerts.at(subscriber.bits()).chance(self.alert_loss)
    }

    /// When an outage that holds the subscriber at `now` lets go.
    #[inline]
    pub(super) fn outage_until(&self, subscriber: Msisdn, now: Time) -> Option<Time> {
        if self.outages.is_empty() {
            return None;
        }
        self.outages_of(subscriber)
            .filter(|&(start, back)| (start..back).contains(&now))
            .map(|(_, back)| back)
            .max()
    }

    fn outages_of(&self, subscriber: Msisdn) -> impl Iterator<Item = (Time, Time)> {
        (0..).zip(&self.outages).filter_map(move |(index, outage)| {
            let (mut draw, start) =
                (self.outage_draw.at(index).at(subscriber.bits()), self.origin + outage.start);
            draw.chance(outage.share)
                .then(|| (start, start + outage.length + outage.recovery.mul_f64(draw.fraction())))
        })
    }

    /// When a message that was sent at `sent`, and has had no last answer by `now`, can get one.
    pub(crate) fn reachable_at(&self, subscriber: Msisdn, sent: Time, now: Time) -> Time {
        let back = match self.habit(subscriber) {
            Habit::Unknown | Habit::Barred => return sent,
            Habit::Unreachable => return Time::NEVER,
            Habit::Reachable => sent,
            Habit::Away(_, time) => sent + time,
        };
        self.outages_of(subscriber).fold(back, |back, (start, end)| {
            if start <= back.max(now) { back.max(end) } else { back }
        })
    }
}
