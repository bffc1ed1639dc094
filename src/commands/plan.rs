//! `smscbench plan`: a demand and measurements, to a document.

use std::{
    path::Path,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use smscbench_planner::{
    plan::{self, Demand, Supply, Terms},
    result::RunResult,
};

use super::{
    output::{ResultFolder, in_turn, save},
    stop_signal,
};
use crate::{
    cli::{EngineFlags, Plan},
    failure::{Exit, Failure},
    rig::{Rig, Simulator, Watch},
    summary::Outlook,
    terminal,
};

pub(crate) fn plan(arguments: &Plan) -> Result<Exit, Failure> {
    let mut simulator = simulator(arguments)?;
    let given =
        arguments.results.iter().map(|path| measured(path)).collect::<Result<Vec<_>, _>>()?;
    let (interrupt, folder) =
        (stop_signal()?, ResultFolder::create(arguments.trial.out.as_deref(), "plan")?);
    let results =
        if given.is_empty() { measure(arguments, &folder.path, &interrupt)? } else { given };
    let supply = Supply::of(&results)
        .ok_or_else(|| Failure::new(Exit::Failed, "the engine carried nothing of this profile"))?;

    terminal::say("simulating the demand");
    simulator.undo_time_scale(&arguments.trial);
    let demand = Demand::of(
        simulator.simulation,
        simulator.setup,
        simulator.notes,
        Simulator::progress(&interrupt),
    )?;
    let demand = demand.ok_or_else(|| {
        if interrupt.load(Relaxed) {
            Failure::interrupted()
        } else {
            Failure::input("the profile brings no message that is accepted")
                .help("`smscbench simulate` shows why")
        }
    })?;
    save(demand.result(), &ResultFolder::create(Some(&folder.path.join("simulated")), "")?.path)?;

    let plan = plan::Plan::new(terms(arguments), &demand, &supply);
    plan.save(&folder.path)?;
    if arguments.trial.common.json {
        terminal::print(plan.to_json())
    } else {
        terminal::print(Outlook { plan: &plan, folder: &folder.path })
    }
    .map(|()| Exit::Passed)
}

/// Of today's demand.
fn simulator(arguments: &Plan) -> Result<Simulator, Failure> {
    let at = |rate: Option<f64>| {
        let mut flags = arguments.trial.clone();
        flags.load.rate = rate.map(|rate| rate.to_string()).or(flags.load.rate);
        Simulator::new(&arguments.profile, &flags, 1)
    };
    let simulator = at(arguments.peak)?;
    match (simulator.profile.workload.peak_rate(), arguments.peak) {
        (Some(reached), Some(wanted)) => at(Some(wanted * wanted / reached)),
        (Some(_), None) => Ok(simulator),
        (None, _) => {
            let cause = format_args!(
                "{}: a demand needs a rate, and this is \"max\"",
                simulator.profile.name
            );
            Err(Failure::input(cause).help("give today's with --peak"))
        }
    }
}

fn terms(arguments: &Plan) -> Terms {
    let mut terms = Terms::default();
    terms.growth = arguments.growth.unwrap_or(terms.growth);
    terms.years = arguments.years.unwrap_or(terms.years);
    terms.utilisation = arguments.utilisation.unwrap_or(terms.utilisation);
    terms.signalling_utilisation =
        arguments.signalling_utilisation.unwrap_or(terms.signalling_utilisation);
    terms.spares = arguments.redundancy.unwrap_or(terms.spares);
    terms.node_cores = arguments.node_cores.map_or(terms.node_cores, |cores| cores as u32);
    terms.node_memory_bytes = arguments.node_memory.unwrap_or(terms.node_memory_bytes);
    terms.node_disk_bytes = arguments.node_disk.unwrap_or(terms.node_disk_bytes);
    terms.node_disk_bytes_per_s = arguments.node_bandwidth.unwrap_or(terms.node_disk_bytes_per_s);
    terms.round_trip_s = arguments.round_trip.map_or(terms.round_trip_s, |time| time.as_secs_f64());
    terms
}

fn measured(path: &Path) -> Result<RunResult, Failure> {
    let result = RunResult::load(path)?;
    match Supply::lacking_in(&result) {
        Some(why) => {
            Err(Failure::input(format_args!("{}: it tells no capacity, as {why}", path.display()))
                .help("leave it out, and plan measures this machine"))
        }
        None => Ok(result),
    }
}

/// One shard at saturation with its journal, under the demand's mix and with no account's limits.
fn measure(
    arguments: &Plan,
    folder: &Path,
    interrupt: &AtomicBool,
) -> Result<Vec<RunResult>, Failure> {
    let mut flags = arguments.trial.clone();
    (flags.load.rate, flags.replay.speed, flags.replay.looped) = (Some("max".into()), None, true);
    let beside = tempfile::tempdir_in(folder).map_err(Failure::environment)?;
    let store = arguments.store.clone().or(Some(beside.path().into()));
    let mut rig = Rig::unlimited(
        &arguments.profile,
        flags,
        &EngineFlags { shards: Some(1), store, ..EngineFlags::default() },
    )?;
    plan::saturate(&mut rig.profile.workload, &rig.profile.config);
    rig.say_notes();
    let announced = |place| {
        terminal::say(format_args!(
            "measuring a core, {} of {}",
            place + 1,
            arguments.trial.repeat
        ));
        folder.join(format!("measured-{}", place + 1))
    };
    let watch = Watch { interrupt, folder: None, sampled: false };
    let (results, fault) = in_turn(arguments.trial.repeat as usize, announced, |_, _| {
        rig.trial(None, watch).map(|done| (done.ran.result, done.fault))
    });
    fault.or(interrupt.load(Relaxed).then(Failure::interrupted)).map_or(Ok(results), Err)
}
