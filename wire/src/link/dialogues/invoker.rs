//! The dialogues that this side begins.

use super::{Dialogues, OF_ALERT};
use crate::{
    Msisdn,
    ber::Reader,
    link::{
        Event, Turn,
        dialect::{Dialect, Invocation, with_reference},
        sms_map,
        terms::Terms,
    },
    rose::Component,
    smrse::{Apdu, Operations},
    ss7::{
        sccp::Route,
        tcap::{self, Context, Dialogue, Header, Kind, TransactionId},
    },
};

/// Operations past so many are not kept for a fallback, and fail if one comes.
const MAX_UNPROVEN: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Outstanding {
    own: TransactionId,
    dialect: Dialect,
    /// The handset that more is to be sent to, so that the result must come in a Continue.
    more_for: Option<Msisdn>,
}

/// A dialogue that awaits the next message for its handset.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kept {
    own: TransactionId,
    peer: Option<TransactionId>,
    route: Route,
}

impl Dialogues {
    #[inline(always)]
    pub(in crate::link) fn invoke(
        &mut self,
        terms: &Terms,
        invocation: Invocation,
        out: &mut Vec<u8>,
        tpdu: impl FnOnce(&mut Vec<u8>),
    ) {
        let (dialect, reference) = (self.begins_in, invocation.reference());
        let (kept, more_for) = match invocation {
            Invocation::Mt(header)
                if dialect == Dialect::MapV2 && (header.more_messages || !self.kept.is_empty()) =>
            {
                let recipient = header.recipient.msisdn();
                (
                    recipient.and_then(|recipient| self.kept.remove(&recipient)),
                    recipient.filter(|_| header.more_messages),
                )
            }
            _ => (None, None),
        };
        let (own, header, route) = match kept {
            Some(Kept { own, peer, route }) => {
                (own, Header::new(Kind::Continue, Some(own), peer), route)
            }
            None => {
                let own =
                    TransactionId::new(self.next_id().value | reference.map_or(OF_ALERT, |_| 0));
                let context = Context { family: sms_map::context_of(&invocation), version: 2 };
                let dialogue =
                    (dialect == Dialect::MapV2).then_some(Dialogue::Request(Some(context)));
                (own, Header { dialogue, ..Header::new(Kind::Begin, Some(own), None) }, self.route)
            }
        };
        if let Some(reference) = reference {
            self.outstanding[usize::from(reference)] = Some(Outstanding { own, dialect, more_for });
        }
        let unproven = self
            .unproven
            .as_mut()
            .filter(|unproven| dialect == Dialect::MapV2 && unproven.len() < MAX_UNPROVEN);
        self.sender.send(out, &route, |out| {
            header.encode(out, |out| {
                let start = out.len();
                dialect.put_invoke(
                    out,
                    (reference.unwrap_or(0) as i8).into(),
                    invocation,
                    &terms.centre,
                    tpdu,
                );
                if let Some(unproven) = unproven {
                    unproven.insert(own.value, out[start..].to_vec());
                }
            })
        });
    }

    pub(in crate::link) fn close(&mut self, recipient: Msisdn, out: &mut Vec<u8>) {
        if let Some(Kept { peer, route, .. }) = self.kept.remove(&recipient) {
            self.send(Header::new(Kind::End, None, peer), &route, out, |_| {});
        }
    }

