//! An OSI association (clause 2): the transport connection, and remote operations on it.
//!
//! The switch makes the transport connection, and it stays. Under the transient rules, associations come
//! and go on it, each begun by the side that has operations to invoke.

mod control;

use std::time::Duration;

use super::{
    Event, Side, Turn,
    dialect::{Asked, Dialect, Invocation, Objection, with_reference},
    slots::Slots,
    terms::Terms,
};
use crate::{
    Error, Timestamp,
    ber::Reader,
    osi::{
        presentation::{self, Contexts},
        session::{self, Kind, Spdu},
        transport::{self, Tpdu},
    },
    rose::{Component, Problem},
    smrse::{Apdu, Cause, Operations, REFERENCES},
};

/// The called transport selectors: of a connection on which the switch binds, and one on which the centre does.
const SELECTORS: [[u8; 2]; 2] = [*b"MO", *b"MT"];
const MAX_JOINED: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    NoTransport,
    Idle,
    Binding,
    Open,
    Unbinding,
}

#[derive(Debug)]
pub(super) struct Association {
    phase: Phase,
    /// Of the largest TPDU, as a power of two.
    size: u8,
    partial: Vec<u8>,
    /// It is this side that binds.
    initiates: bool,
    contexts: Contexts,
    /// From the first bind on.
    operations: Option<Operations>,
    transient: bool,
    connected: Timestamp,

    /// Operations that wait for an association, as they will be sent.
    held: Vec<u8>,
    /// By reference, which is also the invoke id.
    outstanding: [bool; REFERENCES],
    outstanding_count: usize,
    alerts: u16,
    /// An alert has been invoked since [`Self::tend`] last set the guard.
    has_alerted: bool,
    guard_ends: Duration,
    /// `None` for one whose association has ended.
    pending: Slots<Option<Asked>>,
}

impl Association {
    pub(super) fn open(terms: &Terms, out: &mut Vec<u8>) -> Self {
        let centre_binds = terms.side == Side::Switch(Operations::MT);
        if terms.is_switch() {
            transport::put_request(out, SELECTORS[usize::from(centre_binds)]);
        }
        Self {
            phase: Phase::NoTransport,
            size: transport::LARGEST,
            partial: Vec::new(),
            initiates: terms.is_switch() && !centre_binds,
            contexts: Contexts::default(),
            operations: None,
            transient: false,
            connected: Timestamp::from_unix(0),
            held: Vec::new(),
            outstanding: [false; REFERENCES],
            outstanding_count: 0,
            alerts: 0,
            has_alerted: false,
            guard_ends: Duration::ZERO,
            pending: Slots::default(),
        }
    }

    #[inline]
    pub(super) fn operations(&self) -> Operations {
        self.operations.unwrap_or(Operations::NONE)
    }

    #[inline]
    pub(super) fn has_room(&self) -> bool {
        self.pending.has_room()
    }

