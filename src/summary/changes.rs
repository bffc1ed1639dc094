//! A comparison on one screen.

use std::fmt;

use smscbench_planner::compare::{Comparison, Finding};

use super::wrapped;
use crate::terminal::{counted, latency, percent, rate};

pub(crate) struct Changes<'a>(pub(crate) &'a Comparison);

impl fmt::Display for Changes<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comparison = self.0;
        let [before, after] = comparison.runs.map(|runs| counted(runs, "run"));
        writeln!(
            f,
            "{:14}{before:>12}{after:>12}{:>9}  {} interval",
            "Geometric mean",
            "change",
            percent(comparison.confidence)
        )?;
        for change in &comparison.changes {
            let (name, words): (_, fn(f64) -> String) =
                match change.figure.strip_prefix("latency_us.") {
                    Some(name) => (name.replace('.', " "), latency),
                    None if change.figure.contains('=') => (change.figure.clone(), rate),
                    None => (
                        change
                            .figure
                            .trim_start_matches("rates.")
                            .trim_end_matches("per_s")
                            .trim_end_matches(['.', '_'])
                            .to_owned()
                            + "/s",
                        rate,
                    ),
                };
            let finding = match change.finding {
                Finding::Better => "better",
                Finding::Worse => "worse",
                Finding::Regression => "REGRESSION",
                _ => "noise",
            };
            let interval = format!("{} to {} %", signed(change.low), signed(change.high));
            writeln!(
                f,
                "{name:14}{:>12}{:>12}{:>7} %  {interval:20}{finding}",
                words(change.before),
                words(change.after),
                signed(change.change)
            )?;
        }
        if let Some(fall) = comparison.may_hide {
            let advice = format!(
                "the noise could hide a fall of up to {}; more runs (--repeat 10) or a quieter machine narrow that",
                percent(fall)
            );
            wrapped(f, "Warning", &advice)?;
        }
        writeln!(
            f,
            "Verdict    {}",
            if comparison.regression { "REGRESSION" } else { "no regression" }
        )?;
        comparison.reasons.iter().try_for_each(|reason| wrapped(f, "", reason))
    }
}

/// A share as a number of percent.
fn signed(share: f64) -> String {
    if share > 99.0 {
        ">+9900".into()
    } else {
        format!("{:+.*}", usize::from(share.abs() < 1.0), 100.0 * share)
    }
}
