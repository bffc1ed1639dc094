//! Operation 60, operation 31, and the result of any operation.

use super::{
    ErrorCode, Fields, Nack, Operation,
    decode::FIELD_COUNT,
    decode_hex, digits, encode_operation, encode_time,
    fields::{put, put_hex},
    number, put_frame,
};
use crate::Timestamp;

/// Operation 60 with `STYP` 1, which opens a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Login<'a> {
    pub short_number: &'a [u8],
    pub password: &'a [u8],
}

impl<'a> Login<'a> {
    /// The fields after the password are not read, as clients differ in how many they send.
    pub fn decode(data: &'a [u8], buffer: &'a mut [u8; 64]) -> Result<Self, Nack> {
        let mut fields = Fields(data);
        let (Some(short_number), Some(subtype), Some(password)) =
            (fields.next(), fields.nth(2), fields.next())
        else {
            return Err(FIELD_COUNT);
        };
        if subtype != b"1" {
            return Err(Nack {
                code: ErrorCode::NOT_ALLOWED,
                reason: "STYP must be 1, to open a session",
            });
        }
        Ok(Self {
            short_number,
            password: decode_hex(password, buffer).ok_or(Nack::syntax("PWD is not hexadecimal"))?,
        })
    }

    pub fn encode(&self, transaction: u8, out: &mut Vec<u8>) {
        let mut password = Vec::new();
        put_hex(&mut password, self.password);
        let fields =
            [self.short_number, b"6", b"5", b"1", &password, b"", b"0100", b"", b"", b"", b"", b""];
        encode_operation(transaction, Operation::SESSION, &fields, out);
    }
}

/// Appends operation 31, with which an account keeps its session alive and asks for what waits.
pub fn encode_alert(transaction: u8, short_number: &[u8], out: &mut Vec<u8>) {
    encode_operation(transaction, Operation::ALERT, &[short_number, b"0539"], out);
}

/// The result of an operation, with its system message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reply<'a> {
    /// For a submission, the message is `AdC:SCTS`.
    Ack(&'a [u8]),
    Nack(ErrorCode, &'a [u8]),
}

impl<'a> Reply<'a> {
    /// The system message is the last field with anything in it, as peers differ in how many they send.
    #[inline]
    pub fn decode(data: &'a [u8]) -> Option<Self> {
        let mut fields = Fields(data);
        let message = |fields: Fields<'a>| {
            fields.filter(|field| !field.is_empty()).last().unwrap_or_default()
        };
        match fields.next()? {
            b"A" => Some(Self::Ack(message(fields))),
            b"N" => Some(Self::Nack(
                ErrorCode(fields.next().and_then(number).map_or(0, |code| code.min(99) as u8)),
                message(fields),
            )),
            _ => None,
        }
    }

    /// Appends a positive result whose system message `message` appends. `validity` is the end of a
    /// period that the centre has shortened.
    #[inline(always)]
    pub fn encode_ack(
        transaction: u8,
        operation: Operation,
        validity: Option<Timestamp>,
        out: &mut Vec<u8>,
        message: impl FnOnce(&mut Vec<u8>),
    ) {
        put_frame(out, transaction, b'R', operation, |out| {
            out.extend_from_slice(b"A/");
            if operation.answers_with_validity() {
                if let Some(time) = validity {
                    out.extend_from_slice(&encode_time(time)[..10]);
                }
                out.push(b'/');
            }
            message(out);
            out.push(b'/');
        });
    }

    pub fn encode_nack(transaction: u8, operation: Operation, nack: Nack, out: &mut Vec<u8>) {
        put_frame(out, transaction, b'R', operation, |out| {
            [b"N", &digits::<2>(nack.code.0.into())[..], nack.reason.as_bytes()]
                .iter()
                .for_each(|field| put(out, field));
        });
    }
}
