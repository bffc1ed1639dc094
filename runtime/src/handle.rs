//! What other threads may do to a running machine: wake it, hand it a connection, stop it, and
//! read how busy it has been.

use std::{
    io::{self, Write},
    net::TcpStream,
    os::unix::net::UnixStream,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering, fence},
    },
    time::Duration,
};

use crossbeam_queue::SegQueue;

use crate::{Machine, Role, Sampler, Tap, counted};

/// How a machine has used its core. A driver that polls keeps the core at 100 %, so this is the
/// figure that says how near to full it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The time in turns that did work, their reads and writes included.
    pub busy: Duration,
    pub longest_turn: Duration,
    /// Those that did work.
    pub turns: u64,
    pub calls: Calls,
    /// By its thread, if the global allocator is [`crate::Counted`].
    pub allocations: u64,
}

/// A driver's calls to the kernel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Calls {
    pub reads: u64,
    pub writes: u64,
    /// To learn what is ready, before a turn that did work, and to sleep. Polling while idle is left out.
    pub waits: u64,
    pub bytes_read: u64,
    pub bytes_written: u64,
}

#[derive(Debug, Default)]
struct Shared {
    sleeping: AtomicBool,
    stopping: AtomicBool,
    /// A socket, because that is what both drivers can wait on.
    bell: OnceLock<UnixStream>,
    arrivals: SegQueue<(TcpStream, Role)>,
    sampler: OnceLock<Sampler>,
    tap: OnceLock<Tap>,
    meter: Meter,
}

/// Written every turn, so it keeps off the cache line that other shards read.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Meter {
    busy: AtomicU64,
    longest_turn: AtomicU64,
    turns: AtomicU64,
    /// The fields of [`Calls`].
    calls: [AtomicU64; 5],
    allocations: AtomicU64,
}

#[derive(Clone, Debug, Default)]
pub struct Handle(Arc<Shared>);

impl Handle {
    /// Call after leaving work. It costs a system call only if the machine sleeps.
    #[inline]
    pub fn wake(&self) {
        // With the fence in `may_sleep`: either the sleeper sees the work, or we see the sleeper.
        fence(Ordering::SeqCst);
        if self.0.sleeping.load(Ordering::Relaxed)
            && self.0.sleeping.swap(false, Ordering::Acquire)
            && let Some(mut bell) = self.0.bell.get()
        {
            // A full socket is a bell that is already ringing.
            let _ = bell.write(&[0]);
        }
    }

    /// Gives the machine a connection.
    pub fn adopt(&self, stream: TcpStream, role: Role) -> io::Result<()> {
        stream.set_nonblocking(true)?;
        stream.set_nodelay(true)?;
        self.0.arrivals.push((stream, role));
        self.wake();
        Ok(())
    }

    /// Ends the driver's loop after its current turn.
    pub fn stop(&self) {
        self.0.stopping.store(true, Ordering::Relaxed);
        self.wake();
    }

    pub fn is_stopping(&self) -> bool {
        self.0.stopping.load(Ordering::Relaxed)
    }

    pub fn usage(&self) -> Usage {
        let (meter, read) = (&self.0.meter, |count: &AtomicU64| count.load(Ordering::Relaxed));
        let [reads, writes, waits, bytes_read, bytes_written] = meter.calls.each_ref().map(read);
        Usage {
            busy: Duration::from_nanos(read(&meter.busy)),
            longest_turn: Duration::from_nanos(read(&meter.longest_turn)),
            turns: read(&meter.turns),
            calls: Calls { reads, writes, waits, bytes_read, bytes_written },
            allocations: read(&meter.allocations),
        }
    }

    /// The worker that is started with this handle will be sampled.
    pub fn sample_with(&self, sampler: &Sampler) {
        self.0.sampler.get_or_init(|| sampler.clone());
    }

    /// What its machine reads and writes is copied there. It must be given before any connection.
    pub fn copy_to(&self, tap: &Tap) {
        self.0.tap.get_or_init(|| tap.clone());
    }

    #[inline]
    pub(crate) fn tap(&self) -> Option<&Tap> {
        self.0.tap.get()
    }

    pub(crate) fn sampler(&self) -> Option<&Sampler> {
        self.0.sampler.get()
    }

    /// Only the driver's thread writes the meter, so it needs no atomic addition.
    pub(crate) fn record_turn(&self, nanos: u64, calls: &Calls) {
        let Meter { busy, longest_turn, turns, allocations, .. } = &self.0.meter;
        busy.store(busy.load(Ordering::Relaxed) + nanos, Ordering::Relaxed);
        longest_turn.store(longest_turn.load(Ordering::Relaxed).max(nanos), Ordering::Relaxed);
        turns.store(turns.load(Ordering::Relaxed) + 1, Ordering::Relaxed);
        allocations.store(counted::allocations(), Ordering::Relaxed);
        let counts =
            [calls.reads, calls.writes, calls.waits, calls.bytes_read, calls.bytes_written];
        self.0
            .meter
            .calls
            .iter()
            .zip(counts)
            .for_each(|(field, count)| field.store(count, Ordering::Relaxed));
    }

    /// Gives the end of the bell that the driver waits on.
    pub(crate) fn install_bell(&self) -> io::Result<UnixStream> {
        let (rope, bell) = UnixStream::pair()?;
        rope.set_nonblocking(true)?;
        bell.set_nonblocking(true)?;
        self.0.bell.set(rope).expect("a handle serves one driver");
        Ok(bell)
    }

    pub(crate) fn next_arrival(&self) -> Option<(TcpStream, Role)> {
        self.0.arrivals.pop()
    }

    /// Makes known that the driver is about to sleep, and says whether it still may.
    pub(crate) fn may_sleep(&self, machine: &impl Machine) -> bool {
        self.0.sleeping.store(true, Ordering::Release);
        fence(Ordering::SeqCst);
        !machine.has_mail() && self.0.arrivals.is_empty() && !self.is_stopping()
    }

    pub(crate) fn awake(&self) {
        self.0.sleeping.store(false, Ordering::Relaxed);
    }
}
