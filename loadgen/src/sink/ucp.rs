//! The sink as a UCP/EMI centre.

use hashbrown::HashMap;
use smscbench_runtime::{Io, Time};
use smscbench_wire::{
    Address, AddressType, Alphabet, Calendar, Text, Zone,
    ucp::{self, Buffer, Delivery, ErrorCode, Frame, Message, Nack, Operation, Reply},
};

use super::{Report, SinkCentre};
use crate::{
    Protocol, Refusal,
    ledger::{Ledger, Name, Place},
};

/// A gateway matches a notification by recipient and time stamp, so those that it asks for are unique.
#[derive(Debug, Default)]
pub(super) struct Stamps {
    last: HashMap<[u8; 12], u64>,
    swept: u64,
}

impl Stamps {
    fn next(&mut self, recipient: Address, now: Time) -> u64 {
        let second = now.secs();
        if std::mem::replace(&mut self.swept, second) != second {
            self.last.retain(|_, stamp| *stamp >= second);
        }
        *self.last.entry(recipient.to_bytes()).and_modify(|stamp| *stamp += 1).or_insert(second)
    }
}

impl SinkCentre {
    pub(super) fn read_ucp(
        &mut self,
        io: &mut Io,
        index: usize,
        bytes: &[u8],
        now: Time,
        ledger: &mut Ledger,
    ) -> usize {
        let (mut consumed, mut buffer) = (0, Buffer::default());
        while let Some((size, frame)) = Frame::split(&bytes[consumed..]) {
            consumed += size;
            let Some(Frame { transaction, is_result, operation, data }) = frame else {
                continue;
            };
            let out = io.out(self.sessions[index].conn);
            // Some gateways do not log in.
            if !self.sessions[index].submits {
                let login = data
                    .ok()
                    .filter(|_| operation == Operation::SESSION)
                    .and_then(|data| data.split(|&byte| byte == b'/').next());
                if !self.bind(index, (Protocol::Ucp, login.unwrap_or_default()), true, true, now) {
                    if !is_result {
                        let nack = Nack { code: ErrorCode::NOT_ALLOWED, reason: "too many logins" };
                        Reply::encode_nack(transaction, operation, nack, out);
                    }
                    continue;
                }
            }
            match (data, operation) {
                _ if is_result => {
                    let answer = match data.ok().and_then(Reply::decode) {
                        Some(Reply::Ack(_)) => Ok(Name::None),
                        Some(Reply::Nack(code, _)) => Err(Refusal::Ucp(code)),
                        None => Err(Refusal::Ucp(ErrorCode::SYNTAX)),
                    };
                    self.take(index, transaction.into())
                        .into_iter()
                        .for_each(|serial| ledger.answered(serial, answer, now));
                }
                (Err(nack), _) => Reply::encode_nack(transaction, operation, nack, out),
                (Ok(data), Operation::SUBMIT | Operation::CALL_INPUT | Operation::TRANSFER) => {
                    let message = Message::decode(operation, data, self.zone, &mut buffer).ok();
                    Reply::encode_ack(transaction, operation, None, out, |out| {
                        message.into_iter().for_each(|message| self.name(index, &message, now, out))
                    });
                    ledger.saw_ucp(message, Place::Handset(self.sessions[index].conn.0), now);
                }
                (Ok(_), Operation::SESSION | Operation::ALERT) => {
                    Reply::encode_ack(transaction, operation, None, out, |_| {})
                }
                (Ok(_), _) => Reply::encode_nack(
                    transaction,
                    operation,
                    Nack { code: ErrorCode::NOT_SUPPORTED, reason: "" },
                    out,
                ),
            }
        }
        consumed
    }

    /// Appends `AdC:SCTS`, and notes the notification that is to have them.
    fn name(&mut self, index: usize, message: &Message<'_>, now: Time, out: &mut Vec<u8>) {
        let mut stamp = now.secs();
        if message.notify.is_some_and(|notify| notify.delivered) {
            let recipient = Address::from_text(AddressType::UNKNOWN, message.recipients)
                .unwrap_or(Address::EMPTY);
            stamp = self.stamps.next(recipient, now);
            self.owe(index, Report { originator: message.originator, recipient, name: stamp });
        }
        out.extend(
            [message.recipients, b":", &ucp::encode_time(Calendar::new(self.zone).at(stamp))]
                .concat(),
        );
    }
}

pub(super) fn encode_report(
    report: &Report,
    transaction: u8,
    zone: Zone,
    now: Time,
    out: &mut Vec<u8>,
) {
    // AdC has no room for a name.
    let sender = report.originator.msisdn().map_or("0".into(), |number| number.to_string());
    let text =
        Text { coding: Alphabet::Gsm7.into(), header: &[], body: b"Delivered", latin1: false };
    let (mut message, mut calendar) =
        (Message::new(sender.as_bytes(), report.recipient, text), Calendar::new(zone));
    message.timestamp = Some(calendar.at(report.name));
    message.delivery = Some((Delivery::Delivered, Some(calendar.at(now.secs()))));
    message.encode(transaction, Operation::NOTIFICATION, out);
}
