//! `smscbench trace import` on captures.

use std::{fs, process::Command};

use rusmpp::{
    CommandStatus, Pdu,
    pdus::{BindTransceiver, DeliverSm, SubmitSm},
    tokio_codec::CommandCodec,
};
use serde_json::{Value, json};
use smscbench_wire::{Address, AddressType, Alphabet, Text, ucp};
use tokio_util::{bytes::BytesMut, codec::Encoder};

use crate::support::*;

const ETHERNET: u32 = 1;
const LINUX_COOKED: u32 = 113;
const RAW_IP: u32 = 101;

/// A TCP segment from the account, or to it.
#[derive(Clone)]
struct Segment {
    from_account: bool,
    sequence: u32,
    bytes: Vec<u8>,
}

/// The sequence numbers wrap on the way.
fn segments(stream: &[u8], from_account: bool, size: usize) -> Vec<Segment> {
    let sequence = |index: usize| 0xFFFF_FF00_u32.wrapping_add((index * size) as u32);
    stream
        .chunks(size)
        .enumerate()
        .map(|(index, bytes)| Segment {
            from_account,
            sequence: sequence(index),
            bytes: bytes.into(),
        })
        .collect()
}

/// Ethernet has a VLAN tag and padding, and raw IP is version 6.
fn pcap(link: u32, segments: &[Segment]) -> Vec<u8> {
    let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, link].map(u32::to_le_bytes).concat();
    for (index, segment) in (0..).zip(segments) {
        let (hosts, ports) = if segment.from_account {
            ([1, 2], [40_000_u16, 7777])
        } else {
            ([2, 1], [7777, 40_000])
        };
        let tcp = [
            &ports.map(u16::to_be_bytes).concat()[..],
            &segment.sequence.to_be_bytes(),
            &[0, 0, 0, 0, 0x50, 0x08, 0xFF, 0xFF, 0, 0, 0, 0],
            &segment.bytes,
        ]
        .concat();
        let size = |header: usize| ((header + tcp.len()) as u16).to_be_bytes();
        let ipv4 = [
            &[0x45, 0][..],
            &size(20),
            &[0, 0, 0, 0, 64, 6, 0, 0, 10, 0, 0, hosts[0], 10, 0, 0, hosts[1]],
            &tcp,
        ]
        .concat();
        let packet = match link {
            ETHERNET => [&[2; 12][..], &[0x81, 0, 0, 7, 0x08, 0], &ipv4, &[0; 6]].concat(),
            LINUX_COOKED => [&[0; 14][..], &[0x08, 0], &ipv4].concat(),
            _ => [&[0x60, 0, 0, 0][..], &size(0), &[6, 64], &[hosts[0]; 16], &[hosts[1]; 16], &tcp]
                .concat(),
        };
        file.extend(
            [1_773_478_800, 1000 * index + 1, packet.len() as u32, packet.len() as u32]
                .map(u32::to_le_bytes)
                .concat(),
        );
        file.extend(packet);
    }
    file
}

/// As rusmpp writes them: the account's bind and 20 submissions, and a receipt and a message for it.
fn smpp() -> [Vec<u8>; 2] {
    let encoded = |pdus: Vec<Pdu>| {
        let mut bytes = BytesMut::new();
        (1..).zip(pdus).for_each(|(sequence, pdu)| {
            CommandCodec::new()
                .encode(rusmpp::Command::new(CommandStatus::EsmeRok, sequence, pdu), &mut bytes)
                .unwrap()
        });
        bytes.to_vec()
    };
    let bind = BindTransceiver::builder()
        .system_id("26200".parse().unwrap())
        .password("s3cret".parse().unwrap())
        .build();
    let submit = |index: usize| {
        let message = SubmitSm::builder()
            .source_addr("Bank".parse().unwrap())
            .destination_addr(format!("47900000{index:02}").parse().unwrap());
        message
            .registered_delivery((index as u8 % 2).into())
            .short_message("x".repeat(10 + index).parse().unwrap())
            .build()
            .into()
    };
    let deliver = |text: &str, esm_class: u8| {
        let message = DeliverSm::builder()
            .source_addr("4790000001".parse().unwrap())
            .destination_addr("26200".parse().unwrap());
        message.esm_class(esm_class.into()).short_message(text.parse().unwrap()).build().into()
    };
    [
        encoded([bind.into()].into_iter().chain((0..20).map(submit)).collect()),
        encoded(vec![deliver("id:1 stat:DELIVRD", 4), deliver("STOP", 0)]),
    ]
}

fn session(size: usize) -> Vec<Segment> {
    let [sent, received] = smpp();
    [segments(&sent, true, size), segments(&received, false, size)].concat()
}

/// What is in the trace, whenever it came, and the notes.
fn import(sandbox: &Sandbox, file: Vec<u8>) -> (Value, String) {
    sandbox.write("in.pcap", file);
    let finished = sandbox.run("trace import in.pcap -o t --json");
    let shown = finished.json(0);
    (
        json!([shown["flows"], shown["length"], shown["receipts"], shown["applications"]]),
        finished.stderr,
    )
}

