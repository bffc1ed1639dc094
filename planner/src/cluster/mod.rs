//! A run of several hosts. Each slice of the subscribers has a centre and a generator of its own, so a
//! message is sent, received and timed on one clock, and the slices' findings only need adding up.

mod merger;

use std::{
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};
use smscbench_loadgen::{Interval, Outcome, Progress};

pub(crate) use self::merger::Merged;
pub use self::merger::{Member, Merger};
use crate::{
    EngineProbe, Error, Stage, Trial,
    result::{Engine, Generator, Transport},
};

/// What a slice's generator tells, in this order.
#[derive(Debug, Serialize, Deserialize)]
pub struct News(Item);

#[derive(Debug, Serialize, Deserialize)]
enum Item {
    Bound,
    Progress(Stage, Duration, Progress),
    /// With what the engine held at its end.
    Second(Box<Interval>, Option<u64>),
    End(Box<Ending>),
}

#[derive(Debug, Serialize, Deserialize)]
struct Ending {
    outcome: Outcome,
    /// From the start to the end of the load, and to that of the drain. `None` if it never began.
    ends: Option<[Duration; 2]>,
    fault: Option<String>,
    engine: Option<Engine>,
    generator: Generator,
    notes: Vec<String>,
}

/// Binds a slice's `trial`, starts it when `begins` says, and tells how it goes.
pub fn play(
    trial: Trial,
    engine: Option<&mut dyn EngineProbe>,
    (begins, interrupt): (&OnceLock<Instant>, &AtomicBool),
    tell: impl Fn(News),
) -> Result<(), Error> {
    let wait_until = |condition: &dyn Fn() -> bool| {
        while !(condition() || trial.has_ended() || interrupt.load(Relaxed)) {
            thread::sleep(Duration::from_millis(5));
        }
        condition()
    };
    if wait_until(&|| trial.load.is_bound()) {
        tell(News(Item::Bound));
        wait_until(&|| begins.get().is_some());
        begins.get().into_iter().for_each(|begins| {
            trial.load.begin(trial.clock.now() + begins.saturating_duration_since(Instant::now()))
        });
    }
    let observed = trial.follow(
        engine,
        interrupt,
        |interval, stored| tell(News(Item::Second(interval.clone().into(), stored))),
        |stage, elapsed, progress| tell(News(Item::Progress(stage, elapsed, progress))),
    )?;
    let (engine, timeline) = (observed.engine(Transport::Tcp), observed.outcome.timeline.as_ref());
    let ending = Ending {
        ends: timeline.map(|timeline| {
            [timeline.measured.end, observed.last.at].map(|end| end - timeline.start)
        }),
        fault: observed.outcome.fault.as_ref().map(ToString::to_string),
        generator: observed.generator(engine.as_ref()),
        engine,
        notes: observed.disturbances(),
        outcome: observed.outcome,
    };
    tell(News(Item::End(ending.into())));
    Ok(())
}
