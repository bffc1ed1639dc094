//! The large-account rules (operator's requirements, chapters 4 and 6).

use smscbench_engine::{ChargingWriter, Events};
use smscbench_wire::{
    smpp::{self, Command, Party, ShortMessage, Status},
    smrse::Cause,
};

use crate::bench::*;

#[test]
fn a_silent_session_is_closed_and_a_keep_alive_prevents_it() {
    scenario_with(
        |config| config.accounts[0].idle_timeout = minutes(5),
        |mut bench| {
            let ucp = bench.ucp_session(SHOP);
            bench.advance_to(299);
            bench.operate(ucp, 31, "26100/0539");
            assert_eq!([bench.shop, ucp].map(|peer| bench.is_closed(peer)), [false; 2]);
            bench.advance_to(300);
            assert_eq!(
                [bench.shop, ucp, bench.link].map(|peer| bench.is_closed(peer)),
                [true, false, false]
            );
            assert_eq!(bench.pdus(bench.shop).last().unwrap().command, Command::UNBIND);
            bench.advance_to(600);
            assert!(bench.is_closed(ucp));
        },
    );
}

#[test]
fn the_centre_enquires_after_a_silence_and_closes_a_session_that_does_not_answer() {
    scenario_with(
        |config| config.accounts[0].enquire_link = Some(seconds(10)),
        |mut bench| {
            bench.advance_to(35);
            assert_eq!(
                bench
                    .pdus(bench.shop)
                    .iter()
                    .filter(|pdu| pdu.command == Command::ENQUIRE_LINK)
                    .map(|pdu| pdu.sequence)
                    .collect::<Vec<_>>(),
                [1, 2, 3]
            );
            bench.set_reply(bench.shop, Reply::Silence);
            bench.advance_to(69);
            assert!(!bench.is_closed(bench.shop));
            bench.advance_to(70);
            assert!(bench.is_closed(bench.shop));
        },
    );
}

#[test]
fn one_session_takes_a_light_load_and_another_of_either_protocol_takes_over() {
    scenario(|mut bench| {
        let ucp = bench.ucp_session(SHOP);
        (0..5).for_each(|_| bench.originate(ADA, SHOP, "hello").unwrap());
        let counts = [bench.texts(bench.shop).len(), bench.operations(ucp, 52).len()];
        assert!(counts == [5, 0] || counts == [0, 5], "{counts:?}");
        bench.disconnect(bench.shop);
        bench.originate(ADA, SHOP, "hello").unwrap();
        assert_eq!(bench.operations(ucp, 52).len(), counts[1] + 1);
    });
}

#[test]
fn the_inbound_buffer_is_its_size_times_sessions_times_window() {
    scenario_with(
        |config| {
            let account = &mut config.accounts[1];
            (account.inbound_buffer, account.sessions, account.window) = (2, 3, 4);
        },
        |mut bench| {
            (0..24).for_each(|_| bench.originate(ADA, VOTE, "hello").unwrap());
            assert_eq!(
                (bench.originate(ADA, VOTE, "hello"), bench.status_to(VOTE)),
                (Err(Cause::SC_CONGESTION), Status::QUEUE_FULL)
            );
            bench.session(VOTE);
            assert_eq!(bench.originate(ADA, VOTE, "hello"), Ok(()));
        },
    );
}

#[test]
fn one_recipients_queue_can_be_capped() {
    scenario_with(
        |config| config.max_queue = 2,
        |mut bench| {
            bench.switch_off(ADA);
            assert_eq!(
                [ADA, ADA, ADA, BOB].map(|to| bench.status_to(to)),
                [Status::OK, Status::OK, Status::QUEUE_FULL, Status::OK]
            );
        },
    );
}

#[test]
fn an_accounts_own_retry_scheme_serves_its_messages_in_both_directions() {
    scenario_with(
        |config| config.accounts[0].retry = Some(vec![minutes(1), minutes(2)]),
        |mut bench| {
            [ADA, BOB].iter().for_each(|number| bench.switch_off(number));
            bench.set_reply(bench.shop, Reply::Refuse(Status::SYSTEM_ERROR));
            bench.submit(ADA, "from the shop");
            bench.originate(ADA, BOB, "between handsets").unwrap();
            bench.originate(ADA, SHOP, "to the shop").unwrap();
            bench.advance(minutes(6));
            assert_eq!(
                (
                    bench.attempt_minutes(ADA),
                    bench.attempt_minutes(BOB),
                    bench.texts(bench.shop).len()
                ),
                (vec![0, 1, 3, 5], vec![0, 5], 4)
            );
        },
    );
}

