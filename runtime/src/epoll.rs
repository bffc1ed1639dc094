//! The driver for hosts that refuse io_uring.

use std::{
    io::{self, Read as _, Write as _},
    net::{SocketAddr, TcpStream},
    os::{fd::OwnedFd, unix::net::UnixStream},
    time::Duration,
};

use rustix::{
    buffer::spare_capacity,
    event::epoll::{self, CreateFlags, Event, EventData, EventFlags},
    io::Errno,
    time::{
        Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
        timerfd_settime,
    },
};

use crate::{
    ConnId, Error, Machine, Time,
    driver::Context,
    pump::{Pump, Read, Stream},
};

const BELL: u64 = u64::MAX;
const ALARM: u64 = u64::MAX - 1;
const NOW: Timespec = Timespec { tv_sec: 0, tv_nsec: 0 };

struct Socket {
    stream: TcpStream,
    /// The end has arrived behind the data, and no further event will tell of it.
    hung_up: bool,
}

impl Stream for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> Read {
        match self.stream.read(buffer) {
            Ok(count @ 1..) => Read::Data { count, drained: count < buffer.len() && !self.hung_up },
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Read::Blocked,
            _ => Read::Ended,
        }
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes)
    }

    fn peer(&self) -> Option<SocketAddr> {
        self.stream.peer_addr().ok()
    }
}

struct Poller {
    epoll: OwnedFd,
    bell: UnixStream,
    /// `epoll_wait` counts in milliseconds, which is too coarse for pacing.
    alarm: OwnedFd,
    events: Vec<Event>,
}

impl Poller {
    fn new(bell: UnixStream) -> io::Result<Self> {
        let epoll = epoll::create(CreateFlags::CLOEXEC)?;
        let alarm = timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::CLOEXEC)?;
        epoll::add(&epoll, &bell, EventData::new_u64(BELL), EventFlags::IN)?;
        epoll::add(&epoll, &alarm, EventData::new_u64(ALARM), EventFlags::IN | EventFlags::ET)?;
        Ok(Self { epoll, bell, alarm, events: Vec::with_capacity(1024) })
    }

    fn watch(&self, stream: &TcpStream, id: ConnId) -> rustix::io::Result<()> {
        let interest = EventFlags::IN | EventFlags::OUT | EventFlags::RDHUP | EventFlags::ET;
        epoll::add(&self.epoll, stream, EventData::new_u64(id.0.into()), interest)
    }

    fn wait(&mut self, limit: Duration, pump: &mut Pump<Socket>) -> rustix::io::Result<()> {
        if !limit.is_zero() {
            pump.calls.waits += 1;
            let it_value = Timespec {
                tv_sec: limit.as_secs().min(3600) as _,
                tv_nsec: limit.subsec_nanos().into(),
            };
            timerfd_settime(
                &self.alarm,
                TimerfdTimerFlags::empty(),
                &Itimerspec { it_interval: NOW, it_value },
            )?;
        }
        match epoll::wait(
            &self.epoll,
            spare_capacity(&mut self.events),
            limit.is_zero().then_some(&NOW),
        ) {
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(error),
        }
        for event in self.events.drain(..) {
            let (flags, data) = (event.flags, event.data);
            match data.u64() {
                ALARM => {}
                BELL => drop(self.bell.read(&mut [0; 64])),
                id => {
                    let id = ConnId(id as u32);
                    if let Some(socket) = pump.stream(id) {
                        socket.hung_up |=
                            flags.intersects(EventFlags::RDHUP | EventFlags::HUP | EventFlags::ERR);
                    }
                    pump.wake(id);
                }
            }
        }
        Ok(())
    }
}

pub(crate) fn run(machine: &mut impl Machine, context: &Context) -> Result<(), Error> {
    let Context { handle, clock, spin, ready } = context;
    let mut poller =
        handle.install_bell().and_then(Poller::new).map_err(Error::system("set up epoll"))?;
    let mut pump = Pump::new();
    let mut last_work = Time::ZERO;
    let _ = ready.send(());
    loop {
        while let Some((stream, role)) = handle.next_arrival() {
            // A socket that can't be watched is closed, which its peer sees.
            if poller.watch(&stream, pump.next_id()).is_ok() {
                pump.open(machine, Socket { stream, hung_up: false }, role, clock.now());
            }
        }
        let poll = context.turn(&mut pump, machine);
        if poll.finished {
            return Ok(());
        }
        let now = clock.now();
        if poll.worked {
            last_work = now;
        }
        // Waking early by the spin time meets the deadline in spite of the cost of waking.
        let limit = poll.deadline - (now + *spin);
        let sleeps = !limit.is_zero() && now >= last_work + *spin;
        let limit = if sleeps && handle.may_sleep(machine) { limit } else { Duration::ZERO };
        poller.wait(limit, &mut pump).map_err(Error::system("wait on epoll"))?;
        if sleeps {
            handle.awake();
        }
    }
}
