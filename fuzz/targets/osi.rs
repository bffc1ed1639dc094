//! TPKT, transport, session, presentation, ACSE and ROSE, at both ends of a link.
#![no_main]

use smscbench_wire::link::Stack;

libfuzzer_sys::fuzz_target!(|input: &[u8]| smscbench_fuzz::converse(&[Stack::Osi], input));