#[test]
fn a_message_to_an_account_is_notified_only_as_the_account_has_agreed() {
    for (notify, told) in [
        (Events::NONE, &[][..]),
        (Events::DELIVERED, &["Levert"]),
        (Events::ALL, &["Lagret", "Levert"]),
    ] {
        scenario_with(
            |config| config.accounts[1].notify = notify,
            |mut bench| {
                bench.originate(ADA, VOTE, "*k#JA").unwrap();
                let vote = bench.session(VOTE);
                assert_eq!(
                    (bench.texts(vote), bench.inbox(ADA)),
                    (vec!["JA".into()], told.iter().map(|&word| word.into()).collect())
                );
            },
        );
    }
}

#[test]
fn a_single_shot_gets_one_attempt_whatever_waits_ahead_of_it() {
    scenario(|mut bench| {
        let ucp = bench.ucp_session(SHOP);
        bench.switch_off(ADA);
        bench.submit(ADA, "patient");
        bench.submit_sm(ShortMessage {
            esm_class: 0x01,
            registered_delivery: 1,
            ..message(ADA, "datagram")
        });
        bench.operate(ucp, 51, &series_50(ADA, "xser", "XSer=0D0101 NRq=1 NT=7"));
        bench
            .originate_with(BOB, ADA, "enhanced", |tpdu| {
                (tpdu.single_shot, tpdu.status_report) = (Some(true), true)
            })
            .unwrap();
        bench.advance(seconds(1));
        assert_eq!(
            bench.attempted(ADA).into_iter().filter(|text| text != "patient").collect::<Vec<_>>(),
            ["datagram", "xser", "enhanced"]
        );
        assert_eq!(
            (bench.receipts(), bench.inbox(BOB)),
            (vec!["UNDELIV".into()], vec!["status 0x62".into()])
        );
        assert!(matches!(&bench.operations(ucp, 53)[..], [only] if only.contains("Dst=2 Rsn=107")));
        bench.switch_on(ADA);
        assert_eq!(bench.inbox(ADA), ["patient"]);
    });
    scenario_with(
        |config| config.accounts[0].single_shot = true,
        |mut bench| {
            bench.switch_off(ADA);
            [ADA, BOB].iter().for_each(|to| bench.submit(to, "hello"));
            bench.advance(hours(1));
            assert_eq!(
                (bench.attempts(ADA).len(), bench.inbox(BOB).len(), bench.count(|c| c.failed)),
                (1, 1, 1)
            );
        },
    );
}

#[test]
fn a_deferred_message_joins_its_queue_at_its_time_and_is_valid_from_then() {
    scenario(|mut bench| {
        let deferred = |bench: &mut Bench, to, time: &[u8]| {
            bench
                .submit_on(
                    bench.shop,
                    ShortMessage { schedule_delivery_time: time, ..message(to, "later") },
                )
                .status
        };
        bench.switch_off(BOB);
        assert_eq!(
            [
                deferred(&mut bench, ADA, b"270115090000000+"),
                deferred(&mut bench, BOB, b"000005000000000R")
            ],
            [Status::OK; 2]
        );
        assert_eq!(
            deferred(&mut bench, ADA, &smpp::encode_relative_time(hours(169))),
            Status::BAD_SCHEDULE
        );
        let ends_first = ShortMessage {
            schedule_delivery_time: b"000000020000000R",
            validity_period: b"000000010000000R",
            ..message(ADA, "")
        };
        assert_eq!(bench.submit_on(bench.shop, ends_first).status, Status::BAD_VALIDITY);
        bench.submit(ADA, "now");
        bench.advance(hours(500));
        assert_eq!(
            (bench.inbox(ADA), bench.attempt_minutes(ADA)),
            (vec!["now".into(), "later".into()], vec![0, 60])
        );
        let minutes = bench.attempt_minutes(BOB);
        assert_eq!((minutes[0], minutes[minutes.len() - 1]), (120 * 60, (120 + 72) * 60));
    });
}

