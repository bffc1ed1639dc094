//! What an account asks over SMPP, as a submission or an order, and the answer as a response.

use std::time::Duration;

use smscbench_runtime::{ConnId, Io, Time};
use smscbench_wire::{
    Address, AddressType, Error, Validity,
    smpp::{self, Command, Frame, Mode, Party, ShortMessage, Status, Stored, Tag},
};

use crate::{
    Events, Shard,
    archive::{Origin, Via},
    mail::{Answer, Claim, Order, Request},
    outlet::message_state,
    partition::MessageId,
    routing::AccountId,
    rules::{Refusal, State},
    shard::{
        admission::{self, Submission},
        archiver::Content,
    },
};

/// The operator's requirements, table 7.
const UNSUPPORTED: [Tag; 17] = [
    Tag::SOURCE_ADDR_SUBUNIT,
    Tag::SOURCE_BEARER_TYPE,
    Tag::DEST_TELEMATICS_ID,
    Tag::SOURCE_TELEMATICS_ID,
    Tag::ADDITIONAL_STATUS_INFO_TEXT,
    Tag::SOURCE_SUBADDRESS,
    Tag::DEST_SUBADDRESS,
    Tag::DISPLAY_TIME,
    Tag::SET_DPF,
    Tag::DPF_RESULT,
    Tag::NETWORK_ERROR_CODE,
    Tag::DELIVERY_FAILURE_REASON,
    Tag::NUMBER_OF_MESSAGES,
    Tag::SMS_SIGNAL,
    Tag::ITS_REPLY_TYPE,
    Tag::ITS_SESSION_INFO,
    Tag::USSD_SERVICE_OP,
];

impl Shard {
    #[inline]
    pub(super) fn smpp_request(&self, conn: ConnId, frame: &Frame<'_>) -> Request {
        self.request(conn, frame.sequence, frame.command.0 as u16)
    }

    #[inline]
    pub(super) fn smpp_submission(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        account: AccountId,
        frame: &Frame<'_>,
        now: Time,
    ) {
        let mut scratch = std::mem::take(&mut self.scratch.text);
        match self.read_submission(account, frame, &mut scratch) {
            Ok(submission) => {
                self.submit_in_batch(io, self.smpp_request(conn, frame), &submission, now)
            }
            Err(status) => {
                self.store_intake(io, now);
                self.counters.rejected += 1;
                self.log_rejection(conn, &status, None);
                smpp::encode_header(frame.command.response(), status, frame.sequence, io.out(conn));
            }
        }
        self.scratch.text = scratch;
    }

    #[inline(always)]
    fn read_submission<'a>(
        &self,
        account: AccountId,
        frame: &Frame<'a>,
        scratch: &'a mut Vec<u8>,
    ) -> Result<Submission<'a>, Status> {
        let pdu = ShortMessage::decode_as(frame.command, frame.body).map_err(unreadable)?;
        check_fields(&pdu)?;
        let mut service = [0; 5];
        if !pdu.service_type.is_empty() {
            service
                .get_mut(..pdu.service_type.len())
                .ok_or(Status::BAD_SERVICE_TYPE)?
                .copy_from_slice(pdu.service_type);
        }
        let (deferred, mut validity) = times(&pdu)?;
        if let (Validity::Unset, Some(seconds)) = (validity, pdu.number(Tag::QOS_TIME_TO_LIVE)?) {
            validity = Validity::Relative(Duration::from_secs(u32::from_be_bytes(seconds).into()));
        }
        Ok(Submission {
            origin: Origin::Account(account, service),
            originator: self.source(account, &pdu.source)?,
            recipient: pdu.destination.address().map_err(|_| Status::BAD_DESTINATION)?,
            content: Content::Text {
                text: pdu.content(self.common.account(account).default_alphabet, scratch)?,
                may_split: pdu.short_message.is_empty(),
            },
            protocol_id: pdu.protocol_id,
            validity,
            deferred,
            events: events(pdu.registered_delivery),
            via: Via::Smpp,
            priority: pdu.priority_flag > 0,
            single_shot: pdu.mode() == Mode::Datagram,
            reply_path: pdu.reply_path(),
            reject_duplicate: false,
            replaces: pdu.replace_if_present_flag == 1,
            own_header: pdu.has_header(),
        })
    }

    /// An empty one means the account's own number.
    #[inline(always)]
    fn source(&self, account: AccountId, source: &Party<'_>) -> Result<Address, Status> {
        match source.text {
            [] => Ok(Address::new(AddressType::UNKNOWN, self.common.account(account).short_number)),
            _ => source.address().map(admission::originator).map_err(|_| Status::BAD_SOURCE),
        }
    }

    pub(super) fn smpp_order(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        account: AccountId,
        frame: &Frame<'_>,
        now: Time,
    ) -> Result<(), Status> {
        let Stored { message_id, fields } =
            Stored::decode(frame.command, frame.body).map_err(unreadable)?;
        // An empty id would cancel a group of messages, which the operator does not support.
        let id = MessageId::parse(message_id).ok_or(status(frame.command, Refusal::NotFound))?;
        let claim =
            Claim { id, account, originator: self.source(account, &fields.source)?.to_bytes() };
        let order = match frame.command {
            Command::QUERY_SM => Order::Query(claim),
            Command::CANCEL_SM if fields.destination.text.is_empty() => Order::Cancel(claim, None),
            Command::CANCEL_SM => {
                let route = fields.destination.address().ok().and_then(|to| self.common.route(&to));
                Order::Cancel(claim, Some(route.ok_or(Status::BAD_DESTINATION)?.queue))
            }
            _ => {
                check_fields(&fields)?;
                let (schedule, (deferred, validity)) = (&self.common.schedule, times(&fields)?);
                let starts = schedule.start(deferred, now).map_err(|_| Status::BAD_SCHEDULE)?;
                let expires =
                    schedule.expiry(validity, starts, now).map_err(|_| Status::BAD_VALIDITY)?;
                let given =
                    |time: Validity, value: Time| (time != Validity::Unset).then(|| value.into());
                Order::Replace {
                    claim,
                    starts: given(deferred, starts),
                    expires: given(validity, expires),
                    events: events(fields.registered_delivery).0,
                }
            }
        };
        self.order(
            io,
            self.smpp_request(conn, frame),
            id.partition(),
            order,
            fields.short_message,
            now,
        );
        Ok(())
    }

    #[inline(always)]
    pub(in crate::shard) fn answer_smpp(&mut self, io: &mut Io, request: Request, answer: Answer) {
        let (command, sequence, out) =
            (Command(request.detail.into()), request.sequence, io.out(request.conn()));
        match answer {
            Answer::Accepted { id, .. } => smpp::encode_accepted(command, sequence, &id.hex(), out),
            Answer::State { id, state, done } => {
                let done =
                    (!matches!(state, State::Waiting(_))).then(|| self.calendar.at(done.into()));
                smpp::encode_query_response(
                    sequence,
                    &id.hex(),
                    done,
                    message_state(state),
                    state.error().0,
                    out,
                );
            }
            Answer::Done => smpp::encode_header(command.response(), Status::OK, sequence, out),
            Answer::Refused(refusal) => {
                let status = status(command, refusal);
                smpp::encode_header(command.response(), status, sequence, out);
                if matches!(command, Command::SUBMIT_SM | Command::DATA_SM) {
                    self.log_rejection(request.conn(), &status, Some(refusal.why()));
                }
            }
        }
    }
}

