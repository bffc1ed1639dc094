//! What the operations that carry a message say, whichever of them it is.

use super::Reason;
use crate::{Address, Text, Timestamp};

/// `OTOA`.
pub(super) const INTERNATIONAL: &[u8] = b"1139";
pub(super) const ALPHANUMERIC: &[u8] = b"5039";
/// `NPID`.
pub(super) const MOBILE_STATION: u32 = 100;
/// The types of service in `XSer`.
pub(super) const XSER_HEADER: u8 = 0x01;
pub(super) const XSER_CODING: u8 = 0x02;
pub(super) const XSER_SINGLE_SHOT: u8 = 0x0D;

/// A request for notifications: `NRq`, `NT`, `NAdC` and `NPID`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Notify<'a> {
    pub delivered: bool,
    pub not_delivered: bool,
    pub buffered: bool,
    /// Where they go, if not to the session that asks.
    pub address: &'a [u8],
    /// The address is a handset's.
    pub to_handset: bool,
}

/// `Dst` with its `Rsn`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    Delivered,
    Buffered(Reason),
    NotDelivered(Reason),
}

/// Operations 01, 02, 30, 51, 52 and 53.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message<'a> {
    /// `AdC`. In operation 02, all of them with slashes between.
    pub recipients: &'a [u8],
    /// `OAdC`, which may be empty. In a notification it is the recipient of the message.
    pub originator: Address,
    pub notify: Option<Notify<'a>>,
    pub deferred: Option<Timestamp>,
    pub validity: Option<Timestamp>,
    /// `RPID`.
    pub protocol_id: u8,
    /// `SCTS`.
    pub timestamp: Option<Timestamp>,
    /// In a notification, with `DSCTS`.
    pub delivery: Option<(Delivery, Option<Timestamp>)>,
    pub priority: bool,
    pub reply_path: bool,
    pub single_shot: bool,
    pub text: Text<'a>,
}

impl<'a> Message<'a> {
    #[inline]
    pub fn new(recipient: &'a [u8], originator: Address, text: Text<'a>) -> Self {
        Self {
            recipients: recipient,
            originator,
            notify: None,
            deferred: None,
            validity: None,
            protocol_id: 0,
            timestamp: None,
            delivery: None,
            priority: false,
            reply_path: false,
            single_shot: false,
            text,
        }
    }
}
