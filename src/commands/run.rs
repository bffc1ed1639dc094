//! `smscbench run`: the engine under the load generator.

use smscbench_engine::{ChargingWriter, MAX_SHARDS};
use smscbench_planner::{Trial, result::Transport};
use smscbench_runtime::{Clock, Driver, Placement, allowed_cores};

use super::{Built, build_centre, choose_driver, engine::EngineProcess, replay, trial::Recorder};
use crate::{
    cli::{Run, TransportChoice},
    failure::{Exit, Failure},
    profile::{Profile, Source},
};

pub(crate) fn run(arguments: &Run) -> Result<Exit, Failure> {
    let source =
        Source::open(&arguments.profile, &arguments.trial.common, Some(&arguments.trial.load))?;
    let mut profile = Profile::read(&source)?;
    // A session that our own engine drops ends the run, and it answers when its rules say so.
    let client = &mut profile.workload.client;
    (client.timeout, client.reconnect) = (None, None);
    let replaying = replay::apply(&arguments.trial.replay, &source, &mut profile.workload)?;
    profile.require_traffic()?;
    let mut recorder = Recorder::new(&profile, &arguments.trial, replaying)?;
    recorder.setup.durability = Some("memory".into());
    match arguments.transport {
        TransportChoice::Tcp => over_loopback(arguments, &source, &profile, recorder),
        TransportChoice::Memory => in_memory(arguments, &profile, recorder),
    }
}

/// This process is the generator, on the last cores; the engine is its child, on the others.
fn over_loopback(
    arguments: &Run,
    source: &Source,
    profile: &Profile,
    mut recorder: Recorder<'_>,
) -> Result<Exit, Failure> {
    let (placements, generators) =
        divide(&allowed_cores()?, arguments.shards, arguments.trial.generators);
    let shards = placements.len();
    let (driver, fallback) = choose_driver(arguments.io, shards)?;
    recorder.notes.extend(fallback);
    recorder.describe_engine(driver.to_string(), &placements);
    recorder.describe_generator(Driver::Epoll.to_string(), &generators);

    let (mut engine, target) = EngineProcess::start(source, &placements, driver)?;
    let trial =
        Trial::over_sockets(profile.workload.clone(), target, None, &generators, Driver::Epoll)?;
    let exit = recorder.record(trial, Some(&mut engine));
    engine.stop().and(exit)
}

/// The places of the shards and of the generators. A generator has nearly a shard's work, so each
/// side gets half the cores unless it is told a count.
fn divide(
    cores: &[usize],
    shards: Option<usize>,
    generators: Option<usize>,
) -> (Vec<Placement>, Vec<Placement>) {
    let rest = |taken: usize| cores.len().saturating_sub(taken).clamp(1, MAX_SHARDS);
    let generators = generators
        .unwrap_or(shards.map_or(rest(cores.len().div_ceil(2)), |shards| rest(shards).min(shards)));
    let shards = shards.unwrap_or(rest(generators));
    let of_shards = (0..shards).map(|index| index % cores.len());
    let of_generators = (0..generators).map(|index| cores.len() - 1 - index % cores.len());
    let all: Vec<_> = of_shards.chain(of_generators).map(|place| cores[place]).collect();
    let mut placements = Placement::on(&all);
    let generators = placements.split_off(shards);
    (placements, generators)
}

fn in_memory(
    arguments: &Run,
    profile: &Profile,
    mut recorder: Recorder<'_>,
) -> Result<Exit, Failure> {
    let cores = allowed_cores()?;
    let shards = arguments.shards.unwrap_or(cores.len().min(MAX_SHARDS));
    if arguments.trial.generators.is_some_and(|generators| generators != shards) {
        return Err(Failure::input("--generators: in memory there is one beside each shard")
            .help("give --shards"));
    }
    let placements = Placement::spread(shards, &cores);
    recorder.setup.transport = Transport::Memory;
    recorder.describe_engine("memory".into(), &placements);
    recorder.describe_generator("memory".into(), &placements);

    let clock = Clock::start();
    let Built { mut centre, shards, charging } = build_centre(profile, &placements, clock)?;
    let trial = Trial::in_memory(profile.workload.clone(), &centre, shards, clock)?;
    let exit = recorder.record(trial, Some(&mut centre))?;
    charging.map(ChargingWriter::finish).transpose()?;
    Ok(exit)
}

#[cfg(test)]
mod tests {
    use super::*;
    use Placement::{Alone, Shared};

    #[test]
    fn the_cores_are_halved_unless_a_count_is_given() {
        let counts = |cores: usize, shards, generators| {
            let (shards, generators) = divide(&Vec::from_iter(0..cores), shards, generators);
            (shards.len(), generators.len())
        };
        assert_eq!(
            [1, 2, 3, 8].map(|cores| counts(cores, None, None)),
            [(1, 1), (1, 1), (2, 1), (4, 4)]
        );
        assert_eq!(
            [counts(8, Some(1), None), counts(8, Some(6), None), counts(8, None, Some(1))],
            [(1, 1), (6, 2), (7, 1)]
        );
        assert_eq!(
            divide(&[4, 5, 6], Some(3), None),
            (vec![Alone(4), Alone(5), Shared(6)], vec![Shared(6)])
        );
    }
}
