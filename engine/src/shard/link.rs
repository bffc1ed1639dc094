//! A switch's SMRSE link (GSM 03.47 clause 3), and what handsets send over it.

use smscbench_runtime::{ConnId, Io, Time};
use smscbench_wire::{
    Address, AddressType, Alphabet, Text, TextBuffer, Timestamp, UserData, Validity,
    smrse::{
        self, Apdu, Bind, BindConfirm, Cause, ConnectFailure, Disconnect, Frame, MobileOriginated,
        Primitive,
    },
    tpdu::{Command, FromHandset, Submit},
};

use super::{
    Shard,
    admission::Submission,
    archiver::Content,
    conn::{Step, read_frames},
};
use crate::{
    Events,
    archive::{Envelope, Origin, Via},
    common::same_password,
    mail::{Answer, Order, Request},
    outlet::Outlet,
    partition::Partition,
    rules::{Outcome, Refusal},
};

impl Shard {
    pub(super) fn read_link(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        bytes: &[u8],
        now: Time,
    ) -> usize {
        read_frames(io, conn, bytes, |io, rest| match Frame::split(rest) {
            Ok(frame) => frame.map(|frame| (frame.size(), self.link_frame(io, conn, frame, now))),
            Err(_) => Some((0, self.break_link(io, conn))),
        })
    }

    #[inline]
    fn link_frame(&mut self, io: &mut Io, conn: ConnId, frame: Frame<'_>, now: Time) -> Step {
        match (frame.primitive, self.conns[conn.index()].linked) {
            (Primitive::Data, true) => self.relay(io, conn, frame.pdu, now),
            (Primitive::Connect, false) => match self.bind_link(io, conn, frame.pdu, now) {
                Ok(()) => Step::Next,
                Err(failure) => {
                    self.refuse_login(conn, &failure);
                    Disconnect::BindFailure(failure).encode(io.out(conn));
                    Step::Close
                }
            },
            (Primitive::Disconnect, _) if self.stall(io, conn, 1) => Step::Stall,
            (Primitive::Disconnect, _) => Step::Close,
            _ => self.break_link(io, conn),
        }
    }

    /// SMRSE can't refuse a PDU that it can't read, so the link ends once its answers are out.
    fn break_link(&mut self, io: &mut Io, conn: ConnId) -> Step {
        if self.stall(io, conn, 1) {
            return Step::Stall;
        }
        self.counters.bad_pdus += 1;
        Step::Close
    }

    fn bind_link(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        pdu: &[u8],
        now: Time,
    ) -> Result<(), ConnectFailure> {
        let common = self.common.clone();
        let config = &common.config;
        let bind = Bind::decode(pdu)
            .ok()
            .filter(|bind| bind.from_network)
            .ok_or(ConnectFailure::NOT_SUPPORTED)?;
        if self.is_barred(conn, now) {
            return Err(ConnectFailure::TEMPORARY_OVERLOAD);
        }
        if !same_password(&config.network_password, bind.password.unwrap_or_default()) {
            self.count_wrong_login(conn, now);
            return Err(ConnectFailure::INCORRECT_ID_OR_PASSWORD);
        }
        let centre = Address::new(AddressType::INTERNATIONAL, config.address);
        let password = bind.password.filter(|_| bind.password_needed);
        BindConfirm {
            centre: Some(centre),
            password,
            transient: false,
            connected: Timestamp::from_unix(now.secs()),
        }
        .encode(io.out(conn));
        self.conns[conn.index()].linked = true;
        self.counters.links += 1;
        // Its answers make room for deliveries, which must keep up with what many sessions bring.
        io.prioritise(conn);
        tracing::info!(peer = self.conns[conn.index()].peer(), "a switch has bound");
        self.set_session_timer(conn);
        self.add_outlet(conn, Outlet::link(centre, config.zone), now);
        Ok(())
    }

