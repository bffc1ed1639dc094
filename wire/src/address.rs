//! The address of GSM 03.40 9.1.2.5, which every protocol here converts to and from.

use std::{
    fmt::{self, Write},
    ops::Deref,
};

use crate::{Error, Msisdn, cursor::Cursor, gsm7, sketch::Sketch};

const MAX_SEMI_OCTETS: usize = 20;
const MAX_LETTERS: usize = 11;
const SYMBOLS: &[u8; 15] = b"0123456789*#abc";

/// Type of number and numbering plan, as the Type-of-Address octet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AddressType(u8);

impl AddressType {
    pub const UNKNOWN: Self = Self::new(0, 1);
    pub const INTERNATIONAL: Self = Self::new(1, 1);
    pub const NATIONAL: Self = Self::new(2, 1);
    pub const ALPHANUMERIC: Self = Self::new(5, 0);

    /// Keeps the three bits of `ton` and the four of `npi` that the octet has room for.
    #[inline]
    pub const fn new(ton: u8, npi: u8) -> Self {
        Self(0x80 | (ton & 7) << 4 | npi & 0x0F)
    }

    #[inline]
    pub(crate) const fn from_octet(octet: u8) -> Self {
        Self(octet | 0x80)
    }

    #[inline]
    pub const fn ton(self) -> u8 {
        self.0 >> 4 & 7
    }

    #[inline]
    pub(crate) const fn npi(self) -> u8 {
        self.0 & 0x0F
    }

    #[inline]
    fn is_alphanumeric(self) -> bool {
        self.ton() == Self::ALPHANUMERIC.ton()
    }
}

/// Up to twenty digits or eleven letters, with their type.
///
/// It is the twelve bytes of [`Self::to_bytes`] as two words, which stay in registers. Unused octets
/// are all ones, so that equal addresses have equal bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Address {
    head: u64,
    tail: u32,
}

impl Address {
    /// No address at all, as of an originator who is hidden.
    pub const EMPTY: Self = Self::of(0, AddressType::new(0, 0), u128::MAX);

    /// The first octet of `value` is its lowest.
    #[inline]
    const fn of(semi_octets: usize, kind: AddressType, value: u128) -> Self {
        let field = value << 16 | (kind.0 as u128) << 8 | semi_octets as u8 as u128;
        Self { head: field as u64, tail: (field >> 64) as u32 }
    }

    #[inline]
    fn semi_octets(&self) -> usize {
        usize::from(self.head as u8)
    }

    #[inline]
    fn value(&self) -> [u8; 10] {
        let [_, _, value @ ..] = self.to_bytes();
        value
    }

    /// Whether it is one that the decoders could have given. [`Self::from_bytes`] does not check that.
    pub fn is_sound(&self) -> bool {
        let (count, value) = (self.semi_octets(), self.value());
        count <= MAX_SEMI_OCTETS
            && (self.kind().is_alphanumeric()
                || (0..count).all(|index| value[index / 2] >> (4 * (index % 2)) & 0x0F != 0x0F))
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.semi_octets() == 0
    }

    #[inline]
    pub fn new(kind: AddressType, number: Msisdn) -> Self {
        let value = u128::MAX << 64 | u128::from(u64::from_le_bytes(number.semi_octets()));
        Self::of(number.digits(), kind, value)
    }

    /// Reads an address as people write it. A leading `+` makes it international, and text that is
    /// not a number makes it alphanumeric, whatever `kind` says: clients often leave the type unset.
    #[inline(always)]
    pub fn from_text(kind: AddressType, text: &[u8]) -> Result<Self, Error> {
        match Msisdn::from_ascii(text) {
            Some(number) if !kind.is_alphanumeric() => Ok(Self::new(kind, number)),
            _ => Self::from_other_text(kind, text).ok_or(Error::TooLong("the address")),
        }
    }

    #[inline(never)]
    fn from_other_text(kind: AddressType, text: &[u8]) -> Option<Self> {
        match text {
            _ if kind.is_alphanumeric() => None,
            [b'+', digits @ ..] => Msisdn::from_ascii(digits)
                .map(|number| Self::new(AddressType::INTERNATIONAL, number))
                .or_else(|| Self::from_symbols(AddressType::INTERNATIONAL, digits)),
            symbols => Self::from_symbols(kind, symbols),
        }
        .or_else(|| Self::from_letters(text))
    }

    fn from_symbols(kind: AddressType, text: &[u8]) -> Option<Self> {
        let mut value = [0xFF; 10];
        for (index, symbol) in text.iter().enumerate() {
            let code = SYMBOLS[..12].iter().position(|known| known == symbol)? as u8;
            *value.get_mut(index / 2)? ^= (code ^ 0x0F) << (4 * (index % 2));
        }
        Self::from_octets(kind, text.len(), &value)
    }

    fn from_letters(latin1: &[u8]) -> Option<Self> {
        let mut septets = [0; MAX_LETTERS];
        let count = gsm7::from_latin1(latin1, &mut septets)?;
        let mut packed = [0; 160];
        let octets = gsm7::pack(&septets[..count], &mut packed);
        Self::from_octets(AddressType::ALPHANUMERIC, (count * 7).div_ceil(4), &packed[..octets])
    }

    #[inline]
    pub fn kind(&self) -> AddressType {
        AddressType((self.head >> 8) as u8)
    }

