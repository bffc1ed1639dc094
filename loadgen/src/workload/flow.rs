//! One kind of traffic: who sends what to whom, and when.

use std::time::Duration;

use smscbench_wire::{Address, Alphabet, Msisdn};

use crate::{Spread, text::SERIAL_CHARACTERS, trace::Kind, traffic::part_capacity};

/// An account is given by its place in [`crate::Workload::accounts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    AccountToHandset {
        account: usize,
    },
    HandsetToHandset,
    /// `dial_range` picks addresses from the account's ranges, in place of its short number.
    HandsetToAccount {
        account: usize,
        dial_range: bool,
    },
}

impl Direction {
    pub fn account(self) -> Option<usize> {
        match self {
            Self::AccountToHandset { account } | Self::HandsetToAccount { account, .. } => {
                Some(account)
            }
            Self::HandsetToHandset => None,
        }
    }

    pub fn is_mobile_originated(self) -> bool {
        !matches!(self, Self::AccountToHandset { .. })
    }

    /// That of a reply.
    pub fn reversed(self) -> Self {
        match self {
            Self::AccountToHandset { account } => {
                Self::HandsetToAccount { account, dial_range: false }
            }
            Self::HandsetToHandset => self,
            Self::HandsetToAccount { account, .. } => Self::AccountToHandset { account },
        }
    }

    /// As profiles and records write it.
    pub fn name(self) -> &'static str {
        Kind::of(self).name()
    }
}

/// What an account's sessions speak.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    Smpp,
    Ucp,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Flow {
    pub name: String,
    pub direction: Direction,
    pub protocol: Protocol,
    /// The flows divide the rate in proportion to this. One that carries only replies has none.
    pub share: f64,
    pub arrivals: Arrivals,
    pub recipients: Recipients,
    /// What an account sends as, in place of its short number.
    pub originator: Option<Address>,
    /// Each with a weight above zero.
    pub alphabets: Vec<(Alphabet, f64)>,
    /// In characters. A text too long for one message is concatenated, and cut at 255 parts.
    pub length: Spread,
    /// The share of an account's messages that ask for a receipt.
    pub receipts: f64,
    /// In the centre's time.
    pub validity: Option<Duration>,
    pub replies: Option<Replies>,
}

impl Flow {
    pub fn new(direction: Direction) -> Self {
        Self {
            name: direction.name().into(),
            direction,
            protocol: Protocol::Smpp,
            share: 1.0,
            arrivals: Arrivals::default(),
            recipients: Recipients::Uniform,
            originator: None,
            alphabets: vec![(Alphabet::Gsm7, 1.0)],
            length: 80.into(),
            receipts: 0.0,
            validity: None,
            replies: None,
        }
    }

    /// The characters that 255 parts carry.
    pub fn longest_text(alphabet: Alphabet) -> usize {
        255 * part_capacity(alphabet)
    }

    /// Whether the ledger could take one flow's messages for the other's, and so misjudge their fates.
    pub fn is_mistaken_for(&self, other: &Self) -> bool {
        let looks = |flow: &Self| Some((flow.direction, flow.uniform_text()?));
        let lasts = |flow: &Self| (flow.validity, flow.validity.map(|_| flow.protocol));
        looks(self).is_some_and(|(_, (_, length))| length < SERIAL_CHARACTERS)
            && looks(self) == looks(other)
            && lasts(self) != lasts(other)
    }

    /// What its messages ask for. Zero leaves it to the centre.
    #[inline]
    pub(crate) fn validity_seconds(&self) -> u32 {
        self.validity.map_or(0, |period| period.as_secs() as u32)
    }

    /// The alphabet and the length, if every text has the same and fits one message.
    pub(crate) fn uniform_text(&self) -> Option<(Alphabet, usize)> {
        let (&[(alphabet, _)], Some(length)) = (&self.alphabets[..], self.length.constant()) else {
            return None;
        };
        (length as usize <= alphabet.capacity()).then_some((alphabet, length as usize))
    }

    /// Whether every message has room for a serial. The last part of a text may have none.
    pub(crate) fn is_numbered(&self) -> bool {
        self.length.quantile(0.0) >= SERIAL_CHARACTERS as f64
            && self
                .alphabets
                .iter()
                .all(|(alphabet, _)| self.length.quantile(1.0) <= alphabet.capacity() as f64)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Arrivals {
    /// The gaps are random and independent, in place of even.
    pub poisson: bool,
    pub shape: Shape,
}

/// How a rate changes over the measured time, as factors of it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    #[default]
    Constant,
    /// Each period opens with a burst.
    Bursts { every: Duration, length: Duration, factor: f64, between: f64 },
    /// Over the measured time, unless another is given.
    Ramp { from: f64, to: f64, over: Option<Duration> },
    /// They divide the measured time, unless a length is given. The last holds.
    Steps { factors: Vec<f64>, length: Option<Duration> },
    /// Factors at rising times of day, joined by straight lines, in the centre's time.
    Daily { points: Vec<(Duration, f64)>, start: Duration },
}

impl Shape {
    pub fn peak(&self) -> f64 {
        match self {
            Self::Constant => 1.0,
            Self::Bursts { factor: one, between: other, .. }
            | Self::Ramp { from: one, to: other, .. } => one.max(*other),
            Self::Steps { factors, .. } => factors.iter().copied().fold(0.0, f64::max),
            Self::Daily { points, .. } => points.iter().map(|point| point.1).fold(0.0, f64::max),
        }
    }
}

/// How a flow picks among the addresses that it may send to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Recipients {
    Uniform,
    /// The `k`th number gets messages in proportion to `1 / k^exponent`.
    Zipf {
        exponent: f64,
    },
    /// One number gets `share`, and the rest is uniform. It is the first, unless one is given.
    Hot {
        share: f64,
        number: Option<Msisdn>,
    },
}

/// What the recipients of a flow send back.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Replies {
    /// Of the texts that are delivered.
    pub share: f64,
    /// From the delivery, in the centre's time.
    pub after: Spread,
    /// The place in [`crate::Workload::flows`] of the flow that carries them.
    pub flow: usize,
}

impl Replies {
    pub fn new(share: f64, after: Spread, flow: usize) -> Self {
        Self { share, after, flow }
    }
}
