//! An account's SMPP session: its bind, and which PDUs it may send when.

mod requests;

use smscbench_runtime::{ConnId, Io, Time};
use smscbench_wire::smpp::{self, Bind, Command, Frame, Status};

use super::{
    Shard,
    conn::{Step, read_frames},
    session::Gate,
};
use crate::{
    common::LoginError,
    outlet::Outlet,
    rules::{ErrorCode, Outcome, Refusal},
};

const SYSTEM_ID: &[u8] = b"smscbench";

impl Shard {
    pub(super) fn read_smpp(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        bytes: &[u8],
        now: Time,
    ) -> usize {
        let consumed = read_frames(io, conn, bytes, |io, rest| match Frame::split(rest) {
            Ok(frame) => frame.map(|frame| {
                (frame.size(), self.smpp_pdu(io, conn, &frame, &rest[..frame.size()], now))
            }),
            // What came before it is still owed its answers.
            Err(_) if self.stall(io, conn, 1) => Some((0, Step::Stall)),
            Err(_) => {
                self.counters.bad_pdus += 1;
                smpp::encode_header(
                    Command::GENERIC_NACK,
                    Status::BAD_COMMAND_LENGTH,
                    0,
                    io.out(conn),
                );
                Some((0, Step::Close))
            }
        });
        self.store_intake(io, now);
        consumed
    }

    /// The state table of SMPP 3.4 2.3.
    #[inline]
    fn smpp_pdu(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        frame: &Frame<'_>,
        bytes: &[u8],
        now: Time,
    ) -> Step {
        let session = self.conns[conn.index()].session.as_ref();
        let (bound, transmitter) = (
            session.is_some(),
            session.filter(|session| session.may_submit).map(|session| session.account),
        );
        let respond = |io: &mut Io, status| {
            smpp::encode_header(frame.command.response(), status, frame.sequence, io.out(conn))
        };
        let window = transmitter.map_or(0, |account| self.common.account(account).window);
        if frame.command != Command::SUBMIT_SM || self.conns[conn.index()].unanswered >= window {
            self.store_intake(io, now);
        }
        match (frame.command, transmitter) {
            (Command::SUBMIT_SM | Command::DATA_SM, Some(account)) => {
                match self.gate(io, conn, account, bytes, now) {
                    Gate::Pass => self.smpp_submission(io, conn, account, frame, now),
                    Gate::Held => {}
                    Gate::Throttled => {
                        self.store_intake(io, now);
                        self.refuse(io, self.smpp_request(conn, frame), Refusal::Throttled)
                    }
                    Gate::Stall => return Step::Stall,
                }
            }
            (Command::DELIVER_SM_RESP | Command::DATA_SM_RESP, _) => {
                self.attempt_answered(conn, frame.sequence, frame.status.into(), now)
            }
            (Command::GENERIC_NACK, _) => self.attempt_answered(
                conn,
                frame.sequence,
                Outcome::Temporary(ErrorCode::ACCOUNT_BUSY),
                now,
            ),
            (Command::QUERY_SM | Command::CANCEL_SM | Command::REPLACE_SM, Some(account)) => {
                if self.stall(io, conn, window) {
                    return Step::Stall;
                }
                self.smpp_order(io, conn, account, frame, now)
                    .unwrap_or_else(|status| respond(io, status));
            }
            (Command::BIND_RECEIVER | Command::BIND_TRANSMITTER | Command::BIND_TRANSCEIVER, _)
                if bound =>
            {
                respond(io, Status::ALREADY_BOUND)
            }
            (Command::BIND_RECEIVER | Command::BIND_TRANSMITTER | Command::BIND_TRANSCEIVER, _) => {
                if let Err(status) = self.bind(io, conn, frame, now) {
                    self.refuse_login(conn, &status);
                    respond(io, status);
                    return Step::Close;
                }
            }
            // The table wants a bind first, but clients probe with this.
            (Command::ENQUIRE_LINK, _) => respond(io, Status::OK),
            (Command::ENQUIRE_LINK_RESP, _) => self.set_session_timer(conn),
            (Command::UNBIND_RESP, _) if self.conns[conn.index()].leaving.is_some() => {
                return Step::Close;
            }
            (Command::UNBIND, _) if bound => {
                if self.stall(io, conn, 1) {
                    return Step::Stall;
                }
                respond(io, Status::OK);
                return Step::Close;
            }
            (
                Command::SUBMIT_SM
                | Command::DATA_SM
                | Command::QUERY_SM
                | Command::CANCEL_SM
                | Command::REPLACE_SM
                | Command::UNBIND,
                _,
            )
            | (Command::SUBMIT_MULTI, None) => respond(io, Status::BAD_BIND_STATE),
            (Command::SUBMIT_MULTI, _) => respond(io, Status::BAD_COMMAND),
            (command, _) => {
                self.counters.bad_pdus += 1;
                // Answering a response could start an endless exchange.
                if !command.is_response() {
                    smpp::encode_header(
                        Command::GENERIC_NACK,
                        Status::BAD_COMMAND,
                        frame.sequence,
                        io.out(conn),
                    );
                }
            }
        }
        Step::Next
    }

    /// A submission that the throughput rule has held back.
    pub(super) fn replay_smpp(&mut self, io: &mut Io, conn: ConnId, pdu: &[u8], now: Time) {
        if let (Ok(Some(frame)), Some(session)) =
            (Frame::split(pdu), &self.conns[conn.index()].session)
        {
            self.smpp_submission(io, conn, session.account, &frame, now);
            self.store_intake(io, now);
        }
    }

    pub(super) fn enquire_link(&mut self, io: &mut Io, conn: ConnId) {
        self.send_request(io, conn, Command::ENQUIRE_LINK);
    }

    pub(super) fn unbind(&mut self, io: &mut Io, conn: ConnId) {
        self.send_request(io, conn, Command::UNBIND);
    }

    fn send_request(&mut self, io: &mut Io, conn: ConnId, command: Command) {
        // A transmitter gets no other request, and one of these at a time.
        let sequence = self.outlets.get(conn).and_then(Outlet::spare_sequence).unwrap_or(1);
        smpp::encode_header(command, Status::OK, sequence, io.out(conn));
    }

    fn bind(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        frame: &Frame<'_>,
        now: Time,
    ) -> Result<(), Status> {
        let bind = Bind::decode(frame.body).map_err(|_| Status::BAD_COMMAND_LENGTH)?;
        let account = self
            .log_in(
                conn,
                bind.system_id,
                bind.password,
                frame.command != Command::BIND_RECEIVER,
                now,
            )
            .map_err(|error| match error {
                LoginError::UnknownAccount => Status::BAD_SYSTEM_ID,
                LoginError::WrongPassword => Status::BAD_PASSWORD,
                LoginError::TooManySessions | LoginError::TooManyConnections => Status::BIND_FAILED,
            })?;
        bind.encode_response(frame.command, frame.sequence, SYSTEM_ID, io.out(conn));
        if frame.command != Command::BIND_TRANSMITTER {
            self.add_outlet(
                conn,
                Outlet::smpp(
                    account,
                    self.common.account(account),
                    bind.takes_tlvs(),
                    self.common.config.zone,
                ),
                now,
            );
        }
        Ok(())
    }
}
