//! A PDU field by field, for people. It goes as far as the bytes make sense, and says where they stop.

mod show;
mod smpp;
mod smrse;
mod tpdu;
mod ucp;
mod walk;

use self::walk::Walk;

/// What bytes are to be read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    Smpp,
    /// With or without STX and ETX.
    Ucp,
    Smrse,
    /// SMS-SUBMIT, SMS-COMMAND or SMS-DELIVER-REPORT.
    FromHandset,
    /// SMS-DELIVER, SMS-STATUS-REPORT or SMS-SUBMIT-REPORT.
    ToHandset,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    pub offset: usize,
    pub length: usize,
    /// How many other fields it lies within.
    pub depth: usize,
    pub name: String,
    pub value: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    pub offset: usize,
    pub cause: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// Such as `SMPP submit_sm`.
    pub title: String,
    pub fields: Vec<Field>,
    pub fault: Option<Fault>,
}

impl Format {
    /// By the framing if there is any, and otherwise the direction in which a TPDU reads best.
    pub fn guess(bytes: &[u8]) -> Self {
        let starts_like_ucp = |text: &[u8]| matches!(text, [b'0'..=b'9', b'0'..=b'9', b'/', ..]);
        match bytes {
            _ if starts_like_ucp(bytes.strip_prefix(&[crate::ucp::STX]).unwrap_or(bytes)) => {
                Self::Ucp
            }
            [0, 0, ..] | [_, _, _, _, 0x00 | 0x80, 0, 0 | 1, _, 0, 0, ..] => Self::Smpp,
            [1, 0, 0, _, 0x30, ..]
            | [2, 0, 0 | 1, _, 0xA1..=0xA5, ..]
            | [3, 0, 0, _, 0xA1 | 0x82, ..] => Self::Smrse,
            _ => {
                // A report is a few bytes that much else could be taken for, so it is the last choice.
                let likely = if bytes.first().is_some_and(|first| first & 1 == 1) {
                    [Self::ToHandset, Self::FromHandset]
                } else {
                    [Self::FromHandset, Self::ToHandset]
                };
                let reach = |format: &Self| {
                    explain(*format, bytes)
                        .swap_remove(0)
                        .fault
                        .map_or(usize::MAX, |fault| fault.offset)
                };
                likely.into_iter().max_by_key(reach).unwrap_or(Self::ToHandset)
            }
        }
    }
}

/// One explanation for each PDU in `bytes`, up to the first that has a fault. There is at least one.
pub fn explain(format: Format, bytes: &[u8]) -> Vec<Explanation> {
    let (mut explanations, mut start) = (Vec::new(), 0);
    loop {
        let mut walk = Walk::new(bytes, start);
        let fault = match format {
            Format::Smpp => smpp::pdu(&mut walk),
            Format::Ucp => ucp::frame(&mut walk),
            Format::Smrse => smrse::frame(&mut walk),
            Format::FromHandset => tpdu::tpdu(&mut walk, true),
            Format::ToHandset => tpdu::tpdu(&mut walk, false),
        }
        .err();
        if format == Format::Smpp && fault.is_none() {
            walk.at += crate::smpp::Frame::padding(walk.rest());
        }
        let ended = fault.is_some() || walk.rest().is_empty();
        start = walk.at;
        explanations.push(Explanation { title: walk.title, fields: walk.fields, fault });
        if ended {
            return explanations;
        }
    }
}
