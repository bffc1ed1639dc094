//! The ledger balances for a sound centre, and catches one that errs once.

use std::time::Duration;

use smscbench_engine::{FirstAttempt, Originators, Service, Throughput};
use smscbench_loadgen::{Direction, Links, Protocol, Rate, Spread, Tally, Workload};
use smscbench_runtime::{ConnId, Io, Machine, Poll, Role, Time};
use smscbench_wire::{
    Address, AddressType,
    smpp::{Command, DefaultAlphabet, Frame},
};

use crate::{
    audit::{audit, audited, findings},
    tamper::{Fault, Tampered},
    world::{World, mixed, plain},
};

/// On one session and one link, so that all of a recipient's messages are in one order.
fn tampered(fault: Fault, change: impl FnOnce(&mut Workload)) -> Vec<(&'static str, u64)> {
    let (config, mut workload) = plain();
    workload.accounts[0].sessions = 1;
    workload.network.as_mut().unwrap().links = Links::Count(1);
    change(&mut workload);
    findings(
        &World::wrapping((config, workload), 1, 1, |shard| Tampered::new(shard, fault)).run().tally,
    )
}

#[test]
fn the_ledger_catches_one_dropped_message() {
    assert_eq!(tampered(Fault::Drop, |_| {}), [("lost", 1)]);
}

#[test]
fn the_ledger_catches_one_repeated_message() {
    assert_eq!(tampered(Fault::Repeat, |_| {}), [("duplicated", 1)]);
}

#[test]
fn the_ledger_catches_one_reordered_message() {
    assert_eq!(tampered(Fault::Reorder, |_| {}), [("reordered", 1)]);
    let to_account = |workload: &mut Workload| {
        workload.flows[0].direction = Direction::HandsetToAccount { account: 0, dial_range: true }
    };
    assert_eq!(tampered(Fault::ReorderToAccount, to_account), [("reordered", 1)]);
}

#[test]
fn the_ledger_catches_one_altered_bit_or_recipient() {
    assert_eq!(tampered(Fault::AlterText, |_| {}), [("corrupted", 1)]);
    assert_eq!(tampered(Fault::AlterRecipient, |_| {}), [("corrupted", 1)]);
}

#[test]
fn the_ledger_catches_a_loss_among_texts_too_short_for_a_serial() {
    let short = |workload: &mut Workload| workload.flows[0].length = 4.into();
    assert_eq!(tampered(Fault::Drop, short), [("lost", 1)]);
    assert_eq!(tampered(Fault::AlterRecipient, short), [("lost", 1), ("corrupted", 1)]);
}

#[test]
fn the_ledger_catches_a_fault_in_a_part_and_a_swap_of_short_texts() {
    let long = |workload: &mut Workload| workload.flows[0].length = 400.into();
    assert_eq!(tampered(Fault::AlterText, long), [("corrupted", 1)]);
    assert_eq!(tampered(Fault::Reorder, long), [("reordered", 1)]);
    assert_eq!(
        tampered(Fault::Reorder, |workload| workload.flows[0].length =
            Spread::quantiles(vec![(0.0, 3.0), (1.0, 7.0)]).unwrap()),
        [("reordered", 1)]
    );
}

#[test]
fn the_ledger_catches_one_missing_repeated_or_false_receipt() {
    let receipts = |workload: &mut Workload| workload.flows[0].receipts = 1.0;
    assert_eq!(tampered(Fault::DropReceipt, receipts), [("receipts missing", 1)]);
    assert_eq!(tampered(Fault::RepeatReceipt, receipts), [("receipts unexpected", 1)]);
    assert_eq!(tampered(Fault::FalsifyReceipt, receipts), [("receipts wrong", 1)]);
}

#[test]
fn the_ledger_is_the_same_with_any_number_of_shards_and_generators() {
    let fates = |(shards, generators)| {
        let (mut config, workload) = mixed();
        config.ring_depth = 1;
        let tally = audited((config, workload), shards, generators);
        [
            tally.offered,
            tally.delivered,
            tally.expired,
            tally.failed,
            tally.pending,
            tally.receipts_received,
        ]
    };
    let single @ [offered, delivered, expired, failed, pending, receipts] = fates((1, 1));
    assert!(
        offered == 10_000
            && pending == 0
            && [delivered, expired, failed, receipts].iter().all(|&count| count > 100),
        "{single:?}"
    );
    assert_eq!([(2, 1), (8, 1), (2, 2), (8, 8)].map(fates), [single; 4]);
}