    #[inline]
    fn relay(&mut self, io: &mut Io, conn: ConnId, pdu: &[u8], now: Time) -> Step {
        match Apdu::decode(pdu) {
            Ok(Apdu::Ack { reference }) => {
                self.attempt_answered(conn, reference.into(), Outcome::Delivered, now)
            }
            Ok(Apdu::Error { cause, reference, .. }) => {
                self.attempt_answered(conn, reference.into(), cause.into(), now)
            }
            Ok(Apdu::Mo(..) | Apdu::Alert(_))
                if self.stall(io, conn, smrse::REFERENCES as u32 + 1) =>
            {
                return Step::Stall;
            }
            Ok(Apdu::Mo(MobileOriginated { reference, originator }, tpdu)) => {
                let request = self.request(conn, reference.into(), 0);
                match FromHandset::decode(tpdu) {
                    Ok(FromHandset::Submit(tpdu)) => {
                        self.sms_submit(io, request, originator, &tpdu, now)
                    }
                    Ok(FromHandset::Command(tpdu)) => {
                        self.sms_command(io, request, originator, &tpdu, now)
                    }
                    Err(_) => self.refuse(io, request, Refusal::TooLong),
                }
            }
            Ok(Apdu::Alert(handset)) => {
                self.counters.alerts += 1;
                if let Some(handset) = handset.msisdn() {
                    self.alert(
                        Partition::of(handset).owner(self.rings.count()),
                        handset.into(),
                        now,
                    );
                }
            }
            Ok(Apdu::Mt(..)) | Err(_) => return self.break_link(io, conn),
        }
        Step::Next
    }

    fn sms_submit(
        &mut self,
        io: &mut Io,
        request: Request,
        originator: Address,
        tpdu: &Submit<'_>,
        now: Time,
    ) {
        let mut buffer = TextBuffer::default();
        let after_command = notification_command(&tpdu.user_data, &mut buffer);
        let submission = Submission {
            origin: Origin::Handset(tpdu.reference),
            originator,
            recipient: tpdu.recipient,
            content: after_command.map_or(Content::Packed(tpdu.user_data), |text| Content::Text {
                text,
                may_split: false,
            }),
            protocol_id: tpdu.protocol_id,
            validity: tpdu.validity,
            deferred: Validity::Unset,
            events: if tpdu.status_report || after_command.is_some() {
                Events::ALL
            } else {
                Events::NONE
            },
            via: originator
                .msisdn()
                .filter(|_| !tpdu.status_report)
                .map_or(Via::StatusReport, |number| Via::Text(number.bits())),
            priority: false,
            single_shot: tpdu.single_shot == Some(true),
            reply_path: tpdu.reply_path,
            reject_duplicate: tpdu.reject_duplicates,
            replaces: false,
            own_header: true,
        };
        self.submit(io, request, &submission, now);
    }

    fn sms_command(
        &mut self,
        io: &mut Io,
        request: Request,
        originator: Address,
        tpdu: &Command<'_>,
        now: Time,
    ) {
        let may_send = |number| {
            self.common.is_home(number)
                && !self.common.config.barred_originators.contains(Some(number))
        };
        let refusal = match self.common.route(&tpdu.recipient) {
            _ if !originator.msisdn().is_some_and(may_send) => Refusal::Originator,
            _ if tpdu.kind.meaning().is_none() => Refusal::NotFound,
            None => Refusal::Recipient,
            Some(route) => {
                let Command { kind, message_number, reference, status_report, .. } = *tpdu;
                let order = Order::Command {
                    queue: route.queue,
                    envelope: Envelope::new(originator, tpdu.recipient),
                    kind: kind.0,
                    message_number,
                    reference,
                    status_report,
                };
                return self.order(io, request, route.partition, order, &[], now);
            }
        };
        self.answer(io, request, Answer::Refused(refusal));
    }
}

/// The rest of a text that opens with `*k#`, which asks for a notification (operator's requirements
/// 5.1.2.3).
#[inline]
fn notification_command<'a>(
    user_data: &UserData<'a>,
    buffer: &'a mut TextBuffer,
) -> Option<Text<'a>> {
    let command: &[u8] = match (user_data.coding().alphabet(), user_data.bytes()) {
        (Alphabet::Gsm7, [first, ..]) if first & 0x7F == b'*' || user_data.has_header() => b"*k#",
        (Alphabet::Ucs2, _) => b"\0*\0k\0#",
        _ => return None,
    };
    let text = user_data.text(buffer);
    let (start, body) = text.body.split_at_checked(command.len())?;
    start.eq_ignore_ascii_case(command).then_some(Text { body, ..text })
}

/// A handset can be told only the four errors of GSM 03.47 2.2.
#[inline]
pub(super) fn answer(reference: u8, answer: Answer, out: &mut Vec<u8>) {
    let Answer::Refused(refusal) = answer else {
        return Apdu::Ack { reference }.encode(out);
    };
    let cause = match refusal {
        Refusal::Originator => Cause::NOT_SC_SUBSCRIBER,
        Refusal::Recipient | Refusal::BarredRecipient | Refusal::ProtocolId => {
            Cause::INVALID_SME_ADDRESS
        }
        Refusal::Full => Cause::SC_CONGESTION,
        _ => Cause::SYSTEM_FAILURE,
    };
    Apdu::Error { cause, message_waiting: false, reference }.encode(out);
}