fn whole() -> (Value, String) {
    (
        json!([{ "a2p": 20, "p2p": 0, "p2a": 1 }, { "p50": 19, "p90": 27, "max": 29 }, 10, { "26200": 21 }]),
        String::new(),
    )
}

#[test]
fn pdus_are_found_however_they_are_cut_into_segments_and_on_any_link() {
    let sandbox = Sandbox::new();
    for (link, size) in [(ETHERNET, 1460), (ETHERNET, 1), (LINUX_COOKED, 37), (RAW_IP, 200)] {
        assert_eq!(import(&sandbox, pcap(link, &session(size))), whole());
    }
}

#[test]
fn segments_out_of_order_repeated_or_overlapping_are_put_right() {
    let mut disordered = session(50);
    disordered[1..].chunks_mut(4).for_each(<[_]>::reverse);
    let overlapping = session(120).into_iter().flat_map(|segment| [segment.clone(), segment]);
    let mixed: Vec<_> =
        disordered.into_iter().zip(overlapping.cycle()).flat_map(<[_; 2]>::from).collect();
    assert_eq!(import(&Sandbox::new(), pcap(ETHERNET, &mixed)), whole());
}

#[test]
fn a_capture_that_begins_late_or_has_a_gap_loses_only_the_messages_that_it_cuts() {
    let sandbox = Sandbox::new();
    let (late, _) = import(&sandbox, pcap(ETHERNET, &session(10)[6..]));
    let mut gapped = session(10);
    gapped.remove(50);
    let (gapped, notes) = import(&sandbox, pcap(ETHERNET, &gapped));
    assert_eq!([&late[0]["a2p"], &gapped[0]["a2p"]], [19, 19]);
    assert!(
        notes.contains(
            "gaps where the capture missed bytes of a session, and so perhaps messages: 1"
        )
    );

    let file = pcap(ETHERNET, &session(1460));
    assert!(
        import(&sandbox, file[..file.len() - 5].into())
            .1
            .contains("the file is cut off after packet 1")
    );
    sandbox.write(
        "web.pcap",
        pcap(ETHERNET, &segments(b"GET / HTTP/1.1\r\nHost: example.org\r\n\r\n", true, 99)),
    );
    sandbox
        .run("trace import web.pcap -o t")
        .assert_error(2, "none of its 1 packets holds a submission");
}

#[test]
fn ucp_is_read_in_both_directions() {
    let operation = |operation, to: &[u8], from: &[u8], out: &mut Vec<u8>| {
        let text = Text {
            coding: Alphabet::Ucs2.into(),
            header: &[],
            body: &[4, 0x14, 4, 0x30],
            latin1: false,
        };
        ucp::Message::new(to, Address::from_text(AddressType::UNKNOWN, from).unwrap(), text)
            .encode(1, operation, out);
    };
    let (mut sent, mut received) = (Vec::new(), Vec::new());
    ucp::Login { short_number: b"26100", password: b"s3cret" }.encode(0, &mut sent);
    operation(ucp::Operation::SUBMIT, b"004790000001", b"4790000099", &mut sent);
    operation(ucp::Operation::NOTIFICATION, b"26100", b"4790000001", &mut received);
    operation(ucp::Operation::DELIVER, b"26100", b"4790000001", &mut received);
    let (found, _) = import(
        &Sandbox::new(),
        pcap(ETHERNET, &[segments(&sent, true, 7), segments(&received, false, 30)].concat()),
    );
    assert_eq!(
        found,
        json!([{ "a2p": 1, "p2p": 0, "p2a": 1 }, { "p50": 2, "p90": 2, "max": 2 }, 0, { "26100": 2 }])
    );
}

#[test]
#[ignore = "needs editcap, which comes with tshark"]
fn wiresharks_pcapng_and_nanosecond_pcap_give_the_trace_of_the_pcap() {
    let sandbox = Sandbox::new();
    import(&sandbox, pcap(ETHERNET, &session(90)));
    let expected = fs::read(sandbox.path("t")).unwrap();
    for (format, from, to) in
        [("pcapng", "in.pcap", "a"), ("nsecpcap", "in.pcap", "b"), ("pcapng", "b", "c")]
    {
        assert!(
            Command::new("editcap")
                .args(["-F", format, from, to])
                .current_dir(sandbox.path(""))
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(sandbox.run(&format!("trace import {to} -o t")).code, Some(0));
        assert!(fs::read(sandbox.path("t")).unwrap() == expected, "{to}");
    }
}

#[test]
fn a_session_goes_on_from_one_file_into_the_next() {
    let (sandbox, file) = (Sandbox::new(), pcap(LINUX_COOKED, &session(100)));
    let cut = 24 + 5 * (16 + 16 + 40 + 100);
    sandbox.write("a", &file[..cut]);
    sandbox.write("b", [&file[..24], &file[cut..]].concat());
    let applications = |files| {
        sandbox.run(&format!("trace import {files} -o t --json")).json(0)["applications"]["26200"]
            .as_u64()
    };
    assert!(applications("a b") == Some(21) && applications("b a") > Some(5));
}
