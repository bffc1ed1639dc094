//! What the shards of one centre have in common.

use std::sync::Arc;

use hashbrown::HashMap;
use smscbench_runtime::Time;
use smscbench_wire::{Address, Msisdn};
use subtle::ConstantTimeEq;

use crate::{
    Account, Config, ConfigError, MAX_WINDOW,
    destination::{Destination, Kind, QueueName},
    partition::Partition,
    routing::{AccountId, Routes},
    rules::Schedule,
    slots::{Slot, Slots},
};

/// Read by every shard. Only binds write to it.
pub(crate) struct Common {
    pub(crate) config: Config,
    pub(crate) routes: Routes,
    pub(crate) schedule: Schedule,
    /// By account.
    slots: Vec<Arc<Slots>>,
}

/// Where a recipient address leads.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    /// In international form, unless it leads to an account as it was dialled.
    pub(crate) number: Msisdn,
    pub(crate) account: Option<AccountId>,
    pub(crate) queue: QueueName,
    pub(crate) partition: Partition,
}

/// Why an account may not bind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LoginError {
    UnknownAccount,
    WrongPassword,
    TooManySessions,
    TooManyConnections,
}

impl Common {
    /// The accounts that are `known` keep their ids. Slots and schemes go on from an `earlier` one.
    pub(crate) fn new(
        mut config: Config,
        known: &[Option<Msisdn>],
        earlier: Option<&Self>,
    ) -> Result<Self, ConfigError> {
        config.accounts = arrange(std::mem::take(&mut config.accounts), known, config.address);
        if config.ring_depth == 0 {
            return Err(ConfigError::OutOfRange("ring_depth"));
        }
        if config.accounts.iter().any(|account| !(1..=MAX_WINDOW).contains(&account.window)) {
            return Err(ConfigError::OutOfRange("window"));
        }
        if config
            .accounts
            .iter()
            .filter_map(|account| account.throughput)
            .any(|limit| limit.messages == 0 || limit.interval.is_zero())
        {
            return Err(ConfigError::OutOfRange("throughput"));
        }
        Ok(Self {
            routes: Routes::new(&config.accounts)?,
            schedule: Schedule::new(&config, earlier.map(|earlier| &earlier.schedule))?,
            slots: (0..config.accounts.len())
                .map(|id| {
                    earlier.and_then(|earlier| earlier.slots.get(id)).cloned().unwrap_or_default()
                })
                .collect(),
            config,
        })
    }

    #[inline]
    pub(crate) fn account(&self, id: AccountId) -> &Account {
        &self.config.accounts[id.0 as usize]
    }

    /// `None` for an address that is no number. An account's addresses are tried as they were dialled
    /// first, as a short number has no international form.
    #[inline(always)]
    pub(crate) fn route(&self, recipient: &Address) -> Option<Route> {
        let dialled = recipient.msisdn();
        let mut found = dialled.map(|number| (number, self.routes.account(number)));
        if found.is_none_or(|(_, account)| account.is_none()) {
            let number = self.config.numbering.international(recipient, dialled)?;
            if dialled != Some(number) {
                found = Some((number, self.routes.account(number)));
            }
        }
        let (number, account) = found?;
        // An account has one queue for all its addresses.
        let (queue, home) = match account {
            Some(id) => (Destination::from(Kind::Inbox(id)).into(), self.account(id).short_number),
            None => (number.into(), number),
        };
        Some(Route { number, account, queue, partition: Partition::of(home) })
    }

    #[inline]
    pub(crate) fn is_home(&self, subscriber: Msisdn) -> bool {
        self.config.home.is_empty()
            || self.config.home.iter().any(|&prefix| subscriber.starts_with(prefix))
    }

    /// Takes one of the account's slots, which [`Self::log_out`] gives back.
    pub(crate) fn log_in(
        &self,
        name: &[u8],
        password: &[u8],
        now: Time,
    ) -> Result<(AccountId, Slot), LoginError> {
        let find =
            |name| self.routes.account(name).filter(|&id| self.account(id).short_number == name);
        let id = Msisdn::from_ascii(name).and_then(find).ok_or(LoginError::UnknownAccount)?;
        let account = self.account(id);
        if !same_password(&account.password, password) {
            return Err(LoginError::WrongPassword);
        }
        Ok((
            id,
            self.slots[id.0 as usize]
                .take(account.sessions, now)
                .ok_or(LoginError::TooManySessions)?,
        ))
    }

    pub(crate) fn log_out(&self, id: AccountId, slot: Slot) {
        self.slots[id.0 as usize].give_back(slot);
    }
}

/// One that is known and not among `accounts` is retired. Where a journal has lost an id's number, a
/// new account must not take it, as it would get another's messages; `nobody` stands for it.
fn arrange(accounts: Vec<Account>, known: &[Option<Msisdn>], nobody: Msisdn) -> Vec<Account> {
    let retired = |number: &Option<Msisdn>| Account {
        is_retired: true,
        ..Account::new(number.unwrap_or(nobody), String::new())
    };
    let mut arranged: Vec<_> = known.iter().map(retired).collect();
    let mut ids: HashMap<_, _> =
        known.iter().enumerate().filter_map(|(id, number)| Some(((*number)?.bits(), id))).collect();
    for account in accounts {
        match ids.remove(&account.short_number.bits()) {
            Some(id) => arranged[id] = account,
            None => arranged.push(account),
        }
    }
    arranged
}

fn same_password(expected: &str, given: &[u8]) -> bool {
    expected.as_bytes().ct_eq(given).into()
}
