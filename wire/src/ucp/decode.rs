//! Reading the operations that carry a message.

use super::{
    Delivery, ErrorCode, Fields, Message, Nack, Notify, Operation, Reason, decode_hex, decode_time,
    message::{
        ALPHANUMERIC, INTERNATIONAL, MOBILE_STATION, XSER_CODING, XSER_HEADER, XSER_SINGLE_SHOT,
    },
    number,
};
use crate::{
    Address, AddressType, Alphabet, DataCoding, Text, Timestamp, Zone, gsm7, text::elements,
};

pub(super) const FIELD_COUNT: Nack = Nack::syntax("wrong number of fields");
const TOO_LONG: Nack =
    Nack { code: ErrorCode::TOO_LONG, reason: "the message does not fit one TPDU" };
const BAD_XSER: Nack = Nack::syntax("XSer is not valid");
const BAD_ORIGINATOR: Nack = Nack::syntax("OAdC is not valid");

/// Room for what a message's hexadecimal fields decode to.
pub struct Buffer {
    body: [u8; 160],
    septets: [u8; 192],
    services: [u8; 400],
}

impl Default for Buffer {
    fn default() -> Self {
        Self { body: [0; 160], septets: [0; 192], services: [0; 400] }
    }
}

/// The fields of the 50 series that mean something here. The older operations have fewer.
#[derive(Default)]
struct Raw<'a> {
    adc: &'a [u8],
    oadc: &'a [u8],
    otoa: &'a [u8],
    /// NRq, NAdC, NT and NPID.
    notify: [&'a [u8]; 4],
    /// DD and DDT.
    deferred: [&'a [u8]; 2],
    vp: &'a [u8],
    rpid: &'a [u8],
    scts: &'a [u8],
    /// Dst, Rsn and DSCTS.
    delivery: [&'a [u8]; 3],
    /// MT, NB and Msg.
    text: [&'a [u8]; 3],
    pr: &'a [u8],
    rpi: &'a [u8],
    xser: &'a [u8],
}

impl<'a> Raw<'a> {
    #[inline(always)]
    fn of(operation: Operation, data: &'a [u8]) -> Result<Self, Nack> {
        let fields = Fields(data);
        match operation {
            Operation::CALL_INPUT | Operation::MULTIPLE_ADDRESS => {
                Self::of_call_input(operation, fields)
            }
            Operation::TRANSFER => Self::of_transfer(fields),
            _ => Self::of_series_50(fields),
        }
    }

    /// Operation 02 is 01 with a count, and that many recipients.
    #[inline(always)]
    fn of_call_input(operation: Operation, mut fields: Fields<'a>) -> Result<Self, Nack> {
        let count = if operation == Operation::CALL_INPUT {
            Some(1)
        } else {
            fields.next().and_then(number)
        };
        let last =
            count.and_then(|count| count.checked_sub(1)).ok_or(Nack::syntax("NPL is not valid"))?;
        let start = fields.0;
        fields.nth(last as usize).ok_or(FIELD_COUNT)?;
        let adc = start[..start.len() - fields.0.len() - 1].trim_ascii();
        let [oadc, _, mt, msg] = fields.exactly().ok_or(FIELD_COUNT)?;
        Ok(Self { adc, oadc, text: [mt, b"", msg], ..Self::default() })
    }

    #[inline(always)]
    fn of_transfer(fields: Fields<'a>) -> Result<Self, Nack> {
        let [adc, oadc, _, nrq, nadc, npid, dd, ddt, vp, msg] =
            fields.exactly().ok_or(FIELD_COUNT)?;
        Ok(Self {
            adc,
            oadc,
            notify: [nrq, nadc, b"", npid],
            deferred: [dd, ddt],
            vp,
            text: [b"3", b"", msg],
            ..Self::default()
        })
    }

    #[inline(always)]
    fn of_series_50(mut fields: Fields<'a>) -> Result<Self, Nack> {
        // DCs and MCLs are passed over: the operator takes both from XSer (6.7.8, 6.7.9).
        let (adc, oadc) = fields.next().zip(fields.next()).ok_or(FIELD_COUNT)?;
        let [_, nrq, nadc, nt, npid] = fields.run().ok_or(FIELD_COUNT)?;
        let [lrq, _, _, dd, ddt, vp, rpid] = fields.run().ok_or(FIELD_COUNT)?;
        let [scts, dst, rsn, dscts] = fields.run().ok_or(FIELD_COUNT)?;
        let (mt, nb) = fields.next().zip(fields.next()).ok_or(FIELD_COUNT)?;
        let msg = fields.next().ok_or(FIELD_COUNT)?;
        let [_, pr, _, _, rpi, _, _] = fields.run().ok_or(FIELD_COUNT)?;
        let otoa = fields.next().ok_or(FIELD_COUNT)?;
        let [_, xser, _, _] = fields.exactly().ok_or(FIELD_COUNT)?;
        if is_set(lrq) {
            return Err(Nack {
                code: ErrorCode::NOT_ALLOWED,
                reason: "a last resort address is not supported",
            });
        }
        Ok(Self {
            adc,
            oadc,
            otoa,
            notify: [nrq, nadc, nt, npid],
            deferred: [dd, ddt],
            vp,
            rpid,
            scts,
            delivery: [dst, rsn, dscts],
            text: [mt, nb, msg],
            pr,
            rpi,
            xser,
        })
    }
}

impl<'a> Message<'a> {
    /// Times are local, in `zone`.
    #[inline(always)]
    pub fn decode(
        operation: Operation,
        data: &'a [u8],
        zone: Zone,
        buffer: &'a mut Buffer,
    ) -> Result<Self, Nack> {
        let raw = Raw::of(operation, data)?;
        let time = |text: &[u8], reason| match text {
            [] => Ok(None),
            text => {
                decode_time(text, zone).map(Some).ok_or(Nack { code: ErrorCode::BAD_TIME, reason })
            }
        };
        let (text, single_shot) = text(raw.text, raw.xser, buffer)?;
        let bad_ddt = Nack { code: ErrorCode::BAD_TIME, reason: "DDT is not valid" };
        Ok(Self {
            recipients: raw.adc,
            originator: originator(raw.oadc, raw.otoa).ok_or(BAD_ORIGINATOR)?,
            notify: notify(raw.notify)?,
            deferred: is_set(raw.deferred[0])
                .then(|| time(raw.deferred[1], bad_ddt.reason)?.ok_or(bad_ddt))
                .transpose()?,
            validity: time(raw.vp, "VP is not valid")?,
            protocol_id: optional(raw.rpid)
                .and_then(|id| u8::try_from(id).ok())
                .ok_or(Nack::syntax("RPID is not valid"))?,
            timestamp: time(raw.scts, "SCTS is not valid")?,
            delivery: delivery(raw.delivery, zone),
            priority: is_set(raw.pr),
            reply_path: raw.rpi == b"1",
            single_shot,
            text,
        })
    }
}

#[inline]
fn is_set(flag: &[u8]) -> bool {
    !matches!(flag, b"" | b"0")
}

/// An empty field is zero.
#[inline]
fn optional(text: &[u8]) -> Option<u32> {
    if text.is_empty() { Some(0) } else { number(text) }
}

#[inline(always)]
fn originator(oadc: &[u8], otoa: &[u8]) -> Option<Address> {
    // The operator prints 0539 for it (6.7.11.2).
    if otoa != ALPHANUMERIC && otoa != b"0539" {
        return Address::from_text(
            if otoa == INTERNATIONAL { AddressType::INTERNATIONAL } else { AddressType::UNKNOWN },
            oadc,
        )
        .ok();
    }
    let mut bytes = [0; 11];
    let (&semi_octets, packed) = decode_hex(oadc, &mut bytes)?.split_first()?;
    let packed = packed.get(..usize::from(semi_octets).div_ceil(2))?;
    Address::from_octets(AddressType::ALPHANUMERIC, semi_octets.into(), packed)
}

#[inline(always)]
fn notify([nrq, address, nt, npid]: [&[u8]; 4]) -> Result<Option<Notify<'_>>, Nack> {
    if !is_set(nrq) {
        return Ok(None);
    }
    let kinds = match optional(nt) {
        Some(0) => 3,
        Some(kinds @ 1..=7) => kinds,
        _ => return Err(Nack::syntax("NT is not valid")),
    };
    Ok(Some(Notify {
        delivered: kinds & 1 != 0,
        not_delivered: kinds & 2 != 0,
        buffered: kinds & 4 != 0,
        address,
        to_handset: number(npid) == Some(MOBILE_STATION),
    }))
}

#[inline(always)]
fn delivery([dst, rsn, dscts]: [&[u8]; 3], zone: Zone) -> Option<(Delivery, Option<Timestamp>)> {
    let reason = || number(rsn).map_or(Reason::DELIVERY_FAILED, |code| Reason(code as u16));
    let delivery = match number(dst)? {
        0 => Delivery::Delivered,
        1 => Delivery::Buffered(reason()),
        _ => Delivery::NotDelivered(reason()),
    };
    Some((delivery, decode_time(dscts, zone)))
}

/// The text, and whether XSer asks for a single attempt.
#[inline(always)]
fn text<'a>(
    [mt, nb, msg]: [&'a [u8]; 3],
    xser: &[u8],
    buffer: &'a mut Buffer,
) -> Result<(Text<'a>, bool), Nack> {
    let alphabet = if mt == b"4" { Alphabet::EightBit } else { Alphabet::Gsm7 };
    let mut text = Text { coding: alphabet.into(), header: &[], body: msg, latin1: false };
    let single_shot = !xser.is_empty() && apply_services(xser, &mut buffer.services, &mut text)?;
    match mt {
        b"2" if !msg.iter().all(u8::is_ascii_digit) => {
            return Err(Nack::syntax("a numeric message has only digits"));
        }
        b"2" => {}
        b"" if msg.is_empty() => {}
        b"3" | b"4" if msg.len() > 2 * buffer.body.len() => return Err(TOO_LONG),
        b"3" | b"4" => {
            text.body = decode_hex(msg, &mut buffer.body)
                .ok_or(Nack::syntax("the message is not hexadecimal"))?
        }
        _ => {
            return Err(Nack { code: ErrorCode::BAD_MESSAGE_TYPE, reason: "MT must be 2, 3 or 4" });
        }
    }
    if mt == b"4" {
        let bits = if nb.is_empty() {
            Some(8 * text.body.len())
        } else {
            number(nb).map(|bits| bits as usize)
        };
        let bits = bits
            .filter(|bits| bits.div_ceil(8) == text.body.len())
            .ok_or(Nack::syntax("NB is not the length of the message"))?;
        if text.coding.alphabet() == Alphabet::Gsm7 {
            gsm7::unpack(text.body, bits / 7, &mut buffer.septets);
            text.body = &buffer.septets[..bits / 7];
        }
    }
    Ok((text, single_shot))
}

/// Gives `text` the header and the coding that XSer has, and says whether it asks for a single attempt.
#[inline(always)]
fn apply_services<'a>(
    xser: &[u8],
    buffer: &'a mut [u8],
    text: &mut Text<'a>,
) -> Result<bool, Nack> {
    let services = decode_hex(xser, buffer).ok_or(BAD_XSER)?;
    let mut single_shot = false;
    let mut read = 0;
    for (kind, data) in elements(services) {
        read += 2 + data.len();
        match (kind, data) {
            (XSER_HEADER, [length, elements @ ..]) if usize::from(*length) == elements.len() => {
                text.header = data
            }
            (XSER_CODING, &[coding]) => text.coding = DataCoding(coding),
            (XSER_SINGLE_SHOT, &[flag]) => single_shot = flag == 1,
            (XSER_HEADER | XSER_CODING | XSER_SINGLE_SHOT, _) => return Err(BAD_XSER),
            _ => {}
        }
    }
    if read != services.len() {
        return Err(BAD_XSER);
    }
    Ok(single_shot)
}
