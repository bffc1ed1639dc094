//! An account's session in either protocol: its login, its throughput and its timers.

use std::{collections::VecDeque, time::Duration};

use smscbench_runtime::{ConnId, Io, Time};

use super::{Service, Shard, TURN_BUDGET};
use crate::{Account, common::LoginError, routing::AccountId, slots::Slot};

/// For the login of a connection that is past the limit, which can then be refused in its own protocol.
const SURPLUS_TIME: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct Session {
    pub(super) account: AccountId,
    pub(super) slot: Slot,
    pub(super) may_submit: bool,
    /// Submissions past the quota, as they came. They are neither accepted nor answered yet, and end
    /// with the session (operator's requirements, table 2).
    held: VecDeque<Vec<u8>>,
}

impl Session {
    pub(super) fn drop_held(&mut self) {
        self.held.clear();
    }
}

/// What becomes of a submission before it is looked at.
pub(super) enum Gate {
    Pass,
    Held,
    Throttled,
    Stall,
}

impl Shard {
    pub(super) fn log_in(
        &mut self,
        conn: ConnId,
        name: &[u8],
        password: &[u8],
        may_submit: bool,
        now: Time,
    ) -> Result<AccountId, LoginError> {
        if self.is_barred(conn, now) {
            return Err(LoginError::TooManyConnections);
        }
        let (account, slot) = self.common.log_in(name, password, now).inspect_err(|&error| {
            if error != LoginError::TooManySessions {
                self.count_wrong_login(conn, now)
            }
        })?;
        tracing::info!(peer = self.conns[conn.index()].peer(), account = %self.common.account(account).short_number, "a session has begun");
        self.conns[conn.index()].session =
            Some(Session { account, slot, may_submit, held: VecDeque::new() });
        self.counters.sessions += 1;
        self.set_session_timer(conn);
        Ok(account)
    }

    /// Applies the window and the throughput rule to a PDU of `account`.
    #[inline(always)]
    pub(super) fn gate(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        account: AccountId,
        pdu: &[u8],
        now: Time,
    ) -> Gate {
        let Account { window, throughput, .. } = *self.common.account(account);
        if self.stall(io, conn, window) {
            return Gate::Stall;
        }
        let (Some(limit), Some(session)) = (throughput, &mut self.conns[conn.index()].session)
        else {
            return Gate::Pass;
        };
        if session.held.is_empty() && session.slot.quota.take(&limit, now) {
            return Gate::Pass;
        }
        // Pausing a client that overruns its window would hide its keep-alives and its end.
        if limit.reject || session.held.len() >= window as usize {
            return Gate::Throttled;
        }
        session.held.push_back(pdu.to_vec());
        self.counters.held += 1;
        self.set_session_timer(conn);
        Gate::Held
    }

    /// Says whether any was due.
    pub(super) fn run_session_timers(&mut self, io: &mut Io, now: Time) -> bool {
        let (mut budget, mut any) = (TURN_BUDGET, false);
        while let Some(conn) = self.session_timers.pop(now, &mut budget) {
            self.conns[conn.index()].timer = None;
            while let Some(pdu) = self.release(conn, now) {
                match self.conns[conn.index()].service {
                    Service::Ucp => self.replay_ucp(io, conn, &pdu, now),
                    _ => self.replay_smpp(io, conn, &pdu, now),
                }
            }
            // Silence says nothing of a peer that is not being read.
            if self.conns[conn.index()].is_bound()
                && self.stalled.iter().any(|&(stalled, _)| stalled == conn)
            {
                self.conns[conn.index()].heard = now;
            }
            match self.silence(conn) {
                Silence { closes, .. } if closes <= now => self.time_out(io, conn, now),
                Silence { enquires, .. } => {
                    if enquires <= now {
                        self.conns[conn.index()].enquired = now;
                        match self.conns[conn.index()].service {
                            Service::Network => self.outlets.links.get(conn).beat(io.out(conn)),
                            _ => self.enquire_link(io, conn),
                        }
                    }
                    self.set_session_timer(conn);
                }
            }
            any = true;
        }
        any
    }

    /// Input does not move the timer, which would cost every read; it is set again when it fires.
    pub(super) fn set_session_timer(&mut self, conn: ConnId) {
        let Silence { closes, enquires } = self.silence(conn);
        let state = &mut self.conns[conn.index()];
        let holding = state.session.as_ref().filter(|session| !session.held.is_empty());
        let renews = holding.map(|session| {
            self.common
                .account(session.account)
                .throughput
                .map_or(Time::ZERO, |limit| session.slot.quota.renews(&limit))
        });
        if let Some(timer) = state.timer.take() {
            self.session_timers.cancel(timer);
        }
        state.timer = Some(
            self.session_timers
                .insert(closes.min(enquires).min(renews.unwrap_or(Time::NEVER)), conn),
        );
    }

    /// The oldest held PDU, if the quota now has room for it.
    fn release(&mut self, conn: ConnId, now: Time) -> Option<Vec<u8>> {
        let state = &mut self.conns[conn.index()];
        let session = state.session.as_mut()?;
        let limit = self.common.account(session.account).throughput;
        let pdu = session
            .held
            .pop_front_if(|_| limit.is_none_or(|limit| session.slot.quota.take(&limit, now)))?;
        state.heard = now;
        Some(pdu)
    }

    fn silence(&self, conn: ConnId) -> Silence {
        let (state, config) = (&self.conns[conn.index()], &self.common.config);
        // The silence after which it is asked whether it is there, and the time that it has to answer.
        let (closes, keep_alive) = match &state.session {
            Some(session) => {
                let account = self.common.account(session.account);
                // One that waits for the centre's answers is not idle.
                let idle = if session.held.is_empty() {
                    state.heard + account.idle_timeout
                } else {
                    Time::NEVER
                };
                (
                    idle,
                    account
                        .enquire_link
                        .filter(|_| state.service == Service::Smpp)
                        .map(|period| (period, config.answer_timeout)),
                )
            }
            // A link is semi-permanent (GSM 03.47 3.3.1), and only M3UA has a keep-alive.
            None if state.linked => (
                Time::NEVER,
                config
                    .signalling
                    .heartbeat
                    .filter(|_| config.signalling.stack.is_ss7())
                    .map(|period| (period, period)),
            ),
            None => {
                let limit = if state.is_surplus { SURPLUS_TIME } else { Duration::MAX };
                (state.opened.unwrap_or_default() + config.bind_timeout.min(limit), None)
            }
        };
        match keep_alive {
            Some((_, patience)) if state.enquired > state.heard => {
                Silence { closes: closes.min(state.enquired + patience), enquires: Time::NEVER }
            }
            Some((period, _)) => Silence { closes, enquires: state.heard + period },
            None => Silence { closes, enquires: Time::NEVER },
        }
    }

    fn time_out(&mut self, io: &mut Io, conn: ConnId, now: Time) {
        self.counters.sessions_timed_out += 1;
        let state = &self.conns[conn.index()];
        let why = if state.is_bound() { "was silent" } else { "did not bind in time" };
        tracing::warn!(peer = state.peer(), "cut off a peer that {why}");
        if state.service == Service::Smpp && state.session.is_some() {
            self.unbind(io, conn);
        }
        self.remove_outlet(conn, now);
        io.abort(conn);
    }
}

/// What a connection's silence leads to, and when.
struct Silence {
    closes: Time,
    enquires: Time,
}
