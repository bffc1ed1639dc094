//! `RELAYapdus`: the operations on an open association.

use super::{
    Cause, Primitive, address, address_fields, put_address, put_address_fields, put_frame,
    sketch_address,
};
use crate::{Address, Error, ber, sketch::Sketch, tpdu};

const MT: u8 = ber::nested(1);
const MO: u8 = ber::nested(2);
const ALERT: u8 = ber::nested(3);
const ACK: u8 = ber::nested(4);
const ERROR: u8 = ber::nested(5);
const PRIORITY: u8 = ber::CONTEXT;
const MORE_MESSAGES: u8 = ber::CONTEXT | 1;
pub(crate) const REFERENCE: u8 = ber::APPLICATION | 2;
const USER_DATA: u8 = ber::APPLICATION | 3;

/// `RPDataMT` without its TPDU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MobileTerminated {
    pub priority: bool,
    pub more_messages: bool,
    pub reference: u8,
    pub centre: Address,
    pub recipient: Address,
}

impl MobileTerminated {
    /// Appends the frame, with `message` encoded in place.
    #[inline]
    pub fn encode(&self, message: &tpdu::Deliver<'_>, out: &mut Vec<u8>) {
        // What `encode_with` writes, but every length is known beforehand, and so one check for room does.
        // The test `a_deliver_survives_smrse` holds the two to the same bytes.
        let tpdu = message.size();
        let flags = 6 + 3 * usize::from(self.more_messages) + usize::from(self.reference >= 0x80);
        let addresses = 20 + self.centre.octet_count() + self.recipient.octet_count();
        let contents = flags + addresses + 2 + usize::from(tpdu >= 0x80) + tpdu;
        Sketch::append(out, |head| {
            head.put([
                Primitive::Data as u8,
                0,
                0,
                (2 + usize::from(contents >= 0x80) + contents) as u8,
            ]);
            ber::sketch_header(head, MT, contents as u8);
            head.put([PRIORITY, 1, if self.priority { 0xFF } else { 0 }]);
            head.put_first([MORE_MESSAGES, 1, 0xFF], 3 * usize::from(self.more_messages));
            let (long, value) = (self.reference >= 0x80, self.reference);
            head.put_first(
                [REFERENCE, 1 + u8::from(long), if long { 0 } else { value }, value],
                3 + usize::from(long),
            );
            sketch_address(head, &self.centre);
            sketch_address(head, &self.recipient);
            ber::sketch_header(head, USER_DATA, tpdu as u8);
            message.sketch(head);
        });
        out.extend_from_slice(message.user_data.bytes());
    }

    /// Appends the frame, with the TPDU that `tpdu` appends.
    #[inline]
    pub fn encode_with(&self, out: &mut Vec<u8>, tpdu: impl FnOnce(&mut Vec<u8>)) {
        put_frame(out, Primitive::Data, MT, |out| self.put_fields(out, tpdu));
    }

    #[inline]
    pub(crate) fn put_fields(&self, out: &mut Vec<u8>, tpdu: impl FnOnce(&mut Vec<u8>)) {
        ber::put_boolean(out, PRIORITY, self.priority);
        if self.more_messages {
            ber::put_boolean(out, MORE_MESSAGES, true);
        }
        ber::put_byte(out, REFERENCE, self.reference);
        put_address(out, &self.centre);
        put_address(out, &self.recipient);
        ber::put(out, USER_DATA, tpdu);
    }

    #[inline(always)]
    pub(crate) fn decode_fields(mut fields: ber::Reader<'_>) -> Result<Apdu<'_>, Error> {
        let more = "mt-more-messages-to-send";
        let header = Self {
            priority: fields.boolean(PRIORITY, "mt-priority-request")?,
            more_messages: fields
                .optional(MORE_MESSAGES, more)?
                .map_or(Ok(false), |value| ber::boolean(value, more))?,
            reference: fields.byte(REFERENCE, "mt-message-reference")?,
            centre: address(&mut fields, "mt-originating-address")?,
            recipient: address(&mut fields, "mt-destination-address")?,
        };
        Ok(Apdu::Mt(header, fields.required(USER_DATA, "mt-user-data")?))
    }
}

/// `RPDataMO` without its TPDU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MobileOriginated {
    pub reference: u8,
    pub originator: Address,
}

