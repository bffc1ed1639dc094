//! `trace import` of CSV and of charging records.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| smscbench_fuzz::import(input));
