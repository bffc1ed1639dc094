//! A faulty centre: the real one, with one thing changed in what it sends or hears.

use smscbench_engine::{Service, Shard};
use smscbench_runtime::{ConnId, Io, Machine, Poll, Role, Time};
use smscbench_wire::{
    Address, AddressType,
    smpp::{self, Command, ShortMessage},
    smrse::{self, Apdu},
};

/// Which PDU of its kind meets the fault.
const VICTIM: usize = 700;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// Takes an attempt for acknowledged without sending it.
    Drop,
    Repeat,
    /// Sends an attempt after the next message to the same recipient.
    Reorder,
    AlterText,
    AlterRecipient,
    AlterOriginator,
    /// Swaps a message to an account with the next one.
    ReorderToAccount,
    DropReceipt,
    RepeatReceipt,
    FalsifyReceipt,
}

pub(crate) struct Tampered {
    shard: Shard,
    fault: Fault,
    conns: Vec<(ConnId, Role)>,
    seen: usize,
    held: Option<(Option<Address>, Vec<u8>)>,
    /// Answers that the centre is told in the peer's place.
    forged: Vec<(ConnId, Vec<u8>)>,
}

impl Tampered {
    pub(crate) fn new(shard: Shard, fault: Fault) -> Self {
        Self { shard, fault, conns: Vec::new(), seen: 0, held: None, forged: Vec::new() }
    }

    fn is_victim(&mut self) -> bool {
        self.seen += 1;
        self.seen == VICTIM
    }

    fn on_link(&mut self, conn: ConnId, bytes: &[u8], out: &mut Vec<u8>) -> usize {
        let frame = smrse::Frame::split(bytes).unwrap().unwrap();
        let mut bytes = bytes[..frame.size()].to_vec();
        let concerned = matches!(
            self.fault,
            Fault::Drop
                | Fault::Repeat
                | Fault::Reorder
                | Fault::AlterText
                | Fault::AlterRecipient
                | Fault::AlterOriginator
        );
        if let (Ok(Apdu::Mt(mut header, tpdu)), true) = (Apdu::decode(frame.pdu), concerned) {
            match self.is_victim().then_some(self.fault) {
                Some(Fault::Repeat) => bytes.extend(bytes.clone()),
                Some(Fault::AlterText) => *bytes.last_mut().unwrap() ^= 0x02,
                Some(Fault::AlterOriginator) => {
                    let first_letter = bytes.len() - tpdu.len() + 3;
                    bytes[first_letter] ^= 0x02;
                }
                Some(Fault::AlterRecipient) => {
                    header.recipient =
                        Address::new(AddressType::INTERNATIONAL, "9994000099999".parse().unwrap());
                    bytes.clear();
                    Apdu::Mt(header, tpdu).encode(&mut bytes);
                }
                Some(fault) => {
                    let mut ack = Vec::new();
                    Apdu::Ack { reference: header.reference }.encode(&mut ack);
                    self.forged.push((conn, ack));
                    let bytes = std::mem::take(&mut bytes);
                    self.held =
                        (fault == Fault::Reorder).then_some((Some(header.recipient), bytes));
                }
                None => bytes.extend(
                    self.held
                        .take_if(|held| held.0 == Some(header.recipient))
                        .into_iter()
                        .flat_map(|held| held.1),
                ),
            }
        }
        out.extend(bytes);
        frame.size()
    }

    fn on_session(&mut self, bytes: &[u8], out: &mut Vec<u8>) -> usize {
        let frame = smpp::Frame::split(bytes).unwrap().unwrap();
        let mut bytes = bytes[..frame.size()].to_vec();
        let is_receipt = (frame.command == Command::DELIVER_SM)
            .then(|| ShortMessage::decode(frame.body).unwrap().is_report());
        match (self.fault, is_receipt) {
            (Fault::DropReceipt, Some(true)) if self.is_victim() => bytes.clear(),
            (Fault::RepeatReceipt, Some(true)) if self.is_victim() => bytes.extend(bytes.clone()),
            // The last byte is `message_state`.
            (Fault::FalsifyReceipt, Some(true)) if self.is_victim() => {
                *bytes.last_mut().unwrap() = smpp::MessageState::Undeliverable as u8
            }
            (Fault::ReorderToAccount, Some(false)) if self.is_victim() => {
                self.held = Some((None, std::mem::take(&mut bytes)))
            }
            (Fault::ReorderToAccount, Some(false)) => {
                bytes.extend(self.held.take().into_iter().flat_map(|held| held.1))
            }
            _ => {}
        }
        out.extend(bytes);
        frame.size()
    }
}

impl Machine for Tampered {
    fn settle_in(&mut self) {
        self.shard.settle_in();
    }

    fn opened(&mut self, io: &mut Io, conn: ConnId, role: Role, now: Time) {
        self.conns.push((conn, role));
        self.shard.opened(io, conn, role, now);
    }

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], now: Time) -> usize {
        self.shard.received(io, conn, bytes, now)
    }

    fn closed(&mut self, io: &mut Io, conn: ConnId, now: Time) {
        self.conns.retain(|open| open.0 != conn);
        self.shard.closed(io, conn, now);
    }

    /// Nothing that the shard has written in this turn has left yet.
    fn poll(&mut self, io: &mut Io, now: Time) -> Poll {
        for (conn, bytes) in std::mem::take(&mut self.forged) {
            self.shard.received(io, conn, &bytes, now);
        }
        let poll = self.shard.poll(io, now);
        for (conn, role) in self.conns.clone() {
            let written = std::mem::take(io.out(conn));
            let mut rest = &written[..];
            while !rest.is_empty() {
                let size = if role == Service::Network.into() {
                    self.on_link(conn, rest, io.out(conn))
                } else {
                    self.on_session(rest, io.out(conn))
                };
                rest = &rest[size..];
            }
        }
        poll
    }

    fn has_mail(&self) -> bool {
        self.shard.has_mail()
    }
}
