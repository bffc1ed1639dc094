//! What every connection has in common: reading its PDUs, pushing back on it, and answering its
//! requests once their owners have.

use std::{fmt::Display, net::SocketAddr, sync::atomic::Ordering::Relaxed};

use smscbench_runtime::{ConnId, Io, Stage, Time, TimerId};
use smscbench_wire::link::{Link, Side};

use super::{
    LINK_LOG, Service, Shard, control::Leaving, link, session::Session, ucp::Transactions,
};
use crate::mail::{Answer, Mail, Request};

/// What a peer may send before it has bound: the longest PDU and some more.
const MAX_BYTES_UNBOUND: usize = 96 << 10;
/// So many connections past the limit are kept for a moment, to be told why they are refused.
const SURPLUS: usize = 256;

#[derive(Debug, Default)]
pub(super) struct Conn {
    peer: Option<SocketAddr>,
    pub(super) opened: Option<Time>,
    /// It is past the limit on connections.
    pub(super) is_surplus: bool,
    bytes_unbound: usize,
    /// The centre is ending it.
    pub(super) leaving: Option<Leaving>,
    pub(super) service: Service,
    pub(super) generation: u32,
    /// Requests whose owner has yet to answer.
    pub(super) unanswered: u32,
    /// The peer has said all that it will, and the connection ends with the last answer.
    winding_down: bool,
    pub(super) heard: Time,
    /// When the centre last sent `enquire_link`, or a heartbeat.
    pub(super) enquired: Time,
    pub(super) timer: Option<TimerId>,
    /// A link whose bind has been confirmed.
    pub(super) linked: bool,
    pub(super) session: Option<Session>,
    pub(super) transactions: Transactions,
}

impl Conn {
    /// For the log.
    pub(super) fn peer(&self) -> Option<impl tracing::Value> {
        self.peer.map(tracing::field::display)
    }

    #[inline]
    pub(super) fn is_bound(&self) -> bool {
        self.linked || self.session.is_some()
    }
}

/// What to do after one PDU.
pub(super) enum Step {
    Next,
    /// The connection is paused, and the PDU is to be offered again.
    Stall,
    /// The connection is paused after this PDU.
    Last,
    Close,
}

/// Hands the frames at the start of `bytes` to `handle`, which gives each one's size or `None` for
/// an incomplete one, and returns the bytes consumed.
#[inline]
pub(super) fn read_frames(
    io: &mut Io,
    conn: ConnId,
    bytes: &[u8],
    mut handle: impl FnMut(&mut Io, &[u8]) -> Option<(usize, Step)>,
) -> usize {
    let mut consumed = 0;
    loop {
        Stage::Decode.enter();
        match handle(io, &bytes[consumed..]) {
            Some((size, Step::Next)) => consumed += size,
            Some((size, Step::Last)) => return consumed + size,
            None | Some((_, Step::Stall)) => return consumed,
            Some((_, Step::Close)) => {
                io.close(conn);
                return bytes.len();
            }
        }
    }
}

impl Shard {
    pub(super) fn open_conn(&mut self, io: &mut Io, conn: ConnId, service: Service, now: Time) {
        if self.conns.len() <= conn.index() {
            self.conns.resize_with(conn.index() + 1, Conn::default);
        }
        let state = &mut self.conns[conn.index()];
        (state.service, state.heard, state.opened, state.peer) =
            (service, now, Some(now), io.peer(conn));
        self.counters.connections += 1;
        if service == Service::Network {
            let config = &self.common.config;
            let link = Link::open(
                config.signalling,
                Side::Centre,
                config.address,
                config.network_password.as_bytes(),
                io.out(conn),
            );
            self.outlets.links.open(conn, link);
        }
        if let Some(beyond) = self
            .hub
            .connections
            .fetch_add(1, Relaxed)
            .checked_sub(self.common.config.max_connections as usize)
        {
            tracing::warn!(peer = state.peer(), "refused a connection past centre.max_connections");
            (state.is_surplus, self.counters.connections_refused) =
                (true, self.counters.connections_refused + 1);
            if beyond >= SURPLUS {
                io.abort(conn);
            }
        }
        if self.is_stopping {
            io.abort(conn);
        }
        self.set_session_timer(conn);
    }

    /// A peer that is still unbound after `bytes` more has only so many.
    pub(super) fn limit_unbound(&mut self, io: &mut Io, conn: ConnId, bytes: usize) {
        let state = &mut self.conns[conn.index()];
        state.bytes_unbound += bytes;
        if state.bytes_unbound > MAX_BYTES_UNBOUND {
            tracing::warn!(peer = state.peer(), "cut off a peer that sends and does not bind");
            io.abort(conn);
        }
    }

    /// Whether it is refused whatever its password.
    pub(super) fn is_barred(&self, conn: ConnId, now: Time) -> bool {
        let state = &self.conns[conn.index()];
        state.is_surplus
            || state.peer.is_some_and(|peer| self.hub.failed_logins().bars(peer.ip(), now))
    }

