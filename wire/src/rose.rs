//! Remote operations: the APDUs of ROSE (X.229 9), which are also TCAP's components (Q.773 4.2.2).

use crate::{
    Error,
    ber::{self, Reader, nested},
};

const INVOKE: u8 = nested(1);
const RESULT: u8 = nested(2);
const ERROR: u8 = nested(3);
const REJECT: u8 = nested(4);

/// Why a component is rejected: its tag, and its code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Problem(u8, u8);

impl Problem {
    pub(crate) const BADLY_STRUCTURED: Self = Self(ber::CONTEXT, 2);
    pub(crate) const UNRECOGNISED_OPERATION: Self = Self(ber::CONTEXT | 1, 1);
    pub(crate) const MISTYPED_PARAMETER: Self = Self(ber::CONTEXT | 1, 2);
    pub(crate) const RESOURCE_LIMITATION: Self = Self(ber::CONTEXT | 1, 3);
    pub(crate) const RESULT_OF_NOTHING: Self = Self(ber::CONTEXT | 2, 0);
    pub(crate) const ERROR_OF_NOTHING: Self = Self(ber::CONTEXT | 3, 0);
}

/// An argument or a parameter is a whole element, or nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Component<'a> {
    Invoke {
        id: i32,
        operation: i32,
        argument: &'a [u8],
    },
    Result {
        id: i32,
    },
    Error {
        id: i32,
        code: i32,
        parameter: &'a [u8],
    },
    /// With the id, if it is one of the receiver's own invocations that is rejected.
    Reject {
        id: Option<i32>,
    },
}

impl<'a> Component<'a> {
    /// Takes the next one.
    #[inline]
    pub(crate) fn decode(components: &mut Reader<'a>) -> Result<Self, Error> {
        let (tag, contents) = components.any("the component")?;
        let mut fields = Reader(contents);
        let id = fields.integer("invokeID");
        Ok(match tag {
            INVOKE => {
                fields.optional(ber::CONTEXT, "linkedID")?;
                // An operation with a global name is none of ours.
                Self::Invoke {
                    id: id?,
                    operation: fields.integer("the operation").unwrap_or(0),
                    argument: fields.0,
                }
            }
            RESULT => Self::Result { id: id? },
            ERROR => {
                Self::Error { id: id?, code: fields.integer("the error")?, parameter: fields.0 }
            }
            REJECT => Self::Reject {
                id: id.ok().filter(|_| {
                    fields.0.first().is_some_and(|&problem| problem <= ber::CONTEXT | 1)
                }),
            },
            _ => return Err(Error::Invalid("the component's type")),
        })
    }

    /// The invocation that it answers.
    #[inline]
    pub(crate) fn answers(&self) -> Option<i32> {
        match *self {
            Self::Invoke { .. } => None,
            Self::Result { id } | Self::Error { id, .. } => Some(id),
            Self::Reject { id } => id,
        }
    }
}

#[inline(always)]
pub(crate) fn put_invoke(
    out: &mut Vec<u8>,
    id: i32,
    operation: i32,
    argument: impl FnOnce(&mut Vec<u8>),
) {
    ber::put(out, INVOKE, |out| {
        ber::put_integer(out, id);
        ber::put_integer(out, operation);
        argument(out);
    });
}

/// `result` appends the operation and its result, or nothing.
#[inline]
pub(crate) fn put_result(out: &mut Vec<u8>, id: i32, result: impl FnOnce(&mut Vec<u8>)) {
    ber::put(out, RESULT, |out| {
        ber::put_integer(out, id);
        result(out);
    });
}

pub(crate) fn put_error(
    out: &mut Vec<u8>,
    id: i32,
    code: i32,
    parameter: impl FnOnce(&mut Vec<u8>),
) {
    ber::put(out, ERROR, |out| {
        ber::put_integer(out, id);
        ber::put_integer(out, code);
        parameter(out);
    });
}

pub(crate) fn put_reject(out: &mut Vec<u8>, id: Option<i32>, Problem(tag, code): Problem) {
    ber::put(out, REJECT, |out| {
        match id {
            Some(id) => ber::put_integer(out, id),
            None => ber::put_bytes(out, ber::NULL, &[]),
        }
        ber::put_byte(out, tag, code);
    });
}
