//! The messages in a stream of SMPP or UCP. Each PDU is known by its own bytes, on any port, so a
//! capture may begin in the middle of one.

use smscbench_wire::{
    Address, AddressType, Alphabet, Msisdn, Text, TextBuffer, UserData, Validity, Zone,
    smpp::{self, Bind, Command, DefaultAlphabet, ReceiptReport, ShortMessage, Status},
    ucp::{self, Buffer, Login, Operation},
};

use crate::trace::{Kind, format::SECOND, import::intake::Message};

/// What is known of a session, from both its directions.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Session {
    pub(super) has_pdus: bool,
    /// The direction in which the account sends.
    account_side: Option<usize>,
    account: Option<Msisdn>,
}

/// What the streams of a capture have given.
#[derive(Debug, Default)]
pub(super) struct Harvest {
    pub(super) messages: Vec<Message>,
    /// Those with no number for a recipient, or a text that can't be read, and `submit_multi`.
    pub(super) unreadable: u64,
    pub(super) gaps: u64,
}

enum Scan<'a> {
    Smpp(smpp::Frame<'a>),
    Ucp(usize, ucp::Frame<'a>),
    /// No PDU begins here.
    Junk,
    Short,
}

fn scan(bytes: &[u8]) -> Scan<'_> {
    match *bytes {
        [0x02, _, _, b'/', _, _, _, _, _, b'/', b'O' | b'R', b'/', ..] => {
            match ucp::Frame::split(bytes) {
                Some((size, Some(frame))) => Scan::Ucp(size, frame),
                None if bytes.len() < 100_000 => Scan::Short,
                _ => Scan::Junk,
            }
        }
        [0, 0 | 1, _, _, a, b, c, d, e, f, g, h, ..] => {
            let (command, status) = (
                Command(u32::from_be_bytes([a, b, c, d])),
                Status(u32::from_be_bytes([e, f, g, h])),
            );
            let length = u32::from_be_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]) as usize;
            let likely = command.is_known()
                && (command.is_response() || status == Status::OK)
                && (16..=smpp::MAX_PDU).contains(&length);
            match likely.then(|| smpp::Frame::split(bytes)) {
                Some(Ok(frame)) => frame.map_or(Scan::Short, Scan::Smpp),
                _ => Scan::Junk,
            }
        }
        _ if bytes.len() < 12 => Scan::Short,
        _ => Scan::Junk,
    }
}

impl Session {
    /// Takes the whole PDUs off `bytes`, which go in the direction `side`. With `ended`, no more will follow.
    pub(super) fn read(
        &mut self,
        side: usize,
        bytes: &mut Vec<u8>,
        (at, ended): (u64, bool),
        harvest: &mut Harvest,
    ) {
        let mut place = 0;
        while place < bytes.len() {
            place += match scan(&bytes[place..]) {
                Scan::Short if !ended => break,
                Scan::Short | Scan::Junk => 1,
                Scan::Smpp(frame) => {
                    self.has_pdus = true;
                    self.smpp(side, &frame, at, harvest);
                    frame.size()
                }
                Scan::Ucp(size, frame) => {
                    self.has_pdus = true;
                    self.ucp(side, &frame, at, harvest);
                    size
                }
            };
        }
        bytes.drain(..place);
    }

    /// For an operation that either side may send.
    fn kind(&self, side: usize) -> Option<Kind> {
        self.account_side.map(|account| if account == side { Kind::A2p } else { Kind::P2a })
    }

