//! What one generator's ledger tells another's: a message may arrive at any of them.

use smscbench_runtime::Time;
use smscbench_wire::{Msisdn, smpp::MessageState};

use super::{Answer, Arrival, Place, Reply, base::Unread, names::IdHash};
use crate::text::{Digest, Mark, Pair, Serial};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Note {
    /// To the sender of the message.
    Arrival(Arrival),
    /// To the ledger that matches this id: the centre gave it to the message that was sent then.
    Named(IdHash, Serial, Time),
    /// To the same: its receipt is no longer awaited.
    Forget(IdHash),
    /// To the same.
    Receipt(IdHash, MessageState, Time),
    /// To the first ledger, while it is not known how the centre writes an id in a receipt.
    Unread(Unread),
    /// From where they met, to the sender of the message.
    Matched(Serial, MessageState, Time),
    /// To the generator that is to send it.
    Reply(Reply),
}

const UNNUMBERED: u64 = u64::MAX;

impl Note {
    const SIZE: usize = 40;

    #[inline]
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        let head = |kind: u64, code: u8, number: u32| {
            kind | u64::from(code) << 8 | u64::from(number) << 32
        };
        let words = match *self {
            Self::Arrival(Arrival {
                mark, digest, place, answer, copies, at, answered, ..
            }) => {
                let serial = if let Mark::Serial(serial) = mark { serial.0 } else { UNNUMBERED };
                let (kind, number) = match place {
                    Place::Handset(way) => (0, way),
                    Place::Session(session) => (1, session),
                };
                let head = head(0, answer as u8, number) | u64::from(copies) << 16 | kind << 24;
                [head, serial, digest.0, answered.nanos(), at.nanos()]
            }
            Self::Named(id, serial, sent) => [head(1, 0, 0), id.0, serial.0, 0, sent.nanos()],
            Self::Forget(id) => [head(2, 0, 0), id.0, 0, 0, 0],
            Self::Receipt(id, state, at) => [head(3, state as u8, 0), id.0, 0, 0, at.nanos()],
            Self::Unread((readings, state, at)) => {
                let [first, second, third] = readings.map(|id| id.map_or(0, |id| id.0));
                [head(4, state as u8, 0), first, second, third, at.nanos()]
            }
            Self::Matched(serial, state, at) => {
                [head(5, state as u8, 0), serial.0, 0, 0, at.nanos()]
            }
            Self::Reply(Reply { flow, from, to, key, due }) => {
                [head(6, 0, flow), from.bits(), to.bits(), key, due.nanos()]
            }
        };
        out.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
    }

    /// The notes in a batch that only [`Self::write`] has written to.
    pub(super) fn read(batch: &[u8]) -> impl Iterator<Item = Self> {
        batch.as_chunks::<{ Self::SIZE }>().0.iter().map(|note| {
            let [head, first, second, third, at] =
                std::array::from_fn(|index| u64::from_le_bytes(note.as_chunks().0[index]));
            let (code, number, at) = ((head >> 8) as u8, (head >> 32) as u32, Time::from_nanos(at));
            let msisdn = |bits| Msisdn::from_bits(bits).expect("it was a number");
            match head as u8 {
                0 => Self::Arrival(Arrival {
                    mark: if first == UNNUMBERED {
                        Mark::Unnumbered
                    } else {
                        Mark::Serial(Serial(first))
                    },
                    digest: Digest(second),
                    pair: Pair::default(),
                    place: if (head >> 24) as u8 == 0 {
                        Place::Handset(number)
                    } else {
                        Place::Session(number)
                    },
                    answer: [Answer::Taken, Answer::Later, Answer::Never][usize::from(code)],
                    copies: (head >> 16) as u8,
                    answered: Time::from_nanos(third),
                    at,
                }),
                1 => Self::Named(IdHash(first), Serial(second), at),
                2 => Self::Forget(IdHash(first)),
                3 => Self::Receipt(IdHash(first), code.into(), at),
                4 => Self::Unread((
                    [first, second, third].map(|id| (id != 0).then_some(IdHash(id))),
                    code.into(),
                    at,
                )),
                5 => Self::Matched(Serial(first), code.into(), at),
                _ => Self::Reply(Reply {
                    flow: number,
                    from: msisdn(first),
                    to: msisdn(second),
                    key: third,
                    due: at,
                }),
            }
        })
    }
}