fn unreadable(error: Error) -> Status {
    if error == Error::Truncated("short_message") {
        Status::BAD_MESSAGE_LENGTH
    } else {
        Status::BAD_COMMAND_LENGTH
    }
}

/// Refuses what the centre does not do, as passing over it would change the message.
#[inline(always)]
fn check_fields(pdu: &ShortMessage<'_>) -> Result<(), Status> {
    if pdu.is_report() || pdu.mode() == Mode::Transaction {
        Err(Status::BAD_ESM_CLASS)
    } else if pdu.sm_default_msg_id != 0 {
        Err(Status::BAD_DEFAULT_MESSAGE)
    } else if pdu.priority_flag > 3 {
        Err(Status::BAD_PRIORITY)
    } else if pdu.replace_if_present_flag > 1 {
        Err(Status::BAD_REPLACE_FLAG)
    } else {
        pdu.tlvs.iter().try_for_each(|parameter| match parameter {
            Ok((tag, _)) if UNSUPPORTED.contains(&tag) => Err(Status::TLV_NOT_ALLOWED),
            Ok((Tag::MESSAGE_PAYLOAD, [_, ..])) if !pdu.short_message.is_empty() => {
                Err(Status::TLV_NOT_ALLOWED)
            }
            Ok(_) => Ok(()),
            Err(_) => Err(Status::BAD_TLV_STREAM),
        })
    }
}

/// The time of delivery, and the validity.
#[inline(always)]
fn times(pdu: &ShortMessage<'_>) -> Result<(Validity, Validity), Status> {
    let deferred =
        smpp::decode_validity(pdu.schedule_delivery_time).map_err(|_| Status::BAD_SCHEDULE)?;
    // Clients write a period of nothing to mean the default.
    let validity =
        match smpp::decode_validity(pdu.validity_period).map_err(|_| Status::BAD_VALIDITY)? {
            Validity::Relative(Duration::ZERO) => Validity::Unset,
            validity => validity,
        };
    Ok((deferred, validity))
}

/// 5.2.17. The value 3 is reserved in 3.4, and in 5.0 asks for successes only.
#[inline]
fn events(registered_delivery: u8) -> Events {
    let receipt = registered_delivery & 0x03;
    Events::of(receipt & 1 != 0, matches!(receipt, 1 | 2), registered_delivery & 0x10 != 0)
}

fn status(command: Command, refusal: Refusal) -> Status {
    match refusal {
        Refusal::Originator => Status::BAD_SOURCE,
        Refusal::Recipient | Refusal::BarredRecipient => Status::BAD_DESTINATION,
        Refusal::Validity => Status::BAD_VALIDITY,
        Refusal::Schedule => Status::BAD_SCHEDULE,
        Refusal::ProtocolId | Refusal::Duplicate => Status::SUBMIT_FAILED,
        Refusal::Header => Status::BAD_ESM_CLASS,
        Refusal::TooLong | Refusal::HalfCharacter => Status::BAD_MESSAGE_LENGTH,
        Refusal::Full => Status::QUEUE_FULL,
        Refusal::Throttled => Status::THROTTLED,
        Refusal::Unavailable => Status::SYSTEM_ERROR,
        Refusal::NotFound if command == Command::QUERY_SM => Status::QUERY_FAILED,
        Refusal::NotFound if command == Command::CANCEL_SM => Status::CANCEL_FAILED,
        Refusal::NotFound => Status::REPLACE_FAILED,
    }
}
