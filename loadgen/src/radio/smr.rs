//! The SMR entity (clause 6): RP-DATA and RP-SMMA with their answers, over its SMC entity.

use smscbench_runtime::Time;
use smscbench_wire::{
    Address,
    radio::{CpCause, Rp, RpCause, Side, Transaction},
};

use super::smc::{Below, Indication, Smc};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    Refused(RpCause),
    /// TR1 expired.
    NoAnswer,
    /// The CM-sublayer reported an error.
    Broken,
}

/// What goes to the layer above.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Report {
    /// SM-RL-DATA-Ind or SM-RL-MEMORY-AVAILABLE-Ind, which [`Smr::answer`] is to answer.
    Received,
    /// SM-RL-REPORT-Ind, of what this entity sent.
    Sent(Option<Failure>),
    /// SM-RL-REPORT-Ind, of what it received and had not answered.
    Dropped,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sent {
    Message,
    Notification,
    /// The RETRANS flag is set.
    LastNotification,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Idle,
    /// Under TR1.
    WaitForAck(Sent),
    /// Under TR2.
    WaitToSend,
    /// Under TRAM.
    WaitForRetransmission,
}

#[derive(Clone, Debug)]
pub(super) struct Smr {
    side: Side,
    smc: Smc,
    state: State,
    reference: u8,
    /// Of the state's timer.
    deadline: Time,
}

