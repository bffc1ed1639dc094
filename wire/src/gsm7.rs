//! The GSM 7-bit default alphabet with its extension table (TS 23.038 6.2.1), and the packing of
//! septets into octets (6.1.2.1).

use wide::u64x2;

pub(crate) const ESCAPE: u8 = 0x1B;
const CARRIAGE_RETURN: u8 = 0x0D;

/// The escape's own place holds the space that a handset shows for it.
#[rustfmt::skip]
const BASIC: [char; 128] = [
    '@', '£', '$', '¥', 'è', 'é', 'ù', 'ì', 'ò', 'Ç', '\n', 'Ø', 'ø', '\r', 'Å', 'å',
    'Δ', '_', 'Φ', 'Γ', 'Λ', 'Ω', 'Π', 'Ψ', 'Σ', 'Θ', 'Ξ', ' ', 'Æ', 'æ', 'ß', 'É',
    ' ', '!', '"', '#', '¤', '%', '&', '\'', '(', ')', '*', '+', ',', '-', '.', '/',
    '0', '1', '2', '3', '4', '5', '6', '7', '8', '9', ':', ';', '<', '=', '>', '?',
    '¡', 'A', 'B', 'C', 'D', 'E', 'F', 'G', 'H', 'I', 'J', 'K', 'L', 'M', 'N', 'O',
    'P', 'Q', 'R', 'S', 'T', 'U', 'V', 'W', 'X', 'Y', 'Z', 'Ä', 'Ö', 'Ñ', 'Ü', '§',
    '¿', 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i', 'j', 'k', 'l', 'm', 'n', 'o',
    'p', 'q', 'r', 's', 't', 'u', 'v', 'w', 'x', 'y', 'z', 'ä', 'ö', 'ñ', 'ü', 'à',
];

#[rustfmt::skip]
const EXTENSION: [(u8, char); 10] = [
    (0x0A, '\x0C'), (0x14, '^'), (0x28, '{'), (0x29, '}'), (0x2F, '\\'),
    (0x3C, '['), (0x3D, '~'), (0x3E, ']'), (0x40, '|'), (0x65, '€'),
];

/// For 0xA0 to 0xFF of ISO 8859-1: the nearest character, where the alphabet lacks the exact one.
const NEAREST: &[u8; 96] = b" ?c???!?\"ca\"--R-o?23'uP.,1o\"????AAAAAA?CEEEEIIIIDNOOOOOxOUUUUY??aaaaaa?ceeeeiiiidnooooo:ouuuuy?y";

/// The septet of each ISO 8859-1 character; the top bit marks one of the extension table.
const FROM_LATIN1: [u8; 256] = {
    let mut table = [b'?'; 256];
    let mut index = 0;
    while index < NEAREST.len() {
        table[0xA0 + index] = NEAREST[index];
        index += 1;
    }
    table[b'`' as usize] = b'\'';
    table[b'\t' as usize] = b' ';
    index = 0;
    while index < BASIC.len() {
        if (BASIC[index] as usize) < 256 {
            table[BASIC[index] as usize] = index as u8;
        }
        if index < EXTENSION.len() && (EXTENSION[index].1 as usize) < 256 {
            table[EXTENSION[index].1 as usize] = 0x80 | EXTENSION[index].0;
        }
        index += 1;
    }
    table
};

/// The septets of `text`, one a byte, or `None` if the alphabet lacks one of its characters.
pub fn encode(text: &str) -> Option<Vec<u8>> {
    let mut septets = Vec::with_capacity(text.len());
    for letter in text.chars() {
        let near = FROM_LATIN1
            .get(letter as usize)
            .copied()
            .filter(|&code| BASIC.get(usize::from(code)) == Some(&letter));
        match near
            .or_else(|| BASIC.iter().rposition(|&known| known == letter).map(|septet| septet as u8))
        {
            Some(septet) => septets.push(septet),
            None => septets.extend([ESCAPE, EXTENSION.iter().find(|entry| entry.1 == letter)?.0]),
        }
    }
    Some(septets)
}

/// The characters of `septets`. An escape to an empty place gives the basic table's character.
pub fn decode(septets: &[u8]) -> impl Iterator<Item = char> {
    let mut septets = septets.iter().map(|septet| septet & 0x7F);
    std::iter::from_fn(move || {
        let septet = septets.next()?;
        if septet != ESCAPE {
            return Some(BASIC[usize::from(septet)]);
        }
        let septet = septets.next().unwrap_or(ESCAPE);
        let extended = EXTENSION.iter().find(|entry| entry.0 == septet);
        Some(extended.map_or(BASIC[usize::from(septet)], |entry| entry.1))
    })
}

