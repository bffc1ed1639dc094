//! What a shard is told from outside: new accounts, and the order to stop.

use std::{sync::Arc, time::Duration};

use smscbench_runtime::{ConnId, Io, Time};

use super::{Service, Shard};
use crate::{destination::Destination, holders::Holders};

/// How long attempts in flight, and then the answer to an unbind, are waited for.
const GRACE: Duration = Duration::from_secs(1);
const CHECK_PERIOD: Duration = Duration::from_millis(5);

/// A connection that the centre is ending. It may submit no more.
#[derive(Clone, Copy, Debug)]
pub(super) enum Leaving {
    /// It is owed answers, or owes them until this time.
    Settling(Time),
    /// It has been told, and is closed at this time.
    Told(Time),
}

impl Shard {
    /// Mail may name an account that only the newest configuration has, so this comes before it is read.
    #[inline]
    pub(super) fn heed(&mut self, now: Time) {
        if self.hub.generation() != self.generation {
            self.take_bulletin(now);
        }
    }

    #[cold]
    fn take_bulletin(&mut self, now: Time) {
        let earlier = self.common.clone();
        (self.generation, self.common, self.is_stopping) = self.hub.bulletin();
        let accounts = &self.common.config.accounts;
        let destinations = Destination::table_size(accounts.len()).max(self.holders.len());
        self.holders.resize_with(destinations, Holders::default);
        self.outlets.reach(destinations);
        self.queues.set_schedule(self.common.schedule.clone());
        self.journal
            .iter_mut()
            .filter(|_| !Arc::ptr_eq(&earlier, &self.common))
            .for_each(|journal| journal.log.accounts(accounts));
        for conn in (0..self.conns.len() as u32).map(ConnId) {
            let state = &mut self.conns[conn.index()];
            if state.opened.is_none() || state.leaving.is_some() {
                continue;
            }
            if self.is_stopping
                || state
                    .session
                    .as_ref()
                    .is_some_and(|session| self.common.account(session.account).is_retired)
            {
                state.leaving = Some(Leaving::Settling(now + GRACE));
                self.leaving.push(conn);
            }
            self.set_session_timer(conn);
        }
    }

    /// Moves on the connections that are being ended, and gives when to do so again.
    #[inline]
    pub(super) fn see_off(&mut self, io: &mut Io, now: Time) -> Time {
        if self.leaving.is_empty() {
            return Time::NEVER;
        }
        let mut leaving = std::mem::take(&mut self.leaving);
        leaving.retain(|&conn| self.see_off_one(io, conn, now));
        self.leaving = leaving;
        now + CHECK_PERIOD
    }

    /// Says whether it is still there.
    fn see_off_one(&mut self, io: &mut Io, conn: ConnId, now: Time) -> bool {
        let is_in_flight =
            self.outlets.get(conn).is_some_and(|outlet| outlet.oldest_deadline().is_some());
        let state = &mut self.conns[conn.index()];
        match (state.leaving, state.service) {
            (None, _) => return false,
            (Some(Leaving::Settling(end)), _)
                if state.unanswered > 0 || is_in_flight && now < end =>
            {
                return true;
            }
            (Some(Leaving::Told(end)), _) if now < end => return true,
            (Some(Leaving::Settling(_)), Service::Smpp) if state.is_bound() => {
                state.leaving = Some(Leaving::Told(now + GRACE));
                self.unbind(io, conn);
                self.remove_outlet(conn, now);
                return true;
            }
            (_, Service::Network) if state.is_bound() => {
                self.outlets.links.get(conn).release(io.out(conn))
            }
            _ => {}
        }
        self.remove_outlet(conn, now);
        io.close(conn);
        false
    }
}
