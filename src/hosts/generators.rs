//! An agent's generators: a trial for each of its slices.

use std::thread;

use smscbench_loadgen::{Protocol, Slice};
use smscbench_planner::{EngineProbe, Target, Trial, capacity, cluster};
use smscbench_runtime::{Driver, Placement};

use super::{Aim, Job, Notice, Rules, probe, protocol::Crew, shift::Control};
use crate::{
    failure::Failure,
    rig::{require_sides, speak, trust_engine},
};

pub(super) fn load(job: &Job, aim: &Aim, rules: &Rules, control: &Control) -> Result<(), Failure> {
    let mut profile = job.profile()?;
    match aim {
        Aim::Engines(probes) if probes.len() == job.slices.len() => {
            trust_engine(&mut profile.workload)
        }
        Aim::Engines(_) => return Err(Failure::input("a slice has no engine")),
        Aim::Target { address, is_ucp, logins } if rules.targets.contains(address) => {
            profile.workload.network = None;
            require_sides(&profile)?;
            speak(&mut profile.workload, if *is_ucp { Protocol::Ucp } else { Protocol::Smpp });
            for (account, login) in profile.workload.accounts.iter_mut().zip(logins) {
                (account.system_id, account.password) = login.clone();
            }
        }
        Aim::Target { address, .. } => {
            return Err(Failure::input(format_args!(
                "it may not load {address} without --allow-target {address}"
            )));
        }
    }
    let mut workload = profile.workload;
    if let Some(step) = job.step {
        capacity::steady(&mut workload, &profile.slo);
        workload = step.of(&workload);
    }
    let placements = job.placements(None)?;
    control.tell(Notice::Started(Crew::new(&placements, Driver::Epoll.to_string())));
    let play = |place: usize, threads: &[Placement]| {
        let (mut probe, target) = match aim {
            Aim::Engines(probes) => probe::connect(probes[place - job.slices.start], &job.password)
                .map(|(probe, target)| (Some(probe), target))?,
            Aim::Target { address, .. } => {
                let mut target = Target::default();
                (target.smpp, target.ucp) = (Some(*address), Some(*address));
                (None, target)
            }
        };
        let mut workload = workload.clone();
        workload.slice = Some(Slice::new(place, job.of));
        let trial = Trial::over_sockets(workload, target, None, threads, Driver::Epoll, None)?;
        let probe = probe.as_mut().map(|probe| probe as &mut dyn EngineProbe);
        Ok::<_, Failure>(cluster::play(
            trial,
            probe,
            (&control.begins, &control.interrupt),
            |news| control.tell(Notice::News(place, news)),
        )?)
    };
    thread::scope(|scope| {
        for (place, threads) in job.slices.clone().zip(&placements) {
            scope.spawn(move || {
                play(place, threads)
                    .unwrap_or_else(|failure| control.tell(Notice::Failed(failure.message)))
            });
        }
    });
    Ok(())
}
