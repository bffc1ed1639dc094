//! A trace file, opened and replayed.
#![no_main]

use smscbench_fuzz::{replay, with_file};
use smscbench_loadgen::trace::Trace;

libfuzzer_sys::fuzz_target!(|input: &[u8]| with_file(input, |path| Trace::open(path)
    .into_iter()
    .for_each(replay)));
