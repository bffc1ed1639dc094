//! One turn of a machine: read what is ready, poll, write. Every driver shares it.

use std::{io, mem, net::SocketAddr, time::Duration};

use crate::{
    Calls, ConnId, Handle, Io, Machine, Poll, Role, Stage, Tap, Time, machine::Outgoing, sampler,
};

/// The most that is read from one connection in a turn, so that none starves the others.
const READ_SIZE: usize = 64 * 1024;
/// Once a turn has read this much from ordinary connections, the others wait for the next, so that the
/// urgent ones are heard as often among a thousand as among ten.
const TURN_SIZE: u64 = 64 * 1024;
/// A machine that can't make progress on this much input never will.
const MAX_UNCONSUMED: usize = 128 * 1024;
/// A peer that leaves this much unread is not read from until it catches up.
const MAX_UNWRITTEN: usize = 4 * 1024 * 1024;
/// One that then takes nothing for this long is cut off, as is one that leaves its last bytes unread.
const MAX_STUCK: Duration = Duration::from_secs(5);

/// What a read gave.
pub(crate) enum Read {
    /// `drained` promises that the driver will hear of any further input.
    Data {
        count: usize,
        drained: bool,
    },
    Blocked,
    Ended,
}

/// A connection that never blocks. After a blocked read or write, its driver calls [`Pump::wake`]
/// when it is worth another try.
pub(crate) trait Stream {
    fn read(&mut self, buffer: &mut [u8]) -> Read;
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize>;
    fn peer(&self) -> Option<SocketAddr>;
}

struct Conn<S> {
    stream: S,
    unconsumed: Vec<u8>,
    /// The machine paused with input left, which it may be able to use as it stands.
    offer_again: bool,
    readable: bool,
    /// Listed in [`Pump::ready`].
    listed: bool,
    /// The machine has been told of the end, and only output remains.
    ended: bool,
    /// When it is cut off unless it has taken output. It is then listed in [`Pump::stuck`].
    cut_off: Option<Time>,
    /// Its number at the tap.
    tapped: Option<u32>,
}

pub(crate) struct Pump<S> {
    io: Io,
    conns: Vec<Option<Conn<S>>>,
    free: Vec<ConnId>,
    ready: Vec<ConnId>,
    serving: Vec<ConnId>,
    stuck: Vec<ConnId>,
    /// One buffer for all connections stays in the cache.
    buffer: Box<[u8]>,
    pub(crate) calls: Calls,
    tap: Option<Tap>,
}

impl<S: Stream> Pump<S> {
    pub(crate) fn new() -> Self {
        let buffer = vec![0; MAX_UNCONSUMED + READ_SIZE].into();
        Self {
            io: Io::default(),
            conns: Vec::new(),
            free: Vec::new(),
            ready: Vec::new(),
            serving: Vec::new(),
            stuck: Vec::new(),
            buffer,
            calls: Calls::default(),
            tap: None,
        }
    }

    /// The id that the next [`Self::open`] will give its connection.
    pub(crate) fn next_id(&self) -> ConnId {
        self.free.last().copied().unwrap_or(ConnId(self.conns.len() as u32))
    }

