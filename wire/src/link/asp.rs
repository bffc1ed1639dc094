//! M3UA's state of an application server process (RFC 4666 4.3), which is the switch, and the way of a
//! DATA message up to TCAP.

use super::{Event, Turn, dialogues::Dialogues, terms::Terms};
use crate::{
    Error, Msisdn,
    smrse::{Cause, ConnectFailure},
    ss7::{
        m3ua::{self, Message},
        sccp::{Reassembly, Route, Unitdata},
    },
};

/// The error codes of 3.8.1.
const UNSUPPORTED_CLASS: u8 = 0x03;
const UNSUPPORTED_TYPE: u8 = 0x04;
const UNEXPECTED: u8 = 0x06;
const REFUSED: u8 = 0x0D;
const LOADSHARE: [u8; 4] = [0, 0, 0, 2];
/// The application server has changed its state to these.
const NOW_INACTIVE: [u8; 4] = [0, 1, 0, 2];
const NOW_ACTIVE: [u8; 4] = [0, 1, 0, 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Down,
    Inactive,
    Active,
}

#[derive(Debug)]
pub(super) struct Asp {
    state: State,
    reassembly: Reassembly,
    pub(super) dialogues: Dialogues,
}

impl Asp {
    /// SS7 has no login, so the password is the INFO String of ASP Up.
    pub(super) fn open(terms: &Terms, centre: Msisdn, out: &mut Vec<u8>) -> Self {
        if terms.is_switch() {
            m3ua::put(
                out,
                m3ua::UP,
                &[(m3ua::INFO_STRING, &*terms.password)][..terms.password.len().min(1)],
            );
        }
        Self {
            state: State::Down,
            reassembly: Reassembly::default(),
            dialogues: Dialogues::new(terms, centre),
        }
    }

