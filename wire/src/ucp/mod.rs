//! UCP/EMI 4.6: framing, and the operations between a large account and a centre.
//!
//! A frame is `STX TRN/LEN/O|R/OT/fields/checksum ETX`. LEN counts all between STX and ETX, and the
//! checksum is the low byte of the sum up to the last slash.

mod blank;
mod codes;
mod decode;
mod encode;
mod fields;
mod message;
mod session;

pub(crate) use blank::blank;
pub use codes::{ErrorCode, Nack, Operation, Reason};
pub use decode::Buffer;
pub use fields::encode_time;
pub(crate) use fields::{Fields, decode_hex, decode_time, number};
pub use message::{Delivery, Message, Notify};
pub use session::{Login, Reply, encode_alert};

pub(crate) const STX: u8 = 0x02;
pub(crate) const ETX: u8 = 0x03;
/// Transaction numbers run from 00 to 99.
pub const TRANSACTIONS: usize = 100;
/// The widest window (operator's requirements 4.4.6).
pub const MAX_WINDOW: u32 = 99;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    pub transaction: u8,
    /// It answers an operation.
    pub is_result: bool,
    pub operation: Operation,
    /// The fields, each with its closing slash; or why they can't be trusted.
    pub data: Result<&'a [u8], Nack>,
}

impl<'a> Frame<'a> {
    /// Gives the bytes to take off `stream`, or `None` until there are any. With them comes no frame
    /// if they are padding, or a frame without a header that could be answered.
    #[inline(always)]
    pub fn split(stream: &'a [u8]) -> Option<(usize, Option<Self>)> {
        match Self::split_sound(stream) {
            Some((size, frame)) => Some((size, Some(frame))),
            None => Self::split_any(stream),
        }
    }

    /// A frame that is just as the standard has it needs one pass, and no search.
    #[inline(always)]
    fn split_sound(stream: &'a [u8]) -> Option<(usize, Self)> {
        let &[STX, t, u, b'/', a, b, c, d, e, b'/', kind @ (b'O' | b'R'), b'/', o, p, b'/'] =
            stream.first_chunk::<15>()?
        else {
            return None;
        };
        let size = number(&[a, b, c, d, e])? as usize + 2;
        let [summed @ .., high, low, ETX] = stream.get(1..size)? else {
            return None;
        };
        let data @ [.., b'/'] = summed.get(14..)? else {
            return None;
        };
        let (sum, least) = fields::sum_and_least(summed);
        let frame = Self {
            transaction: number(&[t, u])? as u8,
            is_result: kind == b'R',
            operation: Operation(number(&[o, p])? as u8),
            data: Ok(data),
        };
        (least > ETX && hex(sum) == [*high, *low]).then_some((size, frame))
    }

    #[inline(never)]
    fn split_any(stream: &'a [u8]) -> Option<(usize, Option<Self>)> {
        let (&STX, rest) = stream.split_first()? else {
            return Some((memchr::memchr(STX, stream).unwrap_or(stream.len()), None));
        };
        let end = memchr::memchr2(STX, ETX, rest)?;
        if rest[end] == STX {
            Some((1 + end, None))
        } else {
            Some((2 + end, Self::parse(&rest[..end])))
        }
    }

    /// From the bytes between STX and ETX.
    #[inline]
    fn parse(frame: &'a [u8]) -> Option<Self> {
        let mut header = Fields(frame);
        let (transaction, length, kind, operation) =
            (header.next()?, header.next()?, header.next()?, header.next()?);
        let two_digits = |text| number(text).filter(|&value| value < 100).map(|value| value as u8);
        let data = match header.0.split_last_chunk() {
            _ if number(length) != Some(frame.len() as u32) => {
                Err(Nack::syntax("LEN is not the length of the frame"))
            }
            _ if !matches!(kind, b"O" | b"R") => Err(Nack::syntax("the frame is neither O nor R")),
            Some((data @ ([] | [.., b'/']), sum))
                if checksum(&frame[..frame.len() - 2]).eq_ignore_ascii_case(sum as &[u8; 2]) =>
            {
                Ok(data)
            }
            _ => Err(Nack { code: ErrorCode::CHECKSUM, reason: "wrong checksum" }),
        };
        Some(Self {
            transaction: two_digits(transaction)?,
            is_result: kind == b"R",
            operation: Operation(two_digits(operation)?),
            data,
        })
    }
}

#[inline]
pub(crate) fn checksum(bytes: &[u8]) -> [u8; 2] {
    hex(fields::sum_and_least(bytes).0)
}

/// A byte as UCP writes it.
#[inline]
pub fn hex(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 0x0F].map(|digit| digit + if digit < 10 { b'0' } else { b'A' - 10 })
}

#[inline]
fn digits<const N: usize>(mut value: usize) -> [u8; N] {
    let mut text = [0; N];
    for digit in text.iter_mut().rev() {
        (*digit, value) = (b'0' + (value % 10) as u8, value / 10);
    }
    text
}

/// Gives a whole frame another transaction number, and the checksum of what it now holds.
#[inline(always)]
pub fn reseal(frame: &mut [u8], transaction: u8) {
    frame[1..3].copy_from_slice(&digits::<2>(transaction.into()));
    set_checksum(frame);
}

#[inline(always)]
fn set_checksum(frame: &mut [u8]) {
    let end = frame.len() - 3;
    let sum = checksum(&frame[1..end]);
    frame[end..end + 2].copy_from_slice(&sum);
}

/// Appends a frame whose fields `write` appends, each with its closing slash.
#[inline(always)]
fn put_frame(
    out: &mut Vec<u8>,
    transaction: u8,
    kind: u8,
    operation: Operation,
    write: impl FnOnce(&mut Vec<u8>),
) {
    let (start, [tens, ones]) = (out.len(), digits(operation.0.into()));
    out.extend_from_slice(&[STX, 0, 0, b'/', 0, 0, 0, 0, 0, b'/', kind, b'/', tens, ones, b'/']);
    write(out);
    out.extend_from_slice(&[0, 0, ETX]);
    let frame = &mut out[start..];
    let length = digits::<5>(frame.len() - 2);
    frame[4..9].copy_from_slice(&length);
    reseal(frame, transaction);
}

/// Appends an operation with these fields, whatever they hold.
fn encode_operation(transaction: u8, operation: Operation, fields: &[&[u8]], out: &mut Vec<u8>) {
    put_frame(out, transaction, b'O', operation, |out| {
        fields.iter().for_each(|field| fields::put(out, field))
    });
}
