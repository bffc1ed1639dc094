//! A moment, as logs, databases and spreadsheets write it. One without a zone is taken for UTC, as
//! only the differences between times are kept.

use jiff::civil::Date;

use crate::trace::{error::Flaw, import::intake::SECOND};

const DAY: u64 = 86_400 * SECOND;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const FILLERS: [&str; 20] = [
    "t", "at", "of", "st", "nd", "rd", "th", "kl", "年", "月", "日", "mon", "tue", "wed", "thu",
    "fri", "sat", "sun", "tues", "thurs",
];
/// Zones in summer time. Any other name is one hour behind these, which is all that matters of it.
const SUMMER: [&str; 10] =
    ["cest", "eest", "west", "bst", "edt", "cdt", "mdt", "pdt", "aedt", "nzdt"];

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
    match Tokens::of(text).and_then(|tokens| tokens.moment(order)) {
        Some(Err(Some(why))) => Err(flawed(why, "give --date-order dmy, mdy or ymd")),
        Some(moment) => moment.map_err(|_| Unread::Ambiguous),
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

#[derive(Clone, Copy, Debug, Default)]
struct Token<'a> {
    text: &'a str,
    /// The character before it.
    after: char,
}

impl Token<'_> {
    fn number(&self, digits: std::ops::RangeInclusive<usize>) -> Option<u32> {
        digits.contains(&self.text.len()).then(|| self.text.parse().ok())?
    }

    fn is(&self, words: &[&str]) -> bool {
        words.iter().any(|word| word.eq_ignore_ascii_case(self.text))
    }

    fn month(&self) -> Option<u32> {
        let begins = |name: &&str| {
            self.text.len() >= 3
                && name
                    .get(..self.text.len())
                    .is_some_and(|start| start.eq_ignore_ascii_case(self.text))
        };
        MONTHS.iter().position(begins).map(|index| index as u32 + 1)
    }
}

/// Runs of digits and of letters.
struct Tokens<'a> {
    all: [Token<'a>; 14],
    count: usize,
}

/// `Err` is a date that can be read in more than one way, with a cause if no other row can settle it.
type Read<T> = Option<Result<T, Option<&'static str>>>;

impl<'a> Tokens<'a> {
    fn of(mut text: &'a str) -> Option<Self> {
        let mut tokens = Self { all: Default::default(), count: 0 };
        while let Some(start) = text.find(char::is_alphanumeric) {
            let (after, rest) = (text[..start].chars().next_back().unwrap_or(' '), &text[start..]);
            let is_number = rest.as_bytes()[0].is_ascii_digit();
            let word;
            (word, text) = rest.split_at(
                rest.find(|letter: char| {
                    letter.is_ascii_digit() != is_number || !letter.is_alphanumeric()
                })
                .unwrap_or(rest.len()),
            );
            let token = Token { text: word, after };
            // The forms without separators: 20260314, 090000 after it, and both in one.
            let cuts: &[usize] = match (word.len(), tokens.count) {
                (8, 0) if is_number => &[4, 6],
                (14, 0) if is_number => &[4, 6, 8, 10, 12],
                (17, 0) if is_number => &[4, 6, 8, 10, 12, 14],
                (6, 3) if is_number => &[2, 4],
                _ if !is_number
                    && (token.is(&FILLERS) || word.to_ascii_lowercase().ends_with("day")) =>
                {
                    continue;
                }
                _ => &[],
            };
            let mut from = 0;
            for to in cuts.iter().copied().chain([word.len()]) {
                *tokens.all.get_mut(tokens.count)? =
                    Token { text: &word[from..to], after: if from == 0 { after } else { '.' } };
                (tokens.count, from) = (tokens.count + 1, to);
            }
        }
        Some(tokens)
    }

