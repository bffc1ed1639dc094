//! Agents on other hosts, with our own engines or against another centre.

use std::path::Path;

use smscbench_loadgen::Workload;
use smscbench_planner::{IntervalLog, Target, cluster::Merger, result::Setup};
use smscbench_runtime::Driver;

use super::{Centre, Rig, Seen, Step, Watch, foreign, own, reading::Reading, url_without_password};
use crate::{
    cli::{EngineFlags, HostFlags, TargetFlags, TrialFlags},
    failure::Failure,
    hosts::{Aim, Job, Led, Roster, lead, new_password},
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

    /// Adds to `setup` and `notes` what the agents tell of themselves.
    pub(super) fn run(
        &self,
        workload: Workload,
        step: Option<Step>,
        setup: &mut Setup,
        notes: &mut Vec<String>,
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
        let Led { observed, shards, generators, io, notes: more } =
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
        let sides = sides.filter(|sides| sides.are_given());
        refuse_flags(flags, engine, sides, hosts)?;
        let generators = flags.generators.unwrap_or(1);
        let (Reading { source, profile, replaying }, aim, engines) = match sides {
            Some(sides) => {
                let (reading, target) = foreign::read(path, flags, sides)?;
                let aim = aim_at(target, &reading.profile.workload, generators)?;
                (reading, Some(aim), 0)
            }
            None => (Reading::for_our_engine(path, flags)?, None, hosts.engines.unwrap_or(1)),
        };
        let slices = Roster::slices_for(engines, generators);
        let job = Job {
            source,
            password: String::new(),
            step: None,
            shards: engine.shards,
            io: engine.io,
            slices: 0..slices,
            of: slices,
            shares_cores: false,
            aim,
        };
        job.check(&profile)?;
        let roster = Roster::call(&hosts.broker, engines, generators)?;

        let (machine, has_journal) = (roster.members[0].machine.clone(), roster.has_journal);
        let mut rig = Self::new(profile, replaying, Centre::Hosts(Hosts { roster, job }.into()));
        rig.setup.machine = machine;
        rig.setup.generator_io = Driver::Epoll.to_string();
        rig.setup.target =
            sides.and_then(|sides| sides.target.as_deref()).map(url_without_password);
        rig.setup.durability = (engines > 0).then(|| own::durability(has_journal));
        if let Some(each @ 2..) = slices.checked_div(engines) {
            rig.notes.push(format!("each engine host runs {each} centres, one for each generator that loads it; they share nothing, and so carry more than one centre on all its cores would"));
        }
        Ok(rig)
    }
}

fn refuse_flags(
    flags: &TrialFlags,
    engine: &EngineFlags,
    sides: Option<&TargetFlags>,
    hosts: &HostFlags,
) -> Result<(), Failure> {
    let refusals = [
        (flags.replay.trace.is_some(), "--trace: an agent takes no file"),
        (engine.store.is_some(), "--store: an agent takes no path, so give that to the agents"),
        (
            sides.is_some_and(|sides| sides.sink.is_some() || sides.network.is_some()),
            "--sink and --network: an agent plays only the accounts of a target",
        ),
        (sides.is_some() && hosts.engines.is_some(), "--engines: the target takes their place"),
    ];
    match refusals.into_iter().find(|&(applies, _)| applies) {
        Some((_, refusal)) => Err(Failure::input(format_args!("--nats and {refusal}"))),
        None => Ok(()),
    }
}

/// Only the logins that the traffic uses leave the leader.
fn aim_at(target: Target, workload: &Workload, generators: usize) -> Result<Aim, Failure> {
    if generators > 1 && workload.flows.iter().any(|flow| flow.receipts > 0.0) {
        return Err(Failure::input(
            "a target may send a receipt to another generator host than the one that awaits it",
        )
        .help("use one, or --set traffic.receipts=0"));
    }
    let logins = workload.accounts.iter().enumerate().map(|(place, account)| {
        if workload.protocols(place).is_empty() {
            Default::default()
        } else {
            (account.system_id.clone(), account.password.clone())
        }
    });
    Ok(Aim::Target {
        address: target.smpp.or(target.ucp).expect("without a sink there is a URL"),
        is_ucp: target.ucp.is_some(),
        logins: logins.collect(),
    })
}
