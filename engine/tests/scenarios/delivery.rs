//! Store and forward to handsets (operator's requirements, chapter 5).

use smscbench_engine::FirstAttempt;
use smscbench_wire::{
    Validity,
    link::Stack,
    smpp::{ShortMessage, Status},
    smrse::Cause,
};

use crate::bench::*;

#[test]
fn a_message_arrives_with_its_addresses_and_time_stamp() {
    scenario(|mut bench| {
        bench.advance(seconds(7));
        bench.submit_sm(ShortMessage { protocol_id: 0x41, ..message(ADA, "hello") });
        let attempt = &bench.attempts(ADA)[0];
        assert_eq!(attempt.header.centre, address("9990000100"));
        let tpdu = attempt.tpdu();
        assert_eq!(
            (string(&tpdu.originator.text()), tpdu.protocol_id, attempt.text()),
            (SHOP.into(), 0x41, "hello".into())
        );
        assert_eq!(tpdu.timestamp.to_unix(), Some(START.secs() + 7));
        assert_eq!([bench.count(|c| c.delivered), bench.count(|c| c.waiting)], [1, 0]);
    });
}

#[test]
fn an_alert_releases_waiting_messages_in_order() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        bench.submit(ADA, "first");
        bench.originate(BOB, ADA, "second").unwrap();
        bench.submit(ADA, "third");
        bench.advance(minutes(2));
        assert!(bench.inbox(ADA).is_empty());
        bench.switch_on(ADA);
        assert_eq!(bench.inbox(ADA), ["first", "second", "third"]);
    });
}

#[test]
fn more_messages_to_send_is_set_on_all_but_the_last() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        ["1", "2", "3"].iter().for_each(|text| bench.submit(ADA, text));
        let refused = bench.attempts(ADA).len();
        bench.switch_on(ADA);
        let flags: Vec<_> = bench.attempts(ADA)[refused..]
            .iter()
            .map(|attempt| (attempt.header.more_messages, attempt.tpdu().more_messages))
            .collect();
        let relayed = bench.config.signalling.stack != Stack::SmsMapV1;
        assert_eq!(flags, [(relayed, true), (relayed, true), (false, false)]);
    });
}

#[test]
fn a_recipient_has_one_attempt_in_flight_and_holds_up_no_other() {
    scenario(|mut bench| {
        bench.set_handset(ADA, Reply::Silence);
        bench.submit(ADA, "first");
        bench.submit(ADA, "second");
        bench.alert(ADA);
        bench.submit(BOB, "other");
        assert_eq!(bench.attempted(ADA), ["first"]);
        assert_eq!(bench.inbox(BOB), ["other"]);
        bench.answer_first_attempt(ADA, None);
        assert_eq!(bench.attempted(ADA), ["first", "second"]);
    });
}

#[test]
fn retries_follow_the_operators_table_and_end_with_an_attempt_at_expiry() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        bench.submit_with_receipt(ADA, "hello");
        bench.advance(hours(200));
        let every_four_hours = (370..72 * 60).step_by(240);
        let expected: Vec<_> =
            [0, 5, 10, 70, 130].into_iter().chain(every_four_hours).chain([72 * 60]).collect();
        assert_eq!(expected.len(), 23);
        assert_eq!(bench.attempt_minutes(ADA), expected);
        assert!(bench.texts(bench.shop)[0].contains("stat:EXPIRED err:029"));
        assert_eq!(
            [bench.count(|c| c.expired), bench.count(|c| c.waiting), bench.count(|c| c.attempts)],
            [1, 0, 23]
        );
    });
}

#[test]
fn a_retry_delivers_everything_when_the_alert_is_lost() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        bench.submit(ADA, "first");
        bench.submit(ADA, "second");
        bench.set_handset(ADA, Reply::Take);
        bench.advance(minutes(4));
        assert!(bench.inbox(ADA).is_empty());
        bench.advance(minutes(1));
        assert_eq!(bench.inbox(ADA), ["first", "second"]);
    });
}

#[test]
fn an_arrival_attempts_the_head_of_the_queue_and_leaves_the_scheme_alone() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        bench.submit(ADA, "first");
        bench.advance(minutes(2));
        bench.submit(ADA, "second");
        bench.advance(minutes(30));
        assert_eq!(bench.attempt_minutes(ADA), [0, 2, 5, 10]);
        assert_eq!(bench.attempted(ADA), ["first"; 4]);
    });
}

#[test]
fn the_centre_can_be_set_to_attempt_the_new_message_first() {
    scenario_with(
        |config| config.first_attempt = FirstAttempt::NewMessage,
        |mut bench| {
            bench.switch_off(ADA);
            bench.submit(ADA, "first");
            bench.submit(ADA, "second");
            assert_eq!(bench.attempted(ADA), ["first", "second"]);
            bench.set_handset(ADA, Reply::Take);
            bench.submit(ADA, "third");
            assert_eq!(bench.inbox(ADA), ["third", "first", "second"]);
        },
    );
}

#[test]
fn an_alert_that_overtakes_the_failure_is_not_lost() {
    scenario(|mut bench| {
        bench.set_handset(ADA, Reply::Silence);
        bench.submit(ADA, "hello");
        bench.switch_on(ADA);
        bench.answer_first_attempt(ADA, Some(Cause::ABSENT_SUBSCRIBER));
        assert_eq!(bench.inbox(ADA), ["hello"]);
    });
}

