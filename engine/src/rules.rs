//! The timing and error rules of store and forward (operator's requirements, chapter 5).

use std::time::Duration;

use rkyv::{Archive, Deserialize, Serialize};
use smscbench_runtime::Time;
use smscbench_wire::{Validity, smpp::Status, smrse::Cause};

use crate::{Config, ConfigError, Events, FirstAttempt, routing::AccountId};

/// One of the retry schemes. The default is the centre's.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Scheme(u16);

/// The configuration's periods, in clock time.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    schemes: Vec<Vec<Duration>>,
    by_account: Vec<Option<Scheme>>,
    default_validity: Duration,
    max_validity: Duration,
    max_deferral: Duration,
    time_scale: f64,
    pub(crate) first_attempt: FirstAttempt,
}

impl Schedule {
    /// The schemes of an `earlier` schedule keep their places, as waiting messages name them.
    pub(crate) fn new(config: &Config, earlier: Option<&Self>) -> Result<Self, ConfigError> {
        let time_scale = config.time_scale;
        if !(time_scale.is_finite() && time_scale > 0.0) {
            return Err(ConfigError::OutOfRange("time_scale"));
        }
        let mut schemes = earlier.map_or(Vec::new(), |earlier| earlier.schemes.clone());
        let mut scheme = |waits: &Vec<Duration>| {
            let waits: Vec<_> = waits.iter().map(|&wait| scale(wait, time_scale)).collect();
            let valid = !waits.is_empty() && !waits.contains(&Duration::ZERO);
            let place = schemes.iter().position(|known| *known == waits).unwrap_or_else(|| {
                schemes.push(waits);
                schemes.len() - 1
            });
            u16::try_from(place)
                .ok()
                .filter(|_| valid)
                .map(Scheme)
                .ok_or(ConfigError::OutOfRange("retry"))
        };
        scheme(&config.retry)?;
        Ok(Self {
            by_account: config
                .accounts
                .iter()
                .map(|account| account.retry.as_ref().map(&mut scheme).transpose())
                .collect::<Result<_, _>>()?,
            schemes,
            default_validity: scale(config.default_validity.min(config.max_validity), time_scale),
            max_validity: scale(config.max_validity, time_scale),
            max_deferral: scale(config.max_deferral, time_scale),
            time_scale,
            first_attempt: config.first_attempt,
        })
    }

    /// That of the receiving account, or else of the sending one, or else the centre's.
    #[inline]
    pub(crate) fn scheme(&self, to: Option<AccountId>, from: Option<AccountId>) -> Scheme {
        let own = |account: Option<AccountId>| self.by_account[account?.0 as usize];
        own(to).or(own(from)).unwrap_or_default()
    }

    /// The wait after a failure that `earlier` failures have gone before.
    pub(crate) fn retry_wait(&self, scheme: Scheme, earlier: u16) -> Duration {
        let waits = &self.schemes[usize::from(scheme.0)];
        waits[usize::from(earlier).min(waits.len() - 1)]
    }

    #[inline]
    pub(crate) fn default_expiry(&self, now: Time) -> Time {
        now + self.default_validity
    }

    /// When a message that arrives now is first attempted (6.7.15). A time that has passed means now.
    #[inline]
    pub(crate) fn start(&self, deferred: Validity, now: Time) -> Result<Time, Refusal> {
        if deferred == Validity::Unset {
            return Ok(now);
        }
        self.until(deferred, now)
            .filter(|&wait| wait <= self.max_deferral)
            .map(|wait| now + wait)
            .ok_or(Refusal::Schedule)
    }

    /// When it expires (5.1.2.4). The default and the maximum count from `start`, and a period that
    /// the sender gives counts from now.
    #[inline]
    pub(crate) fn expiry(
        &self,
        validity: Validity,
        start: Time,
        now: Time,
    ) -> Result<Time, Refusal> {
        if validity == Validity::Unset {
            return Ok(self.default_expiry(start));
        }
        let end = now + self.until(validity, now).ok_or(Refusal::Validity)?;
        if end <= start { Err(Refusal::Validity) } else { Ok(end.min(start + self.max_validity)) }
    }

    /// The end of validity in the sender's terms, if the maximum has brought it forward.
    pub(crate) fn shortened(
        &self,
        validity: Validity,
        deferred: Validity,
        now: Time,
    ) -> Option<Time> {
        let limit = self.start(deferred, now).ok()? + self.max_validity - now;
        (self.until(validity, now)? > limit).then(|| now + scale(limit, 1.0 / self.time_scale))
    }

    fn until(&self, time: Validity, now: Time) -> Option<Duration> {
        let period = match time {
            Validity::Unset => return None,
            Validity::Relative(period) => period,
            Validity::Absolute(time) => Time::from_secs(time.to_unix()?) - now,
        };
        Some(scale(period, self.time_scale))
    }
}

