//! Running tshark on packets of one protocol.

use std::{io::Write, process::Command};

#[derive(Clone, Copy)]
pub(crate) enum Protocol {
    /// TPDUs, each in an RP-DATA, RP-ACK or RP-ERROR of TS 24.011, which gives it a direction.
    Sms,
    /// CP messages. A field is named in full.
    Radio,
    Smpp,
    Ucp,
}

const RAW_IP: u32 = 101;
const USER_LINK_TYPE: u32 = 147;

/// In IPv4 and TCP on loopback, to port 2775 or 5000.
fn segment(port: u16, payload: &[u8]) -> Vec<u8> {
    let size = (40 + payload.len() as u16).to_be_bytes();
    let ip = [0x45, 0, size[0], size[1], 0, 0, 0, 0, 64, 6, 0, 0, 127, 0, 0, 1, 127, 0, 0, 1];
    let tcp = [0, 0, 0, 1, 0, 0, 0, 1, 0x50, 0x18, 0xFF, 0xFF, 0, 0, 0, 0];
    [&ip[..], &40_000_u16.to_be_bytes(), &port.to_be_bytes(), &tcp, payload].concat()
}

/// The values of `fields` in each packet, joined by `|`. A packet that is malformed, or about which
/// Wireshark has any remark, is left out.
pub(crate) fn read(protocol: Protocol, packets: &[Vec<u8>], fields: &[&str]) -> Vec<String> {
    let (link_type, port, prefix) = match protocol {
        Protocol::Sms => (USER_LINK_TYPE, None, "gsm_sms."),
        Protocol::Radio => (USER_LINK_TYPE + 1, None, ""),
        Protocol::Smpp => (RAW_IP, Some(2775), "smpp."),
        Protocol::Ucp => (RAW_IP, Some(5000), "ucp."),
    };
    let mut bytes =
        [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, link_type].map(u32::to_le_bytes).concat();
    for packet in packets {
        let packet = port.map_or_else(|| packet.clone(), |port| segment(port, packet));
        bytes.extend(
            [0, 0, packet.len() as u32, packet.len() as u32].map(u32::to_le_bytes).concat(),
        );
        bytes.extend(packet);
    }
    let mut capture = tempfile::NamedTempFile::new().unwrap();
    capture.write_all(&bytes).unwrap();
    let options = [
        r#"uat:user_dlts:"User 0 (DLT=147)","gsm_a_rp","0","","0","""#,
        r#"uat:user_dlts:"User 1 (DLT=148)","gsm_a_dtap","0","","0","""#,
        "gsm_sms.reassemble:FALSE",
        "tcp.analyze_sequence_numbers:FALSE",
    ];
    let output = Command::new("tshark")
        .env("TZ", "UTC")
        .args(options.iter().flat_map(|option| ["-o", option]))
        .args(["-n", "-d", "tcp.port==2775,smpp", "-d", "tcp.port==5000,ucp"])
        .args(["-Y", "!_ws.malformed && !_ws.expert", "-T", "fields", "-E", "separator=|", "-r"])
        .arg(capture.path())
        .args(fields.iter().flat_map(|field| ["-e".into(), format!("{prefix}{field}")]))
        .output()
        .expect("tshark is not installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().map(String::from).collect()
}

/// Each row is a packet, and what Wireshark must find in it as `field=value field=value`. A value
/// has `_` for a space.
#[track_caller]
pub(crate) fn assert_reads(protocol: Protocol, rows: &[(Vec<u8>, impl AsRef<str>)]) {
    let names =
        |row: usize| rows[row].1.as_ref().split(' ').map(|pair| pair.split_once('=').unwrap().0);
    let mut fields: Vec<_> = (0..rows.len()).flat_map(names).collect();
    fields.sort_unstable();
    fields.dedup();
    let packets: Vec<_> = rows.iter().map(|row| row.0.clone()).collect();
    let lines = read(protocol, &packets, &fields);
    assert_eq!(lines.len(), rows.len(), "some are malformed: {lines:#?}");
    let found = lines.iter().enumerate().map(|(row, line)| {
        let value = |name| line.split('|').nth(fields.binary_search(&name).unwrap()).unwrap();
        names(row)
            .map(|name| format!("{name}={}", value(name).replace(' ', "_")))
            .collect::<Vec<_>>()
            .join(" ")
    });
    let differences: Vec<_> = found
        .zip(rows.iter().map(|row| row.1.as_ref()))
        .filter(|(found, expected)| found != expected)
        .collect();
    assert!(differences.is_empty(), "found, then expected: {differences:#?}");
}
