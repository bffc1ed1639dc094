//! Seeded runs with all that can go wrong. A failure names its seed, and `SMSCBENCH_SEED` runs that alone.

mod peers;

use std::{collections::BTreeMap, env, panic, sync::Arc, time::Duration};

use smscbench_engine::{Account, Config, Service};
use smscbench_runtime::{Handle, InMemory, SimulatedDisk};

use self::peers::{Answer, LINK, PASSWORD, Peers, Random, SESSION};
use super::{
    START,
    world::{Pace, World},
};

const SEEDS: u64 = 300;

fn config(random: &mut Random) -> Config {
    let mut config = Config::new("9990000100".parse().unwrap(), PASSWORD.into());
    let mut account = Account::new("26100".parse().unwrap(), PASSWORD.into());
    (account.window, account.sessions, account.idle_timeout) =
        (1 + random.below(20) as u32, 2, Duration::from_hours(1000));
    (config.accounts, config.ring_depth) = (vec![account], 1 + random.below(2) as usize);
    config
}

/// Gives the crashes and the broken links.
fn run(seed: u64) -> (u64, u64) {
    let mut random = Random(seed);
    let (config, crashes) = (config(&mut random), random.below(3) > 0);
    let (mut disk, mut crashed) = (SimulatedDisk::default(), 0);
    let pace = Pace::Delay(Duration::from_millis([0, 1, 700][random.below(3) as usize]));
    let peers = InMemory::new(Peers::new(Random(random.below(u64::MAX))), Handle::default());
    let mut world = World::new(
        config.clone(),
        1 + random.below(6) as usize,
        crashes.then(|| Arc::new(disk.clone()) as _),
        pace,
        peers,
        START,
    )
    .unwrap();
    while world.now() < START + Duration::from_hours(24) {
        (world.peer().count(SESSION)..1).for_each(|_| world.connect(Service::Smpp, SESSION));
        (world.peer().count(LINK)..2).for_each(|_| world.connect(Service::Network, LINK));
        world.run(world.now() + Duration::from_millis(random.below(400_000)), |_| {});
        if crashes && world.now() < START + Duration::from_hours(3) && random.below(12) == 0 {
            // In the thick of it, and not at rest.
            world.run(world.peer().next_move() + Duration::from_millis(random.below(2000)), |_| {});
            (disk, crashed) = (disk.after_power_loss(|limit| random.below(limit)), crashed + 1);
            world = world
                .restart(config.clone(), 1 + random.below(6) as usize, Arc::new(disk.clone()))
                .unwrap();
            world.run(world.now(), |_| {});
        }
    }
    assert_eq!(
        [world.total(|all| all.waiting), world.total(|all| all.store_bytes)],
        [0, 0],
        "something has leaked"
    );
    assert_eq!(
        world.total(|all| all.connections),
        (world.peer().count(SESSION) + world.peer().count(LINK)) as u64
    );
    let peers = world.into_peer();
    check(&peers, crashed);
    (crashed, peers.breaks)
}

fn check(peers: &Peers, crashes: u64) {
    let accepted = || peers.messages.iter().enumerate().filter(|(_, message)| message.id.is_some());
    assert!(accepted().count() > 50);
    for (number, message) in accepted() {
        let receipts = &peers.receipts[message.id.as_ref().unwrap()];
        let ((told, fate), answered) =
            (&receipts[0], |answer| message.attempts.iter().any(|attempt| attempt.1 == answer));
        assert!(
            receipts.iter().all(|(_, other)| other == fate) && receipts.len() as u64 <= 1 + crashes,
            "message {number} has the fates {receipts:?}"
        );
        let is_founded = match fate.as_str() {
            "DELIVRD" => answered(Answer::Taken),
            "UNDELIV" => answered(Answer::Barred),
            fate => fate == "EXPIRED" && *told >= message.expires,
        };
        assert!(
            is_founded && message.attempts.iter().all(|(at, _)| at <= told),
            "message {number} is {fate} at {told:?}: {message:?}"
        );
        // One that was lost with its link, or with the centre, has not been made.
        let last_attempts = message
            .attempts
            .iter()
            .filter(|(at, _)| *at > message.expires + Duration::from_secs(5));
        assert!(
            last_attempts.count() as u64
                <= 1 + message.attempts.iter().filter(|attempt| attempt.1 == Answer::Cut).count()
                    as u64
                    + crashes,
            "message {number}: {message:?}"
        );
    }
    // Only a last attempt may overtake.
    let mut latest = BTreeMap::new();
    for &(number, at) in
        peers.taken.iter().filter(|&&(number, _)| peers.messages[number].id.is_some())
    {
        let message = &peers.messages[number];
        if at < message.expires {
            assert!(
                latest.insert(message.handset, number).is_none_or(|before| before <= number),
                "message {number} came out of order"
            );
        }
    }
}

#[test]
fn each_accepted_message_has_one_fate_in_order_and_nothing_leaks() {
    let seeds = env::var("SMSCBENCH_SEED")
        .map_or(0..=SEEDS, |seed| seed.parse().unwrap()..=seed.parse().unwrap());
    let mishaps = seeds.map(|seed| {
        panic::catch_unwind(|| run(seed)).unwrap_or_else(|_| panic!("SMSCBENCH_SEED={seed} fails"))
    });
    let (crashes, breaks) =
        mishaps.fold((0, 0), |sum, (crashes, breaks)| (sum.0 + crashes, sum.1 + breaks));
    assert!(
        env::var("SMSCBENCH_SEED").is_ok() || crashes > SEEDS && breaks > SEEDS,
        "{crashes} and {breaks}"
    );
}
