//! One connection between a centre and a switch, on any stack and from either side.
//!
//! Whatever the stack, its user deals in SMRSE's operations: an [`Apdu`], whose reference of eight bits pairs
//! it with its answer. A link keeps what the stack needs between the two. It does no I/O, and is told the time.

mod asp;
mod association;
mod dialect;
mod dialogues;
mod slots;
mod smrse;
mod sms_map;
mod terms;

use std::time::Duration;

pub use self::terms::{Side, Signalling, Stack};
use self::{
    asp::Asp, association::Association, dialect::Invocation, smrse::Convergence, terms::Terms,
};
use crate::{
    Address, AddressType, Error, Framing, Msisdn,
    smrse::{Apdu, Cause, ConnectFailure, MobileOriginated, MobileTerminated, Operations},
    tpdu::Deliver,
};

/// What a frame has brought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The link has dealt with it.
    Nothing,
    Apdu(Apdu<'a>),
    /// As an acknowledgement, whose dialogue stays open. The next attempt at `recipient` goes on with it,
    /// unless [`Link::close_dialogue`] comes first.
    Continued {
        reference: u8,
        recipient: Msisdn,
    },
    /// It made no sense or answered nothing, and has been rejected where the stack can do that.
    Ignored,
    /// From now on it carries [`Link::operations`].
    Bound,
    /// It carries nothing until it is bound again, and what was invoked will get no answer.
    Suspended,
    /// By this side if that is the centre, or else by the peer. The connection is to be closed.
    Refused(ConnectFailure),
    /// The connection is to be closed.
    Released,
}

/// The frames of one direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    pub messages: u64,
    pub bytes: u64,
}

#[derive(Debug)]
enum Layers {
    Smrse(Convergence),
    Ss7(Box<Asp>),
    Osi(Box<Association>),
}

/// What the layers work with while they read.
struct Turn<'a> {
    terms: &'a Terms,
    out: &'a mut Vec<u8>,
    /// Since 1970.
    now: Duration,
    is_barred: bool,
}

#[derive(Debug)]
pub struct Link {
    terms: Terms,
    layers: Layers,
    is_barred: bool,
    /// Sent, which only a switch counts, and received.
    traffic: [Traffic; 2],
}

impl Link {
    /// `password` is what the switch presents. A switch appends its first frame to `out`.
    pub fn open(
        signalling: Signalling,
        side: Side,
        centre: Msisdn,
        password: &[u8],
        out: &mut Vec<u8>,
    ) -> Self {
        let terms = Terms {
            signalling,
            side,
            centre: Address::new(AddressType::INTERNATIONAL, centre),
            password: password.into(),
        };
        let start = out.len();
        let layers = match signalling.stack {
            Stack::Smrse => Layers::Smrse(Convergence::open(&terms, out)),
            Stack::Osi => Layers::Osi(Association::open(&terms, out).into()),
            _ => Layers::Ss7(Asp::open(&terms, centre, out).into()),
        };
        let mut link = Self { terms, layers, is_barred: false, traffic: Default::default() };
        link.count(&out[start..]);
        link
    }

    /// A centre refuses the bind that comes while this holds, whatever its password.
    pub fn set_barred(&mut self, is_barred: bool) {
        self.is_barred = is_barred;
    }

