//! What a restart brings back from the journal.

use smscbench_engine::Account;
use smscbench_wire::smpp::{self, Command, ShortMessage, Status};

use crate::bench::*;

#[test]
fn an_acknowledgement_and_the_first_attempt_wait_for_the_sync() {
    journaled(|mut bench, _| {
        let before = bench.pdus(bench.shop).len();
        bench.disk_hangs = true;
        bench.send(bench.shop, |out| message(ADA, "first").encode(Command::SUBMIT_SM, 500, out));
        bench.advance(seconds(5));
        assert_eq!((bench.pdus(bench.shop).len(), bench.attempts(ADA).len()), (before, 0));
        assert_eq!(
            bench
                .request(bench.shop, |sequence, out| smpp::encode_header(
                    Command::ENQUIRE_LINK,
                    Status::OK,
                    sequence,
                    out
                ))
                .status,
            Status::OK
        );
        bench.disk_hangs = false;
        bench.settle();
        let answer = bench.pdus(bench.shop).last().unwrap();
        assert_eq!(
            (answer.sequence, answer.status, bench.inbox(ADA)),
            (500, Status::OK, vec!["first".to_owned()])
        );
    });
}

#[test]
fn queues_come_back_in_order_with_their_ids_and_what_was_delivered_does_not() {
    journaled(|mut bench, shards| {
        bench.switch_off(ADA);
        bench.submit(BOB, "gone");
        let ids = ["first", "second", "third"].map(|text| bench.submit_with_receipt(ADA, text));
        ["yes", "no"].into_iter().for_each(|vote| bench.originate(BOB, VOTE, vote).unwrap());
        assert_eq!(bench.crash(shards).messages, 5);
        assert_eq!(bench.order(Command::QUERY_SM, &ids[1], message("", "")).status, Status::OK);
        let fourth = bench.submit_with_receipt(ADA, "fourth");
        bench.crash(shards);
        bench.switch_on(ADA);
        let votes = bench.session(VOTE);
        assert_eq!(
            (bench.inbox(ADA), bench.inbox(BOB), bench.texts(votes)),
            (
                ["first", "second", "third", "fourth"].map(String::from).into(),
                vec!["gone".to_owned()],
                vec!["yes".to_owned(), "no".to_owned()]
            )
        );
        let receipted: Vec<_> =
            bench.texts(bench.shop).iter().map(|text| text[3..19].to_owned()).collect();
        assert_eq!(receipted, [&ids[..], &[fourth]].concat());
        assert_eq!(bench.crash(shards), Default::default());
    });
}

#[test]
fn a_queue_keeps_its_place_in_the_retry_scheme_and_a_message_its_expiry() {
    journaled(|mut bench, shards| {
        bench.switch_off(ADA);
        bench.submit_sm(ShortMessage {
            registered_delivery: 1,
            validity_period: &smpp::encode_relative_time(hours(3)),
            ..message(ADA, "patient")
        });
        bench.advance(minutes(20));
        bench.crash_for(minutes(10), shards);
        bench.advance(hours(1));
        bench.crash(shards);
        bench.advance(hours(5));
        assert_eq!(
            (bench.attempt_minutes(ADA), bench.receipts()),
            (vec![0, 5, 10, 70, 130, 180], vec!["EXPIRED".to_owned()])
        );
    });
}

#[test]
fn a_message_whose_validity_ended_in_the_outage_gets_its_last_attempt() {
    journaled(|mut bench, shards| {
        bench.switch_off(ADA);
        bench.submit_valid_for(ADA, "in time after all", minutes(3));
        bench.set_handset(ADA, Reply::Take);
        bench.crash_for(hours(1), shards);
        assert_eq!(bench.inbox(ADA), ["in time after all"]);
    });
}

#[test]
fn cancellations_and_replacements_hold() {
    journaled(|mut bench, shards| {
        bench.switch_off(ADA);
        let ids = ["cancelled", "old text", "kept"].map(|text| bench.submit_sm(message(ADA, text)));
        ["weather 1", "weather 2"].into_iter().for_each(|text| {
            _ = bench.submit_sm(ShortMessage { protocol_id: 0x41, ..message(ADA, text) })
        });
        assert_eq!(bench.order(Command::CANCEL_SM, &ids[0], message("", "")).status, Status::OK);
        assert_eq!(
            bench.order(Command::REPLACE_SM, &ids[1], message("", "new text")).status,
            Status::OK
        );
        bench.crash(shards);
        assert_eq!(bench.order(Command::CANCEL_SM, &ids[2], message("", "")).status, Status::OK);
        bench.crash(shards);
        bench.switch_on(ADA);
        assert_eq!(bench.inbox(ADA), ["new text", "weather 2"]);
    });
}

#[test]
fn a_deferred_message_keeps_its_time_and_then_the_place_that_it_took() {
    journaled(|mut bench, shards| {
        bench.switch_off(ADA);
        for (to, text, after) in [(ADA, "joins second", 1), (BOB, "later", 90)] {
            bench.submit_sm(ShortMessage {
                schedule_delivery_time: &smpp::encode_relative_time(minutes(after)),
                ..message(to, text)
            });
        }
        bench.submit(ADA, "first");
        bench.advance(minutes(2));
        bench.submit(ADA, "third");
        bench.crash(shards);
        bench.switch_on(ADA);
        bench.advance(hours(2));
        assert_eq!(
            (bench.inbox(ADA), bench.attempt_minutes(BOB)),
            (["first", "joins second", "third"].map(String::from).into(), vec![90])
        );
    });
}

#[test]
fn owed_receipts_and_status_reports_are_still_owed() {
    journaled(|mut bench, shards| {
        bench.set_reply(bench.shop, Reply::Silence);
        bench.submit_with_receipt(BOB, "hello");
        bench.switch_off(ADA);
        bench.originate_with(ADA, BOB, "hi", |tpdu| tpdu.status_report = true).unwrap();
        assert_eq!(bench.crash(shards).reports, 2);
        bench.switch_on(ADA);
        assert_eq!(
            (bench.receipts(), bench.inbox(ADA), bench.inbox(BOB).len()),
            (vec!["DELIVRD".to_owned()], vec!["status 0x00".to_owned()], 2)
        );
    });
}

#[test]
fn no_more_than_one_message_for_a_handset_repeats() {
    journaled(|mut bench, shards| {
        bench.switch_off(ADA);
        ["first", "second", "third"].into_iter().for_each(|text| bench.submit(ADA, text));
        bench.disk_hangs = true;
        bench.switch_on(ADA);
        bench.crash(shards);
        bench.alert(ADA);
        assert_eq!(bench.inbox(ADA), ["first", "first", "second", "third"]);
    });
}

#[test]
fn messages_find_their_accounts_when_the_profile_has_changed() {
    journaled(|mut bench, shards| {
        bench.originate(ADA, VOTE, "yes").unwrap();
        let vote = std::mem::replace(
            &mut bench.config.accounts[1],
            Account::new("26300".parse().unwrap(), PASSWORD.into()),
        );
        bench.config.accounts.reverse();
        bench.crash(shards);
        let newcomer = bench.session("26300");
        assert_eq!(
            (
                bench.texts(newcomer).len(),
                bench.texts(bench.shop).len(),
                bench.count(|counters| counters.waiting)
            ),
            (0, 0, 1)
        );
        bench.config.accounts.insert(0, vote);
        bench.crash(shards);
        let votes = bench.session(VOTE);
        assert_eq!(bench.texts(votes), ["yes"]);
    });
}
