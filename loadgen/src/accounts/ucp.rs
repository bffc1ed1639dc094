//! What an account's session makes of the UCP/EMI that it reads.

use smscbench_wire::{
    Error,
    smpp::MessageState,
    ucp::{Buffer, Delivery, ErrorCode, Frame, Message, Nack, Operation, Reply},
};

use super::session::{Context, State};
use crate::{Fault, Refusal, ledger::Name};

pub(super) fn read(context: &mut Context<'_>, bytes: &[u8]) -> Result<usize, Fault> {
    let (mut consumed, mut buffer) = (0, Buffer::default());
    while let Some((size, frame)) = Frame::split(&bytes[consumed..]) {
        consumed += size;
        match frame {
            Some(frame) if frame.is_result => result(&frame, context)?,
            Some(frame) => operation(&frame, context, &mut buffer),
            None => {}
        }
    }
    Ok(consumed)
}

#[inline]
fn result(frame: &Frame<'_>, context: &mut Context<'_>) -> Result<(), Fault> {
    let unreadable = |field| Fault::Unreadable { protocol: "UCP", cause: Error::Invalid(field) };
    let reply = Reply::decode(frame.data.map_err(|_| unreadable("a result's length or checksum"))?)
        .ok_or(unreadable("a result"))?;
    let answer = match reply {
        Reply::Ack(message) => Ok(message),
        Reply::Nack(code, _) => Err(Refusal::Ucp(code)),
    };
    match frame.operation {
        Operation::SUBMIT => context.answered(frame.transaction.into(), answer.map(Name::UcpAck)),
        Operation::SESSION if context.session.state == State::Binding => {
            context.bound(answer.err())?
        }
        _ => {}
    }
    Ok(())
}

/// The operator wants every message acknowledged, whether or not it can be used (6.7.5).
fn operation(frame: &Frame<'_>, context: &mut Context<'_>, buffer: &mut Buffer) {
    let (transaction, operation) = (frame.transaction, frame.operation);
    let known =
        [Operation::DELIVER, Operation::NOTIFICATION, Operation::CALL_INPUT, Operation::ALERT]
            .contains(&operation);
    let data = match frame.data.and_then(|data| {
        if known { Ok(data) } else { Err(Nack { code: ErrorCode::NOT_SUPPORTED, reason: "" }) }
    }) {
        Ok(data) => data,
        Err(nack) => return Reply::encode_nack(transaction, operation, nack, context.out()),
    };
    Reply::encode_ack(transaction, operation, None, context.out(), |_| {});
    if operation == Operation::ALERT {
        return;
    }
    let message = Message::decode(operation, data, context.zone, buffer).ok();
    if operation == Operation::NOTIFICATION {
        let report = message.and_then(|message| {
            Some((Name::UcpNotification(message.originator, message.timestamp?), state(&message)))
        });
        return context.ledger.saw_receipt(report, context.now);
    }
    context.ledger.saw_ucp(message, context.place(), context.now);
}

/// `Dst` and `Rsn` can't tell an expiry from a failure, and the text may.
fn state(notification: &Message<'_>) -> MessageState {
    let says = |word: &[u8]| {
        notification.text.body.windows(word.len()).any(|part| part.eq_ignore_ascii_case(word))
    };
    match notification.delivery.map(|(delivery, _)| delivery) {
        Some(Delivery::Delivered) => MessageState::Delivered,
        Some(Delivery::Buffered(_)) => MessageState::Enroute,
        Some(Delivery::NotDelivered(_)) if says(b"expired") => MessageState::Expired,
        Some(Delivery::NotDelivered(_)) if says(b"deleted") => MessageState::Deleted,
        Some(Delivery::NotDelivered(_)) => MessageState::Undeliverable,
        None => MessageState::Unknown,
    }
}
