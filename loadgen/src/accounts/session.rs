//! One session of an account, through its binds and breaks.

use smscbench_runtime::{ConnId, Io, Time};
use smscbench_wire::{
    Zone,
    smpp::{self, Bind, Command, Status},
    ucp::{self, Login},
};

use super::PoolId;
use crate::{
    Account, BindMode, Client, Fault, Protocol, Refusal,
    ledger::{Ledger, Name, Place},
    requests::{CONTROL, Requests},
    text::Serial,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Binding,
    Bound,
    Unbinding,
    Closed,
}

#[derive(Debug)]
pub(super) struct Session {
    pub(super) conn: ConnId,
    pub(super) pool: PoolId,
    pub(super) state: State,
    pub(super) requests: Requests<Serial>,
    /// It sends nothing before this. That is never, unless it is bound.
    pub(super) sends_from: Time,
    pub(super) keep_alive_at: Option<Time>,
    pub(super) heard: Time,
    /// When it broke, until it is bound again.
    pub(super) down_since: Option<Time>,
}

impl Session {
    pub(super) fn bind(
        pool: PoolId,
        account: &Account,
        client: &Client,
        conn: ConnId,
        io: &mut Io,
    ) -> Self {
        let mut requests = Requests::new(pool.protocol(), account.window);
        let (name, password) = (account.system_id.as_bytes(), account.password.as_bytes());
        if pool.protocol() == Protocol::Ucp {
            Login { short_number: name, password }.encode(CONTROL, io.out(conn));
        } else {
            let command = match client.bind {
                _ if pool.only_receives() => Command::BIND_RECEIVER,
                BindMode::Transceiver => Command::BIND_TRANSCEIVER,
                BindMode::Transmitter | BindMode::Pair => Command::BIND_TRANSMITTER,
            };
            let mut bind = Bind::new(name, password);
            bind.system_type = client.system_type.as_bytes();
            bind.encode(command, requests.skip(), io.out(conn));
        }
        Self {
            conn,
            pool,
            state: State::Binding,
            requests,
            sends_from: Time::NEVER,
            keep_alive_at: None,
            heard: Time::ZERO,
            down_since: None,
        }
    }

    pub(super) fn keep_alive(&mut self, account: &Account, io: &mut Io) {
        match self.pool.protocol() {
            Protocol::Smpp => smpp::encode_header(
                Command::ENQUIRE_LINK,
                Status::OK,
                self.requests.skip(),
                io.out(self.conn),
            ),
            Protocol::Ucp => {
                ucp::encode_alert(CONTROL, account.system_id.as_bytes(), io.out(self.conn))
            }
        }
    }

    pub(super) fn unbind(&mut self, io: &mut Io) {
        match (self.state, self.pool.protocol()) {
            (State::Closed, _) => return,
            (State::Bound, Protocol::Smpp) => smpp::encode_header(
                Command::UNBIND,
                Status::OK,
                self.requests.skip(),
                io.out(self.conn),
            ),
            _ => io.close(self.conn),
        }
        (self.state, self.sends_from) = (State::Unbinding, Time::NEVER);
    }
}

/// What a session works with while it reads.
pub(super) struct Context<'a> {
    pub(super) io: &'a mut Io,
    pub(super) session: &'a mut Session,
    pub(super) account: &'a Account,
    pub(super) client: &'a Client,
    pub(super) zone: Zone,
    pub(super) ledger: &'a mut Ledger,
    pub(super) now: Time,
}

impl Context<'_> {
    #[inline]
    pub(super) fn out(&mut self) -> &mut Vec<u8> {
        self.io.out(self.session.conn)
    }

    pub(super) fn place(&self) -> Place {
        Place::Session((self.ledger.generator() as u32) << 24 | self.session.conn.0)
    }

    /// The centre's answer to the bind.
    pub(super) fn bound(&mut self, refusal: Option<Refusal>) -> Result<(), Fault> {
        if let Some(refusal) = refusal {
            return Err(Fault::BindRefused { system_id: self.account.system_id.clone(), refusal });
        }
        (self.session.state, self.session.sends_from) = (State::Bound, Time::ZERO);
        self.ledger.scores.rest.reconnections +=
            u64::from(self.session.down_since.take().is_some());
        Ok(())
    }

    /// The centre's answer to the submission with this number.
    #[inline]
    pub(super) fn answered(&mut self, number: u32, answer: Result<Name<'_>, Refusal>) {
        let Some(serial) = self.session.requests.take(number) else {
            return;
        };
        if answer.is_err_and(Refusal::is_throttling) {
            self.session.sends_from =
                self.session.sends_from.max(self.now + self.client.throttle_pause);
        }
        self.ledger.answered(serial, answer, self.now);
    }
}
