//! A UCP session: raw bytes, or any fields in a sound frame.
#![no_main]

use smscbench_engine::Service;
use smscbench_fuzz::{Rig, steps};

const OPERATIONS: [&str; 9] =
    ["O/01", "O/02", "O/30", "O/31", "O/51", "O/60", "R/52", "R/53", "O/52"];

libfuzzer_sys::fuzz_target!(|input: &[u8]| Rig::with(|rig| {
    let peers = [true, false].map(|binds| rig.connect(Service::Ucp, binds));
    rig.connect(Service::Network, true);
    for (kind, fields) in steps(input) {
        rig.send(peers[usize::from(kind >> 7)], |out| {
            let Some(operation) = OPERATIONS.get(usize::from(kind % 16)) else {
                return out.extend(fields);
            };
            let text = [
                format!("0{}/{:05}/{operation}/", kind >> 4 & 7, fields.len() + 17).as_bytes(),
                fields,
                b"/",
            ]
            .concat();
            let sum = text.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte));
            out.extend([b"\x02", &text[..], format!("{sum:02X}\x03").as_bytes()].concat());
        });
    }
}));
