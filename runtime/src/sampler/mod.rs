//! A sampling profiler for workers, which needs neither root nor perf.
//!
//! A timer interrupts each worker by the wall clock. The handler notes the [`Stage`], and unwinds the
//! stack by the program's own tables into memory that was set aside. Names are found afterwards. A
//! signal comes when a system call returns, so the kernel's time goes to the call's caller.

mod modules;
mod recorder;
mod signal;

use std::{
    collections::{BTreeMap, HashMap},
    fmt,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use framehop::{MustNotAllocateDuringUnwind, Unwinder, UnwinderNative};

use self::{
    modules::{Module, Names},
    recorder::Recorder,
};
pub(crate) use self::{recorder::turn_ended, signal::Timer};
use crate::{Error, Stage};

/// A prime number of microseconds, so that it keeps step with no timer of the work.
const SHORTEST_PERIOD: Duration = Duration::from_micros(499);
const MAX_SAMPLES: u32 = 50_000;

struct Shared {
    unwinder: UnwinderNative<Vec<u8>, MustNotAllocateDuringUnwind>,
    modules: Vec<Module>,
    period: Duration,
    /// That each thread has room for.
    samples: usize,
    on: AtomicBool,
    threads: Mutex<Vec<&'static Recorder>>,
}

/// Give it to [`crate::Handle::sample_with`] before the worker starts.
#[derive(Clone)]
pub struct Sampler(Arc<Shared>);

/// What a [`Sampler`] has found, of all its threads.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Samples {
    /// What one sample stands for.
    pub period: Duration,
    /// The samples of each stage and stack, whose functions are from the outermost.
    pub stacks: BTreeMap<(Stage, Vec<String>), u64>,
    /// The time that the threads spent in being sampled.
    pub cost: Duration,
}

impl Sampler {
    /// For so long a time of being switched on. A long one is sampled less often.
    pub fn new(duration: Duration) -> Result<Self, Error> {
        let (modules, tables): (_, Vec<_>) = modules::loaded()
            .map_err(Error::system("read the program's own layout"))?
            .into_iter()
            .unzip();
        let mut unwinder = UnwinderNative::new();
        tables.into_iter().for_each(|module| unwinder.add_module(module));
        let period = SHORTEST_PERIOD
            * (duration.div_duration_f64(SHORTEST_PERIOD * MAX_SAMPLES).ceil() as u32)
                .clamp(1, 2000);
        let samples = (duration.div_duration_f64(period) as usize).min(MAX_SAMPLES as usize) + 2000;
        Ok(Self(Arc::new(Shared {
            unwinder,
            modules,
            period,
            samples,
            on: AtomicBool::new(false),
            threads: Mutex::default(),
        })))
    }

    pub fn switch(&self, on: bool) {
        self.0.on.store(on, Relaxed);
    }

    /// Samples the calling thread for as long as the timer lives, below the frame that holds `top`.
    pub(crate) fn attach<T>(&self, top: &T) -> Result<Timer, Error> {
        let recorder = Recorder::for_this_thread(self.0.clone(), std::ptr::from_ref(top) as u64);
        let timer =
            Timer::start(self.0.period).map_err(Error::system("start the sampler's timer"))?;
        recorder.calibrate();
        self.0.threads.lock().unwrap_or_else(PoisonError::into_inner).push(recorder);
        Ok(timer)
    }

    pub fn samples(&self) -> Samples {
        let modules: Vec<_> = self.0.modules.iter().map(Names::of).collect();
        let (mut samples, mut known) =
            (Samples { period: self.0.period, ..Samples::default() }, HashMap::new());
        for recorder in self.0.threads.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            samples.cost += recorder.cost();
            for (stage, addresses, ticks) in recorder.samples() {
                let mut stack = Vec::new();
                for address in addresses {
                    let find = || {
                        modules
                            .iter()
                            .find_map(|module| module.at(address))
                            .unwrap_or_else(|| vec!["[unknown]".into()])
                    };
                    stack.extend_from_slice(known.entry(address).or_insert_with(find));
                }
                stack.reverse();
                *samples.stacks.entry((stage, stack)).or_default() += ticks;
            }
        }
        samples
    }
}

impl fmt::Debug for Sampler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sampler").field("period", &self.0.period).finish_non_exhaustive()
    }
}
