//! The many forms of a message in SMPP.

use smscbench_engine::Service;
use smscbench_wire::{
    TextBuffer,
    smpp::{self, Command, DefaultAlphabet, ShortMessage, Status, Stored, Tlvs},
};

use crate::bench::*;

fn tlv(tag: u16, value: &[u8]) -> Vec<u8> {
    [&tag.to_be_bytes()[..], &(value.len() as u16).to_be_bytes(), value].concat()
}

fn with_tlvs(bench: &mut Bench, text: &str, tlvs: &[Vec<u8>]) -> Status {
    bench
        .submit_on(bench.shop, ShortMessage { tlvs: Tlvs(&tlvs.concat()), ..message(ADA, text) })
        .status
}

/// The header and the body of each attempt at Ada.
fn parts(bench: &Bench) -> Vec<(Vec<u8>, Vec<u8>)> {
    let part = |attempt: &Attempt| {
        let mut buffer = TextBuffer::default();
        let text = attempt.tpdu().user_data.text(&mut buffer);
        (text.header.to_vec(), text.body.to_vec())
    };
    bench.attempts(ADA).iter().map(part).collect()
}

#[test]
fn each_request_is_taken_only_in_the_states_of_the_standards_table() {
    scenario(|mut bench| {
        let sessions = [
            bench.connect(Service::Smpp),
            bench.bind(Command::BIND_RECEIVER, SHOP, PASSWORD).0,
            bench.bind(Command::BIND_TRANSMITTER, SHOP, PASSWORD).0,
            bench.shop,
        ];
        for command in [
            Command::SUBMIT_SM,
            Command::DATA_SM,
            Command::QUERY_SM,
            Command::CANCEL_SM,
            Command::REPLACE_SM,
            Command::SUBMIT_MULTI,
        ] {
            let refused = sessions.map(|session| {
                let response = bench.request(session, |sequence, out| match command {
                    Command::SUBMIT_SM | Command::DATA_SM => {
                        message(ADA, "hello").encode(command, sequence, out)
                    }
                    _ => Stored { message_id: b"1", fields: message(ADA, "") }
                        .encode(command, sequence, out),
                });
                assert_eq!(response.command, command.response());
                response.status == Status::BAD_BIND_STATE
            });
            assert_eq!(refused, [true, true, false, false], "{command}");
        }
        let bare = |bench: &mut Bench, command| {
            bench
                .request(sessions[0], |sequence, out| {
                    smpp::encode_header(command, Status::OK, sequence, out)
                })
                .status
        };
        assert_eq!(
            [Command::ENQUIRE_LINK, Command::UNBIND].map(|command| bare(&mut bench, command)),
            [Status::OK, Status::BAD_BIND_STATE]
        );
    });
}

#[test]
fn what_the_operator_does_not_support_gets_its_status_and_unknown_parameters_are_skipped() {
    scenario(|mut bench| {
        for (command, answer) in [
            (Command::SUBMIT_MULTI, Command::SUBMIT_MULTI.response()),
            (Command::OUTBIND, Command::GENERIC_NACK),
            (Command::ALERT_NOTIFICATION, Command::GENERIC_NACK),
            (Command::DELIVER_SM, Command::GENERIC_NACK),
        ] {
            let response = bench.request(bench.shop, |sequence, out| {
                smpp::encode_header(command, Status::OK, sequence, out)
            });
            assert_eq!((response.command, response.status), (answer, Status::BAD_COMMAND));
        }
        let plain = message(ADA, "hello");
        for (pdu, status) in [
            (ShortMessage { esm_class: 0x02, ..plain }, Status::BAD_ESM_CLASS),
            (ShortMessage { priority_flag: 4, ..plain }, Status::BAD_PRIORITY),
            (ShortMessage { replace_if_present_flag: 2, ..plain }, Status::BAD_REPLACE_FLAG),
            (ShortMessage { service_type: b"TOOLONG", ..plain }, Status::BAD_SERVICE_TYPE),
        ] {
            assert_eq!(bench.submit_on(bench.shop, pdu).status, status);
        }
        for tag in [0x000D, 0x0202, 0x0421, 0x0501, 0x1201, 0x1383] {
            assert_eq!(
                with_tlvs(&mut bench, "hello", &[tlv(0x1400, b"vendor"), tlv(tag, &[1])]),
                Status::TLV_NOT_ALLOWED
            );
        }
        assert_eq!(
            with_tlvs(
                &mut bench,
                "hello",
                &[tlv(0x1400, b"vendor"), tlv(0x0204, &[0, 1]), tlv(0x3FFF, b"")]
            ),
            Status::OK
        );
        assert_eq!(bench.inbox(ADA), ["hello"]);
    });
}

