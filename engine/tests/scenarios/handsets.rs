//! The service elements of GSM 03.40.

use smscbench_wire::{
    Validity,
    smpp::ShortMessage,
    smrse::Cause,
    tpdu::{Command, CommandType, Status},
};

use crate::bench::*;

/// From Bob, with reference 7.
fn send(bench: &mut Bench, to: &str, text: &str, status_report: bool) {
    bench
        .originate_with(BOB, to, text, |tpdu| {
            (tpdu.reference, tpdu.status_report) = (7, status_report)
        })
        .unwrap();
}

/// From `from`, with reference 9, about the message to Ada with reference 7.
fn command(
    bench: &mut Bench,
    from: &str,
    kind: CommandType,
    status_report: bool,
) -> Result<(), Cause> {
    let mut bytes = Vec::new();
    Command {
        status_report,
        reference: 9,
        protocol_id: 0,
        kind,
        message_number: 7,
        recipient: address(ADA),
        data: b"",
    }
    .encode(&mut bytes);
    bench.relay(from, &bytes)
}

/// Whether each answers a command, its reference and its status.
fn reports(bench: &Bench, number: &str) -> Vec<(bool, u8, Status)> {
    bench
        .attempts(number)
        .iter()
        .map(Attempt::status_report)
        .map(|report| (report.answers_command, report.reference, report.status))
        .collect()
}

#[test]
fn a_status_report_names_the_message_and_when_it_was_discharged() {
    scenario_with(
        |config| config.zone = "-03:30".parse().unwrap(),
        |mut bench| {
            bench.switch_off(ADA);
            send(&mut bench, ADA, "hello", true);
            bench.advance(minutes(12));
            bench.switch_on(ADA);
            assert_eq!(
                reports(&bench, BOB),
                [(false, 7, Status::NO_RESPONSE), (false, 7, Status::RECEIVED)]
            );
            let (report, delivered) =
                (bench.attempts(BOB)[1].status_report(), bench.attempts(ADA).pop().unwrap());
            assert!(
                delivered.tpdu().status_report && report.timestamp == delivered.tpdu().timestamp
            );
            assert_eq!(
                [
                    report.recipient.to_string(),
                    report.timestamp.to_string(),
                    report.discharged.to_string()
                ],
                [ADA, "2027-01-15 04:30:00 -03:30", "2027-01-15 04:42:00 -03:30"]
            );
        },
    );
}

#[test]
fn each_cause_has_its_tp_status() {
    let cases: [(u8, &[u8]); 12] = [
        (1, &[0x43]),
        (9, &[0x43]),
        (44, &[0x43]),
        (11, &[0x41]),
        (19, &[0x41]),
        (13, &[0x42]),
        (20, &[0x40]),
        (21, &[0x23, 0x46]),
        (22, &[0x25, 0x46]),
        (29, &[0x22, 0x46]),
        (30, &[0x21, 0x46]),
        (36, &[0x20, 0x46]),
    ];
    for (cause, statuses) in cases {
        scenario(|mut bench| {
            // SMS-MAP has no error for a busy handset, which is then a system failure.
            let statuses = if cause == 30 && bench.config.signalling.stack.is_sms_map() {
                &[0x20, 0x46]
            } else {
                statuses
            };
            bench.set_handset(ADA, Reply::Refuse(Cause(cause)));
            send(&mut bench, ADA, "hello", true);
            bench.advance(hours(73));
            assert_eq!(
                reports(&bench, BOB).iter().map(|report| report.2.0).collect::<Vec<_>>(),
                statuses,
                "cause {cause}"
            );
        });
    }
}

#[test]
fn a_status_report_waits_for_its_handset_like_any_message() {
    scenario(|mut bench| {
        bench.switch_off(BOB);
        send(&mut bench, ADA, "hello", true);
        bench.submit(BOB, "after");
        bench.switch_on(BOB);
        assert_eq!(bench.inbox(BOB), ["status 0x00", "after"]);
    });
}

#[test]
fn the_k_command_is_taken_off_the_text_and_brings_the_operators_three_words() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        send(&mut bench, ADA, "*k#first", false);
        bench
            .originate_with(BOB, ADA, "*K#second", |tpdu| {
                tpdu.validity = Validity::Relative(minutes(5))
            })
            .unwrap();
        send(&mut bench, ADA, "*x#third", false);
        bench.advance(minutes(6));
        bench.switch_on(ADA);
        assert_eq!(bench.inbox(ADA), ["first", "*x#third"]);
        assert_eq!(bench.inbox(BOB), ["Lagret", "Lagret", "Slettet", "Levert"]);
        assert_eq!(bench.attempts(BOB)[0].tpdu().originator.to_string(), ADA);
    });
}

