//! The PDUs that open and release an association. Clause 2 has the same, with a list of operations.

use super::{Primitive, SMS_ADDRESS, address_fields, put_address, put_frame};
use crate::{Address, Error, Timestamp, ber, codes::codes, time::parse_pairs};

const NAME: u8 = ber::nested(0);
const PASSWORD: u8 = ber::CONTEXT | 1;
const PASSWORD_NEEDED: u8 = ber::CONTEXT | 2;
const SYSTEM_TYPE: u8 = ber::CONTEXT | 3;
const OPERATIONS: u8 = ber::CONTEXT | 4;
const TRANSIENT: u8 = ber::CONTEXT | 5;
const CONNECT_TIME: u8 = ber::CONTEXT | 6;
const BIND_FAILURE: u8 = ber::nested(1);
const FAILURE_REASON: u8 = ber::CONTEXT;
const UNBIND: u8 = ber::CONTEXT | 2;

const SERVICE_CENTRE: u8 = 0;
const MOBILE_NETWORK: u8 = 1;

/// `List-of-Operations`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operations(u8);

impl Operations {
    pub const NONE: Self = Self(0);
    pub const MO: Self = Self(0x80);
    pub const MT: Self = Self(0x40);
    pub const ALERT: Self = Self(0x20);
    /// What the switch invokes.
    pub const OF_SWITCH: Self = Self(0xA0);
    pub const ALL: Self = Self(0xE0);

    #[inline]
    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub(crate) fn shared_with(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// Those that are unknown are left out. Without the field, there is no negotiation.
    fn decode(fields: &mut ber::Reader<'_>) -> Result<Self, Error> {
        Ok(match fields.optional(OPERATIONS, "operations")? {
            None => Self::ALL,
            Some([0]) => Self::NONE,
            Some(&[unused @ ..8, bits]) => Self(bits & 0xFF << unused & Self::ALL.0),
            Some([..8, bits, ..]) => Self(bits & Self::ALL.0),
            Some(_) => return Err(Error::Invalid("operations")),
        })
    }

    fn put(self, out: &mut Vec<u8>) {
        ber::put_bytes(out, OPERATIONS, &[5, self.0]);
    }
}

/// `SMR-Bind-Parameters`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bind<'a> {
    /// The centre's address as the initiator knows it.
    pub centre: Option<Address>,
    pub password: Option<&'a [u8]>,
    /// The initiator wants a password in the confirmation.
    pub password_needed: bool,
    /// `iniType` is `public-Land-Mobile-Network`.
    pub from_network: bool,
}

impl<'a> Bind<'a> {
    pub fn decode(pdu: &'a [u8]) -> Result<Self, Error> {
        Ok(Self::with_operations(pdu)?.0)
    }

    pub(crate) fn with_operations(pdu: &'a [u8]) -> Result<(Self, Operations), Error> {
        let mut fields = ber::Reader(pdu).enter(ber::SEQUENCE, "SMR-Bind-Parameters")?;
        let bind = Self {
            centre: name(&mut fields, "initiatorID")?,
            password: fields.optional(PASSWORD, "password")?,
            password_needed: fields.boolean(PASSWORD_NEEDED, "pswNeeded")?,
            from_network: fields.byte(SYSTEM_TYPE, "iniType")? == MOBILE_NETWORK,
        };
        Ok((bind, Operations::decode(&mut fields)?))
    }

    /// Appends the frame.
    pub fn encode(&self, out: &mut Vec<u8>) {
        put_frame(out, Primitive::Connect, ber::SEQUENCE, |out| self.put_fields(out, None));
    }

    pub(crate) fn put_fields(&self, out: &mut Vec<u8>, operations: Option<Operations>) {
        put_identity(out, self.centre, self.password);
        ber::put_boolean(out, PASSWORD_NEEDED, self.password_needed);
        put_system_type(out, self.from_network);
        operations.into_iter().for_each(|operations| operations.put(out));
    }
}

/// `SMR-Bind-confirm`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BindConfirm<'a> {
    pub centre: Option<Address>,
    pub password: Option<&'a [u8]>,
    /// The association must be released as soon as it is idle.
    pub transient: bool,
    pub connected: Timestamp,
}

impl<'a> BindConfirm<'a> {
    pub fn decode(pdu: &'a [u8]) -> Result<Self, Error> {
        Ok(Self::with_operations(pdu)?.0)
    }

