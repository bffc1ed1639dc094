//! The accounts' sessions, which submit and receive.

mod session;
mod smpp;
mod ucp;

use smscbench_runtime::{ConnId, Io, Role, Time};
use smscbench_wire::Zone;

use self::session::{Context, Session, State};
use crate::{
    Account, Client, Fault, Protocol, Workload,
    ledger::{Ledger, Silence},
    text::Serial,
};

/// The sessions of one account of one kind: SMPP, UCP, or SMPP receivers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PoolId(usize);

impl PoolId {
    const KINDS: usize = 3;

    pub(crate) fn new(account: usize, protocol: Protocol) -> Self {
        Self(Self::KINDS * account + protocol as usize)
    }

    pub(crate) fn receivers(account: usize) -> Self {
        Self(Self::KINDS * account + 2)
    }

    pub(crate) fn role(self) -> Role {
        Role(self.0 as u32)
    }

    pub(crate) fn protocol(self) -> Protocol {
        if self == Self::new(self.account(), Protocol::Ucp) {
            Protocol::Ucp
        } else {
            Protocol::Smpp
        }
    }

    fn only_receives(self) -> bool {
        self == Self::receivers(self.account())
    }

    fn account(self) -> usize {
        self.0 / Self::KINDS
    }
}

#[derive(Debug, Default)]
struct Pool {
    sessions: Vec<usize>,
    /// The session that submissions use until it is full, which makes for few and large writes.
    current: usize,
}

#[derive(Debug)]
pub(crate) struct Accounts {
    accounts: Vec<Account>,
    client: Client,
    zone: Zone,
    pools: Vec<Pool>,
    sessions: Vec<Session>,
    /// The centre's last word to a session that is down.
    last_refusal: Option<Fault>,
}

impl Accounts {
    pub(crate) const CLOSED: Fault = Fault::Closed("a session");

    pub(crate) fn new(workload: &Workload) -> Self {
        Self {
            accounts: workload.accounts.clone(),
            client: workload.client.clone(),
            zone: workload.centre.zone,
            pools: (0..PoolId::KINDS * workload.accounts.len()).map(|_| Pool::default()).collect(),
            sessions: Vec::new(),
            last_refusal: None,
        }
    }

    /// Binds, and gives the session's number. `role` is a [`PoolId`]'s. It takes the place of one that
    /// has closed, if there is any.
    pub(crate) fn open(&mut self, io: &mut Io, conn: ConnId, role: Role) -> usize {
        let id = PoolId(role.0 as usize);
        let (session, pool) = (
            Session::bind(id, &self.accounts[id.account()], &self.client, conn, io),
            &mut self.pools[id.0],
        );
        if let Some(&closed) =
            pool.sessions.iter().find(|&&index| self.sessions[index].state == State::Closed)
        {
            self.sessions[closed] =
                Session { down_since: self.sessions[closed].down_since, ..session };
            return closed;
        }
        pool.sessions.push(self.sessions.len());
        self.sessions.push(session);
        self.sessions.len() - 1
    }

    /// Gives up on what was in flight, and says what to connect again.
    pub(crate) fn closed(&mut self, session: usize, now: Time, ledger: &mut Ledger) -> PoolId {
        let session = &mut self.sessions[session];
        while let Some(serial) = session.requests.abandon(|_| true) {
            ledger.abandon(serial, Silence::CutOff, now);
        }
        (session.state, session.sends_from) = (State::Closed, Time::NEVER);
        session.down_since.get_or_insert(now);
        session.pool
    }

    pub(crate) fn bound(&self) -> usize {
        self.sessions.iter().filter(|session| session.state == State::Bound).count()
    }

    /// Takes a sequence or transaction number for a message, on a session that has room.
    #[inline]
    pub(crate) fn reserve(
        &mut self,
        pool: PoolId,
        serial: Serial,
        now: Time,
    ) -> Option<(ConnId, u32)> {
        let pool = &mut self.pools[pool.0];
        for _ in 0..pool.sessions.len() {
            let session = &mut self.sessions[pool.sessions[pool.current]];
            if session.sends_from <= now
                && let Some(number) = session.requests.push(serial)
            {
                return Some((session.conn, number));
            }
            pool.current = (pool.current + 1) % pool.sessions.len();
        }
        None
    }

    /// Moves on to the next session, so that a light load uses them all.
    pub(crate) fn rotate(&mut self, pool: PoolId) {
        let pool = &mut self.pools[pool.0];
        pool.current = (pool.current + 1) % pool.sessions.len().max(1);
    }

    /// Gives the bytes consumed.
    pub(crate) fn read(
        &mut self,
        io: &mut Io,
        session: usize,
        bytes: &[u8],
        now: Time,
        ledger: &mut Ledger,
    ) -> Result<usize, Fault> {
        let session = &mut self.sessions[session];
        session.heard = now;
        let (pool, conn, was_bound) = (
            session.pool,
            session.conn,
            session.state != State::Binding || session.down_since.is_some(),
        );
        let mut context = Context {
            io,
            session,
            account: &self.accounts[pool.account()],
            client: &self.client,
            zone: self.zone,
            ledger,
            now,
        };
        let read = if pool.protocol() == Protocol::Ucp {
            ucp::read(&mut context, bytes)
        } else {
            smpp::read(&mut context, bytes)
        };
        match read {
            // Its end is then dealt with as any other break is.
            Err(fault @ (Fault::Closed(_) | Fault::BindRefused { .. }))
                if was_bound && self.client.reconnect.is_some() =>
            {
                self.last_refusal =
                    Some(fault).filter(|fault| *fault != Self::CLOSED).or(self.last_refusal.take());
                io.close(conn);
                Ok(bytes.len())
            }
            read => read,
        }
    }

    /// Sends each session's keep-alive at its period, whether or not it is busy, and gives up on what
    /// has taken too long.
    pub(crate) fn tend(
        &mut self,
        io: &mut Io,
        now: Time,
        ledger: &mut Ledger,
    ) -> Result<(), Fault> {
        for session in self.sessions.iter_mut().filter(|session| session.state == State::Bound) {
            let account = &self.accounts[session.pool.account()];
            if *session.keep_alive_at.get_or_insert(now + account.keep_alive) <= now {
                session.keep_alive_at = None;
                session.keep_alive(account, io);
            }
            while let Some(timeout) = self.client.timeout
                && let Some(serial) =
                    session.requests.abandon(|serial| now >= ledger.sent_at(serial) + timeout)
            {
                ledger.abandon(serial, Silence::TimedOut, now);
            }
            // Late answers would give the numbers back, but none has come.
            let silent = self
                .client
                .timeout
                .zip(self.client.reconnect)
                .is_some_and(|(timeout, _)| now >= session.heard + 3 * timeout);
            if silent && session.requests.is_worn_out() {
                io.abort(session.conn);
            }
        }
        let longest_down = self.sessions.iter().filter_map(|session| session.down_since).min();
        match longest_down.zip(self.client.reconnect) {
            Some((since, limit)) if now >= since + limit => Err(self.gone()),
            _ => Ok(()),
        }
    }

    /// Whether it had sessions, and all are down.
    pub(crate) fn are_down(&self) -> bool {
        !self.sessions.is_empty() && self.bound() == 0
    }

    pub(crate) fn gone(&self) -> Fault {
        Fault::Gone(self.last_refusal.clone().map(Box::new))
    }

    pub(crate) fn unbind(&mut self, io: &mut Io) {
        self.sessions.iter_mut().for_each(|session| session.unbind(io));
    }
}