    /// A Continue, an End or an Abort for the transaction that we know as `own`.
    #[inline]
    pub(super) fn conclude(
        &mut self,
        own: TransactionId,
        header: &Header,
        components: Reader<'_>,
        from: Route,
        turn: &mut Turn<'_>,
    ) -> Event<'static> {
        if self.unproven.is_some() && self.falls_back(own, header, turn) {
            return Event::Nothing;
        }
        let mut rest = components;
        let answer = std::iter::from_fn(|| Component::decode(&mut rest).ok())
            .find(|component| !matches!(component, Component::Invoke { .. }));
        let is_own = |outstanding: &Option<Outstanding>| {
            outstanding.is_some_and(|outstanding| outstanding.own == own)
        };
        let named = answer
            .and_then(|answer| Some(usize::from(answer.answers()? as u8)))
            .filter(|&place| is_own(&self.outstanding[place]));
        let place = named.or_else(|| {
            (own.value < OF_ALERT).then(|| self.outstanding.iter().position(is_own)).flatten()
        });
        let Some((reference, Some(outstanding))) =
            place.map(|place| (place as u8, self.outstanding[place]))
        else {
            return self.end_unknown(own, header, &from, turn.out);
        };
        // A peer may accept the dialogue before it has the answer.
        if header.kind == Kind::Continue && components.0.is_empty() {
            return Event::Nothing;
        }
        self.outstanding[usize::from(reference)] = None;
        let apdu = outstanding.dialect.read_answer(
            reference,
            answer.filter(|_| named.is_some()),
            components,
        );
        match (header.kind, apdu, outstanding.more_for) {
            (Kind::Continue, Apdu::Ack { .. }, Some(recipient)) => {
                self.close(recipient, turn.out);
                self.kept.insert(recipient, Kept { own, peer: header.origin, route: from });
                Event::Continued { reference, recipient }
            }
            // The answer is in the wrong message (4.2.4), but it tells what the handset has.
            _ => {
                self.abort(header.origin, None, &from, turn.out);
                Event::Apdu(apdu)
            }
        }
    }

    /// For a transaction with no operation outstanding.
    #[cold]
    fn end_unknown(
        &mut self,
        own: TransactionId,
        header: &Header,
        from: &Route,
        out: &mut Vec<u8>,
    ) -> Event<'static> {
        self.abort(header.origin, Some(tcap::UNRECOGNISED_TRANSACTION), from, out);
        let was_expected =
            own.value >= OF_ALERT || self.kept.extract_if(|_, kept| kept.own == own).count() > 0;
        if was_expected { Event::Nothing } else { Event::Ignored }
    }

    /// Whether the peer has refused version 2 (GSM 09.02 15.2), and the operation has gone again in version 1.
    #[cold]
    fn falls_back(&mut self, own: TransactionId, header: &Header, turn: &mut Turn<'_>) -> bool {
        let sent = self.unproven.as_mut().and_then(|unproven| unproven.remove(&own.value));
        match (header.kind, header.cause, header.dialogue) {
            (_, _, Some(Dialogue::Accept(_))) => self.unproven = None,
            (Kind::Abort, None, None | Some(Dialogue::Refuse(Context { version: 1, .. })))
            | (Kind::Abort, Some(tcap::INCORRECT_TRANSACTION_PORTION), _)
                if sent.is_some() =>
            {
                self.begins_in = Dialect::MapV1;
                return sent.and_then(|sent| self.invoke_again(&sent, turn)).is_some();
            }
            _ => {}
        }
        false
    }

    fn invoke_again(&mut self, component: &[u8], turn: &mut Turn<'_>) -> Option<()> {
        let Component::Invoke { id, operation, argument } =
            Component::decode(&mut Reader(component)).ok()?
        else {
            return None;
        };
        let (apdu, _) =
            Dialect::MapV2.read_invoke((id, operation), argument, Operations::ALL).ok()?;
        let (invocation, tpdu) = match with_reference(apdu, id as u8) {
            Apdu::Mt(header, tpdu) => (Invocation::Mt(header), tpdu),
            Apdu::Mo(header, tpdu) => (Invocation::Mo(header), tpdu),
            Apdu::Alert(handset) => (Invocation::Alert(handset), &[][..]),
            Apdu::Ack { .. } | Apdu::Error { .. } => return None,
        };
        self.invoke(turn.terms, invocation, turn.out, |out| out.extend_from_slice(tpdu));
        Some(())
    }
}
