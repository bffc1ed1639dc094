//! A centre in virtual time, with a switch and accounts that a test can steer.

mod network;
mod restart;
mod smpp;
mod ucp;

use std::{collections::HashMap, time::Duration};

use smscbench_engine::{Account, Centre, Config, Counters, Originators, Scribe, Service, Shard};
use smscbench_runtime::{InMemory, Pipe, SimulatedDisk, Time};
use smscbench_wire::{
    Address, AddressType,
    link::{Event, Link, Stack},
    smpp::{Party, ShortMessage, Status},
    smrse::Cause,
};

pub(crate) use self::{
    network::Attempt,
    restart::journaled,
    smpp::Pdu,
    ucp::{Frame, series_50},
};

pub(crate) const ADA: &str = "9994000000001";
pub(crate) const BOB: &str = "9994000000002";
/// Not a subscriber of this operator.
pub(crate) const EVE: &str = "9995000000003";
/// Four sessions, window 10, any originator, and the range 26100 plus ten digits.
pub(crate) const SHOP: &str = "26100";
/// The operator's defaults.
pub(crate) const VOTE: &str = "26200";
pub(crate) const PASSWORD: &str = "secret12";
/// 2027-01-15 08:00:00 UTC.
pub(crate) const START: Time = Time::from_secs(1_800_000_000);

pub(crate) fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

pub(crate) fn minutes(count: u64) -> Duration {
    Duration::from_mins(count)
}

pub(crate) fn hours(count: u64) -> Duration {
    Duration::from_hours(count)
}

pub(crate) fn address(text: &str) -> Address {
    Address::from_text(AddressType::INTERNATIONAL, text.as_bytes()).unwrap()
}

pub(crate) fn string(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// A `submit_sm` from the shop.
pub(crate) fn message<'a>(to: &'a str, text: &'a str) -> ShortMessage<'a> {
    ShortMessage {
        source: Party::new(AddressType::UNKNOWN, SHOP.as_bytes()),
        destination: Party::new(AddressType::INTERNATIONAL, to.as_bytes()),
        short_message: text.as_bytes(),
        ..ShortMessage::default()
    }
}

/// Runs a scenario on one shard; on five, where sessions, links and queues lie apart and the rings hold
/// one batch; on three with a journal; and on each of the other stacks.
pub(crate) fn scenario(run: impl Fn(Bench)) {
    scenario_with(|_| {}, run);
}

/// On one stack alone, if `configure` sets it.
pub(crate) fn scenario_with(configure: impl Fn(&mut Config), run: impl Fn(Bench)) {
    let shapes = [(1, None), (5, None), (3, Some(SimulatedDisk::default()))]
        .map(|(shards, disk)| (Stack::Smrse, shards, disk));
    for (stack, shards, disk) in
        shapes.into_iter().chain(Stack::ALL[1..].iter().map(|&stack| (stack, 2, None)))
    {
        let mut config = config();
        config.signalling.stack = stack;
        configure(&mut config);
        println!("with {shards} shards, on {}", config.signalling.stack);
        run(Bench::new(config, shards, disk));
    }
}

pub(crate) fn config() -> Config {
    let mut config = Config::new("9990000100".parse().unwrap(), PASSWORD.into());
    config.home = vec!["9994".parse().unwrap()];
    config.ring_depth = 1;
    config.accounts =
        [SHOP, VOTE].map(|number| Account::new(number.parse().unwrap(), PASSWORD.into())).into();
    let shop = &mut config.accounts[0];
    (shop.sessions, shop.window, shop.originators) = (4, 10, Originators::Any);
    shop.ranges = vec!["261000000000000".parse().unwrap()..="261009999999999".parse().unwrap()];
    // Scenarios last for days, and most of their accounts say nothing in that time.
    config.accounts.iter_mut().for_each(|account| account.idle_timeout = hours(10_000));
    config.signalling.heartbeat = None;
    config
}

/// A connection to the centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Peer(usize);

/// How a handset or an account answers an attempt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reply<E> {
    Take,
    Refuse(E),
    Silence,
}

struct Connection {
    pipe: Option<Pipe>,
    service: Service,
    reply: Reply<Status>,
    pdus: Vec<Pdu>,
    ucp: Vec<Frame>,
    link: Option<Link>,
    /// What a link has brought besides attempts.
    events: Vec<Event<'static>>,
}

pub(crate) struct Bench {
    pub(crate) centre: Centre,
    /// What it was last started with.
    pub(crate) config: Config,
    pub(crate) disk: SimulatedDisk,
    /// The journal gets nothing written.
    pub(crate) disk_hangs: bool,
    scribes: Vec<Scribe>,
    shards: Vec<InMemory<Shard>>,
    now: Time,
    connections: Vec<Connection>,
    handsets: HashMap<String, Reply<Cause>>,
    attempts: Vec<Attempt>,
    sequence: u32,
    /// A transceiver session of the shop.
    pub(crate) shop: Peer,
    pub(crate) link: Peer,
}

