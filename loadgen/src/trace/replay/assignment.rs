//! Where a trace's records fit into a profile: by which account they go, and to which addresses.

use hashbrown::HashMap;
use smscbench_wire::{Address, AddressType, Msisdn};

use crate::{
    Direction, Sink, Workload,
    trace::format::{Kind, PSEUDONYM_DIGITS, PSEUDONYMS, Record},
    traffic::Block,
};

#[derive(Clone, Copy, Debug)]
pub(super) struct Placed {
    pub(super) direction: Direction,
    pub(super) originator: Address,
    pub(super) recipient: Msisdn,
}

#[derive(Debug)]
pub(super) struct Assignment {
    /// By the bits of the short number.
    accounts: HashMap<u64, usize>,
    /// By account: its short number, and its first range.
    addresses: Vec<(Msisdn, Option<Block>)>,
    /// Every range and short number, in order, with its account.
    ranges: Vec<(Msisdn, Msisdn, usize)>,
    /// By kind: the account for an application that the profile does not have.
    fallback: [Option<usize>; 3],
    /// Where pseudonyms go, unless they are there already.
    subscribers: Option<Block>,
    keeps_numbers: bool,
    /// Every message is given to a gateway as if a handset had sent it.
    relayed: bool,
}

impl Assignment {
    pub(super) fn new(workload: &Workload, keeps_numbers: bool) -> Self {
        let accounts = || workload.accounts.iter().enumerate();
        let mut ranges: Vec<_> = accounts()
            .flat_map(|(index, account)| {
                let ranges = account.ranges.iter().map(|range| (*range.start(), *range.end()));
                ranges
                    .chain([(account.short_number, account.short_number)])
                    .map(move |(from, to)| (from, to, index))
            })
            .collect();
        ranges.sort_unstable();
        let fallback = |kind| {
            let used = workload
                .flows
                .iter()
                .filter(|flow| Kind::of(flow.direction) == kind)
                .find_map(|flow| flow.direction.account());
            used.or((!workload.accounts.is_empty()).then_some(0))
        };
        let in_place = keeps_numbers
            || Some(workload.subscribers.first) == Msisdn::from_value(PSEUDONYMS, PSEUDONYM_DIGITS);
        Self {
            accounts: accounts()
                .map(|(index, account)| (account.short_number.bits(), index))
                .collect(),
            addresses: accounts()
                .map(|(_, account)| (account.short_number, account.ranges.first().map(Block::of)))
                .collect(),
            ranges,
            fallback: Kind::ALL.map(fallback),
            subscribers: (!in_place).then(|| Block::subscribers(workload)),
            keeps_numbers,
            relayed: workload.sink == Some(Sink::BothSides),
        }
    }

    /// `None` if it needs an account and there is none, or goes from one account to another.
    #[inline]
    pub(super) fn place(&self, record: &Record) -> Option<Placed> {
        let (originator, recipient) =
            (Address::from_bytes(record.originator), Msisdn::from_bits(record.recipient)?);
        let account = || {
            self.accounts.get(&record.application).copied().or(self.fallback[record.kind as usize])
        };
        let leads_to = (self.keeps_numbers || record.kind == Kind::P2a)
            .then(|| self.account_at(recipient))
            .flatten();
        let from_handset = |direction, recipient| {
            let originator = self.subscribers.map_or(Some(originator), |_| {
                Some(Address::new(AddressType::INTERNATIONAL, self.handset(originator.msisdn()?)))
            });
            Some(Placed { direction, originator: originator?, recipient })
        };
        let to_account = |account| Direction::HandsetToAccount { account, dial_range: false };
        let placed = match (record.kind, leads_to) {
            (Kind::A2p, Some(_)) => None,
            (Kind::A2p, None) => {
                let account = account()?;
                let is_own = originator.is_empty()
                    || originator
                        .msisdn()
                        .is_some_and(|number| number.bits() == record.application);
                let originator = if is_own {
                    Address::new(AddressType::UNKNOWN, self.addresses[account].0)
                } else {
                    originator
                };
                Some(Placed {
                    direction: Direction::AccountToHandset { account },
                    originator,
                    recipient: self.handset(recipient),
                })
            }
            (_, Some(account)) => from_handset(to_account(account), recipient),
            (Kind::P2p, None) => from_handset(Direction::HandsetToHandset, self.handset(recipient)),
            (Kind::P2a, None) => {
                let account = account()?;
                let (short_number, range) = self.addresses[account];
                let range = range.filter(|_| recipient.bits() != record.application);
                from_handset(
                    to_account(account),
                    range
                        .map_or(short_number, |range| range.nth(recipient.value() % range.count())),
                )
            }
        }?;
        Some(if self.relayed {
            Placed { direction: Direction::HandsetToHandset, ..placed }
        } else {
            placed
        })
    }

    #[inline]
    fn handset(&self, number: Msisdn) -> Msisdn {
        self.subscribers.map_or(number, |block| {
            block.nth(number.value().saturating_sub(PSEUDONYMS) % block.count())
        })
    }

    fn account_at(&self, number: Msisdn) -> Option<usize> {
        let &(_, last, account) =
            self.ranges[..self.ranges.partition_point(|range| range.0 <= number)].last()?;
        (number <= last).then_some(account)
    }
}