    pub(crate) fn open(&mut self, machine: &mut impl Machine, stream: S, role: Role, now: Time) {
        let id = self.next_id();
        if self.free.pop().is_none() {
            self.conns.push(None);
            self.io.conns.push(Outgoing::default());
        }
        self.io.conns[id.index()].peer = stream.peer();
        self.conns[id.index()] = Some(Conn {
            stream,
            unconsumed: Vec::new(),
            offer_again: false,
            readable: false,
            listed: false,
            ended: false,
            cut_off: None,
            tapped: None,
        });
        self.wake(id);
        machine.opened(&mut self.io, id, role, now);
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = ConnId> + use<S> {
        (0..self.conns.len() as u32).map(ConnId)
    }

    pub(crate) fn stream(&mut self, id: ConnId) -> Option<&mut S> {
        Some(&mut self.conns.get_mut(id.index())?.as_mut()?.stream)
    }

    /// The connection may have input, or room for output.
    pub(crate) fn wake(&mut self, id: ConnId) {
        if let Some(Some(conn)) = self.conns.get_mut(id.index()) {
            conn.readable = true;
            if !mem::replace(&mut conn.listed, true) {
                self.ready.push(id);
            }
        }
    }

    /// A turn whose time, if it did work, is added to the handle's usage.
    pub(crate) fn metered_turn(
        &mut self,
        machine: &mut impl Machine,
        handle: &Handle,
        clock: &impl Fn() -> Time,
    ) -> Poll {
        if self.tap.is_none() {
            self.tap = handle.tap().cloned();
        }
        let start = clock();
        Stage::Read.enter();
        let poll = self.turn(machine, start, clock);
        if poll.worked {
            self.calls.waits += 1;
            handle.record_turn(clock().nanos_since(start), &self.calls);
        }
        sampler::turn_ended(poll.worked);
        poll
    }

    fn turn(&mut self, machine: &mut impl Machine, start: Time, clock: &impl Fn() -> Time) -> Poll {
        let mut now = start;
        let mut worked = false;
        let mut serving = mem::replace(&mut self.ready, mem::take(&mut self.serving));
        let mut taken = 0;
        serving.retain(|&id| {
            let (is_urgent, before) = (self.io.conns[id.index()].is_urgent, self.calls.bytes_read);
            if taken >= TURN_SIZE && !is_urgent {
                return true;
            }
            worked |= self.read(machine, id, &mut now, clock);
            taken += if is_urgent { 0 } else { self.calls.bytes_read - before };
            // Answering now, not after the other reads, lets the peer work while we do.
            self.settle(machine, id, now);
            false
        });
        self.io.is_behind = !serving.is_empty();
        serving.append(&mut self.ready);
        self.serving = mem::replace(&mut self.ready, serving);

        Stage::Timers.enter();
        let mut poll = machine.poll(&mut self.io, if worked { clock() } else { now });
        poll.worked |= worked;
        Stage::Write.enter();
        self.cut_off_stuck(now);
        let mut index = 0;
        while let Some(&id) = self.io.changed.get(index) {
            self.io.conns[id.index()].listed = false;
            if self.settle(machine, id, now) {
                poll.deadline = Time::ZERO;
            }
            index += 1;
        }
        self.io.changed.clear();
        poll.deadline = self
            .stuck
            .iter()
            .filter_map(|id| self.conns[id.index()].as_ref()?.cut_off)
            .fold(poll.deadline, Time::min);
        if !self.ready.is_empty() {
            poll.deadline = Time::ZERO;
        }
        poll
    }

    fn cut_off_stuck(&mut self, now: Time) {
        self.stuck.retain(|&id| {
            match self.conns[id.index()].as_ref().and_then(|conn| conn.cut_off) {
                Some(deadline) if deadline <= now => {
                    tracing::warn!(
                        peer = self.io.peer(id).map(tracing::field::display),
                        "cut off a peer that does not read"
                    );
                    self.io.abort(id);
                    false
                }
                deadline => deadline.is_some(),
            }
        });
    }

    /// Offers the machine one batch of input, and says whether there was any.
    fn read(
        &mut self,
        machine: &mut impl Machine,
        id: ConnId,
        now: &mut Time,
        clock: &impl Fn() -> Time,
    ) -> bool {
        let Some(conn) = &mut self.conns[id.index()] else {
            return false;
        };
        Stage::Read.enter();
        conn.listed = false;
        if !wants_input(&self.io.conns[id.index()]) {
            return false;
        }
        let kept = conn.unconsumed.len();
        let mut end = kept;
        if !mem::take(&mut conn.offer_again) {
            self.calls.reads += 1;
            match conn.stream.read(&mut self.buffer[kept..kept + READ_SIZE]) {
                Read::Data { count, drained } => {
                    conn.readable = !drained;
                    end += count;
                    self.calls.bytes_read += count as u64;
                }
                Read::Blocked => {
                    conn.readable = false;
                    return false;
                }
                Read::Ended => {
                    self.io.pause(id);
                    machine.input_ended(&mut self.io, id, *now);
                    return true;
                }
            }
        }
        self.buffer[..kept].copy_from_slice(&conn.unconsumed);
        *now = clock();
        if let Some(tap) = &self.tap {
            tap.copy(&mut conn.tapped, true, *now, &self.buffer[kept..end]);
        }
        Stage::Decode.enter();
        let consumed = machine.received(&mut self.io, id, &self.buffer[..end], *now);
        Stage::Read.enter();
        conn.unconsumed.clear();
        conn.unconsumed.extend_from_slice(&self.buffer[consumed..end]);
        if self.io.conns[id.index()].paused {
            conn.offer_again = consumed < end;
        }
        if end - consumed > MAX_UNCONSUMED && !conn.offer_again {
            self.io.close(id);
        }
        true
    }

    /// Writes what waits, then ends the connection or lists it for reading. Says whether the
    /// machine was told of an end.
    fn settle(&mut self, machine: &mut impl Machine, id: ConnId, now: Time) -> bool {
        let Some(conn) = &mut self.conns[id.index()] else {
            return false;
        };
        let outgoing = &mut self.io.conns[id.index()];
        Stage::Write.enter();
        let written = write(&mut conn.stream, outgoing, &mut self.calls);
        if let Some(tap) = &self.tap {
            tap.copy(&mut conn.tapped, false, now, &outgoing.bytes[..written]);
        }
        outgoing.bytes.drain(..written);
        let stuck_from = if outgoing.closing { 1 } else { MAX_UNWRITTEN };
        if outgoing.bytes.len() < stuck_from {
            conn.cut_off = None;
        } else if conn.cut_off.is_none() {
            conn.cut_off = Some(now + MAX_STUCK);
            self.stuck.push(id);
        } else if written > 0 && !outgoing.closing {
            conn.cut_off = Some(now + MAX_STUCK);
        }
        if !outgoing.closing {
            if (conn.readable || conn.offer_again)
                && wants_input(outgoing)
                && !mem::replace(&mut conn.listed, true)
            {
                self.ready.push(id);
            }
            return false;
        }
        let news = !mem::replace(&mut conn.ended, true);
        if news {
            machine.closed(&mut self.io, id, now);
        }
        let outgoing = &mut self.io.conns[id.index()];
        if outgoing.bytes.is_empty() || outgoing.impatient {
            *outgoing = Outgoing { listed: outgoing.listed, ..Outgoing::default() };
            self.conns[id.index()] = None;
            self.free.push(id);
        }
        news
    }
}

fn wants_input(outgoing: &Outgoing) -> bool {
    !outgoing.paused && !outgoing.closing && outgoing.bytes.len() < MAX_UNWRITTEN
}

/// Gives the bytes that went out. After an error the others are discarded.
fn write(stream: &mut impl Stream, outgoing: &mut Outgoing, calls: &mut Calls) -> usize {
    let mut written = 0;
    while written < outgoing.bytes.len() {
        calls.writes += 1;
        match stream.write(&outgoing.bytes[written..]) {
            Ok(count) => written += count,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(_) => {
                outgoing.closing = true;
                outgoing.bytes.truncate(written);
            }
        }
    }
    calls.bytes_written += written as u64;
    written
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Takes so many bytes, and then breaks.
    struct Breaking(usize);

    impl Stream for Breaking {
        fn read(&mut self, _: &mut [u8]) -> Read {
            Read::Blocked
        }

        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            match mem::take(&mut self.0) {
                0 => Err(io::ErrorKind::BrokenPipe.into()),
                count => Ok(count),
            }
        }

        fn peer(&self) -> Option<SocketAddr> {
            None
        }
    }

    #[test]
    fn what_a_write_error_discards_does_not_count_as_written() {
        let mut outgoing = Outgoing { bytes: b"sent, lost".into(), ..Outgoing::default() };
        let mut calls = Calls::default();
        assert_eq!(write(&mut Breaking(4), &mut outgoing, &mut calls), 4);
        assert_eq!((calls.bytes_written, &outgoing.bytes[..]), (4, &b"sent"[..]));
        assert!(outgoing.closing);
    }
}
