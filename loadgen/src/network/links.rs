//! The switch's links: binding them, choosing among them, and the timers of their stack.

use std::time::Duration;

use smscbench_runtime::{ConnId, Io, References, Time};
use smscbench_wire::{
    Address, AddressType, Msisdn,
    link::{Link, Side, Signalling},
    smrse::{Cause, MobileOriginated, Operations, REFERENCES},
};

use super::Switch;
use crate::{
    Network, Tally,
    ledger::{Ledger, Silence},
    radio::Ticket,
    text::Serial,
};

/// T-fmosm of SMS-MAP, at its longest (GSM 03.47 4.2.5).
const SUBMISSION_TIMER: Duration = Duration::from_secs(30);

#[derive(Debug)]
pub(super) struct End {
    pub(super) conn: ConnId,
    pub(super) link: Link,
    /// What it has asked for, and whether it has got that.
    pub(super) wanted: Operations,
    pub(super) is_bound: bool,
    pub(super) submitted: References<(Serial, Option<Ticket>)>,
    /// The frames that had come by the last heartbeat's time, and whether one was then sent.
    heard: (u64, bool),
}

#[derive(Debug)]
pub(super) struct Links {
    pub(super) signalling: Signalling,
    centre: Msisdn,
    password: String,
    ends: Vec<End>,
    /// By connection: its place among the ends.
    places: Vec<usize>,
    /// The one that alerts and submissions use until it is full.
    current: usize,
    next_beat: Option<Time>,
    /// No submission's timer runs out before this.
    next_timeout: Time,
}

impl Links {
    pub(super) fn new(network: &Network, centre: Msisdn) -> Self {
        Self {
            signalling: network.signalling,
            centre,
            password: network.password.clone(),
            ends: Vec::new(),
            places: Vec::new(),
            current: 0,
            next_beat: None,
            next_timeout: Time::NEVER,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub(super) fn get(&mut self, conn: ConnId) -> &mut End {
        &mut self.ends[self.places[conn.index()]]
    }

    pub(super) fn rotate(&mut self) {
        self.current = (self.current + 1) % self.ends.len().max(1);
    }

    /// From the current one on.
    #[inline]
    fn choose(&mut self, will_do: impl Fn(&End) -> bool) -> Option<&mut End> {
        for _ in 0..self.ends.len() {
            if will_do(&self.ends[self.current]) {
                return Some(&mut self.ends[self.current]);
            }
            self.rotate();
        }
        None
    }

    pub(super) fn alert(&mut self, io: &mut Io, subscriber: Msisdn) {
        if let Some(end) = self.choose(|end| end.wanted.has(Operations::ALERT)) {
            end.link.alert(Address::new(AddressType::INTERNATIONAL, subscriber), io.out(end.conn));
        }
    }

    pub(super) fn release(&mut self, io: &mut Io) {
        self.ends
            .iter_mut()
            .filter(|end| end.is_bound)
            .for_each(|end| end.link.release(io.out(end.conn)));
    }

    pub(super) fn add_counts(&self, tally: &mut Tally) {
        for [sent, received] in self.ends.iter().map(|end| end.link.traffic()) {
            tally.signals_to_centre += sent.messages;
            tally.signal_bytes_to_centre += sent.bytes;
            tally.signals_from_centre += received.messages;
            tally.signal_bytes_from_centre += received.bytes;
        }
    }

    /// Unbinds idle transient links, and sends heartbeats on silent ones. Gives when it has more to do.
    pub(super) fn tend(&mut self, io: &mut Io, now: Time) -> Time {
        let mut next = self.next_timeout;
        if self.signalling.transient {
            let guards = self
                .ends
                .iter_mut()
                .filter_map(|end| end.link.tend(now - Time::ZERO, io.out(end.conn)));
            next = guards.fold(next, |next, guard| next.min(Time::ZERO + guard));
        }
        let Some(period) = self.signalling.heartbeat.filter(|_| self.signalling.stack.is_ss7())
        else {
            return next;
        };
        if now >= *self.next_beat.get_or_insert(now + period) {
            self.next_beat = Some(now + period);
            for end in &mut self.ends {
                let ((before, was_asked), frames) = (end.heard, end.link.traffic()[1].messages);
                end.heard = (frames, frames == before);
                match (frames == before, was_asked) {
                    (true, true) => io.abort(end.conn),
                    (true, false) => end.link.beat(io.out(end.conn)),
                    (false, _) => {}
                }
            }
        }
        self.next_beat.into_iter().fold(next, Time::min)
    }
}

impl Switch {
    /// Binds a link. Transient ones are for the switch's operations and for the centre's, in turn.
    pub(crate) fn open(&mut self, io: &mut Io, conn: ConnId) {
        let links = &mut self.links;
        let wanted = if links.signalling.transient {
            [Operations::OF_SWITCH, Operations::MT][links.len() % 2]
        } else {
            Operations::ALL
        };
        links.places.resize(links.places.len().max(conn.index() + 1), 0);
        links.places[conn.index()] = links.len();
        let link = Link::open(
            links.signalling,
            Side::Switch(wanted),
            links.centre,
            links.password.as_bytes(),
            io.out(conn),
        );
        links.ends.push(End {
            conn,
            link,
            wanted,
            is_bound: false,
            submitted: References::new(REFERENCES, REFERENCES)
                .over_transactions(links.signalling.stack.is_ss7()),
            heard: (0, false),
        });
    }

    pub(crate) fn bound(&self) -> usize {
        self.links.ends.iter().filter(|end| end.is_bound).count()
    }

    /// Sends a handset's message, if a link has a reference free. `tpdu` is given that, and appends the TPDU.
    #[inline]
    pub(crate) fn submit(
        &mut self,
        io: &mut Io,
        (serial, ticket): (Serial, Option<Ticket>),
        originator: Address,
        now: Time,
        tpdu: impl FnOnce(u8, &mut Vec<u8>),
    ) -> Option<ConnId> {
        let links = &mut self.links;
        if links.signalling.stack.is_sms_map() {
            links.next_timeout = links.next_timeout.min(now + SUBMISSION_TIMER);
        }
        let end = links.choose(|end| end.wanted.has(Operations::MO) && end.submitted.has_room())?;
        let reference = end.submitted.push((serial, ticket));
        end.link.originate(MobileOriginated { reference, originator }, io.out(end.conn), |out| {
            tpdu(reference, out)
        });
        Some(end.conn)
    }

    /// A submission whose timer has run out is a system failure to its handset (4.2.4).
    pub(super) fn time_out_submissions(&mut self, now: Time, ledger: &mut Ledger) {
        if now < self.links.next_timeout {
            return;
        }
        self.links.next_timeout = Time::NEVER;
        for end in &mut self.links.ends {
            while let Some((reference, (serial, ticket))) =
                end.submitted.first_by(|(serial, _)| *serial)
            {
                let runs_out = ledger.sent_at(serial) + SUBMISSION_TIMER;
                if runs_out > now {
                    self.links.next_timeout = self.links.next_timeout.min(runs_out);
                    break;
                }
                end.submitted.abandon(reference);
                ledger.abandon(serial, Silence::TimedOut, now);
                if let Some((air, ticket)) = self.air.as_mut().zip(ticket) {
                    air.answer(ticket, Some(Cause::SYSTEM_FAILURE), now);
                }
            }
        }
    }
}
