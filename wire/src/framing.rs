//! A connection of any protocol, as a capture needs it: cut into frames, with no password in them.

use crate::{
    Error,
    link::Stack,
    osi::{
        acse,
        presentation::{self, Contexts},
        session::{Kind, Spdu},
        transport::{self, Tpdu},
    },
    smpp::{self, Command},
    smrse::{self, Bind, BindConfirm, Primitive},
    ss7::m3ua,
    ucp,
};

/// What each character of a password becomes. It is one that every protocol's passwords may have.
pub(crate) const BLANK: u8 = b'x';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Framing {
    Smpp,
    Ucp,
    Smrse,
    M3ua,
    Tpkt,
}

impl Framing {
    #[inline]
    pub(crate) fn of(stack: Stack) -> Self {
        match stack {
            Stack::Smrse => Self::Smrse,
            Stack::Osi => Self::Tpkt,
            _ => Self::M3ua,
        }
    }

    /// From the first three bytes that a client has sent.
    pub fn recognise(opening: [u8; 3]) -> Option<Self> {
        Some(match opening {
            [0, ..] => Self::Smpp,
            [1, 0, 3] => Self::M3ua,
            [1, 0, _] => Self::Smrse,
            [2, b'0'..=b'9', _] => Self::Ucp,
            [3, 0, _] => Self::Tpkt,
            _ => return None,
        })
    }

    /// Of the frame at the start of `stream`, or `None` until all of it is there.
    #[inline]
    pub fn size(self, stream: &[u8]) -> Result<Option<usize>, Error> {
        Ok(match self {
            Self::Smpp => smpp::Frame::split(stream)?.map(|frame| frame.size()),
            Self::Ucp => memchr::memchr(ucp::ETX, stream).map(|end| end + 1),
            Self::Smrse => smrse::Frame::split(stream)?.map(|frame| frame.size()),
            Self::M3ua => m3ua::Message::split(stream)?.map(|message| message.size()),
            Self::Tpkt => transport::split(stream)?.map(<[u8]>::len),
        })
    }

    /// Overwrites any password in a whole `frame`. Where one may be and can't be found, all that could hold
    /// it is overwritten.
    pub fn blank(self, frame: &mut [u8]) {
        let secret = match self {
            Self::Ucp => return ucp::blank(frame),
            Self::Smpp => in_smpp(frame),
            Self::Smrse => in_smrse(frame),
            Self::M3ua => m3ua::Message::split(frame)
                .ok()
                .flatten()
                .filter(|message| message.kind == m3ua::UP)
                .and_then(|up| up.parameter(m3ua::INFO_STRING)),
            Self::Tpkt => in_osi(frame),
        };
        if let Some(secret) = secret.filter(|secret| !secret.is_empty()) {
            let (start, length) = (secret.as_ptr().addr() - frame.as_ptr().addr(), secret.len());
            frame[start..][..length].fill(BLANK);
        }
    }
}

fn in_smpp(frame: &[u8]) -> Option<&[u8]> {
    let frame = smpp::Frame::split(frame).ok()??;
    let has_password = [
        Command::BIND_RECEIVER,
        Command::BIND_TRANSMITTER,
        Command::BIND_TRANSCEIVER,
        Command::OUTBIND,
    ]
    .contains(&frame.command);
    // Each has it as its second string.
    has_password.then(|| frame.body.split(|&byte| byte == 0).nth(1).unwrap_or(frame.body))
}

fn in_smrse(frame: &[u8]) -> Option<&[u8]> {
    let frame =
        smrse::Frame::split(frame).ok()?.filter(|frame| frame.primitive == Primitive::Connect)?;
    in_bind(frame.pdu).unwrap_or(Some(frame.pdu))
}

fn in_osi(packet: &[u8]) -> Option<&[u8]> {
    let Ok(Tpdu::Data { data, .. }) = Tpdu::decode(transport::split(packet).ok()??) else {
        return None;
    };
    let find = || {
        let spdu = Spdu::decode(data)?;
        match spdu.kind {
            Kind::Connect => {
                in_bind(acse::Kind::Bind.decode(Contexts::proposed_in(spdu.user_data)?.1)?)
            }
            Kind::Accept => {
                in_bind(acse::Kind::Confirm.decode(presentation::response(spdu.user_data)?)?)
            }
            _ => Ok(None),
        }
    };
    find().unwrap_or(Some(data))
}

fn in_bind(pdu: &[u8]) -> Result<Option<&[u8]>, Error> {
    Bind::decode(pdu).map(|bind| bind.password).or_else(|_| Ok(BindConfirm::decode(pdu)?.password))
}
