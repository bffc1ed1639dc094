//! Transport class 0 (X.224 13), in the packets of RFC 1006 6.

use crate::Error;

const VERSION: u8 = 3;
const REQUEST: u8 = 0xE0;
const CONFIRM: u8 = 0xD0;
const DATA: u8 = 0xF0;
const LAST: u8 = 0x80;
const SIZE: u8 = 0xC0;
const CALLED: u8 = 0xC2;
/// The bytes of a packet before a data TPDU's user data.
const HEADERS: usize = 7;
/// The most of class 0, and the least.
pub(crate) const LARGEST: u8 = 11;
const SMALLEST: u8 = 7;

/// A size is that of the largest TPDU, as a power of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tpdu<'a> {
    Request {
        reference: [u8; 2],
        called: &'a [u8],
        size: u8,
    },
    Confirm {
        size: u8,
    },
    Data {
        data: &'a [u8],
        is_last: bool,
    },
    /// A disconnect request, or an error.
    End,
}

/// The packet at the start of `stream`, or `None` until all of it is there.
#[inline]
pub(crate) fn split(stream: &[u8]) -> Result<Option<&[u8]>, Error> {
    let Some(&[version, _, high, low]) = stream.first_chunk() else { return Ok(None) };
    match (version, usize::from(u16::from_be_bytes([high, low]))) {
        (VERSION, length @ HEADERS..) => Ok(stream.get(..length)),
        _ => Err(Error::Invalid("the TPKT header")),
    }
}

impl<'a> Tpdu<'a> {
    /// From what [`split`] gave.
    #[inline]
    pub(crate) fn decode(packet: &'a [u8]) -> Result<Self, Error> {
        let (header, data) = packet[5..]
            .split_at_checked(packet[4].into())
            .ok_or(Error::Truncated("the TPDU's header"))?;
        Ok(match *header {
            [DATA, last] => Self::Data { data, is_last: last & LAST != 0 },
            [code, _, _, high, low, _, ref parameters @ ..]
                if [REQUEST, CONFIRM].contains(&(code & 0xF0)) =>
            {
                let size = parameter(parameters, SIZE)
                    .and_then(|size| size.first().copied())
                    .unwrap_or(LARGEST)
                    .clamp(SMALLEST, LARGEST);
                let called = parameter(parameters, CALLED).unwrap_or_default();
                if code & 0xF0 == REQUEST {
                    Self::Request { reference: [high, low], called, size }
                } else {
                    Self::Confirm { size }
                }
            }
            [0x70 | 0x80, ..] => Self::End,
            _ => return Err(Error::Invalid("the TPDU's code")),
        })
    }
}

fn parameter(mut parameters: &[u8], wanted: u8) -> Option<&[u8]> {
    loop {
        let (&[code, length], rest) = parameters.split_first_chunk()?;
        let value;
        (value, parameters) = rest.split_at_checked(length.into())?;
        if code == wanted {
            return Some(value);
        }
    }
}

pub(crate) fn put_request(out: &mut Vec<u8>, called: [u8; 2]) {
    out.extend_from_slice(&[
        VERSION, 0, 0, 18, 13, REQUEST, 0, 0, 0, 1, 0, SIZE, 1, LARGEST, CALLED, 2, called[0],
        called[1],
    ]);
}

pub(crate) fn put_confirm(out: &mut Vec<u8>, [high, low]: [u8; 2], size: u8) {
    out.extend_from_slice(&[VERSION, 0, 0, 14, 9, CONFIRM, high, low, 0, 1, 0, SIZE, 1, size]);
}

/// Appends what `data` appends, in as many TPDUs of `size` as it needs.
#[inline(always)]
pub(crate) fn put_data(out: &mut Vec<u8>, size: u8, data: impl FnOnce(&mut Vec<u8>)) {
    let headers = |length: usize, last: u8| {
        let [high, low] = ((HEADERS + length) as u16).to_be_bytes();
        [VERSION, 0, high, low, 2, DATA, last]
    };
    let (start, room) = (out.len(), (1 << size) - 3);
    out.extend_from_slice(&[0; HEADERS]);
    data(out);
    let length = out.len() - start - HEADERS;
    if length <= room {
        return out[start..][..HEADERS].copy_from_slice(&headers(length, LAST));
    }
    let whole = out.split_off(start);
    for (index, part) in whole[HEADERS..].chunks(room).enumerate() {
        out.extend_from_slice(&headers(
            part.len(),
            if (index + 1) * room >= length { LAST } else { 0 },
        ));
        out.extend_from_slice(part);
    }
}
