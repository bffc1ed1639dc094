//! SMR-BIND and SMR-UNBIND (2.2), and the two sets of rules for them (2.3).

use std::time::Duration;

use super::{Association, Phase};
use crate::{
    Error, Timestamp, ber,
    link::{Event, Turn, terms::Terms},
    osi::{
        acse,
        presentation::{self, Contexts},
        session::{Kind, Spdu},
        transport,
    },
    smrse::{self, Bind, BindConfirm, ConnectFailure, Operations},
};

impl Association {
    #[cold]
    pub(super) fn control(
        &mut self,
        spdu: &Spdu<'_>,
        turn: &mut Turn<'_>,
    ) -> Result<Event<'static>, Error> {
        match (spdu.kind, self.phase, self.initiates) {
            (Kind::Connect, Phase::Idle, false) => self.respond(spdu.user_data, turn),
            (Kind::Accept, Phase::Binding, _) => {
                self.confirmed(presentation::response(spdu.user_data)?, turn)
            }
            (Kind::Refuse, Phase::Binding, _) => {
                let failure = || {
                    let value =
                        acse::Kind::Failure.decode(presentation::response(spdu.user_data)?)?;
                    ConnectFailure::decode_fields(
                        ber::Reader(value).required(ber::SEQUENCE, "SMR-Bind-failure")?,
                    )
                };
                Ok(Event::Refused(failure().unwrap_or(ConnectFailure::NOT_SUPPORTED)))
            }
            (Kind::Finish, Phase::Open, false) => {
                self.send_release(
                    Kind::Disconnect,
                    false,
                    Timestamp::from_unix(turn.now.as_secs()),
                    turn.out,
                );
                self.pending.iter_mut().for_each(|asked| *asked = None);
                self.phase = Phase::Idle;
                Ok(if spdu.keeps_transport && self.transient {
                    Event::Nothing
                } else {
                    Event::Released
                })
            }
            (Kind::Disconnect, Phase::Unbinding, _) if self.transient => {
                self.phase = Phase::Idle;
                if !self.held.is_empty() {
                    self.bind(turn.terms, turn.out);
                }
                Ok(Event::Nothing)
            }
            (Kind::Disconnect, Phase::Unbinding, _) | (Kind::Abort, ..) => Ok(Event::Released),
            _ => Err(Error::Invalid("the order of the SPDUs")),
        }
    }

    /// A centre does not show the password to whoever has connected, and asks for it back.
    pub(super) fn bind(&mut self, terms: &Terms, out: &mut Vec<u8>) {
        let (from_network, operations) = (terms.is_switch(), terms.wanted());
        let bind = Bind {
            centre: Some(terms.centre),
            password: from_network.then_some(&*terms.password),
            password_needed: !from_network,
            from_network,
        };
        let mut ppdu = Vec::new();
        self.contexts.put_connect(&mut ppdu, |out| {
            acse::Kind::Bind.encode(out, from_network, self.contexts.smrse, |out| {
                ber::put(out, ber::SEQUENCE, |out| bind.put_fields(out, Some(operations)))
            })
        });
        self.send(Kind::Connect, false, &ppdu, out);
        self.phase = Phase::Binding;
    }

    fn respond(&mut self, ppdu: &[u8], turn: &mut Turn<'_>) -> Result<Event<'static>, Error> {
        let (contexts, aarq) = Contexts::proposed_in(ppdu)?;
        self.contexts = contexts;
        let (is_switch, mut response) = (turn.terms.is_switch(), Vec::new());
        let agreed = self.negotiate(aarq, turn);
        self.contexts.put_response(&mut response, agreed.is_ok(), |out| {
            let kind = if agreed.is_ok() { acse::Kind::Confirm } else { acse::Kind::Failure };
            kind.encode(out, !is_switch, self.contexts.smrse, |out| {
                ber::put(out, ber::SEQUENCE, |out| match agreed {
                    Ok((confirm, operations)) => {
                        confirm.put_fields(out, is_switch, Some(operations))
                    }
                    Err(failure) => failure.put_fields(out),
                })
            })
        });
        self.send(
            if agreed.is_ok() { Kind::Accept } else { Kind::Refuse },
            false,
            &response,
            turn.out,
        );
        Ok(agreed
            .map_or_else(Event::Refused, |(confirm, operations)| self.begin(&confirm, operations)))
    }

    /// On a transient association only its initiator invokes, so that no operation crosses its unbind (2.3.2).
    fn negotiate<'a>(
        &self,
        aarq: &[u8],
        turn: &Turn<'a>,
    ) -> Result<(BindConfirm<'a>, Operations), ConnectFailure> {
        let (terms, is_switch) = (turn.terms, turn.terms.is_switch());
        let (bind, wanted) = acse::Kind::Bind
            .decode(aarq)
            .and_then(Bind::with_operations)
            .ok()
            .filter(|(bind, _)| {
                bind.from_network != is_switch && acse::has_context(aarq, !is_switch)
            })
            .ok_or(ConnectFailure::NOT_SUPPORTED)?;
        if !is_switch {
            terms.refusal(bind.password, turn.is_barred).map_or(Ok(()), Err)?;
        }
        let transient = terms.signalling.transient || is_switch;
        let operations = if transient { wanted.shared_with(terms.performs()) } else { wanted };
        if operations == Operations::NONE {
            return Err(ConnectFailure::NOT_SUPPORTED);
        }
        let (password, connected) = (
            bind.password_needed.then_some(&*terms.password),
            Timestamp::from_unix(turn.now.as_secs()),
        );
        Ok((BindConfirm { centre: Some(terms.centre), password, transient, connected }, operations))
    }

    fn confirmed(&mut self, aare: &[u8], turn: &mut Turn<'_>) -> Result<Event<'static>, Error> {
        let (confirm, granted) = BindConfirm::with_operations(acse::Kind::Confirm.decode(aare)?)?;
        if !turn.terms.is_switch()
            && let Some(failure) = turn.terms.refusal(confirm.password, turn.is_barred)
        {
            self.send(Kind::Abort, false, &[], turn.out);
            return Ok(Event::Refused(failure));
        }
        turn.out.append(&mut self.held);
        Ok(self.begin(&confirm, granted.shared_with(turn.terms.wanted())))
    }

    fn begin(&mut self, confirm: &BindConfirm<'_>, operations: Operations) -> Event<'static> {
        (self.phase, self.transient, self.connected) =
            (Phase::Open, confirm.transient, confirm.connected);
        if self.operations.replace(operations).is_none() { Event::Bound } else { Event::Nothing }
    }

    /// An alert has no answer, so the guard time after it is what shows that it has been dealt with.
    pub(in crate::link) fn tend(
        &mut self,
        terms: &Terms,
        now: Duration,
        out: &mut Vec<u8>,
    ) -> Option<Duration> {
        if !(self.transient && self.initiates && self.phase == Phase::Open) {
            return None;
        }
        if std::mem::take(&mut self.has_alerted) {
            self.guard_ends = now.saturating_add(terms.signalling.unbind_guard);
        }
        if self.outstanding_count == 0 && now >= self.guard_ends {
            self.send_release(Kind::Finish, true, self.connected, out);
            self.phase = Phase::Unbinding;
        }
        Some(self.guard_ends).filter(|&end| end > now)
    }

    /// Only the side that has bound may unbind.
    pub(in crate::link) fn release(&mut self, out: &mut Vec<u8>) {
        if self.initiates && self.phase == Phase::Open {
            self.send_release(Kind::Finish, false, self.connected, out);
        } else if self.phase != Phase::NoTransport {
            self.send(Kind::Abort, false, &[], out);
        }
        (self.phase, self.transient) = (Phase::Unbinding, false);
    }

    fn send_release(&self, kind: Kind, keeps_transport: bool, time: Timestamp, out: &mut Vec<u8>) {
        let (apdu, mut user_data) = (
            if kind == Kind::Finish { acse::Kind::Unbind } else { acse::Kind::Unbound },
            Vec::new(),
        );
        presentation::put_value(&mut user_data, self.contexts.acse, |out| {
            apdu.encode(out, false, self.contexts.smrse, |out| {
                ber::put(out, ber::UTC_TIME, |out| smrse::put_utc_time(out, time))
            })
        });
        self.send(kind, keeps_transport, &user_data, out);
    }

    fn send(&self, kind: Kind, keeps_transport: bool, user_data: &[u8], out: &mut Vec<u8>) {
        transport::put_data(out, self.size, |out| {
            Spdu { kind, keeps_transport, user_data }.encode(out)
        });
    }
}
