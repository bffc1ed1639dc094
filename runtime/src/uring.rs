//! The io_uring driver: one long-lived glommio task that polls every socket.
//!
//! A task for each connection would need the machine behind a shared cell, and would lose the turn
//! in which output to many sockets is batched.

use std::{
    future::poll_fn,
    io,
    os::fd::{FromRawFd, IntoRawFd},
    pin::Pin,
    sync::Arc,
    task::{self, Poll, Wake, Waker},
    time::Duration,
};

use crossbeam_queue::SegQueue;
use futures_lite::{AsyncRead, AsyncWrite, FutureExt};
use glommio::{
    LocalExecutorBuilder,
    net::{TcpStream, UnixStream},
    timer::Timer,
};
use io_uring::{IoUring, Probe, opcode};
use rustix::process::{Resource, getrlimit};

use crate::{
    ConnId, Error, Machine,
    driver::Context,
    pump::{Pump, Read, Stream},
};

/// What glommio 0.9 demands of the limit on locked memory.
const MIN_LOCKED_MEMORY: u64 = 512 * 1024;
/// Sockets use none of glommio's registered buffers, and this is the fewest that it takes.
const IO_MEMORY: usize = 64 * 1024;

/// glommio panics or exits where io_uring is refused or old, so both are found out without it.
pub(crate) fn probe(workers: usize) -> Result<(), Error> {
    let refused = |cause: io::Error| Error::NoUring(format!("the kernel refuses it ({cause})"));
    let mut operations = Probe::new();
    IoUring::new(2)
        .map_err(refused)?
        .submitter()
        .register_probe(&mut operations)
        .map_err(refused)?;
    // The splice operations came after every one that glommio uses, the last of them in 5.8.
    if !operations.is_supported(opcode::Tee::CODE) {
        return Err(Error::NoUring("the kernel is older than Linux 5.8".into()));
    }
    let needed = MIN_LOCKED_MEMORY * workers as u64;
    let privileged = rustix::process::geteuid().is_root();
    match getrlimit(Resource::Memlock).current {
        Some(limit) if limit < if privileged { MIN_LOCKED_MEMORY } else { needed } => {
            Err(Error::NoUring(format!(
                "it needs {} KiB of locked memory, and `ulimit -l` allows {}",
                needed / 1024,
                limit / 1024
            )))
        }
        _ => Ok(()),
    }
}

/// Notes which connection woke the task, so that a turn looks at no idle one.
struct ConnWaker {
    id: ConnId,
    woken: Arc<SegQueue<ConnId>>,
    task: Waker,
}

impl Wake for ConnWaker {
    fn wake(self: Arc<Self>) {
        self.woken.push(self.id);
        self.task.wake_by_ref();
    }
}

struct Socket {
    stream: TcpStream,
    waker: Waker,
}

impl Stream for Socket {
    fn peer(&self) -> Option<std::net::SocketAddr> {
        self.stream.peer_addr().ok()
    }

    fn read(&mut self, buffer: &mut [u8]) -> Read {
        let mut context = task::Context::from_waker(&self.waker);
        let mut count = 0;
        // After a short read, the next poll makes no system call and only registers the waker.
        while count < buffer.len() {
            match Pin::new(&mut self.stream).poll_read(&mut context, &mut buffer[count..]) {
                Poll::Ready(Ok(more @ 1..)) => count += more,
                Poll::Pending if count == 0 => return Read::Blocked,
                Poll::Pending => return Read::Data { count, drained: true },
                Poll::Ready(_) if count == 0 => return Read::Ended,
                Poll::Ready(_) => break,
            }
        }
        Read::Data { count, drained: false }
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match Pin::new(&mut self.stream)
            .poll_write(&mut task::Context::from_waker(&self.waker), bytes)
        {
            Poll::Ready(result) => result,
            Poll::Pending => Err(io::ErrorKind::WouldBlock.into()),
        }
    }
}

/// Moves a socket into glommio, which has no safe way to take one over. Its own listeners won't do:
/// they set `SO_REUSEPORT`, so a second centre would silently share the port.
#[allow(unsafe_code)]
fn hand_over<T: FromRawFd>(socket: impl IntoRawFd) -> T {
    // SAFETY: `into_raw_fd` gives up the only ownership of an open descriptor.
    unsafe { T::from_raw_fd(socket.into_raw_fd()) }
}

pub(crate) fn run(machine: &mut impl Machine, context: &Context) -> Result<(), Error> {
    let bell = context.handle.install_bell().map_err(Error::system("set up io_uring"))?;
    let executor = LocalExecutorBuilder::default()
        .io_memory(IO_MEMORY)
        .spin_before_park(context.spin)
        .make()
        .map_err(|cause| Error::NoUring(cause.to_string()))?;
    executor.run(async {
        let mut task = Task {
            bell: hand_over(bell),
            timer: Timer::new(Duration::ZERO),
            pump: Pump::new(),
            woken: Arc::default(),
        };
        // The first sleep registers the process for memory barriers, which takes milliseconds.
        Timer::new(context.spin + Duration::from_millis(1)).await;
        let _ = context.ready.send(());
        poll_fn(|waker| task.turn(machine, context, waker)).await;
    });
    Ok(())
}

struct Task {
    bell: UnixStream,
    timer: Timer,
    pump: Pump<Socket>,
    woken: Arc<SegQueue<ConnId>>,
}

impl Task {
    fn turn(
        &mut self,
        machine: &mut impl Machine,
        context: &Context,
        task: &mut task::Context<'_>,
    ) -> Poll<()> {
        let Context { handle, clock, .. } = context;
        handle.awake();

        while let Poll::Ready(Ok(1..)) = Pin::new(&mut self.bell).poll_read(task, &mut [0; 64]) {}
        while let Some((stream, role)) = handle.next_arrival() {
            let waker = ConnWaker {
                id: self.pump.next_id(),
                woken: self.woken.clone(),
                task: task.waker().clone(),
            };
            let socket = Socket { stream: hand_over(stream), waker: Arc::new(waker).into() };
            self.pump.open(machine, socket, role, clock.now());
        }
        while let Some(id) = self.woken.pop() {
            self.pump.wake(id);
        }
        let poll = context.turn(&mut self.pump, machine);
        if poll.finished {
            return Poll::Ready(());
        }
        let limit = poll.deadline - clock.now();
        let sleeps = !limit.is_zero() && handle.may_sleep(machine);
        self.wake_after(
            if sleeps { limit.min(Duration::from_secs(3600)) } else { Duration::ZERO },
            task,
        );
        Poll::Pending
    }

    /// glommio looks at its rings only when no task can run, so even a task with more to do waits
    /// on a timer: the shortest that has not already passed.
    fn wake_after(&mut self, mut limit: Duration, task: &mut task::Context<'_>) {
        loop {
            limit = limit.max(Duration::from_nanos(250));
            self.timer.reset(limit);
            if self.timer.poll(task).is_pending() {
                return;
            }
            limit *= 2;
        }
    }
}
