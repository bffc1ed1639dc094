//! The SPDUs of the kernel and duplex functional units (X.225 8.3).

use crate::Error;

const CONNECT_ITEM: u8 = 5;
const TRANSPORT_DISCONNECT: u8 = 17;
const REQUIREMENTS: u8 = 20;
const REASON: u8 = 50;
const USER_DATA: u8 = 193;
const EXTENDED_USER_DATA: u8 = 194;
/// The reason of a refusal that has the user's data behind it.
const BY_USER: u8 = 2;
/// An empty GIVE TOKENS, and the header of DATA TRANSFER.
pub(crate) const DATA_HEADER: [u8; 4] = [1, 0, 1, 0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Data = 1,
    Finish = 9,
    Disconnect = 10,
    Refuse = 12,
    Connect = 13,
    Accept = 14,
    Abort = 25,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Spdu<'a> {
    pub(crate) kind: Kind,
    /// For a FINISH: the transport connection stays, for another session.
    pub(crate) keeps_transport: bool,
    pub(crate) user_data: &'a [u8],
}

impl<'a> Spdu<'a> {
    #[inline]
    pub(crate) fn decode(mut bytes: &'a [u8]) -> Result<Self, Error> {
        if let Some(user_data) = bytes.strip_prefix(&DATA_HEADER) {
            return Ok(Self { kind: Kind::Data, keeps_transport: false, user_data });
        }
        let (code, mut parameters) = unit(&mut bytes)?;
        let kind = [
            Kind::Finish,
            Kind::Disconnect,
            Kind::Refuse,
            Kind::Connect,
            Kind::Accept,
            Kind::Abort,
        ]
        .into_iter()
        .find(|&kind| kind as u8 == code);
        let mut spdu = Self {
            kind: kind.ok_or(Error::Invalid("the SPDU's type"))?,
            keeps_transport: false,
            user_data: &[],
        };
        while !parameters.is_empty() {
            match unit(&mut parameters)? {
                (TRANSPORT_DISCONNECT, [flags]) => spdu.keeps_transport = flags & 1 == 0,
                (USER_DATA | EXTENDED_USER_DATA, data) | (REASON, [BY_USER, data @ ..]) => {
                    spdu.user_data = data
                }
                _ => {}
            }
        }
        Ok(spdu)
    }

    /// Any but DATA TRANSFER.
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        let mut parameters = Vec::new();
        match self.kind {
            Kind::Connect | Kind::Accept => {
                // No protocol options, version 2, and duplex.
                put_unit(&mut parameters, CONNECT_ITEM, &[19, 1, 0, 22, 1, 2]);
                put_unit(&mut parameters, REQUIREMENTS, &[0, 2]);
            }
            Kind::Finish | Kind::Refuse => {
                put_unit(&mut parameters, TRANSPORT_DISCONNECT, &[(!self.keeps_transport).into()])
            }
            // The transport connection is released, and the user has aborted.
            Kind::Abort => put_unit(&mut parameters, TRANSPORT_DISCONNECT, &[3]),
            Kind::Disconnect | Kind::Data => {}
        }
        match self.kind {
            Kind::Refuse => {
                put_unit(&mut parameters, REASON, &[&[BY_USER], self.user_data].concat())
            }
            _ if self.user_data.is_empty() => {}
            _ => put_unit(&mut parameters, USER_DATA, self.user_data),
        }
        put_unit(out, self.kind as u8, &parameters);
    }
}

/// An SPDU, a group of parameters and a parameter all have this form (8.2).
fn unit<'a>(bytes: &mut &'a [u8]) -> Result<(u8, &'a [u8]), Error> {
    let (code, length, rest) = match **bytes {
        [code, 0xFF, high, low, ref rest @ ..] => (code, u16::from_be_bytes([high, low]), rest),
        [code, length @ ..=0xFE, ref rest @ ..] => (code, length.into(), rest),
        _ => return Err(Error::Truncated("the SPDU")),
    };
    let value;
    (value, *bytes) = rest.split_at_checked(length.into()).ok_or(Error::Truncated("the SPDU"))?;
    Ok((code, value))
}

fn put_unit(out: &mut Vec<u8>, code: u8, value: &[u8]) {
    match u8::try_from(value.len()) {
        Ok(length @ ..=0xFE) => out.extend_from_slice(&[code, length]),
        _ => out.extend([code, 0xFF].into_iter().chain((value.len() as u16).to_be_bytes())),
    }
    out.extend_from_slice(value);
}
