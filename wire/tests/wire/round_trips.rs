//! Round trips of UCP, of the rarer PDUs and TPDUs, and of texts that need several parts.

use std::time::Duration;

use proptest::{collection::vec, option, prelude::*};
use smscbench_wire::{
    Alphabet, Calendar, Text, TextBuffer, Timestamp, UserData, Validity, Zone, gsm7,
    smpp::{self, Command, Party, ShortMessage, Stored},
    tpdu,
    ucp::{self, Delivery, Operation, Reason},
};

use crate::{
    encoded, international,
    properties::{address, seeded, text},
};

const SECONDS: std::ops::Range<u64> = 1_000_000_000..4_000_000_000;

fn zone() -> impl Strategy<Value = Zone> {
    (-48..=48_i8).prop_map(|quarter_hours| Zone::from_quarter_hours(quarter_hours).unwrap())
}

fn timestamp() -> impl Strategy<Value = Timestamp> {
    (zone(), SECONDS).prop_map(|(zone, seconds)| Calendar::new(zone).at(seconds))
}

/// The one frame in `bytes`, of which no shorter part is one.
fn ucp_frame(bytes: &[u8]) -> ucp::Frame<'_> {
    assert_eq!(ucp::Frame::split(&bytes[..bytes.len() - 1]), None);
    let (size, frame) = ucp::Frame::split(bytes).unwrap();
    assert_eq!(size, bytes.len());
    frame.unwrap()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_time_stamp_keeps_its_moment_in_any_zone(zone in zone(), seconds in SECONDS) {
        let time = Calendar::new(zone).at(seconds);
        prop_assert_eq!((time.to_unix(), time.zone()), (Some(seconds), zone));
    }

    #[test]
    fn a_message_survives_ucp(
        (recipient, originator) in ("[0-9]{1,16}", prop_oneof!["[0-9]{1,16}", "[A-Za-z][A-Za-z0-9 ]{0,10}"]),
        (coding, has_header, bytes) in text(),
        (zone, times) in (zone(), [option::of(SECONDS), option::of(SECONDS), option::of(SECONDS)]),
        (transaction, operation, kinds, state) in (0..100_u8, 51..=53_u8, 0..8_u8, 0..4_usize),
        (protocol_id, priority, reply_path, single_shot) in any::<(u8, bool, bool, bool)>(),
    ) {
        let at = |time: Option<u64>, step: u64| time.map(|seconds| Calendar::new(zone).at(seconds / step * step));
        let mut sent = ucp::Message::new(recipient.as_bytes(), international(&originator), Text::new(coding, has_header, &bytes).unwrap());
        (sent.deferred, sent.validity, sent.timestamp) = (at(times[0], 60), at(times[1], 60), at(times[2], 1));
        (sent.protocol_id, sent.priority, sent.reply_path, sent.single_shot) = (protocol_id, priority, reply_path, single_shot);
        sent.notify = (kinds > 0).then_some(ucp::Notify { delivered: kinds & 1 > 0, not_delivered: kinds & 2 > 0, buffered: kinds & 4 > 0, address: b"9994", to_handset: priority });
        let states = [Delivery::Delivered, Delivery::Buffered(Reason(107)), Delivery::NotDelivered(Reason(10))];
        sent.delivery = states.get(state).map(|&state| (state, sent.timestamp));
        let (bytes, mut buffer) = (encoded(|out| sent.encode(transaction, Operation(operation), out)), ucp::Buffer::default());
        let frame = ucp_frame(&bytes);
        prop_assert_eq!((frame.transaction, frame.is_result, frame.operation), (transaction, false, Operation(operation)));
        prop_assert_eq!(ucp::Message::decode(frame.operation, frame.data.unwrap(), zone, &mut buffer), Ok(sent));
    }

    #[test]
    fn a_login_and_a_result_survive_ucp(number in "[0-9]{1,15}", password in vec(any::<u8>(), 0..64), operation in 0..100_u8, code in 0..100_u8) {
        let login = ucp::Login { short_number: number.as_bytes(), password: &password };
        let (bytes, mut buffer) = (encoded(|out| login.encode(0, out)), [0; 64]);
        prop_assert_eq!(ucp::Login::decode(ucp_frame(&bytes).data.unwrap(), &mut buffer), Ok(login));
        let ack = encoded(|out| ucp::Reply::encode_ack(1, Operation(operation), None, out, |out| out.extend(number.bytes())));
        prop_assert_eq!(ucp::Reply::decode(ucp_frame(&ack).data.unwrap()), Some(ucp::Reply::Ack(number.as_bytes())));
        let nack = encoded(|out| ucp::Reply::encode_nack(1, Operation(operation), ucp::Nack { code: ucp::ErrorCode(code), reason: "why" }, out));
        prop_assert_eq!(ucp::Reply::decode(ucp_frame(&nack).data.unwrap()), Some(ucp::Reply::Nack(ucp::ErrorCode(code), b"why")));
    }

    #[test]
    fn data_sm_and_the_orders_survive_smpp(strings in vec(vec(1..=255_u8, 0..20), 5), octets: [u8; 5], text in vec(any::<u8>(), 0..2000)) {
        let body = |bytes: &[u8]| smpp::Frame::split(bytes).unwrap().unwrap().body.to_vec();
        let party = |text| Party { ton: octets[0], npi: octets[1], text };
        let query = ShortMessage { source: party(&strings[0]), ..ShortMessage::default() };
        let cancel = ShortMessage { service_type: &strings[1], destination: party(&strings[2]), ..query };
        let replace = ShortMessage { validity_period: &strings[1], schedule_delivery_time: &strings[3], registered_delivery: octets[2], short_message: &text[..text.len().min(254)], ..query };
        for (command, fields) in [(Command::QUERY_SM, query), (Command::CANCEL_SM, cancel), (Command::REPLACE_SM, replace)] {
            let sent = Stored { message_id: &strings[4], fields };
            let body = body(&encoded(|out| sent.encode(command, 1, out)));
            prop_assert_eq!(Stored::decode(command, &body), Ok(sent));
        }
        let data = ShortMessage { esm_class: octets[2], registered_delivery: octets[3], data_coding: octets[4], ..cancel };
        let body = body(&encoded(|out| ShortMessage { short_message: &text, ..data }.encode(Command::DATA_SM, 1, out)));
        let read = ShortMessage::decode_data_sm(&body).unwrap();
        prop_assert_eq!((ShortMessage { tlvs: data.tlvs, ..read }, read.text()), (data, Ok(&text[..])));
    }

    #[test]
    fn status_reports_commands_and_reports_survive(recipient in address(), times in [timestamp(), timestamp()], octets: [u8; 4], flags: [bool; 2], data in vec(any::<u8>(), 0..=157)) {
        let status = tpdu::StatusReport { more_messages: flags[0], answers_command: flags[1], reference: octets[0], recipient, timestamp: times[0], discharged: times[1], status: tpdu::Status(octets[1]) };
        let bytes = encoded(|out| status.encode(out));
        prop_assert_eq!(tpdu::ToHandset::decode(&bytes), Ok(tpdu::ToHandset::StatusReport(status)));
        let command = tpdu::Command { status_report: flags[0], reference: octets[0], protocol_id: octets[1], kind: tpdu::CommandType(octets[2]), message_number: octets[3], recipient, data: &data };
        let bytes = encoded(|out| command.encode(out));
        prop_assert_eq!(tpdu::FromHandset::decode(&bytes), Ok(tpdu::FromHandset::Command(command)));
        let failure = flags[0].then_some(tpdu::FailureCause(octets[0] | 0x80));
        for report in [tpdu::Report::Deliver { failure }, tpdu::Report::Submit { failure, timestamp: times[0] }] {
            prop_assert_eq!(tpdu::Report::decode(&encoded(|out| report.encode(out))), Ok(report));
        }
    }

    #[test]
    fn an_enhanced_validity_survives_to_the_second(seconds in prop_oneof![1..300_u64, 1..360_000_u64], flags: [bool; 4]) {
        let mut buffer = TextBuffer::default();
        let mut sent = tpdu::Submit::new(international("1"), UserData::pack(Alphabet::Gsm7.into(), false, b"", &mut buffer).unwrap());
        (sent.validity, sent.single_shot) = (Validity::Relative(Duration::from_secs(seconds)), Some(flags[0]));
        [_, sent.reject_duplicates, sent.status_report, sent.reply_path] = flags;
        let bytes = encoded(|out| sent.encode(out));
        prop_assert_eq!(tpdu::Submit::decode(&bytes), Ok(sent));
    }

    #[test]
    fn the_parts_of_a_long_text_join_up_and_none_ends_inside_a_character(latin in "[a€]{161,500}", wide in "[Ж😀]{71,200}", reference: u8) {
        let ucs2: Vec<u8> = wide.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let read_ucs2 = |bytes: &[u8]| String::from_utf16(&bytes.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect::<Vec<_>>()).unwrap();
        for (alphabet, body, whole) in [(Alphabet::Gsm7, gsm7::encode(&latin).unwrap(), latin), (Alphabet::Ucs2, ucs2, wide)] {
            let mut parts = Vec::new();
            let text = Text::new(alphabet.into(), false, &body).unwrap();
            let count = text.split(reference, |part| parts.push(part.unpack(&mut TextBuffer::default()).to_vec())).unwrap();
            let mut joined = String::new();
            for (number, part) in (1..).zip(&parts) {
                prop_assert_eq!(&part[..6], [5, 0, 3, reference, count, number]);
                joined += &if alphabet == Alphabet::Gsm7 { gsm7::decode(&part[6..]).collect() } else { read_ucs2(&part[6..]) };
            }
            prop_assert_eq!((joined, parts.len()), (whole, count.into()));
        }
    }
}

#[test]
fn a_flag_of_esm_class_is_set_and_cleared_alone() {
    let mut pdu = ShortMessage { esm_class: 0xFF, ..ShortMessage::default() };
    pdu.set_has_header(false);
    assert_eq!(pdu.esm_class, 0xBF);
    pdu.set_reply_path(false);
    assert_eq!(pdu.esm_class, 0x3F);
    pdu.set_has_header(true);
    pdu.set_reply_path(true);
    assert_eq!(pdu.esm_class, 0xFF);
}
