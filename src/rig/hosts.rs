//! Agents on other hosts, with our own engines or against another centre.

use std::path::Path;

use smscbench_loadgen::Workload;
use smscbench_planner::{
    IntervalLog,
    cluster::Merger,
    result::{Role, Setup},
};
use smscbench_runtime::Driver;

use super::{Centre, Rig, Seen, Step, Watch, foreign::Foreign, own};
use crate::{
    cli::{EngineFlags, HostFlags, TargetFlags, TrialFlags},
    failure::Failure,
    hosts::{Aim, Job, Led, Roster, lead, new_password},
    profile::Source,
    progress::ProgressLine,
};

pub(super) struct Hosts {
    roster: Roster,
    /// With the profile's own passwords.
    job: Job,
}

impl Hosts {
    pub(super) fn have_target(&self) -> bool {
        self.job.aim.is_some()
    }

    pub(super) fn run(
        &self,
        (workload, step): (Workload, Option<Step>),
        (setup, notes): (&mut Setup, &mut Vec<String>),
        watch: Watch<'_>,
        mut line: Option<ProgressLine>,
    ) -> Result<Seen, Failure> {
        let job = Job {
            source: self.job.source.handout(&new_password()?)?,
            password: new_password()? + &new_password()?,
            step,
            ..self.job.clone()
        };
        let merger = Merger::new(
            workload,
            self.roster.slices,
            watch.folder.map(IntervalLog::new).transpose()?,
        );
        let Led { observed, threads: [shards, generators], io, notes: more } =
            lead(&self.roster, &job, merger, watch.interrupt, |stage, elapsed, progress| {
                line.iter_mut().for_each(|line| line.update(stage, elapsed, progress))
            })?;
        (setup.shards, setup.generators, setup.io) =
            (io.as_ref().map(|_| shards), Some(generators), io);
        notes.extend(more);
        Ok(Seen { observed, stacks: None, ending: Ok(()) })
    }
}

impl Rig {
    /// Against the target of `sides`, if there is one.
    pub(crate) fn on_hosts(
        path: &Path,
        flags: &TrialFlags,
        engine: &EngineFlags,
        sides: Option<&TargetFlags>,
        hosts: &HostFlags,
    ) -> Result<Self, Failure> {
        let (sides, generators) =
            (sides.filter(|sides| sides.are_given()), flags.generators.unwrap_or(1));
        let refusals = [
            (flags.replay.trace.is_some(), "--trace: an agent takes no file"),
            (engine.store.is_some(), "--store: an agent takes no path, so give that to the agents"),
            (
                sides.is_some_and(|sides| sides.sink.is_some() || sides.network.is_some()),
                "--sink and --network: an agent plays only the accounts of a target",
            ),
            (sides.is_some() && hosts.engines.is_some(), "--engines: the target takes their place"),
        ];
        if let Some((_, refusal)) = refusals.into_iter().find(|&(applies, _)| applies) {
            return Err(Failure::input(format_args!("--nats and {refusal}")));
        }
        let mut rig = match sides {
            Some(sides) => Self::foreign(path, flags, sides, engine.io)?,
            None => own::read(path, flags).map(|(_, profile, replaying)| {
                Self::new(profile, replaying, Centre::Memory(Vec::new()))
            })?,
        };
        let workload = &rig.profile.workload;
        if sides.is_some()
            && generators > 1
            && workload.flows.iter().any(|flow| flow.receipts > 0.0)
        {
            return Err(Failure::input(
                "a target may send a receipt to another generator host than the one that awaits it",
            )
            .help("use one, or --set traffic.receipts=0"));
        }
        let aim = match &rig.centre {
            Centre::Foreign(Foreign { target, .. }) => {
                target.smpp.or(target.ucp).map(|address| Aim::Target {
                    address,
                    is_ucp: target.ucp.is_some(),
                    logins: workload
                        .accounts
                        .iter()
                        .enumerate()
                        .map(|(place, account)| {
                            Some((account.system_id.clone(), account.password.clone()))
                                .filter(|_| !workload.protocols(place).is_empty())
                                .unwrap_or_default()
                        })
                        .collect(),
                })
            }
            _ => None,
        };
        let source = Source::open(path, &flags.common, Some(&flags.load))?;
        let mut job = Job {
            source,
            password: String::new(),
            step: None,
            shards: engine.shards,
            io: engine.io,
            slices: 0..1,
            of: 1,
            shares_cores: false,
            aim,
        };
        job.profile()?;
        let engines = if sides.is_some() { 0 } else { hosts.engines.unwrap_or(1) };
        let roster = Roster::call(&hosts.broker, engines, generators)?;
        job.of = roster.slices;
        job.profile()?;

        let setup = &mut rig.setup;
        (setup.machine, setup.generator_io, setup.generator_cores) =
            (roster.members[0].machine.clone(), Driver::Epoll.to_string(), Vec::new());
        setup.durability = (engines > 0).then(|| own::durability(roster.has_journal));
        let each = roster
            .members
            .iter()
            .find(|member| member.role == Role::Engine)
            .map_or(1, |member| member.slices.len());
        rig.notes.extend((each > 1).then(|| format!("each engine host runs {each} centres, one for each generator that loads it; they share nothing, and so carry more than one centre on all its cores would")));
        rig.centre = Centre::Hosts(Hosts { roster, job }.into());
        Ok(rig)
    }
}
