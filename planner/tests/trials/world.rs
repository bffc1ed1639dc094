//! Shards and generators on one thread, with a clock that jumps to the next deadline.

use std::time::Duration;

use smscbench_engine::{self as engine, Centre, Config, Service, Shard};
use smscbench_loadgen::{
    Account, CentreRules, Direction, Flow, Generator, Links, Load, Network, Outcome, Rate, Spread,
    Subscribers, Workload,
};
use smscbench_planner::{
    Observed, Slo,
    result::{RunResult, Setup},
};
use smscbench_runtime::{InMemory, Machine, Pipe, Poll, Time};
use smscbench_wire::Alphabet;

/// What a round of turns takes. Without it, `max` would offer without end.
const ROUND: Duration = Duration::from_micros(200);

/// 2,000 messages from an account to 50 handsets, so that each gets many.
pub(crate) fn plain() -> (Config, Workload) {
    let (address, short_number) = ("9990000100".parse().unwrap(), "26100".parse().unwrap());
    let ranges = vec!["261000000000000".parse().unwrap()..="261009999999999".parse().unwrap()];
    let mut config = Config::new(address, "switch".into());
    let mut limits = engine::Account::new(short_number, "account".into());
    (limits.sessions, limits.window, limits.ranges) = (4, 20, ranges.clone());
    config.accounts.push(limits);

    let mut rules = CentreRules::new(address, config.default_validity, config.max_validity);
    (rules.longest_retry, rules.answer_timeout) = (Duration::from_hours(4), config.answer_timeout);
    let mut workload = Workload::new(rules, Subscribers::new("9994000000000".parse().unwrap(), 50));
    let mut account = Account::new(short_number, "account".into());
    (account.sessions, account.window, account.ranges) = (4, 20, ranges);
    workload.accounts.push(account);
    workload.network = Some(Network::new(Links::Count(2), "switch".into()));
    workload.flows.push(Flow::new(Direction::AccountToHandset { account: 0 }));
    (workload.rate, workload.duration, workload.drain) =
        (Rate::PerSecond(1000.0), Duration::from_secs(2), Duration::from_secs(10));
    (config, workload)
}

pub(crate) fn plain_result() -> RunResult {
    let outcome = World::new(plain(), 1, 1).run();
    let end = outcome.timeline.as_ref().unwrap().measured.end;
    Observed::of(plain().1, outcome, end, None)
        .result(&Slo::default(), Setup::default(), Vec::new())
        .unwrap()
}

/// Every flow, alphabet and fate, with three days passing in three seconds.
pub(crate) fn mixed() -> (Config, Workload) {
    let (mut config, mut workload) = plain();
    (config.time_scale, workload.centre.time_scale) = (86_400.0, 86_400.0);
    let subscribers = &mut workload.subscribers;
    (subscribers.count, subscribers.absent, subscribers.unreachable, subscribers.unknown) =
        (300, 0.2, 0.05, 0.05);
    subscribers.absence = Spread::around(Duration::from_hours(3));
    workload.rate = Rate::PerSecond(5000.0);
    workload.flows[0].receipts = 0.5;
    for (direction, alphabet, length, validity) in [
        (
            Direction::AccountToHandset { account: 0 },
            Alphabet::EightBit,
            140,
            Some(Duration::from_hours(30)),
        ),
        (Direction::HandsetToHandset, Alphabet::Ucs2, 70, Some(Duration::from_hours(13))),
        (Direction::HandsetToAccount { account: 0, dial_range: true }, Alphabet::Gsm7, 160, None),
        (Direction::HandsetToAccount { account: 0, dial_range: false }, Alphabet::Gsm7, 2, None),
    ] {
        let mut flow = Flow::new(direction);
        (flow.alphabets, flow.length, flow.validity) =
            (vec![(alphabet, 1.0)], length.into(), validity);
        workload.flows.push(flow);
    }
    (config, workload)
}

pub(crate) struct World<M> {
    pub(crate) centre: Centre,
    pub(crate) shards: Vec<InMemory<M>>,
    load: Load,
    generators: Vec<InMemory<Generator>>,
    pub(crate) now: Time,
}

impl World<Shard> {
    pub(crate) fn new(setup: (Config, Workload), shards: usize, generators: usize) -> Self {
        Self::wrapping(setup, shards, generators, |shard| shard)
    }
}

impl<M: Machine> World<M> {
    pub(crate) const START: Time = Time::from_secs(1_800_000_000);

    /// Generator `n` connects to shard `n` alone.
    pub(crate) fn wrapping(
        (config, workload): (Config, Workload),
        shards: usize,
        generators: usize,
        wrap: impl Fn(Shard) -> M,
    ) -> Self {
        let now = Self::START;
        let (centre, shards) = Centre::new(config, shards, now).unwrap();
        let (load, generators) = Load::new(workload, generators);
        let mut shards: Vec<_> = shards
            .into_iter()
            .zip(centre.handles())
            .map(|(shard, handle)| InMemory::new(wrap(shard), handle.clone()))
            .collect();
        let mut generators: Vec<_> = generators
            .into_iter()
            .zip(load.handles())
            .map(|(generator, handle)| InMemory::new(generator, handle.clone()))
            .collect();
        generators
            .iter_mut()
            .zip(&mut shards)
            .for_each(|(generator, shard)| smscbench_planner::connect(generator, shard, now));
        Self { centre, shards, load, generators, now }
    }

    /// A turn for each generator, then `shard_turn` for each shard. Says whether the load goes on.
    pub(crate) fn round(
        &mut self,
        mut shard_turn: impl FnMut(&mut InMemory<M>, Time) -> Poll,
    ) -> bool {
        let now = self.now;
        let mut polls: Vec<_> =
            self.generators.iter_mut().map(|generator| generator.turn(&|| now)).collect();
        let finished = polls.iter().all(|poll| poll.finished);
        for (index, endpoint) in self.load.redials() {
            let (near, far) = Pipe::pair();
            self.shards[index].open(far, Service::Smpp.into(), now);
            self.generators[index].open(near, endpoint.role(), now);
        }
        polls.extend(self.shards.iter_mut().map(|shard| shard_turn(shard, now)));
        let next =
            polls.iter().map(|poll| if poll.worked { now } else { poll.deadline }).min().unwrap();
        self.now = next.max(now + ROUND);
        !finished
    }

    pub(crate) fn run_with(
        self,
        shard_turn: impl FnMut(&mut InMemory<M>, Time) -> Poll,
    ) -> Outcome {
        let outcome = self.run_to_any_end(shard_turn);
        assert_eq!(outcome.fault, None);
        outcome
    }

    pub(crate) fn run_to_any_end(
        mut self,
        mut shard_turn: impl FnMut(&mut InMemory<M>, Time) -> Poll,
    ) -> Outcome {
        let limit = self.now + Duration::from_mins(15);
        while self.round(&mut shard_turn) {
            assert!(self.now < limit, "the run does not end");
            self.load.take_intervals(|_| {});
        }
        self.load.finish(
            self.generators.into_iter().map(InMemory::into_machine).collect(),
            self.now,
            |_| {},
        )
    }

    pub(crate) fn run(self) -> Outcome {
        self.run_with(|shard, now| shard.turn(&|| now))
    }
}
