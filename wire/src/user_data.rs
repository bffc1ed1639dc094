//! The text of a message as a TPDU carries it (GSM 03.40 9.2.3.16 and 9.2.3.24).

use crate::{Alphabet, DataCoding, Error, Text, gsm7};

pub(crate) const MAX_OCTETS: usize = 140;
pub(crate) const MAX_SEPTETS: usize = 160;
pub(crate) const TOO_LONG: Error = Error::TooLong("TP-User-Data");
pub(crate) const BAD_HEADER: Error = Error::Truncated("the user data header");

/// Room for one message's text, packed or not.
pub struct TextBuffer(pub(crate) [u8; MAX_SEPTETS]);

impl Default for TextBuffer {
    #[inline]
    fn default() -> Self {
        Self([0; MAX_SEPTETS])
    }
}

/// TP-User-Data with the fields that say how to read it. Its lengths always agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UserData<'a> {
    coding: DataCoding,
    has_header: bool,
    length: u8,
    bytes: &'a [u8],
}

impl<'a> UserData<'a> {
    /// From the fields of a TPDU. Bytes past `length` are padding, and are left out.
    #[inline]
    pub fn new(
        coding: DataCoding,
        has_header: bool,
        length: u8,
        bytes: &'a [u8],
    ) -> Result<Self, Error> {
        let bits = usize::from(length) * if coding.alphabet() == Alphabet::Gsm7 { 7 } else { 8 };
        if bits > 8 * MAX_OCTETS {
            return Err(TOO_LONG);
        }
        let bytes = bytes.get(..bits.div_ceil(8)).ok_or(Error::Truncated("TP-User-Data"))?;
        if has_header && 8 * split_header(true, bytes)?.0.len() > bits {
            return Err(BAD_HEADER);
        }
        Ok(Self { coding, has_header, length, bytes })
    }

    #[inline]
    pub(crate) fn from_parts(
        coding: DataCoding,
        has_header: bool,
        length: u8,
        bytes: &'a [u8],
    ) -> Self {
        Self { coding, has_header, length, bytes }
    }

    /// From the form that accounts use: the header's octets, then one septet a byte.
    #[inline]
    pub fn pack(
        coding: DataCoding,
        has_header: bool,
        text: &'a [u8],
        buffer: &'a mut TextBuffer,
    ) -> Result<Self, Error> {
        Text::new(coding, has_header, text)?.pack(buffer)
    }

    /// In the form that accounts use, with the header apart.
    #[inline]
    pub fn text<'b>(&self, buffer: &'b mut TextBuffer) -> Text<'b>
    where
        'a: 'b,
    {
        let (header, body) = self.unpack(buffer).split_at(self.header().len());
        Text { coding: self.coding, header, body, latin1: false }
    }

    /// The reverse of [`Self::pack`].
    #[inline]
    pub fn unpack<'b>(&self, buffer: &'b mut TextBuffer) -> &'b [u8]
    where
        'a: 'b,
    {
        if self.coding.alphabet() != Alphabet::Gsm7 {
            return self.bytes;
        }
        let (header, length) = (self.header(), usize::from(self.length));
        gsm7::unpack(self.bytes, length, &mut buffer.0);
        let start = septets_under(header) - header.len();
        buffer.0[start..][..header.len()].copy_from_slice(header);
        &buffer.0[start..length]
    }

    /// The user data header with its length octet, or nothing.
    #[inline]
    pub fn header(&self) -> &'a [u8] {
        split_header(self.has_header, self.bytes).map_or(&[], |(header, _)| header)
    }

    #[inline]
    pub fn coding(&self) -> DataCoding {
        self.coding
    }

    #[inline]
    pub fn has_header(&self) -> bool {
        self.has_header
    }

    /// TP-User-Data-Length: septets in the default alphabet, otherwise octets.
    #[inline]
    pub fn length(&self) -> u8 {
        self.length
    }

    #[inline]
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }
}

/// The header with its length octet, or nothing, and what follows it.
#[inline]
pub(crate) fn split_header(has_header: bool, bytes: &[u8]) -> Result<(&[u8], &[u8]), Error> {
    if !has_header {
        return Ok((&[], bytes));
    }
    let length = usize::from(*bytes.first().ok_or(BAD_HEADER)?);
    bytes.split_at_checked(1 + length).ok_or(BAD_HEADER)
}

#[inline]
pub(crate) fn septets_under(header: &[u8]) -> usize {
    (header.len() * 8).div_ceil(7)
}
