//! The body that `submit_sm` (4.4.1) and `deliver_sm` (4.6.1) share, and `data_sm` (4.7.1) in part.

use super::{Command, Status, Tag, Tlvs, put_c_string, put_pdu, tlv::put_tlv};
use crate::{Address, AddressType, Error, cursor::Cursor};

const ESM_MODE_MASK: u8 = 0x03;
pub(super) const ESM_RECEIPT: u8 = 0x04;
pub(super) const ESM_NOTIFICATION: u8 = 0x20;
const ESM_HAS_HEADER: u8 = 0x40;
const ESM_REPLY_PATH: u8 = 0x80;

/// The messaging mode of `esm_class` (2.10).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    StoreAndForward,
    /// One attempt, and no storing.
    Datagram,
    /// The response waits for the delivery.
    Transaction,
}

/// An address as SMPP writes it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Party<'a> {
    pub ton: u8,
    pub npi: u8,
    pub text: &'a [u8],
}

impl<'a> Party<'a> {
    #[inline]
    pub fn new(kind: AddressType, text: &'a [u8]) -> Self {
        Self { ton: kind.ton(), npi: kind.npi(), text }
    }

    #[inline(always)]
    pub fn address(&self) -> Result<Address, Error> {
        Address::from_text(AddressType::new(self.ton, self.npi), self.text)
    }

    #[inline(always)]
    pub(super) fn decode(input: &mut Cursor<'a>, field: &'static str) -> Result<Self, Error> {
        let [ton, npi] = input.array(field)?;
        Ok(Self { ton, npi, text: input.c_string(field)? })
    }

    #[inline]
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&[self.ton, self.npi]);
        put_c_string(out, self.text);
    }
}

/// The fields have the standard's names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ShortMessage<'a> {
    pub service_type: &'a [u8],
    pub source: Party<'a>,
    pub destination: Party<'a>,
    pub esm_class: u8,
    pub protocol_id: u8,
    pub priority_flag: u8,
    pub schedule_delivery_time: &'a [u8],
    pub validity_period: &'a [u8],
    pub registered_delivery: u8,
    pub replace_if_present_flag: u8,
    pub data_coding: u8,
    pub sm_default_msg_id: u8,
    /// At most 254 bytes.
    pub short_message: &'a [u8],
    pub tlvs: Tlvs<'a>,
}

impl<'a> ShortMessage<'a> {
    #[inline(always)]
    pub fn decode(body: &'a [u8]) -> Result<Self, Error> {
        let mut input = Cursor(body);
        Ok(Self {
            service_type: input.c_string("service_type")?,
            source: Party::decode(&mut input, "source_addr")?,
            destination: Party::decode(&mut input, "destination_addr")?,
            esm_class: input.byte("esm_class")?,
            protocol_id: input.byte("protocol_id")?,
            priority_flag: input.byte("priority_flag")?,
            schedule_delivery_time: input.c_string("schedule_delivery_time")?,
            validity_period: input.c_string("validity_period")?,
            registered_delivery: input.byte("registered_delivery")?,
            replace_if_present_flag: input.byte("replace_if_present_flag")?,
            data_coding: input.byte("data_coding")?,
            sm_default_msg_id: input.byte("sm_default_msg_id")?,
            short_message: {
                let length = input.byte("sm_length")?;
                input.take(usize::from(length), "short_message")?
            },
            tlvs: Tlvs(input.0),
        })
    }

    /// The body of a `data_sm`, or else of a `submit_sm` or `deliver_sm`.
    #[inline(always)]
    pub fn decode_as(command: Command, body: &'a [u8]) -> Result<Self, Error> {
        if command == Command::DATA_SM { Self::decode_data_sm(body) } else { Self::decode(body) }
    }

    /// The fields that `data_sm` lacks are empty, and its text is in `message_payload`.
    #[inline(always)]
    pub fn decode_data_sm(body: &'a [u8]) -> Result<Self, Error> {
        let mut input = Cursor(body);
        Ok(Self {
            service_type: input.c_string("service_type")?,
            source: Party::decode(&mut input, "source_addr")?,
            destination: Party::decode(&mut input, "destination_addr")?,
            esm_class: input.byte("esm_class")?,
            registered_delivery: input.byte("registered_delivery")?,
            data_coding: input.byte("data_coding")?,
            tlvs: Tlvs(input.0),
            ..Self::default()
        })
    }

    /// Appends the PDU; `command` is `submit_sm`, `deliver_sm` or `data_sm`.
    #[inline]
    pub fn encode(&self, command: Command, sequence: u32, out: &mut Vec<u8>) {
        put_pdu(out, command, Status::OK, sequence, |out| {
            self.put_fields(command, out, |out| out.extend_from_slice(self.short_message));
            if !self.tlvs.0.is_empty() {
                out.extend_from_slice(self.tlvs.0);
            }
        });
    }

    /// Appends the mandatory fields, and the text that `text` appends.
    #[inline]
    pub(super) fn put_fields(
        &self,
        command: Command,
        out: &mut Vec<u8>,
        text: impl FnOnce(&mut Vec<u8>),
    ) {
        put_c_string(out, self.service_type);
        self.source.encode(out);
        self.destination.encode(out);
        if command == Command::DATA_SM {
            out.extend_from_slice(&[self.esm_class, self.registered_delivery, self.data_coding]);
            return put_tlv(out, Tag::MESSAGE_PAYLOAD, text);
        }
        out.extend_from_slice(&[self.esm_class, self.protocol_id, self.priority_flag]);
        put_c_string(out, self.schedule_delivery_time);
        put_c_string(out, self.validity_period);
        out.extend_from_slice(&[
            self.registered_delivery,
            self.replace_if_present_flag,
            self.data_coding,
            self.sm_default_msg_id,
            0,
        ]);
        let start = out.len();
        text(out);
        out[start - 1] = (out.len() - start) as u8;
    }

    #[inline]
    pub fn mode(&self) -> Mode {
        match self.esm_class & ESM_MODE_MASK {
            1 => Mode::Datagram,
            2 => Mode::Transaction,
            _ => Mode::StoreAndForward,
        }
    }

    #[inline]
    pub fn reply_path(&self) -> bool {
        self.esm_class & ESM_REPLY_PATH != 0
    }

    #[inline]
    pub fn set_reply_path(&mut self, offered: bool) {
        self.set_esm_bit(ESM_REPLY_PATH, offered);
    }

    #[inline]
    pub fn has_header(&self) -> bool {
        self.esm_class & ESM_HAS_HEADER != 0
    }

    /// Says that the text opens with a user data header.
    #[inline]
    pub fn set_has_header(&mut self, has_header: bool) {
        self.set_esm_bit(ESM_HAS_HEADER, has_header);
    }

    #[inline]
    fn set_esm_bit(&mut self, bit: u8, is_set: bool) {
        self.esm_class = (self.esm_class & !bit) | if is_set { bit } else { 0 };
    }

    /// Whether `esm_class` marks this as a receipt or an intermediate notification. The other types
    /// mean nothing in GSM, and some clients set them by default.
    #[inline]
    pub fn is_report(&self) -> bool {
        self.esm_class & (ESM_RECEIPT | ESM_NOTIFICATION) != 0
    }

    /// The text, from `short_message` or else from `message_payload`.
    #[inline(always)]
    pub fn text(&self) -> Result<&'a [u8], Error> {
        Ok(match self.tlvs.get(Tag::MESSAGE_PAYLOAD)? {
            Some(payload) if self.short_message.is_empty() => payload,
            _ => self.short_message,
        })
    }
}
