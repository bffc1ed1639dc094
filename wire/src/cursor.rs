//! Bounds-checked reading of the fields of a PDU, in order.

use crate::Error;

pub(crate) struct Cursor<'a>(pub(crate) &'a [u8]);

impl<'a> Cursor<'a> {
    #[inline]
    pub(crate) fn byte(&mut self, field: &'static str) -> Result<u8, Error> {
        self.array(field).map(|[byte]| byte)
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&mut self, field: &'static str) -> Result<[u8; N], Error> {
        let (taken, rest) = self.0.split_first_chunk().ok_or(Error::Truncated(field))?;
        self.0 = rest;
        Ok(*taken)
    }

    #[inline]
    pub(crate) fn take(&mut self, count: usize, field: &'static str) -> Result<&'a [u8], Error> {
        self.0.split_off(..count).ok_or(Error::Truncated(field))
    }

    /// A value behind one octet of length.
    #[inline]
    pub(crate) fn counted(&mut self, field: &'static str) -> Result<&'a [u8], Error> {
        let length = self.byte(field)?;
        self.take(length.into(), field)
    }

    /// A string that ends in a zero, which is consumed and left out.
    #[inline(always)]
    pub(crate) fn c_string(&mut self, field: &'static str) -> Result<&'a [u8], Error> {
        if let [0, rest @ ..] = self.0 {
            self.0 = rest;
            return Ok(&[]);
        }
        let end = find(0, self.0).ok_or(Error::Truncated(field))?;
        let text = &self.0[..end];
        self.0 = &self.0[end + 1..];
        Ok(text)
    }
}

/// Few fields are longer than two words, and for those a call to a vector search costs more than it
/// saves.
#[inline(always)]
pub(crate) fn find(byte: u8, bytes: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 0xFF;
    for (index, word) in bytes.as_chunks().0.iter().take(2).enumerate() {
        let word = u64::from_le_bytes(*word) ^ (ONES * u64::from(byte));
        let zeros = word.wrapping_sub(ONES) & !word & (ONES << 7);
        if zeros != 0 {
            return Some(8 * index + zeros.trailing_zeros() as usize / 8);
        }
    }
    memchr::memchr(byte, bytes)
}
