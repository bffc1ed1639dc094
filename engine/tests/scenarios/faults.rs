//! Links and sessions that break or fall silent.

use smscbench_wire::smpp::Command;

use crate::bench::*;

fn subscriber(index: usize) -> String {
    format!("99941{index:08}")
}

#[test]
fn what_was_in_flight_on_a_broken_link_is_attempted_again_at_once() {
    scenario(|mut bench| {
        bench.set_handset(ADA, Reply::Silence);
        bench.submit(ADA, "first");
        bench.submit(ADA, "second");
        let spare = bench.add_link();
        bench.set_handset(ADA, Reply::Take);
        bench.disconnect(bench.link);
        assert_eq!(bench.attempted(ADA), ["first", "first", "second"]);
        assert_eq!(bench.attempts(ADA)[1].link, spare);
    });
}

#[test]
fn messages_wait_for_a_link_and_expire_without_one() {
    scenario(|mut bench| {
        bench.disconnect(bench.link);
        bench.submit_valid_for(ADA, "brief", minutes(1));
        bench.submit(ADA, "first");
        bench.submit_valid_for(ADA, "brief too", minutes(1));
        bench.submit(ADA, "second");
        bench.advance(minutes(2));
        assert_eq!(bench.count(|c| c.expired), 2);
        bench.add_link();
        assert_eq!(bench.inbox(ADA), ["first", "second"]);
    });
}

#[test]
fn an_attempt_without_an_answer_fails_at_the_timeout_and_is_retried() {
    scenario(|mut bench| {
        bench.set_handset(ADA, Reply::Silence);
        bench.submit(ADA, "hello");
        bench.advance(seconds(29));
        assert_eq!(bench.count(|c| c.timeouts), 0);
        bench.set_handset(ADA, Reply::Take);
        bench.advance(minutes(10));
        let seconds: Vec<_> =
            bench.attempts(ADA).iter().map(|attempt| attempt.after.as_secs()).collect();
        assert_eq!((seconds, bench.count(|c| c.timeouts)), (vec![0, 330], 1));
    });
}

#[test]
fn a_late_acknowledgement_is_not_taken_for_another_messages() {
    scenario(|mut bench| {
        bench.set_handset(ADA, Reply::Silence);
        bench.submit(ADA, "late");
        bench.advance(seconds(31));
        for index in 0..300 {
            bench.set_handset(&subscriber(index), Reply::Silence);
            bench.submit(&subscriber(index), "in flight");
        }
        bench.answer_first_attempt(ADA, None);
        assert_eq!([bench.count(|c| c.delivered), bench.count(|c| c.waiting)], [0, 301]);
    });
}

#[test]
fn a_link_carries_256_attempts_and_a_second_link_takes_the_rest() {
    scenario(|mut bench| {
        for index in 0..400 {
            bench.set_handset(&subscriber(index), Reply::Silence);
            bench.submit(&subscriber(index), "hello");
        }
        assert_eq!(bench.count(|c| c.attempts), 256);
        (0..400).for_each(|index| bench.set_handset(&subscriber(index), Reply::Take));
        bench.add_link();
        bench.disconnect(bench.link);
        assert!((0..400).all(|index| bench.inbox(&subscriber(index)) == ["hello"]));
    });
}

#[test]
fn without_tcap_a_link_that_leaves_half_its_references_unanswered_is_closed() {
    scenario(|mut bench| {
        for index in 0..128 {
            bench.set_handset(&subscriber(index), Reply::Silence);
            bench.submit(&subscriber(index), "hello");
        }
        bench.advance(seconds(30));
        assert_eq!(bench.is_closed(bench.link), !bench.config.signalling.stack.is_ss7());
        assert_eq!(bench.count(|c| c.waiting), 128);
    });
}

#[test]
fn what_was_in_flight_on_a_broken_session_is_attempted_again_in_order() {
    scenario(|mut bench| {
        bench.set_reply(bench.shop, Reply::Silence);
        let texts: Vec<_> = (0..15).map(|index| index.to_string()).collect();
        texts.iter().for_each(|text| bench.originate(ADA, SHOP, text).unwrap());
        bench.disconnect(bench.shop);
        let next = bench.session(SHOP);
        assert_eq!(bench.texts(next), texts);
    });
}

#[test]
fn a_session_that_ends_before_its_answers_loses_no_message_and_passes_on_no_answer() {
    scenario(|mut bench| {
        let session = bench.session(SHOP);
        bench.write(session, |out| {
            (0..10).for_each(|index| {
                message(&subscriber(index), "hello").encode(Command::SUBMIT_SM, 100, out)
            })
        });
        bench.disconnect(session);
        let others: Vec<_> = (0..3).map(|_| bench.session(SHOP)).collect();
        assert!((0..10).all(|index| bench.inbox(&subscriber(index)) == ["hello"]));
        assert!(others.iter().all(|&other| bench.pdus(other).len() == 1));
    });
}
