//! SMPP 3.4: framing, and the PDUs of a session between an account and a centre.

mod bind;
mod codes;
mod content;
mod message;
mod receipt;
mod stored;
mod time;
mod tlv;

pub use bind::Bind;
pub use codes::{Command, Status};
pub use content::DefaultAlphabet;
pub use message::{Mode, Party, ShortMessage};
pub use receipt::{MessageState, Receipt, ReceiptReport};
pub use stored::{Stored, encode_query_response};
pub use time::{decode_validity, encode_relative_time};
pub use tlv::{Tag, Tlvs};

use crate::Error;

pub(crate) const HEADER: usize = 16;
const MAX_PADDING: usize = 64;
/// The longest PDU that is read: a full `message_payload` with room for every other field.
pub const MAX_PDU: usize = 72 * 1024;

/// One PDU, with its body still encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    pub command: Command,
    pub status: Status,
    pub sequence: u32,
    pub body: &'a [u8],
    /// The zeros that stood before it in the stream.
    padding: usize,
}

impl<'a> Frame<'a> {
    /// The PDU at the start of `stream`, or `None` until all of it is there. After an error the
    /// stream can't be followed any further.
    #[inline]
    pub fn split(stream: &'a [u8]) -> Result<Option<Self>, Error> {
        let Some(length) = stream.first_chunk() else {
            return Ok(None);
        };
        let length = u32::from_be_bytes(*length) as usize;
        if !(HEADER..=MAX_PDU).contains(&length) {
            return Self::split_padded(stream);
        }
        Ok(stream.get(..length).map(|pdu| {
            let word =
                |at: usize| u32::from_be_bytes([pdu[at], pdu[at + 1], pdu[at + 2], pdu[at + 3]]);
            Self {
                command: Command(word(4)),
                status: Status(word(8)),
                sequence: word(12),
                body: &pdu[HEADER..],
                padding: 0,
            }
        }))
    }

    /// Zeros between PDUs look like the start of a length, so they count as padding only where a
    /// likely header follows them.
    #[cold]
    fn split_padded(stream: &'a [u8]) -> Result<Option<Self>, Error> {
        let zeros = stream.iter().take(MAX_PADDING).take_while(|&&byte| byte == 0).count();
        // A length under 256 starts with three zeros, and a longer one with two.
        for padding in
            [zeros.saturating_sub(3), zeros.saturating_sub(2)].into_iter().filter(|_| zeros >= 3)
        {
            let Some(&[a, b, c, d, command @ ..]) = stream[padding..].first_chunk::<8>() else {
                return Ok(None);
            };
            if (HEADER..=MAX_PDU).contains(&(u32::from_be_bytes([a, b, c, d]) as usize))
                && Command(u32::from_be_bytes(command)).is_known()
            {
                return Ok(Self::split(&stream[padding..])?.map(|frame| Self { padding, ..frame }));
            }
        }
        Err(Error::Invalid("command_length"))
    }

    /// The zeros that `stream` has before its next PDU, or before its end.
    pub(crate) fn padding(stream: &[u8]) -> usize {
        match Frame::split(stream) {
            Ok(Some(frame)) => frame.padding,
            _ if stream.iter().all(|&byte| byte == 0) => stream.len(),
            _ => 0,
        }
    }

    /// The bytes that the PDU takes in the stream.
    #[inline]
    pub fn size(&self) -> usize {
        self.padding + HEADER + self.body.len()
    }
}

/// Appends a PDU without a body: `enquire_link`, `unbind`, their responses, and any refusal.
#[inline]
pub fn encode_header(command: Command, status: Status, sequence: u32, out: &mut Vec<u8>) {
    put_pdu(out, command, status, sequence, |_| {});
}

/// Appends the positive response to a `submit_sm`, `deliver_sm` or `data_sm`.
#[inline(always)]
pub fn encode_accepted(request: Command, sequence: u32, message_id: &[u8], out: &mut Vec<u8>) {
    put_pdu(out, request.response(), Status::OK, sequence, |out| put_c_string(out, message_id));
}

#[inline(always)]
fn put_pdu(
    out: &mut Vec<u8>,
    command: Command,
    status: Status,
    sequence: u32,
    body: impl FnOnce(&mut Vec<u8>),
) {
    let start = out.len();
    let header = u128::from(command.0) << 64 | u128::from(status.0) << 32 | u128::from(sequence);
    out.extend_from_slice(&header.to_be_bytes());
    body(out);
    let length = (out.len() - start) as u32;
    out[start..start + 4].copy_from_slice(&length.to_be_bytes());
}

#[inline]
fn put_c_string(out: &mut Vec<u8>, text: &[u8]) {
    if !text.is_empty() {
        out.extend_from_slice(text);
    }
    out.push(0);
}
