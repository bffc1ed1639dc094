//! The codecs against themselves, and against code that we did not write.

mod ends;
mod osi;
mod properties;
mod radio;
mod round_trips;
mod sms_map;
mod stacks;
mod tshark;
mod with_rasn;
mod with_rusmpp;
mod with_tshark;

use smscbench_wire::{Address, AddressType, Timestamp};

/// 2027-01-15 08:00:07 UTC.
fn moment() -> Timestamp {
    Timestamp::from_unix(1_800_000_007)
}

fn international(text: &str) -> Address {
    Address::from_text(AddressType::INTERNATIONAL, text.as_bytes()).unwrap()
}

fn encoded(encode: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode(&mut bytes);
    bytes
}
