//! What the network makes of the centre's attempts, and its alerts.

use smscbench_runtime::{ConnId, Io, Poll, Time};
use smscbench_wire::{
    Address, AddressType, Msisdn,
    smrse::{Apdu, Cause, MobileTerminated},
    tpdu::ToHandset,
};

use super::{Switch, hlr::Reception};
use crate::ledger::{Answer, Ledger, Place};

/// The most answers, and the most alerts, in one turn.
const TURN_BUDGET: usize = 1024;

/// The answer to an attempt.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Response {
    pub(super) conn: ConnId,
    pub(super) reference: u8,
    pub(super) error: Option<Cause>,
}

impl Response {
    #[inline]
    pub(super) fn send(self, io: &mut Io) {
        let (reference, out) = (self.reference, io.out(self.conn));
        match self.error {
            None => Apdu::Ack { reference }.encode(out),
            Some(cause) => {
                let message_waiting =
                    matches!(cause, Cause::ABSENT_SUBSCRIBER | Cause::MEMORY_CAPACITY_EXCEEDED);
                Apdu::Error { cause, message_waiting, reference }.encode(out)
            }
        }
    }

    /// What the centre makes of it. One that comes `late` it has stopped waiting for.
    #[inline]
    pub(super) fn answer(self, late: bool) -> Answer {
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
                Some(ToHandset::Deliver(message)) => {
                    Some((message.originator.msisdn(), message.user_data))
                }
                Some(ToHandset::StatusReport(_)) => {
                    // No generated message asks for one.
                    ledger.saw_receipt(None, now);
                    return None;
                }
                None => None,
            };
            Some(ledger.arrival(content, recipient, Place::Handset, now))
        });
        let latency = if matches!(reception, Some(Reception::Refused(_))) {
            &self.hlr_latency
        } else {
            &self.latency
        };
        let delay = latency.as_ref().map(|latency| latency.sample_time(&mut self.draw));
        let response = Response { conn, reference: header.reference, error };
        if let (Some(air), Some(Reception::Takes | Reception::MemoryFull)) =
            (&mut self.air, reception)
        {
            return air.deliver(response, arrival, tpdu, now, now + delay.unwrap_or_default());
        }
        match delay {
            None => response.send(io),
            Some(delay) => drop(self.responses.insert(now + delay, response)),
        }
        if let (Some(ledger), Some(arrival)) = (ledger, arrival) {
            let answer = response.answer(delay.is_some_and(|delay| delay >= self.answer_timeout));
            // A delivery is done when the network says so.
            let at = delay.filter(|_| answer == Answer::Taken).map_or(now, |delay| now + delay);
            ledger.saw(arrival.ending(answer, error.is_none().into(), at));
        }
    }

    /// Sends the answers and alerts that are due, and moves the radio leg on.
    pub(crate) fn run_timers(
        &mut self,
        io: &mut Io,
        now: Time,
        ledger: Option<&mut Ledger>,
    ) -> Poll {
        self.rotate();
        let (mut answers, mut alerts) = (TURN_BUDGET, TURN_BUDGET);
        while let Some(response) = self.responses.pop(now, &mut answers) {
            response.send(io);
        }
        while let Some((subscriber, made_room)) = self.hlr.next_return(now, &mut alerts) {
            match &mut self.air {
                Some(air) if made_room => air.notify(subscriber, now),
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
                .min(self.next_on_air()),
            finished: false,
        }
    }

    pub(super) fn alert(&mut self, io: &mut Io, subscriber: Msisdn) {
        if self.hlr.population.loses_alerts(subscriber) {
            self.tally.alerts_lost += 1;
            return;
        }
        self.tally.alerts += 1;
        Apdu::Alert(Address::new(AddressType::INTERNATIONAL, subscriber))
            .encode(io.out(self.links[self.current].conn));
    }
}
