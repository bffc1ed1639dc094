//! The centre that a gateway binds to. It takes any login, accepts every message at once and reports
//! it delivered, and gives the gateway the messages that start at a handset.

mod smpp;
mod ucp;

use std::collections::VecDeque;

use smscbench_runtime::{ConnId, Io, Time};
use smscbench_wire::{Address, Zone};

use crate::{
    Client, Fault, Protocol, Sink, Workload,
    ledger::{Ledger, Silence},
    requests::Requests,
    text::Serial,
};

/// Reports past this many, with no session to take them, are dropped.
const MAX_REPORTS: usize = 1 << 20;
/// Past this many names, a new one takes the place of one with no session, or is refused.
const MAX_LOGINS: usize = 256;
const DEFAULT_WINDOW: u32 = 99;

#[derive(Debug)]
struct Session {
    conn: ConnId,
    /// Once its first byte has told the protocol: when each was sent, and its serial unless it is a report.
    requests: Option<Requests<(Time, Option<Serial>)>>,
    submits: bool,
    receives: bool,
    /// Its place among the logins.
    login: Option<usize>,
}

/// The sessions with one name in one protocol, which share their reports.
#[derive(Debug)]
struct Login {
    protocol: Protocol,
    name: Vec<u8>,
    reports: VecDeque<Report>,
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
pub(crate) struct SinkCentre {
    sessions: Vec<Session>,
    /// The session that is used until it is full.
    current: usize,
    window: u32,
    zone: Zone,
    client: Client,
    /// Messages start here.
    must_receive: bool,
    /// They are to come back here too.
    is_relay: bool,
    /// When a gateway that must receive was last able to.
    last_ready: Time,
    ids: u64,
    stamps: ucp::Stamps,
    logins: Vec<Login>,
    /// When a session last bound.
    last_bind: Time,
}

impl SinkCentre {
    pub(crate) fn new(workload: &Workload) -> Self {
        Self {
            sessions: Vec::new(),
            current: 0,
            window: workload.accounts.first().map_or(DEFAULT_WINDOW, |account| account.window),
            zone: workload.centre.zone,
            client: workload.client.clone(),
            must_receive: workload.sink == Some(Sink::BothSides)
                || workload.flows.iter().any(|flow| flow.direction.is_mobile_originated()),
            is_relay: workload.sink == Some(Sink::BothSides),
            last_ready: Time::ZERO,
            ids: 0,
            stamps: ucp::Stamps::default(),
            logins: Vec::new(),
            last_bind: Time::ZERO,
        }
    }

    pub(crate) fn open(&mut self, conn: ConnId) {
        self.sessions.push(Session {
            conn,
            requests: None,
            submits: false,
            receives: false,
            login: None,
        });
    }

    pub(crate) fn closed(&mut self, conn: ConnId, now: Time, ledger: &mut Ledger) {
        for mut requests in self
            .sessions
            .extract_if(.., |session| session.conn == conn)
            .filter_map(|session| session.requests)
        {
            while let Some((_, request)) = requests.abandon(|_| true) {
                request.into_iter().for_each(|serial| ledger.abandon(serial, Silence::CutOff, now));
            }
        }
    }

    pub(crate) fn must_receive(&self) -> bool {
        self.must_receive
    }

    /// Since when a gateway has been able to submit and, if it must, to receive.
    pub(crate) fn ready_since(&self) -> Option<Time> {
        let any = |can: fn(&Session) -> bool| self.sessions.iter().any(can);
        (any(|session| session.submits) && (!self.must_receive || any(|session| session.receives)))
            .then_some(self.last_bind)
    }

    /// Takes a number for a message to the gateway, on a session that has room.
    pub(crate) fn reserve(&mut self, serial: Serial, now: Time) -> Option<(ConnId, Protocol, u32)> {
        // A UCP session always could receive, though a relay may mean it for the way back alone.
        let has_receiver = self.is_relay
            && self.sessions.iter().any(|session| session.receives && !session.submits);
        self.push((now, Some(serial)), |session| !(has_receiver && session.submits))
    }

