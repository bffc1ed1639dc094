//! `--trace`: a trace in place of a profile's traffic.

use std::time::Duration;

use smscbench_loadgen::{
    Workload,
    trace::{Playback, Replayed, Trace},
};
use smscbench_planner::result;

use crate::{
    cli::ReplayFlags, failure::Failure, profile::Source, summary::trace::checksum,
    terminal::grouped,
};

/// As long as a run can be.
const ENDLESS: Duration = Duration::from_hours(24 * 3650);
/// More applications than this are not named in a note.
const NAMED: usize = 5;

/// What a result must say of a replay.
#[derive(Default)]
pub(super) struct Replaying {
    pub(super) trace: Option<result::Trace>,
    pub(super) notes: Vec<String>,
    pub(super) reaches_people: bool,
}

/// The profile's rate is for its own traffic, and so are its warm-up and duration unless the trace
/// is looped. A flag that sets one of them holds.
pub(super) fn apply(
    flags: &ReplayFlags,
    source: &Source,
    workload: &mut Workload,
) -> Result<Replaying, Failure> {
    let Some(path) = &flags.trace else {
        return Ok(Replaying::default());
    };
    if flags.speed.is_some() && source.sets("load.rate") {
        return Err(
            Failure::input("--speed and load.rate both set the pace").help("give one of them")
        );
    }
    let trace = Trace::open(path)?;
    let mut playback = Playback::default();
    (playback.speed, playback.looped) =
        (flags.speed.or((!source.sets("load.rate")).then_some(1.0)), flags.looped);
    let mut described = result::Trace::default();
    (described.file, described.checksum) = (path.display().to_string(), checksum(trace.summary()));
    (described.speed, described.looped) = (playback.speed, playback.looped);
    let reaches_people = trace.summary().reaches_people;

    let replayed = workload.replay(trace, playback);
    let why = if workload.accounts.is_empty() {
        "the profile has no account"
    } else if workload.network.is_some() {
        "they go from one of the profile's accounts to another"
    } else {
        "they start at a handset, which needs --network, or --sink for those to an account"
    };
    if replayed.played == 0 {
        return Err(Failure::input(format_args!(
            "{}: none of its messages can be offered: {why}",
            path.display()
        )));
    }
    if !flags.looped {
        if !source.sets("load.warmup") {
            workload.warmup = Duration::ZERO;
        }
        let rest = replayed.round.map_or(ENDLESS, |round| {
            (round.min(ENDLESS) + Duration::from_nanos(1)).saturating_sub(workload.warmup)
        });
        workload.duration =
            if source.sets("load.duration") { workload.duration.min(rest) } else { rest };
    }
    let left_out = format!(
        "{} of the trace's {} messages are left out: {why}",
        grouped(replayed.left_out),
        grouped(replayed.left_out + replayed.played)
    );
    Ok(Replaying {
        trace: Some(described),
        notes: (replayed.left_out > 0)
            .then_some(left_out)
            .into_iter()
            .chain(stand_ins(&replayed))
            .collect(),
        reaches_people,
    })
}

fn stand_ins(replayed: &Replayed) -> Option<String> {
    let pairs = replayed.stand_ins.iter().take(NAMED);
    let mut named: Vec<_> =
        pairs.map(|(application, account)| format!("{application} by {account}")).collect();
    let more = replayed.stand_ins.len() - named.len();
    named.extend((more > 0).then(|| format!("and {more} more")));
    (!named.is_empty()).then(|| {
        format!(
            "applications of the trace are played by accounts with other numbers: {}; an [[account]] with an application's short number would play it",
            named.join(", ")
        )
    })
}
