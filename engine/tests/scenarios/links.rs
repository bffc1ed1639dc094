//! Links on every stack, and messages from handsets.

use smscbench_engine::Service;
use smscbench_wire::{
    link::{Event, Stack},
    smpp::{Command, Status},
    smrse::{Apdu, Cause, ConnectFailure},
};

use crate::bench::*;

#[test]
fn a_bind_with_the_wrong_password_is_refused_and_closed() {
    scenario(|mut bench| {
        let link = bench.bind_link("guess");
        assert_eq!(bench.events(link), [Event::Refused(ConnectFailure::INCORRECT_ID_OR_PASSWORD)]);
        assert!(bench.is_closed(link));
    });
}

#[test]
fn an_unbound_link_can_do_nothing() {
    scenario(|mut bench| {
        let (link, mut alert) = (bench.connect(Service::Network), Vec::new());
        bench.signal(bench.link, |link, _| link.alert(address(ADA), &mut alert));
        bench.send(link, |out| *out = alert);
        bench.advance(seconds(10));
        assert!(bench.is_closed(link));
        assert_eq!(bench.count(|c| c.alerts), 0);
    });
}

#[test]
fn an_unbind_or_an_unreadable_frame_ends_the_link_alone() {
    let mut cut_short = Vec::new();
    Apdu::Ack { reference: 1 }.encode(&mut cut_short);
    cut_short[5] += 1;
    for bytes in [None, Some(&b"GET / HTTP/1.1\r\n"[..]), Some(&cut_short)] {
        scenario(|mut bench| {
            let link = bench.add_link();
            bench.signal(link, |link, out| match bytes {
                Some(bytes) => out.extend(bytes),
                None => link.release(out),
            });
            assert!(bench.is_closed(link));
            bench.submit(ADA, "hello");
            assert_eq!((bench.inbox(ADA).len(), bench.count(|c| c.links)), (1, 1));
        });
    }
}

#[test]
fn a_switch_that_answers_heartbeats_stays_and_one_that_does_not_is_cut_off() {
    scenario_with(
        |config| {
            (config.signalling.stack, config.signalling.heartbeat) =
                (Stack::Tcap, Some(seconds(30)))
        },
        |mut bench| {
            let deaf = bench.add_link();
            bench.deafen(deaf);
            bench.advance(seconds(59));
            assert!(!bench.is_closed(deaf));
            bench.advance(seconds(2));
            assert!(bench.is_closed(deaf));
            bench.advance(hours(1));
            assert!(!bench.is_closed(bench.link));
        },
    );
}

#[test]
fn a_dialogue_goes_on_over_its_own_link_and_is_ended_if_nothing_follows() {
    let mut config = config();
    config.signalling.stack = Stack::SmsMapV2;
    let mut bench = Bench::new(config, 1, None);
    let links = [bench.link, bench.add_link(), bench.add_link()];
    bench.switch_off(ADA);
    ["1", "2", "3", "4"].iter().for_each(|text| bench.submit(ADA, text));
    let refused = bench.attempts(ADA).len();
    bench.switch_on(ADA);
    let attempts = &bench.attempts(ADA)[refused..];
    assert!(attempts.len() == 4 && attempts.iter().all(|attempt| attempt.link == attempts[0].link));

    bench.switch_off(BOB);
    bench.submit(BOB, "kept");
    let id = bench.submit_sm(message(BOB, "cancelled"));
    bench.set_handset(BOB, Reply::Silence);
    bench.alert(BOB);
    assert_eq!(bench.order(Command::CANCEL_SM, &id, message("", "")).status, Status::OK);
    let Attempt { link, header, .. } = *bench.attempts(BOB).last().unwrap();
    bench.signal(link, |link, out| link.answer(header.reference, None, out));
    let frames = |bench: &mut Bench| {
        links
            .map(|link| bench.signal(link, |link, _| link.traffic()[1].messages))
            .iter()
            .sum::<u64>()
    };
    let before = frames(&mut bench);
    bench.advance(seconds(1));
    assert!(header.more_messages && frames(&mut bench) == before + 1);
}

#[test]
fn a_handsets_message_is_refused_with_its_cause() {
    scenario(|mut bench| {
        assert_eq!(bench.originate("9995000000001", ADA, "foreign"), Err(Cause::NOT_SC_SUBSCRIBER));
        assert_eq!(bench.originate(BOB, "*100#", "no number"), Err(Cause::INVALID_SME_ADDRESS));
        assert_eq!(bench.relay(BOB, &[0x01, 0x00, 0x0D]), Err(Cause::SYSTEM_FAILURE));
        assert_eq!([bench.count(|c| c.accepted), bench.count(|c| c.rejected)], [0, 3]);
    });
}

#[test]
fn on_ss7_answers_that_never_come_use_up_no_references() {
    let mut config = config();
    config.signalling.stack = Stack::SmsMapV1;
    let mut bench = Bench::new(config, 1, None);
    bench.set_handset(ADA, Reply::Silence);
    bench.submit(ADA, "unheard");
    for _ in 0..300 {
        bench.advance(minutes(3));
        bench.alert(ADA);
    }
    // The switch holds 256 operations, and rejects those after them.
    assert!(bench.count(|c| c.timeouts) == 256 && bench.count(|c| c.attempts) > 300);
    assert!(!bench.is_closed(bench.link));
}
