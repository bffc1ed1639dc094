//! A thread that drives one machine over sockets.

use std::{fmt, sync::mpsc, thread, time::Duration};

use crate::{
    Clock, Error, Handle, Machine, Placement, Poll, epoll,
    pump::{Pump, Stream},
    uring,
};

/// How long a thread with a core of its own polls before it sleeps. Waking costs tens of
/// microseconds, which would otherwise be added to most messages' latency.
const SPIN: Duration = Duration::from_micros(500);

/// How a worker waits for its sockets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Driver {
    /// io_uring, through glommio.
    Uring,
    Epoll,
}

impl Driver {
    /// Whether this process may run `workers` on the driver.
    pub fn probe(self, workers: usize) -> Result<(), Error> {
        match self {
            Self::Uring => uring::probe(workers),
            Self::Epoll => Ok(()),
        }
    }

    /// A frame of its own, so that all of the work lies below where a sampler stops unwinding.
    #[inline(never)]
    fn run(self, machine: &mut impl Machine, context: &Context) -> Result<(), Error> {
        match self {
            Self::Uring => uring::run(machine, context),
            Self::Epoll => epoll::run(machine, context),
        }
    }
}

impl fmt::Display for Driver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Uring => "uring",
            Self::Epoll => "epoll",
        })
    }
}

/// What a driver's loop works with.
pub(crate) struct Context {
    pub(crate) handle: Handle,
    pub(crate) clock: Clock,
    pub(crate) spin: Duration,
    /// Told when nothing that could fail at the start is left.
    pub(crate) ready: mpsc::Sender<()>,
}

impl Context {
    /// One metered turn.
    pub(crate) fn turn(&self, pump: &mut Pump<impl Stream>, machine: &mut impl Machine) -> Poll {
        let mut poll = pump.metered_turn(machine, &self.handle, &|| self.clock.now());
        poll.finished |= self.handle.is_stopping();
        poll
    }
}

/// A running machine, which [`Self::join`] gives back.
#[derive(Debug)]
pub struct Worker<M> {
    thread: thread::JoinHandle<Result<M, Error>>,
}

impl<M: Machine + Send + 'static> Worker<M> {
    /// Returns once the driver runs.
    pub fn spawn(
        name: String,
        placement: Placement,
        driver: Driver,
        clock: Clock,
        handle: Handle,
        mut machine: M,
    ) -> Result<Self, Error> {
        let (ready, started) = mpsc::channel();
        let spin = if placement.is_alone() { SPIN } else { Duration::ZERO };
        let context = Context { handle, clock, spin, ready };
        let worker = Self::spawn_with(name, placement, move || {
            let top = std::hint::black_box(0_u64);
            let _timer =
                context.handle.sampler().map(|sampler| sampler.attach(&top)).transpose()?;
            machine.settle_in();
            driver.run(&mut machine, &context)?;
            Ok(machine)
        })?;
        match started.recv() {
            Ok(()) => Ok(worker),
            Err(_) => Err(worker.join().err().expect("a driver that never got ready has failed")),
        }
    }
}

impl<M: Send + 'static> Worker<M> {
    /// A placed thread on which the caller does the driving.
    pub fn spawn_with(
        name: String,
        placement: Placement,
        drive: impl FnOnce() -> Result<M, Error> + Send + 'static,
    ) -> Result<Self, Error> {
        let run = move || placement.apply().and_then(|()| drive());
        let thread = thread::Builder::new()
            .name(name)
            .spawn(run)
            .map_err(Error::system("start a thread"))?;
        Ok(Self { thread })
    }

    pub fn is_finished(&self) -> bool {
        self.thread.is_finished()
    }

    /// Waits until the machine finishes, or its handle stops it.
    pub fn join(self) -> Result<M, Error> {
        let name = self.thread.thread().name().unwrap_or_default().to_owned();
        self.thread.join().map_err(|_| Error::Panicked(name))?
    }
}
