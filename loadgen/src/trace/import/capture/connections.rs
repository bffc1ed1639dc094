//! The TCP connections of a capture.

use std::net::SocketAddr;

use etherparse::TcpSlice;
use hashbrown::HashMap;

use super::{
    pdus::{Harvest, Session},
    tcp::{Piece, Stream},
};
use crate::trace::format::SECOND;

/// Where there are many, one that has been silent for this long is forgotten.
const IDLE: u64 = 600 * SECOND;

#[derive(Debug, Default)]
struct Connection {
    /// By direction.
    streams: [Stream; 2],
    /// What is left of each after its whole PDUs.
    unread: [Vec<u8>; 2],
    session: Session,
    last: u64,
}

impl Connection {
    /// Lets `change` work on one direction, and reads what comes of it.
    fn feed(
        &mut self,
        side: usize,
        harvest: &mut Harvest,
        change: impl FnOnce(&mut Stream, &mut &mut dyn FnMut(Piece<'_>)),
    ) {
        let (unread, session, last) = (&mut self.unread[side], &mut self.session, self.last);
        let mut give = |piece: Piece<'_>| match piece {
            Piece::Bytes(bytes, at) => {
                unread.extend_from_slice(bytes);
                session.read(side, unread, (at, false), harvest);
            }
            Piece::Missed => harvest.gaps += u64::from(session.has_pdus),
            Piece::Gap => {
                session.read(side, unread, (last, true), harvest);
                harvest.gaps += u64::from(session.has_pdus);
            }
        };
        change(&mut self.streams[side], &mut (&mut give as _));
    }

    fn finish(&mut self, harvest: &mut Harvest) {
        for side in 0..2 {
            self.feed(side, harvest, |stream, give| stream.finish(give));
            self.session.read(side, &mut self.unread[side], (self.last, true), harvest);
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Connections {
    open: HashMap<[SocketAddr; 2], Connection>,
    /// How many were left when the idle ones were last forgotten.
    kept: usize,
    pub(super) harvest: Harvest,
}

impl Connections {
    pub(super) fn segment(&mut self, [from, to]: [SocketAddr; 2], tcp: &TcpSlice<'_>, at: u64) {
        let (side, sequence, harvest) =
            (usize::from(from > to), tcp.sequence_number(), &mut self.harvest);
        let connection = self.open.entry([from.min(to), from.max(to)]).or_default();
        if tcp.syn() {
            if connection.streams[side].is_reopened_by(sequence) {
                std::mem::take(connection).finish(harvest);
            }
            connection.streams[side].open(sequence);
        }
        connection.last = at;
        if !tcp.payload().is_empty() && !tcp.rst() {
            connection.feed(side, harvest, |stream, give| {
                stream.segment(sequence.wrapping_add(tcp.syn().into()), tcp.payload(), at, give)
            });
        }
        if tcp.ack() {
            connection.feed(1 - side, harvest, |stream, give| {
                stream.acknowledged(tcp.acknowledgment_number(), give)
            });
        }
        if self.open.len() > 2 * self.kept + 10_000 {
            self.open
                .extract_if(|_, idle| idle.last + IDLE < at)
                .for_each(|(_, mut idle)| idle.finish(harvest));
            self.kept = self.open.len();
        }
    }

    pub(super) fn finish(&mut self) {
        self.open.drain().for_each(|(_, mut connection)| connection.finish(&mut self.harvest));
    }
}
