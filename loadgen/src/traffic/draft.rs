//! A message before it has a serial, and the parts that a long text makes.

use smscbench_wire::{Address, Alphabet, Msisdn};

use crate::text::{Pair, SERIAL_CHARACTERS, Sender};

/// The octets of a header that has only the concatenation element.
const PART_HEADER: usize = 6;

/// One short message.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Draft {
    pub(crate) flow: u32,
    pub(crate) originator: Address,
    pub(crate) recipient: Msisdn,
    pub(crate) alphabet: Alphabet,
    /// In characters, without a header.
    pub(crate) length: u8,
    /// Which filler it gets.
    pub(crate) variant: u8,
    pub(crate) wants_receipt: bool,
    pub(crate) wants_reply: bool,
    /// The seconds that it asks for, or zero.
    pub(crate) validity: u32,
    pub(crate) content: Content,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Content {
    Whole,
    /// The reference, the count of parts, and this one's number.
    Part([u8; 3]),
    /// Its header, and its text if the trace keeps that, lie at this place in the trace.
    Recorded {
        at: usize,
        header: u8,
        verbatim: bool,
    },
}

impl Content {
    /// That of a [`Self::Part`].
    #[inline]
    pub(crate) fn header([reference, count, number]: [u8; 3]) -> [u8; PART_HEADER] {
        [5, 0, 3, reference, count, number]
    }
}

impl Draft {
    /// Whether its text opens with a serial.
    #[inline]
    pub(crate) fn is_numbered(&self) -> bool {
        usize::from(self.length) >= SERIAL_CHARACTERS
            && !matches!(self.content, Content::Recorded { verbatim: true, .. })
    }

    /// The originator as the recipient will see it.
    #[inline]
    pub(crate) fn shown_originator(&self, anonymous: bool) -> Sender {
        if anonymous { Sender::default() } else { Sender::of(self.originator) }
    }

    pub(super) fn pair(&self, anonymous: bool) -> Pair {
        Pair::new(self.shown_originator(anonymous), Some(self.recipient))
    }
}

/// The characters that fit a part (GSM 03.40 9.2.3.24.1).
pub(crate) fn part_capacity(alphabet: Alphabet) -> usize {
    alphabet.capacity_after(PART_HEADER)
}

#[inline]
pub(super) fn parts(alphabet: Alphabet, length: usize) -> u8 {
    if length <= alphabet.capacity() {
        1
    } else {
        length.div_ceil(part_capacity(alphabet)).min(255) as u8
    }
}

/// The messages of one text.
#[derive(Clone, Copy, Debug)]
pub(super) struct Parts {
    model: Draft,
    reference: u8,
    /// Characters still to go.
    left: usize,
    given: u8,
    count: u8,
}

impl Parts {
    /// `model` says all but the length.
    #[inline]
    pub(super) fn new(model: Draft, length: usize, reference: u8) -> Self {
        Self { model, reference, left: length, given: 0, count: parts(model.alphabet, length) }
    }

    #[inline]
    pub(super) fn is_done(&self) -> bool {
        self.given == self.count
    }
}

impl Iterator for Parts {
    type Item = Draft;

    #[inline]
    fn next(&mut self) -> Option<Draft> {
        if self.is_done() {
            return None;
        }
        self.given += 1;
        if self.count == 1 {
            return Some(Draft { length: self.left as u8, ..self.model });
        }
        let length = self.left.min(part_capacity(self.model.alphabet));
        self.left -= length;
        Some(Draft {
            length: length as u8,
            content: Content::Part([self.reference, self.count, self.given]),
            wants_reply: self.model.wants_reply && self.is_done(),
            ..self.model
        })
    }
}