#[test]
fn ucp_and_a_mix_of_protocols_give_the_fates_that_smpp_does() {
    let fates = |ucp_flows: &[usize], shards| {
        let (config, mut workload) = mixed();
        // UCP has a validity only in whole minutes of the clock.
        workload.flows[1].validity = None;
        ucp_flows.iter().for_each(|&flow| workload.flows[flow].protocol = Protocol::Ucp);
        let tally = audited((config, workload), shards, shards.min(2));
        [tally.accepted, tally.delivered, tally.expired, tally.failed, tally.receipts_received]
    };
    let smpp = fates(&[], 1);
    assert!(smpp.iter().all(|&count| count > 100));
    assert_eq!([fates(&[0, 1, 3, 4], 1), fates(&[0, 1, 3, 4], 3), fates(&[0, 3], 1)], [smpp; 3]);
}

#[test]
fn the_ledger_allows_for_an_accounts_alphabet_and_hidden_originators() {
    for alphabet in [DefaultAlphabet::Gsm7Packed, DefaultAlphabet::Ascii, DefaultAlphabet::Latin1] {
        let (mut config, mut workload) = mixed();
        let (account, played) = (&mut config.accounts[0], &mut workload.accounts[0]);
        (account.default_alphabet, account.hide_originator, account.data_sm) =
            (alphabet, true, true);
        (played.default_alphabet, played.hides_originator) = (alphabet, true);
        assert_eq!(audited((config, workload), 2, 1).accepted, 10_000);
    }
}

#[test]
fn a_full_memory_delays_a_message_and_ends_a_single_shot() {
    let run = |single_shot| {
        let (mut config, mut workload) = plain();
        (config.accounts[0].single_shot, workload.accounts[0].single_shot) =
            (single_shot, single_shot);
        (workload.subscribers.memory_full, workload.subscribers.absence) =
            (0.5, Spread::around(Duration::from_secs(1)));
        workload.flows[0].receipts = 1.0;
        audited((config, workload), 2, 1)
    };
    let (stored, once) = (run(false), run(true));
    assert!(stored.delivered == 2000 && stored.attempts > 2100, "{stored:?}");
    assert!(once.failed > 100 && once.attempts == 2000, "{once:?}");
    assert_eq!([stored.measured_undelivered, once.measured_undelivered], [0, once.failed]);
}

#[test]
fn a_slow_network_is_not_taken_for_a_centre_that_loses_messages() {
    let (config, mut workload) = plain();
    workload.network.as_mut().unwrap().latency = Duration::from_secs(3).into();
    workload.drain = Duration::from_secs(2);
    let tally = World::new((config, workload), 1, 1).run().tally;
    assert!(tally.lost == 0 && tally.pending > 1000, "{tally:?}");
}

/// As when a thread is preempted just after it has read the clock.
#[test]
fn an_owner_whose_clock_reading_is_old_keeps_the_order() {
    let (config, mut workload) = plain();
    workload.rate = Rate::PerSecond(20_000.0);
    let (mut turns, mut reading) = (0, Time::ZERO);
    // The second of two shards reads the clock in every eleventh round.
    let outcome = World::new((config, workload), 2, 1).run_with(|shard, now| {
        turns += 1;
        if turns % 22 == 2 {
            reading = now;
        }
        let seen = if turns % 2 == 0 { reading } else { now };
        Poll { worked: true, ..shard.turn(&|| seen) }
    });
    assert_eq!(findings(&outcome.tally), []);
    assert_eq!(outcome.tally.delivered, 40_000);
}

#[test]
fn validity_counts_from_an_acceptance_that_was_held_back_wherever_the_drain_ends() {
    for (receipts, drain) in [(0.0, 10_000), (1.0, 10_000), (0.0, 3300), (1.0, 3300)] {
        let (mut config, mut workload) = plain();
        config.accounts[0].throughput = Some(Throughput::new(10, Duration::from_secs(2)));
        (config.retry, config.default_validity) =
            (vec![Duration::from_millis(300)], Duration::from_secs(3));
        workload.centre.default_validity = config.default_validity;
        (workload.rate, workload.duration) = (Rate::PerSecond(80.0), Duration::from_secs(1));
        (workload.subscribers.unreachable, workload.flows[0].receipts) = (1.0, receipts);
        workload.drain = Duration::from_millis(drain);
        let tally = audited((config, workload), 1, 1);
        assert_eq!((tally.expired, tally.pending), if drain > 5000 { (80, 0) } else { (40, 40) });
    }
}

