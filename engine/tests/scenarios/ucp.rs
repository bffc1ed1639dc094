//! UCP/EMI (operator's requirements 6.7).

use smscbench_engine::Service;
use smscbench_wire::{Alphabet, smpp::Status, smrse::Cause};

use crate::bench::*;

#[test]
fn operation_60_opens_a_session_or_says_why_not() {
    scenario(|mut bench| {
        for (account, password, result) in [
            (SHOP, "guess", "N/07/"),
            ("26300", PASSWORD, "N/07/"),
            (VOTE, PASSWORD, "A/"),
            (VOTE, PASSWORD, "N/04/too many sessions"),
        ] {
            let (peer, answer) = bench.log_in(account, password);
            assert!(
                answer.starts_with(result) && bench.is_closed(peer) == result.starts_with('N'),
                "{answer}"
            );
        }
        let peer = bench.connect(Service::Ucp);
        assert!(bench.operate(peer, 60, "26100/6/5/3/41/42/0100/////").starts_with("N/04/STYP"));
    });
}

#[test]
fn before_a_session_only_a_keep_alive_is_taken() {
    scenario(|mut bench| {
        let peer = bench.connect(Service::Ucp);
        assert_eq!(bench.operate(peer, 31, "26100/0539"), "A/");
        assert!(bench.operate(peer, 51, &series_50(ADA, "hello", "")).starts_with("N/04/"));
        assert!(bench.attempts(ADA).is_empty());
    });
}

#[test]
fn operation_51_is_acknowledged_with_a_time_stamp_that_is_unique_for_its_recipient() {
    scenario_with(
        |config| config.zone = "+01:00".parse().unwrap(),
        |mut bench| {
            let peer = bench.ucp_session(SHOP);
            let results =
                [ADA, ADA, BOB, ADA].map(|to| bench.operate(peer, 51, &series_50(to, "hello", "")));
            assert_eq!(
                results,
                [
                    format!("A//{ADA}:150127090000"),
                    format!("A//{ADA}:150127090001"),
                    format!("A//{BOB}:150127090000"),
                    format!("A//{ADA}:150127090002")
                ]
            );
            assert_eq!(bench.inbox(ADA), ["hello"; 3]);
            assert_eq!(
                bench.attempts(ADA)[2].tpdu().timestamp.to_string(),
                "2027-01-15 09:00:02 +01:00"
            );
        },
    );
}

#[test]
fn the_legacy_operations_01_02_and_30_deliver_too() {
    scenario(|mut bench| {
        let peer = bench.ucp_session(SHOP);
        assert_eq!(
            bench.operate(peer, 1, &format!("{ADA}/{SHOP}//2/4711")),
            format!("A/{ADA}:150127080000")
        );
        assert_eq!(
            bench.operate(peer, 2, &format!("3/{ADA}/nobody/{BOB}/{SHOP}//3/4869")),
            format!("A/{ADA}:150127080001,{BOB}:150127080000")
        );
        assert!(bench.operate(peer, 2, &format!("1/nobody/{SHOP}//3/4869")).starts_with("N/06/"));
        assert_eq!(
            bench.operate(peer, 30, &format!("{ADA}/{SHOP}//1//////4F4B")),
            format!("A//{ADA}:150127080002")
        );
        assert_eq!(
            (bench.inbox(ADA), bench.inbox(BOB)),
            (vec!["4711".into(), "Hi".into(), "OK".into()], vec!["Hi".into()])
        );
        assert_eq!(bench.operations(peer, 53).len(), 1);
    });
}

