//! The OSI association (GSM 03.47 clause 2).

use std::time::Duration;

use smscbench_wire::{
    Framing,
    link::{Event, Signalling, Stack::Osi},
    smrse::{Apdu, Cause, ConnectFailure, Operations},
};

use crate::ends::*;

const DATA: u8 = 1;
const FINISH: u8 = 9;
const CONNECT: u8 = 13;

fn transient() -> Signalling {
    let mut signalling = signalling(Osi);
    (signalling.transient, signalling.unbind_guard) = (true, Duration::from_secs(2));
    signalling
}

fn spdus(end: &End) -> Vec<u8> {
    frames(Framing::Tpkt, &end.out).iter().map(|packet| packet[7]).collect()
}

#[test]
fn only_what_both_sides_list_may_be_invoked() {
    let mut ends = Ends::new(signalling(Osi), signalling(Osi), Operations::ALERT, PASSWORD);
    ends.exchange();
    assert_eq!(
        [ends.centre.link.operations(), ends.switch.link.operations()],
        [Operations::ALERT; 2]
    );
    ends.switch.originate(5, b"tpdu");
    assert_eq!(
        ends.exchange(),
        [[Seen::Other(Event::Ignored)], [error(5, Cause::SYSTEM_FAILURE, false)]]
    );

    let mut ends = Ends::new(transient(), signalling(Osi), Operations::ALL, PASSWORD);
    ends.exchange();
    assert_eq!(ends.switch.link.operations(), Operations::OF_SWITCH);
    let mut ends = Ends::new(signalling(Osi), signalling(Osi), Operations::NONE, PASSWORD);
    assert_eq!(ends.exchange()[1], [Seen::Other(Event::Refused(ConnectFailure::NOT_SUPPORTED))]);
}

#[test]
fn a_semi_permanent_association_is_not_unbound_when_idle() {
    let mut ends = Ends::bound(Osi, Osi);
    assert!(
        ends.switch.tend().is_none()
            && ends.centre.tend().is_none()
            && ends.switch.out.is_empty()
            && ends.centre.out.is_empty()
    );
}

#[test]
fn a_transient_association_lasts_until_its_answers_and_the_guard_time_after_an_alert() {
    let mut ends = Ends::new(transient(), transient(), Operations::OF_SWITCH, PASSWORD);
    ends.exchange();
    ends.switch.tend();
    // What comes during the unbind waits for the next association.
    ends.switch.originate(1, b"tpdu");
    assert_eq!(spdus(&ends.switch), [FINISH]);
    let [seen, _] = ends.exchange();
    assert!(ends.switch.tend().is_none() && ends.switch.out.is_empty());
    ends.centre.answer(&seen[0], None);
    assert_eq!(ends.exchange()[1], [ack(1)]);
    ends.switch.tend();
    assert_eq!(spdus(&ends.switch), [FINISH]);
    assert_eq!(ends.exchange().concat(), []);

    ends.switch.alert();
    assert_eq!(spdus(&ends.switch), [CONNECT]);
    assert!(matches!(ends.exchange()[0][..], [Seen::Other(Event::Apdu(Apdu::Alert(_)))]));
    let guard_ends = ends.switch.now + Duration::from_secs(2);
    for (now, sent) in [
        (ends.switch.now, &[][..]),
        (guard_ends - Duration::from_nanos(1), &[]),
        (guard_ends, &[FINISH]),
    ] {
        ends.switch.now = now;
        assert_eq!(
            (ends.switch.tend(), spdus(&ends.switch)),
            (sent.is_empty().then_some(guard_ends), sent.into())
        );
    }
}

#[test]
fn the_centre_binds_for_its_own_operations_and_only_to_who_knows_the_password() {
    let mut ends = Ends::new(transient(), transient(), Operations::MT, PASSWORD);
    assert_eq!(ends.exchange().concat(), [Seen::Other(Event::Bound), Seen::Other(Event::Bound)]);
    for reference in 0..2 {
        ends.centre.tend();
        assert_eq!(spdus(&ends.centre), [FINISH]);
        ends.exchange();
        assert_eq!(ends.attempt(attempt(reference, false), None), ack(reference));
    }
    let mut stranger = Ends::new(transient(), transient(), Operations::MT, b"guess");
    stranger.centre.hear(&stranger.switch.take());
    assert!(!stranger.centre.out.windows(PASSWORD.len()).any(|window| window == PASSWORD));
    assert_eq!(
        stranger.exchange()[0],
        [Seen::Other(Event::Refused(ConnectFailure::INCORRECT_ID_OR_PASSWORD))]
    );
}

#[test]
fn a_peer_with_small_tpdus_gets_and_may_send_several_for_one_operation() {
    let mut ends = Ends::new(signalling(Osi), signalling(Osi), Operations::ALL, PASSWORD);
    ends.switch.out = replaced(&ends.switch.out, &[0xC0, 1, 11], &[0xC0, 1, 7]);
    ends.exchange();
    ends.centre.terminate(attempt(0, false), &[7; 164]);
    assert_eq!((spdus(&ends.centre)[0], frames(Framing::Tpkt, &ends.centre.out).len()), (DATA, 2));
    assert_eq!(ends.exchange()[1], [Seen::Mt(attempt(0, false), vec![7; 164])]);
    let endless = [&[3, 0, 4, 7, 2, 0xF0, 0][..], &[0; 1024]].concat().repeat(9);
    assert_eq!(ends.centre.hear(&endless), [Seen::Broken]);
}

#[test]
fn an_answer_to_nothing_is_rejected() {
    let mut ends = Ends::bound(Osi, Osi);
    ends.centre.terminate(attempt(3, false), b"tpdu");
    let [_, seen] = ends.exchange();
    ends.switch.answer(&seen[0], None);
    assert_eq!(
        ends.centre.hear(&ends.switch.take().repeat(2)),
        [ack(3), Seen::Other(Event::Ignored)]
    );
    assert!(ends.centre.out.ends_with(&[0xA4, 6, 2, 1, 3, 0x82, 1, 0]));
    assert_eq!(ends.exchange().concat(), [Seen::Other(Event::Ignored)]);
}