#[test]
fn priority_passes_the_queue_for_an_account_that_has_it() {
    for (allowed, order) in
        [(true, ["urgent 1", "urgent 2", "plain"]), (false, ["plain", "urgent 1", "urgent 2"])]
    {
        scenario_with(
            |config| config.accounts[0].priority = allowed,
            |mut bench| {
                let ucp = bench.ucp_session(SHOP);
                bench.switch_off(ADA);
                bench.submit(ADA, "plain");
                bench.submit_sm(ShortMessage { priority_flag: 1, ..message(ADA, "urgent 1") });
                bench.operate(ucp, 51, &series_50(ADA, "urgent 2", "PR=1"));
                bench.switch_on(ADA);
                assert_eq!(bench.inbox(ADA), order);
                assert!(bench.attempts(ADA).iter().all(
                    |attempt| attempt.header.priority == (allowed && attempt.text() != "plain")
                ));
            },
        );
    }
}

#[test]
fn a_message_behind_one_with_priority_still_gets_its_last_attempt_on_time() {
    scenario_with(
        |config| config.accounts[0].priority = true,
        |mut bench| {
            bench.switch_off(ADA);
            bench.submit_valid_for(ADA, "brief", minutes(3));
            bench.submit_sm(ShortMessage { priority_flag: 1, ..message(ADA, "urgent") });
            bench.advance(minutes(4));
            assert_eq!(
                (bench.attempted(ADA), bench.attempt_minutes(ADA)),
                (["brief", "urgent", "brief"].map(String::from).into(), vec![0, 0, 3])
            );
        },
    );
}

#[test]
fn an_account_may_be_denied_user_data_headers() {
    scenario_with(
        |config| config.accounts[0].udh = false,
        |mut bench| {
            let with_header =
                ShortMessage { esm_class: 0x40, ..message(ADA, "\x05\x00\x03\x01\x02\x01part") };
            assert_eq!(bench.submit_on(bench.shop, with_header).status, Status::BAD_ESM_CLASS);
        },
    );
}

#[test]
fn each_accepted_message_is_charged_once_to_its_payer() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("charges.csv");
    let (writer, charges) = ChargingWriter::start(&path).unwrap();
    scenario_with(
        move |config| {
            (config.charging, config.accounts[1].reverse_charging) = (Some(charges.clone()), true)
        },
        |mut bench| {
            bench.switch_off(ADA);
            bench.submit_sm(ShortMessage {
                source: Party { ton: 5, npi: 0, text: b"=A1,B" },
                data_coding: 8,
                ..message(ADA, "\0h\0i")
            });
            assert_eq!(bench.status_to("nobody"), Status::BAD_DESTINATION);
            bench.advance(minutes(10));
            [ADA, SHOP, VOTE].iter().for_each(|to| bench.originate(BOB, to, "hello").unwrap());
        },
    );
    writer.finish().unwrap();
    // A second centre appends to the same file.
    ChargingWriter::start(&path)
        .map(|(writer, charges)| (drop(charges), writer.finish().unwrap()))
        .unwrap();

    let text = std::fs::read_to_string(&path).unwrap();
    let (header, rows) = text.split_once('\n').unwrap();
    assert_eq!(
        header,
        "version,time,message_id,flow,from,to,charged_to,reverse,alphabet,length,parts"
    );
    let mut rows: Vec<_> =
        rows.lines().map(|row| format!("{} {}", &row[..21], &row[44..])).collect();
    rows.sort();
    let expected = [
        format!("1,2027-01-15T08:00:00 a2p,\"'=A1,B\",{ADA},26100,false,ucs2,2,1"),
        format!("1,2027-01-15T08:10:00 p2a,{BOB},26100,{BOB},false,gsm7,5,1"),
        format!("1,2027-01-15T08:10:00 p2a,{BOB},26200,26200,true,gsm7,5,1"),
        format!("1,2027-01-15T08:10:00 p2p,{BOB},{ADA},{BOB},false,gsm7,5,1"),
    ];
    // Once for each of the scenario's seven centres.
    assert_eq!(rows, expected.iter().flat_map(|row| vec![row.clone(); 7]).collect::<Vec<_>>());

    std::fs::write(&path, "my notes\n").unwrap();
    assert!(
        ChargingWriter::start(&path)
            .unwrap_err()
            .to_string()
            .contains("something other than charging records")
    );
}

#[test]
fn a_receipt_quotes_the_text_in_the_accounts_alphabet() {
    scenario_with(
        |config| config.accounts[0].default_alphabet = smscbench_wire::smpp::DefaultAlphabet::Ascii,
        |mut bench| {
            bench.submit_with_receipt(ADA, "a@b [1]");
            assert!(bench.texts(bench.shop)[0].ends_with("text:a@b [1]"));
        },
    );
}
