//! What an operator sets for a large account. Clauses are those of the operator's requirements.

use std::{ops::RangeInclusive, time::Duration};

use smscbench_wire::{Address, Msisdn, smpp::DefaultAlphabet};

use crate::NumberList;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Account {
    /// Its address, its SMPP `system_id` and its UCP login.
    pub short_number: Msisdn,
    pub password: String,
    /// The most sessions that may be bound at once, in all protocols together.
    pub sessions: u32,
    /// The most operations that may be unanswered, on each session in each direction.
    pub window: u32,
    /// A session that sends nothing for this long is closed (4.2.1.7).
    pub idle_timeout: Duration,
    /// The silence after which the centre sends `enquire_link`.
    pub enquire_link: Option<Duration>,
    /// Times sessions, times window, is the most that may wait for the account (4.4.5).
    pub inbound_buffer: u32,
    pub throughput: Option<Throughput>,
    pub originators: Originators,
    /// Messages reach it without their originator (6.7.11.3).
    pub hide_originator: bool,
    /// Further recipient addresses that lead to it (6.2).
    pub ranges: Vec<RangeInclusive<Msisdn>>,
    /// Addresses that lead to it, and that foreign subscribers may send to (6.3).
    pub gateway_numbers: Vec<Msisdn>,
    /// Those with whom it exchanges no message, either way.
    pub blacklist: NumberList,
    /// Unless empty, the only ones with whom it exchanges messages.
    pub whitelist: NumberList,
    /// For messages to and from it, in place of the centre's (6.4).
    pub retry: Option<Vec<Duration>>,
    /// What a handset that asks is told of its messages to the account (6.5).
    pub notify: Events,
    /// Every message from it gets one attempt only (6.6).
    pub single_shot: bool,
    /// Its messages may ask to go to the front of a handset's queue (6.7.16).
    pub priority: bool,
    /// It pays for the messages that handsets send it (5.1.3).
    pub reverse_charging: bool,
    /// It may send a user data header (6.7.13).
    pub udh: bool,
    pub default_alphabet: DefaultAlphabet,
    /// Its SMPP sessions get `data_sm` in place of `deliver_sm`.
    pub data_sm: bool,
    /// It is no longer configured. It has no login and no address, and what waits for it goes on waiting.
    pub(crate) is_retired: bool,
}

impl Account {
    pub fn new(short_number: Msisdn, password: String) -> Self {
        Self {
            short_number,
            password,
            sessions: 1,
            window: 1,
            idle_timeout: Duration::from_mins(5),
            enquire_link: None,
            inbound_buffer: 1000,
            throughput: None,
            originators: Originators::Own,
            hide_originator: false,
            ranges: Vec::new(),
            gateway_numbers: Vec::new(),
            blacklist: NumberList::default(),
            whitelist: NumberList::default(),
            retry: None,
            notify: Events::NONE,
            single_shot: false,
            priority: false,
            reverse_charging: false,
            udh: true,
            default_alphabet: DefaultAlphabet::Gsm7,
            data_sm: false,
            is_retired: false,
        }
    }

    pub(crate) fn inbound_limit(&self) -> u32 {
        self.inbound_buffer.saturating_mul(self.sessions).saturating_mul(self.window)
    }

    /// `other` is `None` for an address that is no number, which no list has.
    #[inline]
    pub(crate) fn deals_with(&self, other: Option<Msisdn>) -> bool {
        !self.blacklist.contains(other)
            && (self.whitelist.is_empty() || self.whitelist.contains(other))
    }
}

/// The most submissions in an interval, for each session's slot (4.4.7).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Throughput {
    pub messages: u32,
    /// By the clock.
    pub interval: Duration,
    /// Those beyond it get a throttling error, where they would wait for the next interval.
    pub reject: bool,
}

impl Throughput {
    /// Those beyond it wait.
    pub fn new(messages: u32, interval: Duration) -> Self {
        Self { messages, interval, reject: false }
    }
}

/// The originator addresses that an account may use (6.7.11.1). Its short number always is one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Originators {
    Own,
    /// Any address that leads to it.
    Ranges,
    Listed(Vec<Address>),
    Any,
}

/// A set of the things that a sender can be told of its message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Events(pub(crate) u8);

impl Events {
    pub const NONE: Self = Self(0);
    pub const DELIVERED: Self = Self(1);
    pub const NOT_DELIVERED: Self = Self(2);
    /// It could not be delivered at once, and waits.
    pub const BUFFERED: Self = Self(4);
    pub const ALL: Self = Self(7);

    #[inline]
    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline]
    pub(crate) fn of(delivered: bool, not_delivered: bool, buffered: bool) -> Self {
        Self(u8::from(delivered) | u8::from(not_delivered) << 1 | u8::from(buffered) << 2)
    }

    #[inline]
    pub(crate) fn has(self, event: Self) -> bool {
        self.0 & event.0 != 0
    }
}
