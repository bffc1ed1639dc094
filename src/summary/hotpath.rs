//! The figures of a profile of the hot path.

use std::{fmt, path::Path};

use smscbench_planner::{
    hotpath::{DIFFERENTIAL, FILES},
    result::{Hotpath, RunResult},
};

use super::wrapped;
use crate::terminal::{percent, rate};

const LISTED_FUNCTIONS: usize = 5;
/// Of the longest bar.
const BAR: f64 = 30.0;

pub(super) fn figures(
    f: &mut fmt::Formatter<'_>,
    result: &RunResult,
    hotpath: &Hotpath,
    folder: &Path,
) -> fmt::Result {
    writeln!(f, "Rate       accepted {}/s", rate(result.rates.accepted_per_s.unwrap_or(0.0)))?;
    let baseline = hotpath.baseline_ns_per_message.as_ref();
    writeln!(f, "Stage      ns a message{}", if baseline.is_some() { "   baseline" } else { "" })?;
    let stages = hotpath.stages();
    let busy = || stages.iter().filter(|(name, _)| *name != "idle").map(|&(_, nanos)| nanos);
    let (total, largest) = (busy().sum::<f64>(), busy().fold(f64::MIN_POSITIVE, f64::max));
    for &(name, nanos) in &stages {
        let before = baseline.map_or(String::new(), |stages| {
            format!("{:>11}", stages.get(name).copied().map_or("-".into(), rate))
        });
        let share = format!(
            "{:>8}  {}",
            percent(nanos / total),
            "#".repeat((BAR * (nanos / largest).min(1.0)).round() as usize)
        );
        writeln!(
            f,
            "  {name:9}{:>12}{before}{}",
            rate(nanos),
            if name == "idle" { "" } else { share.trim_end() }
        )?;
    }
    for (index, (name, nanos)) in
        hotpath.functions_ns_per_message.iter().take(LISTED_FUNCTIONS).enumerate()
    {
        writeln!(
            f,
            "{:11}{:>12}  {name:.55}",
            if index == 0 { "Functions" } else { "" },
            rate(*nanos)
        )?;
    }
    hotpath.named().iter().try_for_each(|(name, value)| wrapped(f, name, value))?;
    let others = FILES[1..].iter().chain(baseline.map(|_| &DIFFERENTIAL)).copied();
    wrapped(
        f,
        "Profile",
        &format!("{}, {}", folder.join(FILES[0]).display(), Vec::from_iter(others).join(", ")),
    )
}
