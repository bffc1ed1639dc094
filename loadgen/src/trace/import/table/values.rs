//! What a table's cells hold, but for times.

use smscbench_wire::{Address, AddressType, Alphabet, DataCoding, Msisdn, gsm7};
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use super::rows::is_padding;
use crate::trace::{Kind, error::Flaw};

/// Without what a spreadsheet is given so that it takes a number for text.
pub(super) fn bare(cell: &str) -> &str {
    let cell = cell.trim_matches(is_padding);
    let formula = cell.strip_prefix("=\"").and_then(|cell| cell.strip_suffix('"'));
    formula.or(cell.strip_prefix('\'').map(|cell| cell.trim_end_matches('\''))).unwrap_or(cell)
}

/// `None` for a cell that is not written as a number.
pub(super) fn number(cell: &str) -> Result<Option<Msisdn>, Flaw> {
    let dialled = |digits: &str| {
        Msisdn::from_ascii(
            digits.strip_prefix('+').or(digits.strip_prefix("00")).unwrap_or(digits).as_bytes(),
        )
    };
    if let Some(number) = dialled(cell) {
        return Ok(Some(number));
    }
    // This also turns full-width digits into plain ones.
    let text: String = cell.strip_prefix("tel:").unwrap_or(cell).nfkc().collect();
    let text = text.as_str();
    if let Some((mantissa, exponent)) = text.split_once(['E', 'e'])
        && let (Ok(exponent @ 0..=14), [b'1'..=b'9', b'.' | b',', ..] | [b'1'..=b'9']) =
            (exponent.parse::<usize>(), mantissa.as_bytes())
        && let Some(number) = dialled(&mantissa.replace(['.', ','], ""))
    {
        let flaw = Flaw::new(format_args!(
            "the number {cell} has been rounded by a spreadsheet, and its last digits are lost"
        ));
        return match number.digits() == exponent + 1 {
            true => Ok(Some(number)),
            false => Err(flaw.help("export the file again without opening it in a spreadsheet, or import the column there as text")),
        };
    }
    // As a float: 26100.0 or 26100,00. A longer run of zeros after the only mark would be a group.
    let whole = text
        .strip_suffix(".0")
        .or(text.strip_suffix(",0"))
        .or(text.strip_suffix(".00"))
        .or(text.strip_suffix(",00"));
    let whole = whole.filter(|whole| !whole.contains(&text[whole.len()..][..1])).unwrap_or(text);
    let is_layout = |letter: char| {
        is_padding(letter)
            || matches!(
                letter,
                '-' | '.' | ',' | '\'' | '’' | '(' | ')' | '/' | '\u{2010}'..='\u{2015}'
            )
    };
    let digits: String =
        whole.replace("(0)", "").chars().filter(|&letter| !is_layout(letter)).collect();
    match dialled(&digits) {
        None if digits.len() > Msisdn::MAX_DIGITS
            && digits.bytes().skip(1).all(|byte| byte.is_ascii_digit()) =>
        {
            Err(Flaw::new("a number has more than 15 digits"))
        }
        number => Ok(number),
    }
}

/// A name is cut to what an address holds.
pub(super) fn originator(cell: &str) -> Result<Address, Flaw> {
    if let Some(number) = number(cell)? {
        return Ok(Address::new(AddressType::INTERNATIONAL, number));
    }
    if cell.starts_with('#')
        || ["nan", "n/a", "null", "\\n", "inf", "infinity"]
            .contains(&cell.to_ascii_lowercase().as_str())
    {
        return Err(Flaw::new(format_args!(
            "the sender `{cell:.40}` stands for a value that is missing"
        )));
    }
    if cell.starts_with('+') || cell.bytes().filter(u8::is_ascii_digit).count() > 6 {
        return Err(Flaw::new(format_args!(
            "the sender `{cell:.40}` is neither a number nor a name"
        )));
    }
    let letters: Vec<u8> =
        cell.chars().take(11).map(|letter| letter.try_into().unwrap_or(b'?')).collect();
    Ok(Address::from_text(AddressType::ALPHANUMERIC, &letters)
        .ok()
        .filter(|name| !name.is_empty())
        .unwrap_or(Address::EMPTY))
}

