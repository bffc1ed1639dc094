//! The switch and its handsets.

use std::time::Duration;

use smscbench_engine::Service;
use smscbench_runtime::Time;
use smscbench_wire::{
    Address, AddressType, Alphabet, TextBuffer, UserData,
    link::{Event, Link, Side},
    smrse::{self, Apdu, Cause, MobileOriginated, Operations},
    tpdu,
};

use super::{Bench, PASSWORD, Peer, Reply, START, address, string};

/// An MT attempt as the switch saw it.
#[derive(Clone, Debug)]
pub(crate) struct Attempt {
    pub(crate) after: Duration,
    pub(crate) link: Peer,
    pub(crate) header: smrse::MobileTerminated,
    tpdu: Vec<u8>,
    taken: bool,
}

impl Attempt {
    pub(crate) fn tpdu(&self) -> tpdu::Deliver<'_> {
        tpdu::Deliver::decode(&self.tpdu).unwrap()
    }

    /// Without any header.
    pub(crate) fn text(&self) -> String {
        match tpdu::ToHandset::decode(&self.tpdu).unwrap() {
            tpdu::ToHandset::Deliver(message) => {
                string(message.user_data.text(&mut TextBuffer::default()).body)
            }
            tpdu::ToHandset::StatusReport(report) => format!("status {:#04X}", report.status.0),
        }
    }

    pub(crate) fn status_report(&self) -> tpdu::StatusReport {
        tpdu::StatusReport::decode(&self.tpdu).unwrap()
    }
}

impl Bench {
    pub(crate) fn bind_link(&mut self, password: &str) -> Peer {
        let link = self.connect(Service::Network);
        let (config, mut out) = (&self.config, Vec::new());
        self.connections[link.0].link = Some(Link::open(
            config.signalling,
            Side::Switch(Operations::ALL),
            config.address,
            password.as_bytes(),
            &mut out,
        ));
        self.send(link, |bytes| *bytes = out);
        link
    }

    pub(crate) fn add_link(&mut self) -> Peer {
        let link = self.bind_link(PASSWORD);
        assert_eq!(self.events(link), [Event::Bound]);
        link
    }

    pub(crate) fn events(&self, link: Peer) -> &[Event<'static>] {
        &self.connections[link.0].events
    }

    /// Has the switch's end of a link do something.
    pub(crate) fn signal<T>(
        &mut self,
        link: Peer,
        act: impl FnOnce(&mut Link, &mut Vec<u8>) -> T,
    ) -> T {
        let mut out = Vec::new();
        let result = act(self.connections[link.0].link.as_mut().unwrap(), &mut out);
        self.send(link, |bytes| *bytes = out);
        result
    }

    pub(crate) fn deafen(&mut self, link: Peer) {
        self.connections[link.0].link = None;
    }

    /// For an attempt that has met with silence.
    pub(crate) fn answer_first_attempt(&mut self, number: &str, error: Option<Cause>) {
        let Attempt { link, header, .. } = self.attempts(number)[0];
        self.signal(link, |link, out| {
            link.answer(header.reference, error.map(|cause| (cause, true)), out)
        });
    }

    pub(crate) fn set_handset(&mut self, number: &str, reply: Reply<Cause>) {
        self.handsets.insert(number.into(), reply);
    }

    pub(crate) fn switch_off(&mut self, number: &str) {
        self.set_handset(number, Reply::Refuse(Cause::ABSENT_SUBSCRIBER));
    }

    pub(crate) fn switch_on(&mut self, number: &str) {
        self.set_handset(number, Reply::Take);
        self.alert(number);
    }

    pub(crate) fn alert(&mut self, number: &str) {
        self.signal(self.link, |link, out| link.alert(address(number), out));
    }

    /// Sends a TPDU from a handset, and gives the centre's answer.
    pub(crate) fn relay(&mut self, from: &str, tpdu: &[u8]) -> Result<(), Cause> {
        let (before, header) = (
            self.events(self.link).len(),
            MobileOriginated { reference: 200, originator: address(from) },
        );
        self.signal(self.link, |link, out| link.originate(header, out, |out| out.extend(tpdu)));
        match self.events(self.link)[before] {
            Event::Apdu(Apdu::Ack { reference: 200 }) => Ok(()),
            Event::Apdu(Apdu::Error { cause, reference: 200, .. }) => Err(cause),
            other => panic!("{other:?}"),
        }
    }

    pub(crate) fn originate_with(
        &mut self,
        from: &str,
        to: &str,
        text: &str,
        change: impl FnOnce(&mut tpdu::Submit<'_>),
    ) -> Result<(), Cause> {
        let (mut buffer, mut bytes) = (TextBuffer::default(), Vec::new());
        let recipient = Address::from_text(AddressType::UNKNOWN, to.as_bytes()).unwrap();
        let mut tpdu = tpdu::Submit::new(
            recipient,
            UserData::pack(Alphabet::Gsm7.into(), false, text.as_bytes(), &mut buffer).unwrap(),
        );
        change(&mut tpdu);
        tpdu.encode(&mut bytes);
        self.relay(from, &bytes)
    }

    pub(crate) fn originate(&mut self, from: &str, to: &str, text: &str) -> Result<(), Cause> {
        self.originate_with(from, to, text, |_| {})
    }

    pub(crate) fn attempts(&self, number: &str) -> Vec<Attempt> {
        self.attempts
            .iter()
            .filter(|attempt| *attempt.header.recipient.text() == *number.as_bytes())
            .cloned()
            .collect()
    }

    pub(crate) fn attempted(&self, number: &str) -> Vec<String> {
        self.attempts(number).iter().map(Attempt::text).collect()
    }

    pub(crate) fn attempt_minutes(&self, number: &str) -> Vec<u64> {
        self.attempts(number).iter().map(|attempt| attempt.after.as_secs() / 60).collect()
    }

    pub(crate) fn inbox(&self, number: &str) -> Vec<String> {
        self.attempts(number).iter().filter(|attempt| attempt.taken).map(Attempt::text).collect()
    }

    pub(super) fn hear_frame(&mut self, link: Peer, bytes: &[u8], out: &mut Vec<u8>) -> usize {
        let (connection, mut joined) = (&mut self.connections[link.0], Vec::new());
        let Some(end) = &mut connection.link else { return bytes.len() };
        let (size, event) =
            end.read(bytes, &mut joined, self.now - Time::ZERO, out).unwrap().unwrap();
        let Event::Apdu(Apdu::Mt(header, tpdu)) = event else {
            connection.events.extend(match event {
                Event::Apdu(Apdu::Ack { reference }) => Some(Event::Apdu(Apdu::Ack { reference })),
                Event::Apdu(Apdu::Error { cause, message_waiting, reference }) => {
                    Some(Event::Apdu(Apdu::Error { cause, message_waiting, reference }))
                }
                Event::Refused(failure) => Some(Event::Refused(failure)),
                _ => [Event::Bound, Event::Released, Event::Ignored]
                    .into_iter()
                    .find(|known| *known == event),
            });
            return size;
        };
        let reply =
            self.handsets.get(&string(&header.recipient.text())).copied().unwrap_or(Reply::Take);
        match reply {
            Reply::Take => end.answer(header.reference, None, out),
            Reply::Refuse(cause) => end.answer(header.reference, Some((cause, true)), out),
            Reply::Silence => {}
        }
        self.attempts.push(Attempt {
            after: self.now - START,
            link,
            header,
            tpdu: tpdu.to_vec(),
            taken: reply == Reply::Take,
        });
        size
    }
}
