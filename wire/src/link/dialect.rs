//! SMRSE's operations as remote operations: those of clause 2.2 here, and SMS-MAP's beside it.

use super::sms_map;
use crate::{
    Address, Error,
    ber::{self, Reader},
    rose::{self, Component, Problem},
    smrse::{self, Apdu, Cause, MobileOriginated, MobileTerminated, Operations},
};

const MT: i32 = 1;
const MO: i32 = 2;
const ALERT: i32 = 3;
const MESSAGE_WAITING: u8 = ber::CONTEXT | 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    Clause2,
    MapV1,
    MapV2,
}

/// An operation without its TPDU.
#[derive(Clone, Copy, Debug)]
pub(super) enum Invocation {
    Mt(MobileTerminated),
    Mo(MobileOriginated),
    Alert(Address),
}

impl Invocation {
    /// `None` for an operation that has no answer to pass on.
    #[inline]
    pub(super) fn reference(&self) -> Option<u8> {
        match *self {
            Self::Mt(MobileTerminated { reference, .. })
            | Self::Mo(MobileOriginated { reference, .. }) => Some(reference),
            Self::Alert(_) => None,
        }
    }
}

/// What the answer to an operation must repeat of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Asked {
    pub(super) id: i32,
    operation: i32,
    message_reference: u8,
}

/// Why an operation is not performed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Objection {
    Reject(Problem),
    Error(i32),
}

impl From<Error> for Objection {
    fn from(_: Error) -> Self {
        Self::Reject(Problem::MISTYPED_PARAMETER)
    }
}

impl Objection {
    pub(super) fn put(self, out: &mut Vec<u8>, id: Option<i32>) {
        match self {
            Self::Reject(problem) => rose::put_reject(out, id, problem),
            Self::Error(code) => rose::put_error(out, id.unwrap_or_default(), code, |_| {}),
        }
    }
}

impl Dialect {
    #[inline(always)]
    pub(super) fn put_invoke(
        self,
        out: &mut Vec<u8>,
        id: i32,
        invocation: Invocation,
        centre: &Address,
        tpdu: impl FnOnce(&mut Vec<u8>),
    ) {
        match (self, invocation) {
            (Self::MapV1 | Self::MapV2, _) => {
                sms_map::put_invoke(out, self, id, invocation, centre, tpdu)
            }
            (_, Invocation::Mt(header)) => {
                // The invoke id pairs it with its answer, so this can be the same for all that go to one
                // handset, as 2.2 asks.
                let reference = header.recipient.msisdn().map_or(0, |number| number.bits() as u8);
                rose::put_invoke(out, id, MT, |out| {
                    ber::put(out, ber::SEQUENCE, |out| {
                        MobileTerminated { reference, ..header }.put_fields(out, tpdu)
                    })
                })
            }
            (_, Invocation::Mo(header)) => rose::put_invoke(out, id, MO, |out| {
                ber::put(out, ber::SEQUENCE, |out| header.put_fields(out, tpdu))
            }),
            (_, Invocation::Alert(handset)) => {
                rose::put_invoke(out, id, ALERT, |out| smrse::put_address(out, &handset))
            }
        }
    }

    /// One that is not `allowed` is as good as unknown. The reference in the APDU is still to be set.
    #[inline]
    pub(super) fn read_invoke(
        self,
        (id, operation): (i32, i32),
        argument: &[u8],
        allowed: Operations,
    ) -> Result<(Apdu<'_>, Asked), Objection> {
        let mut argument = Reader(argument);
        let apdu = match (self, operation) {
            (Self::MapV1 | Self::MapV2, _) => {
                sms_map::read_invoke(self, operation, argument, allowed)?
            }
            (_, MT) if allowed.has(Operations::MT) => {
                MobileTerminated::decode_fields(argument.enter(ber::SEQUENCE, "RPDataMT")?)?
            }
            (_, MO) if allowed.has(Operations::MO) => {
                MobileOriginated::decode_fields(argument.enter(ber::SEQUENCE, "RPDataMO")?)?
            }
            (_, ALERT) if allowed.has(Operations::ALERT) => Apdu::Alert(smrse::address_fields(
                argument.required(smrse::SMS_ADDRESS, "RPAlertSC")?,
            )?),
            _ => return Err(Objection::Reject(Problem::UNRECOGNISED_OPERATION)),
        };
        let message_reference = match apdu {
            Apdu::Mt(MobileTerminated { reference, .. }, _)
            | Apdu::Mo(MobileOriginated { reference, .. }, _) => reference,
            _ => 0,
        };
        Ok((apdu, Asked { id, operation, message_reference }))
    }

    #[inline]
    pub(super) fn put_answer(self, out: &mut Vec<u8>, asked: Asked, error: Option<(Cause, bool)>) {
        let Asked { id, operation, message_reference } = asked;
        match (self, error) {
            (Self::Clause2, None) => rose::put_result(out, id, |out| {
                ber::put(out, ber::SEQUENCE, |out| {
                    ber::put_integer(out, operation);
                    ber::put(out, ber::SEQUENCE, |out| {
                        ber::put_byte(out, smrse::REFERENCE, message_reference)
                    });
                })
            }),
            (Self::Clause2, Some((cause, message_waiting))) => {
                rose::put_error(out, id, cause.0.into(), |out| {
                    ber::put(out, ber::SEQUENCE, |out| {
                        ber::put_boolean(out, MESSAGE_WAITING, message_waiting);
                        ber::put_byte(out, smrse::REFERENCE, message_reference);
                    })
                })
            }
            (_, None) => rose::put_result(out, id, |_| {}),
            (_, Some(error)) => sms_map::put_error(out, self, (id, operation), error),
        }
    }

    /// What `answer` means for the operation with `reference`. No answer, or a reject, is a system failure.
    #[inline]
    pub(super) fn read_answer(
        self,
        reference: u8,
        answer: Option<Component<'_>>,
        following: Reader<'_>,
    ) -> Apdu<'static> {
        let (cause, message_waiting) = match (self, answer) {
            (_, Some(Component::Result { .. })) => return Apdu::Ack { reference },
            (Self::Clause2, Some(Component::Error { code, parameter, .. })) => {
                let waiting = || {
                    Reader(parameter)
                        .enter(ber::SEQUENCE, "RPError")?
                        .boolean(MESSAGE_WAITING, "msg-waiting-set")
                };
                (u8::try_from(code).map_or(Cause::SYSTEM_FAILURE, Cause), waiting() == Ok(true))
            }
            (_, Some(Component::Error { code, parameter, .. })) => {
                sms_map::read_error(self, code, parameter, following)
            }
            _ => (Cause::SYSTEM_FAILURE, false),
        };
        Apdu::Error { cause, message_waiting, reference }
    }
}

/// An operation that has been read, under the reference that its link has given it.
#[inline]
pub(super) fn with_reference(apdu: Apdu<'_>, reference: u8) -> Apdu<'_> {
    match apdu {
        Apdu::Mt(header, tpdu) => Apdu::Mt(MobileTerminated { reference, ..header }, tpdu),
        Apdu::Mo(header, tpdu) => Apdu::Mo(MobileOriginated { reference, ..header }, tpdu),
        other => other,
    }
}
