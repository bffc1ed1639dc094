//! A moment, as logs, databases and spreadsheets write it. One without a zone is taken for UTC, as
//! only the differences between times are kept.

mod calendar;
mod tokens;

use jiff::civil::Date;

use self::{calendar::Ambiguity, tokens::Tokens};
use crate::trace::{error::Flaw, format::SECOND};

const DAY: u64 = 86_400 * SECOND;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

/// Of a time that is a bare number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeUnit {
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
    /// As a spreadsheet counts.
    Days,
}

impl TimeUnit {
    pub fn named(word: &str) -> Option<Self> {
        Some(match word {
            "s" | "sec" | "secs" | "seconds" => Self::Seconds,
            "ms" | "millis" | "milliseconds" => Self::Milliseconds,
            "us" | "µs" | "micros" | "microseconds" => Self::Microseconds,
            "ns" | "nanos" | "nanoseconds" => Self::Nanoseconds,
            "days" => Self::Days,
            _ => return None,
        })
    }

    fn nanos(self) -> u64 {
        [SECOND, 1_000_000, 1000, 1, DAY][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Moment {
    /// Since 1970.
    pub(super) nanos: u64,
    pub(super) has_time_of_day: bool,
    /// After how long it would be written the same again: a day without a date, a year without a year.
    cycle: u64,
    /// A year of two digits at the end of the date, where it might be the day.
    short_year: Option<u32>,
    /// The only order in which its date can be read, where that is not plain from its spelling.
    pub(super) proves: Option<DateOrder>,
}

impl Moment {
    /// What shows, from this row's time and the one before it, that both may be misread.
    pub(super) fn doubt(&self, before: &Self, order_is_given: bool) -> Option<Flaw> {
        if self.nanos.saturating_add(self.cycle / 2) < before.nanos {
            let missing = if self.cycle == DAY { "date" } else { "year" };
            let flaw = Flaw::new(format_args!(
                "the time has no {missing}, and the clock goes back by more than half of one"
            ));
            return Some(flaw.help(format_args!("add the {missing}, as the rows seem to pass into the next, or sort them if they are all of one")));
        }
        let years_differ =
            self.short_year.zip(before.short_year).is_some_and(|(this, other)| this != other);
        (years_differ && !order_is_given).then(|| {
            Flaw::new("the date's last two digits change, so they may be the day and not the year")
                .help("give --date-order dmy, mdy or ymd")
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Unread {
    /// Another row, or the user, must say whether the day or the month is first.
    Ambiguous,
    Flawed(Flaw),
}

pub(super) fn parse(
    text: &str,
    order: Option<DateOrder>,
    unit: Option<TimeUnit>,
) -> Result<Moment, Unread> {
    let flawed = |why: &str, help: &str| {
        Unread::Flawed(Flaw::new(format_args!("the time `{text:.40}` {why}")).help(help))
    };
    let as_text = "export the file again without opening it in a spreadsheet, or format the column there in full";
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let is_compact = unit.is_none()
        && matches!(whole.len(), 14 | 17)
        && (whole.starts_with("19") || whole.starts_with("20"));
    if !whole.is_empty() && digits(whole) && digits(fraction) && !is_compact {
        let nanos = number(whole, fraction, unit).ok_or_else(|| {
            flawed(
                "is a number whose unit is not clear",
                "give --time-unit s, ms, us or ns, or days for a spreadsheet's dates; a date in digits alone must be as in 20260314090000",
            )
        })?;
        return Ok(Moment {
            nanos,
            has_time_of_day: true,
            cycle: u64::MAX,
            short_year: None,
            proves: None,
        });
    }
    if text.contains(['e', 'E']) && text.parse::<f64>().is_ok() {
        return Err(flawed("has been rounded by a spreadsheet", as_text));
    }
    if matches!(text.as_bytes(), [_, _, b':', _, _, b'.' | b',', _]) {
        return Err(flawed("has lost its date and hour in a spreadsheet", as_text));
    }
    let unknown = || {
        flawed(
            "is no date and time that is known",
            "write it as in 2026-03-14 09:00:00.040, or as seconds since 1970; --skip-bad-rows leaves such rows out",
        )
    };
    match Tokens::of(text).and_then(|tokens| calendar::moment(tokens.as_slice(), order)) {
        Some(Ok(moment)) => Ok(moment),
        Some(Err(Ambiguity::DayAndMonth)) => Err(Unread::Ambiguous),
        Some(Err(Ambiguity::Year)) => Err(flawed(
            "may begin with the year or end with it",
            "give --date-order dmy, mdy or ymd",
        )),
        None => Err(unknown()),
    }
}

/// The date for which a spreadsheet has this number.
pub(super) fn spreadsheet_date(cell: &str) -> Option<Date> {
    let days: i64 = cell.parse().ok().filter(|_| cell.len() == 5)?;
    Date::constant(1899, 12, 30).checked_add(jiff::SignedDuration::from_hours(24 * days)).ok()
}

/// Without a unit, it must be a time since 1970 that lies between 2001 and 2128.
fn number(whole: &str, fraction: &str, unit: Option<TimeUnit>) -> Option<u64> {
    use TimeUnit::*;
    let whole: u64 = whole.parse().ok()?;
    let fits = |unit: &TimeUnit| {
        (SECOND * SECOND..5 * SECOND * SECOND).contains(&whole.saturating_mul(unit.nanos()))
    };
    let unit =
        unit.or([Seconds, Milliseconds, Microseconds, Nanoseconds].into_iter().find(fits))?;
    let fraction = &fraction[..fraction.len().min(18)];
    let part = (u128::from(fraction.parse::<u64>().unwrap_or(0)) * u128::from(unit.nanos())
        / 10_u128.pow(fraction.len() as u32)) as u64;
    // A float carries no more than this, and its last digits are noise.
    let step = match unit {
        Days => 1_000_000,
        Seconds if fraction.len() != 9 => 1000,
        _ => 1,
    };
    whole.checked_mul(unit.nanos())?.checked_add((part + step / 2) / step * step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_moment_is_that_moment() {
        for text in [
            "2026-03-14 21:00:07.040",
            "2026-03-14T21:00:07.040Z",
            "2026-03-14T22:00:07,04+01:00",
            "2026-03-14 15:30:07.040000 -0530",
            "2026-03-14-21.00.07.040",
            "2026/3/14 21:00:07.040 UTC",
            "20260314T210007.040",
            "20260314210007040",
            "14.03.2026 21:00:07,040",
            "14/03/26 21:00:07.040",
            "3/14/2026 9:00:07.040 PM",
            "14-MAR-26 09.00.07.040000 p.m.",
            "14/Mar/2026:21:00:07.040 +0000",
            "Saturday, March 14th, 2026 at 9:00:07.040 pm",
            "Sat Mar 14 22:00:07.040 CEST 2026",
            "2026年3月14日 21:00:07.040",
            "1773522007.04",
            "1773522007.0399999",
            "1773522007040",
            "1773522007040000",
            "1773522007040000000",
        ] {
            assert_eq!(
                parse(text, None, None).map(|moment| moment.nanos),
                Ok(1_773_522_007_040_000_000),
                "{text}"
            );
        }
    }

    #[test]
    fn what_could_mean_two_things_is_not_guessed() {
        assert_eq!(parse("03/04/2026 09:00", None, None), Err(Unread::Ambiguous));
        let days = |order| parse("03/04/2026 09:00", Some(order), None).unwrap().nanos / DAY;
        assert_eq!(days(DateOrder::DayFirst) - days(DateOrder::MonthFirst), 30);
        for (text, flag) in [
            ("26-03-14 09:00", "--date-order"),
            ("46095.375", "--time-unit"),
            ("260314090000", "--time-unit"),
            ("1.77348E+12", "spreadsheet"),
            ("00:07.0", "spreadsheet"),
            ("2026-02-30 09:00", "2026-03-14"),
            ("2026-03-14 25:00", "2026-03-14"),
            ("", "2026-03-14"),
        ] {
            assert!(
                matches!(parse(text, None, None), Err(Unread::Flawed(flaw)) if flaw.help.as_ref().unwrap().contains(flag)),
                "{text}"
            );
        }
        let day = |text| parse(text, None, Some(TimeUnit::Days)).unwrap().nanos;
        assert_eq!(day("46095.375000463") - day("46095.375"), 40_000_000);
    }
}
