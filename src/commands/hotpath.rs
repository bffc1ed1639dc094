//! `smscbench hotpath`: a run with the engine's stacks sampled.

use smscbench_planner::hotpath::Baseline;

use super::run::measure;
use crate::{
    cli::Hotpath,
    failure::{Exit, Failure},
    rig::Rig,
};

pub(crate) fn hotpath(arguments: &Hotpath) -> Result<Exit, Failure> {
    let baseline = arguments.baseline.as_deref().map(Baseline::load).transpose()?;
    let rig = Rig::over_loopback(&arguments.profile, &arguments.trial, &arguments.engine)?;
    measure(&rig, &arguments.trial, true, |done, folder| {
        let profiled = done.stacks.as_ref().and_then(|stacks| {
            Some((stacks, done.ran.observed.hotpath(stacks, baseline.as_ref())?))
        });
        let (stacks, hotpath) = profiled.ok_or_else(|| {
            Failure::new(
                Exit::Failed,
                "there is no profile, as the engine was not seen at work in the measured time",
            )
            .help("raise --rate or --duration")
        })?;
        let result = &mut done.ran.result;
        result.notes.extend(hotpath.caveat());
        Ok(stacks.save(
            folder,
            &rig.profile.name,
            result.hotpath.insert(hotpath),
            baseline.as_ref(),
        )?)
    })
}
