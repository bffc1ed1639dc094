//! A result on one screen.

mod capacity;
mod changes;
mod hotpath;
mod planning;
mod run;
pub(crate) mod trace;

use std::{fmt, path::Path};

use smscbench_planner::{
    Disturbance, report,
    result::{self, RunResult, Transport},
};

pub(crate) use self::{changes::Changes, planning::Outlook};
use crate::terminal::{counted, rate};

pub(crate) struct Summary<'a> {
    pub(crate) result: &'a RunResult,
    pub(crate) folder: &'a Path,
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let result = self.result;
        heading(f, result)?;
        match (&result.sweep, &result.capacity, &result.hotpath) {
            (Some(sweep), ..) => capacity::sweep(f, sweep),
            (_, Some(capacity), _) => capacity::figures(f, capacity),
            (_, _, Some(hotpath)) => hotpath::figures(f, result, hotpath, self.folder),
            _ => match &result.alternatives {
                Some(alternatives) => planning::alternatives(f, alternatives),
                None => run::figures(f, result),
            },
        }?;
        let runs = result.repeats.iter().map(|run| rate(run.headline_per_s().unwrap_or(0.0)));
        if !result.repeats.is_empty() {
            wrapped(
                f,
                "Runs",
                &format!("the median of {} a second", Vec::from_iter(runs).join(", ")),
            )?;
        }
        for note in &result.notes {
            wrapped(f, kind_of(note), note)?;
        }
        writeln!(f, "Verdict    {}", if result.verdict.pass { "PASS" } else { "FAIL" })?;
        for reason in &result.verdict.reasons {
            wrapped(f, "", reason)?;
        }
        writeln!(f, "Report     {}", self.folder.join(report::PAGE).display())?;
        writeln!(f, "Result     {}", self.folder.join(result::FILE).display())
    }
}

/// Its label.
pub(crate) fn kind_of(note: &str) -> &'static str {
    if Disturbance::is_in(note) { "Warning" } else { "Note" }
}

fn heading(f: &mut fmt::Formatter<'_>, result: &RunResult) -> fmt::Result {
    let setup = &result.setup;
    let shards = counted(setup.shards.unwrap_or_default(), "shard");
    let centre = match (&setup.target, setup.transport) {
        (Some(target), _) => format!("against {target}"),
        (None, _) if setup.sink.is_some() => "through a gateway".into(),
        (None, Transport::Simulated) => format!("{shards}, simulated"),
        (None, Transport::Memory) => format!("{shards} in memory"),
        (None, _) => {
            let way = result.cluster.as_ref().map_or("over loopback".into(), |cluster| {
                format!("in {}", counted(cluster.centres, "centre"))
            });
            format!("{shards} on {} {way}", setup.io.as_deref().unwrap_or_default())
        }
    };
    writeln!(
        f,
        "{}: {centre}, {} s measured, seed {}",
        setup.trace.as_ref().map_or(&setup.profile, |trace| &trace.file),
        result.timing.measured_s,
        setup.seed
    )
}

/// A sentence beside its label, within 80 columns. It is not broken at a no-break space.
fn wrapped(f: &mut fmt::Formatter<'_>, label: &str, sentence: &str) -> fmt::Result {
    let mut line = format!("{label:10}");
    for word in sentence.split(' ') {
        if line.chars().count() + 1 + word.chars().count() > 80 {
            writeln!(f, "{line}")?;
            line = " ".repeat(10);
        }
        line = line + " " + &word.replace('\u{A0}', " ");
    }
    writeln!(f, "{line}")
}
