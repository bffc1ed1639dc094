//! An account's UCP/EMI session (operator's requirements 6.7): its login, and which frames it may send when.

mod requests;

use smscbench_runtime::{ConnId, Io, Time};
use smscbench_wire::ucp::{Buffer, ErrorCode, Frame, Login, Nack, Operation, Reply};

pub(super) use self::requests::Transactions;
use self::requests::refusal;
use super::{
    Shard,
    conn::{Step, read_frames},
    session::Gate,
};
use crate::{
    common::LoginError,
    destination::{Destination, Kind},
    outlet::Outlet,
    routing::AccountId,
    rules::{self, Outcome, Refusal},
};

const fn not_allowed(reason: &'static str) -> Nack {
    Nack { code: ErrorCode::NOT_ALLOWED, reason }
}

impl Shard {
    pub(super) fn read_ucp(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], now: Time) -> usize {
        let mut buffer = Buffer::default();
        read_frames(io, conn, bytes, |io, rest| {
            let (size, frame) = Frame::split(rest)?;
            let Some(frame) = frame else { return Some((size, Step::Next)) };
            let step = self.ucp_frame(io, conn, &frame, &rest[..size], &mut buffer, now);
            // One that stalls is offered again.
            self.counters.ucp_frames += u64::from(!matches!(step, Step::Stall));
            Some((size, step))
        })
    }

    #[inline]
    fn ucp_frame(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        frame: &Frame<'_>,
        bytes: &[u8],
        buffer: &mut Buffer,
        now: Time,
    ) -> Step {
        let (transaction, operation) = (frame.transaction, frame.operation);
        let account = self.conns[conn.index()].session.as_ref().map(|session| session.account);
        let nack =
            |io: &mut Io, nack| Reply::encode_nack(transaction, operation, nack, io.out(conn));
        match (frame.data, account) {
            _ if frame.is_result => self.ucp_result(conn, frame, now),
            (Err(fault), _) => {
                self.counters.bad_pdus += 1;
                nack(io, fault);
            }
            (Ok(_), Some(account)) if operation.is_submission() => {
                // A client that reuses a transaction number gets its results one after the other.
                if self.conns[conn.index()].transactions.is_in_use(transaction)
                    && self.stall(io, conn, 1)
                {
                    return Step::Stall;
                }
                match self.gate(io, conn, account, bytes, now) {
                    Gate::Pass => self.ucp_submission(io, conn, account, frame, buffer, now),
                    Gate::Held => {}
                    Gate::Throttled => {
                        self.ucp_reject(io, conn, frame, refusal(Refusal::Throttled))
                    }
                    Gate::Stall => return Step::Stall,
                }
            }
            (Ok(_), None) if operation.is_submission() => {
                nack(io, not_allowed("open a session with operation 60 first"))
            }
            (Ok(_), _) if operation == Operation::ALERT => {
                if self.stall(io, conn, u32::MAX) {
                    return Step::Stall;
                }
                account.into_iter().for_each(|account| self.alert_account(conn, account, now));
                Reply::encode_ack(transaction, operation, None, io.out(conn), |_| {});
            }
            (Ok(_), Some(_)) if operation == Operation::SESSION => {
                nack(io, not_allowed("the session is open already"))
            }
            (Ok(data), None) if operation == Operation::SESSION => {
                if let Err(fault) = self.open_session(conn, data, now) {
                    self.refuse_login(conn, &fault.reason);
                    nack(io, fault);
                    return Step::Close;
                }
                Reply::encode_ack(transaction, operation, None, io.out(conn), |_| {});
            }
            _ => {
                nack(io, Nack { code: ErrorCode::NOT_SUPPORTED, reason: "operation not supported" })
            }
        }
        Step::Next
    }

    /// An account's answer to an attempt. The centre sends no other operation.
    #[inline(always)]
    fn ucp_result(&mut self, conn: ConnId, frame: &Frame<'_>, now: Time) {
        let is_of_attempt = matches!(frame.operation, Operation::DELIVER | Operation::NOTIFICATION);
        let outcome = match frame.data.ok().filter(|_| is_of_attempt).and_then(Reply::decode) {
            Some(Reply::Ack(_)) => Outcome::Delivered,
            Some(Reply::Nack(..)) => Outcome::Temporary(rules::ErrorCode::ACCOUNT_BUSY),
            None => {
                self.counters.bad_pdus += 1;
                return;
            }
        };
        self.attempt_answered(conn, frame.transaction.into(), outcome, now);
    }

    /// A submission that the throughput rule has held back.
    pub(super) fn replay_ucp(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], now: Time) {
        let state = &mut self.conns[conn.index()];
        if let (Some((_, Some(frame))), Some(session)) = (Frame::split(bytes), &state.session) {
            let account = session.account;
            if state.transactions.is_in_use(frame.transaction) {
                self.ucp_reject(io, conn, &frame, not_allowed("the transaction number is in use"));
            } else {
                self.ucp_submission(io, conn, account, &frame, &mut Buffer::default(), now);
            }
        }
    }

    fn open_session(&mut self, conn: ConnId, data: &[u8], now: Time) -> Result<(), Nack> {
        let mut buffer = [0; 64];
        let login = Login::decode(data, &mut buffer)?;
        let account =
            self.log_in(conn, login.short_number, login.password, true, now).map_err(|error| {
                match error {
                    LoginError::UnknownAccount | LoginError::WrongPassword => Nack {
                        code: ErrorCode::AUTHENTICATION,
                        reason: "unknown account or wrong password",
                    },
                    LoginError::TooManySessions => not_allowed("too many sessions"),
                    LoginError::TooManyConnections => {
                        not_allowed("too many connections or failed logins")
                    }
                }
            })?;
        self.add_outlet(
            conn,
            Outlet::ucp(account, self.common.account(account), conn, self.common.config.zone),
            now,
        );
        Ok(())
    }

    /// Operation 31 asks for what waits, without regard to the retry scheme.
    fn alert_account(&mut self, conn: ConnId, account: AccountId, now: Time) {
        for kind in [Kind::Inbox(account), Kind::UcpReports(account)] {
            (0..self.rings.count())
                .for_each(|shard| self.alert(shard, Destination::from(kind).into(), now));
        }
        self.queues.alert(Destination::from(Kind::Session(conn)).into(), now);
    }
}
