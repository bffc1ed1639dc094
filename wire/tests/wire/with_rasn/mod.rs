//! SMRSE against rasn, from the ASN.1 of GSM 03.47 3.2. Each side must write what the other does.

mod operations;

use rasn::prelude::*;
use smscbench_wire::smrse::{
    self, Apdu, Cause, ConnectFailure, Disconnect, Frame, MobileOriginated, MobileTerminated,
    Primitive,
};

use crate::{encoded, international, moment};

#[derive(AsnType, Encode, Decode, Clone, Debug, PartialEq)]
#[rasn(tag(application, 0))]
struct SmsAddress {
    address_type: u8,
    numbering_plan: u8,
    address_value: OctetString,
}

#[derive(AsnType, Encode, Decode, Clone, Debug, PartialEq)]
struct Name {
    #[rasn(tag(0))]
    operator: Option<PrintableString>,
    #[rasn(tag(1))]
    bilateral_agreement: Option<PrintableString>,
    #[rasn(tag(2))]
    data_network_address: Option<NumericString>,
    isdn_address: Option<SmsAddress>,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct BindParameters {
    #[rasn(tag(0))]
    initiator_id: Name,
    #[rasn(tag(1))]
    password: Option<PrintableString>,
    #[rasn(tag(2))]
    psw_needed: bool,
    #[rasn(tag(3))]
    ini_type: u8,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct BindConfirm {
    #[rasn(tag(0))]
    resp_id: Name,
    #[rasn(tag(1))]
    password: Option<PrintableString>,
    #[rasn(tag(3))]
    resp_type: u8,
    #[rasn(tag(5))]
    transient: bool,
    #[rasn(tag(6))]
    connect_time: UtcTime,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct BindFailure {
    #[rasn(tag(0))]
    reason: u8,
    #[rasn(tag(1))]
    alternative_system: Option<Name>,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
#[rasn(choice)]
enum RelayDiscs {
    #[rasn(tag(1))]
    BindFail(BindFailure),
    #[rasn(tag(2))]
    UnbindReq(UtcTime),
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct RpDataMt {
    #[rasn(tag(0))]
    priority_request: bool,
    #[rasn(tag(1))]
    more_messages_to_send: Option<bool>,
    #[rasn(tag(application, 2))]
    message_reference: u8,
    originating_address: SmsAddress,
    destination_address: SmsAddress,
    #[rasn(tag(application, 3))]
    user_data: OctetString,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct RpDataMo {
    #[rasn(tag(application, 2))]
    message_reference: u8,
    originating_address: SmsAddress,
    #[rasn(tag(application, 3))]
    user_data: OctetString,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct RpAck {
    #[rasn(tag(application, 2))]
    message_reference: u8,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct RpError {
    error_reason: u8,
    msg_waiting_set: bool,
    #[rasn(tag(application, 2))]
    message_reference: u8,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
#[rasn(choice)]
enum RelayApdus {
    #[rasn(tag(1))]
    Mt(RpDataMt),
    #[rasn(tag(2))]
    Mo(RpDataMo),
    #[rasn(tag(3))]
    Alert(SmsAddress),
    #[rasn(tag(4))]
    Ack(RpAck),
    #[rasn(tag(5))]
    Error(RpError),
}

const HANDSET: &str = "9994000000017";
const CENTRE: &str = "9990000100";

fn sms_address(semi_octets: &[u8]) -> SmsAddress {
    SmsAddress { address_type: 1, numbering_plan: 1, address_value: semi_octets.to_vec().into() }
}

fn handset() -> SmsAddress {
    sms_address(&[0x99, 0x49, 0x00, 0x00, 0x00, 0x10, 0xF7])
}

fn centre() -> SmsAddress {
    sms_address(&[0x99, 0x09, 0x00, 0x10, 0x00])
}

fn name() -> Name {
    Name {
        operator: None,
        bilateral_agreement: None,
        data_network_address: None,
        isdn_address: Some(centre()),
    }
}

fn utc() -> UtcTime {
    "2027-01-15T08:00:07Z".parse().unwrap()
}

/// Checks our frame against rasn's value both ways, and gives rasn's bytes.
fn agree<T: Encode + Decode + PartialEq + std::fmt::Debug>(
    primitive: Primitive,
    ours: &[u8],
    theirs: &T,
) -> Vec<u8> {
    let pdu = rasn::der::encode(theirs).unwrap();
    assert_eq!(ours, [&[primitive as u8, 0], &(pdu.len() as u16).to_be_bytes()[..], &pdu].concat());
    assert_eq!(&rasn::ber::decode::<T>(Frame::split(ours).unwrap().unwrap().pdu).unwrap(), theirs);
    pdu
}

#[test]
fn relay_operations_agree() {
    // The references and sizes lie on both sides of where an INTEGER and a length gain an octet.
    for (reference, size, flag) in
        [(0, 1, false), (127, 85, true), (128, 127, false), (255, 128, true), (7, 164, false)]
    {
        let tpdu = vec![0xAB; size];
        let mt = MobileTerminated {
            priority: !flag,
            more_messages: flag,
            reference,
            centre: international(CENTRE),
            recipient: international(HANDSET),
        };
        let pairs = [
            (
                Apdu::Mt(mt, &tpdu),
                RelayApdus::Mt(RpDataMt {
                    priority_request: !flag,
                    more_messages_to_send: flag.then_some(true),
                    message_reference: reference,
                    originating_address: centre(),
                    destination_address: handset(),
                    user_data: tpdu.clone().into(),
                }),
            ),
            (
                Apdu::Mo(MobileOriginated { reference, originator: international(HANDSET) }, &tpdu),
                RelayApdus::Mo(RpDataMo {
                    message_reference: reference,
                    originating_address: handset(),
                    user_data: tpdu.clone().into(),
                }),
            ),
            (Apdu::Alert(international(HANDSET)), RelayApdus::Alert(handset())),
            (Apdu::Ack { reference }, RelayApdus::Ack(RpAck { message_reference: reference })),
            (
                Apdu::Error { cause: Cause::SC_CONGESTION, message_waiting: flag, reference },
                RelayApdus::Error(RpError {
                    error_reason: 101,
                    msg_waiting_set: flag,
                    message_reference: reference,
                }),
            ),
        ];
        for (ours, theirs) in pairs {
            assert_eq!(
                Apdu::decode(&agree(Primitive::Data, &encoded(|out| ours.encode(out)), &theirs)),
                Ok(ours)
            );
        }
    }
}

#[test]
fn the_bind_and_its_confirmation_agree() {
    let bind = smrse::Bind {
        centre: Some(international(CENTRE)),
        password: Some(b"bench123"),
        password_needed: true,
        from_network: true,
    };
    let mut theirs = BindParameters {
        initiator_id: name(),
        password: Some("bench123".try_into().unwrap()),
        psw_needed: true,
        ini_type: 1,
    };
    assert_eq!(
        smrse::Bind::decode(&agree(Primitive::Connect, &encoded(|out| bind.encode(out)), &theirs)),
        Ok(bind)
    );
    theirs.initiator_id.operator = Some("Operator".try_into().unwrap());
    theirs.initiator_id.data_network_address = Some("2422".try_into().unwrap());
    assert_eq!(smrse::Bind::decode(&rasn::ber::encode(&theirs).unwrap()), Ok(bind));

    let confirm = smrse::BindConfirm {
        centre: bind.centre,
        password: None,
        transient: false,
        connected: moment(),
    };
    let theirs = BindConfirm {
        resp_id: name(),
        password: None,
        resp_type: 0,
        transient: false,
        connect_time: utc(),
    };
    assert_eq!(
        smrse::BindConfirm::decode(&agree(
            Primitive::Connect,
            &encoded(|out| confirm.encode(out)),
            &theirs
        )),
        Ok(confirm)
    );
}

#[test]
fn the_bind_failure_and_the_unbind_agree() {
    for (ours, theirs) in [
        (
            Disconnect::BindFailure(ConnectFailure::INCORRECT_ID_OR_PASSWORD),
            RelayDiscs::BindFail(BindFailure { reason: 3, alternative_system: None }),
        ),
        (Disconnect::Unbind { connected: moment() }, RelayDiscs::UnbindReq(utc())),
    ] {
        assert_eq!(
            Disconnect::decode(&agree(
                Primitive::Disconnect,
                &encoded(|out| ours.encode(out)),
                &theirs
            )),
            Ok(ours)
        );
    }
}
