//! Calendar time and validity periods, as the protocols write them.

use std::{fmt, str::FromStr, time::Duration};

use jiff::{civil::DateTime, tz::Offset};

use crate::Error;

const QUARTER_HOUR: i64 = 900;
const DAY: i64 = 86_400;

/// How long a message may wait for delivery, or when it is first to be attempted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Validity {
    /// The sender leaves it to the centre.
    #[default]
    Unset,
    Relative(Duration),
    Absolute(Timestamp),
}

/// A fixed offset from UTC, in quarters of an hour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Zone(i8);

impl Zone {
    pub const UTC: Self = Self(0);

    /// Up to 14 hours either way, which is as far as real zones go.
    pub fn from_quarter_hours(quarter_hours: i8) -> Option<Self> {
        (-56..=56).contains(&quarter_hours).then_some(Self(quarter_hours))
    }

    pub(crate) fn quarter_hours(self) -> i8 {
        self.0
    }

    fn seconds(self) -> i64 {
        i64::from(self.0) * QUARTER_HOUR
    }
}

impl FromStr for Zone {
    type Err = Error;

    /// `UTC`, `Z`, `+01:00` or `-0330`.
    fn from_str(text: &str) -> Result<Self, Error> {
        let parse = || match text.replace(':', "").as_bytes() {
            b"UTC" | b"utc" | b"Z" => Some(Self::UTC),
            &[sign @ (b'+' | b'-'), a, b, c, d] => {
                let [hours @ ..=14, minutes @ (0 | 15 | 30 | 45)] = parse_pairs(&[a, b, c, d])?
                else {
                    return None;
                };
                Self::from_quarter_hours(
                    (hours * 4 + minutes / 15) as i8 * if sign == b'+' { 1 } else { -1 },
                )
            }
            _ => None,
        };
        parse().ok_or(Error::Invalid("the time zone"))
    }
}

/// A time to the second in the years 2000 to 2099, with its zone. It is kept as the seven octets
/// of GSM 03.40 9.2.3.11, the form that is written most often.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timestamp(pub(crate) [u8; 7]);

impl Timestamp {
    /// In UTC.
    pub fn from_unix(seconds: u64) -> Self {
        Calendar::new(Zone::UTC).at(seconds)
    }

    /// Seconds since 1970, or `None` if the calendar has no such time.
    pub fn to_unix(self) -> Option<u64> {
        let [year, month, day, hour, minute, second] = self.fields().map(|field| field as i8);
        let time =
            DateTime::new(2000 + i16::from(year), month, day, hour, minute, second, 0).ok()?;
        u64::try_from(Offset::UTC.to_timestamp(time).ok()?.as_second() - self.zone().seconds()).ok()
    }

    pub fn zone(self) -> Zone {
        let size = decimal(self.0[6] & !0x08) as i8;
        Zone(if self.0[6] & 0x08 == 0 { size } else { -size })
    }

    /// From year, month, day, hour, minute and second, each below 100.
    pub(crate) fn from_fields(fields: [u8; 6], zone: Zone) -> Self {
        let [year, month, day, hour, minute, second] = fields.map(semi_octets);
        let zone = semi_octets(zone.0.unsigned_abs()) | if zone.0 < 0 { 0x08 } else { 0 };
        Self([year, month, day, hour, minute, second, zone])
    }

    /// `YYMMDDhhmmss`, in its own zone.
    #[inline]
    pub(crate) fn ascii(self) -> [u8; 12] {
        let spread = |[a, b, c]: [u8; 3]| {
            let word = u64::from(a) | u64::from(b) << 16 | u64::from(c) << 32;
            u128::from((word | word << 4) & 0x0F0F_0F0F_0F0F | 0x3030_3030_3030)
        };
        let [year, month, day, hour, minute, second, _] = self.0;
        let [digits @ .., _, _, _, _] =
            (spread([year, month, day]) | spread([hour, minute, second]) << 48).to_le_bytes();
        digits
    }

    pub(crate) fn fields(self) -> [u8; 6] {
        std::array::from_fn(|index| decimal(self.0[index]))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [year, month, day, hour, minute, second] = self.fields();
        let (sign, offset) =
            (if self.zone().0 < 0 { '-' } else { '+' }, self.zone().0.unsigned_abs());
        write!(
            f,
            "20{year:02}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02} {sign}{:02}:{:02}",
            offset / 4,
            offset % 4 * 15
        )
    }
}

/// Makes time stamps in one zone. It keeps the last date, so that most cost no calendar arithmetic.
#[derive(Clone, Copy, Debug)]
pub struct Calendar {
    zone: Zone,
    day: i64,
    midnight: Timestamp,
}

impl Calendar {
    pub fn new(zone: Zone) -> Self {
        Self { zone, day: -1, midnight: Timestamp([0; 7]) }
    }

    /// From seconds since 1970. A time outside the century becomes its nearer end.
    #[inline]
    pub fn at(&mut self, seconds: u64) -> Timestamp {
        let local = (seconds.min(u32::MAX.into()) as i64 + self.zone.seconds())
            .clamp(946_684_800, 4_102_444_799);
        if local / DAY != self.day {
            self.turn_to(local / DAY);
        }
        let (mut time, second) = (self.midnight, (local % DAY) as u32);
        time.0[3..6].copy_from_slice(
            &[second / 3600, second / 60 % 60, second % 60].map(|field| semi_octets(field as u8)),
        );
        time
    }

    #[cold]
    fn turn_to(&mut self, day: i64) {
        let date =
            Offset::UTC.to_datetime(jiff::Timestamp::from_second(day * DAY).unwrap_or_default());
        self.midnight = Timestamp::from_fields(
            [(date.year() % 100) as u8, date.month() as u8, date.day() as u8, 0, 0, 0],
            self.zone,
        );
        self.day = day;
    }
}

#[inline]
pub(crate) fn semi_octets(value: u8) -> u8 {
    ((value % 10) << 4) | (value / 10)
}

fn decimal(semi_octets: u8) -> u8 {
    (semi_octets & 0x0F) * 10 + (semi_octets >> 4)
}

/// Up to `N` pairs of decimal digits; those that are missing at the end are zero.
pub(crate) fn parse_pairs<const N: usize>(text: &[u8]) -> Option<[u8; N]> {
    let (pairs, []) = text.as_chunks() else { return None };
    let pair = |index: usize| {
        pairs.get(index).map_or(0, |[tens, ones]| (tens - b'0') * 10 + (ones - b'0'))
    };
    (pairs.len() <= N && text.iter().all(u8::is_ascii_digit)).then(|| std::array::from_fn(pair))
}
