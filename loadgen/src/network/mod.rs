//! The switch: its SMRSE links, with the handsets behind them.

mod air;
mod attempts;
mod hlr;
mod population;

use std::time::Duration;

use smscbench_runtime::{ConnId, Io, Machine, Poll, References, Role, Time, Wheel};
use smscbench_wire::{
    Address, AddressType, Error, Timestamp,
    smrse::{Apdu, Bind, BindConfirm, Disconnect, Frame, Primitive, REFERENCES},
};

use self::{air::Air, attempts::Response, hlr::Hlr};
pub(crate) use self::{hlr::WaitingData, population::Population};
use crate::{
    Fault, Network, Refusal, Spread, Tally, Workload,
    draw::{Draw, Purpose},
    ledger::{Ledger, Name},
    radio::Ticket,
    text::Serial,
};

#[derive(Debug)]
struct Link {
    conn: ConnId,
    /// When the centre confirmed the bind, by its clock.
    connected: Option<Timestamp>,
    submitted: References<(Serial, Option<Ticket>)>,
}

/// On its own it is the network of a centre that real accounts use, and sends no traffic.
#[derive(Debug)]
pub struct Switch {
    centre: Address,
    password: String,
    /// `None` answers at once.
    latency: Option<Spread>,
    hlr_latency: Option<Spread>,
    answer_timeout: Duration,
    draw: Draw,
    hlr: Hlr,
    air: Option<Air>,
    links: Vec<Link>,
    /// By connection: its link's number.
    numbers: Vec<usize>,
    /// The link that alerts and submissions use until it is full.
    current: usize,
    /// Answers that are still crossing the network.
    responses: Wheel<Response>,
    /// Until when it has kept the centre waiting for an answer.
    busy_until: Time,
    tally: Tally,
    fault: Option<Fault>,
}

impl Switch {
    pub fn new(workload: &Workload, network: &Network) -> Self {
        Self::one_of_several(workload, network, 0, WaitingData::default())
    }

    pub(crate) fn one_of_several(
        workload: &Workload,
        network: &Network,
        index: usize,
        waiting: WaitingData,
    ) -> Self {
        let centre = Address::new(AddressType::INTERNATIONAL, workload.centre.address);
        let if_any = |latency: &Spread| (!latency.longest().is_zero()).then(|| latency.clone());
        Self {
            centre,
            password: network.password.clone(),
            latency: if_any(&network.latency),
            hlr_latency: if_any(network.hlr_latency.as_ref().unwrap_or(&network.latency)),
            answer_timeout: workload.centre.answer_timeout,
            draw: Draw::of(workload.seed, Purpose::Latency).at(index as u64),
            hlr: Hlr::new(workload, network, waiting),
            air: network.radio.as_ref().map(|rules| Air::new(workload, rules, centre, index)),
            links: Vec::new(),
            numbers: Vec::new(),
            current: 0,
            responses: Wheel::default(),
            busy_until: Time::ZERO,
            tally: Tally::default(),
            fault: None,
        }
    }

    /// Sets the time that outages count from.
    pub(crate) fn begin(&mut self, origin: Time) {
        self.hlr.population.begin(origin);
    }

    pub(crate) fn busy_until(&self) -> Time {
        self.busy_until
    }

    pub(crate) fn link_use(&self) -> (u64, u64) {
        (self.tally.answers, self.tally.answer_micros)
    }

    /// Adds its counts of alerts and of the radio leg to `tally`.
    pub(crate) fn add_counts(&self, tally: &mut Tally) {
        [&self.tally]
            .into_iter()
            .chain(self.air.as_ref().map(Air::tally))
            .for_each(|counts| tally.add(counts));
    }

    /// Why the switch has finished, when it runs on its own.
    pub fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    /// Binds a link.
    pub(crate) fn open(&mut self, io: &mut Io, conn: ConnId) {
        self.numbers.resize(self.numbers.len().max(conn.index() + 1), 0);
        self.numbers[conn.index()] = self.links.len();
        let password = Some(self.password.as_bytes());
        Bind { centre: Some(self.centre), password, password_needed: false, from_network: true }
            .encode(io.out(conn));
        self.links.push(Link {
            conn,
            connected: None,
            submitted: References::new(REFERENCES, REFERENCES),
        });
    }