    /// Takes the frame at the start of `stream`, and gives its size; `None` until all of it is there. What
    /// came in several frames is joined in `joined`. After an error the connection is to be closed.
    #[inline(always)]
    pub fn read<'a>(
        &mut self,
        stream: &'a [u8],
        joined: &'a mut Vec<u8>,
        now: Duration,
        out: &mut Vec<u8>,
    ) -> Result<Option<(usize, Event<'a>)>, Error> {
        let start = out.len();
        let turn = &mut Turn { terms: &self.terms, out, now, is_barred: self.is_barred };
        let read = match &mut self.layers {
            Layers::Smrse(layers) => layers.read(stream, turn),
            Layers::Ss7(layers) => layers.read(stream, joined, turn),
            Layers::Osi(layers) => layers.read(stream, joined, turn),
        };
        if let Ok(Some((size, _))) = read {
            self.traffic[1].messages += 1;
            self.traffic[1].bytes += size as u64;
            self.count(&out[start..]);
        }
        read
    }

    /// Those that have been agreed, once it is bound.
    #[inline]
    pub fn operations(&self) -> Operations {
        if let Layers::Osi(layers) = &self.layers { layers.operations() } else { Operations::ALL }
    }

    /// Whether it could take another operation before one of those that it has read is answered.
    #[inline]
    pub fn has_room(&self) -> bool {
        match &self.layers {
            Layers::Smrse(_) => true,
            Layers::Ss7(layers) => layers.dialogues.has_room(),
            Layers::Osi(layers) => layers.has_room(),
        }
    }

    /// An attempt with `message`.
    #[inline(always)]
    pub fn deliver(&mut self, header: &MobileTerminated, message: &Deliver<'_>, out: &mut Vec<u8>) {
        match self.layers {
            Layers::Smrse(_) => header.encode(message, out),
            _ => self.terminate(header, out, |out| message.encode(out)),
        }
    }

    /// An attempt with the TPDU that `tpdu` appends.
    #[inline(never)]
    pub fn terminate(
        &mut self,
        header: &MobileTerminated,
        out: &mut Vec<u8>,
        tpdu: impl FnOnce(&mut Vec<u8>),
    ) {
        self.invoke(Invocation::Mt(*header), out, tpdu);
    }

    /// A handset's message, with the TPDU that `tpdu` appends.
    #[inline]
    pub fn originate(
        &mut self,
        header: MobileOriginated,
        out: &mut Vec<u8>,
        tpdu: impl FnOnce(&mut Vec<u8>),
    ) {
        self.invoke(Invocation::Mo(header), out, tpdu);
    }

    pub fn alert(&mut self, handset: Address, out: &mut Vec<u8>) {
        self.invoke(Invocation::Alert(handset), out, |_| {});
    }

    /// Answers an operation that it has read. With an error comes whether the network will alert the centre.
    #[inline(always)]
    pub fn answer(&mut self, reference: u8, error: Option<(Cause, bool)>, out: &mut Vec<u8>) {
        let start = out.len();
        match (&mut self.layers, error) {
            (Layers::Smrse(_), None) => Apdu::Ack { reference }.encode(out),
            (Layers::Smrse(_), Some((cause, message_waiting))) => {
                Apdu::Error { cause, message_waiting, reference }.encode(out)
            }
            (Layers::Ss7(layers), _) => layers.answer(reference, error, out),
            (Layers::Osi(layers), _) => layers.answer(reference, error, out),
        }
        self.count(&out[start..]);
    }

    /// Ends the dialogue that was [`Event::Continued`], if nothing has gone on with it.
    pub fn close_dialogue(&mut self, recipient: Msisdn, out: &mut Vec<u8>) {
        if let Layers::Ss7(layers) = &mut self.layers {
            layers.dialogues.close(recipient, out);
        }
    }

    /// Sends a heartbeat, where the stack has one.
    pub fn beat(&mut self, out: &mut Vec<u8>) {
        let start = out.len();
        if let Layers::Ss7(_) = self.layers {
            Asp::beat(out);
        }
        self.count(&out[start..]);
    }

    /// After each turn of a transient link: unbinds it if it is idle, or gives when it may be.
    pub fn tend(&mut self, now: Duration, out: &mut Vec<u8>) -> Option<Duration> {
        let (start, Layers::Osi(layers)) = (out.len(), &mut self.layers) else { return None };
        let next = layers.tend(&self.terms, now, out);
        self.count(&out[start..]);
        next
    }

    /// Tells the peer that the link ends.
    pub fn release(&mut self, out: &mut Vec<u8>) {
        let start = out.len();
        match &mut self.layers {
            Layers::Smrse(layers) => layers.release(out),
            Layers::Ss7(layers) => layers.release(&self.terms, out),
            Layers::Osi(layers) => layers.release(out),
        }
        self.count(&out[start..]);
    }

    /// At a switch: what it has sent, and what it has received.
    pub fn traffic(&self) -> [Traffic; 2] {
        self.traffic
    }

    #[inline(always)]
    fn invoke(
        &mut self,
        invocation: Invocation,
        out: &mut Vec<u8>,
        tpdu: impl FnOnce(&mut Vec<u8>),
    ) {
        let start = out.len();
        match (&mut self.layers, invocation) {
            (Layers::Smrse(_), Invocation::Mt(header)) => header.encode_with(out, tpdu),
            (Layers::Smrse(_), Invocation::Mo(header)) => header.encode_with(out, tpdu),
            (Layers::Smrse(_), Invocation::Alert(handset)) => Apdu::Alert(handset).encode(out),
            (Layers::Ss7(layers), _) => layers.dialogues.invoke(&self.terms, invocation, out, tpdu),
            (Layers::Osi(layers), _) => layers.invoke(&self.terms, invocation, out, tpdu),
        }
        self.count(&out[start..]);
    }

    #[inline(always)]
    fn count(&mut self, mut sent: &[u8]) {
        while !sent.is_empty() && self.terms.is_switch() {
            let size = Framing::of(self.terms.signalling.stack)
                .size(sent)
                .ok()
                .flatten()
                .unwrap_or(sent.len());
            self.traffic[0].messages += 1;
            self.traffic[0].bytes += size as u64;
            sent = &sent[size..];
        }
    }
}
