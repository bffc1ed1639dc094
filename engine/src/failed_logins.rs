//! The addresses that have failed to log in, so that a password can't be guessed at speed.

use std::net::IpAddr;

use hashbrown::HashMap;
use smscbench_runtime::Time;

/// From one address in one minute of the clock.
const ALLOWED: u32 = 20;
const ADDRESSES: usize = 1 << 16;

/// Loopback is not counted: every local client has that address.
#[derive(Debug, Default)]
pub(crate) struct FailedLogins {
    minute: u64,
    counts: HashMap<IpAddr, u32>,
}

impl FailedLogins {
    pub(crate) fn add(&mut self, address: IpAddr, now: Time) {
        if std::mem::replace(&mut self.minute, now.secs() / 60) != self.minute {
            self.counts.clear();
        }
        if !address.to_canonical().is_loopback()
            && (self.counts.len() < ADDRESSES || self.counts.contains_key(&address))
        {
            *self.counts.entry(address).or_default() += 1;
        }
    }

    pub(crate) fn bars(&self, address: IpAddr, now: Time) -> bool {
        self.minute == now.secs() / 60
            && self.counts.get(&address).is_some_and(|&count| count >= ALLOWED)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn twenty_failures_bar_an_address_for_the_rest_of_the_minute() {
        let (mut failed, [guesser, other, local]) = (
            FailedLogins::default(),
            [[192, 0, 2, 1], [192, 0, 2, 2], [127, 0, 0, 1]].map(IpAddr::from),
        );
        (0..19).for_each(|_| {
            [guesser, other, local]
                .into_iter()
                .for_each(|address| failed.add(address, Time::from_secs(60)))
        });
        [guesser, local].into_iter().for_each(|address| failed.add(address, Time::from_secs(70)));
        assert_eq!(
            [guesser, other, local].map(|address| failed.bars(address, Time::from_secs(119))),
            [true, false, false]
        );
        assert!(!failed.bars(guesser, Time::from_secs(120)));
    }
}
