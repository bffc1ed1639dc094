//! TCAP's transaction and dialogue portions (Q.773 4.2).

use crate::{
    Error,
    ber::{self, Reader, nested},
};

const MESSAGE: u8 = ber::APPLICATION | ber::CONSTRUCTED;
const ORIGIN: u8 = ber::APPLICATION | 8;
const DESTINATION: u8 = ber::APPLICATION | 9;
const CAUSE: u8 = ber::APPLICATION | 10;
const DIALOGUE: u8 = MESSAGE | 11;
const COMPONENTS: u8 = MESSAGE | 12;
const REQUEST: u8 = MESSAGE;
const RESPONSE: u8 = MESSAGE | 1;
/// `dialogue-as-id`.
const SYNTAX: [u8; 7] = [0x00, 0x11, 0x86, 0x05, 0x01, 0x01, 0x01];

/// The causes of an abort by TCAP itself.
pub(crate) const UNRECOGNISED_TRANSACTION: u8 = 1;
pub(crate) const INCORRECT_TRANSACTION_PORTION: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Unidirectional = 1,
    Begin = 2,
    End = 4,
    Continue = 5,
    Abort = 7,
}

/// One to four octets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TransactionId {
    pub(crate) value: u32,
    size: u8,
}

impl TransactionId {
    #[inline]
    pub(crate) fn new(value: u32) -> Self {
        Self { value, size: 4 }
    }

    #[inline]
    fn decode(fields: &mut Reader<'_>, tag: u8) -> Result<Option<Self>, Error> {
        Ok(match fields.optional(tag, "the transaction id")? {
            None => None,
            Some(&[a, b, c, d]) => Some(Self::new(u32::from_be_bytes([a, b, c, d]))),
            Some(short) if (1..4).contains(&short.len()) => Some(Self {
                value: short.iter().fold(0, |value, &octet| value << 8 | u32::from(octet)),
                size: short.len() as u8,
            }),
            Some(_) => return Err(Error::Invalid("the transaction id")),
        })
    }

    #[inline]
    fn put(self, out: &mut Vec<u8>, tag: u8) {
        let ([a, b, c, d], end) = (
            (self.value << (32 - 8 * self.size)).to_be_bytes(),
            out.len() + 2 + usize::from(self.size),
        );
        out.extend_from_slice(&[tag, self.size, a, b, c, d]);
        out.truncate(end);
    }
}

/// The name of an application context of MAP (GSM 09.02 14.3.3), by its last two arcs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Context {
    pub(crate) family: u8,
    pub(crate) version: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialogue {
    /// `None` for a name that is not MAP's.
    Request(Option<Context>),
    Accept(Context),
    /// With the context that would be accepted.
    Refuse(Context),
    Other,
}

/// All of a message but its components.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) kind: Kind,
    pub(crate) origin: Option<TransactionId>,
    pub(crate) destination: Option<TransactionId>,
    pub(crate) cause: Option<u8>,
    pub(crate) dialogue: Option<Dialogue>,
}

impl Header {
    #[inline]
    pub(crate) fn new(
        kind: Kind,
        origin: Option<TransactionId>,
        destination: Option<TransactionId>,
    ) -> Self {
        Self { kind, origin, destination, cause: None, dialogue: None }
    }

    /// With the components.
    #[inline]
    pub(crate) fn decode(message: &[u8]) -> Result<(Self, Reader<'_>), Error> {
        let (tag, contents) = Reader(message).any("the TCAP message")?;
        let mut fields = Reader(contents);
        let (origin, destination) = (
            TransactionId::decode(&mut fields, ORIGIN)?,
            TransactionId::decode(&mut fields, DESTINATION)?,
        );
        let kind = match (tag ^ MESSAGE, origin, destination) {
            (1, None, None) => Kind::Unidirectional,
            (2, Some(_), None) => Kind::Begin,
            (4, None, Some(_)) => Kind::End,
            (5, Some(_), Some(_)) => Kind::Continue,
            (7, None, Some(_)) => Kind::Abort,
            _ => return Err(Error::Invalid("the transaction portion")),
        };
        let cause =
            fields.optional(CAUSE, "P-AbortCause")?.and_then(|cause| cause.first().copied());
        let dialogue = fields
            .optional(DIALOGUE, "the dialogue portion")?
            .map(|portion| Dialogue::decode(portion).unwrap_or(Dialogue::Other));
        let components = fields.optional(COMPONENTS, "the component portion")?.unwrap_or_default();
        Ok((Self { kind, origin, destination, cause, dialogue }, Reader(components)))
    }

