//! The radio leg of TS 24.011. A transfer has an entity in the handset and one in the network, and
//! between them a channel that delays every frame and loses some.

#[cfg(test)]
mod scenarios;
mod smc;
mod smr;

use std::collections::VecDeque;

use smscbench_runtime::{Slab, Time, TimerId, Wheel};
use smscbench_wire::{
    Address,
    radio::{RpCause, Side},
};

pub(crate) use self::smr::Failure;
use self::{
    smc::{Below, Signal},
    smr::{Report, Smr},
};
use crate::{
    Radio, Tally,
    draw::{Draw, Purpose},
};

/// Names one reception of a transfer's message, in order to answer it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ticket {
    transfer: u32,
    reception: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// The receiver has the message, perhaps not for the first time.
    Arrived { ticket: Ticket, again: bool, at: Time },
    /// The sender has its answer or has given up, and the receiver got the message so often.
    Ended { failure: Option<Failure>, copies: u8 },
}

/// What is on its way to an entity.
#[derive(Clone, Debug)]
enum Input {
    Start,
    Connected,
    Frame(Vec<u8>),
    Released,
    /// From the layer above, to the reception with this number.
    Answer(u32, Option<RpCause>),
}

#[derive(Clone, Debug)]
struct Transfer<T> {
    errand: T,
    from: Side,
    /// `None` for RP-SMMA.
    tpdu: Option<Vec<u8>>,
    /// By side.
    entities: [Smr; 2],
    /// There is an MM-connection, or none is needed.
    connected: bool,
    inputs: Vec<(Time, Side, Input)>,
    resends: u8,
    copies: u8,
    /// The reception that awaits an answer, or zero.
    reception: u32,
    timer: Option<TimerId>,
}

impl<T> Transfer<T> {
    fn deadline(&self) -> Time {
        self.inputs
            .iter()
            .map(|input| input.0)
            .chain(self.entities.iter().map(Smr::deadline))
            .min()
            .unwrap_or(Time::NEVER)
    }
}

/// The transfers that are under way, each with its caller's errand.
#[derive(Debug)]
pub(crate) struct Transfers<T> {
    rules: Radio,
    centre: Address,
    draw: Draw,
    transfers: Slab<Transfer<T>>,
    timers: Wheel<u32>,
    receptions: u32,
    signals: Vec<Signal>,
    events: VecDeque<(T, Event)>,
    pub(crate) tally: Tally,
}

impl<T: Copy> Transfers<T> {
    pub(crate) fn new(rules: Radio, centre: Address, seed: u64, switch: usize) -> Self {
        Self {
            rules,
            centre,
            draw: Draw::of(seed, Purpose::Radio).at(switch as u64),
            transfers: Slab::default(),
            timers: Wheel::default(),
            receptions: 0,
            signals: Vec::new(),
            events: VecDeque::new(),
            tally: Tally::default(),
        }
    }

    /// Sends `tpdu` at `start`, or without one RP-SMMA.
    pub(crate) fn start(&mut self, errand: T, from: Side, tpdu: Option<Vec<u8>>, start: Time) {
        let (packet, last) = (self.draw.chance(self.rules.packet), self.draw.word() as u8);
        let index = self.transfers.insert(Transfer {
            errand,
            from,
            resends: if from == Side::Handset && tpdu.is_some() { self.rules.resends } else { 0 },
            tpdu,
            entities: [Side::Handset, Side::Network].map(|side| Smr::new(side, packet, last)),
            connected: packet,
            inputs: vec![(start, from, Input::Start)],
            copies: 0,
            reception: 0,
            timer: None,
        });
        self.schedule(index);
    }

    /// An answer that comes after its transfer has moved on is dropped.
    pub(crate) fn answer(&mut self, ticket: Ticket, error: Option<RpCause>, at: Time) {
        let transfer = &mut self.transfers[ticket.transfer];
        if transfer.reception == ticket.reception {
            transfer.inputs.push((
                at,
                transfer.from.other(),
                Input::Answer(ticket.reception, error),
            ));
            self.schedule(ticket.transfer);
        }
    }

    pub(crate) fn next_event(&mut self, now: Time, budget: &mut usize) -> Option<(T, Event)> {
        while self.events.is_empty() {
            let index = self.timers.pop(now, budget)?;
            self.transfers[index].timer = None;
            self.step(index, now);
            self.schedule(index);
        }
        self.events.pop_front()
    }

