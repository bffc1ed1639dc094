//! The fields of pprof's `profile.proto` that sampled stacks need.

use std::{
    collections::HashMap,
    io::{self, Write},
};

use flate2::{Compression, write::GzEncoder};
use prost::Message;

use super::Stacks;

#[derive(Message)]
struct Profile {
    #[prost(message, repeated, tag = "1")]
    sample_type: Vec<ValueType>,
    #[prost(message, repeated, tag = "2")]
    sample: Vec<Sample>,
    #[prost(message, repeated, tag = "4")]
    location: Vec<Location>,
    #[prost(message, repeated, tag = "5")]
    function: Vec<Function>,
    #[prost(string, repeated, tag = "6")]
    string_table: Vec<String>,
    #[prost(message, optional, tag = "11")]
    period_type: Option<ValueType>,
    #[prost(uint64, tag = "12")]
    period: u64,
}

#[derive(Clone, Message)]
struct ValueType {
    #[prost(uint64, tag = "1")]
    kind: u64,
    #[prost(uint64, tag = "2")]
    unit: u64,
}

#[derive(Message)]
struct Sample {
    /// From the innermost.
    #[prost(uint64, repeated, tag = "1")]
    location_id: Vec<u64>,
    #[prost(uint64, repeated, tag = "2")]
    value: Vec<u64>,
}

#[derive(Message)]
struct Location {
    #[prost(uint64, tag = "1")]
    id: u64,
    #[prost(message, repeated, tag = "4")]
    line: Vec<Line>,
}

#[derive(Message)]
struct Line {
    #[prost(uint64, tag = "1")]
    function_id: u64,
}

#[derive(Message)]
struct Function {
    #[prost(uint64, tag = "1")]
    id: u64,
    #[prost(uint64, tag = "2")]
    name: u64,
}

/// A name's place in the table of strings is also the id of its function and of its location.
pub(super) fn encode(stacks: &Stacks) -> io::Result<Vec<u8>> {
    let (count, time) = (ValueType { kind: 1, unit: 2 }, ValueType { kind: 3, unit: 4 });
    let mut profile = Profile {
        string_table: ["", "samples", "count", "cpu", "nanoseconds"].map(String::from).into(),
        sample_type: vec![count, time.clone()],
        period_type: Some(time),
        period: stacks.period_ns,
        ..Profile::default()
    };
    let mut ids = HashMap::new();
    for (stack, samples) in stacks.busy() {
        let mut id = |name: &String| {
            let id = profile.string_table.len() as u64;
            profile.string_table.push(name.clone());
            profile.function.push(Function { id, name: id });
            profile.location.push(Location { id, line: vec![Line { function_id: id }] });
            id
        };
        let location_id =
            stack.iter().rev().map(|name| *ids.entry(name).or_insert_with(|| id(name))).collect();
        profile
            .sample
            .push(Sample { location_id, value: vec![*samples, samples * stacks.period_ns] });
    }
    let mut file = GzEncoder::new(Vec::new(), Compression::default());
    file.write_all(&profile.encode_to_vec())?;
    file.finish()
}