#[test]
fn a_bad_operation_gets_the_negative_acknowledgement_that_names_its_fault() {
    let submit = |changes| (51, series_50(ADA, "hello", changes));
    let cases = [
        ((3, format!("{ADA}/{SHOP}")), "03"),
        ((52, series_50(ADA, "hello", "")), "03"),
        ((55, series_50(ADA, "hello", "")), "03"),
        ((61, "26100/6/5/1//////".into()), "03"),
        ((60, "26100/6/5/1/41//0100/////".into()), "04"),
        ((51, format!("{ADA}/{SHOP}/3")), "02"),
        (submit("AdC="), "06"),
        (submit("OAdC="), "04"),
        (submit("Msg=4G"), "02"),
        (submit("Msg=414"), "02"),
        (submit("MT=5"), "23"),
        (submit("MT=4 NB=7"), "02"),
        ((51, series_50(ADA, &"x".repeat(161), "")), "24"),
        ((51, series_50(ADA, &"x".repeat(154), "XSer=0106050003010201")), "24"),
        (submit("XSer=0106050003"), "02"),
        (submit("VP=3102270000"), "22"),
        (submit("VP=1401270000"), "22"),
        (submit("DD=1 DDT=2301270000"), "22"),
        (submit("LRq=1 LRAd=123"), "04"),
        (submit("NRq=1 NT=9"), "02"),
        (submit("NRq=1 NAdC=26200"), "04"),
    ];
    scenario(|mut bench| {
        let peer = bench.ucp_session(SHOP);
        for ((operation, data), code) in &cases {
            let result = bench.operate(peer, *operation, data);
            assert!(result.starts_with(&format!("N/{code}/")), "{operation} {data}: {result}");
        }
        assert_eq!(bench.count(|c| c.accepted), 0);
    });
}

#[test]
fn a_bad_checksum_or_length_is_refused_and_the_session_goes_on() {
    scenario(|mut bench| {
        let peer = bench.ucp_session(SHOP);
        let good = string(&Frame::operation(7, 51, &series_50(ADA, "hello", "")).bytes());
        for frame in [
            good.replace("6C6F", "6C6E"),
            good.replace("/000", "/999"),
            good.replace("6C6F", "6C"),
            good,
        ] {
            bench.send(peer, |out| out.extend(frame.as_bytes()));
        }
        let results: Vec<_> = bench.results(peer)[1..]
            .iter()
            .map(|result| (result.transaction, result.data[..4].to_owned()))
            .collect();
        assert_eq!(
            results,
            [(7, "N/01".into()), (7, "N/02".into()), (7, "N/02".into()), (7, "A//9".into())]
        );
    });
}

#[test]
fn frames_may_be_split_joined_and_padded_anywhere() {
    let frame =
        |transaction, text| Frame::operation(transaction, 51, &series_50(ADA, text, "")).bytes();
    let lower_case =
        Frame::operation(3, 51, &(series_50(ADA, "", "Msg=6f6b").replace(SHOP, " 26100 ") + "//"))
            .bytes();
    let stream =
        [&b"\r\n"[..], &frame(1, "one"), b"\0\0 \x02torn", &frame(2, "two"), &lower_case, b"\n"]
            .concat();
    for size in [1, 7, stream.len()] {
        scenario(|mut bench| {
            let peer = bench.ucp_session(SHOP);
            stream.chunks(size).for_each(|chunk| bench.send(peer, |out| out.extend(chunk)));
            assert_eq!(bench.inbox(ADA), ["one", "two", "ok"]);
        });
    }
}

#[test]
fn a_burst_that_reuses_transaction_numbers_is_answered_in_full() {
    scenario(|mut bench| {
        let peer = bench.ucp_session(SHOP);
        bench.send(peer, |out| {
            (0..300).for_each(|index| {
                out.extend(
                    Frame::operation(
                        (index % 3) as u8,
                        51,
                        &series_50(&format!("99941{index:08}"), "hi", ""),
                    )
                    .bytes(),
                )
            })
        });
        let mut answered: Vec<_> = bench.results(peer)[1..]
            .iter()
            .map(|result| {
                (result.data[8..16].parse::<u32>().unwrap(), u32::from(result.transaction))
            })
            .collect();
        answered.sort_unstable();
        assert_eq!(answered, (0..300).map(|index| (index, index % 3)).collect::<Vec<_>>());
    });
}

