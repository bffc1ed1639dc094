//! A message's whole way through one shard, from `submit_sm` to the switch's acknowledgement. The
//! real generator supplies the traffic through pipes, and only the shard's turns are timed.

use std::time::Duration;

use criterion::Criterion;
use smscbench_engine::{self as engine, Centre, Config};
use smscbench_loadgen::{
    Account, CentreRules, Direction, Flow, Links, Load, Network, Subscribers, Workload,
};
use smscbench_runtime::{Clock, InMemory};

const SESSIONS: u32 = 8;
const WINDOW: u32 = 99;

fn setup(receipts: f64) -> (Config, Workload) {
    let (address, short_number) = ("9990000100".parse().unwrap(), "26100".parse().unwrap());
    let mut config = Config::new(address, "switch".into());
    let mut limits = engine::Account::new(short_number, "account".into());
    (limits.sessions, limits.window) = (SESSIONS, WINDOW);
    config.accounts.push(limits);

    let rules = CentreRules::new(address, config.default_validity, config.max_validity);
    let mut workload =
        Workload::new(rules, Subscribers::new("9994000000000".parse().unwrap(), 1_000_000));
    let mut account = Account::new(short_number, "account".into());
    (account.sessions, account.window) = (SESSIONS, WINDOW);
    workload.accounts.push(account);
    workload.network = Some(Network::new(Links::Count(8), "switch".into()));
    let mut flow = Flow::new(Direction::AccountToHandset { account: 0 });
    flow.receipts = receipts;
    workload.flows.push(flow);
    workload.duration = Duration::from_hours(1);
    (config, workload)
}

pub(crate) fn step(criterion: &mut Criterion) {
    for (name, receipts) in [("shard/message", 0.0), ("shard/message with receipt", 1.0)] {
        let clock = Clock::start();
        let now = || clock.now();
        let (config, workload) = setup(receipts);
        let (centre, mut shards) = Centre::new(config, 1, now()).unwrap();
        let (load, mut generators) = Load::new(workload, 1);
        let mut shard = InMemory::new(shards.remove(0), centre.handles()[0].clone());
        let mut generator = InMemory::new(generators.remove(0), load.handles()[0].clone());
        smscbench_planner::connect(&mut generator, &mut shard, now());

        criterion.bench_function(name, |bencher| {
            bencher.iter_custom(|messages| {
                let before = centre.report()[0];
                let mut after = before;
                while after.counters.delivered - before.counters.delivered < messages {
                    assert!(!generator.turn(&now).finished, "the generator met a fault");
                    shard.turn(&now);
                    after = centre.report()[0];
                }
                // Messages go through in whole windows, so there are more than were asked for.
                let delivered = after.counters.delivered - before.counters.delivered;
                (after.usage.busy - before.usage.busy).mul_f64(messages as f64 / delivered as f64)
            });
        });
    }
}
