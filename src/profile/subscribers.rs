//! The `[subscribers]` table of a profile.

use std::time::Duration;

use smscbench_engine::Config;
use smscbench_loadgen::{Spread, Subscribers};
use smscbench_wire::Msisdn;

use super::{
    section::{Schema, Section},
    spread::times_around,
    values::{msisdn, share, whole},
};
use crate::{failure::Failure, terminal::grouped};

#[rustfmt::skip]
pub(super) const SUBSCRIBERS: Schema = Schema {
    name: "subscribers",
    keys: &[
        "prefix", "digits", "count", "unreachable", "unknown", "absent", "memory_full", "switched_off", "barred",
        "absence", "off_time",
    ],
};

pub(super) fn subscribers(section: &Section<'_>, config: &Config) -> Result<Subscribers, Failure> {
    let prefix =
        section.get("prefix", msisdn)?.unwrap_or_else(|| "9994".parse().expect("it is a number"));
    let digits = section.get("digits", whole(6..=Msisdn::MAX_DIGITS as u64))?.unwrap_or(13_usize);
    let count = section.get("count", whole(1..=10_u64.pow(14)))?.unwrap_or(1_000_000_u64);
    let room = digits.checked_sub(prefix.digits()).map_or(0, |free| 10_u64.pow(free as u32));
    let nth =
        |index| Msisdn::from_value(prefix.value() * room + index, digits).filter(|_| index < room);
    let (Some(first), Some(last)) = (nth(0), nth(count - 1)) else {
        let cause = format_args!(
            "numbers of {digits} digits that start with {prefix} have room for {} subscribers, not {}",
            grouped(room),
            grouped(count)
        );
        return Err(section.conflict(&["count", "digits", "prefix"], cause));
    };
    let numbering = &config.numbering;
    let prefixes = [Some(Msisdn::INTERNATIONAL_PREFIX), numbering.national_prefix];
    let prefixed = |prefix: Msisdn| {
        first
            .prefix(prefix.digits())
            .zip(last.prefix(prefix.digits()))
            .is_some_and(|(low, high)| (low..=high).contains(&prefix))
    };
    if numbering.national_digits == Some(digits) || prefixes.into_iter().flatten().any(prefixed) {
        let cause = format_args!(
            "the centre would rewrite the subscribers {first} to {last}, as national numbers or for their 00"
        );
        return Err(section.conflict(&["prefix", "digits", "count"], cause).help(
            "give subscribers.prefix and subscribers.digits in international form, without 00",
        ));
    }
    for account in &config.accounts {
        let own = account.short_number..=account.short_number;
        if account
            .ranges
            .iter()
            .chain([&own])
            .any(|range| *range.start() <= last && first <= *range.end())
            || account.gateway_numbers.iter().any(|number| (first..=last).contains(number))
        {
            let cause = format_args!(
                "some of the subscribers {first} to {last} are addresses of account {}",
                account.short_number
            );
            return Err(section
                .conflict(&["prefix", "digits", "count"], cause)
                .help("a recipient address leads to an account or to the network, not both"));
        }
    }

    let mut subscribers = Subscribers::new(first, count);
    section.set(&mut subscribers.unreachable, "unreachable", share)?;
    section.set(&mut subscribers.unknown, "unknown", share)?;
    section.set(&mut subscribers.absent, "absent", share)?;
    section.set(&mut subscribers.memory_full, "memory_full", share)?;
    section.set(&mut subscribers.switched_off, "switched_off", share)?;
    section.set(&mut subscribers.barred, "barred", share)?;
    subscribers.absence =
        section.get("absence", times_around)?.unwrap_or(Spread::around(Duration::from_hours(2)));
    subscribers.off_time =
        section.get("off_time", times_around)?.unwrap_or(Spread::around(Duration::from_hours(8)));
    Ok(subscribers)
}
