//! An account and a switch that do what chance tells them, and write down all that they see.

use std::{collections::HashMap, time::Duration};

use smscbench_runtime::{ConnId, Io, Machine, Poll, Role, Time};
use smscbench_wire::{
    Address, AddressType, TextBuffer,
    smpp::{self, Bind, Command, Party, ShortMessage, Status},
    smrse::{self, Apdu, Cause},
    tpdu::Deliver,
};

pub(super) const PASSWORD: &str = "secret12";
pub(super) const SESSION: Role = Role(0);
pub(super) const LINK: Role = Role(1);
const HANDSETS: usize = 5;
const MESSAGES: usize = 150;

pub(super) struct Random(pub(super) u64);

impl Random {
    pub(super) fn below(&mut self, limit: u64) -> u64 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 24) % limit
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Answer {
    Taken,
    Absent,
    Barred,
    Silence,
    /// Its link broke while it had no answer.
    Cut,
}

#[derive(Debug)]
pub(super) struct Message {
    pub(super) handset: usize,
    /// At the earliest.
    pub(super) expires: Time,
    /// Once it is acknowledged.
    pub(super) id: Option<String>,
    pub(super) attempts: Vec<(Time, Answer)>,
}

pub(super) struct Peers {
    random: Random,
    conns: Vec<Option<Role>>,
    is_on: [bool; HANDSETS],
    next_move: Time,
    /// The attempts that have been met with silence: the link, the message, and which of its attempts.
    unanswered: Vec<(ConnId, usize, usize)>,
    pub(super) messages: Vec<Message>,
    /// In the order in which handsets took them.
    pub(super) taken: Vec<(usize, Time)>,
    /// By id.
    pub(super) receipts: HashMap<String, Vec<(Time, String)>>,
    pub(super) breaks: u64,
}

fn address(handset: usize) -> Address {
    Address::new(AddressType::INTERNATIONAL, format!("999400000000{handset}").parse().unwrap())
}

impl Peers {
    pub(super) fn new(random: Random) -> Self {
        let (conns, unanswered, messages, taken, receipts) = Default::default();
        Self {
            random,
            conns,
            is_on: [true; HANDSETS],
            next_move: Time::ZERO,
            unanswered,
            messages,
            taken,
            receipts,
            breaks: 0,
        }
    }

    pub(super) fn count(&self, role: Role) -> usize {
        self.conns.iter().filter(|&&conn| conn == Some(role)).count()
    }

    pub(super) fn next_move(&self) -> Time {
        self.next_move
    }

    fn first(&self, role: Role) -> Option<ConnId> {
        self.conns.iter().position(|&conn| conn == Some(role)).map(|place| ConnId(place as u32))
    }

    fn make_a_move(&mut self, io: &mut Io, now: Time) {
        let handset = self.random.below(HANDSETS as u64) as usize;
        if self.random.below(3) == 0 {
            self.is_on[handset] ^= true;
            if let Some(link) =
                self.first(LINK).filter(|_| self.is_on[handset] && self.random.below(3) > 0)
            {
                Apdu::Alert(address(handset)).encode(io.out(link));
            }
        }
        let Some(session) = self.first(SESSION) else { return };
        for _ in (self.messages.len()..MESSAGES).take(self.random.below(6) as usize) {
            let (number, validity) =
                (self.messages.len(), Duration::from_secs(60 + self.random.below(8000)));
            let (to, text, period) =
                (address(handset).text(), number.to_string(), smpp::encode_relative_time(validity));
            let destination = Party::new(AddressType::INTERNATIONAL, &to);
            let message = ShortMessage {
                destination,
                registered_delivery: 1,
                validity_period: &period,
                short_message: text.as_bytes(),
                ..ShortMessage::default()
            };
            message.encode(Command::SUBMIT_SM, 2 + number as u32, io.out(session));
            self.messages.push(Message {
                handset,
                expires: now + validity,
                id: None,
                attempts: Vec::new(),
            });
        }
    }