    pub(crate) fn with_operations(pdu: &'a [u8]) -> Result<(Self, Operations), Error> {
        let mut fields = ber::Reader(pdu).enter(ber::SEQUENCE, "SMR-Bind-confirm")?;
        let centre = name(&mut fields, "respID")?;
        let password = fields.optional(PASSWORD, "password")?;
        fields.byte(SYSTEM_TYPE, "respType")?;
        let operations = Operations::decode(&mut fields)?;
        let transient = fields.boolean(TRANSIENT, "transient")?;
        let connected = utc_time(fields.required(CONNECT_TIME, "connectTime")?)?;
        Ok((Self { centre, password, transient, connected }, operations))
    }

    /// Appends the frame, from a service centre.
    pub fn encode(&self, out: &mut Vec<u8>) {
        put_frame(out, Primitive::Connect, ber::SEQUENCE, |out| self.put_fields(out, false, None));
    }

    pub(crate) fn put_fields(
        &self,
        out: &mut Vec<u8>,
        from_network: bool,
        operations: Option<Operations>,
    ) {
        put_identity(out, self.centre, self.password);
        put_system_type(out, from_network);
        operations.into_iter().for_each(|operations| operations.put(out));
        ber::put_boolean(out, TRANSIENT, self.transient);
        ber::put(out, CONNECT_TIME, |out| put_utc_time(out, self.connected));
    }
}

fn put_system_type(out: &mut Vec<u8>, is_network: bool) {
    ber::put_byte(out, SYSTEM_TYPE, if is_network { MOBILE_NETWORK } else { SERVICE_CENTRE });
}

codes! {
    /// `Connect-failure`.
    ConnectFailure(u8) {
        NOT_ENTITLED = 0, "not-entitled";
        TEMPORARY_OVERLOAD = 1, "temporary-overload";
        TEMPORARY_FAILURE = 2, "temporary-failure";
        INCORRECT_ID_OR_PASSWORD = 3, "incorrect-ID-or-password";
        NOT_SUPPORTED = 4, "not-supported";
    }
}

impl ConnectFailure {
    /// From the fields of `SMR-Bind-failure`.
    pub(crate) fn decode_fields(fields: &[u8]) -> Result<Self, Error> {
        ber::Reader(fields).byte(FAILURE_REASON, "connect-failure-reason").map(Self)
    }

    pub(crate) fn put_fields(self, out: &mut Vec<u8>) {
        ber::put_byte(out, FAILURE_REASON, self.0);
    }
}

/// `RELAYdiscs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disconnect {
    BindFailure(ConnectFailure),
    Unbind { connected: Timestamp },
}

impl Disconnect {
    pub fn decode(pdu: &[u8]) -> Result<Self, Error> {
        match ber::Reader(pdu).any("RELAYdiscs")? {
            (BIND_FAILURE, fields) => ConnectFailure::decode_fields(fields).map(Self::BindFailure),
            (UNBIND, time) => Ok(Self::Unbind { connected: utc_time(time)? }),
            _ => Err(Error::Invalid("RELAYdiscs")),
        }
    }

    /// Appends the frame.
    pub fn encode(&self, out: &mut Vec<u8>) {
        match *self {
            Self::BindFailure(reason) => {
                put_frame(out, Primitive::Disconnect, BIND_FAILURE, |out| reason.put_fields(out))
            }
            Self::Unbind { connected } => {
                put_frame(out, Primitive::Disconnect, UNBIND, |out| put_utc_time(out, connected))
            }
        }
    }
}

/// The ISDN address in a `Name`. The three strings that may precede it identify nothing here.
fn name(fields: &mut ber::Reader<'_>, field: &'static str) -> Result<Option<Address>, Error> {
    let mut parts = fields.enter(NAME, field)?;
    while !parts.0.is_empty() {
        if let (SMS_ADDRESS, contents) = parts.any(field)? {
            return address_fields(contents).map(Some);
        }
    }
    Ok(None)
}

fn put_identity(out: &mut Vec<u8>, centre: Option<Address>, password: Option<&[u8]>) {
    ber::put(out, NAME, |out| centre.iter().for_each(|address| put_address(out, address)));
    if let Some(password) = password {
        ber::put_bytes(out, PASSWORD, password);
    }
}

/// `YYMMDDhhmm`, optional seconds, then `Z` or an offset (X.680 47.3).
fn utc_time(text: &[u8]) -> Result<Timestamp, Error> {
    let parse = || {
        let (digits, zone) = text.split_at(text.iter().position(|byte| !byte.is_ascii_digit())?);
        let fields = parse_pairs(digits).filter(|_| digits.len() >= 10)?;
        Some(Timestamp::from_fields(fields, str::from_utf8(zone).ok()?.parse().ok()?))
    };
    parse().ok_or(Error::Invalid("UTCTime"))
}

pub(crate) fn put_utc_time(out: &mut Vec<u8>, time: Timestamp) {
    out.extend_from_slice(&time.to_unix().map_or(time, Timestamp::from_unix).ascii());
    out.push(b'Z');
}