#[test]
fn a_seed_decides_the_traffic() {
    let run = |seed| {
        let (config, mut workload) = mixed();
        workload.seed = seed;
        audited((config, workload), 2, 1)
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1).expired, run(2).expired);
}

#[test]
fn overtaking_that_the_rules_allow_is_not_called_reordering() {
    let (mut config, mut workload) = mixed();
    (config.first_attempt, workload.centre.new_message_first) = (FirstAttempt::NewMessage, true);
    // Many return just as their messages expire.
    workload.subscribers.absence = Spread::around(Duration::from_hours(20));
    workload.network.as_mut().unwrap().latency = Duration::from_millis(5).into();
    assert!(audited((config, workload), 3, 1).expired > 0);
}

#[test]
fn messages_that_wait_with_good_reason_are_pending_and_not_lost() {
    let (config, mut workload) = plain();
    workload.subscribers.unreachable = 1.0;
    let tally = audited((config, workload), 2, 1);
    assert_eq!((tally.pending, tally.delivered), (2000, 0));
}

#[test]
fn a_refusal_is_counted_by_its_code() {
    for length in [80, 2] {
        let (mut config, mut workload) = mixed();
        config.max_messages = 50;
        workload.flows[0].length = length.into();
        let outcome = audit((config, workload), 2, 1);
        let tally = &outcome.tally;
        assert_eq!(outcome.latencies.delivery.len(), tally.delivered);
        let codes: Vec<_> = tally.refusals.keys().map(ToString::to_string).collect();
        assert_eq!(codes, ["ESME_RMSGQFUL (message queue full)", "sC-congestion"]);
        assert_eq!(tally.refusals.values().sum::<u64>(), tally.rejected);
    }
}

#[test]
fn the_maximum_rate_keeps_the_flows_shares() {
    let (config, mut workload) = plain();
    (workload.rate, workload.duration) = (Rate::Max, Duration::from_millis(100));
    workload.subscribers.count = 100_000;
    workload.flows[0].receipts = 1.0;
    let mut mobile = workload.flows[0].clone();
    (mobile.direction, mobile.share) = (Direction::HandsetToHandset, 3.0);
    workload.flows.push(mobile);
    let tally = audited((config, workload), 1, 1);
    assert!(
        tally.offered > 10_000 && tally.offered.abs_diff(4 * tally.receipts_received) <= 4,
        "{tally:?}"
    );
}

/// A centre that does nothing between `from` and `to` seconds after it starts.
fn frozen(workload: Workload, from: u64, to: u64) -> smscbench_loadgen::Outcome {
    let world = World::new((plain().0, workload), 1, 1);
    let freeze = world.now + Duration::from_secs(from)..world.now + Duration::from_secs(to);
    world.run_with(|shard, now| {
        if freeze.contains(&now) {
            Poll { worked: false, deadline: freeze.end, finished: false }
        } else {
            shard.turn(&|| now)
        }
    })
}

#[test]
fn a_stall_shows_in_the_latency_of_every_message_that_came_due_in_it() {
    let mut workload = plain().1;
    (workload.warmup, workload.duration) = (Duration::from_secs(1), Duration::from_secs(5));
    let outcome = frozen(workload, 2, 3);
    let millis = |histogram: &hdrhistogram::Histogram<u64>, quantile| {
        histogram.value_at_quantile(quantile) / 1_000_000
    };
    // A fifth of the messages waited, evenly from a second down to nothing. Only 80 were in windows.
    let accept = &outcome.latencies.accept;
    assert_eq!((accept.len(), outcome.tally.offered), (5000, 6000));
    assert!(
        (945..=955).contains(&millis(accept, 0.99)) && (495..=505).contains(&millis(accept, 0.9))
    );
    assert_eq!(millis(&outcome.latencies.service, 0.98), 0);
}