    fn moment(&self, order: Option<DateOrder>) -> Read<Moment> {
        let is_clock = |time: &[Token<'_>]| matches!(time, [hour, Token { after: ':', .. }, ..] if hour.text.len() <= 2);
        let (date, time, cycle) = match &self.all[..self.count] {
            time if is_clock(time) => (None, time, DAY),
            // As `date` prints it, with the year last.
            [month, day, time @ .., year]
                if is_clock(time) && year.after == ' ' && year.number(4..=4).is_some() =>
            {
                (Some([*month, *day, *year]), time, u64::MAX)
            }
            // As syslog writes it. A leap year has every date.
            [first, second, time @ ..] if is_clock(time) && time[0].after == ' ' => {
                (Some([*first, *second, Token { text: "2000", after: ' ' }]), time, 366 * DAY)
            }
            [first, second, third, time @ ..] => (Some([*first, *second, *third]), time, u64::MAX),
            _ => return None,
        };
        // A day of grace lets a time without a date have a zone.
        let (days, proves) = match date.map_or(Some(Ok((1, None))), |date| days(date, order))? {
            Ok(days) => days,
            Err(why) => return time_of_day(time).map(|_| Err(why)),
        };
        let nanos = days.checked_mul(DAY)?.checked_add_signed(time_of_day(time)?)?;
        let short_year = date
            .filter(|[first, second, _]| first.number(2..=2).is_some() && second.month().is_none())
            .and_then(|[.., year]| year.number(2..=2));
        Some(Ok(Moment { nanos, has_time_of_day: !time.is_empty(), cycle, short_year, proves }))
    }
}

/// Since 1970, and the order that the date proves.
fn days(
    [first, second, third]: [Token<'_>; 3],
    order: Option<DateOrder>,
) -> Read<(u64, Option<DateOrder>)> {
    let (mut proves, small) = (None, |token: Token<'_>| token.number(1..=2));
    let (year, month, day) = match (first.month(), second.month()) {
        _ if first.number(4..=4).is_some() || order == Some(DateOrder::YearFirst) => {
            (first, second.month().or(small(second))?, small(third)?)
        }
        (Some(month), _) => (third, month, small(second)?),
        (_, Some(month)) => (third, month, small(first)?),
        _ => {
            let (one, other) = (small(first)?, small(second)?);
            proves = [(one, DateOrder::DayFirst), (other, DateOrder::MonthFirst)]
                .into_iter()
                .find(|proof| proof.0 > 12)
                .map(|proof| proof.1);
            // Nobody who writes points puts the month first.
            match order
                .or(proves)
                .or((second.after == '.' || one == other).then_some(DateOrder::DayFirst))
            {
                _ if order.is_none() && second.after == '-' && third.text.len() == 2 => {
                    return Some(Err(Some("may begin with the year or end with it")));
                }
                None => return Some(Err(None)),
                Some(DateOrder::MonthFirst) => (third, one, other),
                Some(_) => (third, other, one),
            }
        }
    };
    let year = year.number(4..=4).or(year.number(2..=2).map(|year| 2000 + year))?;
    let since = Date::new(year as i16, month as i8, day as i8)
        .ok()?
        .duration_since(Date::constant(1970, 1, 1));
    Some(Ok((u64::try_from(since.as_hours() / 24).ok()?, proves)))
}

/// In nanoseconds, less its zone's offset.
fn time_of_day(tokens: &[Token<'_>]) -> Option<i64> {
    let [hour, minute, rest @ ..] = tokens else {
        return tokens.is_empty().then_some(0);
    };
    let mut rest = rest.iter().peekable();
    let mut inner = || {
        rest.next_if(|token| {
            matches!(token.after, ':' | '.' | ',') && token.text.as_bytes()[0].is_ascii_digit()
        })
    };
    let second = inner().map_or(Some(0), |second| second.number(1..=2))?;
    let fraction = inner().map_or(0, |digits| {
        digits
            .text
            .bytes()
            .chain([b'0'; 9])
            .take(9)
            .fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0'))
    });
    let (mut hour, minute, mut offset) = (hour.number(1..=2)?, minute.number(1..=2)?, 0);
    while let Some(token) = rest.next() {
        match (token.after, token.number(1..=4)) {
            (sign @ ('+' | '-' | '−'), Some(value)) => {
                let minutes = rest
                    .next_if(|token| token.after == ':')
                    .map_or(Some(0), |minutes| minutes.number(2..=2))?;
                let minutes = if token.text.len() > 2 {
                    value / 100 * 60 + value % 100
                } else {
                    value * 60 + minutes
                };
                offset = if sign == '+' { i64::from(minutes) } else { -i64::from(minutes) };
            }
            _ if token.is(&["am", "a", "pm", "p"]) && hour <= 12 => {
                hour = hour % 12 + if token.is(&["pm", "p"]) { 12 } else { 0 }
            }
            _ if token.is(&SUMMER) && offset == 0 => offset = 60,
            _ if token.text.bytes().all(|byte| byte.is_ascii_alphabetic()) => {}
            _ => return None,
        }
    }
    let seconds = 3600 * i64::from(hour) + 60 * (i64::from(minute) - offset) + i64::from(second);
    (hour <= 24 && minute < 60 && second <= 60).then_some(seconds * SECOND as i64 + fraction)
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
