//! Connectionless SCCP (Q.713): unitdata between global titles, in segments where MTP would need them.

use super::m3ua::{self, Label};
use crate::{Error, Msisdn};

const UNITDATA: u8 = 0x09;
const EXTENDED_UNITDATA: u8 = 0x11;
const SEGMENTATION: u8 = 0x10;
/// Protocol class 1, which keeps the sequence, with no return of what can't be delivered.
const CLASS: u8 = 0x01;
const HOPS: u8 = 15;
/// The 272 octets of a signal unit's information (Q.703 2.3.8), less the routing label.
const MAX_MESSAGE: usize = 268;
const MAX_PARTY: usize = 19;
/// The subsystem of SCCP's own management.
const MANAGEMENT: u8 = 1;

/// A called or calling party address, with the length octet before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Party([u8; 1 + MAX_PARTY]);

impl Party {
    /// Routed on an international E.164 title of indicator 4 (3.4.2.3.4).
    pub(crate) fn new(title: Msisdn, subsystem: u8) -> Self {
        let (mut bytes, is_odd, octets) =
            ([0; 1 + MAX_PARTY], title.digits() % 2 == 1, title.digits().div_ceil(2));
        bytes[..6].copy_from_slice(&[
            5 + octets as u8,
            0x12,
            subsystem,
            0,
            0x12 - u8::from(is_odd),
            4,
        ]);
        bytes[6..][..octets].copy_from_slice(&title.semi_octets()[..octets]);
        bytes[5 + octets] &= if is_odd { 0x0F } else { 0xFF };
        Self(bytes)
    }

    /// From bytes that open with one.
    #[inline]
    fn decode(bytes: &[u8]) -> Option<Self> {
        let field = bytes.get(..=usize::from(*bytes.first()?)).filter(|field| field.len() > 1)?;
        let mut party = [0; 1 + MAX_PARTY];
        party.get_mut(..field.len())?.copy_from_slice(field);
        Some(Self(party))
    }

    #[inline]
    fn size(&self) -> u8 {
        1 + self.0[0]
    }

    #[inline]
    fn put(&self, out: &mut Vec<u8>) {
        let end = out.len() + usize::from(self.size());
        out.extend_from_slice(&self.0);
        out.truncate(end);
    }
}

/// Where a message goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Route {
    pub(crate) label: Label,
    pub(crate) called: Party,
}

/// 3.17.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment {
    pub(crate) is_first: bool,
    pub(crate) remaining: u8,
    pub(crate) reference: [u8; 3],
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Unitdata<'a> {
    pub(crate) calling: Party,
    pub(crate) data: &'a [u8],
    pub(crate) segment: Option<Segment>,
}

impl<'a> Unitdata<'a> {
    /// `None` for a message of another type, or for SCCP's management.
    #[inline]
    pub(crate) fn decode(message: &'a [u8]) -> Result<Option<Self>, Error> {
        let first = match message.first() {
            Some(&UNITDATA) => 2,
            Some(&EXTENDED_UNITDATA) => 3,
            _ => return Ok(None),
        };
        let pointed = |at: usize| {
            message.get(at + usize::from(*message.get(at).filter(|&&offset| offset > 0)?)..)
        };
        let field = |at: usize| {
            pointed(at)?.split_first().and_then(|(&length, rest)| rest.get(..length.into()))
        };
        let called = field(first).ok_or(Error::Invalid("the called party address"))?;
        if let [indicator, rest @ ..] = called
            && indicator & 2 != 0
            && rest.get(2 * usize::from(indicator & 1)) == Some(&MANAGEMENT)
        {
            return Ok(None);
        }
        Ok(Some(Self {
            calling: pointed(first + 1)
                .and_then(Party::decode)
                .ok_or(Error::Invalid("the calling party address"))?,
            data: field(first + 2).ok_or(Error::Invalid("SCCP's data"))?,
            segment: if first == 3 { pointed(6).and_then(segment) } else { None },
        }))
    }
}

