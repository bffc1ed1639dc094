//! Losses of power at random moments, on a disk that drops and tears what was not synced.

use std::collections::{BTreeSet, HashMap};

use smscbench_runtime::SimulatedDisk;
use smscbench_wire::smpp::{Command, ShortMessage, Status};

use crate::bench::*;

const HANDSETS: u64 = 6;
const CRASHES: usize = 5;

struct Random(u64);

impl Random {
    fn below(&mut self, limit: u64) -> u64 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) % limit
    }
}

fn handset(number: u64) -> String {
    format!("999400000010{number}")
}

/// Message `n` goes to handset `n % HANDSETS`, and its sequence number is `n`.
fn traffic(bench: &mut Bench, random: &mut Random, next: &mut u32) {
    for _ in 0..random.below(120) {
        // A dead disk ends the process, so nothing goes on for long without a journal.
        if bench.count(|counters| counters.journal_failures) > 0 {
            return;
        }
        match random.below(10) {
            0 => bench.switch_off(&handset(random.below(HANDSETS))),
            1 => bench.switch_on(&handset(random.below(HANDSETS))),
            2 => bench.advance(seconds(3)),
            _ => bench.send(bench.shop, |out| {
                for _ in 0..=random.below(8) {
                    *next += 1;
                    let (to, text) = (handset(u64::from(*next) % HANDSETS), format!("{next:160}"));
                    ShortMessage { registered_delivery: 1, ..message(&to, &text) }.encode(
                        Command::SUBMIT_SM,
                        *next,
                        out,
                    );
                }
            }),
        }
    }
}

fn run(seed: u64) {
    let (mut random, mut next) = (Random(seed), 1_000_000);
    let mut shards = 1 + random.below(4) as usize;
    let mut bench = Bench::new(config(), shards, Some(SimulatedDisk::default()));
    let mut sessions = vec![bench.shop];
    for _ in 0..CRASHES {
        bench.disk.set_faults(|faults| faults.changes_left = Some(random.below(600)));
        traffic(&mut bench, &mut random, &mut next);
        shards = if random.below(2) == 0 { shards } else { 1 + random.below(4) as usize };
        // The power may go again while the store is being opened.
        let disk = bench.disk.after_power_loss(|limit| random.below(limit));
        disk.set_faults(|faults| faults.changes_left = Some(random.below(30)));
        let _ = smscbench_engine::Centre::open(
            config(),
            shards,
            std::sync::Arc::new(disk.clone()),
            false,
            START,
        );
        bench.start(disk.after_power_loss(|limit| random.below(limit)), shards, false).unwrap();
        sessions.push(bench.shop);
    }
    (0..HANDSETS).for_each(|number| bench.switch_on(&handset(number)));

    let answers = sessions
        .iter()
        .flat_map(|&session| bench.pdus(session))
        .filter(|pdu| pdu.command == Command::SUBMIT_SM.response());
    let acknowledged: HashMap<_, _> = answers
        .filter(|pdu| pdu.status == Status::OK)
        .map(|pdu| (pdu.sequence, pdu.message_id()))
        .collect();
    let receipted: BTreeSet<_> = sessions
        .iter()
        .flat_map(|&session| bench.texts(session))
        .map(|text| text[3..19].to_owned())
        .collect();
    assert!(acknowledged.values().all(|id| receipted.contains(id)), "a receipt is lost");
    assert_eq!(
        acknowledged.values().collect::<BTreeSet<_>>().len(),
        acknowledged.len(),
        "an id is given twice"
    );
    for number in 0..HANDSETS {
        let mut seen = BTreeSet::new();
        let arrived = bench
            .inbox(&handset(number))
            .into_iter()
            .map(|text| text.trim().parse::<u32>().unwrap());
        let first_arrivals: Vec<_> = arrived
            .filter(|sequence| acknowledged.contains_key(sequence) && seen.insert(*sequence))
            .collect();
        let owed: BTreeSet<_> = acknowledged
            .keys()
            .copied()
            .filter(|&sequence| u64::from(sequence) % HANDSETS == number)
            .collect();
        assert_eq!(first_arrivals, Vec::from_iter(owed));
    }
    assert_eq!(bench.crash(shards), Default::default());
}

#[test]
fn every_acknowledged_message_and_its_receipt_arrive_in_order() {
    for seed in 0..200 {
        println!("seed {seed}");
        run(seed);
    }
}
