//! Where a flow's PDUs differ only in recipient, serial and number, one is encoded once and then patched.

use smscbench_runtime::Time;
use smscbench_wire::{Address, AddressType, Msisdn, ucp};

use super::{
    Draft,
    encoder::{Encoder, Exit},
};
use crate::Protocol;

/// Where the sequence number lies in an SMPP header.
const SEQUENCE_AT: usize = 12;

/// A whole `submit_sm` or operation 51.
#[derive(Debug)]
pub(super) struct Template {
    bytes: Vec<u8>,
    digits: usize,
    recipient_at: usize,
    text_at: usize,
    ucp: bool,
}

impl Template {
    /// Finds the places to patch by seeing where the PDU changes with its recipient and its text.
    pub(super) fn new(encoder: &Encoder, draft: &Draft, text: &[u8]) -> Self {
        let encoded = |first_digit: &str, first_byte: Option<u8>| {
            let recipient = first_digit
                .repeat(draft.recipient.digits())
                .parse()
                .expect("it has as many digits as a number");
            let (mut text, mut bytes) = (text.to_vec(), Vec::new());
            text.iter_mut().zip(first_byte).for_each(|(byte, first)| *byte = first);
            encoder.encode(
                &Draft { recipient, ..*draft },
                (&text, 0),
                (Exit::Account, 0),
                Time::ZERO,
                &mut bytes,
            );
            bytes
        };
        let plain = encoded("1", Some(b'A'));
        let difference = |other: Vec<u8>| {
            plain.iter().zip(other).position(|(ours, theirs)| *ours != theirs).unwrap_or(0)
        };
        Self {
            bytes: encoded("1", None),
            digits: draft.recipient.digits(),
            recipient_at: difference(encoded("2", Some(b'A'))),
            text_at: difference(encoded("1", Some(b'a'))),
            ucp: encoder.protocol == Some(Protocol::Ucp),
        }
    }

    /// `stamp` takes the place of the text's first bytes. Says whether the recipient fits.
    #[inline]
    pub(super) fn write(
        &self,
        recipient: Msisdn,
        stamp: &[u8],
        number: u32,
        out: &mut Vec<u8>,
    ) -> bool {
        if recipient.digits() != self.digits {
            return false;
        }
        let start = out.len();
        out.extend_from_slice(&self.bytes);
        let pdu = &mut out[start..];
        let digits = Address::new(AddressType::INTERNATIONAL, recipient).text();
        pdu[self.recipient_at..][..digits.len()].copy_from_slice(&digits);
        if self.ucp {
            pdu[self.text_at..]
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(stamp)
                .for_each(|(pair, &byte)| *pair = ucp::hex(byte));
            ucp::reseal(pdu, number as u8);
        } else {
            pdu[self.text_at..][..stamp.len()].copy_from_slice(stamp);
            pdu[SEQUENCE_AT..][..4].copy_from_slice(&number.to_be_bytes());
        }
        true
    }
}