impl Smr {
    /// `last` stands for the reference and the transaction identifier of a transfer before.
    pub(super) fn new(side: Side, packet: bool, last: u8) -> Self {
        Self {
            side,
            smc: Smc::new(packet, last % Transaction::VALUES),
            state: State::Idle,
            reference: last,
            deadline: Time::NEVER,
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.state == State::Idle && self.smc.is_idle()
    }

    pub(super) fn deadline(&self) -> Time {
        self.deadline.min(self.smc.deadline())
    }

    /// SM-RL-DATA-Req (6.3.1).
    pub(super) fn relay(&mut self, centre: Address, tpdu: &[u8], below: &mut Below<'_>) {
        self.originate(Rp::Data { centre, tpdu }, Sent::Message, below);
    }

    /// SM-RL-MEMORY-AVAILABLE-Req (6.3.3.1.1).
    pub(super) fn notify(&mut self, below: &mut Below<'_>) {
        self.originate(Rp::MemoryAvailable, Sent::Notification, below);
    }

    /// SM-RL-REPORT-Req.
    pub(super) fn answer(&mut self, error: Option<RpCause>, below: &mut Below<'_>) {
        if self.state == State::WaitToSend {
            self.smc.send(self.encode(error.map_or(Rp::Ack, Rp::Error), self.reference), below);
            self.finish(below);
        }
    }

    pub(super) fn connected(&mut self, below: &mut Below<'_>) {
        self.smc.connected(below);
    }

    pub(super) fn released(&mut self, below: &mut Below<'_>) -> Option<Report> {
        self.smc.released().and_then(|indication| self.indicated(indication, below))
    }

    pub(super) fn receive(&mut self, frame: &[u8], below: &mut Below<'_>) -> Option<Report> {
        self.smc.receive(frame, below).and_then(|indication| self.indicated(indication, below))
    }

    /// Acts on the timers that have expired.
    pub(super) fn expire(&mut self, below: &mut Below<'_>) -> Option<Report> {
        if let Some(indication) = self.smc.expire(below) {
            return self.indicated(indication, below);
        }
        let report = match self.state {
            _ if below.now < self.deadline => return None,
            State::Idle => return None,
            State::WaitForAck(Sent::Notification) => return self.wait_to_repeat(below),
            State::WaitForRetransmission => {
                self.originate(Rp::MemoryAvailable, Sent::LastNotification, below);
                return None;
            }
            State::WaitForAck(Sent::LastNotification) => {
                self.finish(below);
                return Some(Report::Sent(Some(Failure::NoAnswer)));
            }
            State::WaitForAck(Sent::Message) => Report::Sent(Some(Failure::NoAnswer)),
            State::WaitToSend => Report::Dropped,
        };
        self.smc.abort(
            if self.side == Side::Network {
                CpCause::NETWORK_FAILURE
            } else {
                CpCause::PROTOCOL_ERROR
            },
            below,
        );
        self.finish(below);
        Some(report)
    }

    fn indicated(&mut self, indication: Indication<'_>, below: &mut Below<'_>) -> Option<Report> {
        let report = match (indication, self.state) {
            (Indication::Data(rpdu), _) => return self.take(rpdu, below),
            (Indication::Error, State::WaitForAck(_)) => Report::Sent(Some(Failure::Broken)),
            (Indication::Error, State::WaitToSend) => Report::Dropped,
            (Indication::Error, _) => return None,
        };
        self.finish(below);
        Some(report)
    }

    fn take(&mut self, rpdu: &[u8], below: &mut Below<'_>) -> Option<Report> {
        let received = Rp::decode(rpdu, self.side.other());
        let (reference, message) =
            received.map_or((0, None), |(reference, message)| (reference, Some(message)));
        let ours = reference == self.reference;
        let objection = match (message, self.state) {
            (Some(Ok(Rp::Data { .. } | Rp::MemoryAvailable)), State::Idle) => {
                (self.state, self.reference) = (State::WaitToSend, reference);
                self.deadline = below.now + below.rules.tr2;
                return Some(Report::Received);
            }
            (Some(Ok(Rp::Error(cause))), State::WaitForAck(Sent::Notification))
                if ours && cause.is_temporary() =>
            {
                return self.wait_to_repeat(below);
            }
            (Some(Ok(answer @ (Rp::Ack | Rp::Error(_)))), State::WaitForAck(_)) if ours => {
                self.finish(below);
                return Some(Report::Sent(if let Rp::Error(cause) = answer {
                    Some(Failure::Refused(cause))
                } else {
                    None
                }));
            }
            // 9.3.1, 9.3.2 and 9.3.3.
            (None | Some(Ok(Rp::Error(_))), _) => None,
            // A repeat, while the centre's answer is awaited. The network need not object (9.3.3).
            (Some(Ok(Rp::Data { .. } | Rp::MemoryAvailable)), State::WaitToSend)
                if ours && self.side == Side::Network =>
            {
                None
            }
            (Some(Ok(Rp::Ack)), State::Idle) => Some(RpCause::INVALID_REFERENCE),
            (Some(Ok(_)), _) if !ours => Some(RpCause::INVALID_REFERENCE),
            (Some(Ok(_)), _) => Some(RpCause::WRONG_STATE),
            (Some(Err(cause)), _) => Some(cause),
        };
        if let Some(cause) = objection {
            self.smc.send(self.encode(Rp::Error(cause), reference), below);
        }
        if self.state == State::Idle {
            self.smc.release(below);
        }
        None
    }

    /// Each RP-SMMA has a reference of its own (6.3.3.1.3).
    fn originate(&mut self, message: Rp<'_>, sent: Sent, below: &mut Below<'_>) {
        self.reference = self.reference.wrapping_add(1);
        (self.state, self.deadline) = (State::WaitForAck(sent), below.now + below.rules.tr1);
        self.smc.establish(self.encode(message, self.reference), below);
    }

    fn wait_to_repeat(&mut self, below: &mut Below<'_>) -> Option<Report> {
        self.smc.release(below);
        (self.state, self.deadline) = (State::WaitForRetransmission, below.now + below.rules.tram);
        None
    }

    fn finish(&mut self, below: &mut Below<'_>) {
        self.smc.release(below);
        (self.state, self.deadline) = (State::Idle, Time::NEVER);
    }

    fn encode(&self, message: Rp<'_>, reference: u8) -> Vec<u8> {
        let mut rpdu = Vec::new();
        message.encode(reference, self.side, &mut rpdu);
        rpdu
    }
}