#[test]
fn xser_gives_the_header_and_the_coding_and_the_originator_may_be_a_name() {
    scenario(|mut bench| {
        let peer = bench.ucp_session(SHOP);
        let changes = "OAdC=07C2B07B0D OTOA=5039 RPID=0064 RPI=1 MCLs=1 MT=4 NB=16 Msg=0416 XSer=01060500032A02010201180C0141";
        assert!(bench.operate(peer, 51, &series_50(ADA, "", changes)).starts_with('A'));
        let attempt = &bench.attempts(ADA)[0];
        let tpdu = attempt.tpdu();
        assert_eq!(
            (tpdu.originator.to_string(), tpdu.protocol_id, tpdu.reply_path),
            ("Bank".into(), 0x40, true)
        );
        let coding = tpdu.user_data.coding();
        assert_eq!(
            (coding.alphabet(), coding.class(), tpdu.user_data.bytes()),
            (Alphabet::Ucs2, Some(0), &[5, 0, 3, 0x2A, 2, 1, 0x04, 0x16][..])
        );
    });
}

#[test]
fn a_validity_past_the_maximum_is_cut_and_the_acknowledgement_says_so() {
    scenario(|mut bench| {
        let peer = bench.ucp_session(SHOP);
        bench.switch_off(ADA);
        assert!(
            bench
                .operate(peer, 51, &series_50(BOB, "hello", "VP=0101280000"))
                .starts_with("A/2201270800/")
        );
        assert!(
            bench
                .operate(peer, 51, &series_50(ADA, "hello", "VP=1501270830 DD=1 DDT=1501270822"))
                .starts_with("A//")
        );
        bench.advance(hours(1));
        assert_eq!(bench.attempt_minutes(ADA), [22, 27, 30]);
    });
}

#[test]
fn operation_52_carries_a_handsets_message_within_the_window() {
    scenario(|mut bench| {
        bench.disconnect(bench.shop);
        let peer = bench.ucp_session(SHOP);
        bench.originate(ADA, "261000000004711", "JA").unwrap();
        bench
            .relay(ADA, b"\x41\x00\x05\x81\x62\x01\xF0\x00\x08\x08\x05\x00\x03\x01\x02\x01\x04\x16")
            .unwrap();
        assert_eq!(
            bench.operations(peer, 52),
            [
                format!("AdC=261000000004711 OAdC={ADA} SCTS=150127080000 MT=3 Msg=4A41 OTOA=1139"),
                format!(
                    "AdC=26100 OAdC={ADA} SCTS=150127080000 MT=4 NB=0016 Msg=0416 OTOA=1139 XSer=0106050003010201020108"
                )
            ]
        );
        bench.set_reply(peer, Reply::Silence);
        (0..15).for_each(|_| bench.originate(ADA, SHOP, "more").unwrap());
        assert_eq!(bench.operations(peer, 52).len(), 2 + 10);
    });
}

#[test]
fn a_refused_message_is_retried_and_operation_31_asks_for_it_at_once() {
    scenario(|mut bench| {
        let peer = bench.ucp_session(VOTE);
        bench.set_reply(peer, Reply::Refuse(Status::SYSTEM_ERROR));
        bench.originate(ADA, VOTE, "hello").unwrap();
        bench.advance(minutes(6));
        bench.set_reply(peer, Reply::Take);
        assert_eq!(bench.operations(peer, 52).len(), 2);
        assert_eq!(bench.operate(peer, 31, "26200/0539"), "A/");
        assert_eq!((bench.operations(peer, 52).len(), bench.count(|c| c.delivered)), (3, 1));
    });
}

#[test]
fn only_a_result_of_the_same_kind_of_operation_ends_an_attempt() {
    scenario(|mut bench| {
        let peer = bench.ucp_session(VOTE);
        bench.set_reply(peer, Reply::Silence);
        bench.originate(ADA, VOTE, "hello").unwrap();
        for (operation, delivered) in [(31, 0), (52, 1)] {
            let result = Frame { is_result: true, ..Frame::operation(0, operation, "A//") };
            bench.send(peer, |out| out.extend(result.bytes()));
            assert_eq!(bench.count(|c| c.delivered), delivered);
        }
    });
}

