//! What the models put on the wire.

use std::{collections::BTreeMap, time::Duration};

use smscbench_engine::{Originators, Throughput};
use smscbench_loadgen::{Direction, Flow, Protocol, Rate, Recipients, Replies, Shape, Spread};
use smscbench_wire::{Address, AddressType, Alphabet, smpp::DefaultAlphabet};

use crate::{
    audit::{audit, audited},
    tap::{Offered, tapped},
    world::{mixed, plain},
};

pub(crate) fn corpus_lengths() -> Spread {
    Spread::quantiles(vec![(0.0, 1.0), (0.5, 36.0), (0.9, 116.0), (0.965, 160.0), (1.0, 460.0)])
        .unwrap()
}

fn share(offered: &[Offered], has: impl Fn(&Offered) -> bool) -> f64 {
    offered.iter().filter(|message| has(message)).count() as f64 / offered.len() as f64
}

#[test]
fn recipients_are_uniform_or_by_zipf_or_one_is_hot() {
    let first_two = |recipients| {
        let (config, mut workload) = plain();
        (workload.rate, workload.flows[0].recipients) = (Rate::PerSecond(4000.0), recipients);
        let offered = tapped((config, workload), 1).1.offered;
        ["9994000000000", "9994000000001"]
            .map(|number| share(&offered, |message| message.to.to_string() == number))
    };
    let harmonic: f64 = (1..=50).map(|rank| 1.0 / f64::from(rank)).sum();
    for (recipients, expected) in [
        (Recipients::Uniform, [0.02, 0.02]),
        (Recipients::Zipf { exponent: 1.0 }, [1.0 / harmonic, 0.5 / harmonic]),
        (Recipients::Hot { share: 0.5, number: "9994000000001".parse().ok() }, [0.01, 0.51]),
    ] {
        let found = first_two(recipients);
        assert!(
            (0..2).all(|rank| (found[rank] - expected[rank]).abs() < 0.015),
            "{found:?} for {recipients:?}"
        );
    }
}

#[test]
fn long_texts_are_concatenated_and_each_part_counts_in_the_rate() {
    let (mut config, mut workload) = plain();
    config.accounts[0].originators = Originators::Any;
    (workload.rate, workload.subscribers.count) = (Rate::PerSecond(10_000.0), 1_000_000);
    let flow = &mut workload.flows[0];
    (flow.length, flow.alphabets, flow.receipts) =
        (corpus_lengths(), vec![(Alphabet::Gsm7, 3.0), (Alphabet::Ucs2, 1.0)], 0.25);
    flow.originator = Address::from_text(AddressType::UNKNOWN, b"Bank").ok();
    let offered = tapped((config, workload), 1).1.offered;
    assert!(
        offered.len().abs_diff(20_000) < 300
            && offered.iter().all(|message| message.from == "Bank")
    );

    let (mut texts, mut open) = (Vec::new(), BTreeMap::new());
    for message in offered {
        let length = message.body.len() / message.alphabet.width();
        let [5, 0, 3, reference, count, number] = message.header[..] else {
            texts.push((length, message));
            continue;
        };
        assert!(number == count || length == [153, 134, 67][message.alphabet as usize]);
        let (parts, sum) = open.entry((message.to, reference)).or_insert((0, 0));
        (*parts, *sum) = (*parts + 1, *sum + length);
        texts.extend((*parts == count).then_some((*sum, message)));
    }
    texts.sort();
    let (lengths, texts): (Vec<_>, Vec<_>) = texts.into_iter().unzip();
    let over_160 =
        lengths.iter().filter(|&&length| length > 160).count() as f64 / lengths.len() as f64;
    assert!(
        lengths[lengths.len() / 2].abs_diff(36) <= 1
            && lengths[lengths.len() * 9 / 10].abs_diff(116) <= 2
            && (over_160 - 0.035).abs() < 0.004
    );
    assert!(
        (share(&texts, |text| text.alphabet == Alphabet::Ucs2) - 0.25).abs() < 0.01
            && (share(&texts, |text| text.receipt) - 0.25).abs() < 0.01
    );
}

#[test]
fn texts_of_any_length_balance_in_every_protocol_and_with_any_number_of_generators() {
    let fates = |protocol, alphabet, generators| {
        let (mut config, mut workload) = mixed();
        (config.accounts[0].default_alphabet, workload.accounts[0].default_alphabet) =
            (alphabet, alphabet);
        workload.flows[1].validity = None;
        for flow in &mut workload.flows {
            (flow.length, flow.protocol, flow.arrivals.poisson) =
                (corpus_lengths(), protocol, true);
        }
        let tally = audited((config, workload), generators, generators);
        [tally.offered, tally.delivered, tally.expired, tally.failed]
    };
    let single = fates(Protocol::Smpp, DefaultAlphabet::Gsm7, 1);
    assert!(single.iter().all(|&count| count > 100));
    assert_eq!(
        [
            fates(Protocol::Smpp, DefaultAlphabet::Gsm7Packed, 3),
            fates(Protocol::Ucp, DefaultAlphabet::Gsm7, 6)
        ],
        [single; 2]
    );
}