#[test]
fn absolute_and_enhanced_validity_are_kept_to() {
    let cases = [
        (Validity::Absolute(smscbench_wire::Timestamp::from_unix(START.secs() + 1234)), None, 1234),
        (Validity::Relative(seconds(45)), Some(false), 45),
        (Validity::Relative(seconds(4000)), Some(false), 4000),
    ];
    for (validity, single_shot, expiry) in cases {
        scenario(|mut bench| {
            bench.switch_off(ADA);
            bench
                .originate_with(BOB, ADA, "hello", |tpdu| {
                    (tpdu.validity, tpdu.single_shot) = (validity, single_shot)
                })
                .unwrap();
            bench.advance(hours(2));
            assert_eq!(bench.attempts(ADA).last().unwrap().after.as_secs(), expiry);
        });
    }
}

#[test]
fn an_enquiry_is_answered_with_a_status_report() {
    scenario(|mut bench| {
        bench.set_handset(ADA, Reply::Refuse(Cause::MEMORY_CAPACITY_EXCEEDED));
        send(&mut bench, ADA, "hello", false);
        command(&mut bench, BOB, CommandType::ENQUIRY, true).unwrap();
        bench.switch_on(ADA);
        command(&mut bench, BOB, CommandType::ENQUIRY, true).unwrap();
        assert_eq!(
            reports(&bench, BOB),
            [(true, 7, Status::ERROR_IN_SME), (true, 7, Status::DOES_NOT_EXIST)]
        );
    });
}

#[test]
fn only_its_sender_can_delete_a_message() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        send(&mut bench, ADA, "oops", false);
        assert_eq!(
            command(&mut bench, "9994000000009", CommandType::DELETE, false),
            Err(Cause::SYSTEM_FAILURE)
        );
        assert_eq!(
            command(&mut bench, EVE, CommandType::DELETE, false),
            Err(Cause::NOT_SC_SUBSCRIBER)
        );
        assert_eq!(command(&mut bench, BOB, CommandType(0x1F), true), Err(Cause::SYSTEM_FAILURE));
        assert_eq!(command(&mut bench, BOB, CommandType::DELETE, true), Ok(()));
        bench.switch_on(ADA);
        assert_eq!(
            (reports(&bench, BOB), bench.inbox(ADA).len(), bench.count(|c| c.deleted)),
            (vec![(true, 9, Status::DELETED_BY_ORIGINATOR)], 0, 1)
        );
    });
}

#[test]
fn a_command_cancels_or_enables_the_status_report() {
    for (asked, kind, received) in [
        (true, CommandType::CANCEL_STATUS_REPORT, 0),
        (false, CommandType::ENABLE_STATUS_REPORT, 1),
    ] {
        scenario(|mut bench| {
            bench.switch_off(ADA);
            send(&mut bench, ADA, "hello", asked);
            command(&mut bench, BOB, kind, false).unwrap();
            bench.switch_on(ADA);
            assert_eq!(bench.inbox(ADA), ["hello"]);
            assert_eq!(
                reports(&bench, BOB)
                    .iter()
                    .filter(|report| **report == (false, 7, Status::RECEIVED))
                    .count(),
                received
            );
        });
    }
}

#[test]
fn a_duplicate_is_rejected_if_asked_while_the_original_is_held() {
    scenario(|mut bench| {
        let repeat = |bench: &mut Bench, reference, reject| {
            bench.originate_with(BOB, ADA, "hello", |tpdu| {
                (tpdu.reference, tpdu.reject_duplicates) = (reference, reject)
            })
        };
        bench.switch_off(ADA);
        send(&mut bench, ADA, "hello", false);
        assert_eq!(
            [(7, true), (8, true), (7, false)]
                .map(|(reference, reject)| repeat(&mut bench, reference, reject)),
            [Err(Cause::SYSTEM_FAILURE), Ok(()), Ok(())]
        );
        bench.switch_on(ADA);
        assert_eq!(repeat(&mut bench, 7, true), Ok(()));
    });
}

