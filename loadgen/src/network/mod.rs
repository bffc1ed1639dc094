//! The switch: its links, with the handsets behind them.

mod air;
mod attempts;
mod hlr;
mod links;
mod population;

use std::time::Duration;

use smscbench_runtime::{ConnId, Io, Machine, Poll, Role, Time, Wheel};
use smscbench_wire::{
    Address, AddressType, Error,
    link::Event,
    smrse::{Apdu, ConnectFailure},
};

use self::{air::Air, attempts::Response, hlr::Hlr, links::Links};
pub(crate) use self::{hlr::WaitingData, population::Population};
use crate::{
    Fault, Network, Refusal, Spread, Tally, Workload,
    draw::{Draw, Purpose},
    ledger::{Ledger, Name},
};

/// On its own it is the network of a centre that real accounts use, and sends no traffic.
#[derive(Debug)]
pub struct Switch {
    /// `None` answers at once.
    latency: Option<Spread>,
    hlr_latency: Option<Spread>,
    answer_timeout: Duration,
    draw: Draw,
    hlr: Hlr,
    air: Option<Air>,
    links: Links,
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
            latency: if_any(&network.latency),
            hlr_latency: if_any(network.hlr_latency.as_ref().unwrap_or(&network.latency)),
            answer_timeout: workload.centre.answer_timeout,
            draw: Draw::of(workload.seed, Purpose::Latency).at(index as u64),
            hlr: Hlr::new(workload, network, waiting),
            air: network.radio.as_ref().map(|rules| Air::new(workload, rules, centre, index)),
            links: Links::new(network, workload.centre.address),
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

    /// Adds its counts of alerts, of signalling and of the radio leg to `tally`.
    pub(crate) fn add_counts(&self, tally: &mut Tally) {
        self.links.add_counts(tally);
        [&self.tally]
            .into_iter()
            .chain(self.air.as_ref().map(Air::tally))
            .for_each(|counts| tally.add(counts));
    }

    /// Why the switch has finished, when it runs on its own.
    pub fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.responses.is_empty() && self.air.as_ref().is_none_or(Air::is_idle)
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
        let protocol = self.links.signalling.stack.name();
        let unreadable = |cause| Fault::Unreadable { protocol, cause };
        let (mut consumed, mut joined, time) = (0, Vec::new(), now - Time::ZERO);
        while let Some((size, event)) = self
            .links
            .get(conn)
            .link
            .read(&bytes[consumed..], &mut joined, time, io.out(conn))
            .map_err(unreadable)?
        {
            consumed += size;
            match event {
                Event::Apdu(apdu) => {
                    self.relay(io, conn, apdu, now, ledger.as_deref_mut()).map_err(unreadable)?
                }
                Event::Bound => {
                    let end = self.links.get(conn);
                    end.is_bound = end.link.operations().has(end.wanted);
                    if !end.is_bound {
                        return Err(Fault::LinkRefused(ConnectFailure::NOT_SUPPORTED));
                    }
                }
                Event::Refused(failure) => return Err(Fault::LinkRefused(failure)),
                Event::Released => return Err(Self::CLOSED),
                _ => {}
            }
        }
        Ok(consumed)
    }

    pub(crate) const CLOSED: Fault = Fault::Closed("a network link");

    #[inline]
    fn relay(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        apdu: Apdu<'_>,
        now: Time,
        ledger: Option<&mut Ledger>,
    ) -> Result<(), Error> {
        let (reference, error) = match apdu {
            Apdu::Mt(header, tpdu) => {
                self.attempt(io, conn, (&header, tpdu), now, ledger);
                return Ok(());
            }
            Apdu::Ack { reference } => (reference, None),
            Apdu::Error { cause, reference, .. } => (reference, Some(cause)),
            Apdu::Mo(..) | Apdu::Alert(_) => {
                return Err(Error::Invalid("an operation from a centre"));
            }
        };
        if let (Some((serial, ticket)), Some(ledger)) =
            (self.links.get(conn).submitted.take(reference), ledger)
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
            response.send(&mut self.links, io);
        }
        self.links.release(io);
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
