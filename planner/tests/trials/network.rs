//! The emulated network, and the ledger's judgement of a centre behind it.

use std::time::Duration;

use smscbench_engine::Config;
use smscbench_loadgen::{
    Direction, Flow, Links, Load, Network, Outage, Radio, Rate, Spread, Workload,
};

use crate::{
    audit::{audit, audited, findings},
    tamper::{Fault, Tampered},
    tap::tapped,
    world::{World, plain},
};

/// Few subscribers get two messages, and a retry comes after a second.
fn with_network(change: impl FnOnce(&mut Network)) -> (Config, Workload) {
    let (mut config, mut workload) = plain();
    (config.retry, workload.centre.longest_retry) =
        (vec![Duration::from_secs(1)], Duration::from_secs(1));
    (workload.subscribers.count, workload.drain) = (10_000_000, Duration::from_secs(200));
    change(workload.network.as_mut().unwrap());
    (config, workload)
}

fn lossy(frame_loss: f64) -> Radio {
    let mut radio = Radio::default();
    (radio.frame_loss, radio.packet, radio.tc1, radio.tr1, radio.tr2, radio.tram) = (
        frame_loss,
        0.5,
        Duration::from_millis(500),
        Duration::from_secs(4),
        Duration::from_millis(1500),
        Duration::from_secs(3),
    );
    radio
}

#[test]
fn delivery_takes_the_networks_time() {
    let latency = Spread::quantiles(vec![(0.0, 0.1), (0.5, 0.2), (0.9, 1.0), (1.0, 2.0)]).unwrap();
    let (config, mut workload) =
        with_network(|network| (network.latency, network.links) = (latency, Links::Auto));
    workload.rate = Rate::PerSecond(15_000.0);
    let delivery = audit((config, workload), 1, 1).latencies.delivery;
    let [median, p90] = [0.5, 0.9].map(|quantile| delivery.value_at_quantile(quantile) / 1_000_000);
    assert!(median.abs_diff(200) < 15 && p90.abs_diff(1000) < 50, "{median} {p90}");
}

#[test]
fn auto_opens_the_links_that_keep_up_where_fewer_do_not() {
    let run = |links| {
        let (config, mut workload) = with_network(|network| {
            (network.latency, network.links) = (Duration::from_secs(1).into(), links)
        });
        workload.rate = Rate::PerSecond(5000.0);
        (
            workload.links(),
            audit((config, workload), 1, 1).latencies.delivery.value_at_quantile(0.99)
                / 100_000_000,
        )
    };
    assert_eq!(run(Links::Auto), (30, 10));
    assert!(run(Links::Count(15)).1 > 12);
}

#[test]
fn each_kind_of_subscriber_meets_its_fate() {
    let (config, mut workload) = with_network(|_| {});
    let subscribers = &mut workload.subscribers;
    (
        subscribers.unknown,
        subscribers.barred,
        subscribers.absent,
        subscribers.memory_full,
        subscribers.switched_off,
    ) = (0.1, 0.1, 0.1, 0.1, 0.2);
    (subscribers.absence, subscribers.off_time) =
        (Duration::from_millis(300).into(), Duration::from_millis(700).into());
    let outcome = audit((config, workload), 3, 3);
    let delivery = &outcome.latencies.delivery;
    let after =
        |millis: u64| delivery.count_between((millis - 2) * 1_000_000, (millis + 5) * 1_000_000);
    assert!(
        [outcome.tally.failed, after(300), after(700)].iter().all(|count| count.abs_diff(400) < 50)
    );
    assert_eq!(
        (outcome.tally.alerts, outcome.tally.attempts),
        (after(300) + after(700), 2000 + outcome.tally.alerts)
    );
}

#[test]
fn after_a_lost_alert_the_message_waits_for_its_retry() {
    let (config, mut workload) = with_network(|network| network.alert_loss = 0.25);
    (workload.subscribers.absent, workload.subscribers.absence) =
        (1.0, Duration::from_millis(200).into());
    let outcome = audit((config.clone(), workload.clone()), 1, 1);
    let (tally, late) =
        (&outcome.tally, outcome.latencies.delivery.count_between(990_000_000, 1_010_000_000));
    assert!(
        tally.alerts_lost.abs_diff(500) < 60
            && tally.alerts + tally.alerts_lost == 2000
            && late == tally.alerts_lost
    );

    // It is not taken for lost when the retry lies beyond the run.
    let (mut config, hours) = (config, Duration::from_hours(4));
    (config.retry, workload.centre.longest_retry) = (vec![hours], hours);
    assert_eq!(audited((config, workload), 1, 1).pending, tally.alerts_lost);
}

#[test]
fn an_outage_holds_its_subscribers_messages_and_ends_in_a_storm_of_alerts() {
    let mut outage = Outage::new(Duration::from_millis(500), Duration::from_secs(1));
    (outage.share, outage.recovery) = (0.6, Duration::from_millis(100));
    let (mut config, workload) = with_network(|network| network.outages.push(outage));
    config.retry = vec![Duration::from_hours(1)];
    let (outcome, seen) = tapped((config, workload), 2);
    let start = outcome.timeline.unwrap().start;
    assert!(
        outcome.tally.delivered == 2000 && seen.alerts.len().abs_diff(630) < 50,
        "{}",
        seen.alerts.len()
    );
    assert!(seen.alerts.iter().all(|&at| (1500..=1601).contains(&(at - start).as_millis())));
}

