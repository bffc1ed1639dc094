//! Writing to the two standard streams, and numbers as people read them.

use std::{
    fmt::Display,
    io::{self, Write},
};

use crate::failure::Failure;

/// A command's product, on standard output. A reader that has seen enough, as `head` has, is no error.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    match write!(stdout, "{text}").and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::environment(format_args!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// A line on standard error. If that is gone, there is nowhere left to complain.
pub(crate) fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// `1,234,567`.
pub(crate) fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// Whole from 100, and with three significant digits below.
pub(crate) fn rate(rate: f64) -> String {
    if !(f64::MIN_POSITIVE..100.0).contains(&rate) {
        return grouped(rate.round() as u64);
    }
    let scale = 10_f64.powi(2 - rate.log10().floor() as i32);
    ((rate * scale).round() / scale).to_string()
}

/// `1 shard`, `2 shards`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count as u64), if count == 1 { "" } else { "s" })
}

/// Three significant digits, which is what the histograms keep.
pub(crate) fn latency(micros: f64) -> String {
    let (value, unit) = match micros {
        ..999.5 => (micros, "µs"),
        ..999_500.0 => (micros / 1e3, "ms"),
        _ => (micros / 1e6, "s"),
    };
    let decimals = usize::from(value < 99.95) + usize::from(value < 9.995 && unit != "µs");
    format!("{value:.decimals$} {unit}")
}

pub(crate) fn mebibytes(bytes: u64) -> String {
    format!("{:.1} MiB", bytes as f64 / f64::from(1 << 20))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_latency_changes_its_unit_where_rounding_would_add_a_digit() {
        let shown = [7.3, 99.96, 999.4, 999.6, 12_340.0, 999_600.0, 3.2e8].map(latency);
        assert_eq!(shown, ["7.3 µs", "100 µs", "999 µs", "1.00 ms", "12.3 ms", "1.00 s", "320 s"]);
    }

    #[test]
    fn digits_are_grouped_from_the_right() {
        assert_eq!([0, 999, 1000, 12_345_678].map(grouped), ["0", "999", "1,000", "12,345,678"]);
    }
}
