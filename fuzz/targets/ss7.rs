//! M3UA, SCCP, TCAP and SMS-MAP, at both ends of a link.
#![no_main]

use smscbench_wire::link::Stack;

libfuzzer_sys::fuzz_target!(|input: &[u8]| smscbench_fuzz::converse(
    &[Stack::SmsMapV1, Stack::SmsMapV2, Stack::Tcap],
    input
));
