//! The sink as an SMPP centre.

use smscbench_runtime::{Io, Time};
use smscbench_wire::{
    Address, Timestamp,
    smpp::{
        self, Bind, Command, DefaultAlphabet, Frame, MessageState, Party, Receipt, ShortMessage,
        Status,
    },
};

use super::{Report, SinkCentre};
use crate::{
    Protocol, Refusal,
    ledger::{Ledger, Name, Place},
};

/// The bit of `registered_delivery` that asks for a receipt on success too (5.2.17).
const RECEIPT: u8 = 0x01;

impl SinkCentre {
    pub(super) fn read_smpp(
        &mut self,
        io: &mut Io,
        index: usize,
        bytes: &[u8],
        now: Time,
        ledger: &mut Ledger,
    ) -> usize {
        let (conn, mut consumed) = (self.sessions[index].conn, 0);
        loop {
            let frame = match Frame::split(&bytes[consumed..]) {
                Ok(Some(frame)) => frame,
                Ok(None) => return consumed,
                Err(_) => {
                    io.close(conn);
                    return bytes.len();
                }
            };
            consumed += frame.size();
            let (command, sequence, out) = (frame.command, frame.sequence, io.out(conn));
            match command {
                Command::SUBMIT_SM | Command::DATA_SM => {
                    self.submitted(&frame, index, out, now, ledger)
                }
                Command::DELIVER_SM_RESP | Command::GENERIC_NACK => {
                    let taken = command == Command::DELIVER_SM_RESP && frame.status == Status::OK;
                    if let Some(serial) = self.take(index, sequence) {
                        ledger.answered(
                            serial,
                            if taken { Ok(Name::None) } else { Err(Refusal::Smpp(frame.status)) },
                            now,
                        );
                    }
                }
                Command::BIND_TRANSCEIVER | Command::BIND_TRANSMITTER | Command::BIND_RECEIVER => {
                    let bind = Bind::decode(frame.body).unwrap_or(Bind::new(&[], &[]));
                    if self.bind(
                        index,
                        (Protocol::Smpp, bind.system_id),
                        command != Command::BIND_RECEIVER,
                        command != Command::BIND_TRANSMITTER,
                        now,
                    ) {
                        bind.encode_response(command, sequence, b"smscbench", out);
                    } else {
                        smpp::encode_header(command.response(), Status::BIND_FAILED, sequence, out);
                    }
                }
                Command::ENQUIRE_LINK => {
                    smpp::encode_header(command.response(), Status::OK, sequence, out)
                }
                Command::UNBIND => {
                    smpp::encode_header(command.response(), Status::OK, sequence, out);
                    io.close(conn);
                }
                _ if command.is_response() => {}
                _ => smpp::encode_header(Command::GENERIC_NACK, Status::BAD_COMMAND, sequence, out),
            }
        }
    }

    fn submitted(
        &mut self,
        frame: &Frame<'_>,
        index: usize,
        out: &mut Vec<u8>,
        now: Time,
        ledger: &mut Ledger,
    ) {
        let pdu = ShortMessage::decode_as(frame.command, frame.body).ok();
        self.ids += 1;
        smpp::encode_accepted(frame.command, frame.sequence, &id(self.ids), out);
        ledger.saw_smpp(
            pdu,
            DefaultAlphabet::Gsm7,
            Place::Handset(self.sessions[index].conn.0),
            now,
        );
        if let Some(pdu) = pdu.filter(|pdu| pdu.registered_delivery & RECEIPT != 0) {
            let [originator, recipient] = [pdu.source, pdu.destination]
                .map(|party| party.address().unwrap_or(Address::EMPTY));
            self.owe(index, Report { originator, recipient, name: self.ids });
        }
    }
}

/// It opens with a letter, so that no gateway takes it for decimal.
fn id(count: u64) -> [u8; 12] {
    let value = 0xA << 44 | count;
    std::array::from_fn(|index| b"0123456789abcdef"[(value >> (44 - 4 * index)) as usize % 16])
}

pub(super) fn encode_report(report: &Report, sequence: u32, now: Time, out: &mut Vec<u8>) {
    let (source, destination, time) =
        (report.recipient.text(), report.originator.text(), Timestamp::from_unix(now.secs()));
    let receipt = Receipt {
        source: Party::new(report.recipient.kind(), &source),
        destination: Party::new(report.originator.kind(), &destination),
        message_id: &id(report.name),
        submitted: time,
        done: time,
        state: MessageState::Delivered,
        error: 0,
        text: &[],
    };
    receipt.encode(Command::DELIVER_SM, sequence, true, out);
}