#[test]
fn each_flow_keeps_its_own_shape_and_has_its_own_figures() {
    let (config, mut workload) = plain();
    workload.flows.push(Flow::new(Direction::HandsetToHandset));
    workload.flows[1].arrivals.shape = Shape::Steps { factors: vec![0.0, 3.0], length: None };
    workload.flows[0].receipts = 1.0;
    let (outcome, seen) = tapped((config, workload), 2);
    let figures = outcome.flows.iter().map(|(tally, latencies)| {
        [tally.offered, tally.delivered, latencies.delivery.len(), latencies.receipt.len()]
    });
    assert_eq!(figures.collect::<Vec<_>>(), [[1000; 4], [1500, 1500, 1500, 0]]);
    let halfway = outcome.timeline.unwrap().start + Duration::from_secs(1);
    assert!(seen.offered.iter().all(|message| message.from == "26100" || message.at >= halfway));
}

#[test]
fn a_reply_goes_back_to_the_sender_after_its_delay() {
    for direction in [
        Direction::AccountToHandset { account: 0 },
        Direction::HandsetToHandset,
        Direction::HandsetToAccount { account: 0, dial_range: false },
    ] {
        let (config, mut workload) = plain();
        let mut back = Flow::new(direction.reversed());
        (back.share, back.length, workload.subscribers.count) = (0.0, 2.into(), 1_000_000);
        workload.flows = vec![Flow::new(direction), back];
        workload.flows[0].replies = Some(Replies::new(0.4, Duration::from_millis(500).into(), 1));
        let (outcome, seen) = tapped((config, workload), 3);
        let (replies, texts): (Vec<_>, Vec<_>) =
            seen.offered.iter().partition(|message| message.body.len() == 2);
        // Those of the last half second would be due after the load.
        assert!(
            replies.len().abs_diff(600) < 60
                && outcome.flows[1].0.delivered == replies.len() as u64
        );
        for reply in replies {
            let answered = |text: &&Offered| {
                text.to.to_string() == reply.from
                    && text.from == reply.to.to_string()
                    && (500..505).contains(&(reply.at - text.at).as_millis())
            };
            assert!(texts.iter().any(answered), "{reply:?}");
        }
    }
}

#[test]
fn what_a_model_could_not_send_is_counted_for_its_flow() {
    let (config, mut workload) = plain();
    (workload.rate, workload.duration) = (Rate::PerSecond(1e9), Duration::from_millis(10));
    workload.flows.push(Flow::new(Direction::HandsetToHandset));
    (workload.flows[1].share, workload.flows[1].length) = (3.0, 300.into());
    workload.subscribers.count = 1_000_000;
    let outcome = crate::world::World::new((config, workload), 1, 1).run();
    assert_eq!(
        outcome.flows.iter().map(|flow| flow.0.offered).collect::<Vec<_>>(),
        [2_500_000, 7_500_000]
    );
    assert_eq!(outcome.latencies.accept.len(), 10_000_000);
}

#[test]
fn the_flows_figures_add_up_to_the_whole() {
    let outcome = audit(mixed(), 2, 2);
    let sum = |count: fn(&smscbench_loadgen::Tally) -> u64| {
        (outcome.flows.iter().map(|flow| count(&flow.0)).sum::<u64>(), count(&outcome.tally))
    };
    for (flows, whole) in [
        sum(|tally| tally.accepted),
        sum(|tally| tally.expired),
        sum(|tally| tally.attempts),
        sum(|tally| tally.receipts_received),
    ] {
        assert!(flows == whole && whole > 0);
    }
    assert_eq!(
        outcome.flows.iter().map(|flow| flow.1.delivery.len()).sum::<u64>(),
        outcome.latencies.delivery.len()
    );
}

#[test]
fn flows_that_share_a_window_share_the_wait_for_it() {
    let (mut config, mut workload) = plain();
    config.accounts[0].throughput = Some(Throughput::new(2, Duration::from_millis(10)));
    workload.flows.push(workload.flows[0].clone());
    let medians: Vec<_> = audit((config, workload), 1, 1)
        .flows
        .iter()
        .map(|flow| flow.1.accept.value_at_quantile(0.5) / 1_000_000)
        .collect();
    assert!(medians[0] > 200 && medians[0].abs_diff(medians[1]) < 20, "{medians:?}");
}
