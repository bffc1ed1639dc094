//! A flow's messages as bytes.

use std::time::Duration;

use smscbench_runtime::Time;
use smscbench_wire::{
    Address, AddressType, Alphabet, Calendar, DataCoding, Text, TextBuffer, UserData, Validity,
    smpp::{self, Command, DefaultAlphabet, Party, ShortMessage},
    tpdu,
    ucp::{self, Notify, Operation},
};

use super::{Draft, composer::text_of};
use crate::{CentreRules, Direction, Flow, Protocol, Workload};

/// What a time of day may lose on its way, and between two processes' clocks.
const SKEW: Duration = Duration::from_millis(50);

/// What a message leaves by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Account,
    /// As a bare TPDU.
    Handset,
    Sink(Protocol),
}

#[derive(Debug)]
pub(super) struct Encoder {
    direction: Direction,
    /// For a flow from an account.
    pub(super) protocol: Option<Protocol>,
    default_alphabet: DefaultAlphabet,
    single_shot: bool,
    centre: CentreRules,
    /// The validity that was last asked for, and how long that is by the clock.
    lifetime: Option<(u32, Duration)>,
}

impl Encoder {
    pub(super) fn new(workload: &Workload, flow: &Flow) -> Self {
        let account = flow.direction.account().filter(|_| !flow.direction.is_mobile_originated());
        Self {
            direction: flow.direction,
            protocol: account.map(|_| flow.protocol),
            default_alphabet: account.map_or(DefaultAlphabet::Gsm7, |account| {
                workload.accounts[account].default_alphabet
            }),
            single_shot: workload.is_single_shot(flow),
            centre: workload.centre.clone(),
            lifetime: None,
        }
    }

    pub(super) fn has_templates(&self, flow: &Flow) -> bool {
        match self.protocol {
            Some(Protocol::Smpp) => self.default_alphabet != DefaultAlphabet::Gsm7Packed,
            Some(Protocol::Ucp) => flow.validity.is_none(),
            None => false,
        }
    }

    /// `bytes` are a header of `header` octets and a text, in an account's form.
    #[inline]
    pub(super) fn encode(
        &self,
        draft: &Draft,
        (bytes, header): (&[u8], usize),
        (exit, number): (Exit, u32),
        now: Time,
        out: &mut Vec<u8>,
    ) {
        let to_account = matches!(self.direction, Direction::HandsetToAccount { .. });
        let recipient = Address::new(
            if to_account { AddressType::UNKNOWN } else { AddressType::INTERNATIONAL },
            draft.recipient,
        );
        let (text, mut buffer) = (text_of(draft, bytes, header), TextBuffer::default());
        let protocol = if let Exit::Sink(protocol) = exit { Some(protocol) } else { self.protocol };
        let asked = asked(draft).filter(|_| !matches!(exit, Exit::Sink(_)));
        match protocol {
            Some(Protocol::Smpp) => {
                let (source, destination, validity) = (
                    draft.originator.text(),
                    recipient.text(),
                    asked.map(smpp::encode_relative_time),
                );
                let mut unpacked;
                let mut pdu = ShortMessage {
                    source: Party::new(draft.originator.kind(), &source),
                    destination: Party::new(recipient.kind(), &destination),
                    validity_period: validity.as_ref().map_or(&[], |time| time),
                    registered_delivery: draft.wants_receipt.into(),
                    data_coding: DataCoding::from(draft.alphabet).0,
                    short_message: bytes,
                    ..ShortMessage::default()
                };
                pdu.set_has_header(header > 0);
                if self.default_alphabet == DefaultAlphabet::Gsm7Packed {
                    unpacked = TextBuffer::default();
                    pdu.set_user_data(
                        &packed(text, &mut buffer),
                        self.default_alphabet,
                        &mut unpacked,
                    );
                }
                pdu.encode(
                    if exit == Exit::Account { Command::SUBMIT_SM } else { Command::DELIVER_SM },
                    number,
                    out,
                );
            }
            Some(Protocol::Ucp) => {
                let (recipient, stamp) =
                    (recipient.text(), |at: Time| Calendar::new(self.centre.zone).at(at.secs()));
                let mut message = ucp::Message::new(&recipient, draft.originator, text);
                message.notify = draft.wants_receipt.then_some(Notify {
                    delivered: true,
                    not_delivered: true,
                    ..Notify::default()
                });
                message.validity = asked.map(|period| stamp(minute_after(now + period)));
                message.timestamp = (exit != Exit::Account).then(|| stamp(now));
                message.encode(
                    number as u8,
                    if exit == Exit::Account { Operation::SUBMIT } else { Operation::DELIVER },
                    out,
                );
            }
            None => {
                let mut message = tpdu::Submit::new(recipient, packed(text, &mut buffer));
                message.reference = number as u8;
                message.validity = asked.map_or(Validity::Unset, Validity::Relative);
                message.encode(out);
            }
        }
    }

    /// Blanks what a recorded text could not carry unchanged: the command by which a handset asks for a
    /// notification, and the septets that an account's ASCII or ISO 8859-1 codes otherwise.
    pub(super) fn make_plain(&self, alphabet: Alphabet, text: &mut [u8]) {
        let command: &[u8] = if alphabet == Alphabet::Ucs2 { b"\0*\0k\0#" } else { b"*k#" };
        if self.protocol.is_none()
            && text.get(..command.len()).is_some_and(|start| start.eq_ignore_ascii_case(command))
        {
            text[alphabet.width() - 1] = b'?';
        }
        if self.protocol == Some(Protocol::Smpp)
            && alphabet == Alphabet::Gsm7
            && matches!(self.default_alphabet, DefaultAlphabet::Ascii | DefaultAlphabet::Latin1)
        {
            let alike = |septet: u8| {
                septet.is_ascii_alphabetic() || ((b' '..=b'?').contains(&septet) && septet != b'$')
            };
            text.iter_mut().filter(|septet| !alike(**septet)).for_each(|septet| *septet = b'?');
        }
    }

    /// The earliest time at which the validity of a message that is sent now can end, and whether it
    /// was given as a time of day.
    #[inline]
    pub(super) fn expiry(&mut self, draft: &Draft, now: Time) -> (Time, bool) {
        let centre = &self.centre;
        match (asked(draft), self.lifetime) {
            _ if self.single_shot => (now, false),
            (Some(period), _) if self.protocol == Some(Protocol::Ucp) => (
                now + centre
                    .scaled((minute_after(now + period) - (now + SKEW)).min(centre.max_validity)),
                true,
            ),
            (_, Some((seconds, lifetime))) if seconds == draft.validity => (now + lifetime, false),
            (period, _) => {
                let coded = period.map(|period| {
                    if self.protocol.is_some() { period } else { tpdu::round_validity(period) }
                });
                let lifetime = centre
                    .scaled(coded.unwrap_or(centre.default_validity).min(centre.max_validity));
                self.lifetime = Some((draft.validity, lifetime));
                (now + lifetime, false)
            }
        }
    }
}

#[inline]
fn asked(draft: &Draft) -> Option<Duration> {
    (draft.validity > 0).then(|| Duration::from_secs(draft.validity.into()))
}

/// UCP has no relative period, and counts in whole minutes.
fn minute_after(time: Time) -> Time {
    Time::from_secs((time.secs() + 1).next_multiple_of(60))
}

#[inline]
pub(super) fn packed<'a>(text: Text<'a>, buffer: &'a mut TextBuffer) -> UserData<'a> {
    text.pack(buffer).expect("a draft fits one message")
}
