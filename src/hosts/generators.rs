//! An agent's generators: a trial for each of its slices.

use std::thread;

use smscbench_loadgen::{Protocol, Slice};
use smscbench_planner::{EngineProbe, Target, Trial, capacity, cluster};
use smscbench_runtime::{Driver, Placement};

use super::{Aim, Job, Report, Rules, probe::Probe, protocol::Crew, shift::Control};
use crate::{failure::Failure, rig::trust_engine};

pub(super) fn load(job: &Job, aim: &Aim, rules: &Rules, control: &Control) -> Result<(), Failure> {
    let (profile, mut foreign) = (job.profile()?, Target::default());
    let mut workload = profile.workload;
    match aim {
        Aim::Engines(probes) if probes.len() == job.slices.len() => trust_engine(&mut workload),
        Aim::Engines(_) => return Err(Failure::input("a slice has no engine")),
        Aim::Target { address, is_ucp, logins } if rules.targets.contains(address) => {
            workload.network = None;
            if !workload.flows.iter().all(|flow| workload.plays(flow.direction)) {
                return Err(Failure::input("a flow starts at a handset"));
            }
            workload.flows.iter_mut().for_each(|flow| {
                flow.protocol = if *is_ucp { Protocol::Ucp } else { Protocol::Smpp }
            });
            workload
                .accounts
                .iter_mut()
                .zip(logins)
                .for_each(|(account, login)| (account.system_id, account.password) = login.clone());
            (foreign.smpp, foreign.ucp) = (Some(*address), Some(*address));
        }
        Aim::Target { address, .. } => {
            return Err(Failure::input(format_args!(
                "it may not load {address} without --allow-target {address}"
            )));
        }
    }
    if let Some(step) = job.step {
        capacity::steady(&mut workload, &profile.slo);
        workload = step.of(&workload);
    }
    let placements = job.placements(None)?;
    control.tell(Report::Started(Crew::new(&placements, Driver::Epoll.to_string())));
    let play = |place: usize, threads: &[Placement]| {
        let (mut probe, target) = match aim {
            Aim::Engines(probes) => Probe::connect(probes[place - job.slices.start], &job.password)
                .map(|(probe, target)| (Some(probe), target))?,
            Aim::Target { .. } => (None, foreign),
        };
        let mut workload = workload.clone();
        workload.slice = Some(Slice { place, of: job.of });
        let trial = Trial::over_sockets(workload, target, None, threads, Driver::Epoll, None)?;
        let probe = probe.as_mut().map(|probe| probe as &mut dyn EngineProbe);
        Ok::<_, Failure>(cluster::play(
            trial,
            probe,
            (&control.begins, &control.interrupt),
            |news| control.tell(Report::News(place, news)),
        )?)
    };
    thread::scope(|scope| {
        for (place, threads) in job.slices.clone().zip(&placements) {
            scope.spawn(move || {
                play(place, threads)
                    .unwrap_or_else(|failure| control.tell(Report::Failed(failure.message)))
            });
        }
    });
    Ok(())
}