#[test]
fn data_sm_works_both_ways() {
    scenario_with(
        |config| config.accounts[0].data_sm = true,
        |mut bench| {
            bench.switch_off(ADA);
            let time_to_live = tlv(0x0017, &90_u32.to_be_bytes());
            let pdu = ShortMessage {
                registered_delivery: 1,
                tlvs: Tlvs(&time_to_live),
                ..message(ADA, "hello")
            };
            let response = bench
                .request(bench.shop, |sequence, out| pdu.encode(Command::DATA_SM, sequence, out));
            bench.originate(BOB, SHOP, "reply").unwrap();
            bench.advance(seconds(90));
            assert_eq!(
                (response.command, bench.attempted(ADA)),
                (Command::DATA_SM_RESP, vec!["hello".into(); 2])
            );
            assert!(bench.deliveries(bench.shop).iter().all(|pdu| pdu.command == Command::DATA_SM));
            let texts = bench.texts(bench.shop);
            assert!(
                texts[0] == "reply"
                    && texts[1].starts_with(&format!("id:{} ", response.message_id()))
                    && texts[1].contains("EXPIRED")
            );
            assert_eq!(bench.count(|c| c.receipts_delivered), 1);
        },
    );
}

#[test]
fn sar_port_and_subunit_parameters_become_a_header_and_a_class() {
    scenario(|mut bench| {
        let sar = [tlv(0x020C, &[1, 42]), tlv(0x020E, &[2]), tlv(0x020F, &[1])];
        assert_eq!(with_tlvs(&mut bench, &"x".repeat(153), &sar), Status::OK);
        assert_eq!(
            with_tlvs(
                &mut bench,
                "push",
                &[tlv(0x020B, &[0x0B, 0x84]), tlv(0x020A, &[0x23, 0xF0]), tlv(0x0005, &[3])]
            ),
            Status::OK
        );
        assert_eq!(
            parts(&bench),
            [
                (vec![5, 0, 3, 42, 2, 1], vec![b'x'; 153]),
                (vec![6, 5, 4, 0x0B, 0x84, 0x23, 0xF0], b"push".into())
            ]
        );
        assert_eq!(bench.attempts(ADA)[1].tpdu().user_data.coding().class(), Some(2));

        assert_eq!(with_tlvs(&mut bench, &"x".repeat(154), &sar), Status::BAD_MESSAGE_LENGTH);
        assert_eq!(with_tlvs(&mut bench, "x", &sar[..2]), Status::OK);
        assert_eq!(with_tlvs(&mut bench, "x", &[tlv(0x020C, &[1])]), Status::BAD_TLV_LENGTH);
        assert_eq!(
            with_tlvs(&mut bench, "x", &[sar[0].clone(), sar[1].clone(), tlv(0x020F, &[3])]),
            Status::BAD_TLV_VALUE
        );
    });
}

#[test]
fn a_long_payload_is_one_message_that_goes_in_parts_and_resumes_where_it_failed() {
    scenario(|mut bench| {
        let payload = tlv(0x0424, "0123456789".repeat(40).as_bytes());
        bench.set_handset(ADA, Reply::Silence);
        bench.submit_sm(ShortMessage {
            registered_delivery: 1,
            tlvs: Tlvs(&payload),
            ..message(ADA, "")
        });
        bench.submit(ADA, "next");
        bench.switch_off(ADA);
        bench.answer_first_attempt(ADA, None);
        assert!(bench.receipts().is_empty());
        bench.switch_on(ADA);

        let mut parts = parts(&bench);
        assert_eq!(parts.pop(), Some((vec![], b"next".into())));
        let reference = parts[0].0[3];
        assert_eq!(
            parts.iter().map(|part| part.0.clone()).collect::<Vec<_>>(),
            [1, 2, 2, 3].map(|number| [5, 0, 3, reference, 3, number])
        );
        parts.dedup();
        assert_eq!(parts.into_iter().flat_map(|part| part.1).collect::<Vec<_>>(), payload[4..]);
        assert_eq!((bench.receipts(), bench.count(|c| c.delivered)), (vec!["DELIVRD".into()], 2));
    });
}

#[test]
fn a_payload_may_have_255_parts() {
    scenario(|mut bench| {
        assert_eq!(
            [255 * 153, 255 * 153 + 1].map(|length| with_tlvs(
                &mut bench,
                "",
                &[tlv(0x0424, &vec![b'x'; length])]
            )),
            [Status::OK, Status::BAD_MESSAGE_LENGTH]
        );
        assert_eq!(bench.inbox(ADA), vec!["x".repeat(153); 255]);
    });
}