    fn smpp(&mut self, side: usize, frame: &smpp::Frame<'_>, at: u64, harvest: &mut Harvest) {
        match frame.command {
            Command::BIND_TRANSCEIVER | Command::BIND_TRANSMITTER | Command::BIND_RECEIVER => {
                (self.account_side, self.account) = (
                    Some(side),
                    Bind::decode(frame.body)
                        .ok()
                        .and_then(|bind| Msisdn::from_ascii(bind.system_id)),
                );
                return;
            }
            Command::SUBMIT_MULTI => return harvest.unreadable += 1,
            Command::SUBMIT_SM => self.account_side = Some(side),
            Command::DELIVER_SM => self.account_side = Some(1 - side),
            Command::DATA_SM => {}
            _ => return,
        }
        let (pdu, kind, mut scratch) =
            (ShortMessage::decode_as(frame.command, frame.body).ok(), self.kind(side), Vec::new());
        if kind != Some(Kind::A2p)
            && pdu.is_some_and(|pdu| pdu.is_report() || ReceiptReport::resembles(&pdu))
        {
            return;
        }
        let message = pdu.and_then(|pdu| {
            let message = self.message(
                (pdu.source.address().ok()?, pdu.destination.address().ok()?),
                pdu.content(DefaultAlphabet::Gsm7, &mut scratch).ok()?,
                at,
            )?;
            let validity = smpp::decode_validity(pdu.validity_period)
                .ok()
                .map(|validity| seconds(validity, at));
            Some(Message {
                kind,
                receipt: Some(pdu.registered_delivery & 0x01 != 0),
                validity,
                ..message
            })
        });
        harvest.add(message);
    }

    fn ucp(&mut self, side: usize, frame: &ucp::Frame<'_>, at: u64, harvest: &mut Harvest) {
        match (frame.operation, frame.data) {
            _ if frame.is_result => return,
            (Operation::SESSION, Ok(data)) => {
                (self.account_side, self.account) = (
                    Some(side),
                    Login::decode(data, &mut [0; 64])
                        .ok()
                        .and_then(|login| Msisdn::from_ascii(login.short_number)),
                );
                return;
            }
            (Operation::CALL_INPUT, _) => {}
            (Operation::DELIVER, _) => self.account_side = Some(1 - side),
            (operation, _) if operation.is_submission() => self.account_side = Some(side),
            _ => return,
        }
        let mut buffer = Buffer::default();
        let Ok(operation) = frame
            .data
            .and_then(|data| ucp::Message::decode(frame.operation, data, Zone::UTC, &mut buffer))
        else {
            return harvest.add(None);
        };
        for recipient in operation.recipients.split(|&byte| byte == b'/') {
            let recipient = Address::from_text(AddressType::UNKNOWN, recipient).ok();
            let message = recipient.and_then(|recipient| {
                self.message((operation.originator, recipient), operation.text, at)
            });
            // Its validity is a time of day in a zone that the capture does not tell.
            let (receipt, validity) = (
                Some(operation.notify.is_some_and(|notify| notify.delivered)),
                operation.validity.is_none().then_some(0),
            );
            harvest.add(message.map(|message| Message {
                kind: self.kind(side),
                receipt,
                validity,
                ..message
            }));
        }
    }

    fn message(
        &self,
        (originator, recipient): (Address, Address),
        text: Text<'_>,
        at: u64,
    ) -> Option<Message> {
        let dialled = |address: Address| {
            let text = address.text();
            Msisdn::from_ascii(text.strip_prefix(b"00").unwrap_or(&text))
        };
        let (alphabet, mut body) = (text.coding.alphabet(), Vec::new());
        let mut add =
            |part: UserData<'_>| body.extend_from_slice(part.text(&mut TextBuffer::default()).body);
        if text.pack(&mut TextBuffer::default()).map(&mut add).is_err() {
            text.split(0, add).ok()?;
        }
        body.truncate(if alphabet == Alphabet::Ucs2 { body.len() & !1 } else { body.len() });
        Some(Message {
            at,
            originator: dialled(originator)
                .map_or(originator, |number| Address::new(AddressType::UNKNOWN, number)),
            recipient: dialled(recipient)?,
            kind: None,
            account: self.account,
            alphabet,
            header: text.header.into(),
            length: body.len() / alphabet.width(),
            text: Some(body),
            receipt: None,
            validity: None,
        })
    }
}

impl Harvest {
    fn add(&mut self, message: Option<Message>) {
        self.unreadable += u64::from(message.is_none());
        self.messages.extend(message);
    }
}

fn seconds(validity: Validity, at: u64) -> u32 {
    let seconds = match validity {
        Validity::Unset => return 0,
        Validity::Relative(period) => period.as_secs(),
        Validity::Absolute(end) => end.to_unix().unwrap_or_default().saturating_sub(at / SECOND),
    };
    seconds.clamp(1, u32::MAX.into()) as u32
}
