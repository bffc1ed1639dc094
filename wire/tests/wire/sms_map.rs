//! SMS-MAP and the layers beneath it (GSM 03.47 clause 4).

use smscbench_wire::{
    Address, AddressType, Framing,
    link::{Event, Stack::*},
    smrse::{Apdu, Cause, MobileTerminated},
};

use crate::ends::*;

const BEGIN: u8 = 0x62;
const END: u8 = 0x64;
const CONTINUE: u8 = 0x65;
const ABORT: u8 = 0x67;
const COMPONENTS: u8 = 0x6C;
const ERROR: u8 = 0xA3;
const REJECT: u8 = 0xA4;

#[test]
fn each_cause_has_its_code_in_each_version() {
    for (cause, codes, read_as) in [
        (Cause::UNKNOWN_SUBSCRIBER, [1, 1], None),
        (Cause::ILLEGAL_SUBSCRIBER, [9, 9], None),
        (Cause::ILLEGAL_EQUIPMENT, [9, 9], Some(Cause::ILLEGAL_SUBSCRIBER)),
        (Cause::TELESERVICE_NOT_PROVISIONED, [11, 11], None),
        (Cause::CALL_BARRED, [13, 13], None),
        (Cause::FACILITY_NOT_SUPPORTED, [21, 21], None),
        (Cause::ABSENT_SUBSCRIBER, [27, 56], None),
        (Cause::SYSTEM_FAILURE, [34, 34], None),
        (Cause::MS_BUSY, [34, 34], Some(Cause::SYSTEM_FAILURE)),
        (Cause::ERROR_IN_MS, [50, 50], None),
        (Cause::LOWER_LAYERS_NOT_PROVISIONED, [51, 51], None),
        (Cause::MEMORY_CAPACITY_EXCEEDED, [52, 52], None),
    ] {
        for (stack, code) in [SmsMapV1, SmsMapV2].into_iter().zip(codes) {
            let mut ends = Ends::bound(stack, stack);
            ends.centre.terminate(attempt(200, false), b"tpdu");
            let [_, seen] = ends.exchange();
            ends.switch.answer(&seen[0], Some((cause, false)));
            assert_eq!(
                within(tcap_in(&ends.switch.out), &[END, COMPONENTS, ERROR], 1)[..3],
                [2, 1, code]
            );
            assert_eq!(ends.exchange()[0], [error(200, read_as.unwrap_or(cause), false)]);
        }
    }
    for (cause, code) in [
        (Cause::SC_CONGESTION, 53),
        (Cause::NOT_SC_SUBSCRIBER, 54),
        (Cause::INVALID_SME_ADDRESS, 55),
        (Cause::SYSTEM_FAILURE, 36),
    ] {
        let mut ends = Ends::bound(SmsMapV1, SmsMapV1);
        ends.switch.originate(3, b"tpdu");
        let [seen, _] = ends.exchange();
        ends.centre.answer(&seen[0], Some((cause, false)));
        assert_eq!(within(tcap_in(&ends.centre.out), &[END, COMPONENTS, ERROR], 1), [2, 1, code]);
        assert_eq!(ends.exchange()[1], [error(3, cause, false)]);
    }
}

#[test]
fn message_waiting_is_a_parameter_in_version_1_and_an_inform_in_version_2() {
    for (stack, cause, is_told) in [
        (SmsMapV1, Cause::ABSENT_SUBSCRIBER, true),
        (SmsMapV1, Cause::MEMORY_CAPACITY_EXCEEDED, false),
        (SmsMapV2, Cause::ABSENT_SUBSCRIBER, true),
        (SmsMapV2, Cause::MEMORY_CAPACITY_EXCEEDED, true),
    ] {
        assert_eq!(
            Ends::bound(stack, stack).attempt(attempt(127, false), Some((cause, true))),
            error(127, cause, is_told)
        );
    }
}

#[test]
fn more_messages_to_send_keeps_one_dialogue_open() {
    let (mut ends, recipient, mut kinds) =
        (Ends::bound(SmsMapV2, SmsMapV2), HANDSET.parse().unwrap(), Vec::new());
    for (reference, more) in [(1, true), (2, true), (3, false), (4, true)] {
        ends.centre.terminate(attempt(reference, more), b"tpdu");
        kinds.push(tcap_in(&ends.centre.out)[0]);
        let [_, seen] = ends.exchange();
        ends.switch.answer(&seen[0], None);
        kinds.push(tcap_in(&ends.switch.out)[0]);
        assert_eq!(
            ends.exchange()[0],
            [if more {
                Seen::Other(Event::Continued { reference, recipient })
            } else {
                ack(reference)
            }]
        );
    }
    assert_eq!(kinds, [BEGIN, CONTINUE, CONTINUE, CONTINUE, CONTINUE, END, BEGIN, CONTINUE]);
    ends.centre.link.close_dialogue(recipient, &mut ends.centre.out);
    assert!(tcap_in(&ends.centre.out)[0] == END && ends.exchange().concat().is_empty());
    // An error ends the dialogue, and version 1 has none to keep.
    assert_eq!(
        ends.attempt(attempt(5, true), Some((Cause::CALL_BARRED, false))),
        error(5, Cause::CALL_BARRED, false)
    );
    assert_eq!(Ends::bound(SmsMapV1, SmsMapV1).attempt(attempt(6, true), None), ack(6));
}

