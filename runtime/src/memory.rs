//! Machines on one thread, joined by pipes: no socket, and whatever clock the caller keeps.

use std::{
    cell::RefCell,
    collections::VecDeque,
    io::{self, Read as _},
    rc::Rc,
};

use crate::{
    Handle, Machine, Poll, Role, Time,
    pump::{Pump, Read, Stream},
};

type Buffer = Rc<RefCell<VecDeque<u8>>>;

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
        self.output.borrow_mut().extend(bytes);
    }

    /// Appends all that has arrived to `bytes`.
    pub fn receive(&self, bytes: &mut Vec<u8>) {
        let mut input = self.input.borrow_mut();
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
        !self.input.borrow().is_empty() || self.is_closed()
    }
}

impl Stream for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> Read {
        let mut input = self.input.borrow_mut();
        match input.read(buffer) {
            Ok(count @ 1..) => {
                let drained = input.is_empty();
                if drained {
                    // Starting again at the front keeps the next batch in one piece.
                    input.clear();
                }
                Read::Data { count, drained }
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
    /// The machine's busy time is recorded in `handle`.
    pub fn new(machine: M, handle: Handle) -> Self {
        Self { machine, pump: Pump::new(), handle }
    }

    pub fn open(&mut self, pipe: Pipe, role: Role, now: Time) {
        self.pump.open(&mut self.machine, pipe, role, now);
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
