//! What the two ends of a link are set to.

use std::{fmt, time::Duration};

use subtle::ConstantTimeEq;

use crate::{
    Address, Msisdn,
    smrse::{ConnectFailure, Operations},
};

/// The stacks of GSM 03.47.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stack {
    /// Clause 3.
    #[default]
    Smrse,
    /// Clause 4.2.
    SmsMapV1,
    SmsMapV2,
    /// Clause 4.3.
    Tcap,
    /// Clause 2.
    Osi,
}

impl Stack {
    pub const ALL: [Self; 5] = [Self::Smrse, Self::SmsMapV1, Self::SmsMapV2, Self::Tcap, Self::Osi];

    /// As profiles and results write it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Smrse => "smrse",
            Self::SmsMapV1 => "sms-map-v1",
            Self::SmsMapV2 => "sms-map-v2",
            Self::Tcap => "tcap",
            Self::Osi => "osi",
        }
    }

    pub fn is_ss7(self) -> bool {
        self.is_sms_map() || self == Self::Tcap
    }

    pub fn is_sms_map(self) -> bool {
        matches!(self, Self::SmsMapV1 | Self::SmsMapV2)
    }

    /// What a message would take on a leased line, beyond its bytes on TCP.
    pub fn line_overhead(self) -> f64 {
        // MTP has 11 octets where M3UA has 24 and its padding. X.25 over LAPB has 8 where a frame has 4.
        if self.is_ss7() { 11.0 - 25.5 } else { 4.0 }
    }
}

impl fmt::Display for Stack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How a centre and its switches signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signalling {
    pub stack: Stack,
    /// SS7: the global title of the switch. The centre's is its address.
    pub switch_title: Msisdn,
    /// SS7: the silence after which M3UA's heartbeat is sent. It must be answered within as long again.
    pub heartbeat: Option<Duration>,
    /// OSI: an association lasts only while it has operations (2.3.2), and not for ever (2.3.1).
    pub transient: bool,
    /// OSI: the wait between an alert and the unbind of a transient association.
    pub unbind_guard: Duration,
}

impl Default for Signalling {
    fn default() -> Self {
        Self {
            stack: Stack::Smrse,
            switch_title: Msisdn::from_value(9_990_000_200, 10).expect("it has ten digits"),
            heartbeat: Some(Duration::from_secs(30)),
            transient: false,
            unbind_guard: Duration::from_secs(1),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Centre,
    /// With the operations that it wants the link for, which only OSI negotiates. A link for attempts alone
    /// is one on which the centre binds.
    Switch(Operations),
}

#[derive(Clone, Debug)]
pub(super) struct Terms {
    pub(super) signalling: Signalling,
    pub(super) side: Side,
    pub(super) centre: Address,
    /// What the switch presents.
    pub(super) password: Box<[u8]>,
}

impl Terms {
    #[inline]
    pub(super) fn is_switch(&self) -> bool {
        self.side != Side::Centre
    }

    /// The operations that this side asks for when it binds.
    pub(super) fn wanted(&self) -> Operations {
        match self.side {
            Side::Switch(wanted) => wanted,
            Side::Centre => Operations::MT,
        }
    }

    /// The operations that this side performs.
    #[inline]
    pub(super) fn performs(&self) -> Operations {
        if self.is_switch() { Operations::MT } else { Operations::OF_SWITCH }
    }

    /// Why a switch that presents `password` is refused, if it is.
    pub(super) fn refusal(
        &self,
        password: Option<&[u8]>,
        is_barred: bool,
    ) -> Option<ConnectFailure> {
        if is_barred {
            return Some(ConnectFailure::TEMPORARY_OVERLOAD);
        }
        bool::from(self.password.ct_ne(password.unwrap_or_default()))
            .then_some(ConnectFailure::INCORRECT_ID_OR_PASSWORD)
    }
}
