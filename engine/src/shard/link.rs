//! A switch's link, on any stack of GSM 03.47, and what handsets send over it.

use smscbench_runtime::{ConnId, Io, Time};
use smscbench_wire::{
    Address, AddressType, Alphabet, Text, TextBuffer, UserData, Validity,
    link::Event,
    smrse::{self, Apdu, Cause, ConnectFailure, MobileOriginated, Operations},
    tpdu::{Command, FromHandset, Submit},
};

use super::{
    LINK_LOG, Shard,
    admission::Submission,
    archiver::Content,
    conn::{Step, read_frames},
};
use crate::{
    Events,
    archive::{Envelope, Origin, Via},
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
        let is_barred = !self.conns[conn.index()].linked && self.is_barred(conn, now);
        self.outlets.links.get(conn).set_barred(is_barred);
        let (mut joined, time) = (Vec::new(), now - Time::ZERO);
        read_frames(io, conn, bytes, |io, rest| {
            match self.outlets.links.get(conn).read(rest, &mut joined, time, io.out(conn)) {
                Ok(Some((size, Event::Apdu(Apdu::Ack { reference })))) => {
                    self.attempt_answered(conn, reference.into(), Outcome::Delivered, now);
                    Some((size, Step::Next))
                }
                Ok(read) => read.map(|(size, event)| (size, self.link_event(io, conn, event, now))),
                Err(_) => Some((rest.len(), self.break_link(io, conn, now))),
            }
        })
    }

    fn link_event(&mut self, io: &mut Io, conn: ConnId, event: Event<'_>, now: Time) -> Step {
        match event {
            Event::Apdu(apdu) => return self.relay(io, conn, apdu, now),
            Event::Continued { reference, recipient } => {
                self.outlets.links.keep_dialogue(recipient.into(), conn, io, now);
                self.attempt_answered(conn, reference.into(), Outcome::Delivered, now);
            }
            Event::Bound => self.bind_link(io, conn, now),
            Event::Suspended => self.remove_outlet(conn, now),
            Event::Refused(failure) => {
                if failure == ConnectFailure::INCORRECT_ID_OR_PASSWORD {
                    self.count_wrong_login(conn, now);
                }
                self.refuse_login(conn, &failure);
                return Step::Close;
            }
            Event::Released => return self.end_link(io, conn, now),
            Event::Ignored => self.counters.bad_pdus += 1,
            _ => {}
        }
        Step::Next
    }

    /// For a frame that its stack has no way to refuse.
    fn break_link(&mut self, io: &mut Io, conn: ConnId, now: Time) -> Step {
        self.counters.bad_pdus += 1;
        self.end_link(io, conn, now)
    }

    /// Once its answers are out.
    fn end_link(&mut self, io: &mut Io, conn: ConnId, now: Time) -> Step {
        io.pause(conn);
        self.wind_down(io, conn, now);
        Step::Last
    }

    fn bind_link(&mut self, io: &mut Io, conn: ConnId, now: Time) {
        if !std::mem::replace(&mut self.conns[conn.index()].linked, true) {
            self.counters.links += 1;
            // Its answers make room for deliveries, which must keep up with what many sessions bring.
            io.prioritise(conn);
            tracing::info!(target: LINK_LOG, peer = self.conns[conn.index()].peer(), "a switch has bound");
            self.set_session_timer(conn);
        }
        if self.outlets.links.bound(conn).has(Operations::MT) {
            let config = &self.common.config;
            self.add_outlet(
                conn,
                Outlet::link(
                    Address::new(AddressType::INTERNATIONAL, config.address),
                    config.signalling.stack.is_ss7(),
                    config.zone,
                ),
                now,
            );
        }
    }

    fn relay(&mut self, io: &mut Io, conn: ConnId, apdu: Apdu<'_>, now: Time) -> Step {
        match apdu {
            Apdu::Ack { reference } => {
                self.attempt_answered(conn, reference.into(), Outcome::Delivered, now)
            }
            Apdu::Error { cause, reference, .. } => {
                self.attempt_answered(conn, reference.into(), cause.into(), now)
            }
            Apdu::Mo(MobileOriginated { reference, originator }, tpdu) => {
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
            Apdu::Alert(handset) => {
                self.counters.alerts += 1;
                if let Some(handset) =
                    self.common.config.numbering.international(&handset, handset.msisdn())
                {
                    self.alert(
                        Partition::of(handset).owner(self.rings.count()),
                        handset.into(),
                        now,
                    );
                }
            }
            Apdu::Mt(..) => return self.break_link(io, conn, now),
        }
        // A link can't take a frame back, so it is paused after the one that fills its window.
        let limit = smrse::REFERENCES as u32 + u32::from(self.outlets.links.get(conn).has_room());
        if matches!(apdu, Apdu::Mo(..) | Apdu::Alert(_)) && self.stall(io, conn, limit) {
            Step::Last
        } else {
            Step::Next
        }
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
pub(super) fn error_of(answer: Answer) -> Option<(Cause, bool)> {
    let Answer::Refused(refusal) = answer else { return None };
    let cause = match refusal {
        Refusal::Originator => Cause::NOT_SC_SUBSCRIBER,
        Refusal::Recipient | Refusal::BarredRecipient | Refusal::ProtocolId => {
            Cause::INVALID_SME_ADDRESS
        }
        Refusal::Full => Cause::SC_CONGESTION,
        _ => Cause::SYSTEM_FAILURE,
    };
    Some((cause, false))
}