#[test]
fn each_notification_type_brings_its_own_events() {
    let events = [(1, "Dst=0 Rsn=000"), (2, "Dst=2 Rsn=101"), (4, "Dst=1 Rsn=107")];
    for kinds in 0..=7 {
        scenario(|mut bench| {
            let peer = bench.ucp_session(SHOP);
            bench.switch_off(ADA);
            bench.set_handset(BOB, Reply::Refuse(Cause::UNKNOWN_SUBSCRIBER));
            for to in [ADA, BOB] {
                bench.operate(peer, 51, &series_50(to, "hello", &format!("NRq=1 NT={kinds}")));
            }
            bench.advance(minutes(20));
            bench.switch_on(ADA);
            let notifications = bench.operations(peer, 53);
            let asked = if kinds == 0 { 3 } else { kinds };
            assert_eq!(
                events.map(|(_, words)| notifications
                    .iter()
                    .filter(|frame| frame.contains(words))
                    .count()),
                events.map(|(bit, _)| usize::from(asked & bit != 0))
            );
        });
    }
}

#[test]
fn a_notification_repeats_the_address_and_time_stamp_of_the_acknowledgement() {
    scenario(|mut bench| {
        let peer = bench.ucp_session(SHOP);
        bench.switch_off(ADA);
        bench.submit(ADA, "first");
        assert_eq!(
            bench.operate(peer, 51, &series_50(&format!("00{ADA}"), "second", "NRq=1")),
            format!("A//00{ADA}:150127080001")
        );
        bench.advance(seconds(90));
        bench.switch_on(ADA);
        assert!(bench.operations(peer, 53)[0].starts_with(&format!(
            "AdC=26100 OAdC=00{ADA} SCTS=150127080001 Dst=0 Rsn=000 DSCTS=150127080130 MT=3"
        )));
        assert!(bench.deliveries(bench.shop).is_empty());
    });
}

#[test]
fn a_notification_goes_to_its_own_session_alone_unless_it_has_an_address() {
    scenario(|mut bench| {
        let (first, second) = (bench.ucp_session(SHOP), bench.ucp_session(SHOP));
        bench.operate(second, 51, &series_50(BOB, "hello", "NRq=1"));
        assert_eq!([first, second].map(|peer| bench.operations(peer, 53).len()), [0, 1]);

        bench.switch_off(ADA);
        for changes in [
            "NRq=1",
            "NRq=1 NAdC=26100 NPID=0639",
            "NRq=1 NAdC=1270000000015001 NPID=0539",
            &format!("NRq=1 NAdC={BOB} NPID=0100"),
        ] {
            bench.operate(second, 51, &series_50(ADA, "hello", changes));
        }
        bench.disconnect(second);
        bench.switch_on(ADA);
        assert_eq!(
            (bench.operations(first, 53).len(), bench.count(|c| c.receipts_dropped)),
            (2, 1)
        );
        assert_eq!(bench.inbox(BOB), ["hello", "Levert"]);
    });
}

#[test]
fn notifications_that_a_session_leaves_unanswered_reach_no_later_one() {
    scenario(|mut bench| {
        let first = bench.ucp_session(SHOP);
        bench.set_reply(first, Reply::Silence);
        (0..25).for_each(|_| drop(bench.operate(first, 51, &series_50(ADA, "secret", "NRq=1"))));
        bench.disconnect(first);
        for _ in 0..5 {
            let next = bench.ucp_session(VOTE);
            assert!(bench.operations(next, 53).is_empty());
            bench.disconnect(next);
        }
        assert_eq!(bench.count(|c| c.receipts_dropped), 25);
    });
}

#[test]
fn a_frame_that_has_to_wait_is_counted_once() {
    scenario(|mut bench| {
        let peer = bench.ucp_session(SHOP);
        let before = bench.count(|c| c.ucp_frames);
        // With one transaction number, each waits for the result of the one before.
        let frame = Frame::operation(7, 51, &series_50(ADA, "hello", ""));
        bench.send(peer, |out| out.extend(frame.bytes().repeat(3)));
        assert_eq!((bench.inbox(ADA).len(), bench.count(|c| c.ucp_frames) - before), (3, 3));
    });
}