    /// The message has no component portion if `components` appends nothing.
    #[inline(always)]
    pub(crate) fn encode(&self, out: &mut Vec<u8>, components: impl FnOnce(&mut Vec<u8>)) {
        ber::put(out, MESSAGE | self.kind as u8, |out| {
            self.origin.into_iter().for_each(|id| id.put(out, ORIGIN));
            self.destination.into_iter().for_each(|id| id.put(out, DESTINATION));
            self.cause.into_iter().for_each(|cause| ber::put_byte(out, CAUSE, cause));
            self.dialogue.into_iter().for_each(|dialogue| dialogue.put(out));
            let start = out.len();
            ber::put(out, COMPONENTS, components);
            if out.len() == start + 2 {
                out.truncate(start);
            }
        });
    }
}

impl Dialogue {
    #[inline]
    fn decode(portion: &[u8]) -> Result<Self, Error> {
        const FIELD: &str = "the dialogue portion";
        let mut external = Reader(portion).enter(ber::EXTERNAL, FIELD)?;
        external.required(ber::OBJECT_IDENTIFIER, FIELD)?;
        let (tag, contents) = external.enter(nested(0), FIELD)?.any(FIELD)?;
        let mut fields = Reader(contents);
        fields.optional(ber::CONTEXT, "protocol-version")?;
        let context =
            match *fields.enter(nested(1), FIELD)?.required(ber::OBJECT_IDENTIFIER, FIELD)? {
                [4, 0, 0, 1, 0, family, version] => Some(Context { family, version }),
                _ => None,
            };
        Ok(match (tag, context) {
            (REQUEST, context) => Self::Request(context),
            (RESPONSE, Some(context)) if fields.enter(nested(2), FIELD)?.integer(FIELD)? == 0 => {
                Self::Accept(context)
            }
            (RESPONSE, Some(context)) => Self::Refuse(context),
            _ => Self::Other,
        })
    }

    #[inline]
    fn put(self, out: &mut Vec<u8>) {
        let (tag, Context { family, version }, refused) = match self {
            Self::Request(Some(context)) => (REQUEST, context, None),
            Self::Accept(context) => (RESPONSE, context, Some(0)),
            Self::Refuse(context) => (RESPONSE, context, Some(1)),
            Self::Request(None) | Self::Other => return,
        };
        // Every length is known, and this is in each message of version 2.
        let size = if refused.is_some() { 27 } else { 15 };
        out.extend_from_slice(&[
            DIALOGUE,
            size + 15,
            ber::EXTERNAL,
            size + 13,
            ber::OBJECT_IDENTIFIER,
            7,
        ]);
        out.extend_from_slice(&SYNTAX);
        out.extend_from_slice(&[nested(0), size + 2, tag, size, ber::CONTEXT, 2, 7, 0x80]);
        out.extend_from_slice(&[
            nested(1),
            9,
            ber::OBJECT_IDENTIFIER,
            7,
            4,
            0,
            0,
            1,
            0,
            family,
            version,
        ]);
        if let Some(refused) = refused {
            // The user's diagnostic is null, or that the name is not supported.
            out.extend_from_slice(&[
                nested(2),
                3,
                ber::INTEGER,
                1,
                refused,
                nested(3),
                5,
                nested(1),
                3,
                ber::INTEGER,
                1,
                2 * refused,
            ]);
        }
    }
}