    fn hear_pdu(&mut self, frame: &smpp::Frame<'_>, now: Time, out: &mut Vec<u8>) {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        if frame.command == Command::SUBMIT_SM.response() {
            assert_eq!(frame.status, Status::OK);
            self.messages[frame.sequence as usize - 2].id = Some(text(&frame.body[..16]));
        } else if frame.command == Command::DELIVER_SM {
            let receipt = text(ShortMessage::decode(frame.body).unwrap().short_message);
            self.receipts
                .entry(receipt[3..19].into())
                .or_default()
                .push((now, receipt.split_once("stat:").unwrap().1[..7].into()));
            smpp::encode_accepted(frame.command, frame.sequence, b"", out);
        }
    }

    fn hear_attempt(&mut self, io: &mut Io, conn: ConnId, reference: u8, tpdu: &[u8], now: Time) {
        let number: usize = str::from_utf8(
            Deliver::decode(tpdu).unwrap().user_data.text(&mut TextBuffer::default()).body,
        )
        .unwrap()
        .parse()
        .unwrap();
        let message = &mut self.messages[number];
        let answer = match self.random.below(60) {
            0 => Answer::Barred,
            1 | 2 => Answer::Silence,
            3 => Answer::Cut,
            _ if self.is_on[message.handset] => Answer::Taken,
            _ => Answer::Absent,
        };
        let error = |cause| Apdu::Error { cause, message_waiting: true, reference };
        match answer {
            Answer::Taken => Apdu::Ack { reference }.encode(io.out(conn)),
            Answer::Absent => error(Cause::ABSENT_SUBSCRIBER).encode(io.out(conn)),
            Answer::Barred => error(Cause::CALL_BARRED).encode(io.out(conn)),
            Answer::Silence => self.unanswered.push((conn, number, message.attempts.len())),
            Answer::Cut => {
                self.breaks += 1;
                io.close(conn);
            }
        }
        message.attempts.push((now, answer));
        self.taken.extend((answer == Answer::Taken).then_some((number, now)));
    }
}

impl Machine for Peers {
    fn opened(&mut self, io: &mut Io, conn: ConnId, role: Role, now: Time) {
        self.conns.resize(self.conns.len().max(conn.index() + 1), None);
        (self.conns[conn.index()], self.next_move) = (Some(role), self.next_move.max(now));
        match role {
            SESSION => Bind::new(b"26100", PASSWORD.as_bytes()).encode(
                Command::BIND_TRANSCEIVER,
                1,
                io.out(conn),
            ),
            _ => smrse::Bind {
                centre: None,
                password: Some(PASSWORD.as_bytes()),
                password_needed: false,
                from_network: true,
            }
            .encode(io.out(conn)),
        }
    }

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], now: Time) -> usize {
        let mut rest = bytes;
        while let Some(frame) = (self.conns[conn.index()] == Some(SESSION))
            .then(|| smpp::Frame::split(rest).unwrap())
            .flatten()
        {
            self.hear_pdu(&frame, now, io.out(conn));
            rest = &rest[frame.size()..];
        }
        while let Some(frame) = (self.conns[conn.index()] == Some(LINK))
            .then(|| smrse::Frame::split(rest).unwrap())
            .flatten()
        {
            if let Ok(Apdu::Mt(header, tpdu)) = Apdu::decode(frame.pdu) {
                self.hear_attempt(io, conn, header.reference, tpdu, now);
            }
            rest = &rest[frame.size()..];
        }
        bytes.len() - rest.len()
    }

    fn closed(&mut self, _: &mut Io, conn: ConnId, now: Time) {
        self.conns[conn.index()] = None;
        for (_, number, place) in self.unanswered.extract_if(.., |unanswered| unanswered.0 == conn)
        {
            let attempt = &mut self.messages[number].attempts[place];
            attempt.1 =
                if now < attempt.0 + Duration::from_secs(31) { Answer::Cut } else { attempt.1 };
        }
    }

    fn poll(&mut self, io: &mut Io, now: Time) -> Poll {
        if now >= self.next_move {
            self.make_a_move(io, now);
            self.next_move = now + Duration::from_millis(self.random.below(240_000));
        }
        Poll { worked: false, deadline: self.next_move, finished: false }
    }

    fn has_mail(&self) -> bool {
        false
    }
}
