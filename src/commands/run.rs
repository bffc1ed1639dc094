//! `smscbench run` and `load`: one workload, against our own engine or another centre.

use std::path::Path;

use super::{
    output::{ResultFolder, conclude, repeat},
    pcap::captured,
    stop_signal,
};
use crate::{
    cli::{EngineFlags, Load, PcapFlags, Run, TransportChoice, TrialFlags},
    failure::{Exit, Failure},
    rig::{Done, Rig, Watch},
};

pub(crate) fn run(arguments: &Run) -> Result<Exit, Failure> {
    let Run { profile, trial, engine, hosts, .. } = arguments;
    let rig = match arguments.transport {
        _ if hosts.broker.nats.is_some() => Rig::on_hosts(profile, trial, engine, None, hosts),
        TransportChoice::Tcp => Rig::over_loopback(profile, trial, engine),
        TransportChoice::Memory => Rig::in_memory(profile, trial, engine),
    };
    measure_captured(rig?, trial, &arguments.pcap)
}

pub(crate) fn load(arguments: &Load) -> Result<Exit, Failure> {
    let Load { profile, trial, target, hosts, .. } = arguments;
    let rig = if hosts.broker.nats.is_some() {
        Rig::on_hosts(profile, trial, &EngineFlags::default(), Some(target), hosts)
    } else {
        Rig::foreign(profile, trial, target, arguments.io)
    };
    measure_captured(rig?, trial, &arguments.pcap)
}

fn measure_captured(mut rig: Rig, flags: &TrialFlags, pcap: &PcapFlags) -> Result<Exit, Failure> {
    captured(pcap, |tap| {
        rig.tap = tap.cloned();
        rig.notes.extend(tap.map(|_| "--pcap slows the generator until its file is full".into()));
        measure(&rig, flags, false, |_, _| Ok(()))
    })
}

/// `add` may add to each run's result and to its folder.
pub(super) fn measure(
    rig: &Rig,
    flags: &TrialFlags,
    sampled: bool,
    add: impl Fn(&mut Done, &Path) -> Result<(), Failure>,
) -> Result<Exit, Failure> {
    let (interrupt, folder) =
        (stop_signal()?, ResultFolder::create(flags.out.as_deref(), &rig.profile.name)?);
    rig.say_notes();
    let measured = repeat(flags.repeat, &folder.path, |folder| {
        let mut done =
            rig.trial(None, Watch { interrupt: &interrupt, folder: Some(folder), sampled })?;
        let added = add(&mut done, folder);
        Ok((done.ran.result, done.fault.or(added.err())))
    })?;
    conclude(measured, &folder.path, flags.common.json)
}