/// In the default alphabet if it can be and no other is `named`, as a handset would send it.
pub(super) fn text(cell: &str, named: Option<Alphabet>) -> (Alphabet, Vec<u8>) {
    // Some systems save an accent apart from its letter, which no handset sends.
    if !cell.is_ascii()
        && is_nfc_quick(cell.chars()) != IsNormalized::Yes
        && !cell.nfc().eq(cell.chars())
    {
        return text(&cell.nfc().collect::<String>(), named);
    }
    let ucs2 = || (Alphabet::Ucs2, cell.encode_utf16().flat_map(u16::to_be_bytes).collect());
    match named {
        Some(Alphabet::EightBit) => (Alphabet::EightBit, cell.into()),
        Some(Alphabet::Ucs2) => ucs2(),
        _ => gsm7::encode(cell).map_or_else(ucs2, |septets| (Alphabet::Gsm7, septets)),
    }
}

/// Whether nothing but a no-break space keeps a text out of the default alphabet.
pub(super) fn is_ucs2_for_a_space(cell: &str) -> bool {
    cell.contains('\u{A0}') && gsm7::encode(&cell.replace('\u{A0}', " ")).is_some()
}

/// It may be written as a float, or in groups of three.
pub(super) fn whole(cell: &str) -> Option<u32> {
    cell.parse().ok().or_else(|| {
        let cell: String = cell.nfkc().collect();
        let mut groups: Vec<_> = cell.split(['.', ',', ' ', '\'']).collect();
        let fraction = groups.len() > 1 && matches!(groups[groups.len() - 1], "0" | "00");
        groups.truncate(groups.len() - usize::from(fraction));
        groups[1..].iter().all(|group| group.len() == 3).then(|| groups.concat().parse().ok())?
    })
}

/// A name, or SMPP's `data_coding`.
pub(super) fn alphabet(cell: &str) -> Option<Alphabet> {
    let word = cell.to_ascii_lowercase().replace(['-', '_', ' ', '.'], "");
    let code = word.strip_prefix("0x").map_or(whole(cell), |hex| u32::from_str_radix(hex, 16).ok());
    Some(match (word.as_str(), code) {
        (
            "gsm7" | "gsm" | "gsm7bit" | "7bit" | "gsm0338" | "default" | "text" | "ascii"
            | "latin1" | "iso88591" | "utf8",
            _,
        )
        | (_, Some(1 | 3)) => Alphabet::Gsm7,
        ("8bit" | "binary" | "data", _) | (_, Some(2)) => Alphabet::EightBit,
        ("ucs2" | "unicode" | "utf16" | "utf16be", _) => Alphabet::Ucs2,
        (_, code) => DataCoding(code?.try_into().ok()?).alphabet(),
    })
}

/// The inner `None` leaves it to the addresses, which tell whom a handset's message is for.
pub(super) fn kind(cell: &str) -> Option<Option<Kind>> {
    let word = cell.to_ascii_lowercase();
    let named = Kind::ALL.into_iter().find(|kind| kind.name() == word);
    match word.as_str() {
        "a2a" | "mt" | "out" | "outgoing" | "outbound" | "outbound-api" => Some(Some(Kind::A2p)),
        "mo" | "in" | "incoming" | "inbound" => Some(None),
        _ => named.map(Some),
    }
}

pub(super) fn yes_or_no(cell: &str) -> Option<bool> {
    match cell.to_ascii_lowercase().as_str() {
        "true" | "yes" | "y" => Some(true),
        "false" | "no" | "n" => Some(false),
        _ => whole(cell).map(|flags| flags > 0),
    }
}
