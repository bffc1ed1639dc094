//! `trace import` of pcap and pcapng.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let magic = if input.first() == Some(&0x0A) {
        [0x0A, 0x0D, 0x0D, 0x0A]
    } else {
        [0xD4, 0xC3, 0xB2, 0xA1]
    };
    smscbench_fuzz::import(&[&magic, input.get(4..).unwrap_or_default()].concat());
});
