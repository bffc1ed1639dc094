//! Numbers as people read them.

/// `1,234,567`.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// Whole from 100, and with three significant digits below.
pub fn rate(rate: f64) -> String {
    if !(f64::MIN_POSITIVE..100.0).contains(&rate) {
        return grouped(rate.round() as u64);
    }
    let scale = 10_f64.powi(2 - rate.log10().floor() as i32);
    ((rate * scale).round() / scale).to_string()
}

/// `1 shard`, `2 shards`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count as u64), if count == 1 { "" } else { "s" })
}

/// Three significant digits, which is what the histograms keep.
pub fn latency(micros: f64) -> String {
    let (value, unit) = match micros {
        ..999.5 => (micros, "µs"),
        ..999_500.0 => (micros / 1e3, "ms"),
        ..6e8 => (micros / 1e6, "s"),
        ..1.08e10 => (micros / 6e7, "min"),
        _ => (micros / 3.6e9, "h"),
    };
    let decimals = usize::from(value < 99.95) + usize::from(value < 9.995 && unit != "µs");
    format!("{value:.decimals$} {unit}")
}

pub(crate) fn time(seconds: f64) -> String {
    latency(seconds * 1e6)
}

/// Of a share from 0 to 1: whole, or with one decimal where that would hide it.
pub fn percent(share: f64) -> String {
    let small = share != 0.0 && share.abs() < 0.0995;
    format!("{:.*} %", usize::from(small), 100.0 * share)
}

/// Of two notes that differ in their figures alone, the one with the larger stays.
pub(crate) fn add_note(notes: &mut Vec<String>, note: String) {
    let is_figure = |sign: char| sign.is_ascii_digit() || sign == '.';
    let words = |note: &str| note.replace(is_figure, "");
    let figures = |note: &str| {
        Vec::from_iter(
            note.split(|sign| !is_figure(sign)).filter_map(|figure| figure.parse::<f64>().ok()),
        )
    };
    match notes.iter_mut().find(|told| words(told) == words(&note)) {
        Some(told) if figures(&note) > figures(told) => *told = note,
        Some(_) => {}
        None => notes.push(note),
    }
}

/// As the start of a sentence.
pub(crate) fn capital(text: &str) -> String {
    // A key of a profile keeps its case.
    let is_key = text.split(' ').next().is_some_and(|word| word.contains('.'));
    text.chars()
        .enumerate()
        .map(|(at, letter)| if at == 0 && !is_key { letter.to_ascii_uppercase() } else { letter })
        .collect()
}

pub fn mebibytes(bytes: u64) -> String {
    format!("{:.1} MiB", bytes as f64 / f64::from(1 << 20))
}

/// In the largest binary unit that it has one of.
pub(crate) fn size(bytes: f64) -> String {
    let power = (bytes.max(1.0).log2() as i32 / 10).min(5);
    format!(
        "{} {}",
        rate(bytes / 1024_f64.powi(power)),
        ["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power as usize]
    )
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
    fn a_slight_disturbance_does_not_hide_a_grave_one() {
        let mut notes = Vec::new();
        ["stolen 3.1 %", "other", "stolen 40 %", "stolen 9.0 %"]
            .into_iter()
            .for_each(|note| add_note(&mut notes, note.into()));
        assert_eq!(notes, ["stolen 40 %", "other"]);
    }

    #[test]
    fn digits_are_grouped_from_the_right() {
        assert_eq!([0, 999, 1000, 12_345_678].map(grouped), ["0", "999", "1,000", "12,345,678"]);
    }
}
