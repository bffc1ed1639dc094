//! What the commands that measure share: their folder, their repeats, and the saving and printing
//! of their result.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use smscbench_planner::{
    report::{Format, Report},
    result::{self, RunResult},
};

use crate::{
    failure::{Exit, Failure},
    summary::Summary,
    terminal,
};

pub(super) const RUNS: &str = "results/runs";

/// A result, and what cut it short.
pub(super) type Measured = (RunResult, Option<Failure>);

/// Saves what `measure` gives for `folder`. Each of several runs gets a folder in it, and the files
/// of the median run are copied up.
pub(super) fn repeat(
    times: u32,
    folder: &Path,
    mut measure: impl FnMut(&Path) -> Result<Measured, Failure>,
) -> Result<Measured, Failure> {
    if folder.join(result::FILE).exists() {
        terminal::say(format_args!("note: this will replace the result in {}", folder.display()));
    }
    if times == 1 {
        return measure(folder);
    }
    let of_run = |place: usize| folder.join(format!("run-{}", place + 1));
    let announced = |place| {
        terminal::say(format_args!("run {} of {times}", place + 1));
        of_run(place)
    };
    let (mut runs, mut fault) = in_turn(times as usize, announced, |_, folder| measure(folder));
    // What was cut short is no measure of the others.
    if runs.len() > 1 && runs.last().is_some_and(|run| run.timing.interrupted) {
        runs.pop();
        fault = fault.or(Some(Failure::new(Exit::Failed, "interrupted")));
    }
    let Some((place, mut median)) = RunResult::median_of(&runs) else {
        return Err(fault.expect("only a fault ends the runs before the first"));
    };
    median.notes.extend(
        (runs.len() < times as usize)
            .then(|| format!("only {} of {times} runs were made", runs.len())),
    );
    let copy = |file: io::Result<fs::DirEntry>| {
        file.and_then(|file| fs::copy(file.path(), folder.join(file.file_name()))).map(drop)
    };
    let copied = fs::read_dir(of_run(place)).and_then(|mut files| files.try_for_each(copy));
    copied.map_err(|cause| smscbench_runtime::Error::Write { path: folder.into(), cause })?;
    Ok((median, fault))
}

/// Measures and saves in each of `count` folders, until one fails or is interrupted.
pub(super) fn in_turn(
    count: usize,
    mut folder: impl FnMut(usize) -> PathBuf,
    mut measure: impl FnMut(usize, &Path) -> Result<Measured, Failure>,
) -> (Vec<RunResult>, Option<Failure>) {
    let mut results = Vec::<RunResult>::new();
    while results.len() < count && results.last().is_none_or(|last| !last.timing.interrupted) {
        let next = ResultFolder::create(Some(&folder(results.len())), "").and_then(|folder| {
            let (result, fault) = measure(results.len(), &folder.path)?;
            let saved = save(&result, &folder.path);
            results.push(result);
            fault.map_or(saved, Err)
        });
        if let Err(fault) = next {
            return (results, Some(fault));
        }
    }
    (results, None)
}

pub(super) fn save(result: &RunResult, folder: &Path) -> Result<(), Failure> {
    result.save(folder)?;
    let label = result.setup.trace.as_ref().map_or(&result.setup.profile, |trace| &trace.file);
    Report::new(&[(label.clone(), result.clone())]).save(folder, &[Format::Html])?;
    Ok(())
}

/// A result that can't be saved is still printed.
pub(super) fn conclude(
    (result, fault): Measured,
    folder: &Path,
    json: bool,
) -> Result<Exit, Failure> {
    let saved = save(&result, folder);
    if json {
        terminal::print(result.to_json())?;
    } else {
        terminal::print(Summary { result: &result, folder })?;
    }
    saved?;
    fault.map_or(Ok(if result.verdict.pass { Exit::Passed } else { Exit::Failed }), Err)
}

/// Where a result goes. It is made first, so that no run is spent on a result that can't be saved.
/// One that we named is removed again if nothing was put in it.
pub(super) struct ResultFolder {
    pub(super) path: PathBuf,
    ours: bool,
}

impl ResultFolder {
    pub(super) fn create(chosen: Option<&Path>, profile: &str) -> Result<Self, Failure> {
        let parent = chosen.unwrap_or(Path::new(RUNS));
        let failed = |cause: io::Error| {
            Failure::environment(format_args!(
                "cannot write in the folder {}: {cause}",
                parent.display()
            ))
            .help("choose another with --out DIR")
        };
        fs::create_dir_all(parent).map_err(failed)?;
        tempfile::tempfile_in(parent).map_err(failed)?;
        if let Some(path) = chosen {
            return Ok(Self { path: path.to_owned(), ours: false });
        }
        let stem = Path::new(profile).file_stem().unwrap_or_default().to_string_lossy();
        let name = format!("{}-{stem}", jiff::Timestamp::now().strftime("%Y%m%d-%H%M%S"));
        let (mut path, mut taken) = (parent.join(&name), 1);
        loop {
            match fs::create_dir(&path) {
                Ok(()) => return Ok(Self { path, ours: true }),
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => taken += 1,
                Err(cause) => return Err(failed(cause)),
            }
            path = parent.join(format!("{name}-{taken}"));
        }
    }
}

impl Drop for ResultFolder {
    fn drop(&mut self) {
        if self.ours {
            // This fails, as it should, on a folder with files in it.
            let _ = fs::remove_dir(&self.path);
        }
    }
}