#[test]
fn a_replace_type_takes_the_place_of_one_of_the_same_type_and_originator() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        for (protocol_id, text) in [(0x41, "old"), (0x42, "other type"), (0x41, "new")] {
            bench
                .originate_with(BOB, ADA, text, |tpdu| {
                    (tpdu.protocol_id, tpdu.status_report) = (protocol_id, text == "old")
                })
                .unwrap();
        }
        for text in ["shop's old", "shop's new"] {
            bench.submit_sm(ShortMessage { protocol_id: 0x41, ..message(ADA, text) });
        }
        bench.switch_on(ADA);
        assert_eq!(bench.inbox(ADA), ["other type", "new", "shop's new"]);
        assert_eq!(bench.inbox(BOB), ["status 0x22", "status 0x02"]);
    });
}

#[test]
fn a_reply_path_lets_a_foreign_subscriber_answer_once() {
    scenario(|mut bench| {
        send(&mut bench, EVE, "no path", false);
        assert_eq!(bench.originate(EVE, BOB, "reply"), Err(Cause::NOT_SC_SUBSCRIBER));
        bench.originate_with(BOB, EVE, "path", |tpdu| tpdu.reply_path = true).unwrap();
        bench.submit_sm(ShortMessage { esm_class: 0x80, ..message(EVE, "path") });
        assert_eq!(
            bench.attempts(EVE).iter().map(|attempt| attempt.tpdu().reply_path).collect::<Vec<_>>(),
            [false, true, true]
        );
        assert_eq!(
            [ADA, BOB, BOB, SHOP].map(|to| bench.originate(EVE, to, "reply").is_ok()),
            [false, true, false, true]
        );
    });
}

#[test]
fn a_telematic_device_is_for_an_account_to_reach() {
    const FAX: u8 = 0x22;
    scenario(|mut bench| {
        let mut with = |to, protocol_id| {
            bench.originate_with(BOB, to, "hello", |tpdu| tpdu.protocol_id = protocol_id)
        };
        assert_eq!([with(ADA, FAX), with(ADA, 0x80)], [Err(Cause::INVALID_SME_ADDRESS); 2]);
        assert_eq!(
            [with(SHOP, FAX), with(ADA, 0x3F), with(ADA, 0x40), with(ADA, 0x5F)],
            [Ok(()); 4]
        );
        bench.submit_sm(ShortMessage { protocol_id: FAX, ..message(ADA, "from a fax") });
        assert_eq!(bench.deliveries(bench.shop)[0].message().protocol_id, FAX);
        assert_eq!(
            bench
                .attempts(ADA)
                .iter()
                .map(|attempt| attempt.tpdu().protocol_id)
                .collect::<Vec<_>>(),
            [0, 0x40, 0x5F, FAX]
        );
    });
}

#[test]
fn a_handsets_coding_class_and_header_pass_unchanged() {
    for coding in [0x00, 0x11, 0x16, 0x1B, 0x24, 0xC8, 0xE1, 0xF2, 0xF6] {
        scenario(|mut bench| {
            let user_data = [8, 5, 0, 3, 1, 2, 1, 0xC2, 0x00];
            bench
                .relay(
                    BOB,
                    &[
                        &b"\x41\x00\x0D\x91\x99\x49\x00\x00\x00\x00\xF1\x00"[..],
                        &[coding],
                        &user_data,
                    ]
                    .concat(),
                )
                .unwrap();
            let attempt = &bench.attempts(ADA)[0];
            let arrived = attempt.tpdu().user_data;
            assert!(
                arrived.coding().0 == coding
                    && arrived.has_header()
                    && arrived.length() == 8
                    && user_data[1..].starts_with(arrived.bytes())
            );
        });
    }
}

#[test]
fn not_reachable_and_memory_full_both_wait_for_the_alert() {
    for cause in [Cause::ABSENT_SUBSCRIBER, Cause::MEMORY_CAPACITY_EXCEEDED] {
        scenario(|mut bench| {
            bench.set_handset(ADA, Reply::Refuse(cause));
            bench.submit(ADA, "hello");
            bench.advance(hours(1));
            bench.switch_on(ADA);
            assert_eq!(
                (bench.attempt_minutes(ADA), bench.inbox(ADA).len()),
                (vec![0, 5, 10, 60], 1)
            );
        });
    }
}