#[test]
fn subscribers_who_are_idle_take_no_memory() {
    let bytes = |count| {
        let mut workload = plain().1;
        (workload.subscribers.count, workload.subscribers.absent) = (count, 0.1);
        allocation_counter::measure(|| drop(Load::new(workload, 1))).bytes_total
    };
    assert_eq!(bytes(10_000_000), bytes(10));
}

#[test]
fn copies_that_the_radio_makes_are_not_blamed_on_the_centre() {
    let (config, mut workload) =
        with_network(|network| (network.radio, network.links) = (Some(lossy(0.25)), Links::Auto));
    workload.flows.push(Flow::new(Direction::HandsetToHandset));
    workload.flows[1].length = crate::models::corpus_lengths();
    workload.flows[0].receipts = 1.0;
    let tally = audited((config, workload), 2, 2);
    assert!(
        tally.delivered == tally.offered
            && tally.attempts == tally.delivered + tally.radio_failures,
        "{tally:?}"
    );
    assert!(
        tally.network_duplicates > 50
            && tally.repeated_submissions > 20
            && tally.radio_failures > tally.network_duplicates,
        "{tally:?}"
    );
    assert!(
        (tally.frames_lost as f64 / tally.frames as f64 - 0.25).abs() < 0.02
            && tally.retransmissions > 1000
    );
}

#[test]
fn the_centres_own_faults_still_show_through_a_lossy_radio() {
    for (fault, finding) in [(Fault::Repeat, "duplicated"), (Fault::Drop, "lost")] {
        let setup = with_network(|network| {
            (network.radio, network.links) = (Some(lossy(0.01)), Links::Auto)
        });
        let tally = World::wrapping(setup, 1, 1, |shard| Tampered::new(shard, fault)).run().tally;
        assert_eq!(findings(&tally), [(finding, 1)]);
    }
}

#[test]
fn a_handset_that_has_made_room_says_so_over_the_radio() {
    let run = |frame_loss| {
        let (mut config, mut workload) = with_network(|network| {
            (network.radio, network.links) = (Some(lossy(frame_loss)), Links::Auto)
        });
        (config.retry, workload.centre.longest_retry) =
            (vec![Duration::from_secs(20)], Duration::from_secs(20));
        (workload.subscribers.memory_full, workload.subscribers.absence) =
            (1.0, Duration::from_secs(3).into());
        audited((config, workload), 1, 1)
    };
    // The refusal, RP-SMMA and the delivery are four frames each.
    let (clear, noisy) = (run(0.0), run(0.4));
    assert_eq!([clear.delivered, clear.alerts, clear.frames], [2000, 2000, 2000 * 12]);
    assert!(
        noisy.delivered == 2000
            && noisy.alerts_lost > 50
            && noisy.alerts + noisy.alerts_lost >= 2000,
        "{noisy:?}"
    );
}

#[test]
fn a_copy_after_an_answer_that_came_too_late_is_the_networks() {
    // Some come just before the timeout, and some just after.
    let latency =
        Spread::quantiles(vec![(0.0, 0.01), (0.9, 0.02), (0.900001, 0.999), (1.0, 1.001)]).unwrap();
    let (mut config, mut workload) =
        with_network(|network| (network.latency, network.links) = (latency, Links::Count(8)));
    (config.answer_timeout, workload.centre.answer_timeout) =
        (Duration::from_secs(1), Duration::from_secs(1));
    let tally = audited((config, workload), 1, 1);
    assert!(tally.network_duplicates > 50 && tally.attempts == 2000 + tally.network_duplicates);
}

#[test]
fn a_long_tail_of_latency_or_a_lossy_radio_excuses_only_what_it_delays() {
    let (config, mut workload) = with_network(|network| network.latency = Spread::exponential(1.0));
    (workload.subscribers.count, workload.drain) = (1, Duration::from_secs(3));
    let tally = World::new((config, workload), 1, 1).run().tally;
    assert!(tally.overdue > 1900 && tally.lost == 0);

    let (config, mut workload) = with_network(|network| {
        (network.radio, network.links) = (Some(Radio::default()), Links::Auto)
    });
    workload
        .network
        .iter_mut()
        .flat_map(|network| &mut network.radio)
        .for_each(|radio| radio.frame_loss = 1e-9);
    (workload.flows[0].receipts, workload.drain) = (1.0, Duration::from_secs(3));
    let world =
        World::wrapping((config, workload), 1, 1, |shard| Tampered::new(shard, Fault::DropReceipt));
    assert_eq!(findings(&world.run().tally), [("receipts missing", 1)]);
}

#[test]
fn what_is_still_in_a_handset_at_the_end_is_unsent() {
    let (config, mut workload) = with_network(|network| network.radio = Some(Radio::default()));
    (workload.flows[0].direction, workload.subscribers.count, workload.drain) =
        (Direction::HandsetToHandset, 20, Duration::from_secs(1));
    let tally = World::new((config, workload), 1, 1).run().tally;
    assert!(tally.offered == 2000 && tally.unsent > 1700, "{tally:?}");
}

#[test]
fn one_whose_message_expired_while_away_is_away_again_for_the_next() {
    let (config, mut workload) = with_network(|_| {});
    (
        workload.subscribers.switched_off,
        workload.subscribers.off_time,
        workload.subscribers.count,
    ) = (1.0, Duration::from_secs(3).into(), 1);
    (workload.rate, workload.duration, workload.flows[0].validity) =
        (Rate::PerSecond(0.05), Duration::from_secs(100), Some(Duration::from_secs(2)));
    assert_eq!(audited((config, workload), 1, 1).expired, 5);
}
