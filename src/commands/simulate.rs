//! `smscbench simulate`: a run in virtual time.

use std::path::Path;

use smscbench_planner::{
    IntervalLog,
    result::{Alternatives, RunResult},
    simulation::Costs,
};

use super::{
    output::{ResultFolder, conclude},
    stop_signal,
    sweep::{Flags, Sweep},
};
use crate::{
    cli::{EngineFlags, Simulate},
    failure::{Exit, Failure},
    rig::Simulator,
};

pub(crate) fn simulate(arguments: &Simulate) -> Result<Exit, Failure> {
    if arguments.trial.repeat > 1 || arguments.trial.generators.is_some() {
        return Err(Failure::input("a simulation has one generator, and would repeat exactly")
            .help("--sweep load.seed=1,2,3 shows what chance does"));
    }
    let results =
        arguments.costs.iter().map(|path| measured(path)).collect::<Result<Vec<_>, _>>()?;
    let costs = Costs::of(&results);
    let had_journal =
        results.iter().any(|result| result.setup.durability.as_deref() == Some("journal"));
    let flags = Flags {
        trial: arguments.trial.clone(),
        engine: EngineFlags { shards: arguments.shards, ..EngineFlags::default() },
    };
    let refusal = |key: &str| {
        matches!(key, "generators" | "io" | "durability")
            .then_some("a simulation has no such thing")
    };
    let sweep = Sweep::new(arguments.sweep.as_deref(), flags, refusal)?;
    let simulator = |(_, flags): &(String, Flags)| {
        let mut simulator =
            Simulator::new(&arguments.profile, &flags.trial, flags.engine.shards.unwrap_or(1))?;
        simulator.simulation.costs = costs.clone();
        simulator.notes.extend(had_journal.then(|| "the costs were measured with a journal and a simulation has none, so its busy time leaves the journal's out".into()));
        if arguments.real_time {
            simulator.undo_time_scale(&flags.trial);
        }
        Ok(simulator)
    };
    let simulators = sweep.variants.iter().map(simulator).collect::<Result<Vec<_>, Failure>>()?;
    let (interrupt, folder) = (
        stop_signal()?,
        ResultFolder::create(arguments.trial.out.as_deref(), &simulators[0].profile.name)?,
    );
    let run = |place: usize, folder: &Path| {
        let Simulator { profile, simulation, setup, notes } = &simulators[place];
        let observed = simulation
            .clone()
            .run(Some(IntervalLog::new(folder)?), Simulator::progress(&interrupt))?;
        let fault = observed.outcome().fault.as_ref().map(Failure::from);
        match observed.result(&profile.slo, setup.clone(), notes.clone()) {
            Some(result) => Ok((result, fault)),
            None => Err(fault.unwrap_or_else(Failure::interrupted)),
        }
    };
    conclude(
        sweep.run(&folder.path, run, Alternatives::of)?,
        &folder.path,
        arguments.trial.common.json,
    )
}

fn measured(path: &Path) -> Result<RunResult, Failure> {
    let result = RunResult::load(path)?;
    match result.lacks_costs() {
        Some(why) => Err(Failure::input(format_args!("--costs {}: {why}", path.display()))
            .help("give the result of `smscbench run`, best at the rate that you care about")),
        None => Ok(result),
    }
}
