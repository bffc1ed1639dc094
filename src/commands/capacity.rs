//! `smscbench capacity`: the trials of a search, on a rig.

use std::{
    path::Path,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use smscbench_planner::{
    capacity::{self, Bench, Ran},
    result::{self, Point},
};

use super::{
    output::{Measured, ResultFolder, conclude, repeat},
    stop_signal,
    sweep::{Flags, Sweep},
};
use crate::{
    cli::Capacity,
    failure::{Exit, Failure},
    rig::{Rig, Step, Watch},
    terminal::{self, latency, rate},
};

/// The confirming trial is as long as so many short ones.
const LONG: u32 = 5;

pub(crate) fn capacity(arguments: &Capacity) -> Result<Exit, Failure> {
    if arguments.trial.load.rate.is_some() || arguments.trial.replay.speed.is_some() {
        return Err(Failure::input("capacity finds the rate, so it takes no --rate or --speed")
            .help("`smscbench run` offers a given rate"));
    }
    let refusal = |key: &str| match key {
        "rate" | "load.rate" | "load.duration" => Some("this key can't be swept"),
        "shards" | "durability" | "protocol" | "traffic.protocol"
            if arguments.target.are_given() =>
        {
            Some("that is the target's own, and can't be set from here")
        }
        _ => None,
    };
    let sweep = Sweep::new(
        arguments.sweep.as_deref(),
        Flags { trial: arguments.trial.clone(), engine: arguments.engine.clone() },
        refusal,
    )?;
    // All first, so that a bad value does not end a sweep half way.
    let searches = sweep
        .variants
        .iter()
        .map(|(_, flags)| Search::new(arguments, flags.clone()))
        .collect::<Result<Vec<_>, _>>()?;
    let (interrupt, folder) = (
        stop_signal()?,
        ResultFolder::create(arguments.trial.out.as_deref(), &searches[0].rig.profile.name)?,
    );
    let measure = |place: usize, folder: &Path| {
        searches[place].rig.say_notes();
        repeat(arguments.trial.repeat, folder, |_| searches[place].run(&interrupt))
    };
    conclude(
        sweep.run(&folder.path, measure, result::Sweep::of)?,
        &folder.path,
        arguments.trial.common.json,
    )
}

struct Search {
    rig: Rig,
    short: Duration,
    long: Duration,
}

impl Search {
    fn new(
        arguments: &Capacity,
        Flags { trial: mut flags, engine }: Flags,
    ) -> Result<Self, Failure> {
        let is_foreign = arguments.target.are_given();
        flags.load.rate = Some("max".into());
        flags.replay.looped = true;
        let path = arguments.profile.as_deref().unwrap_or(Path::new(if is_foreign {
            "sandbox"
        } else {
            "default"
        }));
        let mut rig = if arguments.hosts.broker.nats.is_some() {
            Rig::on_hosts(path, &flags, &engine, Some(&arguments.target), &arguments.hosts)?
        } else if is_foreign {
            Rig::foreign(path, &flags, &arguments.target, engine.io)?
        } else {
            Rig::over_loopback(path, &flags, &engine)?
        };
        let profile = &mut rig.profile;
        let long = if flags.load.duration.is_some() {
            profile.workload.duration
        } else {
            LONG * arguments.short
        };
        if capacity::steady(&mut profile.workload, &profile.slo) {
            rig.notes.push("a capacity is a steady rate, so the profile's shapes over time and its outages were left out".into());
        }
        Ok(Self { rig, short: arguments.short, long })
    }

    fn run(&self, interrupt: &AtomicBool) -> Result<Measured, Failure> {
        let mut trials = Trials { rig: &self.rig, interrupt, is_first: true };
        Ok((capacity::search(&mut trials, self.short, self.long)?, None))
    }
}

struct Trials<'a> {
    rig: &'a Rig,
    interrupt: &'a AtomicBool,
    is_first: bool,
}

impl Bench for Trials<'_> {
    type Error = Failure;

    fn trial(
        &mut self,
        rate: Option<f64>,
        duration: Duration,
        warms_up: bool,
    ) -> Result<Ran, Failure> {
        let done = self.rig.trial(
            Some(Step { rate, duration, warms_up }),
            Watch { interrupt: self.interrupt, folder: None, sampled: false },
        );
        if self.interrupt.load(Relaxed) {
            return Err(Failure::new(
                Exit::Failed,
                "interrupted before the capacity was confirmed",
            ));
        }
        let ran = done.and_then(|done| done.fault.map_or(Ok(done.ran), Err))?;
        let receipts = &ran.result.receipts;
        if std::mem::take(&mut self.is_first) && receipts.requested > 0 && receipts.received == 0 {
            terminal::say(
                "note: no receipt has come; with --set traffic.receipts=0 the trials do not wait for them",
            );
        }
        Ok(ran)
    }

    fn keeps_backlog(&self) -> bool {
        self.rig.keeps_backlog()
    }

    fn waiting(&mut self, time: Duration) {
        terminal::say(format_args!("waiting for the target's backlog to go: {} s", time.as_secs()));
    }

    fn judged(&mut self, point: &Point) {
        let a_second = |per_s: Option<f64>, otherwise: &str| {
            per_s.map_or(otherwise.into(), |per_s| rate(per_s) + "/s")
        };
        terminal::say(format_args!(
            "{:12} {:>11}  carried {:>11}  p99 {:>7}  {}",
            point.purpose,
            a_second(point.rate_per_s, "max"),
            a_second(point.rates.carried_per_s(), "-"),
            point.latency_us.accept.p99.map_or("-".into(), latency),
            point.outcome()
        ));
    }
}
