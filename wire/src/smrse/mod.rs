//! The Short Message Relay Service Element of GSM 03.47 clause 3, in BER over TCP.
//!
//! Four bytes precede each PDU: the network service primitive, a zero, and the PDU's length as a
//! big-endian `u16`.

mod association;
mod cause;
mod relay;

pub(crate) use association::put_utc_time;
pub use association::{Bind, BindConfirm, ConnectFailure, Disconnect, Operations};
pub use cause::{Cause, MapError};
pub(crate) use relay::REFERENCE;
pub use relay::{Apdu, MobileOriginated, MobileTerminated};

use crate::{Address, AddressType, Error, ber, sketch::Sketch};

/// RP-MR runs from 0 to 255, so a link has this many operations outstanding in each direction.
pub const REFERENCES: usize = 256;

pub(crate) const SMS_ADDRESS: u8 = ber::APPLICATION | ber::CONSTRUCTED;

/// The network service primitive (X.213) that carries a PDU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    /// Carries [`Bind`] and, back, [`BindConfirm`].
    Connect = 1,
    /// Carries an [`Apdu`].
    Data = 2,
    /// Carries a [`Disconnect`].
    Disconnect = 3,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    pub primitive: Primitive,
    pub pdu: &'a [u8],
}

impl<'a> Frame<'a> {
    /// The frame at the start of `stream`, or `None` until all of it is there.
    #[inline]
    pub fn split(stream: &'a [u8]) -> Result<Option<Self>, Error> {
        let Some((&[primitive, zero, high, low], rest)) = stream.split_first_chunk() else {
            return Ok(None);
        };
        let primitive = match (primitive, zero) {
            (1, 0) => Primitive::Connect,
            (2, 0) => Primitive::Data,
            (3, 0) => Primitive::Disconnect,
            _ => return Err(Error::Invalid("the frame's primitive")),
        };
        Ok(rest
            .get(..usize::from(u16::from_be_bytes([high, low])))
            .map(|pdu| Self { primitive, pdu }))
    }

    /// The bytes that the frame takes in the stream.
    #[inline]
    pub fn size(&self) -> usize {
        4 + self.pdu.len()
    }
}

/// Appends a frame whose PDU is one BER element.
#[inline]
fn put_frame(
    out: &mut Vec<u8>,
    primitive: Primitive,
    tag: u8,
    contents: impl FnOnce(&mut Vec<u8>),
) {
    out.extend_from_slice(&[primitive as u8, 0, 0, 0]);
    let start = out.len();
    ber::put(out, tag, contents);
    let length = (out.len() - start) as u16;
    out[start - 2..start].copy_from_slice(&length.to_be_bytes());
}

fn put_address_fields(out: &mut Vec<u8>, address: &Address) {
    Sketch::append(out, |head| sketch_address_fields(head, address));
}

#[inline]
pub(crate) fn put_address(out: &mut Vec<u8>, address: &Address) {
    Sketch::append(out, |head| sketch_address(head, address));
}

#[inline(always)]
fn sketch_address_fields(head: &mut Sketch<'_>, address: &Address) {
    let (kind, octets) = (address.kind(), address.octet_count());
    head.put([ber::INTEGER, 1, kind.ton(), ber::INTEGER, 1, kind.npi()]);
    address.sketch([ber::OCTET_STRING, octets as u8], head);
}

#[inline(always)]
fn sketch_address(head: &mut Sketch<'_>, address: &Address) {
    head.put([SMS_ADDRESS, 8 + address.octet_count() as u8]);
    sketch_address_fields(head, address);
}

#[inline]
pub(crate) fn address_fields(contents: &[u8]) -> Result<Address, Error> {
    let mut fields = ber::Reader(contents);
    let kind = AddressType::new(
        fields.byte(ber::INTEGER, "address-type")?,
        fields.byte(ber::INTEGER, "numbering-plan")?,
    );
    let octets = fields.required(ber::OCTET_STRING, "address-value")?;
    Address::from_filled(kind, octets).ok_or(Error::Invalid("address-value"))
}

#[inline]
fn address(fields: &mut ber::Reader<'_>, field: &'static str) -> Result<Address, Error> {
    address_fields(fields.required(SMS_ADDRESS, field)?)
}