#[test]
fn what_a_dead_centre_leaves_is_unanswered_or_unsent_and_still_counts_in_the_latency() {
    let outcome = frozen(plain().1, 1, 1000);
    let Tally { offered, accepted, unanswered, unsent, .. } = outcome.tally;
    assert_eq!((offered, unanswered, accepted + unsent), (2000, 80, 1920));
    assert!((930..=950).contains(&unsent));
    assert_eq!(outcome.latencies.accept.len(), 2000);
    assert!(outcome.latencies.accept.value_at_quantile(0.6) > 1_000_000_000);
}

#[test]
fn the_ledger_catches_one_altered_sender_name() {
    let (mut config, mut workload) = plain();
    (config.accounts[0].originators, workload.flows[0].originator) =
        (Originators::Any, Address::from_text(AddressType::UNKNOWN, b"Bank").ok());
    let world = World::wrapping((config, workload), 1, 1, |shard| {
        Tampered::new(shard, Fault::AlterOriginator)
    });
    assert_eq!(findings(&world.run().tally), [("corrupted", 1)]);
}

/// A centre that sends messages on, and answers no submission.
struct Mute {
    centre: Tampered,
    sessions: Vec<ConnId>,
}

impl Mute {
    fn silence(&self, io: &mut Io) {
        for &conn in &self.sessions {
            let written = std::mem::take(io.out(conn));
            let mut rest = &written[..];
            while let Some(frame) = Frame::split(rest).unwrap() {
                if frame.command != Command::SUBMIT_SM.response() {
                    io.out(conn).extend(&rest[..frame.size()]);
                }
                rest = &rest[frame.size()..];
            }
        }
    }
}

impl Machine for Mute {
    fn opened(&mut self, io: &mut Io, conn: ConnId, role: Role, now: Time) {
        self.sessions.extend((role == Service::Smpp.into()).then_some(conn));
        self.centre.opened(io, conn, role, now);
    }

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], now: Time) -> usize {
        let consumed = self.centre.received(io, conn, bytes, now);
        self.silence(io);
        consumed
    }

    fn closed(&mut self, io: &mut Io, conn: ConnId, now: Time) {
        self.sessions.retain(|&session| session != conn);
        self.centre.closed(io, conn, now);
    }

    fn poll(&mut self, io: &mut Io, now: Time) -> Poll {
        let poll = self.centre.poll(io, now);
        self.silence(io);
        poll
    }

    fn has_mail(&self) -> bool {
        self.centre.has_mail()
    }
}

/// Of 2,000 messages to a mute centre that rests for `pause` after each turn.
fn unanswered(fault: Fault, length: u16, timeout: Option<Duration>, pause: Duration) -> Tally {
    let (mut config, mut workload) = plain();
    (config.accounts[0].window, workload.accounts[0].window) = (2000, 2000);
    (workload.accounts[0].sessions, workload.client.timeout) = (1, timeout);
    workload.flows[0].length = length.into();
    workload.network.as_mut().unwrap().links = Links::Count(1);
    let mute = |shard| Mute { centre: Tampered::new(shard, fault), sessions: Vec::new() };
    let mut next = Time::ZERO;
    let outcome = World::wrapping((config, workload), 1, 1, mute).run_with(|centre, now| {
        if now < next {
            return Poll { worked: false, deadline: next, finished: false };
        }
        next = now + pause;
        centre.turn(&|| now)
    });
    assert_eq!((outcome.tally.measured_delivered, outcome.latencies.delivery.len()), (0, 0));
    outcome.tally
}

#[test]
fn a_message_that_is_never_accepted_counts_only_as_an_attempt_whenever_it_arrives() {
    let millis = Duration::from_millis;
    // It arrives before it times out, after that, or with no timeout.
    for (timeout, pause) in [(Some(200), 0), (Some(1), 25), (None, 0)] {
        for (fault, length, attempts) in [
            (Fault::AlterText, 80, 2000),
            (Fault::Reorder, 80, 2000),
            (Fault::Repeat, 80, 2001),
            (Fault::DropReceipt, 4, 2000),
        ] {
            let tally = unanswered(fault, length, timeout.map(millis), millis(pause));
            assert_eq!(findings(&tally), [("unanswered", 2000)], "{fault:?}, {timeout:?}");
            assert_eq!(tally.attempts, attempts, "{fault:?}, {timeout:?}");
        }
    }
}
