//! The alphabets of a text, and the data coding scheme that names them.

use crate::user_data::MAX_OCTETS;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Alphabet {
    Gsm7,
    EightBit,
    Ucs2,
}

impl Alphabet {
    pub const ALL: [Self; 3] = [Self::Gsm7, Self::EightBit, Self::Ucs2];

    /// As profiles and records write it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gsm7 => "gsm7",
            Self::EightBit => "8bit",
            Self::Ucs2 => "ucs2",
        }
    }

    /// The characters that fit one message without a header.
    #[inline]
    pub fn capacity(self) -> usize {
        self.capacity_after(0)
    }

    /// The characters that fit beside a header of so many octets, its length octet included.
    #[inline]
    pub fn capacity_after(self, header: usize) -> usize {
        let octets = MAX_OCTETS.saturating_sub(header);
        if self == Self::Gsm7 { octets * 8 / 7 } else { octets / self.width() }
    }

    /// The bytes of a character in the form that accounts use.
    #[inline]
    pub fn width(self) -> usize {
        if self == Self::Ucs2 { 2 } else { 1 }
    }
}

/// TP-Data-Coding-Scheme (TS 23.038 clause 4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DataCoding(pub u8);

impl DataCoding {
    /// Compressed text counts as 8-bit, as its length is in octets. A reserved coding is the
    /// default alphabet.
    #[inline(always)]
    pub fn alphabet(self) -> Alphabet {
        if self.0 == 0 {
            return Alphabet::Gsm7;
        }
        match self.0 {
            0x00..0x80 if self.0 & 0x20 != 0 => Alphabet::EightBit,
            0x00..0x80 if self.0 & 0x0C == 0x04 => Alphabet::EightBit,
            0x00..0x80 if self.0 & 0x0C == 0x08 => Alphabet::Ucs2,
            0xE0..0xF0 => Alphabet::Ucs2,
            0xF0.. if self.0 & 0x04 != 0 => Alphabet::EightBit,
            _ => Alphabet::Gsm7,
        }
    }

    /// 0 for the display, 1 for the handset, 2 for the SIM, 3 for a terminal.
    pub fn class(self) -> Option<u8> {
        (self.0 >= 0xF0 || self.0 & 0x90 == 0x10).then_some(self.0 & 0x03)
    }

    /// The same alphabet, with a class from 0 to 3.
    pub(crate) fn with_class(self, class: u8) -> Self {
        Self(Self::from(self.alphabet()).0 | 0x10 | class & 0x03)
    }
}

impl From<Alphabet> for DataCoding {
    #[inline]
    fn from(alphabet: Alphabet) -> Self {
        Self(match alphabet {
            Alphabet::Gsm7 => 0x00,
            Alphabet::EightBit => 0x04,
            Alphabet::Ucs2 => 0x08,
        })
    }
}