fn scale(period: Duration, time_scale: f64) -> Duration {
    Duration::try_from_secs_f64(period.as_secs_f64() / time_scale).unwrap_or(Duration::MAX)
}

/// How an attempt ended.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Delivered,
    /// Worth another attempt, by the retry scheme.
    Temporary(ErrorCode),
    Permanent(ErrorCode),
    /// The link or session ended before the answer, which says nothing of the recipient.
    Broken,
}

/// The `err` of a receipt: the network's cause, or one of the three below, which no attempt at a
/// handset gives.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ErrorCode(pub(crate) u8);

impl ErrorCode {
    pub(crate) const NO_ANSWER: Self = Self(0);
    pub(crate) const ACCOUNT_BUSY: Self = Self(100);
    pub(crate) const ACCOUNT_REFUSED: Self = Self(102);
}

impl From<Cause> for Outcome {
    /// Permanent are the errors of 5.1.1.3: no such subscriber, barred, no SMS in the handset, or a
    /// format that it does not understand. An unknown cause is temporary, which loses nothing.
    fn from(cause: Cause) -> Self {
        match cause {
            Cause::UNKNOWN_SUBSCRIBER
            | Cause::ILLEGAL_SUBSCRIBER
            | Cause::ILLEGAL_EQUIPMENT
            | Cause::TELESERVICE_NOT_PROVISIONED
            | Cause::CALL_BARRED
            | Cause::LOWER_LAYERS_NOT_PROVISIONED
            | Cause::ERROR_IN_MS => Self::Permanent(ErrorCode(cause.0)),
            _ => Self::Temporary(ErrorCode(cause.0)),
        }
    }
}

impl From<Status> for Outcome {
    /// An account's refusal leads to a retry (5.1.2.5), unless its status says not to.
    #[inline]
    fn from(status: Status) -> Self {
        match status {
            Status::OK => Self::Delivered,
            Status::PERMANENT_APPLICATION_ERROR | Status::REJECTED_BY_APPLICATION => {
                Self::Permanent(ErrorCode::ACCOUNT_REFUSED)
            }
            _ => Self::Temporary(ErrorCode::ACCOUNT_BUSY),
        }
    }
}

/// Where a message stands. Each protocol has its own codes for these.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// With the error of the last attempt at its queue.
    Waiting(ErrorCode),
    Delivered,
    Expired(ErrorCode),
    /// After a permanent error.
    Failed(ErrorCode),
    /// After a temporary error in its single attempt.
    GivenUp(ErrorCode),
    /// By its sender.
    Deleted,
    /// By a later message.
    Replaced,
    /// The answer to an enquiry about a message that the centre does not hold.
    Unknown,
}

impl State {
    #[inline]
    pub(crate) fn event(self) -> Events {
        match self {
            Self::Waiting(_) => Events::BUFFERED,
            Self::Delivered => Events::DELIVERED,
            _ => Events::NOT_DELIVERED,
        }
    }

    pub(crate) fn error(self) -> ErrorCode {
        match self {
            Self::Waiting(error)
            | Self::Expired(error)
            | Self::Failed(error)
            | Self::GivenUp(error) => error,
            _ => ErrorCode::default(),
        }
    }
}

/// Why a request is turned down (5.1.1.1). Each protocol has its own codes for these.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// Not the account's to use, foreign, or barred.
    Originator,
    /// No number.
    Recipient,
    BarredRecipient,
    Validity,
    Schedule,
    /// Reserved, or of a device that the centre has no gateway to.
    ProtocolId,
    /// The account may not send a user data header.
    Header,
    TooLong,
    /// UCS-2 with an odd count of bytes.
    HalfCharacter,
    Duplicate,
    /// The store, or the recipient's queue.
    Full,
    Throttled,
    /// The journal can't be written, or the session is being ended.
    Unavailable,
    /// No such message of this sender waits, or it is in flight.
    NotFound,
}

impl Refusal {
    /// For the log.
    pub(crate) fn why(self) -> &'static str {
        match self {
            Self::Originator => "the originator is barred, foreign or not the account's",
            Self::Recipient => "the recipient is no number, or a short one that no account has",
            Self::BarredRecipient => {
                "the recipient is barred, or an account's list forbids the pair"
            }
            Self::Validity => "validity ends before the first attempt",
            Self::Schedule => "it is deferred too far",
            Self::ProtocolId => "the protocol identifier is reserved, or needs a gateway",
            Self::Header => "the account may not send a user data header",
            Self::TooLong => "it is too long, or malformed",
            Self::HalfCharacter => "its UCS-2 has an odd count of bytes",
            Self::Duplicate => "it is a duplicate",
            Self::Full => "the store or the recipient's queue is full",
            Self::Throttled => "the account's throughput is exceeded",
            Self::Unavailable => "the journal cannot be written, or the session is being ended",
            Self::NotFound => "the command cannot be carried out",
        }
    }
}