#[test]
fn version_2_falls_back_to_a_peer_of_version_1_and_loses_nothing() {
    let mut ends = Ends::bound(SmsMapV2, SmsMapV1);
    (0..3).for_each(|reference| ends.centre.terminate(attempt(reference, true), &[reference; 164]));
    let [at_centre, seen] = ends.exchange();
    assert!(
        at_centre.is_empty()
            && seen
                .iter()
                .zip(0..3)
                .all(|(seen, byte)| matches!(seen, Seen::Mt(_, tpdu) if *tpdu == [byte; 164]))
    );
    seen.iter().for_each(|seen| ends.switch.answer(seen, None));
    assert_eq!(ends.exchange()[0], [0, 1, 2].map(ack));
    let before = ends.switch.link.traffic();
    ends.attempt(attempt(9, false), None);
    assert_eq!(
        [0, 1].map(|way| ends.switch.link.traffic()[way].messages - before[way].messages),
        [1, 1]
    );

    let mut ends = Ends::bound(SmsMapV1, SmsMapV2);
    ends.switch.alert();
    ends.switch.originate(4, b"tpdu");
    assert!(matches!(
        ends.exchange()[0][..],
        [Seen::Other(Event::Apdu(Apdu::Alert(_))), Seen::Mo(..)]
    ));
}

#[test]
fn what_mtp_could_not_carry_goes_in_segments_and_a_stray_one_is_dropped() {
    let mut ends = Ends::bound(SmsMapV2, SmsMapV2);
    ends.centre.terminate(attempt(1, true), &[7; 164]);
    let bytes = ends.centre.take();
    let [first, second] = frames(Framing::M3ua, &bytes)[..] else { panic!("{bytes:?}") };
    assert!([first, second].iter().all(|message| message[24] == 0x11 && message.len() - 24 <= 268));
    assert_eq!(ends.switch.hear(&[second, first].concat()), []);
    assert!(matches!(&ends.switch.hear(second)[..], [Seen::Mt(_, tpdu)] if *tpdu == [7; 164]));
}

fn indefinite(mut ber: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    while !ber.is_empty() {
        let (tag, contents, rest) = element(ber);
        bytes.extend(if tag & 0x20 == 0 {
            ber[..ber.len() - rest.len()].to_vec()
        } else {
            [&[tag, 0x80], &indefinite(contents)[..], &[0, 0]].concat()
        });
        ber = rest;
    }
    bytes
}

#[test]
fn the_indefinite_form_is_read_at_every_level() {
    for stack in [SmsMapV1, SmsMapV2, Tcap] {
        let mut ends = Ends::bound(stack, stack);
        let reform = |message: Vec<u8>| with_tcap(&message, &indefinite(tcap_in(&message)));
        ends.centre.terminate(attempt(0, false), b"tpdu");
        let seen = ends.switch.hear(&reform(ends.centre.take()));
        assert_eq!(seen, [Seen::Mt(attempt(0, false), b"tpdu".into())]);
        ends.switch.answer(&seen[0], Some((Cause::ABSENT_SUBSCRIBER, true)));
        assert_eq!(
            ends.centre.hear(&reform(ends.switch.take())),
            [error(0, Cause::ABSENT_SUBSCRIBER, true)]
        );
    }
}

#[test]
fn a_faulty_invocation_is_rejected_and_that_is_a_system_failure() {
    for (old, new, answer, expected) in [
        (&[2, 2, 0, 250][..], &[2, 2, 0, 252][..], REJECT, [0x81, 1, 1]),
        // The switch does not perform a handset's operation.
        (&[2, 2, 0, 250], &[2, 2, 0, 249], REJECT, [0x81, 1, 1]),
        (&[0x81, 1, 0xFF], &[0x83, 1, 0xFF], REJECT, [0x81, 1, 2]),
        (&[0x82, 6, 0x91], &[0x82, 6, 0xA1], ERROR, [2, 1, 36]),
    ] {
        let mut ends = Ends::bound(SmsMapV1, SmsMapV1);
        ends.centre.terminate(attempt(8, false), b"tpdu");
        assert_eq!(
            ends.switch.hear(&replaced(&ends.centre.take(), old, new)),
            [Seen::Other(Event::Ignored)]
        );
        assert_eq!(within(tcap_in(&ends.switch.out), &[END, COMPONENTS, answer], 1), expected);
        assert_eq!(ends.exchange()[0], [error(8, Cause::SYSTEM_FAILURE, false)]);
    }
    let mut ends = Ends::bound(SmsMapV1, SmsMapV1);
    let recipient = Address::new(AddressType::NATIONAL, HANDSET.parse().unwrap());
    assert_eq!(ends.attempt(MobileTerminated { recipient, ..attempt(1, false) }, None), ack(1));
}

