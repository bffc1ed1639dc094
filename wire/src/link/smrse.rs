//! The convergence function of clause 3: a bind, operations as they are, and an unbind.

use super::{Event, Turn, terms::Terms};
use crate::{
    Error, Timestamp,
    smrse::{Apdu, Bind, BindConfirm, ConnectFailure, Disconnect, Frame, Primitive},
};

#[derive(Debug)]
pub(super) struct Convergence {
    /// When the bind was confirmed, by the centre's clock.
    connected: Option<Timestamp>,
}

impl Convergence {
    pub(super) fn open(terms: &Terms, out: &mut Vec<u8>) -> Self {
        if terms.is_switch() {
            Bind {
                centre: Some(terms.centre),
                password: Some(&terms.password),
                password_needed: false,
                from_network: true,
            }
            .encode(out);
        }
        Self { connected: None }
    }

    #[inline(always)]
    pub(super) fn read<'a>(
        &mut self,
        stream: &'a [u8],
        turn: &mut Turn<'_>,
    ) -> Result<Option<(usize, Event<'a>)>, Error> {
        let Some(frame) = Frame::split(stream)? else { return Ok(None) };
        let event = match (frame.primitive, self.connected) {
            (Primitive::Data, Some(_)) => Event::Apdu(Apdu::decode(frame.pdu)?),
            _ => self.control(frame, turn)?,
        };
        Ok(Some((frame.size(), event)))
    }

    #[cold]
    fn control(&mut self, frame: Frame<'_>, turn: &mut Turn<'_>) -> Result<Event<'static>, Error> {
        Ok(match (frame.primitive, self.connected) {
            (Primitive::Connect, None) if turn.terms.is_switch() => {
                self.connected = Some(BindConfirm::decode(frame.pdu)?.connected);
                Event::Bound
            }
            (Primitive::Connect, None) => self.confirm(frame.pdu, turn).map_or_else(
                |failure| {
                    Disconnect::BindFailure(failure).encode(turn.out);
                    Event::Refused(failure)
                },
                |()| Event::Bound,
            ),
            (Primitive::Disconnect, _) => match Disconnect::decode(frame.pdu) {
                Ok(Disconnect::BindFailure(failure)) if turn.terms.is_switch() => {
                    Event::Refused(failure)
                }
                _ => Event::Released,
            },
            _ => return Err(Error::Invalid("the frame's primitive")),
        })
    }

    fn confirm(&mut self, pdu: &[u8], turn: &mut Turn<'_>) -> Result<(), ConnectFailure> {
        let bind = Bind::decode(pdu)
            .ok()
            .filter(|bind| bind.from_network)
            .ok_or(ConnectFailure::NOT_SUPPORTED)?;
        turn.terms.refusal(bind.password, turn.is_barred).map_or(Ok(()), Err)?;
        let connected = *self.connected.insert(Timestamp::from_unix(turn.now.as_secs()));
        let password = bind.password.filter(|_| bind.password_needed);
        BindConfirm { centre: Some(turn.terms.centre), password, transient: false, connected }
            .encode(turn.out);
        Ok(())
    }

    pub(super) fn release(&self, out: &mut Vec<u8>) {
        if let Some(connected) = self.connected {
            Disconnect::Unbind { connected }.encode(out);
        }
    }
}
