//! The part of the Basic Encoding Rules (X.690) that GSM 03.47 needs: tags of one octet, every
//! length form, and strings in their primitive form.

use crate::{Error, cursor::Cursor, sketch::Sketch};

pub(crate) const BOOLEAN: u8 = 0x01;
pub(crate) const INTEGER: u8 = 0x02;

pub(crate) const OCTET_STRING: u8 = 0x04;
pub(crate) const NULL: u8 = 0x05;
pub(crate) const OBJECT_IDENTIFIER: u8 = 0x06;
pub(crate) const UTC_TIME: u8 = 0x17;
pub(crate) const EXTERNAL: u8 = 0x28;
pub(crate) const SEQUENCE: u8 = 0x30;
pub(crate) const SET: u8 = 0x31;
pub(crate) const CONSTRUCTED: u8 = 0x20;
pub(crate) const APPLICATION: u8 = 0x40;
pub(crate) const CONTEXT: u8 = 0x80;

const INDEFINITE: u8 = 0x80;
/// How deep elements of indefinite length may nest. The deepest in any stack is twelve.
const MAX_DEPTH: usize = 16;

/// The tag of a constructed value with this number in its context.
pub(crate) const fn nested(number: u8) -> u8 {
    CONTEXT | CONSTRUCTED | number
}

/// Reads the elements inside one constructed value.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a>(pub(crate) &'a [u8]);

impl<'a> Reader<'a> {
    /// The next element's tag and contents.
    #[inline]
    pub(crate) fn any(&mut self, field: &'static str) -> Result<(u8, &'a [u8]), Error> {
        if let [tag, length @ ..0x80, rest @ ..] = self.0 {
            let (contents, rest) =
                rest.split_at_checked(usize::from(*length)).ok_or(Error::Truncated(field))?;
            self.0 = rest;
            return Ok((*tag, contents));
        }
        let mut input = Cursor(self.0);
        let element = element(&mut input, field, 0)?;
        self.0 = input.0;
        Ok(element)
    }

    #[inline]
    pub(crate) fn optional(
        &mut self,
        tag: u8,
        field: &'static str,
    ) -> Result<Option<&'a [u8]>, Error> {
        if self.0.first() != Some(&tag) {
            return Ok(None);
        }
        self.any(field).map(|(_, contents)| Some(contents))
    }

    #[inline]
    pub(crate) fn required(&mut self, tag: u8, field: &'static str) -> Result<&'a [u8], Error> {
        self.optional(tag, field)?.ok_or(Error::Missing(field))
    }

    #[inline]
    pub(crate) fn boolean(&mut self, tag: u8, field: &'static str) -> Result<bool, Error> {
        boolean(self.required(tag, field)?, field)
    }

    /// The elements inside the next one.
    #[inline]
    pub(crate) fn enter(&mut self, tag: u8, field: &'static str) -> Result<Self, Error> {
        self.required(tag, field).map(Self)
    }

    /// The contents of the first element with `tag`, whatever stands before it.
    pub(crate) fn find(mut self, tag: u8, field: &'static str) -> Result<Self, Error> {
        while !self.0.is_empty() {
            if let (found, contents) = self.any(field)?
                && found == tag
            {
                return Ok(Self(contents));
            }
        }
        Err(Error::Missing(field))
    }

    /// An INTEGER of up to 32 bits.
    #[inline]
    pub(crate) fn integer(&mut self, field: &'static str) -> Result<i32, Error> {
        match *self.required(INTEGER, field)? {
            [first, ref rest @ ..] if rest.len() < 4 => Ok(rest
                .iter()
                .fold((first as i8).into(), |value, &octet| value << 8 | i32::from(octet))),
            _ => Err(Error::Invalid(field)),
        }
    }

    /// An INTEGER from 0 to 255.
    #[inline]
    pub(crate) fn byte(&mut self, tag: u8, field: &'static str) -> Result<u8, Error> {
        match *self.required(tag, field)? {
            [value @ ..0x80] | [0, value] => Ok(value),
            _ => Err(Error::Invalid(field)),
        }
    }
}

#[inline]
pub(crate) fn boolean(contents: &[u8], field: &'static str) -> Result<bool, Error> {
    match contents {
        [value] => Ok(*value != 0),
        _ => Err(Error::Invalid(field)),
    }
}

fn element<'a>(
    input: &mut Cursor<'a>,
    field: &'static str,
    depth: usize,
) -> Result<(u8, &'a [u8]), Error> {
    let [tag, first] = input.array(field)?;
    let length = match first {
        ..INDEFINITE => usize::from(first),
        INDEFINITE if tag & CONSTRUCTED == 0 => return Err(Error::Invalid(field)),
        INDEFINITE if depth == MAX_DEPTH => {
            return Err(Error::TooLong("the nesting of BER elements"));
        }
        INDEFINITE => {
            let start = input.0;
            while !input.0.starts_with(&[0, 0]) {
                element(input, field, depth + 1)?;
            }
            let contents = &start[..start.len() - input.0.len()];
            input.0 = &input.0[2..];
            return Ok((tag, contents));
        }
        _ => {
            let octets = input.take(usize::from(first & 0x7F), field)?;
            octets
                .iter()
                .fold(0, |length: usize, &octet| length.saturating_mul(256) | usize::from(octet))
        }
    };
    Ok((tag, input.take(length, field)?))
}

/// Appends an element whose contents `write` appends, with the shortest length form.
#[inline(always)]
pub(crate) fn put(out: &mut Vec<u8>, tag: u8, write: impl FnOnce(&mut Vec<u8>)) {
    out.extend_from_slice(&[tag, 0]);
    let start = out.len();
    write(out);
    match u8::try_from(out.len() - start) {
        Ok(length @ ..0x80) => out[start - 1] = length,
        _ => widen_length(out, start),
    }
}

fn widen_length(out: &mut Vec<u8>, start: usize) {
    let length = out.len() - start;
    let octets = &length.to_be_bytes()[length.leading_zeros() as usize / 8..];
    out[start - 1] = 0x80 | octets.len() as u8;
    out.extend_from_slice(octets);
    out.copy_within(start..start + length, start + octets.len());
    out[start..][..octets.len()].copy_from_slice(octets);
}

#[inline]
pub(crate) fn put_bytes(out: &mut Vec<u8>, tag: u8, bytes: &[u8]) {
    put(out, tag, |out| out.extend_from_slice(bytes));
}

#[inline]
pub(crate) fn put_boolean(out: &mut Vec<u8>, tag: u8, value: bool) {
    out.extend_from_slice(&[tag, 1, if value { 0xFF } else { 0 }]);
}

#[inline]
pub(crate) fn put_byte(out: &mut Vec<u8>, tag: u8, value: u8) {
    if value < 0x80 {
        out.extend_from_slice(&[tag, 1, value]);
    } else {
        out.extend_from_slice(&[tag, 2, 0, value]);
    }
}

#[inline]
pub(crate) fn put_integer(out: &mut Vec<u8>, value: i32) {
    match i8::try_from(value) {
        Ok(small) => out.extend_from_slice(&[INTEGER, 1, small as u8]),
        Err(_) => {
            let spare = ((value ^ value >> 31).leading_zeros() - 1) / 8;
            put_bytes(out, INTEGER, &value.to_be_bytes()[spare as usize..]);
        }
    }
}

/// A tag, and a length in its shortest form.
#[inline(always)]
pub(crate) fn sketch_header(head: &mut Sketch<'_>, tag: u8, length: u8) {
    let long = length >= 0x80;
    head.put_first([tag, if long { 0x81 } else { length }, length], 2 + usize::from(long));
}