#[test]
fn a_dialogue_that_goes_wrong_is_aborted() {
    let mut ends = Ends::bound(SmsMapV1, SmsMapV1);
    ends.centre.terminate(attempt(8, false), b"tpdu");
    let begin = ends.centre.take();
    let id = within(tcap_in(&begin), &[BEGIN, 0x48], 0);
    let message = |kind: u8, fields: &[&[u8]]| {
        with_tcap(&begin, &[&[kind, fields.concat().len() as u8], &fields.concat()[..]].concat())
    };
    let result = [COMPONENTS, 5, 0xA2, 3, 2, 1, 8];

    // A result in a Begin; the abort fails the operation.
    assert_eq!(
        ends.switch.hear(&message(BEGIN, &[&[0x48, 4], id, &result])),
        [Seen::Other(Event::Ignored)]
    );
    assert_eq!(tcap_in(&ends.switch.out), [&[ABORT, 6, 0x49, 4], id].concat());
    assert_eq!(ends.exchange()[0], [error(8, Cause::SYSTEM_FAILURE, false)]);
    // That transaction is now unknown.
    assert_eq!(
        ends.centre.hear(&message(CONTINUE, &[&[0x48, 1, 5, 0x49, 4], id, &result])),
        [Seen::Other(Event::Ignored)]
    );
    assert_eq!(tcap_in(&ends.centre.take()), [ABORT, 6, 0x49, 1, 5, 0x4A, 1, 1]);
    // A result in a Continue, where no more was to be sent.
    ends.centre.terminate(attempt(8, false), b"tpdu");
    let second = ends.centre.take();
    assert_eq!(
        ends.centre.hear(&message(
            CONTINUE,
            &[&[0x48, 1, 5, 0x49, 4], within(tcap_in(&second), &[BEGIN, 0x48], 0), &result]
        )),
        [ack(8)]
    );
    assert_eq!(tcap_in(&ends.centre.take()), [ABORT, 3, 0x49, 1, 5]);
}

#[test]
fn an_operation_past_the_256th_is_rejected() {
    let mut ends = Ends::bound(Tcap, Tcap);
    (0..=u8::MAX).chain([0]).for_each(|reference| ends.switch.originate(reference, b"tpdu"));
    let [seen, answers] = ends.exchange();
    assert!(!ends.centre.link.has_room() && seen[256] == Seen::Other(Event::Ignored));
    assert_eq!(answers, [error(0, Cause::SYSTEM_FAILURE, false)]);
}

#[test]
fn the_asp_goes_inactive_and_active_again_and_heartbeats_are_echoed() {
    let mut ends = Ends::bound(SmsMapV1, SmsMapV1);
    let (bare, kinds) = (
        |class, kind| [1, 0, class, kind, 0, 0, 0, 8],
        |bytes: Vec<u8>| {
            Vec::from_iter(frames(Framing::M3ua, &bytes).iter().map(|frame| [frame[2], frame[3]]))
        },
    );
    assert_eq!(ends.centre.hear(&bare(4, 2)), [Seen::Other(Event::Suspended)]);
    ends.switch.alert();
    assert_eq!(
        ends.centre.hear(&[&ends.switch.take()[..], &bare(9, 1)].concat()),
        [Seen::Other(Event::Ignored), Seen::Other(Event::Ignored)]
    );
    assert_eq!(ends.centre.hear(&bare(4, 1)), [Seen::Other(Event::Bound)]);
    assert_eq!(kinds(ends.centre.take()), [[4, 4], [0, 1], [0, 0], [0, 0], [4, 3], [0, 1]]);
    ends.centre.hear(&[1, 0, 3, 3, 0, 0, 0, 16, 0, 9, 0, 7, 1, 2, 3, 0]);
    assert_eq!(ends.centre.take(), [1, 0, 3, 6, 0, 0, 0, 16, 0, 9, 0, 7, 1, 2, 3, 0]);
    assert_eq!(ends.centre.hear(&[1, 0, 1, 1, 0, 0, 0x20, 1]), [Seen::Broken]);
}
