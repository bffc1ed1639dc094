//! The contract between a state machine and whatever drives it.

use std::net::SocketAddr;

use crate::Time;

/// A connection of one machine. Ids are small, and are reused after [`Machine::closed`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ConnId(pub u32);

impl ConnId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a connection is for, in terms that the machine defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Role(pub u32);

/// Bytes and the time go in; bytes and the next deadline come out.
pub trait Machine {
    /// Every driver calls it first, on the thread that will give the turns, to touch the memory that no
    /// turn should wait for. A machine that wraps another should pass it on.
    fn settle_in(&mut self) {}

    fn opened(&mut self, io: &mut Io, conn: ConnId, role: Role, now: Time);

    /// Gives the number of bytes consumed. The rest is offered again with what follows it, or
    /// after [`Io::resume`]. `now` was read after the bytes were.
    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], now: Time) -> usize;

    /// The peer will send no more, though it may still read. The machine is to close the connection,
    /// now or when it has said all that it owes.
    fn input_ended(&mut self, io: &mut Io, conn: ConnId, _now: Time) {
        io.close(conn);
    }

    /// Called once, whichever side ended the connection.
    fn closed(&mut self, io: &mut Io, conn: ConnId, now: Time);

    /// Called once a turn, after the reads, for a bounded amount of any other work.
    fn poll(&mut self, io: &mut Io, now: Time) -> Poll;

    /// Whether another thread has left work. It is asked after the driver has made known that it
    /// will sleep, so no wake is missed.
    fn has_mail(&self) -> bool;
}

/// What came of [`Machine::poll`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Poll {
    /// The turn counts as busy time.
    pub worked: bool,
    /// When to poll again if nothing arrives. A past time asks for the next turn at once.
    pub deadline: Time,
    /// The machine needs no more turns.
    pub finished: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Outgoing {
    pub(crate) bytes: Vec<u8>,
    /// Listed in [`Io::changed`].
    pub(crate) listed: bool,
    pub(crate) paused: bool,
    pub(crate) closing: bool,
    /// What can't be written at once is dropped.
    pub(crate) impatient: bool,
    pub(crate) is_urgent: bool,
    pub(crate) peer: Option<SocketAddr>,
}

/// A machine's side of its connections.
#[derive(Debug, Default)]
pub struct Io {
    pub(crate) conns: Vec<Outgoing>,
    /// The connections that the driver has to look at before the turn ends.
    pub(crate) changed: Vec<ConnId>,
    pub(crate) is_behind: bool,
}

impl Io {
    /// What is appended here is written before the turn ends.
    #[inline]
    pub fn out(&mut self, conn: ConnId) -> &mut Vec<u8> {
        &mut self.change(conn).bytes
    }

    /// `None` for a pipe.
    pub fn peer(&self, conn: ConnId) -> Option<SocketAddr> {
        self.conns[conn.index()].peer
    }

    /// Whether this turn has left input for the next.
    #[inline]
    pub fn is_behind(&self) -> bool {
        self.is_behind
    }

    /// It is read in every turn, however many others have input.
    pub fn prioritise(&mut self, conn: ConnId) {
        self.conns[conn.index()].is_urgent = true;
    }

    /// Stops reading, which pushes back on the peer.
    pub fn pause(&mut self, conn: ConnId) {
        self.conns[conn.index()].paused = true;
    }

    #[inline]
    pub fn resume(&mut self, conn: ConnId) {
        self.change(conn).paused = false;
    }

    /// Ends the connection once its output is written. No more input is offered.
    pub fn close(&mut self, conn: ConnId) {
        self.change(conn).closing = true;
    }

    /// As [`Self::close`], without waiting for a peer that does not read.
    pub fn abort(&mut self, conn: ConnId) {
        let outgoing = self.change(conn);
        (outgoing.closing, outgoing.impatient) = (true, true);
    }

    #[inline]
    pub(crate) fn change(&mut self, conn: ConnId) -> &mut Outgoing {
        let outgoing = &mut self.conns[conn.index()];
        if !outgoing.listed {
            outgoing.listed = true;
            self.changed.push(conn);
        }
        outgoing
    }
}
