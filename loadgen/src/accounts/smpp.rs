//! What an account's session makes of the SMPP that it reads.

use smscbench_wire::smpp::{self, Command, Frame, ReceiptReport, ShortMessage, Status};

use super::{
    Accounts,
    session::{Context, State},
};
use crate::{Fault, Refusal, ledger::Name};

const BINDS: [Command; 3] =
    [Command::BIND_TRANSCEIVER, Command::BIND_TRANSMITTER, Command::BIND_RECEIVER];

pub(super) fn read(context: &mut Context<'_>, bytes: &[u8]) -> Result<usize, Fault> {
    let mut consumed = 0;
    while let Some(frame) = Frame::split(&bytes[consumed..])
        .map_err(|cause| Fault::Unreadable { protocol: "SMPP", cause })?
    {
        consumed += frame.size();
        let state = context.session.state;
        let refusal = (frame.status != Status::OK || frame.command == Command::GENERIC_NACK)
            .then_some(Refusal::Smpp(frame.status));
        let mut respond =
            |command, status| smpp::encode_header(command, status, frame.sequence, context.out());
        match frame.command {
            Command::SUBMIT_SM_RESP | Command::GENERIC_NACK if state != State::Binding => {
                context.answered(frame.sequence, refusal.map_or(Ok(Name::Smpp(frame.body)), Err))
            }
            // An answer would follow our unbind, so the centre would send it again.
            Command::DELIVER_SM | Command::DATA_SM if state == State::Unbinding => {}
            Command::DELIVER_SM | Command::DATA_SM => {
                smpp::encode_accepted(frame.command, frame.sequence, &[], context.out());
                delivered(&frame, context);
            }
            command
                if state == State::Binding
                    && (command == Command::GENERIC_NACK
                        || BINDS.map(Command::response).contains(&command)) =>
            {
                context.bound(refusal)?
            }
            Command::ENQUIRE_LINK => respond(Command::ENQUIRE_LINK_RESP, Status::OK),
            Command::UNBIND => {
                respond(Command::UNBIND_RESP, Status::OK);
                return Err(Accounts::CLOSED);
            }
            Command::UNBIND_RESP => context.io.close(context.session.conn),
            command if command.is_response() || command == Command::ALERT_NOTIFICATION => {}
            _ => respond(Command::GENERIC_NACK, Status::BAD_COMMAND),
        }
    }
    Ok(consumed)
}

fn delivered(frame: &Frame<'_>, context: &mut Context<'_>) {
    let pdu = ShortMessage::decode_as(frame.command, frame.body).ok();
    let is_receipt = |pdu: &ShortMessage<'_>| {
        pdu.is_report() || (context.ledger.is_foreign() && ReceiptReport::resembles(pdu))
    };
    if let Some(receipt) = pdu.filter(is_receipt) {
        let report = ReceiptReport::read(&receipt)
            .map(|report| (Name::Smpp(report.message_id), report.state));
        return context.ledger.saw_receipt(report, context.now);
    }
    context.ledger.saw_smpp(pdu, context.account.default_alphabet, context.place(), context.now);
}
