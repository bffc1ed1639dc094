//! The dialogues that the peer begins.

use super::Dialogues;
use crate::{
    ber::Reader,
    link::{
        Event, Turn,
        dialect::{Asked, Dialect, Objection, with_reference},
        sms_map,
    },
    rose::{Component, Problem},
    smrse::{Apdu, Cause},
    ss7::{
        sccp::Route,
        tcap::{self, Context, Dialogue, Header, Kind, TransactionId},
    },
};

/// Past so many, a dialogue ends with its result whatever the peer has asked.
const MAX_OPEN: usize = 1 << 16;

/// An operation that awaits its answer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pending {
    asked: Asked,
    dialect: Dialect,
    route: Route,
    /// The End that would answer it.
    end: Header,
    /// If there are more messages to send: our id, if the dialogue has one yet.
    goes_on: Option<Option<TransactionId>>,
}

impl Dialogues {
    /// A Begin, a Unidirectional, or a Continue in a dialogue that was open.
    #[inline]
    pub(super) fn perform<'a>(
        &mut self,
        header: &Header,
        mut components: Reader<'a>,
        route: Route,
        turn: &mut Turn<'_>,
    ) -> Event<'a> {
        let Some((dialect, dialogue)) = self.agree(header, &route, turn.out) else {
            return Event::Nothing;
        };
        let end = Header { dialogue, ..Header::new(Kind::End, None, header.origin) };
        let is_empty = components.0.is_empty();
        let (id, read) = match Component::decode(&mut components) {
            Ok(Component::Invoke { id, operation, argument }) if components.0.is_empty() => {
                (Some(id), dialect.read_invoke((id, operation), argument, turn.terms.performs()))
            }
            Err(_) if !is_empty => (None, Err(Objection::Reject(Problem::BADLY_STRUCTURED))),
            // No operation, several, or a component that belongs in another message (4.2.4).
            _ => {
                self.abort(header.origin, None, &route, turn.out);
                return Event::Ignored;
            }
        };
        let objection = match read {
            Ok((alert @ Apdu::Alert(_), asked)) => {
                // Otherwise it is of class 4, and its dialogue's end is prearranged.
                if dialect == Dialect::MapV2 && header.origin.is_some() {
                    self.send(end, &route, turn.out, |out| dialect.put_answer(out, asked, None));
                }
                return Event::Apdu(alert);
            }
            _ if header.origin.is_none() => return Event::Ignored,
            Ok((apdu, asked)) if self.pending.has_room() => {
                let has_more = dialect == Dialect::MapV2
                    && matches!(apdu, Apdu::Mt(relay, _) if relay.more_messages);
                let pending = Pending {
                    asked,
                    dialect,
                    route,
                    end,
                    goes_on: has_more.then_some(header.destination),
                };
                return Event::Apdu(with_reference(apdu, self.pending.insert(pending)));
            }
            Ok(_) => Objection::Reject(Problem::RESOURCE_LIMITATION),
            Err(objection) => objection,
        };
        self.send(end, &route, turn.out, |out| objection.put(out, id));
        Event::Ignored
    }

    /// The dialect of a dialogue, and what its first answer must say. `None` if it has been refused.
    #[inline]
    fn agree(
        &mut self,
        header: &Header,
        route: &Route,
        out: &mut Vec<u8>,
    ) -> Option<(Dialect, Option<Dialogue>)> {
        match (self.speaks, header.dialogue) {
            _ if header.kind == Kind::Continue => return Some((Dialect::MapV2, None)),
            (Dialect::MapV2, None) => return Some((Dialect::MapV1, None)),
            (dialect, None) => return Some((dialect, None)),
            (Dialect::MapV2, Some(Dialogue::Request(Some(context))))
                if sms_map::CONTEXTS.contains(&context.family) =>
            {
                if context.version == 2 {
                    return Some((Dialect::MapV2, Some(Dialogue::Accept(context))));
                }
                let dialogue = Some(Dialogue::Refuse(Context { version: 2, ..context }));
                if header.origin.is_some() {
                    self.send(
                        Header { dialogue, ..Header::new(Kind::Abort, None, header.origin) },
                        route,
                        out,
                        |_| {},
                    );
                }
            }
            (Dialect::MapV2, Some(_)) => self.abort(header.origin, None, route, out),
            // As a TCAP from before there were dialogue portions.
            _ => self.abort(header.origin, Some(tcap::INCORRECT_TRANSACTION_PORTION), route, out),
        }
        None
    }

    #[inline]
    pub(in crate::link) fn answer(
        &mut self,
        reference: u8,
        error: Option<(Cause, bool)>,
        out: &mut Vec<u8>,
    ) {
        let Some(Pending { asked, dialect, route, end: mut header, goes_on }) =
            self.pending.take(reference)
        else {
            return;
        };
        if let Some(own) = goes_on.filter(|_| error.is_none() && self.open.len() < MAX_OPEN) {
            let own = own.unwrap_or_else(|| self.next_id());
            self.open.insert(own);
            (header.kind, header.origin) = (Kind::Continue, Some(own));
        }
        self.send(header, &route, out, |out| dialect.put_answer(out, asked, error));
    }
}
