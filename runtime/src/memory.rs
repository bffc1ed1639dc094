//! Machines on one thread, joined by pipes: no socket, and whatever clock the caller keeps.

use std::{
    cell::RefCell,
    collections::VecDeque,
    io::{self, Read as _},
    rc::Rc,
};

use crate::{
    ConnId, Handle, Machine, Poll, Role, Time,
    pump::{Pump, Read, Stream},
};

#[derive(Debug, Default)]
struct Channel {
    bytes: VecDeque<u8>,
    /// Its reader's, with the reader's id for it.
    doorbell: Option<(Doorbell, ConnId)>,
}

type Buffer = Rc<RefCell<Channel>>;

/// Tells which of a machine's pipes have news, so that a turn need not look at all. Whoever keeps the
/// clock chooses when the machine hears it.
#[derive(Clone, Debug, Default)]
pub struct Doorbell(Rc<RefCell<Vec<ConnId>>>);

impl Doorbell {
    #[inline]
    pub fn has_rung(&self) -> bool {
        !self.0.borrow().is_empty()
    }
}

impl Channel {
    #[inline]
    fn ring(&self) {
        self.doorbell.iter().for_each(|(doorbell, id)| doorbell.0.borrow_mut().push(*id));
    }
}

/// One end of a connection. Dropping it closes the connection.
#[derive(Debug)]
pub struct Pipe {
    input: Buffer,
    output: Buffer,
}

impl Pipe {
    pub fn pair() -> (Self, Self) {
        let (there, back) = (Buffer::default(), Buffer::default());
        (Self { input: back.clone(), output: there.clone() }, Self { input: there, output: back })
    }

    pub fn send(&self, bytes: &[u8]) {
        let mut output = self.output.borrow_mut();
        output.bytes.extend(bytes);
        output.ring();
    }

    /// Appends all that has arrived to `bytes`.
    pub fn receive(&self, bytes: &mut Vec<u8>) {
        let input = &mut self.input.borrow_mut().bytes;
        let (first, second) = input.as_slices();
        bytes.extend_from_slice(first);
        bytes.extend_from_slice(second);
        input.clear();
    }

    /// Whether the other end is gone.
    pub fn is_closed(&self) -> bool {
        Rc::strong_count(&self.input) == 1
    }

    fn is_readable(&self) -> bool {
        !self.input.borrow().bytes.is_empty() || self.is_closed()
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        self.output.borrow().ring();
    }
}

impl Stream for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> Read {
        let input = &mut self.input.borrow_mut().bytes;
        match input.read(buffer) {
            Ok(count @ 1..) => {
                let drained = input.is_empty();
                if drained {
                    // Starting again at the front keeps the next batch in one piece.
                    input.clear();
                }
                Read::Data { count, drained: drained && !self.is_closed() }
            }
            _ if self.is_closed() => Read::Ended,
            _ => Read::Blocked,
        }
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.send(bytes);
        Ok(bytes.len())
    }

    fn peer(&self) -> Option<std::net::SocketAddr> {
        None
    }
}

/// A machine whose connections are [`Pipe`]s, and whose turns the caller gives.
pub struct InMemory<M> {
    machine: M,
    pump: Pump<Pipe>,
    handle: Handle,
}

impl<M: Machine> InMemory<M> {
    /// The machine settles in on the calling thread. Its busy time is recorded in `handle`.
    pub fn new(mut machine: M, handle: Handle) -> Self {
        machine.settle_in();
        Self { machine, pump: Pump::new(), handle }
    }

    pub fn open(&mut self, pipe: Pipe, role: Role, now: Time) {
        self.pump.open(&mut self.machine, pipe, role, now);
    }

    /// For a machine that is given [`Self::turn_as_told`].
    pub fn open_with(&mut self, pipe: Pipe, role: Role, doorbell: &Doorbell, now: Time) {
        pipe.input.borrow_mut().doorbell = Some((doorbell.clone(), self.pump.next_id()));
        self.open(pipe, role, now);
    }

    /// Says whether it had rung.
    #[inline]
    pub fn hear(&mut self, doorbell: &Doorbell) -> bool {
        let has_rung = doorbell.has_rung();
        doorbell.0.borrow_mut().drain(..).for_each(|id| self.pump.wake(id));
        has_rung
    }

    /// A turn in no time, which reads the pipes that it has heard of.
    #[inline]
    pub fn turn_as_told(&mut self, now: Time) -> Poll {
        self.pump.metered_turn(&mut self.machine, &self.handle, &|| now)
    }

    pub fn turn(&mut self, clock: &impl Fn() -> Time) -> Poll {
        for id in self.pump.ids() {
            if self.pump.stream(id).is_some_and(|pipe| pipe.is_readable()) {
                self.pump.wake(id);
            }
        }
        self.pump.metered_turn(&mut self.machine, &self.handle, clock)
    }

    pub fn machine(&self) -> &M {
        &self.machine
    }

    pub fn into_machine(self) -> M {
        self.machine
    }
}