    pub(super) fn count_wrong_login(&self, conn: ConnId, now: Time) {
        self.conns[conn.index()]
            .peer
            .into_iter()
            .for_each(|peer| self.hub.failed_logins().add(peer.ip(), now));
    }

    /// The connection ends with it.
    pub(super) fn refuse_login(&mut self, conn: ConnId, why: &dyn Display) {
        self.counters.binds_refused += 1;
        tracing::warn!(peer = self.conns[conn.index()].peer(), %why, "refused a login");
    }

    /// A peer that has only stopped sending is still owed the answers that are on their way.
    pub(super) fn wind_down(&mut self, io: &mut Io, conn: ConnId, now: Time) {
        self.remove_outlet(conn, now);
        let state = &mut self.conns[conn.index()];
        state.winding_down = true;
        state.session.iter_mut().for_each(Session::drop_held);
        if state.unanswered == 0 {
            io.close(conn);
        }
    }

    pub(super) fn close_conn(&mut self, conn: ConnId, now: Time) {
        let state = &mut self.conns[conn.index()];
        let state = std::mem::replace(
            state,
            Conn { generation: state.generation.wrapping_add(1), ..Conn::default() },
        );
        self.hub.connections.fetch_sub(1, Relaxed);
        self.counters.connections -= 1;
        if state.linked {
            tracing::info!(target: LINK_LOG, peer = state.peer(), "a link has ended");
        }
        if let Some(session) = &state.session {
            tracing::info!(peer = state.peer(), account = %self.common.account(session.account).short_number, "a session has ended");
            self.common.log_out(session.account, session.slot);
            self.counters.sessions -= 1;
        }
        if let Some(timer) = state.timer {
            self.session_timers.cancel(timer);
        }
        self.counters.links -= u64::from(state.linked);
        self.stalled.retain(|&(stalled, _)| stalled != conn);
        self.remove_outlet(conn, now);
        self.outlets.links.close(conn);
    }

    /// Whether `conn` must wait before its next PDU is read: it has `limit` requests unanswered,
    /// or the shard is congested. If so it is paused.
    #[inline]
    pub(super) fn stall(&mut self, io: &mut Io, conn: ConnId, limit: u32) -> bool {
        let stalls = self.conns[conn.index()].unanswered >= limit || self.congested;
        if stalls {
            io.pause(conn);
            self.stalled.push((conn, limit));
        }
        stalls
    }

    pub(super) fn resume_stalled(&mut self, io: &mut Io) {
        if !self.congested {
            let free = self
                .stalled
                .extract_if(.., |(conn, limit)| self.conns[conn.index()].unanswered < *limit);
            free.for_each(|(conn, _)| io.resume(conn));
        }
    }

    #[inline]
    pub(super) fn request(&self, conn: ConnId, sequence: u32, detail: u16) -> Request {
        Request { conn: conn.0, generation: self.conns[conn.index()].generation, sequence, detail }
    }

    /// Mails a request to another shard, whose answer will come to [`Self::owner_answered`].
    #[inline]
    pub(super) fn forward(&mut self, owner: usize, conn: ConnId, mail: &Mail, payload: &[u8]) {
        Stage::Ring.enter();
        self.conns[conn.index()].unanswered += 1;
        mail.write(payload, self.rings.outbox(owner));
    }

    #[inline(always)]
    pub(super) fn owner_answered(&mut self, io: &mut Io, request: Request, answer: Answer) {
        let state = &mut self.conns[request.conn().index()];
        if state.generation == request.generation {
            state.unanswered -= 1;
            if state.winding_down && state.unanswered == 0 {
                io.close(request.conn());
            }
            self.answer(io, request, answer);
        }
    }

    /// With `None`, the answer will come to [`Self::owner_answered`].
    #[inline(always)]
    pub(super) fn answer_or_await(
        &mut self,
        io: &mut Io,
        request: Request,
        answer: Option<Answer>,
    ) {
        match answer {
            Some(answer) => self.answer(io, request, answer),
            None => self.conns[request.conn().index()].unanswered += 1,
        }
    }

    #[inline(always)]
    pub(super) fn answer(&mut self, io: &mut Io, request: Request, answer: Answer) {
        Stage::Encode.enter();
        match self.conns[request.conn().index()].service {
            Service::Smpp => self.answer_smpp(io, request, answer),
            Service::Ucp => self.answer_ucp(io, request, answer),
            Service::Network => {
                let (conn, error) = (request.conn(), link::error_of(answer));
                if let (Answer::Refused(refusal), Some((cause, _))) = (answer, error) {
                    self.log_rejection(conn, &cause, Some(refusal.why()));
                }
                self.outlets.links.get(conn).answer(request.sequence as u8, error, io.out(conn))
            }
        }
    }
}
