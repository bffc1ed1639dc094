//! An SMPP session: raw bytes, or any body under a sound header.
#![no_main]

use std::time::Duration;

use smscbench_engine::Service;
use smscbench_fuzz::{Rig, steps};

const COMMANDS: [u32; 12] =
    [4, 0x103, 3, 7, 8, 9, 6, 0x15, 0x21, 0x8000_0005, 0x8000_0000, 0x8000_0103];

libfuzzer_sys::fuzz_target!(|input: &[u8]| Rig::with(|rig| {
    let peers = [true, false].map(|binds| rig.connect(Service::Smpp, binds));
    rig.connect(Service::Network, true);
    for (sequence, (kind, body)) in (1..).zip(steps(input)) {
        match (COMMANDS.get(usize::from(kind % 16)), peers[usize::from(kind >> 7)]) {
            (Some(&command), peer) => rig.send(peer, |out| {
                out.extend(
                    [16 + body.len() as u32, command, 0, sequence]
                        .map(u32::to_be_bytes)
                        .as_flattened(),
                );
                out.extend(body);
            }),
            (None, _) if kind % 16 == 15 => rig.wait(Duration::from_secs(body.len() as u64)),
            (None, peer) => rig.send(peer, |out| out.extend(body)),
        }
    }
}));
