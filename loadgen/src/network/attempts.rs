//! What the network makes of the centre's attempts, and its alerts.

use std::time::Duration;

use smscbench_runtime::{ConnId, Io, Poll, Time};
use smscbench_wire::{
    Msisdn,
    smrse::{Cause, MobileTerminated},
    tpdu::ToHandset,
};

use super::{Switch, hlr::Reception, links::Links};
use crate::ledger::{Answer, Arrival, Ledger, Place};

/// The most answers, and the most alerts, in one turn.
const TURN_BUDGET: usize = 1024;
/// An answer so near the centre's timeout might or might not be in time, and the ledger must know
/// which. It is held until it is plainly late.
const TOO_NEAR: Duration = Duration::from_millis(50);
const PLAINLY_LATE: Duration = Duration::from_secs(1);

/// An attempt that is being dealt with.
#[derive(Clone, Copy, Debug)]
pub(super) struct Attempt {
    pub(super) response: Response,
    recipient: Option<Msisdn>,
    arrival: Option<Arrival>,
    came: Time,
}

/// The answer to an attempt.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Response {
    pub(super) conn: ConnId,
    pub(super) reference: u8,
    pub(super) error: Option<Cause>,
}

impl Response {
    #[inline]
    pub(super) fn send(self, links: &mut Links, io: &mut Io) {
        let will_alert =
            |cause| matches!(cause, Cause::ABSENT_SUBSCRIBER | Cause::MEMORY_CAPACITY_EXCEEDED);
        links.get(self.conn).link.answer(
            self.reference,
            self.error.map(|cause| (cause, will_alert(cause))),
            io.out(self.conn),
        );
    }

    /// What the centre makes of it. One that comes `late` it has stopped waiting for.
    #[inline]
    fn answer(self, late: bool) -> Answer {
        match self.error {
            _ if late => Answer::Later,
            None => Answer::Taken,
            Some(
                Cause::ABSENT_SUBSCRIBER | Cause::MEMORY_CAPACITY_EXCEEDED | Cause::SYSTEM_FAILURE,
            ) => Answer::Later,
            Some(_) => Answer::Never,
        }
    }
}

impl Switch {
    #[inline]
    pub(super) fn attempt(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        (header, tpdu): (&MobileTerminated, &[u8]),
        now: Time,
        mut ledger: Option<&mut Ledger>,
    ) {
        let (recipient, message) = (header.recipient.msisdn(), ToHandset::decode(tpdu).ok());
        let reception = recipient
            .zip(message.as_ref())
            .map(|(recipient, _)| self.hlr.attempt(recipient, header.more_messages, now));
        let error = match reception {
            Some(Reception::Takes) => None,
            Some(Reception::MemoryFull) => Some(Cause::MEMORY_CAPACITY_EXCEEDED),
            Some(Reception::NoResponse) => Some(Cause::ABSENT_SUBSCRIBER),
            Some(Reception::Refused(error)) => Some(error.into()),
            None if recipient.is_none() => Some(Cause::UNKNOWN_SUBSCRIBER),
            None => Some(Cause::ERROR_IN_MS),
        };
        let arrival = ledger.as_mut().and_then(|ledger| {
            let content = match message {
                Some(ToHandset::Deliver(message)) => Some((message.originator, message.user_data)),
                Some(ToHandset::StatusReport(_)) => {
                    // No generated message asks for one.
                    ledger.saw_receipt(None, now);
                    return None;
                }
                None => None,
            };
            Some(ledger.arrival(content, recipient, Place::Handset(0), now))
        });
        let latency = if matches!(reception, Some(Reception::Refused(_))) {
            &self.hlr_latency
        } else {
            &self.latency
        };
        let delay = latency.as_ref().map(|latency| latency.sample_time(&mut self.draw));
        let response = Response { conn, reference: header.reference, error };
        let attempt = Attempt { response, recipient, arrival, came: now };
        if let (Some(air), Some(Reception::Takes | Reception::MemoryFull)) =
            (&mut self.air, reception)
        {
            recipient
                .into_iter()
                .for_each(|recipient| self.hlr.set_back(recipient, Some(Time::NEVER)));
            return air.deliver(attempt, tpdu, now + delay.unwrap_or_default());
        }
        self.respond(io, attempt, error.is_none().into(), (now, delay), ledger);
    }

    /// Answers `delay` after `now`. The handset has got so many `copies`.
    #[inline]
    pub(super) fn respond(
        &mut self,
        io: &mut Io,
        attempt: Attempt,
        copies: u8,
        (now, delay): (Time, Option<Duration>),
        ledger: Option<&mut Ledger>,
    ) {
        let Attempt { response, recipient, arrival, came } = attempt;
        let (mut at, mut late) = (now, false);
        if delay.is_some() || came < now {
            let timeout = came + self.answer_timeout;
            at = now + delay.unwrap_or_default();
            late = at + TOO_NEAR.min(self.answer_timeout / 4) >= timeout;
            at = if late { at.max(timeout + PLAINLY_LATE) } else { at };
            self.busy_until = self.busy_until.max(at);
            self.tally.answer_micros += at.nanos_since(came) / 1000;
        }
        self.tally.answers += 1;
        if let Some(cause) = response.error {
            *self.tally.errors.entry(cause).or_default() += 1;
        }
        if at == now {
            response.send(&mut self.links, io);
        } else {
            self.responses.insert(at, response);
        }
        if let Some(recipient) = recipient {
            self.hlr.set_back(
                recipient,
                (late || response.error == Some(Cause::SYSTEM_FAILURE)).then_some(at),
            );
        }
        if let (Some(ledger), Some(arrival)) = (ledger, arrival) {
            ledger.saw(arrival.ending(response.answer(late), copies, at));
        }
    }

    /// Sends the answers and alerts that are due, and moves the radio leg on.
    pub(crate) fn run_timers(
        &mut self,
        io: &mut Io,
        now: Time,
        mut ledger: Option<&mut Ledger>,
    ) -> Poll {
        self.links.rotate();
        ledger.iter_mut().for_each(|ledger| self.time_out_submissions(now, ledger));
        let (mut answers, mut alerts) = (TURN_BUDGET, TURN_BUDGET);
        while let Some(response) = self.responses.pop(now, &mut answers) {
            response.send(&mut self.links, io);
        }
        while let Some((subscriber, made_room)) = self.hlr.next_return(now, &mut alerts) {
            match &mut self.air {
                Some(air) if made_room => {
                    self.hlr.set_back(subscriber, Some(Time::NEVER));
                    air.notify(subscriber, now)
                }
                _ => self.alert(io, subscriber),
            }
        }
        let on_air = self.run_radio(io, now, ledger);
        Poll {
            worked: on_air || answers < TURN_BUDGET || alerts < TURN_BUDGET,
            deadline: self
                .responses
                .next_deadline()
                .min(self.hlr.next_deadline())
                .min(self.next_on_air())
                .min(self.links.tend(io, now)),
            finished: false,
        }
    }

    pub(super) fn alert(&mut self, io: &mut Io, subscriber: Msisdn) {
        if self.hlr.population.loses_alerts(subscriber) {
            self.tally.alerts_lost += 1;
            return;
        }
        self.tally.alerts += 1;
        self.links.alert(io, subscriber);
    }
}
