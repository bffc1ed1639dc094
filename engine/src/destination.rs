//! The ways out of the centre, and the queues that lead to them.

use rkyv::{Archive, Deserialize, Serialize};
use smscbench_runtime::ConnId;
use smscbench_wire::Msisdn;

use crate::routing::AccountId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Any link.
    Network,
    /// Messages, to any receiving session of the account.
    Inbox(AccountId),
    /// A receipt only makes sense in the protocol whose acknowledgement named the message.
    SmppReports(AccountId),
    UcpReports(AccountId),
    /// Notifications for one session of this shard alone (operator's requirements 6.7.4).
    Session(ConnId),
}

/// A [`Kind`] as a small number, for indexing tables.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Destination(u32);

impl Destination {
    pub(crate) const NETWORK: Self = Self(0);

    /// A table this long has room for every destination but the sessions.
    pub(crate) fn table_size(accounts: usize) -> usize {
        4 * accounts.max(1)
    }

    #[inline]
    pub(crate) fn kind(self) -> Kind {
        match (self.0 % 4, self.0 / 4) {
            (0, 0) => Kind::Network,
            (0, conn) => Kind::Session(ConnId(conn - 1)),
            (1, account) => Kind::Inbox(AccountId(account)),
            (2, account) => Kind::SmppReports(AccountId(account)),
            (_, account) => Kind::UcpReports(AccountId(account)),
        }
    }

    pub(crate) fn account(self) -> Option<AccountId> {
        match self.kind() {
            Kind::Inbox(account) | Kind::SmppReports(account) | Kind::UcpReports(account) => {
                Some(account)
            }
            Kind::Network | Kind::Session(_) => None,
        }
    }

    /// The account whose inbox this is.
    #[inline]
    pub(crate) fn inbox(self) -> Option<AccountId> {
        if let Kind::Inbox(account) = self.kind() { Some(account) } else { None }
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<Kind> for Destination {
    #[inline]
    fn from(kind: Kind) -> Self {
        Self(match kind {
            Kind::Network => 0,
            Kind::Session(conn) => 4 * (conn.0 + 1),
            Kind::Inbox(account) => 4 * account.0 + 1,
            Kind::SmppReports(account) => 4 * account.0 + 2,
            Kind::UcpReports(account) => 4 * account.0 + 3,
        })
    }
}

/// The network has a queue for each handset, and every other destination has one. No number's bits
/// are as small as a destination's, so one word names either.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct QueueName(pub(crate) u64);

impl QueueName {
    #[inline]
    pub(crate) fn handset(self) -> Option<Msisdn> {
        Msisdn::from_bits(self.0)
    }

    #[inline]
    pub(crate) fn destination(self) -> Destination {
        u32::try_from(self.0).map_or(Destination::NETWORK, Destination)
    }
}

impl From<Msisdn> for QueueName {
    #[inline]
    fn from(handset: Msisdn) -> Self {
        Self(handset.bits())
    }
}

impl From<Destination> for QueueName {
    #[inline]
    fn from(destination: Destination) -> Self {
        Self(destination.0.into())
    }
}
