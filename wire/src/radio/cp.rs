//! CP-DATA, CP-ACK and CP-ERROR (7.2, 8.1).

use crate::{codes::codes, cursor::Cursor};

/// The protocol discriminator of SMS in TS 24.007.
const SMS: u8 = 0x09;
const DATA: u8 = 0x01;
const ACK: u8 = 0x04;
const ERROR: u8 = 0x10;

codes! {
    /// CP-Cause (table 8.2).
    CpCause(u8) {
        NETWORK_FAILURE = 17, "network failure";
        CONGESTION = 22, "congestion";
        INVALID_TRANSACTION = 81, "invalid transaction identifier value";
        SEMANTICALLY_INCORRECT = 95, "semantically incorrect message";
        INVALID_MANDATORY = 96, "invalid mandatory information";
        UNKNOWN_TYPE = 97, "message type non-existent or not implemented";
        WRONG_STATE = 98, "message not compatible with the short message protocol state";
        UNKNOWN_ELEMENT = 99, "information element non-existent or not implemented";
        PROTOCOL_ERROR = 111, "protocol error, unspecified";
    }
}

/// A transaction identifier.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Transaction {
    /// From 0 to 6.
    pub value: u8,
    /// The message goes to the side that chose the value.
    pub to_originator: bool,
}

impl Transaction {
    /// How many values there are.
    pub const VALUES: u8 = 7;

    /// As a message in the other direction has it.
    pub fn reversed(self) -> Self {
        Self { to_originator: !self.to_originator, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cp<'a> {
    /// With an RP message of at most 248 octets.
    Data(&'a [u8]),
    Ack,
    Error(CpCause),
}

impl<'a> Cp<'a> {
    /// `None` is a message to ignore: too short (9.2.1), of another protocol, or with the identifier
    /// 111 (9.2.2). A cause says what is wrong with any other. A CP-ERROR is never wrong (9.2.4).
    pub fn decode(bytes: &'a [u8]) -> Option<(Transaction, Result<Self, CpCause>)> {
        let (&[first, kind], rest) = bytes.split_first_chunk()?;
        let transaction = Transaction { value: first >> 4 & 7, to_originator: first & 0x80 != 0 };
        let mut input = Cursor(rest);
        let message = match kind {
            DATA => {
                input.counted("CP-User-Data").map(Self::Data).or(Err(CpCause::INVALID_MANDATORY))
            }
            ACK => Ok(Self::Ack),
            ERROR => {
                let cause = rest.first().map(|cause| CpCause(cause & 0x7F));
                let known = cause.filter(|cause| cause.meaning().is_some());
                Ok(Self::Error(known.unwrap_or(CpCause::PROTOCOL_ERROR)))
            }
            _ => Err(CpCause::UNKNOWN_TYPE),
        };
        (first & 0x0F == SMS && transaction.value < Transaction::VALUES)
            .then_some((transaction, message))
    }

    pub fn encode(&self, transaction: Transaction, out: &mut Vec<u8>) {
        out.push(u8::from(transaction.to_originator) << 7 | (transaction.value & 7) << 4 | SMS);
        match *self {
            Self::Data(rpdu) => {
                out.extend([DATA, rpdu.len() as u8]);
                out.extend_from_slice(rpdu);
            }
            Self::Ack => out.push(ACK),
            Self::Error(cause) => out.extend([ERROR, cause.0]),
        }
    }
}
