//! `smscbench run` and `load`: one workload, against our own engine or another centre.

use std::path::Path;

use super::{
    output::{Folder, conclude, repeat},
    pcap::captured,
    stop_signal,
};
use crate::{
    cli::{Load, PcapFlags, Run, TransportChoice, TrialFlags},
    failure::{Exit, Failure},
    rig::{Done, Rig, Watch},
};

pub(crate) fn run(arguments: &Run) -> Result<Exit, Failure> {
    let rig = if arguments.transport == TransportChoice::Tcp {
        Rig::over_loopback
    } else {
        Rig::in_memory
    };
    measure_captured(
        rig(&arguments.profile, &arguments.trial, &arguments.engine)?,
        &arguments.trial,
        &arguments.pcap,
    )
}

pub(crate) fn load(arguments: &Load) -> Result<Exit, Failure> {
    measure_captured(
        Rig::foreign(&arguments.profile, &arguments.trial, &arguments.target, arguments.io)?,
        &arguments.trial,
        &arguments.pcap,
    )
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
        (stop_signal()?, Folder::create(flags.out.as_deref(), &rig.profile.name)?);
    rig.say_notes();
    let measured = repeat(flags.repeat, &folder.path, |folder| {
        let mut done = rig.trial(
            rig.profile.workload.clone(),
            Watch { interrupt: &interrupt, folder: Some(folder), sampled },
        )?;
        let added = add(&mut done, folder);
        Ok((done.ran.result, done.fault.or(added.err())))
    })?;
    conclude(measured, &folder.path, flags.common.json)
}
