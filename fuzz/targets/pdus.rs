//! The decoders that only the generator and `decode` use.
#![no_main]

use smscbench_wire::{
    Zone,
    explain::{Format, explain},
    radio::{Cp, Rp, Side},
    smpp::{self, ShortMessage},
    smrse::{BindConfirm, Disconnect},
    tpdu::ToHandset,
    ucp::{self, Operation},
};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((kind, bytes)) = input.split_first() else { return };
    match kind % 12 {
        0 => drop(explain(Format::guess(bytes), bytes)),
        kind @ 1..=5 => drop(explain(
            [Format::Smpp, Format::Ucp, Format::Smrse, Format::FromHandset, Format::ToHandset]
                [usize::from(kind) - 1],
            bytes,
        )),
        6 => {
            _ = (
                Cp::decode(bytes),
                Rp::decode(bytes, Side::Network),
                Rp::decode(bytes, Side::Network.other()),
            )
        }
        7 => _ = (ToHandset::decode(bytes), BindConfirm::decode(bytes), Disconnect::decode(bytes)),
        8 => {
            _ = ShortMessage::decode(bytes).map(|receipt| {
                (smpp::ReceiptReport::resembles(&receipt), smpp::ReceiptReport::read(&receipt))
            })
        }
        9 => {
            _ = smpp::ReceiptReport::read(&ShortMessage {
                esm_class: 4,
                short_message: bytes,
                ..ShortMessage::default()
            })
        }
        10 => _ = ucp::Reply::decode(bytes),
        _ => {
            _ = ucp::Message::decode(
                Operation::NOTIFICATION,
                bytes,
                Zone::UTC,
                &mut ucp::Buffer::default(),
            )
        }
    }
});
