//! The texts of generated messages, and how one is recognised when it arrives.
//!
//! A text opens with its serial number as eight characters that every alphabet has. The rest is
//! filler, which a digest covers along with the coding and the two addresses.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use smscbench_wire::{Address, Alphabet, Msisdn, Text, TextBuffer, UserData};

use crate::draw::{Draw, mix};

pub(crate) const SERIAL_CHARACTERS: usize = 8;
const COUNTER_BITS: u32 = 40;
const SYMBOLS: &[u8; 64] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz+-";
const NOT_A_SYMBOL: u8 = 0x80;
const VALUES: [u8; 256] = {
    let mut values = [NOT_A_SYMBOL; 256];
    let mut value = 0;
    while value < SYMBOLS.len() {
        values[SYMBOLS[value] as usize] = value as u8;
        value += 1;
    }
    values
};

/// A generator's number, and its count of messages before this one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Serial(pub(crate) u64);

impl Serial {
    #[inline]
    pub(crate) fn first_of(generator: usize) -> Self {
        Self((generator as u64) << COUNTER_BITS)
    }

    #[inline]
    pub(crate) fn generator(self) -> usize {
        (self.0 >> COUNTER_BITS) as usize
    }

    #[inline]
    fn characters(self) -> [u8; SERIAL_CHARACTERS] {
        std::array::from_fn(|index| SYMBOLS[(self.0 >> (42 - 6 * index)) as usize % 64])
    }

    #[inline]
    fn from_characters(characters: [u8; SERIAL_CHARACTERS]) -> Option<Self> {
        let (mut serial, mut seen) = (0, 0);
        for character in characters {
            let value = VALUES[usize::from(character)];
            serial = serial << 6 | u64::from(value);
            seen |= value;
        }
        (seen & NOT_A_SYMBOL == 0).then_some(Self(serial))
    }

    /// The start of a text in an account's form, and its length.
    #[inline]
    pub(crate) fn stamp(self, alphabet: Alphabet) -> ([u8; 2 * SERIAL_CHARACTERS], usize) {
        let (characters, mut bytes) = (self.characters(), [0; 2 * SERIAL_CHARACTERS]);
        if alphabet == Alphabet::Ucs2 {
            bytes.copy_from_slice(characters.map(|low| [0, low]).as_flattened());
            return (bytes, 2 * SERIAL_CHARACTERS);
        }
        bytes[..SERIAL_CHARACTERS].copy_from_slice(&characters);
        (bytes, SERIAL_CHARACTERS)
    }
}

/// Words that fill a message, in an account's form.
pub(crate) fn filler(alphabet: Alphabet, mut draw: Draw) -> Vec<u8> {
    let mut text = Vec::new();
    for _ in 0..alphabet.capacity() {
        let letter = (draw.below(6) > 0).then(|| draw.below(26) as u8);
        match alphabet {
            Alphabet::Gsm7 => text.push(letter.map_or(b' ', |letter| b'a' + letter)),
            Alphabet::EightBit => text.push(draw.word() as u8),
            Alphabet::Ucs2 => text.extend(letter.map_or([0, b' '], |letter| [0x04, 0x30 + letter])),
        }
    }
    text
}

/// What a text says of which message it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Serial(Serial),
    /// Too short for a serial, or recorded and sent as it was.
    Unnumbered,
    Illegible,
}

/// A hash of all of a text but its serial.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Body(u64);

impl Body {
    /// For the hash of a text that is read unpacked.
    #[inline]
    pub(crate) fn with_header(self, header: &[u8]) -> Self {
        if header.is_empty() { self } else { Self(FixedState::with_seed(self.0).hash_one(header)) }
    }

    #[inline]
    pub(crate) fn digest(self, originator: Sender, recipient: Option<Msisdn>) -> Digest {
        Digest(mix(mix(self.0 ^ originator.0) ^ recipient.map_or(0, Msisdn::bits)))
    }
}

/// An originator, whatever its type of number. The default is none at all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sender(u64);

impl Sender {
    #[inline]
    pub(crate) fn of(address: Address) -> Self {
        match address.msisdn() {
            Some(number) => number.into(),
            None if address.is_empty() => Self::default(),
            None => Self(FixedState::default().hash_one(&*address.text())),
        }
    }
}

impl From<Msisdn> for Sender {
    #[inline]
    fn from(number: Msisdn) -> Self {
        Self(number.bits())
    }
}

/// A hash of everything that must arrive as it was sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Digest(pub(crate) u64);

/// A hash of a message's two addresses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pair(pub(crate) u32);

impl Pair {
    #[inline]
    pub(crate) fn new(originator: Sender, recipient: Option<Msisdn>) -> Self {
        Self(Body(0).digest(originator, recipient).0 as u32)
    }
}

/// A `verbatim` text has no serial, whatever it opens with.
#[inline]
pub(crate) fn read(text: &UserData<'_>, verbatim: bool) -> (Mark, Body) {
    if text.has_header() {
        let mut buffer = TextBuffer::default();
        let text = text.text(&mut buffer);
        let (mark, body) = read_unpacked(&text, verbatim);
        return (mark, body.with_header(text.header));
    }
    let bytes = text.bytes();
    let opening = match text.coding().alphabet() {
        _ if verbatim => None,
        Alphabet::Gsm7 if usize::from(text.length()) < SERIAL_CHARACTERS => None,
        Alphabet::Gsm7 => bytes.split_first_chunk::<7>().map(|(&[a, b, c, d, e, f, g], rest)| {
            let septets = u64::from_le_bytes([a, b, c, d, e, f, g, 0]);
            (std::array::from_fn(|index| (septets >> (7 * index)) as u8 & 0x7F), rest)
        }),
        alphabet => opening(alphabet, bytes),
    };
    marked(opening, bytes, [text.coding().0, text.length(), 0])
}

/// For a text behind a header, where septets start at any bit. The header itself is left out.
pub(crate) fn read_unpacked(text: &Text<'_>, verbatim: bool) -> (Mark, Body) {
    let opening = opening(text.coding.alphabet(), text.body).filter(|_| !verbatim);
    marked(opening, text.body, [text.coding.0, text.body.len() as u8, 1])
}

type Opening<'a> = Option<([u8; SERIAL_CHARACTERS], &'a [u8])>;

/// The characters in a serial's place, and the rest.
#[inline]
fn opening(alphabet: Alphabet, bytes: &[u8]) -> Opening<'_> {
    if alphabet != Alphabet::Ucs2 {
        return bytes.split_first_chunk().map(|(&serial, rest)| (serial, rest));
    }
    let (serial, rest) = bytes.split_first_chunk::<16>()?;
    Some((
        std::array::from_fn(|index| if serial[2 * index] == 0 { serial[2 * index + 1] } else { 0 }),
        rest,
    ))
}

#[inline]
fn marked(opening: Opening<'_>, whole: &[u8], [coding, length, headed]: [u8; 3]) -> (Mark, Body) {
    let (mark, rest) = match opening {
        Some((characters, rest)) => {
            (Serial::from_characters(characters).map_or(Mark::Illegible, Mark::Serial), rest)
        }
        None => (Mark::Unnumbered, whole),
    };
    let form = u32::from_le_bytes([coding, length, headed, 0]);
    (mark, Body(FixedState::with_seed(mix(form.into())).hash_one(rest)))
}
