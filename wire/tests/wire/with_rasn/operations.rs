//! The arguments of the other stacks' operations, from the ASN.1 of 2.2 and 4.2.4.

use smscbench_wire::link::Stack;

use super::*;
use crate::ends::{Ends, PASSWORD, attempt, signalling, tcap_in, within};

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct ForwardMt {
    #[rasn(tag(0))]
    ms_isdn: OctetString,
    #[rasn(tag(1))]
    sm_rp_pri: bool,
    #[rasn(tag(2))]
    service_centre_address: OctetString,
    sm_rp_ui: OctetString,
    more_messages_to_send: Option<()>,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct ForwardMo {
    #[rasn(tag(explicit(2)))]
    ms_isdn: OctetString,
    #[rasn(tag(explicit(4)))]
    service_centre_address: OctetString,
    sm_rp_ui: OctetString,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct ServiceCentreAlert {
    ms_isdn: OctetString,
    service_centre_address: OctetString,
}

/// Without its `msIsdn`, which has the same tag and is sent only where it differs.
#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct InformServiceCentre {
    mw_status: Option<OctetString>,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct ErrorParameter {
    #[rasn(tag(1))]
    msg_waiting_set: bool,
    #[rasn(tag(application, 2))]
    message_reference: u8,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
#[rasn(tag(1))]
struct Invoke<T> {
    id: i32,
    operation: i32,
    argument: T,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
#[rasn(tag(2))]
struct ReturnResult {
    id: i32,
    result: Outcome,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct Outcome {
    operation: i32,
    result: RpAck,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
#[rasn(tag(3))]
struct ReturnError {
    id: i32,
    code: i32,
    parameter: ErrorParameter,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct BindWithOperations {
    #[rasn(tag(0))]
    initiator_id: Name,
    #[rasn(tag(1))]
    password: Option<PrintableString>,
    #[rasn(tag(2))]
    psw_needed: bool,
    #[rasn(tag(3))]
    ini_type: u8,
    #[rasn(tag(4))]
    operations: BitString,
}

#[derive(AsnType, Encode, Decode, Debug, PartialEq)]
struct ConfirmWithOperations {
    #[rasn(tag(0))]
    resp_id: Name,
    #[rasn(tag(3))]
    resp_type: u8,
    #[rasn(tag(4))]
    operations: BitString,
    #[rasn(tag(5))]
    transient: bool,
    #[rasn(tag(6))]
    connect_time: UtcTime,
}

/// rasn reads `bytes` as `value`, and writes that as the same bytes.
#[track_caller]
fn assert_is<T: Encode + Decode + PartialEq + std::fmt::Debug>(bytes: &[u8], value: T) {
    assert_eq!(
        (rasn::ber::decode::<T>(bytes).unwrap(), rasn::ber::encode(&value).unwrap()),
        (value, bytes.into())
    );
}

fn components(stack: Stack, message: &[u8]) -> &[u8] {
    if stack == Stack::Osi {
        within(&message[11..], &[0x61, 0x30, 0xA0], 0)
    } else {
        within(tcap_in(message), &[tcap_in(message)[0], 0x6C], 0)
    }
}

fn isdn(address: SmsAddress) -> OctetString {
    [&[0x91], &address.address_value[..]].concat().into()
}

#[test]
fn sms_map_arguments_are_the_standards() {
    let tpdu = || OctetString::from(vec![7; 130]);
    for stack in [Stack::SmsMapV1, Stack::SmsMapV2] {
        let (mut ends, is_v2) = (Ends::bound(stack, stack), stack == Stack::SmsMapV2);
        ends.switch.originate(200, &tpdu());
        let argument = ForwardMo {
            ms_isdn: isdn(handset()),
            service_centre_address: isdn(centre()),
            sm_rp_ui: tpdu(),
        };
        assert_is(
            components(stack, &ends.switch.take()),
            Invoke { id: -56, operation: 249, argument },
        );
        ends.switch.alert();
        let argument =
            ServiceCentreAlert { ms_isdn: isdn(handset()), service_centre_address: isdn(centre()) };
        assert_is(
            components(stack, &ends.switch.take()),
            Invoke { id: 0, operation: 251, argument },
        );
        ends.centre.terminate(attempt(5, true), &tpdu());
        let argument = ForwardMt {
            ms_isdn: isdn(handset()),
            sm_rp_pri: true,
            service_centre_address: isdn(centre()),
            sm_rp_ui: tpdu(),
            more_messages_to_send: is_v2.then_some(()),
        };
        assert_is(components(stack, &ends.centre.out), Invoke { id: 5, operation: 250, argument });
        if is_v2 {
            let [_, seen] = ends.exchange();
            ends.switch.answer(&seen[0], Some((Cause::MEMORY_CAPACITY_EXCEEDED, true)));
            let argument = InformServiceCentre { mw_status: Some(vec![0b101].into()) };
            assert_is(
                within(components(stack, &ends.switch.out), &[], 1),
                Invoke { id: 6, operation: 248, argument },
            );
        }
    }
}

#[test]
fn the_operations_of_clause_2_are_the_standards_on_both_their_stacks() {
    for stack in [Stack::Tcap, Stack::Osi] {
        let (mut ends, user_data) = (Ends::bound(stack, stack), || OctetString::from(vec![7; 130]));
        ends.switch.alert();
        assert_is(
            components(stack, &ends.switch.take()),
            Invoke {
                id: if stack == Stack::Osi { 257 } else { 0 },
                operation: 3,
                argument: handset(),
            },
        );
        ends.switch.originate(9, &user_data());
        let argument = RpDataMo {
            message_reference: 9,
            originating_address: handset(),
            user_data: user_data(),
        };
        assert_is(components(stack, &ends.switch.out), Invoke { id: 9, operation: 2, argument });
        let [seen, _] = ends.exchange();
        ends.centre.answer(&seen[0], None);
        assert_is(
            components(stack, &ends.centre.take()),
            ReturnResult {
                id: 9,
                result: Outcome { operation: 2, result: RpAck { message_reference: 9 } },
            },
        );
        // The message reference stays the same for one handset.
        for id in [5, 6] {
            ends.centre.terminate(attempt(id, true), &user_data());
            let argument = RpDataMt {
                priority_request: true,
                more_messages_to_send: Some(true),
                message_reference: 0x17,
                originating_address: centre(),
                destination_address: handset(),
                user_data: user_data(),
            };
            assert_is(
                components(stack, &ends.centre.out),
                Invoke { id: id.into(), operation: 1, argument },
            );
            let [_, seen] = ends.exchange();
            ends.switch.answer(&seen[0], Some((Cause::ABSENT_SUBSCRIBER, true)));
            assert_is(
                components(stack, &ends.switch.take()),
                ReturnError {
                    id: id.into(),
                    code: 29,
                    parameter: ErrorParameter { msg_waiting_set: true, message_reference: 0x17 },
                },
            );
        }
    }
}

#[test]
fn the_bind_of_clause_2_is_the_standards() {
    let mut ends = Ends::new(
        signalling(Stack::Osi),
        signalling(Stack::Osi),
        smrse::Operations::OF_SWITCH,
        PASSWORD,
    );
    // Behind the transport's header, and the session's with its two parameters.
    let value = |packet: &[u8], apdu, tag| {
        within(&packet[23..], &[0x31, 0xA2, 0x61, 0x30, 0xA0, apdu, 0xBE, 0x28, 0xA0, tag], 0)
            .to_vec()
    };
    let operations = || BitString::from_iter([true, false, true]);
    ends.centre.hear(&ends.switch.take());
    ends.switch.hear(&ends.centre.take());
    let password = Some(PrintableString::from_bytes(PASSWORD).unwrap());
    assert_is(
        &value(&ends.switch.out, 0x60, 0xB0),
        BindWithOperations {
            initiator_id: name(),
            password,
            psw_needed: false,
            ini_type: 1,
            operations: operations(),
        },
    );
    ends.centre.hear(&ends.switch.take());
    assert_is(
        &value(&ends.centre.out, 0x61, 0xB1),
        ConfirmWithOperations {
            resp_id: name(),
            resp_type: 0,
            operations: operations(),
            transient: false,
            connect_time: utc(),
        },
    );
}
