//! What traffic to offer, and the world that it meets.

mod flow;
mod network;
mod slice;

use std::{ops::RangeInclusive, time::Duration};

use smscbench_wire::{Msisdn, Zone, smpp::DefaultAlphabet, ucp};

pub use self::{
    flow::{Arrivals, Direction, Flow, Protocol, Recipients, Replies, Shape},
    network::{Links, Network, Outage, Radio, Subscribers},
    slice::Slice,
};
use crate::{spread::seconds, trace::Replay};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Workload {
    pub centre: CentreRules,
    pub accounts: Vec<Account>,
    pub subscribers: Subscribers,
    /// Without one, or a sink, only the accounts' side is played and seen.
    pub network: Option<Network>,
    pub sink: Option<Sink>,
    pub client: Client,
    pub flows: Vec<Flow>,
    /// The trace whose messages the flows carry, in place of their models'.
    pub(crate) replay: Option<Replay>,
    pub rate: Rate,
    /// Load before the measured time.
    pub warmup: Duration,
    /// The measured time.
    pub duration: Duration,
    /// The longest wait, after the load, for messages to meet their fates.
    pub drain: Duration,
    pub seed: u64,
    /// Keeps the latencies of the first and the last third of the measured time apart.
    pub watches_trend: bool,
    /// In virtual time: the length of the load's intervals. A generator then wakes for nothing else that
    /// is periodic, and the intervals of the drain grow with it.
    pub virtual_interval: Option<Duration>,
    /// Offers only this part of the models' traffic, and waits for [`crate::Load::begin`].
    pub slice: Option<Slice>,
}

impl Workload {
    pub fn new(centre: CentreRules, subscribers: Subscribers) -> Self {
        Self {
            centre,
            accounts: Vec::new(),
            subscribers,
            network: None,
            sink: None,
            client: Client::default(),
            flows: Vec::new(),
            replay: None,
            rate: Rate::Max,
            warmup: Duration::ZERO,
            duration: Duration::ZERO,
            drain: Duration::ZERO,
            seed: 0,
            watches_trend: false,
            virtual_interval: None,
            slice: None,
        }
    }

    /// The protocols in which the flows use an account.
    pub fn protocols(&self, account: usize) -> Vec<Protocol> {
        let used = |protocol: &Protocol| {
            self.flows
                .iter()
                .any(|flow| flow.direction.account() == Some(account) && flow.protocol == *protocol)
        };
        [Protocol::Smpp, Protocol::Ucp].into_iter().filter(used).collect()
    }

    /// An account that is used in both protocols divides its sessions between them.
    pub(crate) fn sessions(&self, account: usize, protocol: Protocol) -> usize {
        let (protocols, total) =
            (self.protocols(account), self.accounts[account].sessions as usize);
        protocols
            .iter()
            .position(|&used| used == protocol)
            .map_or(0, |place| (place..total).step_by(protocols.len()).count())
    }

    pub(crate) fn is_single_shot(&self, flow: &Flow) -> bool {
        matches!(flow.direction, Direction::AccountToHandset { account } if self.accounts[account].single_shot)
    }

    pub fn is_replay(&self) -> bool {
        self.replay.is_some()
    }

    /// Whether arrivals are seen, which gives the full ledger.
    pub fn sees_arrivals(&self) -> bool {
        self.network.is_some() || self.sink.is_some()
    }

    /// Whether a side is played at which such a message can start, and one at which it can end.
    pub fn plays(&self, direction: Direction) -> bool {
        match (direction, self.sink) {
            (Direction::HandsetToHandset, sink) => {
                self.network.is_some() || sink == Some(Sink::BothSides)
            }
            (_, Some(Sink::BothSides)) => false,
            (Direction::AccountToHandset { .. }, _) => true,
            (Direction::HandsetToAccount { .. }, _) => self.sees_arrivals(),
        }
    }

    /// The highest rate that comes due, replies included. `None` is the maximum.
    pub fn peak_rate(&self) -> Option<f64> {
        let of_flows = self.peak_rates()?.iter().sum();
        Some(self.replay.as_ref().and_then(Replay::peak_rate).unwrap_or(of_flows))
    }

    /// As [`Self::peak_rate`], for each flow. Their peaks may come at different times.
    pub fn peak_rates(&self) -> Option<Vec<f64>> {
        let Rate::PerSecond(rate) = self.rate else {
            return None;
        };
        let own = |flow: &Flow| rate * self.share_of(flow) * flow.arrivals.shape.peak();
        let mut peaks = Vec::from_iter(self.flows.iter().map(own));
        for flow in &self.flows {
            flow.replies
                .iter()
                .for_each(|replies| peaks[replies.flow] += replies.share * own(flow));
        }
        let recorded = self.replay.iter().flat_map(Replay::peak_rates);
        peaks.iter_mut().zip(recorded).for_each(|(peak, recorded)| *peak = peak.max(recorded));
        Some(peaks)
    }

