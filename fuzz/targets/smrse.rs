//! A switch's link: raw bytes, any BER in a sound frame, or any TPDU from a handset.
#![no_main]

use smscbench_engine::Service;
use smscbench_fuzz::{Rig, steps};
use smscbench_wire::{
    Address, AddressType,
    smrse::{Apdu, Cause, MobileOriginated},
};

libfuzzer_sys::fuzz_target!(|input: &[u8]| Rig::with(|rig| {
    let peers = [true, false].map(|binds| rig.connect(Service::Network, binds));
    let originator = Address::new(AddressType::INTERNATIONAL, "9994000000001".parse().unwrap());
    for (kind, bytes) in steps(input) {
        let reference = kind >> 3 & 7;
        rig.send(peers[usize::from(kind >> 7)], |out| match kind % 8 {
            0 => out.extend(bytes),
            primitive @ 1..=3 => {
                out.extend([&[primitive, 0], &(bytes.len() as u16).to_be_bytes(), bytes].concat())
            }
            4 => Apdu::Ack { reference }.encode(out),
            5 => Apdu::Error { cause: Cause(bytes.len() as u8), message_waiting: true, reference }
                .encode(out),
            _ => {
                Apdu::Mo(MobileOriginated { reference, originator }, &bytes[..bytes.len().min(164)])
                    .encode(out)
            }
        });
    }
}));
