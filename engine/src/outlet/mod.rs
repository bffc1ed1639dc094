//! A link or a receiving session, as a way out of the centre: its window, and the PDU that each
//! record becomes on it.

mod link;
mod smpp;
mod ucp;

use smscbench_runtime::{ConnId, References, Time, TimerId, Window};
use smscbench_wire::{Address, Calendar, Msisdn, Zone, link::Link, smrse, ucp as ucp_wire};

pub(crate) use self::smpp::message_state;
use crate::{
    Account,
    archive::Record,
    destination::{Destination, Kind},
    mail::Attempt,
    queue::Ticket,
    routing::AccountId,
};

/// An attempt that awaits its answer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Flight {
    pub(crate) owner: u8,
    pub(crate) ticket: Ticket,
    pub(crate) destination: Destination,
    pub(crate) deadline: Time,
}

impl Flight {
    #[inline(always)]
    pub(crate) fn of(attempt: &Attempt, deadline: Time) -> Self {
        let Attempt { owner, ticket, queue, .. } = *attempt;
        Self { owner, ticket, destination: queue.destination(), deadline }
    }
}

#[derive(Debug)]
enum Flights {
    /// Numbered from a small set that is reused.
    Referenced(References<Flight>),
    Sequenced(Window<Flight>),
}

#[derive(Debug)]
enum Dialect {
    Network { centre: Address },
    Smpp(smpp::Options),
    Ucp { short_number: Msisdn },
}

#[derive(Debug)]
pub(crate) struct Outlet {
    /// They share its window.
    pub(crate) destinations: Vec<Destination>,
    pub(crate) capacity: u32,
    /// One timer for all flights, at or before the oldest one's deadline.
    pub(crate) timer: Option<TimerId>,
    flights: Flights,
    dialect: Dialect,
    calendar: Calendar,
}

impl Outlet {
    pub(crate) fn link(centre: Address, has_tcap: bool, zone: Zone) -> Self {
        let references = References::new(smrse::REFERENCES, smrse::REFERENCES);
        let flights = Flights::Referenced(references.over_transactions(has_tcap));
        Self::new(
            &[Kind::Network],
            smrse::REFERENCES as u32,
            flights,
            Dialect::Network { centre },
            zone,
        )
    }

    pub(crate) fn smpp(id: AccountId, account: &Account, takes_tlvs: bool, zone: Zone) -> Self {
        let options = smpp::Options {
            takes_tlvs,
            data_sm: account.data_sm && takes_tlvs,
            alphabet: account.default_alphabet,
        };
        let flights = Flights::Sequenced(Window::new(account.window as usize));
        Self::new(
            &[Kind::Inbox(id), Kind::SmppReports(id)],
            account.window,
            flights,
            Dialect::Smpp(options),
            zone,
        )
    }

    pub(crate) fn ucp(id: AccountId, account: &Account, conn: ConnId, zone: Zone) -> Self {
        let window = account.window.min(ucp_wire::MAX_WINDOW);
        let flights = Flights::Referenced(References::new(ucp_wire::TRANSACTIONS, window as usize));
        Self::new(
            &[Kind::Inbox(id), Kind::UcpReports(id), Kind::Session(conn)],
            window,
            flights,
            Dialect::Ucp { short_number: account.short_number },
            zone,
        )
    }

    fn new(kinds: &[Kind], capacity: u32, flights: Flights, dialect: Dialect, zone: Zone) -> Self {
        Self {
            destinations: kinds.iter().map(|&kind| kind.into()).collect(),
            capacity,
            timer: None,
            flights,
            dialect,
            calendar: Calendar::new(zone),
        }
    }

    #[inline]
    pub(crate) fn has_room(&self) -> bool {
        match &self.flights {
            Flights::Referenced(references) => references.has_room(),
            Flights::Sequenced(window) => window.has_room(),
        }
    }

    /// `link` is the state of its connection, if that is to a switch.
    #[inline]
    pub(crate) fn send(
        &mut self,
        attempt: &Attempt,
        record: &Record<'_>,
        deadline: Time,
        link: Option<&mut Link>,
        out: &mut Vec<u8>,
    ) {
        let flight = Flight::of(attempt, deadline);
        let number = match &mut self.flights {
            Flights::Referenced(references) => references.push(flight).into(),
            Flights::Sequenced(window) => window.push(flight),
        };
        let calendar = &mut self.calendar;
        match &self.dialect {
            Dialect::Network { centre } => {
                let link = link.expect("only a link leads to the network");
                link::encode(attempt, record, (link, *centre), calendar, number as u8, out)
            }
            Dialect::Smpp(options) => smpp::encode(attempt, record, options, calendar, number, out),
            Dialect::Ucp { short_number } => {
                ucp::encode(attempt, record, *short_number, calendar, number as u8, out)
            }
        }
    }

    /// A sequence number for an SMPP request that is no attempt.
    pub(crate) fn spare_sequence(&mut self) -> Option<u32> {
        if let Flights::Sequenced(window) = &mut self.flights { Some(window.skip()) } else { None }
    }

    /// The flight that an answer ends, by its reference, transaction number or sequence number.
    #[inline]
    pub(crate) fn answered(&mut self, number: u32) -> Option<Flight> {
        match &mut self.flights {
            Flights::Referenced(references) => references.take(u8::try_from(number).ok()?),
            Flights::Sequenced(window) => window.take(number),
        }
    }

    pub(crate) fn oldest_deadline(&self) -> Option<Time> {
        match &self.flights {
            Flights::Referenced(references) => {
                references.first_by(|flight| flight.deadline).map(|(_, flight)| flight.deadline)
            }
            Flights::Sequenced(window) => window.oldest().map(|flight| flight.deadline),
        }
    }

    /// Stops waiting for the oldest flight, if its deadline is at or before `now`.
    pub(crate) fn give_up(&mut self, now: Time) -> Option<Flight> {
        match &mut self.flights {
            Flights::Referenced(references) => {
                let (reference, flight) = references
                    .first_by(|flight| flight.deadline)
                    .filter(|(_, flight)| flight.deadline <= now)?;
                references.abandon(reference);
                Some(flight)
            }
            Flights::Sequenced(window) => {
                window.oldest().filter(|flight| flight.deadline <= now)?;
                window.take_oldest()
            }
        }
    }

    pub(crate) fn is_worn_out(&self) -> bool {
        matches!(&self.flights, Flights::Referenced(references) if references.is_worn_out())
    }
}
