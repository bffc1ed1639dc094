//! The centre that a gateway binds to. It takes any login, accepts every message at once and reports
//! it delivered, and gives the gateway the messages that start at a handset.

mod smpp;
mod ucp;

use std::collections::VecDeque;

use smscbench_runtime::{ConnId, Io, Time};
use smscbench_wire::{Address, Zone};

use crate::{
    Protocol, Workload,
    ledger::{Ledger, Silence},
    requests::Requests,
    text::Serial,
};

/// Reports past this many, with no session to take them, are dropped.
const MAX_REPORTS: usize = 1 << 20;
const DEFAULT_WINDOW: u32 = 99;

#[derive(Debug)]
struct Session {
    conn: ConnId,
    /// Once its first byte has told the protocol. A report has no serial.
    requests: Option<Requests<Option<Serial>>>,
    submits: bool,
    receives: bool,
}

/// A report of delivery that is owed.
#[derive(Clone, Copy, Debug)]
struct Report {
    originator: Address,
    recipient: Address,
    /// The `message_id`, or the time stamp in seconds.
    name: u64,
}

#[derive(Debug)]
pub(crate) struct Upstream {
    sessions: Vec<Session>,
    /// The session that is used until it is full.
    current: usize,
    window: u32,
    zone: Zone,
    timeout: Option<std::time::Duration>,
    ids: u64,
    stamps: ucp::Stamps,
    /// By protocol.
    reports: [VecDeque<Report>; 2],
    /// When a session last bound.
    last_bind: Time,
}

impl Upstream {
    pub(crate) fn new(workload: &Workload) -> Self {
        Self {
            sessions: Vec::new(),
            current: 0,
            window: workload.accounts.first().map_or(DEFAULT_WINDOW, |account| account.window),
            zone: workload.centre.zone,
            timeout: workload.client.timeout,
            ids: 0,
            stamps: ucp::Stamps::default(),
            reports: Default::default(),
            last_bind: Time::ZERO,
        }
    }

    pub(crate) fn open(&mut self, conn: ConnId) {
        self.sessions.push(Session { conn, requests: None, submits: false, receives: false });
    }

    pub(crate) fn closed(&mut self, conn: ConnId, now: Time, ledger: &mut Ledger) {
        for mut requests in self
            .sessions
            .extract_if(.., |session| session.conn == conn)
            .filter_map(|session| session.requests)
        {
            while let Some(request) = requests.abandon(|_| true) {
                request.into_iter().for_each(|serial| ledger.abandon(serial, Silence::CutOff, now));
            }
        }
    }

    /// Since when a gateway has been able to submit and, if it `must_receive`, to receive.
    pub(crate) fn ready_since(&self, must_receive: bool) -> Option<Time> {
        let any = |can: fn(&Session) -> bool| self.sessions.iter().any(can);
        (any(|session| session.submits) && (!must_receive || any(|session| session.receives)))
            .then_some(self.last_bind)
    }

    /// Takes a number for a message to the gateway, on a session that has room.
    pub(crate) fn reserve(&mut self, serial: Serial) -> Option<(ConnId, Protocol, u32)> {
        self.push(Some(serial), None)
    }

    fn push(
        &mut self,
        request: Option<Serial>,
        only: Option<Protocol>,
    ) -> Option<(ConnId, Protocol, u32)> {
        for _ in 0..self.sessions.len() {
            self.current %= self.sessions.len();
            if let Session { conn, requests: Some(requests), receives: true, .. } =
                &mut self.sessions[self.current]
                && only.is_none_or(|protocol| protocol == requests.protocol())
                && let Some(number) = requests.push(request)
            {
                return Some((*conn, requests.protocol(), number));
            }
            self.current += 1;
        }
        None
    }

    /// Gives the bytes consumed.
    pub(crate) fn read(
        &mut self,
        io: &mut Io,
        conn: ConnId,
        bytes: &[u8],
        now: Time,
        ledger: &mut Ledger,
    ) -> usize {
        let index =
            self.sessions.iter().position(|session| session.conn == conn).expect("it was opened");
        // An SMPP PDU opens with the zero of its length, and a UCP frame with STX.
        let guess = if bytes.first() == Some(&0) { Protocol::Smpp } else { Protocol::Ucp };
        let consumed = match self.sessions[index]
            .requests
            .get_or_insert_with(|| Requests::new(guess, self.window))
            .protocol()
        {
            Protocol::Smpp => self.read_smpp(io, index, bytes, now, ledger),
            Protocol::Ucp => self.read_ucp(io, index, bytes, now, ledger),
        };
        self.send_reports(io, now);
        consumed
    }

    fn bound(&mut self, index: usize, submits: bool, receives: bool, now: Time) {
        let session = &mut self.sessions[index];
        (session.submits, session.receives, self.last_bind) = (submits, receives, now);
    }

    /// The message that the gateway has answered, if it was no report.
    fn take(&mut self, index: usize, number: u32) -> Option<Serial> {
        self.sessions[index].requests.as_mut()?.take(number)?
    }

    fn owe(&mut self, protocol: Protocol, report: Report) {
        let reports = &mut self.reports[protocol as usize];
        reports.extend((reports.len() < MAX_REPORTS).then_some(report));
    }

    fn send_reports(&mut self, io: &mut Io, now: Time) {
        for protocol in [Protocol::Smpp, Protocol::Ucp] {
            while let Some(&report) = self.reports[protocol as usize].front()
                && let Some((conn, _, number)) = self.push(None, Some(protocol))
            {
                self.reports[protocol as usize].pop_front();
                match protocol {
                    Protocol::Smpp => smpp::encode_report(&report, number, now, io.out(conn)),
                    Protocol::Ucp => {
                        ucp::encode_report(&report, number as u8, self.zone, now, io.out(conn))
                    }
                }
            }
        }
    }

    /// Gives up on the messages that the gateway has not answered in time.
    pub(crate) fn tend(&mut self, now: Time, ledger: &mut Ledger) {
        let Some(timeout) = self.timeout else {
            return;
        };
        for requests in self.sessions.iter_mut().filter_map(|session| session.requests.as_mut()) {
            while let Some(Some(serial)) = requests.abandon(|request| {
                request.is_some_and(|serial| now >= ledger.sent_at(serial) + timeout)
            }) {
                ledger.abandon(serial, Silence::TimedOut, now);
            }
        }
    }

    pub(crate) fn close(&mut self, io: &mut Io) {
        self.sessions.iter().for_each(|session| io.close(session.conn));
    }
}