    #[inline(never)]
    pub(super) fn read<'a>(
        &mut self,
        stream: &'a [u8],
        joined: &'a mut Vec<u8>,
        turn: &mut Turn<'_>,
    ) -> Result<Option<(usize, Event<'a>)>, Error> {
        let Some(message) = Message::split(stream)? else { return Ok(None) };
        let event = match (message.kind, self.state) {
            (m3ua::DATA, State::Active) => self.data(&message, joined, turn),
            _ => self.manage(&message, turn),
        };
        Ok(Some((message.size(), event)))
    }

    #[inline]
    fn data<'a>(
        &mut self,
        message: &Message<'a>,
        joined: &'a mut Vec<u8>,
        turn: &mut Turn<'_>,
    ) -> Event<'a> {
        let Some((label, Ok(unitdata))) =
            message.sccp().map(|(label, sccp)| (label, Unitdata::decode(sccp)))
        else {
            return Event::Ignored;
        };
        let Some(Unitdata { calling, mut data, segment }) = unitdata else { return Event::Nothing };
        if let Some(segment) = segment {
            let Some(whole) = self.reassembly.add(calling, segment, data) else {
                return Event::Nothing;
            };
            *joined = whole;
            data = joined;
        }
        self.dialogues.read(data, Route { label: label.reversed(), called: calling }, turn)
    }

    #[cold]
    fn manage(&mut self, message: &Message<'_>, turn: &mut Turn<'_>) -> Event<'static> {
        let echo = |tags: &[u16]| {
            Vec::from_iter(tags.iter().filter_map(|&tag| Some((tag, message.parameter(tag)?))))
        };
        let (out, is_switch) = (&mut *turn.out, turn.terms.is_switch());
        match (message.kind, self.state, is_switch) {
            (m3ua::BEAT, ..) => m3ua::put(out, m3ua::BEAT_ACK, &echo(&[m3ua::HEARTBEAT_DATA])),
            (m3ua::ERROR, State::Down, true) => {
                return Event::Refused(ConnectFailure::INCORRECT_ID_OR_PASSWORD);
            }
            (m3ua::ERROR, ..) => return Event::Ignored,
            // Class 2 tells of destinations, of which there is only the one.
            (m3ua::BEAT_ACK | m3ua::NOTIFY | [2, _], ..) => {}

            (m3ua::UP_ACK, State::Down, true) => {
                self.state = State::Inactive;
                m3ua::put(out, m3ua::ACTIVE, &[(m3ua::TRAFFIC_MODE, &LOADSHARE)]);
            }
            (m3ua::ACTIVE_ACK, State::Inactive, true) => return self.enter(State::Active),
            (m3ua::DOWN_ACK | m3ua::INACTIVE_ACK, _, true) => return Event::Released,

            (m3ua::UP, _, false) => return self.admit(message, turn),
            (m3ua::ACTIVE, State::Inactive | State::Active, false) => {
                m3ua::put(
                    out,
                    m3ua::ACTIVE_ACK,
                    &echo(&[m3ua::TRAFFIC_MODE, m3ua::ROUTING_CONTEXT]),
                );
                return self.notify(State::Active, out);
            }
            (m3ua::INACTIVE, State::Inactive | State::Active, false) => {
                m3ua::put(out, m3ua::INACTIVE_ACK, &echo(&[m3ua::ROUTING_CONTEXT]));
                return self.notify(State::Inactive, out);
            }
            (m3ua::DOWN, _, false) => {
                self.state = State::Down;
                m3ua::put(out, m3ua::DOWN_ACK, &[]);
                return Event::Released;
            }

            (kind, ..) => {
                put_error(out, error_for(kind));
                return Event::Ignored;
            }
        }
        Event::Nothing
    }

    /// Answers an ASP Up.
    fn admit(&mut self, up: &Message<'_>, turn: &mut Turn<'_>) -> Event<'static> {
        if let Some(failure) = turn.terms.refusal(up.parameter(m3ua::INFO_STRING), turn.is_barred) {
            put_error(turn.out, REFUSED);
            return Event::Refused(failure);
        }
        m3ua::put(turn.out, m3ua::UP_ACK, &[]);
        if self.state == State::Active {
            put_error(turn.out, UNEXPECTED);
        }
        self.notify(State::Inactive, turn.out)
    }

    fn notify(&mut self, state: State, out: &mut Vec<u8>) -> Event<'static> {
        if state != self.state {
            m3ua::put(
                out,
                m3ua::NOTIFY,
                &[(m3ua::STATUS, if state == State::Active { &NOW_ACTIVE } else { &NOW_INACTIVE })],
            );
        }
        self.enter(state)
    }

    fn enter(&mut self, state: State) -> Event<'static> {
        let before = std::mem::replace(&mut self.state, state);
        match (before == State::Active, state == State::Active) {
            (false, true) => Event::Bound,
            (true, false) => {
                self.dialogues.forget();
                Event::Suspended
            }
            _ => Event::Nothing,
        }
    }

    #[inline(never)]
    pub(super) fn answer(
        &mut self,
        reference: u8,
        error: Option<(Cause, bool)>,
        out: &mut Vec<u8>,
    ) {
        let start = out.len();
        self.dialogues.answer(reference, error, out);
        if self.state != State::Active {
            out.truncate(start);
        }
    }

    pub(super) fn beat(out: &mut Vec<u8>) {
        m3ua::put(out, m3ua::BEAT, &[]);
    }

    /// A centre says so by an acknowledgement that was not asked for (4.3.4.2).
    pub(super) fn release(&self, terms: &Terms, out: &mut Vec<u8>) {
        m3ua::put(out, if terms.is_switch() { m3ua::DOWN } else { m3ua::DOWN_ACK }, &[]);
    }
}

/// For a message that this side does not take in its state.
fn error_for(kind: m3ua::Kind) -> u8 {
    match kind {
        m3ua::DATA | [3, 1..=6] | [4, 1..=4] => UNEXPECTED,
        [..=4, _] => UNSUPPORTED_TYPE,
        _ => UNSUPPORTED_CLASS,
    }
}

fn put_error(out: &mut Vec<u8>, code: u8) {
    m3ua::put(out, m3ua::ERROR, &[(m3ua::ERROR_CODE, &[0, 0, 0, code])]);
}
