//! What an account submits over UCP, as a submission for each recipient, and their answers as one result.

use smallvec::SmallVec;
use smscbench_runtime::{ConnId, Io, Time};
use smscbench_wire::{
    Address, AddressType, Msisdn, Timestamp, Validity,
    ucp::{self, Buffer, ErrorCode, Frame, Message, Nack, Notify, Operation, Reply},
};

use super::not_allowed;
use crate::{
    Events, Shard,
    archive::{Origin, SessionName, Via},
    mail::{Answer, Request},
    routing::AccountId,
    rules::Refusal,
    shard::{
        admission::{self, Submission},
        archiver::Content,
    },
};

/// The most recipients in one operation 02.
const MAX_RECIPIENTS: usize = 100;

/// A submission whose result is still to be written. It names each recipient with its time stamp.
#[derive(Debug)]
struct Pending {
    operation: Operation,
    /// Each with its stamp, once it is accepted.
    recipients: SmallVec<[(Address, Option<u32>); 1]>,
    unanswered: usize,
    shortened_validity: Option<Timestamp>,
}

/// By transaction number, once the session has submitted anything.
#[derive(Debug, Default)]
pub(in crate::shard) struct Transactions(Vec<Pending>);

impl Transactions {
    /// Whether the result of an operation with this number is still to be written.
    #[inline]
    pub(super) fn is_in_use(&mut self, transaction: u8) -> bool {
        self.get(transaction).unanswered > 0
    }

    #[inline]
    fn get(&mut self, transaction: u8) -> &mut Pending {
        if self.0.is_empty() {
            self.0.resize_with(ucp::TRANSACTIONS, || Pending {
                operation: Operation::SUBMIT,
                recipients: SmallVec::new(),
                unanswered: 0,
                shortened_validity: None,
            });
        }
        &mut self.0[usize::from(transaction)]
    }
}

impl Shard {
    pub(super) fn ucp_reject(&mut self, io: &mut Io, conn: ConnId, frame: &Frame<'_>, nack: Nack) {
        self.counters.rejected += 1;
        self.log_rejection(conn, &nack.code, Some(nack.reason));
        Reply::encode_nack(frame.transaction, frame.operation, nack, io.out(conn));
    }

    #[inline]
    pub(super) fn ucp_submission(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        account: AccountId,
        frame: &Frame<'_>,
        buffer: &mut Buffer,
        now: Time,
    ) {
        let zone = self.common.config.zone;
        let outcome =
            match Message::decode(frame.operation, frame.data.unwrap_or_default(), zone, buffer) {
                Ok(message) => self.submit_to_each(io, conn, account, frame, &message, now),
                Err(nack) => Err(nack),
            };
        if let Err(nack) = outcome {
            self.ucp_reject(io, conn, frame, nack);
        }
    }

    #[inline(always)]
    fn submit_to_each(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        account: AccountId,
        frame: &Frame<'_>,
        message: &Message<'_>,
        now: Time,
    ) -> Result<(), Nack> {
        let (events, via) = self.notifications(conn, account, message.notify)?;
        let mut submission = Submission {
            origin: Origin::Account(account, [0; 5]),
            originator: admission::originator(message.originator),
            recipient: Address::EMPTY,
            content: Content::Text { text: message.text, may_split: false },
            protocol_id: message.protocol_id,
            validity: message.validity.map_or(Validity::Unset, Validity::Absolute),
            deferred: message.deferred.map_or(Validity::Unset, Validity::Absolute),
            events,
            via,
            priority: message.priority,
            single_shot: message.single_shot,
            reply_path: message.reply_path,
            reject_duplicate: false,
            replaces: false,
            own_header: true,
        };
        let state = &mut self.conns[conn.index()];
        let pending = state.transactions.get(frame.transaction);
        pending.recipients.clear();
        if frame.operation == Operation::MULTIPLE_ADDRESS {
            pending.recipients.extend(
                message
                    .recipients
                    .split(|&byte| byte == b'/')
                    .take(MAX_RECIPIENTS + 1)
                    .map(|digits| (recipient(digits.trim_ascii()), None)),
            );
        } else {
            pending.recipients.push((recipient(message.recipients), None));
        }
        let count = pending.recipients.len();
        if count > MAX_RECIPIENTS {
            return Err(not_allowed("too many recipients"));
        }
        (pending.operation, pending.unanswered) = (frame.operation, count);
        let shortened = message.validity.and_then(|_| {
            self.common.schedule.shortened(submission.validity, submission.deferred, now)
        });
        pending.shortened_validity = shortened.map(|end| self.calendar.at(end.secs()));
        state.session.iter_mut().for_each(|session| session.slot.quota.add(count as u32 - 1));
        for index in 0..count {
            submission.recipient =
                self.conns[conn.index()].transactions.get(frame.transaction).recipients[index].0;
            self.submit(
                io,
                self.request(conn, frame.transaction.into(), index as u16),
                &submission,
                now,
            );
        }
        Ok(())
    }

