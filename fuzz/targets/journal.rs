//! A journal's segment, with and without salvage, and the delivery of what it holds.
#![no_main]

use std::sync::Arc;

use smscbench_engine::Centre;
use smscbench_fuzz::{Rig, config};
use smscbench_runtime::SimulatedDisk;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let disk = Arc::new(SimulatedDisk::with_files([(
        "0001-shard-0-of-1-00000001.journal".into(),
        input.into(),
    )]));
    let open = |salvage| Centre::open(config(), 1, disk.clone(), salvage, Rig::START);
    if let Ok(mut opened) = open(false).or_else(|_| open(true)) {
        Rig::of(&opened.centre, opened.shards.remove(0)).drain();
    }
});