    /// On a receiving session that `suits`.
    fn push(
        &mut self,
        request: (Time, Option<Serial>),
        suits: impl Fn(&Session) -> bool,
    ) -> Option<(ConnId, Protocol, u32)> {
        for _ in 0..self.sessions.len() {
            self.current %= self.sessions.len();
            let session = &mut self.sessions[self.current];
            if suits(session)
                && let Session { conn, requests: Some(requests), receives: true, .. } = session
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

    /// The place of the login with this name, unless it is new and there is no room.
    fn login(&mut self, protocol: Protocol, name: &[u8]) -> Option<usize> {
        let is_known = |login: &Login| login.protocol == protocol && login.name == name;
        if let Some(place) = self.logins.iter().position(is_known) {
            return Some(place);
        }
        let login = Login { protocol, name: name.into(), reports: VecDeque::new() };
        if self.logins.len() < MAX_LOGINS {
            self.logins.push(login);
            return Some(self.logins.len() - 1);
        }
        let place = (0..MAX_LOGINS)
            .filter(|&place| self.sessions.iter().all(|session| session.login != Some(place)))
            .min_by_key(|&place| self.logins[place].reports.len())?;
        self.logins[place] = login;
        Some(place)
    }

    /// Says whether there was room for the login.
    fn bind(
        &mut self,
        index: usize,
        (protocol, name): (Protocol, &[u8]),
        submits: bool,
        receives: bool,
        now: Time,
    ) -> bool {
        let Some(login) = self.login(protocol, name) else {
            return false;
        };
        let session = &mut self.sessions[index];
        (session.submits, session.receives, session.login, self.last_bind) =
            (submits, receives, Some(login), now);
        true
    }

    /// The message that the gateway has answered, if it was no report.
    fn take(&mut self, index: usize, number: u32) -> Option<Serial> {
        self.sessions[index].requests.as_mut()?.take(number)?.1
    }

    fn owe(&mut self, index: usize, report: Report) {
        if let Some(Login { reports, .. }) =
            self.sessions[index].login.map(|login| &mut self.logins[login])
        {
            reports.extend((reports.len() < MAX_REPORTS).then_some(report));
        }
    }

    fn send_reports(&mut self, io: &mut Io, now: Time) {
        for login in 0..self.logins.len() {
            while let Some(&report) = self.logins[login].reports.front()
                && let Some((conn, protocol, number)) =
                    self.push((now, None), |session| session.login == Some(login))
            {
                self.logins[login].reports.pop_front();
                match protocol {
                    Protocol::Smpp => smpp::encode_report(&report, number, now, io.out(conn)),
                    Protocol::Ucp => {
                        ucp::encode_report(&report, number as u8, self.zone, now, io.out(conn))
                    }
                }
            }
        }
    }

    /// Gives up on what the gateway has not answered in time, and on a gateway that stays away.
    pub(crate) fn tend(
        &mut self,
        io: &mut Io,
        now: Time,
        ledger: &mut Ledger,
    ) -> Result<(), Fault> {
        for requests in self.sessions.iter_mut().filter_map(|session| session.requests.as_mut()) {
            while let Some(timeout) = self.client.timeout
                && let Some((_, request)) = requests.abandon(|(sent, _)| now >= sent + timeout)
            {
                request
                    .into_iter()
                    .for_each(|serial| ledger.abandon(serial, Silence::TimedOut, now));
            }
        }
        self.send_reports(io, now);
        if !self.must_receive || self.ready_since().is_some() {
            self.last_ready = now;
        }
        let is_gone =
            now > self.last_ready.max(self.last_bind) + self.client.reconnect.unwrap_or_default();
        if is_gone { Err(Fault::Closed("its sessions at the sink")) } else { Ok(()) }
    }

    pub(crate) fn close(&mut self, io: &mut Io) {
        self.sessions.iter().for_each(|session| io.close(session.conn));
    }
}
