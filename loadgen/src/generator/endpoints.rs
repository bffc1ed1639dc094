//! The connections of a generator, and the roles by which it tells them apart.

use smscbench_runtime::Role;

use super::Generator;
use crate::{BindMode, Protocol, accounts::PoolId};

/// A connection that a generator needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Endpoint {
    /// To the centre's port for this protocol.
    Session(Role, Protocol),
    /// To the centre's network port.
    Link(Role),
}

impl Endpoint {
    /// What the generator is to be told when the connection opens.
    pub fn role(self) -> Role {
        let (Self::Session(role, _) | Self::Link(role)) = self;
        role
    }

    /// That of a session. A link has none.
    pub fn protocol(self) -> Option<Protocol> {
        match self {
            Self::Session(_, protocol) => Some(protocol),
            Self::Link(_) => None,
        }
    }
}

/// A session's role is a small number, so this can be no session's.
pub(super) const LINK: Role = Role(u32::MAX);

impl Generator {
    /// The role of a connection that a gateway makes to the sink. The first generator takes those.
    pub const GATEWAY: Role = Role(u32::MAX - 1);

    /// Its share of the sessions and links. Every generator has at least one link.
    pub fn endpoints(&self) -> Vec<Endpoint> {
        let workload = &self.control.workload;
        let share = |total: usize| {
            (self.ledger.generator()..total).step_by(self.control.generators).count()
        };
        let mut endpoints = Vec::new();
        for account in 0..workload.accounts.len() {
            for protocol in workload.protocols(account) {
                let count = share(workload.sessions(account, protocol));
                let sessions = |pool: PoolId| vec![Endpoint::Session(pool.role(), protocol); count];
                endpoints.extend(sessions(PoolId::new(account, protocol)));
                if protocol == Protocol::Smpp && workload.client.bind == BindMode::Pair {
                    endpoints.extend(sessions(PoolId::receivers(account)));
                }
            }
        }
        if let Some(network) = &workload.network {
            let count = share(self.control.links).max(1) * network.connections_of_a_link();
            endpoints.extend(vec![Endpoint::Link(LINK); count]);
        }
        endpoints
    }
}