#[test]
fn a_permanent_error_drops_the_message_and_a_temporary_one_keeps_it() {
    let permanent = [1, 9, 11, 13, 19, 20, 44];
    for code in permanent.into_iter().chain([21, 22, 29, 30, 36, 200]) {
        scenario(|mut bench| {
            bench.set_handset(ADA, Reply::Refuse(Cause(code)));
            bench.submit_with_receipt(ADA, "hello");
            bench.advance(minutes(5));
            if permanent.contains(&code) {
                assert_eq!(bench.attempt_minutes(ADA), [0], "cause {code}");
                // SMS-MAP has one error for an illegal subscriber and illegal equipment.
                let code =
                    if code == 44 && bench.config.signalling.stack.is_sms_map() { 9 } else { code };
                assert!(
                    bench.texts(bench.shop)[0].contains(&format!("stat:UNDELIV err:{code:03}"))
                );
            } else {
                assert_eq!(bench.attempt_minutes(ADA), [0, 5], "cause {code}");
            }
        });
    }
}

#[test]
fn the_last_attempt_can_still_deliver() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        bench.submit_valid_for(ADA, "hello", minutes(3));
        bench.set_handset(ADA, Reply::Take);
        bench.advance(hours(1));
        assert_eq!(
            (bench.attempt_minutes(ADA), bench.inbox(ADA)),
            (vec![0, 3], vec!["hello".into()])
        );
    });
}

#[test]
fn a_last_attempt_is_made_whatever_waits_ahead_of_it() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        bench.submit(ADA, "patient");
        bench.submit_valid_for(ADA, "urgent 1", minutes(3));
        bench.submit_valid_for(ADA, "urgent 2", minutes(3));
        bench.advance(minutes(4));
        assert_eq!(bench.attempted(ADA)[3..], ["urgent 1", "urgent 2"]);
        bench.switch_on(ADA);
        assert_eq!(bench.inbox(ADA), ["patient"]);
    });
}

#[test]
fn every_message_of_a_queue_gets_its_own_last_attempt() {
    scenario(|mut bench| {
        bench.switch_off(ADA);
        for text in ["1", "2", "3"] {
            bench.submit(ADA, text);
            bench.advance(minutes(1));
        }
        bench.advance(hours(80));
        let last: Vec<_> = bench
            .attempts(ADA)
            .iter()
            .filter(|attempt| attempt.after >= hours(72))
            .map(|attempt| (attempt.text(), attempt.after.as_secs() / 60 - 72 * 60))
            .collect();
        assert_eq!(last, [("1".into(), 0), ("2".into(), 1), ("3".into(), 2)]);
    });
}

#[test]
fn validity_is_what_the_sender_asks_up_to_the_maximum() {
    let cases: [(&[u8], u64); 4] = [
        (b"000000023000000R", 150),
        (b"000100000000000R", 168 * 60),
        (b"270115090000000+", 60),
        (b"270115120000008+", 120),
    ];
    for (validity_period, expiry) in cases {
        scenario(|mut bench| {
            bench.switch_off(ADA);
            bench.submit_sm(ShortMessage { validity_period, ..message(ADA, "hello") });
            bench.advance(hours(1000));
            assert_eq!(bench.attempt_minutes(ADA).last(), Some(&expiry));
        });
    }
    scenario(|mut bench| {
        bench.switch_off(ADA);
        bench
            .originate_with(BOB, ADA, "hello", |tpdu| {
                tpdu.validity = Validity::Relative(minutes(15))
            })
            .unwrap();
        bench.advance(hours(1));
        assert_eq!(bench.attempt_minutes(ADA), [0, 5, 10, 15]);
    });
}

#[test]
fn the_time_scale_shortens_retries_and_validity() {
    scenario_with(
        |config| config.time_scale = 60.0,
        |mut bench| {
            bench.switch_off(ADA);
            bench.submit_valid_for(ADA, "hello", hours(2));
            bench.advance(hours(1));
            let seconds: Vec<_> =
                bench.attempts(ADA).iter().map(|attempt| attempt.after.as_secs()).collect();
            assert_eq!(seconds, [0, 5, 10, 70, 120]);
        },
    );
}

#[test]
fn a_full_store_refuses_new_messages_and_delivers_those_it_has() {
    scenario_with(
        |config| config.max_messages = 10,
        |mut bench| {
            bench.switch_off(ADA);
            let statuses: Vec<_> = (0..12)
                .map(|_| bench.submit_on(bench.shop, message(ADA, "hello")).status)
                .collect();
            let accepted = statuses.iter().take_while(|&&status| status == Status::OK).count();
            assert!(
                (2..=10).contains(&accepted)
                    && statuses[accepted..].iter().all(|&status| status == Status::QUEUE_FULL)
            );
            assert_eq!(bench.originate(BOB, ADA, "hello"), Err(Cause::SC_CONGESTION));
            bench.switch_on(ADA);
            bench.submit(ADA, "room again");
            assert_eq!(bench.inbox(ADA).len(), accepted + 1);
        },
    );
}
