//! M3UA messages (RFC 4666 3). On TCP, the length in the common header is what frames them.

use crate::Error;

const VERSION: u8 = 1;
const HEADER: usize = 8;
const MAX_MESSAGE: usize = 8192;
/// The service indicator.
const SCCP: u8 = 3;

/// A message's class and type.
pub(crate) type Kind = [u8; 2];

pub(crate) const ERROR: Kind = [0, 0];
pub(crate) const NOTIFY: Kind = [0, 1];
pub(crate) const DATA: Kind = [1, 1];
pub(crate) const UP: Kind = [3, 1];
pub(crate) const DOWN: Kind = [3, 2];
pub(crate) const BEAT: Kind = [3, 3];
pub(crate) const UP_ACK: Kind = [3, 4];
pub(crate) const DOWN_ACK: Kind = [3, 5];
pub(crate) const BEAT_ACK: Kind = [3, 6];
pub(crate) const ACTIVE: Kind = [4, 1];
pub(crate) const INACTIVE: Kind = [4, 2];
pub(crate) const ACTIVE_ACK: Kind = [4, 3];
pub(crate) const INACTIVE_ACK: Kind = [4, 4];

pub(crate) const INFO_STRING: u16 = 0x0004;
pub(crate) const ROUTING_CONTEXT: u16 = 0x0006;
pub(crate) const HEARTBEAT_DATA: u16 = 0x0009;
pub(crate) const TRAFFIC_MODE: u16 = 0x000B;
pub(crate) const ERROR_CODE: u16 = 0x000C;
pub(crate) const STATUS: u16 = 0x000D;
const PROTOCOL_DATA: u16 = 0x0210;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Message<'a> {
    pub(crate) kind: Kind,
    parameters: &'a [u8],
}

/// The routing label, as the protocol data opens with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Label([u8; 12]);

impl Label {
    /// In the national network.
    pub(crate) fn new(from: u8, to: u8) -> Self {
        Self([0, 0, 0, from, 0, 0, 0, to, SCCP, 2, 0, 0])
    }

    /// For an answer.
    #[inline]
    pub(crate) fn reversed(mut self) -> Self {
        self.0[..8].rotate_left(4);
        self
    }
}

impl<'a> Message<'a> {
    /// The message at the start of `stream`, or `None` until all of it is there.
    #[inline]
    pub(crate) fn split(stream: &'a [u8]) -> Result<Option<Self>, Error> {
        let Some(&[version, _, class, kind, length @ ..]) = stream.first_chunk::<HEADER>() else {
            return Ok(None);
        };
        match (version, u32::from_be_bytes(length) as usize) {
            (VERSION, length @ HEADER..=MAX_MESSAGE) => Ok(stream
                .get(HEADER..length)
                .map(|parameters| Self { kind: [class, kind], parameters })),
            (VERSION, _) => Err(Error::Invalid("M3UA's message length")),
            _ => Err(Error::Invalid("M3UA's version")),
        }
    }

    #[inline]
    pub(crate) fn size(&self) -> usize {
        HEADER + self.parameters.len()
    }

    /// A parameter behind one that is malformed is not found.
    #[inline]
    pub(crate) fn parameter(&self, wanted: u16) -> Option<&'a [u8]> {
        let mut rest = self.parameters;
        loop {
            let &[a, b, c, d] = rest.first_chunk()?;
            let length = usize::from(u16::from_be_bytes([c, d]));
            let value = rest.get(4..length)?;
            if u16::from_be_bytes([a, b]) == wanted {
                return Some(value);
            }
            rest = rest.get(length.next_multiple_of(4)..)?;
        }
    }

    /// Of a DATA message that is for SCCP.
    #[inline]
    pub(crate) fn sccp(&self) -> Option<(Label, &'a [u8])> {
        let (&label, data) = self.parameter(PROTOCOL_DATA)?.split_first_chunk::<12>()?;
        (label[8] == SCCP).then_some((Label(label), data))
    }
}

pub(crate) fn put(out: &mut Vec<u8>, kind: Kind, parameters: &[(u16, &[u8])]) {
    put_message(out, kind, |out| {
        parameters
            .iter()
            .for_each(|&(tag, value)| put_parameter(out, tag, |out| out.extend_from_slice(value)))
    });
}

#[inline(always)]
pub(crate) fn put_data(out: &mut Vec<u8>, label: Label, sccp: impl FnOnce(&mut Vec<u8>)) {
    put_message(out, DATA, |out| {
        put_parameter(out, PROTOCOL_DATA, |out| {
            out.extend_from_slice(&label.0);
            sccp(out);
        })
    });
}

#[inline(always)]
fn put_message(out: &mut Vec<u8>, [class, kind]: Kind, parameters: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend_from_slice(&[VERSION, 0, class, kind, 0, 0, 0, 0]);
    parameters(out);
    let length = (out.len() - start) as u32;
    out[start + 4..][..4].copy_from_slice(&length.to_be_bytes());
}

#[inline(always)]
fn put_parameter(out: &mut Vec<u8>, tag: u16, value: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend_from_slice(&(u32::from(tag) << 16).to_be_bytes());
    value(out);
    let length = out.len() - start;
    out[start + 2..][..2].copy_from_slice(&(length as u16).to_be_bytes());
    out.extend_from_slice(&[0; 4]);
    out.truncate(start + length.next_multiple_of(4));
}