    #[inline(never)]
    pub(super) fn read<'a>(
        &mut self,
        stream: &'a [u8],
        joined: &'a mut Vec<u8>,
        turn: &mut Turn<'_>,
    ) -> Result<Option<(usize, Event<'a>)>, Error> {
        let Some(packet) = transport::split(stream)? else { return Ok(None) };
        let event = match (Tpdu::decode(packet)?, self.phase == Phase::NoTransport) {
            (Tpdu::Data { data, is_last: true }, false) if self.partial.is_empty() => {
                self.session(data, turn)?
            }
            (Tpdu::Data { data, .. }, false) if self.partial.len() + data.len() > MAX_JOINED => {
                return Err(Error::TooLong("the TSDU"));
            }
            (Tpdu::Data { data, is_last }, false) => {
                self.partial.extend_from_slice(data);
                if is_last {
                    *joined = std::mem::take(&mut self.partial);
                    self.session(joined, turn)?
                } else {
                    Event::Nothing
                }
            }
            (Tpdu::Request { reference, called, size }, true) if !turn.terms.is_switch() => {
                transport::put_confirm(turn.out, reference, size);
                self.initiates = called == SELECTORS[1];
                self.connect(size, turn)
            }
            (Tpdu::Confirm { size }, true) if turn.terms.is_switch() => self.connect(size, turn),
            (Tpdu::End, _) => Event::Released,
            _ => return Err(Error::Invalid("the order of the TPDUs")),
        };
        Ok(Some((packet.len(), event)))
    }

    /// The first bind comes at once, as it is what shows the password.
    fn connect(&mut self, size: u8, turn: &mut Turn<'_>) -> Event<'static> {
        (self.phase, self.size) = (Phase::Idle, size);
        if self.initiates {
            self.bind(turn.terms, turn.out);
        }
        Event::Nothing
    }

    #[inline]
    fn session<'a>(&mut self, bytes: &'a [u8], turn: &mut Turn<'_>) -> Result<Event<'a>, Error> {
        let spdu = Spdu::decode(bytes)?;
        match (spdu.kind, self.phase) {
            (Kind::Data, Phase::Open) => match presentation::value(spdu.user_data)? {
                (context, apdu) if context == self.contexts.smrse => {
                    Ok(self.remote_operation(apdu, turn))
                }
                _ => Err(Error::Invalid("presentation-context-identifier")),
            },
            // An unbind is harsh, and aborts what crosses it (2.2).
            (Kind::Data, Phase::Unbinding) => Ok(Event::Nothing),
            _ => self.control(&spdu, turn),
        }
    }

    #[inline]
    fn remote_operation<'a>(&mut self, apdu: &'a [u8], turn: &mut Turn<'_>) -> Event<'a> {
        let (id, objection) = match Component::decode(&mut Reader(apdu)) {
            Ok(Component::Invoke { id, operation, argument }) => {
                match Dialect::Clause2.read_invoke(
                    (id, operation),
                    argument,
                    self.operations().shared_with(turn.terms.performs()),
                ) {
                    Ok((alert @ Apdu::Alert(_), _)) => return Event::Apdu(alert),
                    Ok((apdu, asked)) if self.pending.has_room() => {
                        return Event::Apdu(with_reference(apdu, self.pending.insert(Some(asked))));
                    }
                    Ok(_) => (Some(id), Objection::Reject(Problem::RESOURCE_LIMITATION)),
                    Err(objection) => (Some(id), objection),
                }
            }
            Ok(answer) => match (answer, answer.answers().and_then(|id| u8::try_from(id).ok())) {
                (_, Some(reference))
                    if std::mem::take(&mut self.outstanding[usize::from(reference)]) =>
                {
                    self.outstanding_count -= 1;
                    return Event::Apdu(Dialect::Clause2.read_answer(
                        reference,
                        Some(answer),
                        Reader(&[]),
                    ));
                }
                (Component::Result { id }, _) => {
                    (Some(id), Objection::Reject(Problem::RESULT_OF_NOTHING))
                }
                (Component::Error { id, .. }, _) => {
                    (Some(id), Objection::Reject(Problem::ERROR_OF_NOTHING))
                }
                _ => return Event::Ignored,
            },
            Err(_) => (None, Objection::Reject(Problem::BADLY_STRUCTURED)),
        };
        put_apdu(turn.out, self.size, self.contexts.smrse, |out| objection.put(out, id));
        Event::Ignored
    }

    #[inline(always)]
    pub(super) fn invoke(
        &mut self,
        terms: &Terms,
        invocation: Invocation,
        out: &mut Vec<u8>,
        tpdu: impl FnOnce(&mut Vec<u8>),
    ) {
        let id = match invocation.reference() {
            Some(reference) => {
                self.outstanding_count += usize::from(!std::mem::replace(
                    &mut self.outstanding[usize::from(reference)],
                    true,
                ));
                reference.into()
            }
            None => {
                (self.alerts, self.has_alerted) = (self.alerts.wrapping_add(1), true);
                REFERENCES as i32 + i32::from(self.alerts % 0x4000)
            }
        };
        if self.phase == Phase::Idle && self.initiates {
            self.bind(terms, out);
        }
        let out = if self.phase == Phase::Open { out } else { &mut self.held };
        put_apdu(out, self.size, self.contexts.smrse, |out| {
            Dialect::Clause2.put_invoke(out, id, invocation, &terms.centre, tpdu)
        });
    }

    #[inline(never)]
    pub(super) fn answer(
        &mut self,
        reference: u8,
        error: Option<(Cause, bool)>,
        out: &mut Vec<u8>,
    ) {
        if let Some(Some(asked)) = self.pending.take(reference) {
            put_apdu(out, self.size, self.contexts.smrse, |out| {
                Dialect::Clause2.put_answer(out, asked, error)
            });
        }
    }
}

#[inline(always)]
fn put_apdu(out: &mut Vec<u8>, size: u8, context: i32, apdu: impl FnOnce(&mut Vec<u8>)) {
    transport::put_data(out, size, |out| {
        out.extend_from_slice(&session::DATA_HEADER);
        presentation::put_value(out, context, apdu);
    });
}
