//! A centre in virtual time, with bound peers that a target speaks for.

use std::{cell::RefCell, time::Duration};

use smscbench_engine::{Account, Centre, Config, Events, Originators, Service, Shard};
use smscbench_loadgen::Generator;
use smscbench_runtime::{InMemory, Pipe, Time};
use smscbench_wire::{
    smpp::{Bind, Command},
    smrse, ucp,
};

const ACCOUNT: &[u8] = b"26100";
const PASSWORD: &str = "secret12";

pub fn config() -> Config {
    let mut config = Config::new("9990000100".parse().unwrap(), PASSWORD.into());
    let mut account = Account::new("26100".parse().unwrap(), PASSWORD.into());
    (account.sessions, account.window, account.originators, account.priority, account.notify) =
        (8, 10, Originators::Any, true, Events::ALL);
    account.ranges.push("100".parse().unwrap()..="499".parse().unwrap());
    config.accounts.push(account);
    config
}

/// Cuts an input into steps: a byte that says what to do, a length, and so many bytes.
pub fn steps(mut input: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[kind, length], rest) = input.split_first_chunk()?;
        let bytes;
        (bytes, input) = rest.split_at(rest.len().min(if length == u8::MAX {
            usize::MAX
        } else {
            length.into()
        }));
        Some((kind, bytes))
    })
}

pub struct Rig {
    shard: InMemory<Shard>,
    now: Time,
    peers: Vec<Pipe>,
}

impl Rig {
    pub const START: Time = Time::from_secs(1_800_000_000);

    pub fn of(centre: &Centre, shard: Shard) -> Self {
        Self {
            shard: InMemory::new(shard, centre.handles()[0].clone()),
            now: Self::START,
            peers: Vec::new(),
        }
    }

    /// A shard's tables take long to make, so one serves many inputs. It is emptied after each.
    pub fn with(work: impl FnOnce(&mut Self)) {
        thread_local!(static RIG: RefCell<Option<Rig>> = const { RefCell::new(None) });
        let kept =
            RIG.take().filter(|rig| rig.now < Self::START + Duration::from_hours(24 * 365 * 20));
        let mut rig = kept.unwrap_or_else(|| {
            Centre::new(config(), 1, Self::START)
                .map(|(centre, mut shards)| Self::of(&centre, shards.remove(0)))
                .unwrap()
        });
        work(&mut rig);
        rig.drain();
        RIG.set(Some(rig));
    }

    /// Gives its number.
    pub fn connect(&mut self, service: Service, binds: bool) -> usize {
        let (near, far) = Pipe::pair();
        self.shard.open(far, service.into(), self.now);
        self.peers.push(near);
        self.send(self.peers.len() - 1, |out| match service {
            _ if !binds => {}
            Service::Smpp => {
                Bind::new(ACCOUNT, PASSWORD.as_bytes()).encode(Command::BIND_TRANSCEIVER, 1, out)
            }
            Service::Ucp => {
                ucp::Login { short_number: ACCOUNT, password: PASSWORD.as_bytes() }.encode(0, out)
            }
            _ => smrse::Bind {
                centre: None,
                password: Some(PASSWORD.as_bytes()),
                password_needed: false,
                from_network: true,
            }
            .encode(out),
        });
        self.peers.len() - 1
    }

    pub fn send(&mut self, peer: usize, encode: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = Vec::new();
        encode(&mut bytes);
        self.peers[peer].send(&bytes);
        self.wait(Duration::ZERO);
    }

    pub fn wait(&mut self, time: Duration) {
        self.now = self.now + time;
        let now = self.now;
        assert!(
            (0..10_000).any(|_| self.shard.turn(&|| now).deadline > now),
            "the shard never comes to rest"
        );
    }

    pub(crate) fn offer(&mut self, generator: &mut InMemory<Generator>) {
        smscbench_planner::connect(generator, &mut self.shard, self.now);
        for _ in 0..20 {
            generator.turn(&|| self.now);
            self.wait(Duration::from_millis(1));
        }
    }

    /// Offers what waits in every protocol, and then lets it expire.
    pub fn drain(&mut self) {
        for service in [Service::Ucp, Service::Smpp] {
            self.peers.clear();
            self.connect(Service::Network, true);
            self.connect(service, true);
        }
        self.peers.clear();
        (0..3).for_each(|_| self.wait(Duration::from_hours(200)));
    }
}