#[test]
fn data_coding_0_means_what_the_account_has_agreed_in_both_directions() {
    // "å@[" and the euro sign where the alphabet has them; seven septets leave seven spare bits.
    let cases: [(DefaultAlphabet, &[u8], &[u8]); 4] = [
        (DefaultAlphabet::Gsm7, b"\x0F\x00\x1B\x3C\x1B\x65", b"\x0F\x00\x1B\x3C\x1B\x65"),
        (DefaultAlphabet::Latin1, b"\xE5@[", b"\x0F\x00\x1B\x3C"),
        (DefaultAlphabet::Ascii, b"$@[", b"\x02\x00\x1B\x3C"),
        (DefaultAlphabet::Gsm7Packed, b"\x31\xD9\x8C\x56\xB3\xDD\x1A", b"1234567"),
    ];
    for (alphabet, written, septets) in cases {
        scenario_with(
            |config| config.accounts[0].default_alphabet = alphabet,
            |mut bench| {
                bench.submit_sm(ShortMessage { short_message: written, ..message(ADA, "") });
                assert_eq!(parts(&bench)[0].1, septets);
                bench.originate(ADA, SHOP, &string(septets)).unwrap();
                assert_eq!(bench.deliveries(bench.shop)[0].message().short_message, written);
            },
        );
    }
}

#[test]
fn an_intermediate_notification_says_once_that_a_message_waits() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        for to in [ADA, ADA, BOB] {
            bench.submit_sm(ShortMessage { registered_delivery: 0x11, ..message(to, "hello") });
        }
        bench.advance(hours(1));
        bench.switch_on(ADA);
        assert_eq!(bench.receipts(), ["ENROUTE", "ENROUTE", "DELIVRD", "DELIVRD", "DELIVRD"]);
        let first = &bench.deliveries(bench.shop)[0];
        assert_eq!((first.message().esm_class, first.message().tlvs.0.last()), (0x20, Some(&1)));
        assert!(first.text().contains("err:029"));
    });
}

#[test]
fn pdus_may_be_padded_inside_and_between_and_split_anywhere() {
    let pdu = |text: &str, tlvs: &[u8]| {
        let mut bytes = Vec::new();
        ShortMessage { tlvs: Tlvs(tlvs), ..message(ADA, text) }.encode(
            Command::SUBMIT_SM,
            1,
            &mut bytes,
        );
        bytes
    };
    let stream = [
        vec![0],
        pdu("1", &[0]),
        vec![0; 2],
        pdu("2", &[0; 7]),
        vec![0],
        pdu("3", &[0; 300]),
        vec![0; 9],
        pdu("4", &[]),
    ]
    .concat();
    for size in [1, 5, stream.len()] {
        scenario(|mut bench| {
            stream.chunks(size).for_each(|chunk| bench.send(bench.shop, |out| out.extend(chunk)));
            assert_eq!(bench.inbox(ADA), ["1", "2", "3", "4"]);
        });
    }
}

#[test]
fn a_response_counts_with_or_without_its_body() {
    for (status, body, delivered) in [
        (Status::OK, false, 1),
        (Status::OK, true, 1),
        (Status::SYSTEM_ERROR, false, 0),
        (Status::SYSTEM_ERROR, true, 0),
    ] {
        scenario(|mut bench| {
            bench.set_reply(bench.shop, Reply::Silence);
            bench.originate(ADA, SHOP, "hello").unwrap();
            let header = [
                16 + u32::from(body),
                Command::DELIVER_SM_RESP.0,
                status.0,
                bench.deliveries(bench.shop)[0].sequence,
            ];
            bench.send(bench.shop, |out| {
                out.extend(
                    header.map(u32::to_be_bytes).as_flattened().iter().chain(body.then_some(&0)),
                )
            });
            bench.advance(minutes(1));
            assert_eq!(
                [
                    bench.count(|c| c.delivered),
                    bench.count(|c| c.timeouts),
                    bench.count(|c| c.bad_pdus)
                ],
                [delivered, 0, 0]
            );
        });
    }
}

#[test]
fn two_texts_or_half_a_character_are_refused() {
    scenario(|mut bench| {
        let both = ShortMessage {
            tlvs: smscbench_wire::smpp::Tlvs(b"\x04\x24\x00\x02zz"),
            ..message(ADA, "hi")
        };
        let odd = ShortMessage { data_coding: 8, ..message(ADA, "abc") };
        assert_eq!(
            [both, odd].map(|pdu| bench.submit_on(bench.shop, pdu).status),
            [Status::TLV_NOT_ALLOWED, Status::BAD_MESSAGE_LENGTH]
        );
    });
}
