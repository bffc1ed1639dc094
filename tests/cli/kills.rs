//! `kill -9` at random moments under load.

use std::{
    collections::HashSet,
    env,
    hash::{BuildHasher, RandomState},
    thread,
    time::Duration,
};

use rustix::process::Signal;
use smscbench_wire::smpp::Status;

use crate::{peers::*, support::*};

const HANDSETS: u32 = 500;
const WINDOW: u32 = 90;

/// Submits from `next` on until the centre is gone. Gives what was acknowledged, and the next number.
fn load(mut client: Client, mut next: u32) -> (Vec<u32>, u32) {
    let (mut acknowledged, first) = (Vec::new(), next);
    while next < first + 1_000_000 && client.submit(next % HANDSETS, next) {
        next += 1;
        if next - first >= WINDOW {
            let Some(answer) = client.receive() else { break };
            assert_eq!(answer.status, Status::OK);
            acknowledged.push(answer.sequence);
        }
    }
    acknowledged.extend(std::iter::from_fn(|| client.receive()).map(|answer| answer.sequence));
    (acknowledged, next + 1)
}

/// `SMSCBENCH_KILLS` sets the rounds.
#[test]
fn every_acknowledged_message_is_delivered_after_restart_in_order() {
    let (sandbox, rounds) =
        (Sandbox::new(), env::var("SMSCBENCH_KILLS").map_or(8, |rounds| rounds.parse().unwrap()));
    let (random, mut next) = (RandomState::new(), 2);
    let (mut acknowledged, mut arrivals) = (HashSet::new(), Vec::new());
    let serve = |shards: u64, io| {
        sandbox.serve_all(&format!(
            "--store store --network external --shards {shards} --io {io} --log error"
        ))
    };
    for round in 0..rounds {
        let draw = |what: &str, limit: u64| random.hash_one((round, what)) % limit;
        let (server, listen) = serve(
            [1, 2, 2, 2, 3][draw("shards", 5) as usize],
            ["auto", "epoll"][draw("io", 2) as usize],
        );
        // Without a network, a backlog builds up for the next round.
        let (network, client) = (
            (draw("network", 4) > 0).then(|| switch(&listen)),
            Client::bind(&listen, "26100", "bench123").unwrap(),
        );
        let sender = thread::spawn(move || load(client, next));
        thread::sleep(Duration::from_micros(draw("time", 300_000)));
        server.signal(Signal::KILL);
        let answers;
        (answers, next) = sender.join().unwrap();
        acknowledged.extend(answers);
        arrivals.push(network.map_or(Vec::new(), |network| network.join().unwrap()));
    }
    let (server, listen) = serve(2, "auto");
    let network = switch(&listen);
    assert!(eventually(|| metric(&listen, "waiting") == 0.0));
    assert_eq!(server.signal(Signal::TERM).code, Some(0));
    arrivals.push(network.join().unwrap());

    let (mut latest, mut delivered, mut repeats) = (vec![0; HANDSETS as usize], HashSet::new(), 0);
    for round in arrivals {
        let mut repeated = HashSet::new();
        for number in round {
            let latest = &mut latest[(number % HANDSETS) as usize];
            assert!(number >= *latest, "{number} came after {latest}");
            assert!(
                delivered.insert(number) || repeated.insert(number % HANDSETS),
                "{number} is a second repeat for its handset"
            );
            *latest = number;
        }
        repeats += repeated.len();
    }
    println!(
        "{rounds} kills: {} acknowledged, {} delivered, {repeats} repeated",
        acknowledged.len(),
        delivered.len()
    );
    assert!(
        !acknowledged.is_empty() && acknowledged.is_subset(&delivered),
        "lost: {:?}",
        acknowledged.difference(&delivered).take(10).collect::<Vec<_>>()
    );
}