fn segment(mut optional: &[u8]) -> Option<Segment> {
    while let [name @ 1..=u8::MAX, length, rest @ ..] = optional {
        let value;
        (value, optional) = rest.split_at_checked(usize::from(*length))?;
        if let (&SEGMENTATION, &[flags, a, b, c]) = (name, value) {
            return Some(Segment {
                is_first: flags & 0x80 != 0,
                remaining: flags & 0x0F,
                reference: [a, b, c],
            });
        }
    }
    None
}

/// One party's way of sending.
#[derive(Debug)]
pub(crate) struct Sender {
    calling: Party,
    /// The last local reference, and the message that it was for.
    segmented: (u32, Vec<u8>),
}

impl Sender {
    pub(crate) fn new(calling: Party) -> Self {
        Self { calling, segmented: Default::default() }
    }

    /// Appends M3UA messages with what `data` appends, which is at most sixteen segments.
    #[inline(always)]
    pub(crate) fn send(
        &mut self,
        out: &mut Vec<u8>,
        route: &Route,
        data: impl FnOnce(&mut Vec<u8>),
    ) {
        let (start, mut span) = (out.len(), 0..0);
        let [called, calling] = [route.called.size(), self.calling.size()];
        m3ua::put_data(out, route.label, |out| {
            out.extend_from_slice(&[UNITDATA, CLASS, 3, 2 + called, 1 + called + calling]);
            route.called.put(out);
            self.calling.put(out);
            out.push(0);
            span.start = out.len();
            data(out);
            span.end = out.len();
            out[span.start - 1] = span.len() as u8;
        });
        if span.len() > (MAX_MESSAGE - 6 - usize::from(called + calling)).min(u8::MAX.into()) {
            self.segmented.1.clear();
            self.segmented.1.extend_from_slice(&out[span]);
            out.truncate(start);
            self.send_segments(out, route);
        }
    }

    /// Q.714 4.1.1.2: as few as possible, and the first is the longest.
    fn send_segments(&mut self, out: &mut Vec<u8>, route: &Route) {
        let ((reference, data), [called, calling]) =
            (&mut self.segmented, [route.called.size(), self.calling.size()]);
        *reference = reference.wrapping_add(1);
        // The pointer to the optional part is one octet too.
        let count = data.len().div_ceil(usize::from(u8::MAX - 2 - called - calling));
        for (index, part) in data.chunks(data.len().div_ceil(count)).enumerate() {
            let ([a, b, c, _], length) = (reference.to_le_bytes(), part.len() as u8);
            m3ua::put_data(out, route.label, |out| {
                out.extend_from_slice(&[
                    EXTENDED_UNITDATA,
                    CLASS,
                    HOPS,
                    4,
                    3 + called,
                    2 + called + calling,
                    2 + called + calling + length,
                ]);
                route.called.put(out);
                self.calling.put(out);
                out.push(length);
                out.extend_from_slice(part);
                out.extend_from_slice(&[
                    SEGMENTATION,
                    4,
                    u8::from(index == 0) << 7 | 0x40 | (count - 1 - index) as u8,
                    a,
                    b,
                    c,
                    0,
                ]);
            });
        }
    }
}

/// Messages of which some segments have come (Q.714 4.1.1.2.3). A seventeenth pushes the oldest out.
#[derive(Debug, Default)]
pub(crate) struct Reassembly(Vec<(Party, Segment, Vec<u8>)>);

impl Reassembly {
    const MOST: usize = 16;

    /// Gives the message that `data` completes. A segment out of turn ends its message.
    pub(crate) fn add(&mut self, from: Party, segment: Segment, data: &[u8]) -> Option<Vec<u8>> {
        let place = self
            .0
            .iter()
            .position(|(party, last, _)| (*party, last.reference) == (from, segment.reference));
        let mut message = match place.map(|place| self.0.remove(place)) {
            _ if segment.is_first => {
                Vec::with_capacity(data.len() * usize::from(segment.remaining + 1))
            }
            Some((_, last, message)) if last.remaining == segment.remaining + 1 => message,
            _ => return None,
        };
        message.extend_from_slice(data);
        if segment.remaining == 0 {
            return Some(message);
        }
        if self.0.len() == Self::MOST {
            self.0.remove(0);
        }
        self.0.push((from, segment, message));
        None
    }
}
