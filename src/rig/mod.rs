//! What trials run on: a profile, a load generator, and our own centre or another.

mod centre;
mod child;
mod engine;
mod foreign;
mod hosts;
mod own;
mod reading;
mod replay;
mod simulated;
mod url;

use std::{
    env,
    path::{Path, PathBuf},
    sync::atomic::AtomicBool,
    time::Duration,
};

use serde::{Deserialize, Serialize};
use smscbench_loadgen::Workload;
use smscbench_planner::{
    Disturbance, EngineProbe, IntervalLog, Observed, Trial,
    capacity::{self, Ran},
    hotpath::Stacks,
    result::{Machine, Setup, Trace},
};
use smscbench_runtime::{Placement, Tap};

use self::replay::Replaying;
pub(crate) use self::{
    centre::{Staging, Store, choose_driver, start_server},
    child::{EngineProcess, Launch},
    engine::engine,
    foreign::{require_sides, speak},
    reading::trust_engine,
    simulated::Simulator,
    url::{resolve, url_without_password},
};
use crate::{
    failure::Failure,
    profile::{self, Profile},
    progress::ProgressLine,
    summary, terminal,
};

pub(crate) struct Rig {
    pub(crate) profile: Profile,
    setup: Setup,
    /// What a reader of its results must know.
    pub(crate) notes: Vec<String>,
    centre: Centre,
    /// The folder for our own engine's journal.
    store: Option<PathBuf>,
    /// Is given what the generators read and write.
    pub(crate) tap: Option<Tap>,
}

enum Centre {
    Process(own::Process),
    Memory(Vec<Placement>),
    Foreign(foreign::Foreign),
    Hosts(Box<hosts::Hosts>),
}

/// A trial of a search.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Step {
    /// `None` for the maximum.
    pub(crate) rate: Option<f64>,
    pub(crate) duration: Duration,
    pub(crate) warms_up: bool,
}

impl Step {
    pub(crate) fn of(self, workload: &Workload) -> Workload {
        capacity::at(workload, self.rate, self.duration, self.warms_up)
    }
}

/// How a trial is watched.
#[derive(Clone, Copy)]
pub(crate) struct Watch<'a> {
    pub(crate) interrupt: &'a AtomicBool,
    /// For the interval logs. A trial without one shows no progress either.
    pub(crate) folder: Option<&'a Path>,
    /// Whether the engine's stacks are sampled.
    pub(crate) sampled: bool,
}

/// A trial whose load began.
pub(crate) struct Done {
    pub(crate) ran: Ran,
    /// What cut it short.
    pub(crate) fault: Option<Failure>,
    pub(crate) stacks: Option<Stacks>,
}

impl Rig {
    fn new(profile: Profile, replaying: Replaying, centre: Centre) -> Self {
        let setup = describe(&profile, replaying.trace);
        Self { profile, setup, notes: replaying.notes, centre, store: None, tap: None }
    }

    fn describe_generator(&mut self, io: String, threads: &[Placement]) {
        self.setup.generator_io = io;
        self.setup.generators = Some(threads.len());
        self.setup.generator_cores = cores(threads);
        let shards = self.setup.shards.filter(|_| matches!(self.centre, Centre::Process(_)));
        self.notes.splice(..0, Disturbance::foreseen(threads.len() + shards.unwrap_or(0)));
    }

    /// Whether a trial may find what an earlier one has left.
    pub(crate) fn keeps_backlog(&self) -> bool {
        match &self.centre {
            Centre::Hosts(hosts) => hosts.have_target(),
            centre => matches!(centre, Centre::Foreign(_)),
        }
    }

    pub(crate) fn say_notes(&self) {
        for note in &self.notes {
            terminal::say(format_args!("{}: {note}", summary::kind_of(note).to_lowercase()));
        }
    }

    /// The profile's workload, or a `step` of a search with it.
    pub(crate) fn trial(&self, step: Option<Step>, watch: Watch<'_>) -> Result<Done, Failure> {
        let (whole, mut setup, mut notes) =
            (&self.profile.workload, self.setup.clone(), self.notes.clone());
        let workload = step.map_or_else(|| whole.clone(), |step| step.of(whole));
        let sees_fates =
            workload.sees_arrivals() || workload.flows.iter().all(|flow| flow.receipts >= 1.0);
        let line = || watch.folder.map(|_| ProgressLine::new(sees_fates));
        let observe = |trial: Trial, engine: Option<&mut dyn EngineProbe>| {
            let (mut line, log) = (line(), watch.folder.map(IntervalLog::new).transpose()?);
            Ok(trial.watch(engine, watch.interrupt, log, |stage, elapsed, progress| {
                line.iter_mut().for_each(|line| line.update(stage, elapsed, progress))
            })?)
        };
        let _locked = self.store.as_deref().map(|path| Store::open(path, false)).transpose()?;
        let Seen { observed, stacks, ending } = match &self.centre {
            Centre::Process(process) => process.run(self, workload, watch.sampled, observe)?,
            Centre::Memory(placements) => own::run_in_memory(self, placements, workload, observe)?,
            Centre::Hosts(hosts) => {
                hosts.run(workload, step, &mut setup, &mut notes, watch, line())?
            }
            Centre::Foreign(foreign) => {
                foreign.run(workload, &mut setup, self.tap.as_ref(), observe)?
            }
        };
        let fault = ending.err().or(observed.outcome().fault.as_ref().map(Failure::from));
        match observed.result(&self.profile.slo, setup, notes) {
            Some(result) => Ok(Done { ran: Ran { observed, result }, fault, stacks }),
            None => Err(fault.unwrap_or_else(Failure::interrupted)),
        }
    }
}

/// Watches a trial to its end.
trait Observe: FnOnce(Trial, Option<&mut dyn EngineProbe>) -> Result<Observed, Failure> {}
impl<F: FnOnce(Trial, Option<&mut dyn EngineProbe>) -> Result<Observed, Failure>> Observe for F {}

struct Seen {
    observed: Observed,
    stacks: Option<Stacks>,
    /// How the centre stopped.
    ending: Result<(), Failure>,
}

fn cores(threads: &[Placement]) -> Vec<usize> {
    threads.iter().filter_map(|thread| thread.core()).collect()
}

fn describe(profile: &Profile, trace: Option<Trace>) -> Setup {
    let mut setup = Setup::default();
    let arguments = env::args_os().skip(1).map(|word| {
        profile::setting_without_password(&url_without_password(&word.to_string_lossy()))
    });
    setup.command = ["smscbench".to_owned()].into_iter().chain(arguments).collect();
    setup.profile = profile.name.clone();
    setup.settings = profile.settings.clone();
    setup.seed = profile.workload.seed;
    setup.trace = trace;
    setup.build.version = env!("CARGO_PKG_VERSION").into();
    setup.build.commit = option_env!("SMSCBENCH_COMMIT").map(String::from);
    setup.build.compiler = env!("SMSCBENCH_COMPILER").into();
    setup.build.profile = if cfg!(debug_assertions) { "debug" } else { "release" }.into();
    setup.machine = Machine::this();
    setup
}
