//! Taking the secrets out of a frame, for a capture.

use std::ops::RangeInclusive;

use super::{ETX, Fields, Frame, Operation, STX, hex, number, set_checksum};
use crate::framing::BLANK;

/// TRN, LEN, O/R and OT.
const HEADER_FIELDS: usize = 4;
/// The places of PWD and NPWD.
const PASSWORDS: RangeInclusive<usize> = 4..=5;

/// Overwrites the passwords of a login and the authentication code of a submission, in a whole frame.
pub(crate) fn blank(frame: &mut [u8]) {
    let Some(start) = memchr::memrchr(STX, frame) else { return };
    // What lacks its ETX can't be told field from field.
    let (unended, frame) = frame.split_at_mut(start);
    unended.fill(BLANK);
    let read = Frame::split(frame).and_then(|(_, read)| read);
    let is_sound = read.is_some_and(|read| read.data.is_ok());
    let secrets = match read {
        Some(read) if read.is_result => None,
        Some(read) => secret_places(read.operation, frame),
        None => Some(PASSWORDS),
    };
    let Some(secrets) = secrets else { return };
    // The checksum counts as a field, as a secret that lacks its slash runs into it.
    let end = frame.len() - usize::from(frame.ends_with(&[ETX]));
    let fields = frame[..end].split_mut(|&byte| byte == b'/').skip(HEADER_FIELDS);
    for (_, field) in fields.enumerate().filter(|(place, _)| secrets.contains(place)) {
        for (byte, digit) in field.iter_mut().zip(hex(BLANK).into_iter().cycle()) {
            *byte = digit;
        }
    }
    if is_sound {
        set_checksum(frame);
    }
}

/// Counted from the first field after the header.
fn secret_places(operation: Operation, frame: &[u8]) -> Option<RangeInclusive<usize>> {
    match operation {
        Operation::SESSION | Operation::LIST => Some(PASSWORDS),
        // AC follows NPL, that many recipients, and OAdC. Without NPL it could be any field.
        Operation::MULTIPLE_ADDRESS => match Fields(frame).nth(HEADER_FIELDS).and_then(number) {
            Some(count) => Some(count as usize + 2..=count as usize + 2),
            None => Some(1..=usize::MAX),
        },
        Operation(1 | 3 | 30 | 51..=58) => Some(2..=2),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ucp::checksum;

    fn blanked(text: &str) -> String {
        let mut frame = [&[STX], text.as_bytes(), &[ETX]].concat();
        blank(&mut frame);
        String::from_utf8_lossy(&frame[1..frame.len() - 1]).into_owned()
    }

    /// With the right LEN and checksum.
    fn sound(transaction: &str, rest: &str) -> String {
        let text = format!("{transaction}/{:05}/{rest}", transaction.len() + rest.len() + 9);
        format!("{text}{}", String::from_utf8_lossy(&checksum(text.as_bytes())))
    }

    #[test]
    fn a_sound_frame_loses_its_secret_and_stays_sound() {
        for (transaction, before, after) in [
            ("01", "O/60/26100/6/5/1/736563/", "O/60/26100/6/5/1/787878/"),
            ("01", "O/02/2/11/22/26100/1234/3/68/", "O/02/2/11/22/26100/7878/3/68/"),
            ("1", "O/01/11/26100/1234/3/68/", "O/01/11/26100/7878/3/68/"),
        ] {
            assert_eq!(blanked(&sound(transaction, before)), sound(transaction, after));
        }
    }

    #[test]
    fn a_faulty_frame_loses_its_secret_too() {
        for (before, after) in [
            ("O/02/2/11/22/26100/1234/3/68/00", "O/02/2/11/22/26100/7878/3/68/00"),
            ("O/02//11/1234/00", "O/02//78/7878/78"),
            ("O/60/26100/6/5/1/73656300", "O/60/26100/6/5/1/78787878"),
        ] {
            assert_eq!(blanked(&format!("01/00000/{before}")), format!("01/00000/{after}"));
        }
    }
}
