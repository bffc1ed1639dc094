//! RP-DATA, RP-ACK, RP-ERROR and RP-SMMA (7.3, 8.2).

use crate::{Address, AddressType, codes::codes, cursor::Cursor, smrse::Cause};

/// Each from the handset. From the network, it is one more (table 8.3).
const DATA: u8 = 0;
const ACK: u8 = 2;
const ERROR: u8 = 4;
const MEMORY_AVAILABLE: u8 = 6;

/// An end of the radio interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Handset,
    Network,
}

impl Side {
    pub fn other(self) -> Self {
        if self == Self::Handset { Self::Network } else { Self::Handset }
    }
}

codes! {
    /// RP-Cause (table 8.4).
    RpCause(u8) {
        UNASSIGNED_NUMBER = 1, "unassigned number";
        OPERATOR_BARRING = 8, "operator determined barring";
        CALL_BARRED = 10, "call barred";
        TRANSFER_REJECTED = 21, "short message transfer rejected";
        MEMORY_CAPACITY_EXCEEDED = 22, "memory capacity exceeded";
        DESTINATION_OUT_OF_ORDER = 27, "destination out of order";
        UNIDENTIFIED_SUBSCRIBER = 28, "unidentified subscriber";
        FACILITY_REJECTED = 29, "facility rejected";
        UNKNOWN_SUBSCRIBER = 30, "unknown subscriber";
        NETWORK_OUT_OF_ORDER = 38, "network out of order";
        TEMPORARY_FAILURE = 41, "temporary failure";
        CONGESTION = 42, "congestion";
        RESOURCES_UNAVAILABLE = 47, "resources unavailable, unspecified";
        NOT_SUBSCRIBED = 50, "requested facility not subscribed";
        NOT_IMPLEMENTED = 69, "requested facility not implemented";
        INVALID_REFERENCE = 81, "invalid short message transfer reference value";
        SEMANTICALLY_INCORRECT = 95, "semantically incorrect message";
        INVALID_MANDATORY = 96, "invalid mandatory information";
        UNKNOWN_TYPE = 97, "message type non-existent or not implemented";
        WRONG_STATE = 98, "message not compatible with short message protocol state";
        UNKNOWN_ELEMENT = 99, "information element non-existent or not implemented";
        PROTOCOL_ERROR = 111, "protocol error, unspecified";
        INTERWORKING = 127, "interworking, unspecified";
    }
}

impl RpCause {
    /// Table 8.4 says what a cause stands for that it does not list for the sender.
    fn as_listed(self, from: Side) -> Self {
        match (from, self.0) {
            (Side::Handset, 22 | 81 | 95..=99) => self,
            (Side::Handset, _) => Self::PROTOCOL_ERROR,
            (Side::Network, code) if code != 22 && self.meaning().is_some() => self,
            (Side::Network, _) => Self::TEMPORARY_FAILURE,
        }
    }

    /// As the answer to RP-SMMA, where a cause that is not listed is temporary (table 8.4, part 3).
    pub fn is_temporary(self) -> bool {
        !matches!(self.0, 30 | 69 | 95..=99 | 111 | 127)
    }
}

/// What a handset is told of the centre's refusal.
impl From<Cause> for RpCause {
    fn from(cause: Cause) -> Self {
        match cause {
            Cause::SC_CONGESTION => Self::CONGESTION,
            Cause::NOT_SC_SUBSCRIBER => Self::UNIDENTIFIED_SUBSCRIBER,
            Cause::INVALID_SME_ADDRESS => Self::TRANSFER_REJECTED,
            _ => Self::NETWORK_OUT_OF_ORDER,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rp<'a> {
    /// The centre is the originator of one from the network, and the destination of one to it.
    Data {
        centre: Address,
        tpdu: &'a [u8],
    },
    Ack,
    Error(RpCause),
    /// RP-SMMA, which only a handset sends.
    MemoryAvailable,
}

impl<'a> Rp<'a> {
    /// Gives RP-Message-Reference too. `None` is a message to ignore, as too short (9.3.1). A cause
    /// says what is wrong with any other. A broken RP-ERROR is one with cause 111 (9.3.4).
    pub fn decode(bytes: &'a [u8], from: Side) -> Option<(u8, Result<Self, RpCause>)> {
        let (&[first, reference], rest) = bytes.split_first_chunk()?;
        let mut input = Cursor(rest);
        let message = match ((first & 7) ^ from as u8, from) {
            (DATA, _) => Self::data(input, from).ok_or(RpCause::INVALID_MANDATORY),
            (ACK, _) => Ok(Self::Ack),
            (ERROR, _) => Ok(Self::Error(match input.counted("RP-Cause") {
                Ok([cause, ..]) => RpCause(cause & 0x7F).as_listed(from),
                _ => RpCause::PROTOCOL_ERROR,
            })),
            (MEMORY_AVAILABLE, Side::Handset) => Ok(Self::MemoryAvailable),
            _ => Err(RpCause::UNKNOWN_TYPE),
        };
        Some((reference, message))
    }

    /// The address that should be empty may hold anything (7.3.1).
    fn data(mut input: Cursor<'a>, from: Side) -> Option<Self> {
        let originator = input.counted("RP-Originator Address").ok()?;
        let destination = input.counted("RP-Destination Address").ok()?;
        let (&kind, octets) =
            if from == Side::Network { originator } else { destination }.split_first()?;
        // An element may be longer than it is defined to be (9.1).
        let octets = &octets[..octets.len().min(10)];
        Some(Self::Data {
            centre: Address::from_filled(AddressType::from_octet(kind), octets)?,
            tpdu: input.counted("RP-User Data").ok().filter(|tpdu| !tpdu.is_empty())?,
        })
    }

    pub fn encode(&self, reference: u8, from: Side, out: &mut Vec<u8>) {
        let head = |kind: u8| [kind | from as u8, reference];
        match *self {
            Self::Data { centre, tpdu } => {
                out.extend(head(DATA));
                out.extend((from == Side::Handset).then_some(0));
                let start = out.len();
                centre.encode(out);
                // Here the length is in octets, and counts the type.
                out[start] = 1 + centre.octet_count() as u8;
                out.extend((from == Side::Network).then_some(0));
                out.push(tpdu.len() as u8);
                out.extend_from_slice(tpdu);
            }
            Self::Ack => out.extend(head(ACK)),
            Self::Error(cause) => out.extend([head(ERROR), [1, cause.0]].as_flattened()),
            Self::MemoryAvailable => out.extend(head(MEMORY_AVAILABLE)),
        }
    }
}
