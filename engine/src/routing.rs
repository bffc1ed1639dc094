//! From a recipient address to an account or the network (operator's requirements 6.1 and 6.2).

use rkyv::{Archive, Deserialize, Serialize};
use smscbench_wire::Msisdn;

use crate::{Account, ConfigError};

/// An account's place in the centre's list, which it keeps through reloads and restarts.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub struct AccountId(pub u32);

/// Disjoint ranges in order; a short or gateway number is a range of one. It never changes, so every shard
/// reads it without a lock.
#[derive(Debug)]
pub struct Routes {
    /// Apart from the rest, so that the search touches as few cache lines as it can.
    starts: Vec<Msisdn>,
    ends: Vec<(Msisdn, AccountId)>,
}

impl Routes {
    pub fn new(accounts: &[Account]) -> Result<Self, ConfigError> {
        let mut ranges = Vec::new();
        for (id, account) in
            (0..).map(AccountId).zip(accounts).filter(|(_, account)| !account.is_retired)
        {
            ranges.extend(
                account
                    .gateway_numbers
                    .iter()
                    .chain([&account.short_number])
                    .map(|&number| (number, number, id)),
            );
            for range in &account.ranges {
                let (&from, &to) = (range.start(), range.end());
                if from.digits() != to.digits() || from > to {
                    return Err(ConfigError::BadRange { from, to });
                }
                ranges.push((from, to, id));
            }
        }
        ranges.sort_by_key(|&(from, ..)| from);

        let name = |id: AccountId| accounts[id.0 as usize].short_number;
        let mut routes = Self { starts: Vec::new(), ends: Vec::new() };
        for (from, to, id) in ranges {
            match routes.ends.last_mut().filter(|(end, _)| from <= *end) {
                None => {
                    routes.starts.push(from);
                    routes.ends.push((to, id));
                }
                Some((end, owner)) if *owner == id => *end = to.max(*end),
                Some((_, owner)) if name(*owner) == name(id) => {
                    return Err(ConfigError::DuplicateAccount(name(id)));
                }
                Some((_, owner)) => {
                    return Err(ConfigError::Overlap {
                        first: name(*owner),
                        second: name(id),
                        address: from,
                    });
                }
            }
        }
        Ok(routes)
    }

    /// `None` means the network.
    #[inline(always)]
    pub fn account(&self, recipient: Msisdn) -> Option<AccountId> {
        let place = self.starts.partition_point(|&start| start <= recipient).checked_sub(1)?;
        let (end, account) = self.ends[place];
        (recipient <= end).then_some(account)
    }
}