    /// Undoes the centre's time scale: what stands for a longer time takes that time, up to `longest`.
    pub fn in_real_time(&mut self, longest: Duration) {
        let scale = std::mem::replace(&mut self.centre.time_scale, 1.0);
        let stretch =
            |time: &mut Duration| *time = seconds(time.as_secs_f64() * scale).min(longest);
        if !self.is_replay() {
            stretch(&mut self.duration);
        }
        for flow in &mut self.flows {
            match &mut flow.arrivals.shape {
                Shape::Bursts { every, length, .. } => {
                    [every, length].into_iter().for_each(stretch)
                }
                Shape::Ramp { over: time, .. } | Shape::Steps { length: time, .. } => {
                    time.iter_mut().for_each(stretch)
                }
                Shape::Constant | Shape::Daily { .. } => {}
            }
        }
    }

    /// A flow's part of the rate, from 0 to 1.
    pub fn share_of(&self, flow: &Flow) -> f64 {
        flow.share / self.flows.iter().map(|flow| flow.share).sum::<f64>()
    }

    /// The submissions that the accounts' sessions may have outstanding, all together, and those sessions.
    pub fn windows(&self) -> (u64, u64) {
        let sending = self.flows.iter().filter(|flow| !flow.direction.is_mobile_originated());
        let mut pools: Vec<_> =
            sending.filter_map(|flow| Some((flow.direction.account()?, flow.protocol))).collect();
        pools.sort_by_key(|&(account, protocol)| (account, protocol as u8));
        pools.dedup();
        pools.into_iter().fold((0, 0), |(room, all), (account, protocol)| {
            let (sessions, window) =
                (self.sessions(account, protocol) as u64, self.accounts[account].window);
            let window =
                if protocol == Protocol::Ucp { window.min(ucp::MAX_WINDOW) } else { window };
            (room + sessions * u64::from(window), all + sessions)
        })
    }

    /// Whether the recipients of a flow's messages do not see their originator.
    pub(crate) fn is_anonymous(&self, flow: &Flow) -> bool {
        matches!(flow.direction, Direction::HandsetToAccount { account, .. } if self.accounts[account].hides_originator)
    }
}

/// What the ledger must know of the centre in order to judge it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CentreRules {
    pub address: Msisdn,
    pub default_validity: Duration,
    pub max_validity: Duration,
    /// The centre's time, and with it a subscriber's absence, runs this many times faster.
    pub time_scale: f64,
    /// A new message may overtake those that wait for a retry.
    pub new_message_first: bool,
    /// Of the times in UCP.
    pub zone: Zone,
    /// The longest wait of any retry scheme, in the centre's time.
    pub longest_retry: Duration,
    /// The centre gives up on an attempt that has no answer for this long.
    pub answer_timeout: Duration,
}

impl CentreRules {
    pub fn new(address: Msisdn, default_validity: Duration, max_validity: Duration) -> Self {
        Self {
            address,
            default_validity,
            max_validity,
            time_scale: 1.0,
            new_message_first: false,
            zone: Zone::UTC,
            longest_retry: max_validity,
            answer_timeout: Duration::MAX,
        }
    }

    pub(crate) fn scaled(&self, period: Duration) -> Duration {
        seconds(period.as_secs_f64() / self.time_scale)
    }
}

/// An account to play. It gets its sessions if a flow names it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Account {
    pub short_number: Msisdn,
    pub system_id: String,
    pub password: String,
    pub sessions: u32,
    pub window: u32,
    pub ranges: Vec<RangeInclusive<Msisdn>>,
    /// How often each session says that it is there.
    pub keep_alive: Duration,
    pub default_alphabet: DefaultAlphabet,
    /// The centre gives each of its messages one attempt.
    pub single_shot: bool,
    /// The centre delivers to it without the originator.
    pub hides_originator: bool,
}

impl Account {
    pub fn new(short_number: Msisdn, password: String) -> Self {
        Self {
            short_number,
            system_id: short_number.to_string(),
            password,
            sessions: 1,
            window: 1,
            ranges: Vec::new(),
            keep_alive: Duration::from_secs(30),
            default_alphabet: DefaultAlphabet::Gsm7,
            single_shot: false,
            hides_originator: false,
        }
    }
}

/// How the accounts' sessions behave.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Client {
    pub bind: BindMode,
    pub system_type: String,
    /// A submission with no answer for this long gives up its place in the window.
    pub timeout: Option<Duration>,
    /// Where fates are known from receipts alone: the longest wait for one.
    pub receipt_timeout: Option<Duration>,
    /// How long a session that was closed may take to be bound again. With none, that ends the run.
    pub reconnect: Option<Duration>,
    /// How long a session that is throttled sends nothing.
    pub throttle_pause: Duration,
}

/// Of an SMPP session.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BindMode {
    #[default]
    Transceiver,
    Transmitter,
    /// A transmitter, and a receiver beside it.
    Pair,
}

/// The centre that a gateway passes messages on to, which the generator plays in place of a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sink {
    /// The accounts bind to the gateway.
    Upstream,
    /// The gateway takes no bind: it is given every message by the sink, and passes it back there.
    BothSides,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rate {
    /// All flows together, before their shapes. Each part of a concatenated text counts.
    PerSecond(f64),
    /// A message is due as soon as a window has room for it.
    Max,
}