    pub(crate) fn next_deadline(&self) -> Time {
        self.timers.next_deadline()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.transfers.is_empty()
    }

    /// Does the one thing that is due first, at its own time, so that a late turn reorders nothing.
    fn step(&mut self, index: u32, now: Time) {
        let transfer = &mut self.transfers[index];
        let due = transfer.deadline().min(now);
        let Some(place) = transfer.inputs.iter().position(|input| input.0 <= due) else {
            let side = if transfer.entities[Side::Handset as usize].deadline() <= due {
                Side::Handset
            } else {
                Side::Network
            };
            return self.act(index, side, due, |entity, below| entity.expire(below));
        };
        let (_, side, input) = transfer.inputs.remove(place);
        if matches!(input, Input::Answer(reception, _) if reception != transfer.reception) {
            return;
        }
        let (centre, tpdu) =
            (self.centre, matches!(input, Input::Start).then(|| transfer.tpdu.clone()).flatten());
        self.act(index, side, due, |entity, below| {
            match (input, tpdu) {
                (Input::Frame(bytes), _) => return entity.receive(&bytes, below),
                (Input::Released, _) => return entity.released(below),
                (Input::Answer(_, error), _) => entity.answer(error, below),
                (Input::Connected, _) => entity.connected(below),
                (Input::Start, Some(tpdu)) => entity.relay(centre, &tpdu, below),
                (Input::Start, None) => entity.notify(below),
            }
            None
        });
    }

    /// Lets an entity act, and carries out what it has to say upwards and downwards.
    fn act(
        &mut self,
        index: u32,
        side: Side,
        now: Time,
        action: impl FnOnce(&mut Smr, &mut Below<'_>) -> Option<Report>,
    ) {
        let (transfer, delay) = (&mut self.transfers[index], self.rules.frame_delay);
        let report = action(
            &mut transfer.entities[side as usize],
            &mut Below { rules: &self.rules, now, signals: &mut self.signals },
        );
        for signal in self.signals.drain(..) {
            match signal {
                Signal::Connect => {
                    transfer.connected = true;
                    transfer.inputs.push((now + 2 * delay, side, Input::Connected));
                }
                // The layers below see to it that the other side learns of a release.
                Signal::Release if std::mem::take(&mut transfer.connected) => {
                    transfer.inputs.retain(|input| input.1 != side);
                    transfer.inputs.push((now + delay, side.other(), Input::Released));
                }
                Signal::Frame { bytes, again } if transfer.connected => {
                    self.tally.frames += 1;
                    self.tally.retransmissions += u64::from(again);
                    if self.draw.chance(self.rules.frame_loss) {
                        self.tally.frames_lost += 1;
                    } else {
                        transfer.inputs.push((now + delay, side.other(), Input::Frame(bytes)));
                    }
                }
                Signal::Release | Signal::Frame { .. } => {}
            }
        }
        let event = match report {
            None => return,
            Some(Report::Dropped) => return transfer.reception = 0,
            Some(Report::Received) => {
                self.receptions = self.receptions.checked_add(1).unwrap_or(1);
                (transfer.reception, transfer.copies) =
                    (self.receptions, transfer.copies.saturating_add(1));
                Event::Arrived {
                    ticket: Ticket { transfer: index, reception: self.receptions },
                    again: transfer.copies > 1,
                    at: now,
                }
            }
            // It waits until the release of the connection that broke has gone through.
            Some(Report::Sent(Some(Failure::NoAnswer | Failure::Broken)))
                if transfer.resends > 0 =>
            {
                transfer.resends -= 1;
                return transfer.inputs.push((now + 2 * delay, side, Input::Start));
            }
            Some(Report::Sent(failure)) => Event::Ended { failure, copies: transfer.copies },
        };
        self.events.push_back((transfer.errand, event));
    }

    /// Sets the transfer's timer, or ends it.
    fn schedule(&mut self, index: u32) {
        let transfer = &mut self.transfers[index];
        transfer.timer.take().into_iter().for_each(|timer| self.timers.cancel(timer));
        if transfer.inputs.is_empty() && transfer.entities.iter().all(Smr::is_idle) {
            transfer.reception = 0;
            self.transfers.release(index);
        } else {
            transfer.timer = Some(self.timers.insert(transfer.deadline(), index));
        }
    }
}
