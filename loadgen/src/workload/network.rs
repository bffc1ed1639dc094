//! The mobile network to emulate, and its subscribers.

use std::time::Duration;

use smscbench_wire::{
    Msisdn,
    link::{Signalling, Stack},
    smrse::REFERENCES,
};

use crate::{Spread, Workload};

/// A block of numbers. The shares pick subscribers by the seed; the rest always answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Subscribers {
    pub first: Msisdn,
    /// All of them must have as many digits as the first.
    pub count: u64,
    /// The share that is always absent.
    pub unreachable: f64,
    /// The share that the network does not know, a permanent error.
    pub unknown: f64,
    /// The share that is out of coverage when a message comes, and then returns.
    pub absent: f64,
    /// The share whose memory is full when a message comes, and who then make room.
    pub memory_full: f64,
    /// The share that is switched off when a message comes, and is then switched on.
    pub switched_off: f64,
    /// The share that may not receive, a permanent error.
    pub barred: f64,
    /// Until one who is out of coverage returns, or room is made, in the centre's time.
    pub absence: Spread,
    /// Until a handset is switched on, in the centre's time.
    pub off_time: Spread,
}

impl Subscribers {
    pub fn new(first: Msisdn, count: u64) -> Self {
        Self {
            first,
            count,
            unreachable: 0.0,
            unknown: 0.0,
            absent: 0.0,
            memory_full: 0.0,
            switched_off: 0.0,
            barred: 0.0,
            absence: Spread::ZERO,
            off_time: Spread::ZERO,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Links {
    Count(u32),
    /// As many as the peak rate and the latency need.
    Auto,
}

/// The switch, and the HLR behind it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Network {
    pub links: Links,
    pub password: String,
    pub signalling: Signalling,
    /// The centre's, which in SMS-MAP may be of the other version.
    pub centre_stack: Stack,
    /// From an attempt's arrival to its answer or, with a radio leg, to the start of that. By the clock.
    pub latency: Spread,
    /// In its place, for an attempt that the HLR turns down without paging.
    pub hlr_latency: Option<Spread>,
    /// The share of subscribers whose alerts never reach the centre.
    pub alert_loss: f64,
    pub outages: Vec<Outage>,
    pub radio: Option<Radio>,
}

impl Network {
    pub const MAX_LINKS: u32 = 10_000;

    pub fn new(links: Links, password: String) -> Self {
        Self {
            links,
            password,
            signalling: Signalling::default(),
            centre_stack: Stack::default(),
            latency: Spread::ZERO,
            hlr_latency: None,
            alert_loss: 0.0,
            outages: Vec::new(),
            radio: None,
        }
    }

    /// The one that the two sides end up in.
    pub fn stack(&self) -> Stack {
        if self.centre_stack == Stack::SmsMapV1 { self.centre_stack } else { self.signalling.stack }
    }

    /// Under the transient rules, each side invokes on a connection of its own.
    pub fn connections_of_a_link(&self) -> usize {
        1 + usize::from(self.signalling.transient)
    }

    /// The longest that the network may keep the centre waiting for an answer or an alert.
    pub fn slowest(&self) -> Duration {
        let radio = self.radio.as_ref().map_or(Duration::ZERO, |radio| {
            if radio.frame_loss > 0.0 {
                2 * radio.tr1 + radio.tram
            } else {
                Radio::LEGS * radio.frame_delay
            }
        });
        let hlr = self.hlr_latency.as_ref().map_or(Duration::ZERO, Spread::longest);
        self.latency.longest().max(hlr) + radio
    }

    /// For how long an attempt holds a reference, in seconds.
    fn mean_answer_time(&self) -> f64 {
        let radio = self.radio.as_ref().map_or(0.0, |radio| {
            // Two frames must get through, and a loss costs a wait for TC1.
            let waits = (2.0 * radio.frame_loss / (1.0 - radio.frame_loss))
                .min(f64::from(radio.retransmissions) + 1.0);
            (Radio::LEGS * radio.frame_delay).as_secs_f64() + waits * radio.tc1.as_secs_f64()
        });
        self.latency.mean().max(self.hlr_latency.as_ref().map_or(0.0, Spread::mean)) + radio
    }
}

impl Workload {
    /// The links that the switch opens.
    pub fn links(&self) -> u32 {
        /// For retries, and for the swings of random arrivals and latencies.
        const HEADROOM: f64 = 1.5;
        /// What the two processes add to the network's time, in seconds.
        const ROUND_TRIP: f64 = 0.001;
        /// Taken for `max`.
        const FASTEST: f64 = 1.5e6;
        match &self.network {
            None => 0,
            Some(Network { links: Links::Count(links), .. }) => *links,
            Some(network) => {
                let outstanding =
                    self.peak_rate().unwrap_or(FASTEST) * (network.mean_answer_time() + ROUND_TRIP);
                ((HEADROOM * outstanding / REFERENCES as f64).ceil() as u32)
                    .clamp(1, Network::MAX_LINKS)
            }
        }
    }
}

/// A time in which some subscribers can't be reached. Its periods are in the centre's time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outage {
    /// From the start of the measured time.
    pub start: Duration,
    pub length: Duration,
    pub share: f64,
    /// The time after its end over which the subscribers return, and their alerts come.
    pub recovery: Duration,
}

impl Outage {
    pub fn new(start: Duration, length: Duration) -> Self {
        Self { start, length, share: 1.0, recovery: Duration::ZERO }
    }
}

/// The radio leg of TS 24.011. Its times are by the clock.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Radio {
    /// The share of CP messages that are lost.
    pub frame_loss: f64,
    pub frame_delay: Duration,
    /// The share of transfers that are packet-switched.
    pub packet: f64,
    pub tc1: Duration,
    /// Of CP-DATA, from 1 to 3 (5.3.2).
    pub retransmissions: u8,
    pub tr1: Duration,
    pub tr2: Duration,
    pub tram: Duration,
    /// How often a handset sends a message again whose transfer broke down.
    pub resends: u8,
}

impl Radio {
    /// The crossings of a circuit-switched transfer without loss: the connection, RP-DATA and RP-ACK.
    pub(crate) const LEGS: u32 = 4;
}

/// TR1, TR2 and TRAM lie in the ranges of clause 10. The standard leaves the rest open.
impl Default for Radio {
    fn default() -> Self {
        Self {
            frame_loss: 0.0,
            frame_delay: Duration::from_millis(100),
            packet: 0.0,
            tc1: Duration::from_secs(5),
            retransmissions: 2,
            tr1: Duration::from_secs(40),
            tr2: Duration::from_secs(15),
            tram: Duration::from_secs(30),
            resends: 2,
        }
    }
}
