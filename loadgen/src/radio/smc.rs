//! The SMC entity (clause 5): CP-DATA with its acknowledgement and retransmission.
//!
//! The eight machines of annex B differ in two things only. A circuit-switched one has an
//! MM-connection to ask for and to release. An originating one sends the first CP-DATA.

use smscbench_runtime::Time;
use smscbench_wire::radio::{Cp, CpCause, Transaction};

use crate::Radio;

/// What goes to the layer below.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Signal {
    Connect,
    Frame { bytes: Vec<u8>, again: bool },
    Release,
}

pub(super) struct Below<'a> {
    pub(super) rules: &'a Radio,
    pub(super) now: Time,
    pub(super) signals: &'a mut Vec<Signal>,
}

impl Below<'_> {
    fn send(&mut self, message: Cp<'_>, transaction: Transaction, again: bool) {
        let mut bytes = Vec::new();
        message.encode(transaction, &mut bytes);
        self.signals.push(Signal::Frame { bytes, again });
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Indication<'a> {
    /// MNSMS-EST-Ind or MNSMS-DATA-Ind.
    Data(&'a [u8]),
    /// MNSMS-ERROR-Ind.
    Error,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Idle,
    ConnectionPending,
    /// With how often the CP-DATA has been sent, and when TC1 expires.
    WaitForAck(u8, Time),
    /// MM-connection established or, packet-switched, Wait for CP-DATA and Wait for RP-ACK.
    Established,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Smc {
    packet: bool,
    state: State,
    /// As this entity sends it.
    transaction: Transaction,
    rpdu: Vec<u8>,
    /// The CP-DATA that awaits its acknowledgement opened the transaction.
    opening: bool,
    /// A release that was asked for in Wait for CP-ACK, and is stored (5.3.3).
    releasing: bool,
}

impl Smc {
    pub(super) fn new(packet: bool, transaction: u8) -> Self {
        Self {
            packet,
            transaction: Transaction { value: transaction, to_originator: false },
            ..Self::default()
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.state == State::Idle
    }

    pub(super) fn deadline(&self) -> Time {
        if let State::WaitForAck(_, tc1) = self.state { tc1 } else { Time::NEVER }
    }

    /// MNSMS-EST-Req. Each transfer takes another transaction identifier (5.4).
    pub(super) fn establish(&mut self, rpdu: Vec<u8>, below: &mut Below<'_>) {
        self.transaction = Transaction {
            value: (self.transaction.value + 1) % Transaction::VALUES,
            to_originator: false,
        };
        (self.rpdu, self.opening, self.releasing) = (rpdu, true, false);
        if self.packet {
            self.transmit(0, below);
        } else {
            self.state = State::ConnectionPending;
            below.signals.push(Signal::Connect);
        }
    }

    pub(super) fn connected(&mut self, below: &mut Below<'_>) {
        if self.state == State::ConnectionPending {
            self.transmit(0, below);
        }
    }

    /// MNSMS-DATA-Req. In any other state there is no connection to carry it.
    pub(super) fn send(&mut self, rpdu: Vec<u8>, below: &mut Below<'_>) {
        if self.state == State::Established {
            (self.rpdu, self.opening) = (rpdu, false);
            self.transmit(0, below);
        }
    }

    /// MNSMS-REL-Req.
    pub(super) fn release(&mut self, below: &mut Below<'_>) {
        match self.state {
            State::Idle => {}
            State::WaitForAck(..) => self.releasing = true,
            _ => self.end(below),
        }
    }

    /// MNSMS-ABORT-Req (5.3.4).
    pub(super) fn abort(&mut self, cause: CpCause, below: &mut Below<'_>) {
        if matches!(self.state, State::WaitForAck(..) | State::Established) {
            below.send(Cp::Error(cause), self.transaction, false);
        }
        if !self.is_idle() {
            self.end(below);
        }
    }

    /// The layer below has released the connection (5.3.4).
    pub(super) fn released(&mut self) -> Option<Indication<'static>> {
        self.releasing = false;
        (std::mem::take(&mut self.state) != State::Idle).then_some(Indication::Error)
    }

    /// Acts on TC1, if it has expired (5.3.2).
    pub(super) fn expire(&mut self, below: &mut Below<'_>) -> Option<Indication<'static>> {
        match self.state {
            State::WaitForAck(_, tc1) if below.now < tc1 => None,
            State::WaitForAck(sent, _) if sent <= below.rules.retransmissions => {
                self.transmit(sent, below);
                None
            }
            State::WaitForAck(..) => {
                self.end(below);
                Some(Indication::Error)
            }
            _ => None,
        }
    }

    pub(super) fn receive<'a>(
        &mut self,
        frame: &'a [u8],
        below: &mut Below<'_>,
    ) -> Option<Indication<'a>> {
        let (received, message) = Cp::decode(frame)?;
        if matches!(self.state, State::Idle | State::ConnectionPending)
            || received.reversed() != self.transaction
        {
            return self.receive_other(received, message, below);
        }
        let cause = match (message, self.state) {
            (Ok(Cp::Error(_)), _) => {
                self.end(below);
                return Some(Indication::Error);
            }
            (Ok(Cp::Ack), State::WaitForAck(..)) => {
                self.state = State::Established;
                if self.releasing {
                    self.end(below);
                }
                return None;
            }
            (Ok(Cp::Data(rpdu)), State::Established) => return self.take(rpdu, below),
            // It stands for the first CP-ACK, which was lost (5.3.4).
            (Ok(Cp::Data(rpdu)), _) if self.opening => return self.take(rpdu, below),
            (Ok(_), _) => CpCause::WRONG_STATE,
            // The transfer has succeeded (9.2.4).
            (Err(CpCause::INVALID_MANDATORY), _) if self.releasing => {
                self.end(below);
                return None;
            }
            (Err(cause), _) => cause,
        };
        self.abort(cause, below);
        Some(Indication::Error)
    }

    /// A message of no transaction that is active here (9.2.2).
    fn receive_other<'a>(
        &mut self,
        received: Transaction,
        message: Result<Cp<'a>, CpCause>,
        below: &mut Below<'_>,
    ) -> Option<Indication<'a>> {
        let cause = match message {
            Ok(Cp::Error(_)) => return None,
            Ok(Cp::Data(_)) | Err(CpCause::INVALID_MANDATORY) if received.to_originator => {
                return None;
            }
            // A new transfer stands for the last CP-ACK of the one before (5.4).
            Ok(Cp::Data(rpdu)) if self.is_idle() || self.releasing => {
                (self.transaction, self.releasing) = (received.reversed(), false);
                return self.take(rpdu, below);
            }
            // There is one transfer at a time in each direction (3.2).
            Ok(Cp::Data(_)) => CpCause::CONGESTION,
            Ok(Cp::Ack) => CpCause::INVALID_TRANSACTION,
            Err(cause) => cause,
        };
        below.send(Cp::Error(cause), received.reversed(), false);
        None
    }

    fn take<'a>(&mut self, rpdu: &'a [u8], below: &mut Below<'_>) -> Option<Indication<'a>> {
        self.state = State::Established;
        below.send(Cp::Ack, self.transaction, false);
        if self.releasing {
            self.end(below);
            return None;
        }
        Some(Indication::Data(rpdu))
    }

    fn transmit(&mut self, sent: u8, below: &mut Below<'_>) {
        below.send(Cp::Data(&self.rpdu), self.transaction, sent > 0);
        self.state = State::WaitForAck(sent + 1, below.now + below.rules.tc1);
    }

    fn end(&mut self, below: &mut Below<'_>) {
        (self.state, self.releasing) = (State::Idle, false);
        if !self.packet {
            below.signals.push(Signal::Release);
        }
    }
}