    /// The routable number, if the address is one to fifteen decimal digits.
    #[inline]
    pub fn msisdn(&self) -> Option<Msisdn> {
        if self.kind().is_alphanumeric() {
            return None;
        }
        let octets = self.head >> 16 | u64::from(self.tail) << 48;
        Msisdn::from_semi_octets(octets.to_le_bytes(), self.semi_octets())
    }

    /// The digits or letters in ISO 8859-1.
    #[inline]
    pub fn text(&self) -> AddressText {
        let mut text = AddressText { bytes: [0; MAX_SEMI_OCTETS], length: self.semi_octets() };
        if let Some(number) = self.msisdn() {
            text.bytes[..16].copy_from_slice(&number.ascii());
        } else if self.kind().is_alphanumeric() {
            let mut septets = [0; 16];
            let count = text.length * 4 / 7;
            gsm7::unpack(&self.value(), count, &mut septets);
            text.length = 0;
            for letter in gsm7::decode(&septets[..count]) {
                text.bytes[text.length] = u8::try_from(letter).unwrap_or(b'?');
                text.length += 1;
            }
        } else {
            for (index, symbol) in text.bytes[..text.length].iter_mut().enumerate() {
                let code = self.value()[index / 2] >> (4 * (index % 2)) & 0x0F;
                *symbol = *SYMBOLS.get(usize::from(code)).unwrap_or(&b'?');
            }
        }
        text
    }

    /// The TP address field, padded to its longest form.
    #[inline]
    pub fn to_bytes(&self) -> [u8; 12] {
        let mut bytes = [0; 12];
        bytes[..8].copy_from_slice(&self.head.to_le_bytes());
        bytes[8..].copy_from_slice(&self.tail.to_le_bytes());
        bytes
    }

    /// The reverse of [`Self::to_bytes`]. A length past the field's end is cut to fit.
    #[inline]
    pub fn from_bytes(bytes: [u8; 12]) -> Self {
        let [head @ .., a, b, c, d] = bytes;
        let head = u64::from_le_bytes(head);
        Self {
            head: head & !0xFF | 0x8000 | (head & 0xFF).min(MAX_SEMI_OCTETS as u64),
            tail: u32::from_le_bytes([a, b, c, d]),
        }
    }

    #[inline]
    pub(crate) fn from_octets(
        kind: AddressType,
        semi_octets: usize,
        octets: &[u8],
    ) -> Option<Self> {
        // Two overlapping loads cover a subscriber's number.
        let value = match (octets.first_chunk(), octets.last_chunk()) {
            (Some(&first), Some(&last)) if octets.len() <= 8 => {
                u128::from(
                    u64::from(u32::from_le_bytes(first))
                        | u64::from(u32::from_le_bytes(last)) << (8 * (octets.len() - 4)),
                ) | u128::MAX << (8 * octets.len())
            }
            _ => {
                octets.iter().rev().fold(u128::MAX, |value, &octet| value << 8 | u128::from(octet))
            }
        };
        (octets.len() <= MAX_SEMI_OCTETS / 2).then(|| Self::of(semi_octets, kind, value))
    }

    #[inline]
    pub(crate) fn octet_count(&self) -> usize {
        self.semi_octets().div_ceil(2)
    }

    /// The value, behind the two octets that come before it.
    #[inline(always)]
    pub(crate) fn sketch(&self, before: [u8; 2], head: &mut Sketch<'_>) {
        let word = self.head & !0xFFFF | u64::from(u16::from_le_bytes(before));
        head.put_first(Self { head: word, ..*self }.to_bytes(), 2 + self.octet_count());
    }

    /// As MAP's `AddressString`: the type, and the digits.
    #[inline]
    pub(crate) fn put_string(&self, out: &mut Vec<u8>, tag: u8) {
        let (mut field, end) = ([tag; 13], out.len() + 3 + self.octet_count());
        field[1..].copy_from_slice(&self.to_bytes());
        field[1] = 1 + self.octet_count() as u8;
        out.extend_from_slice(&field);
        out.truncate(end);
    }

    /// From digits whose count is not given, with a filler if that is odd.
    #[inline]
    pub(crate) fn from_filled(kind: AddressType, octets: &[u8]) -> Option<Self> {
        Self::from_octets(kind, 2 * octets.len() - usize::from(octets.last()? >> 4 == 0x0F), octets)
    }

    #[inline]
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        let end = out.len() + 2 + self.octet_count();
        out.extend_from_slice(&self.to_bytes());
        out.truncate(end);
    }

    #[inline]
    pub(crate) fn decode(input: &mut Cursor<'_>, field: &'static str) -> Result<Self, Error> {
        let [semi_octets, kind] = input.array(field)?;
        let semi_octets = usize::from(semi_octets);
        let octets = input.take(semi_octets.div_ceil(2), field)?;
        Self::from_octets(AddressType::from_octet(kind), semi_octets, octets)
            .ok_or(Error::TooLong(field))
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ({:02X})", self.kind().0)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text().iter().try_for_each(|&letter| f.write_char(letter.into()))
    }
}

/// The text of an [`Address`], without an allocation.
#[derive(Clone, Copy, Debug)]
pub struct AddressText {
    bytes: [u8; MAX_SEMI_OCTETS],
    length: usize,
}

impl AddressText {
    /// A copy of fixed size, then cut, needs no call to `memcpy`.
    #[inline]
    pub fn append_to(&self, out: &mut Vec<u8>) {
        let end = out.len() + self.length;
        out.extend_from_slice(&self.bytes);
        out.truncate(end);
    }
}

impl Deref for AddressText {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}