    /// 6.7.4. The centre never dials out, so an address that is no handset's means any session of the
    /// account. It may not be another account's.
    #[inline]
    fn notifications(
        &self,
        conn: ConnId,
        account: AccountId,
        notify: Option<Notify<'_>>,
    ) -> Result<(Events, Via), Nack> {
        let Some(notify) = notify else {
            return Ok((Events::NONE, Via::Ucp));
        };
        let via = if notify.address.is_empty() {
            Via::UcpSession(SessionName::new(
                self.rings.own(),
                conn,
                self.conns[conn.index()].generation,
            ))
        } else {
            let route = Address::from_text(AddressType::UNKNOWN, notify.address)
                .ok()
                .and_then(|address| self.common.route(&address));
            let may_reach = |number: Msisdn| {
                self.common.account(account).deals_with(Some(number))
                    && !self.common.config.barred_recipients.contains(Some(number))
            };
            match route.map(|route| (route.account, route.number)) {
                Some((Some(owner), _)) if owner != account => {
                    return Err(not_allowed("NAdC is another account's"));
                }
                Some((None, number)) if notify.to_handset && may_reach(number) => {
                    Via::Text(number.bits())
                }
                None | Some((None, _)) if notify.to_handset => {
                    return Err(not_allowed("NAdC is barred, or no number"));
                }
                _ => Via::Ucp,
            }
        };
        Ok((Events::of(notify.delivered, notify.not_delivered, notify.buffered), via))
    }

    /// An operation with several recipients succeeds if any does, and names those.
    #[inline]
    pub(in crate::shard) fn answer_ucp(&mut self, io: &mut Io, request: Request, answer: Answer) {
        let transaction = request.sequence as u8;
        let pending = self.conns[request.conn().index()].transactions.get(transaction);
        pending.unanswered -= 1;
        if let Answer::Accepted { stamp, .. } = answer {
            pending.recipients[usize::from(request.detail)].1 = Some(stamp);
        }
        let accepted = || {
            pending.recipients.iter().filter_map(|&(recipient, stamp)| Some((recipient, stamp?)))
        };
        match answer {
            _ if pending.unanswered > 0 => {}
            Answer::Refused(why) if accepted().next().is_none() => {
                let nack = refusal(why);
                Reply::encode_nack(transaction, pending.operation, nack, io.out(request.conn()));
                self.log_rejection(request.conn(), &nack.code, Some(why.why()));
            }
            _ => Reply::encode_ack(
                transaction,
                pending.operation,
                pending.shortened_validity,
                io.out(request.conn()),
                |out| {
                    for (recipient, stamp) in accepted() {
                        recipient.text().append_to(out);
                        out.push(b':');
                        out.extend_from_slice(&ucp::encode_time(self.calendar.at(stamp.into())));
                        out.push(b',');
                    }
                    out.pop();
                },
            ),
        }
    }
}

/// One that is no address is refused when it is routed.
#[inline(always)]
fn recipient(digits: &[u8]) -> Address {
    Address::from_text(AddressType::UNKNOWN, digits).unwrap_or(Address::EMPTY)
}

pub(super) fn refusal(refusal: Refusal) -> Nack {
    let (code, reason) = match refusal {
        Refusal::Originator => (ErrorCode::NOT_ALLOWED, "originator not allowed"),
        Refusal::Recipient => (ErrorCode::BAD_RECIPIENT, "AdC is no number, or no account's"),
        Refusal::BarredRecipient => (ErrorCode::CALL_BARRED, "recipient barred"),
        Refusal::Validity => (ErrorCode::BAD_TIME, "the validity period has ended"),
        Refusal::Schedule => (ErrorCode::BAD_TIME, "DDT is too far ahead"),
        Refusal::ProtocolId => (ErrorCode::SYNTAX, "RPID is reserved"),
        Refusal::Header => (ErrorCode::NOT_ALLOWED, "user data header not allowed"),
        Refusal::TooLong => (ErrorCode::TOO_LONG, "the message does not fit one TPDU"),
        Refusal::HalfCharacter => (ErrorCode::SYNTAX, "UCS-2 has two bytes a character"),
        Refusal::Full => (ErrorCode::NOT_ALLOWED, "too many messages are buffered"),
        Refusal::Throttled => (ErrorCode::NOT_ALLOWED, "throughput exceeded"),
        Refusal::Unavailable => (ErrorCode::NOT_ALLOWED, "the centre cannot store messages now"),
        Refusal::Duplicate | Refusal::NotFound => (ErrorCode::NOT_ALLOWED, "operation not allowed"),
    };
    Nack { code, reason }
}
