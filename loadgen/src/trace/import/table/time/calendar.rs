//! The moment that the tokens of a date and a time of day stand for.

use jiff::civil::Date;

use super::{DAY, DateOrder, Moment, tokens::Token};
use crate::trace::format::SECOND;

/// Zones in summer time. Any other name is one hour behind these, which is all that matters of it.
const SUMMER: [&str; 10] =
    ["cest", "eest", "west", "bst", "edt", "cdt", "mdt", "pdt", "aedt", "nzdt"];

/// What may stand in more than one place of a date.
pub(super) enum Ambiguity {
    /// Another row may settle which is first.
    DayAndMonth,
    /// It has two digits, and may be first or last. No other row can settle that.
    Year,
}

/// `None` is no date and time at all.
type Read<T> = Option<Result<T, Ambiguity>>;

pub(super) fn moment(tokens: &[Token<'_>], order: Option<DateOrder>) -> Read<Moment> {
    let is_clock = |time: &[Token<'_>]| matches!(time, [hour, Token { after: ':', .. }, ..] if hour.text.len() <= 2);
    let (date, time, cycle) = match tokens {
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
                    return Some(Err(Ambiguity::Year));
                }
                None => return Some(Err(Ambiguity::DayAndMonth)),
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
