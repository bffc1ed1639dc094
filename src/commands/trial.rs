//! What `run` and `load` share: showing a trial's progress, and saving and printing its result.

use std::{
    env, fs, io,
    path::{Path, PathBuf},
    sync::{Arc, atomic::AtomicBool},
};

use smscbench_planner::{
    EngineProbe, IntervalLog, Trial,
    result::{Machine, Setup},
};
use smscbench_runtime::Placement;

use super::{replay::Replaying, stop_signal, target};
use crate::{
    cli::TrialFlags,
    failure::{Exit, Failure},
    profile::{self, Profile},
    progress::ProgressLine,
    summary::Summary,
    terminal,
};

const RUNS: &str = "results/runs";

pub(super) struct Recorder<'a> {
    profile: &'a Profile,
    json: bool,
    folder: Folder,
    log: IntervalLog,
    interrupt: Arc<AtomicBool>,
    pub(super) setup: Setup,
    pub(super) notes: Vec<String>,
}

impl<'a> Recorder<'a> {
    /// Makes the folder first, so that no run is spent on a result that can't be saved.
    pub(super) fn new(
        profile: &'a Profile,
        flags: &TrialFlags,
        replaying: Replaying,
    ) -> Result<Self, Failure> {
        let interrupt = stop_signal()?;
        let mut setup = Setup::default();
        let arguments = env::args_os().skip(1).map(|word| {
            profile::without_password(&target::without_password(&word.to_string_lossy()))
        });
        setup.command = ["smscbench".to_owned()].into_iter().chain(arguments).collect();
        setup.profile = profile.name.clone();
        setup.settings = profile.settings.clone();
        setup.seed = profile.workload.seed;
        setup.trace = replaying.trace;
        setup.build.version = env!("CARGO_PKG_VERSION").into();
        setup.build.commit = option_env!("SMSCBENCH_COMMIT").map(String::from);
        setup.build.compiler = env!("SMSCBENCH_COMPILER").into();
        setup.build.profile = if cfg!(debug_assertions) { "debug" } else { "release" }.into();
        setup.machine = Machine::this();
        let notes = cfg!(debug_assertions)
            .then(|| "a debug build: its speed means nothing".to_owned())
            .into_iter()
            .chain(replaying.notes)
            .collect();
        let folder = Folder::create(flags.out.as_deref(), &profile.name)?;
        let log = IntervalLog::new(&folder.path)?;
        Ok(Self { profile, json: flags.common.json, folder, log, interrupt, setup, notes })
    }

    pub(super) fn describe_engine(&mut self, io: String, shards: &[Placement]) {
        self.setup.io = Some(io);
        self.setup.shards = Some(shards.len());
        self.setup.shard_cores = Some(cores(shards));
        if !shards.iter().all(|shard| shard.is_alone()) {
            self.notes.push("there are fewer cores than threads, so rates are low and busy times include waiting for a core".into());
        }
    }

    pub(super) fn describe_generator(&mut self, io: String, threads: &[Placement]) {
        self.setup.generator_io = io;
        self.setup.generators = Some(threads.len());
        self.setup.generator_cores = cores(threads);
    }

    pub(super) fn record(
        self,
        trial: Trial,
        engine: Option<&mut dyn EngineProbe>,
    ) -> Result<Exit, Failure> {
        self.notes.iter().for_each(|note| terminal::say(format_args!("note: {note}")));
        let workload = &self.profile.workload;
        let mut line = ProgressLine::new(
            workload.sees_arrivals() || workload.flows.iter().all(|flow| flow.receipts >= 1.0),
        );
        let observed = trial.watch(
            engine,
            &self.interrupt,
            Some(self.log),
            move |stage, elapsed, progress| line.update(stage, elapsed, progress),
        )?;
        let fault = observed.outcome().fault.as_ref().map(Failure::from);
        let Some(result) = observed.result(&self.profile.slo, self.setup, self.notes) else {
            return Err(fault.unwrap_or_else(|| {
                Failure::new(Exit::Failed, "interrupted before the load began")
            }));
        };
        let saved = result.save(&self.folder.path);
        if self.json {
            terminal::print(result.to_json())?;
        } else {
            terminal::print(Summary { result: &result, folder: &self.folder.path })?;
        }
        saved?;
        fault.map_or(Ok(if result.verdict.pass { Exit::Passed } else { Exit::Failed }), Err)
    }
}

fn cores(threads: &[Placement]) -> Vec<usize> {
    threads.iter().filter_map(|thread| thread.core()).collect()
}

/// Where a result goes. One that we named is removed again if nothing was put in it.
struct Folder {
    path: PathBuf,
    ours: bool,
}

impl Folder {
    fn create(chosen: Option<&Path>, profile: &str) -> Result<Self, Failure> {
        let parent = chosen.unwrap_or(Path::new(RUNS));
        let failed = |cause: io::Error| {
            Failure::environment(format_args!(
                "cannot make the folder {}: {cause}",
                parent.display()
            ))
            .help("choose another with --out DIR")
        };
        fs::create_dir_all(parent).map_err(failed)?;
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

impl Drop for Folder {
    fn drop(&mut self) {
        if self.ours {
            // This fails, as it should, on a folder with files in it.
            let _ = fs::remove_dir(&self.path);
        }
    }
}
