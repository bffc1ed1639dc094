//! The PPDUs of the presentation kernel in normal mode (X.226 8.2).

use crate::{
    Error,
    ber::{self, Reader, nested},
};

const FULLY_ENCODED: u8 = ber::APPLICATION | ber::CONSTRUCTED | 1;
const BASIC_ENCODING: [u8; 2] = [0x51, 0x01];
/// `aS-ACSE` and `id-as-SMRSE`.
const ACSE: &[u8] = &[0x52, 1, 0, 1];
const SMRSE: &[u8] = &[0x2B, 40, 0, 4, 6, 0];
/// A proposal of more is refused.
const MAX_CONTEXTS: usize = 16;

/// The presentation contexts of an association.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Contexts {
    pub(crate) acse: i32,
    pub(crate) smrse: i32,
    /// For each that was proposed, whether it is one of these two.
    accepted: Vec<bool>,
}

impl Default for Contexts {
    fn default() -> Self {
        Self { acse: 1, smrse: 3, accepted: vec![true; 2] }
    }
}

impl Contexts {
    /// From a CP PPDU, with its user data.
    pub(crate) fn proposed_in(connect: &[u8]) -> Result<(Self, &[u8]), Error> {
        const FIELD: &str = "presentation-context-definition-list";
        let parameters = normal_mode(connect)?;
        let (mut list, mut ids, mut accepted) =
            (parameters.find(nested(4), FIELD)?, [None; 2], Vec::new());
        while !list.0.is_empty() {
            if accepted.len() == MAX_CONTEXTS {
                return Err(Error::TooLong(FIELD));
            }
            let mut item = list.enter(ber::SEQUENCE, FIELD)?;
            let (id, name, mut encodings) = (
                item.integer(FIELD)?,
                item.required(ber::OBJECT_IDENTIFIER, FIELD)?,
                item.enter(ber::SEQUENCE, FIELD)?,
            );
            let has_ber =
                std::iter::from_fn(|| encodings.required(ber::OBJECT_IDENTIFIER, FIELD).ok())
                    .any(|name| name == BASIC_ENCODING);
            let place = [ACSE, SMRSE].iter().position(|&known| has_ber && known == name);
            accepted.push(place.is_some_and(|place| *ids[place].get_or_insert(id) == id));
        }
        let [Some(acse), Some(smrse)] = ids else {
            return Err(Error::Missing("the abstract syntax of ACSE or of SMRSE"));
        };
        Ok((Self { acse, smrse, accepted }, value_in(parameters)?))
    }

    /// A CP PPDU.
    pub(crate) fn put_connect(&self, out: &mut Vec<u8>, acse: impl FnOnce(&mut Vec<u8>)) {
        put_normal_mode(out, |out| {
            ber::put(out, nested(4), |out| {
                for (id, name) in [(self.acse, ACSE), (self.smrse, SMRSE)] {
                    ber::put(out, ber::SEQUENCE, |out| {
                        ber::put_integer(out, id);
                        ber::put_bytes(out, ber::OBJECT_IDENTIFIER, name);
                        ber::put(out, ber::SEQUENCE, |out| {
                            ber::put_bytes(out, ber::OBJECT_IDENTIFIER, &BASIC_ENCODING)
                        });
                    });
                }
            });
            put_value(out, self.acse, acse);
        });
    }

    /// A CPA PPDU, or else a CPR.
    pub(crate) fn put_response(
        &self,
        out: &mut Vec<u8>,
        accepts: bool,
        acse: impl FnOnce(&mut Vec<u8>),
    ) {
        let parameters = |out: &mut Vec<u8>| {
            ber::put(out, nested(5), |out| {
                self.accepted.iter().for_each(|&accepted| put_result(out, accepted))
            });
            put_value(out, self.acse, acse);
        };
        if accepts {
            put_normal_mode(out, parameters)
        } else {
            ber::put(out, ber::SEQUENCE, parameters)
        }
    }
}

/// The user data of a CPA or a CPR.
pub(crate) fn response(ppdu: &[u8]) -> Result<&[u8], Error> {
    value_in(Reader(ppdu).enter(ber::SEQUENCE, "CPR-PPDU").or_else(|_| normal_mode(ppdu))?)
}

/// From user data with one value: its context, and the value.
#[inline]
pub(crate) fn value(user_data: &[u8]) -> Result<(i32, &[u8]), Error> {
    single_value(Reader(user_data).enter(FULLY_ENCODED, "the presentation user data")?)
}

#[inline(always)]
pub(crate) fn put_value(out: &mut Vec<u8>, context: i32, value: impl FnOnce(&mut Vec<u8>)) {
    ber::put(out, FULLY_ENCODED, |out| {
        ber::put(out, ber::SEQUENCE, |out| {
            ber::put_integer(out, context);
            ber::put(out, nested(0), value);
        })
    });
}

fn value_in(parameters: Reader<'_>) -> Result<&[u8], Error> {
    Ok(single_value(parameters.find(FULLY_ENCODED, "the presentation user data")?)?.1)
}

#[inline]
fn single_value(mut lists: Reader<'_>) -> Result<(i32, &[u8]), Error> {
    let mut list = lists.enter(ber::SEQUENCE, "PDV-list")?;
    list.optional(ber::OBJECT_IDENTIFIER, "transfer-syntax-name")?;
    let context = list.integer("presentation-context-identifier")?;
    match list.any("presentation-data-values")? {
        _ if !lists.0.is_empty() => Err(Error::TooLong("the presentation user data")),
        // As a single type, or aligned to octets.
        (0xA0 | 0x81, value) => Ok((context, value)),
        _ => Err(Error::Invalid("presentation-data-values")),
    }
}

fn normal_mode(ppdu: &[u8]) -> Result<Reader<'_>, Error> {
    Reader(ppdu).enter(ber::SET, "the PPDU")?.find(nested(2), "normal-mode-parameters")
}

fn put_normal_mode(out: &mut Vec<u8>, parameters: impl FnOnce(&mut Vec<u8>)) {
    ber::put(out, ber::SET, |out| {
        ber::put(out, nested(0), |out| ber::put_byte(out, ber::CONTEXT, 1));
        ber::put(out, nested(2), parameters);
    });
}

fn put_result(out: &mut Vec<u8>, accepted: bool) {
    ber::put(out, ber::SEQUENCE, |out| {
        if accepted {
            ber::put_byte(out, ber::CONTEXT, 0);
            ber::put_bytes(out, ber::CONTEXT | 1, &BASIC_ENCODING);
        } else {
            // By the provider, as the abstract syntax is not supported.
            ber::put_byte(out, ber::CONTEXT, 2);
            ber::put_byte(out, ber::CONTEXT | 2, 1);
        }
    });
}
