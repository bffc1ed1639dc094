//! `smscbench compare`: two results, and a verdict for a CI job.

use std::{fs, path::Path};

use smscbench_planner::{
    compare::{self, Thresholds},
    result::{self, RunResult},
};

use crate::{
    cli::Compare,
    failure::{Exit, Failure},
    summary::Changes,
    terminal,
};

pub(crate) fn compare(arguments: &Compare) -> Result<Exit, Failure> {
    let (before, after) = (side(&arguments.before)?, side(&arguments.after)?);
    let comparison = compare::compare(
        &before,
        &after,
        Thresholds { rate: arguments.threshold, latency: arguments.latency_threshold },
    );
    if comparison.changes.is_empty() {
        return Err(Failure::input("the two results have no figure in common")
            .help("compare results of the same command, in which something was measured"));
    }
    comparison
        .warnings
        .iter()
        .for_each(|warning| terminal::say(format_args!("warning: {warning}")));
    if arguments.json {
        terminal::print(format_args!("{:#}\n", serde_json::json!(comparison)))?;
    } else {
        terminal::print(Changes(&comparison))?;
    }
    Ok(if comparison.regression { Exit::Failed } else { Exit::Passed })
}

fn side(path: &Path) -> Result<Vec<RunResult>, Failure> {
    let entries = fs::read_dir(path)
        .into_iter()
        .flatten()
        .flatten()
        .filter(|_| !path.join(result::FILE).exists());
    let mut paths: Vec<_> = entries
        .map(|entry| entry.path().join(result::FILE))
        .filter(|file| file.is_file())
        .collect();
    paths.sort();
    paths.extend(paths.is_empty().then(|| path.into()));
    Ok(paths.iter().map(|path| RunResult::load(path)).collect::<Result<_, _>>()?)
}