/// Maps ISO 8859-1 to septets, with a look-alike or `?` for what the alphabet lacks. Gives their
/// count, or `None` if `septets` has no room for them.
pub(crate) fn from_latin1(text: &[u8], septets: &mut [u8]) -> Option<usize> {
    let mut count = 0;
    for &letter in text {
        let code = FROM_LATIN1[usize::from(letter)];
        if code >= 0x80 {
            *septets.get_mut(count)? = ESCAPE;
            count += 1;
        }
        *septets.get_mut(count)? = code & 0x7F;
        count += 1;
    }
    Some(count)
}

/// Packs at most 160 septets and gives the octet count. The octets after those are overwritten.
#[inline]
pub(crate) fn pack(septets: &[u8], octets: &mut [u8; 160]) -> usize {
    let (blocks, tail) = septets.as_chunks();
    for (index, block) in blocks.iter().enumerate().take(10) {
        pack_block(block, index, octets);
    }
    if !tail.is_empty() {
        let mut block = [0; 16];
        block[..tail.len()].copy_from_slice(tail);
        pack_block(&block, blocks.len(), octets);
    }
    (septets.len() * 7).div_ceil(8)
}

#[inline(always)]
fn pack_block(septets: &[u8; 16], index: usize, octets: &mut [u8; 160]) {
    let join = |words: u64x2, low: u64, high: u64, gap: u32| {
        words & u64x2::splat(low) | (words & u64x2::splat(high)) >> gap
    };
    let (words, _) = septets.as_chunks();
    let words = u64x2::from_array([words[0], words[1]].map(u64::from_le_bytes));
    let words = join(words, 0x007F_007F_007F_007F, 0x7F00_7F00_7F00_7F00, 1);
    let words = join(words, 0x0000_3FFF_0000_3FFF, 0x3FFF_0000_3FFF_0000, 2);
    let [low, high] = join(words, 0x0000_0000_0FFF_FFFF, 0x0FFF_FFFF_0000_0000, 4).to_array();
    octets[14 * index..][..8].copy_from_slice(&low.to_le_bytes());
    octets[14 * index + 7..][..8].copy_from_slice(&high.to_le_bytes());
}

/// Unpacks `count` septets into `septets`, which must be that long rounded up to eight.
#[inline]
pub(crate) fn unpack(octets: &[u8], count: usize, septets: &mut [u8]) {
    let (words, _) = septets[..count.next_multiple_of(8)].as_chunks_mut();
    for (index, out) in words.iter_mut().enumerate() {
        let rest = octets.get(7 * index..).unwrap_or_default();
        let word =
            rest.first_chunk().map_or_else(|| short_word(rest), |word| u64::from_le_bytes(*word));
        let word = word & 0x0000_0000_0FFF_FFFF | (word << 4) & 0x0FFF_FFFF_0000_0000;
        let word = word & 0x0000_3FFF_0000_3FFF | (word << 2) & 0x3FFF_0000_3FFF_0000;
        let word = word & 0x007F_007F_007F_007F | (word << 1) & 0x7F00_7F00_7F00_7F00;
        *out = word.to_le_bytes();
    }
}

/// Appends the septets of packed text whose count is not given. Seven spare bits at the end look
/// like a septet; they are a carriage return by the standard, and zeros by common practice.
pub(crate) fn unpack_padded(octets: &[u8], septets: &mut Vec<u8>) {
    let (start, count) = (septets.len(), octets.len() * 8 / 7);
    septets.resize(start + count.next_multiple_of(8), 0);
    unpack(octets, count, &mut septets[start..]);
    septets.truncate(start + count);
    if count > 0 && count.is_multiple_of(8) {
        septets.pop_if(|last| matches!(*last, 0 | CARRIAGE_RETURN));
    }
}

/// Fills seven spare bits after `count` packed septets as the standard asks.
pub(crate) fn pad(octets: &mut [u8], count: usize) {
    if let (7, Some(last)) = (count % 8, octets.last_mut()) {
        *last = *last & 1 | CARRIAGE_RETURN << 1;
    }
}

#[inline]
fn short_word(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}
