//! The real centre, with a record of the messages that it is offered.

use std::{cell::RefCell, rc::Rc};

use smscbench_engine::{Config, Service, Shard};
use smscbench_loadgen::{Outcome, Workload};
use smscbench_runtime::{ConnId, Io, Machine, Poll, Role, Time};
use smscbench_wire::{
    Alphabet, Msisdn, Text, TextBuffer,
    smpp::{self, Command, DefaultAlphabet, ShortMessage},
    smrse::{self, Apdu},
    tpdu,
};

use crate::{audit::findings, world::World};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Offered {
    pub(crate) at: Time,
    pub(crate) from: String,
    pub(crate) to: Msisdn,
    pub(crate) alphabet: Alphabet,
    pub(crate) header: Vec<u8>,
    pub(crate) body: Vec<u8>,
    pub(crate) receipt: bool,
}

#[derive(Default)]
pub(crate) struct Seen {
    pub(crate) offered: Vec<Offered>,
    pub(crate) alerts: Vec<Time>,
}

struct Tapped {
    shard: Shard,
    roles: Vec<Role>,
    seen: Rc<RefCell<Seen>>,
}

/// Runs a workload over SMPP that must leave a clean ledger.
pub(crate) fn tapped(setup: (Config, Workload), generators: usize) -> (Outcome, Seen) {
    let seen = Rc::new(RefCell::default());
    let outcome = World::wrapping(setup, generators, generators, |shard| Tapped {
        shard,
        roles: Vec::new(),
        seen: seen.clone(),
    })
    .run();
    assert_eq!(findings(&outcome.tally), []);
    (outcome, seen.take())
}

impl Tapped {
    /// Gives the size of the PDU.
    fn note(&self, conn: ConnId, bytes: &[u8], at: Time) -> usize {
        let mut seen = self.seen.borrow_mut();
        let offered = |from: String, to: Option<Msisdn>, text: Text<'_>, receipt| Offered {
            at,
            from,
            to: to.unwrap(),
            alphabet: text.coding.alphabet(),
            header: text.header.into(),
            body: text.body.into(),
            receipt,
        };
        if self.roles[conn.index()] == Service::Network.into() {
            let frame = smrse::Frame::split(bytes).unwrap().unwrap();
            match Apdu::decode(frame.pdu) {
                Ok(Apdu::Mo(relay, tpdu)) => {
                    let submit = tpdu::Submit::decode(tpdu).unwrap();
                    seen.offered.push(offered(
                        relay.originator.to_string(),
                        submit.recipient.msisdn(),
                        submit.user_data.text(&mut TextBuffer::default()),
                        false,
                    ));
                }
                Ok(Apdu::Alert(_)) => seen.alerts.push(at),
                _ => {}
            }
            return frame.size();
        }
        let frame = smpp::Frame::split(bytes).unwrap().unwrap();
        if frame.command == Command::SUBMIT_SM {
            let (pdu, mut scratch) = (ShortMessage::decode(frame.body).unwrap(), Vec::new());
            let [from, to] = [pdu.source, pdu.destination].map(|party| party.address().unwrap());
            seen.offered.push(offered(
                from.to_string(),
                to.msisdn(),
                pdu.content(DefaultAlphabet::Gsm7, &mut scratch).unwrap(),
                pdu.registered_delivery > 0,
            ));
        }
        frame.size()
    }
}

impl Machine for Tapped {
    fn settle_in(&mut self) {
        self.shard.settle_in();
    }

    fn opened(&mut self, io: &mut Io, conn: ConnId, role: Role, now: Time) {
        self.roles.push(role);
        self.shard.opened(io, conn, role, now);
    }

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], now: Time) -> usize {
        let (consumed, mut noted) = (self.shard.received(io, conn, bytes, now), 0);
        while noted < consumed {
            noted += self.note(conn, &bytes[noted..], now);
        }
        consumed
    }

    fn closed(&mut self, io: &mut Io, conn: ConnId, now: Time) {
        self.shard.closed(io, conn, now);
    }

    fn poll(&mut self, io: &mut Io, now: Time) -> Poll {
        self.shard.poll(io, now)
    }

    fn has_mail(&self) -> bool {
        self.shard.has_mail()
    }
}
