//! A profile as the commands that offer load read it: with their flags, and with any trace.

use std::path::Path;

use smscbench_loadgen::Workload;

use super::replay::{self, Replaying};
use crate::{
    cli::TrialFlags,
    failure::Failure,
    profile::{Profile, Source},
};

pub(super) struct Reading {
    pub(super) source: Source,
    pub(super) profile: Profile,
    pub(super) replaying: Replaying,
}

impl Reading {
    /// `adapt` fits the workload to its centre, which decides what of a trace can be offered.
    pub(super) fn new(
        path: &Path,
        flags: &TrialFlags,
        adapt: impl FnOnce(&mut Workload),
    ) -> Result<Self, Failure> {
        let source = Source::open(path, &flags.common, Some(&flags.load))?;
        let mut profile = Profile::read(&source)?;
        adapt(&mut profile.workload);
        let replaying = replay::apply(&flags.replay, &source, &mut profile.workload)?;
        profile.require_traffic()?;
        Ok(Self { source, profile, replaying })
    }

    pub(super) fn for_our_engine(path: &Path, flags: &TrialFlags) -> Result<Self, Failure> {
        Self::new(path, flags, trust_engine)
    }
}

/// A session that our own engine drops ends the run, and it answers when its rules say so.
pub(crate) fn trust_engine(workload: &mut Workload) {
    (workload.client.timeout, workload.client.reconnect) = (None, None);
}