    pub(crate) fn bound(&self) -> usize {
        self.links.iter().filter(|link| link.connected.is_some()).count()
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.responses.is_empty() && self.air.as_ref().is_none_or(Air::is_idle)
    }

    /// Takes a reference for a message from a handset, on a link that has one free.
    #[inline]
    pub(crate) fn reserve(
        &mut self,
        serial: Serial,
        ticket: Option<Ticket>,
    ) -> Option<(ConnId, u8)> {
        for _ in 0..self.links.len() {
            let link = &mut self.links[self.current];
            if link.submitted.has_room() {
                return Some((link.conn, link.submitted.push((serial, ticket))));
            }
            self.rotate();
        }
        None
    }

    fn rotate(&mut self) {
        self.current = (self.current + 1) % self.links.len().max(1);
    }

    /// Gives the bytes consumed.
    pub(crate) fn read(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        bytes: &[u8],
        now: Time,
        mut ledger: Option<&mut Ledger>,
    ) -> Result<usize, Fault> {
        let unreadable = |cause| Fault::Unreadable { protocol: "SMRSE", cause };
        let (link, mut consumed) = (self.numbers[conn.index()], 0);
        while let Some(frame) = Frame::split(&bytes[consumed..]).map_err(unreadable)? {
            consumed += frame.size();
            match frame.primitive {
                Primitive::Data => self
                    .relay(io, link, frame.pdu, now, ledger.as_deref_mut())
                    .map_err(unreadable)?,
                Primitive::Connect => {
                    self.links[link].connected =
                        Some(BindConfirm::decode(frame.pdu).map_err(unreadable)?.connected)
                }
                Primitive::Disconnect => {
                    return Err(match Disconnect::decode(frame.pdu) {
                        Ok(Disconnect::BindFailure(failure)) => Fault::LinkRefused(failure),
                        _ => Self::CLOSED,
                    });
                }
            }
        }
        Ok(consumed)
    }

    pub(crate) const CLOSED: Fault = Fault::Closed("a network link");

    #[inline]
    fn relay(
        &mut self,
        io: &mut Io,
        link: usize,
        pdu: &[u8],
        now: Time,
        ledger: Option<&mut Ledger>,
    ) -> Result<(), Error> {
        let (reference, error) = match Apdu::decode(pdu)? {
            Apdu::Mt(header, tpdu) => {
                self.attempt(io, self.links[link].conn, (&header, tpdu), now, ledger);
                return Ok(());
            }
            Apdu::Ack { reference } => (reference, None),
            Apdu::Error { cause, reference, .. } => (reference, Some(cause)),
            Apdu::Mo(..) | Apdu::Alert(_) => {
                return Err(Error::Invalid("an operation from a centre"));
            }
        };
        if let (Some((serial, ticket)), Some(ledger)) =
            (self.links[link].submitted.take(reference), ledger)
        {
            ledger.answered(
                serial,
                error.map_or(Ok(Name::None), |cause| Err(Refusal::Network(cause))),
                now,
            );
            if let (Some(air), Some(ticket)) = (&mut self.air, ticket) {
                air.answer(ticket, error, now);
            }
        }
        Ok(())
    }

    /// The ledger has counted the answers that are held, so the centre must hear them.
    pub(crate) fn unbind(&mut self, io: &mut Io) {
        while let Some(response) = self.responses.pop(Time::NEVER, &mut { usize::MAX }) {
            response.send(io);
        }
        for link in &self.links {
            if let Some(connected) = link.connected {
                Disconnect::Unbind { connected }.encode(io.out(link.conn));
            }
        }
    }
}

impl Machine for Switch {
    fn opened(&mut self, io: &mut Io, conn: ConnId, _: Role, now: Time) {
        self.begin(now);
        self.open(io, conn);
    }

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], now: Time) -> usize {
        self.read(io, conn, bytes, now, None).unwrap_or_else(|fault| {
            self.fault.get_or_insert(fault);
            bytes.len()
        })
    }

    fn closed(&mut self, _: &mut Io, _: ConnId, _: Time) {
        self.fault.get_or_insert(Self::CLOSED);
    }

    fn poll(&mut self, io: &mut Io, now: Time) -> Poll {
        match self.fault {
            None => self.run_timers(io, now, None),
            Some(_) => Poll { worked: false, deadline: Time::NEVER, finished: true },
        }
    }

    fn has_mail(&self) -> bool {
        false
    }
}