impl Bench {
    pub(crate) fn new(config: Config, shards: usize, disk: Option<SimulatedDisk>) -> Self {
        let (centre, plain) = Centre::new(config.clone(), shards, START).unwrap();
        let (connections, handsets, attempts, scribes) = Default::default();
        let mut bench = Self {
            centre,
            config,
            disk: SimulatedDisk::default(),
            disk_hangs: false,
            scribes,
            shards: Vec::new(),
            now: START,
            connections,
            handsets,
            attempts,
            sequence: 0,
            shop: Peer(0),
            link: Peer(0),
        };
        match disk {
            Some(disk) => drop(bench.start(disk, shards, false).unwrap()),
            None => bench.drive(plain),
        }
        bench
    }

    /// With a session of the shop, and a link.
    fn drive(&mut self, shards: Vec<Shard>) {
        self.shards = shards
            .into_iter()
            .zip(self.centre.handles())
            .map(|(shard, handle)| InMemory::new(shard, handle.clone()))
            .collect();
        self.shop = self.session(SHOP);
        self.link = self.add_link();
    }

    /// Each connection goes to the next shard.
    pub(crate) fn connect(&mut self, service: Service) -> Peer {
        let (near, far) = Pipe::pair();
        let shard = self.connections.len() % self.shards.len();
        self.shards[shard].open(far, service.into(), self.now);
        self.connections.push(Connection {
            pipe: Some(near),
            service,
            reply: Reply::Take,
            pdus: Vec::new(),
            ucp: Vec::new(),
            link: None,
            events: Vec::new(),
        });
        Peer(self.connections.len() - 1)
    }

    pub(crate) fn disconnect(&mut self, peer: Peer) {
        self.connections[peer.0].pipe = None;
        self.settle();
    }

    pub(crate) fn is_closed(&self, peer: Peer) -> bool {
        self.connections[peer.0].pipe.as_ref().unwrap().is_closed()
    }

    /// Sends without giving the centre a turn.
    pub(crate) fn write(&mut self, peer: Peer, encode: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = Vec::new();
        encode(&mut bytes);
        self.connections[peer.0].pipe.as_ref().unwrap().send(&bytes);
    }

    pub(crate) fn send(&mut self, peer: Peer, encode: impl FnOnce(&mut Vec<u8>)) {
        self.write(peer, encode);
        self.settle();
    }

    pub(crate) fn advance(&mut self, span: Duration) {
        // Timers may be a tick late, and a chain of them a few milliseconds.
        let end = self.now + span + Duration::from_millis(10);
        while self.now < end {
            self.now = self.settle().min(end);
        }
        self.settle();
    }

    /// Advances to this many seconds after the start.
    pub(crate) fn advance_to(&mut self, second: u64) {
        self.advance(START + seconds(second) - self.now);
    }

    pub(crate) fn count(&self, counter: impl Fn(&Counters) -> u64) -> u64 {
        self.centre.report().iter().map(|shard| counter(&shard.counters)).sum()
    }

    /// Runs until nothing more happens without time passing, and gives the next deadline.
    pub(crate) fn settle(&mut self) -> Time {
        let now = self.now;
        for _ in 0..100_000 {
            let polls: Vec<_> = self.shards.iter_mut().map(|shard| shard.turn(&|| now)).collect();
            let heard = (0..self.connections.len()).filter(|&peer| self.listen(Peer(peer))).count();
            let wrote = self
                .scribes
                .iter_mut()
                .filter_map(|scribe| (!self.disk_hangs && scribe.step()).then_some(()))
                .count();
            let deadline = polls.iter().map(|poll| poll.deadline).min().unwrap();
            if heard + wrote == 0 && deadline > now && !polls.iter().any(|poll| poll.worked) {
                return deadline;
            }
        }
        panic!("the centre never comes to rest");
    }

    fn listen(&mut self, peer: Peer) -> bool {
        let (mut input, mut output) = (Vec::new(), Vec::new());
        self.connections[peer.0].pipe.iter().for_each(|pipe| pipe.receive(&mut input));
        let mut rest = &input[..];
        while !rest.is_empty() {
            rest = &rest[match self.connections[peer.0].service {
                Service::Network => self.hear_frame(peer, rest, &mut output),
                Service::Ucp => self.hear_ucp(peer, rest, &mut output),
                _ => self.hear_pdu(peer, rest, &mut output),
            }..];
        }
        self.connections[peer.0].pipe.iter().for_each(|pipe| pipe.send(&output));
        !input.is_empty()
    }
}
