//! The same traffic on every stack of GSM 03.47.

use std::time::Duration;

use smscbench_loadgen::{Fault, Rate, Spread, Tally};
use smscbench_runtime::{Poll, Time};
use smscbench_wire::{link::Stack, smrse::ConnectFailure};

use crate::world::{World, mixed, plain};

fn on(stacks: [Stack; 2], transient: bool, shards: usize) -> Tally {
    let (mut config, mut workload) = mixed();
    let network = workload.network.as_mut().unwrap();
    for (signalling, stack) in
        [&mut config.signalling, &mut network.signalling].into_iter().zip(stacks)
    {
        (signalling.stack, signalling.transient) = (stack, transient);
    }
    (workload.subscribers.memory_full, workload.subscribers.barred, workload.rate) =
        (0.05, 0.05, Rate::PerSecond(1500.0));
    World::new((config, workload), shards, shards).run().tally
}

#[test]
fn every_stack_gives_the_same_ledger() {
    let ledger = |tally: &Tally| {
        let Tally {
            offered,
            accepted,
            delivered,
            expired,
            failed,
            pending,
            lost,
            duplicated,
            reordered,
            corrupted,
            ..
        } = *tally;
        [
            offered,
            accepted,
            delivered,
            expired,
            failed,
            pending,
            lost + duplicated + reordered + corrupted,
            tally.receipts_received,
            tally.receipts_wrong,
        ]
    };
    let expected = ledger(&on([Stack::Smrse; 2], false, 1));
    assert!(
        expected[2..5].iter().all(|&count| count > 50) && expected[5..7] == [0, 0],
        "{expected:?}"
    );
    let alike = Stack::ALL.map(|stack| ([stack; 2], false));
    let others = [
        ([Stack::Osi; 2], true),
        ([Stack::SmsMapV2, Stack::SmsMapV1], false),
        ([Stack::SmsMapV1, Stack::SmsMapV2], false),
    ];
    for (stacks, transient) in alike.into_iter().chain(others) {
        assert_eq!(
            ledger(&on(stacks, transient, 2)),
            expected,
            "{stacks:?}, transient: {transient}"
        );
    }
}

#[test]
fn signalling_is_counted_as_it_is_on_the_wire() {
    let (config, mut workload) = plain();
    workload.subscribers.count = 1_000_000;
    let tally = World::new((config, workload), 1, 1).run().tally;
    // An attempt and its answer for each message; a bind, its confirmation and an unbind for each link.
    assert_eq!([tally.signals_from_centre, tally.signals_to_centre], [2000 + 2, 2000 + 4]);
    // An acknowledgement has nine bytes, or ten with a reference above 127.
    assert!((18_800..19_300).contains(&tally.signal_bytes_to_centre), "{tally:?}");
}

#[test]
fn a_switch_that_is_not_granted_its_operations_says_so() {
    let (mut config, mut workload) = plain();
    (config.signalling.stack, config.signalling.transient) = (Stack::Osi, true);
    workload.network.as_mut().unwrap().signalling.stack = Stack::Osi;
    let outcome =
        World::new((config, workload), 1, 1).run_to_any_end(|shard, now| shard.turn(&|| now));
    assert_eq!(outcome.fault, Some(Fault::LinkRefused(ConnectFailure::NOT_SUPPORTED)));
}

#[test]
fn a_handsets_message_that_sms_map_leaves_unanswered_times_out() {
    let (mut config, mut workload) = mixed();
    let network = workload.network.as_mut().unwrap();
    (config.signalling.stack, network.signalling.stack, network.latency) =
        (Stack::SmsMapV1, Stack::SmsMapV1, Spread::ZERO);
    workload.flows.retain(|flow| flow.direction.account().is_none());
    (workload.rate, workload.duration, workload.drain) =
        (Rate::PerSecond(1.0), Duration::from_secs(40), Duration::ZERO);
    let world = World::new((config, workload), 1, 1);
    let frozen = world.now + Duration::from_secs(5);
    let idle = Poll { worked: false, deadline: Time::NEVER, finished: false };
    let tally =
        world.run_with(|shard, now| if now < frozen { shard.turn(&|| now) } else { idle }).tally;
    // Those of the seconds 5 to 9 have waited for thirty.
    assert!(tally.accepted == 5 && (5..=6).contains(&tally.timed_out), "{tally:?}");
}
