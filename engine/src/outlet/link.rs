//! A record as a TPDU to a handset.

use smscbench_wire::{
    Address, AddressType, Alphabet, Calendar, TextBuffer, UserData,
    link::Link,
    smrse::{Cause, MobileTerminated},
    tpdu::{Deliver, Status, StatusReport},
};

use crate::{
    Events,
    archive::{News, PRIORITY, REPLY_PATH, Record, Via},
    mail::Attempt,
    rules::{ErrorCode, State},
};

#[inline(always)]
pub(super) fn encode(
    attempt: &Attempt,
    record: &Record<'_>,
    (link, centre): (&mut Link, Address),
    calendar: &mut Calendar,
    reference: u8,
    out: &mut Vec<u8>,
) {
    let recipient = Address::new(
        AddressType::INTERNATIONAL,
        attempt.queue.handset().expect("only handsets' queues lead to links"),
    );
    let mut relay = MobileTerminated {
        priority: false,
        more_messages: attempt.more_messages,
        reference,
        centre,
        recipient,
    };
    match record {
        Record::Message(message) => {
            let header = &message.header;
            let mut tpdu = Deliver::new(
                header.envelope.originator(),
                calendar.at(attempt.stamp.into()),
                message.part(attempt.part),
            );
            tpdu.more_messages = attempt.more_messages;
            tpdu.status_report =
                header.events().has(Events::DELIVERED) && !matches!(header.via, Via::Text(_));
            tpdu.reply_path = header.has(REPLY_PATH);
            tpdu.protocol_id = header.protocol_id;
            relay.priority = header.has(PRIORITY);
            link.deliver(&relay, &tpdu, out);
        }
        Record::Report(report) => {
            link.terminate(&relay, out, |out| encode_news(&report.news, attempt, calendar, out))
        }
    }
}

fn encode_news(news: &News, attempt: &Attempt, calendar: &mut Calendar, out: &mut Vec<u8>) {
    let (recipient, more_messages) = (news.envelope.recipient(), attempt.more_messages);
    if let Some(reference) = news.reference {
        let (timestamp, discharged) = (calendar.at(news.stamp.into()), calendar.at(news.at.into()));
        return StatusReport {
            more_messages,
            answers_command: news.answers_command,
            reference,
            recipient,
            timestamp,
            discharged,
            status: status(news.state),
        }
        .encode(out);
    }
    // The operator's three words (5.1.2.3), from the number that they are about.
    let word: &[u8] = match news.state {
        State::Delivered => b"Levert",
        State::Waiting(_) => b"Lagret",
        _ => b"Slettet",
    };
    let mut buffer = TextBuffer::default();
    let text =
        UserData::pack(Alphabet::Gsm7.into(), false, word, &mut buffer).expect("a word fits");
    let mut tpdu = Deliver::new(recipient, calendar.at(attempt.stamp.into()), text);
    tpdu.more_messages = more_messages;
    tpdu.encode(out);
}

/// GSM 03.40 9.2.3.15.
fn status(state: State) -> Status {
    let temporary = |error: ErrorCode| match Cause(error.0) {
        _ if error == ErrorCode::ACCOUNT_BUSY => Status::BUSY,
        Cause::MS_BUSY => Status::BUSY,
        Cause::MEMORY_CAPACITY_EXCEEDED => Status::ERROR_IN_SME,
        Cause::FACILITY_NOT_SUPPORTED => Status::SERVICE_REJECTED,
        Cause::SYSTEM_FAILURE => Status::CONGESTION,
        _ => Status::NO_RESPONSE,
    };
    match state {
        State::Delivered => Status::RECEIVED,
        State::Waiting(error) => temporary(error),
        State::GivenUp(error) => temporary(error).given_up(),
        State::Failed(ErrorCode::ACCOUNT_REFUSED) => Status::CONNECTION_REJECTED,
        State::Failed(error) => match Cause(error.0) {
            Cause::ERROR_IN_MS => Status::REMOTE_PROCEDURE_ERROR,
            Cause::TELESERVICE_NOT_PROVISIONED | Cause::LOWER_LAYERS_NOT_PROVISIONED => {
                Status::INCOMPATIBLE_DESTINATION
            }
            Cause::CALL_BARRED => Status::CONNECTION_REJECTED,
            _ => Status::NOT_OBTAINABLE,
        },
        State::Expired(_) => Status::EXPIRED,
        State::Deleted => Status::DELETED_BY_ORIGINATOR,
        State::Replaced => Status::REPLACED,
        State::Unknown => Status::DOES_NOT_EXIST,
    }
}