impl MobileOriginated {
    /// Appends the frame, with `message` encoded in place.
    #[inline]
    pub fn encode(&self, message: &tpdu::Submit<'_>, out: &mut Vec<u8>) {
        self.encode_with(out, |out| message.encode(out));
    }

    /// Appends the frame, with the TPDU that `tpdu` appends.
    #[inline]
    pub(crate) fn encode_with(&self, out: &mut Vec<u8>, tpdu: impl FnOnce(&mut Vec<u8>)) {
        put_frame(out, Primitive::Data, MO, |out| self.put_fields(out, tpdu));
    }

    #[inline]
    pub(crate) fn put_fields(&self, out: &mut Vec<u8>, tpdu: impl FnOnce(&mut Vec<u8>)) {
        ber::put_byte(out, REFERENCE, self.reference);
        put_address(out, &self.originator);
        ber::put(out, USER_DATA, tpdu);
    }

    #[inline(always)]
    pub(crate) fn decode_fields(mut fields: ber::Reader<'_>) -> Result<Apdu<'_>, Error> {
        let header = Self {
            reference: fields.byte(REFERENCE, "mo-message-reference")?,
            originator: address(&mut fields, "mo-originating-address")?,
        };
        Ok(Apdu::Mo(header, fields.required(USER_DATA, "mo-user-data")?))
    }
}

/// An operation or its answer, as SMRSE carries it in an N-DATA frame. A slice is a TPDU, still encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Apdu<'a> {
    Mt(MobileTerminated, &'a [u8]),
    Mo(MobileOriginated, &'a [u8]),
    /// The handset with this number can be reached again.
    Alert(Address),
    Ack {
        reference: u8,
    },
    Error {
        cause: Cause,
        /// The network will alert the centre when the handset is back.
        message_waiting: bool,
        reference: u8,
    },
}

impl<'a> Apdu<'a> {
    #[inline]
    pub fn decode(pdu: &'a [u8]) -> Result<Self, Error> {
        let (tag, contents) = ber::Reader(pdu).any("RELAYapdus")?;
        let mut fields = ber::Reader(contents);
        Ok(match tag {
            ACK => Self::Ack { reference: fields.byte(REFERENCE, "message-reference")? },
            MT => MobileTerminated::decode_fields(fields)?,
            MO => MobileOriginated::decode_fields(fields)?,
            ALERT => Self::Alert(address_fields(contents)?),
            ERROR => Self::Error {
                cause: Cause(fields.byte(ber::INTEGER, "error-reason")?),
                message_waiting: fields.boolean(ber::BOOLEAN, "msg-waiting-set")?,
                reference: fields.byte(REFERENCE, "message-reference")?,
            },
            _ => return Err(Error::Invalid("RELAYapdus")),
        })
    }

    /// Appends the frame.
    #[inline]
    pub fn encode(&self, out: &mut Vec<u8>) {
        match *self {
            Self::Mt(header, tpdu) => header.encode_with(out, |out| out.extend_from_slice(tpdu)),
            Self::Mo(header, tpdu) => header.encode_with(out, |out| out.extend_from_slice(tpdu)),
            Self::Alert(handset) => {
                put_frame(out, Primitive::Data, ALERT, |out| put_address_fields(out, &handset))
            }
            Self::Ack { reference } => {
                put_frame(out, Primitive::Data, ACK, |out| ber::put_byte(out, REFERENCE, reference))
            }
            Self::Error { cause, message_waiting, reference } => {
                put_frame(out, Primitive::Data, ERROR, |out| {
                    ber::put_byte(out, ber::INTEGER, cause.0);
                    ber::put_boolean(out, ber::BOOLEAN, message_waiting);
                    ber::put_byte(out, REFERENCE, reference);
                })
            }
        }
    }
}
