//! One entity against a script, clause by clause, and whole transfers over a channel.

use std::time::Duration;

use smscbench_runtime::Time;
use smscbench_wire::{
    Address, AddressType,
    radio::{Cp, CpCause, Rp, RpCause, Side, Transaction},
};

use super::{
    Event, Failure, Transfers,
    smc::{Below, Signal},
    smr::{Report, Smr},
};
use crate::Radio;

const BOTH: [bool; 2] = [false, true];
const SIDES: [Side; 2] = [Side::Handset, Side::Network];
/// What an entity that starts from zero takes for its first transfer.
const FIRST: u8 = 1;

fn centre() -> Address {
    Address::new(AddressType::INTERNATIONAL, "9990000100".parse().unwrap())
}

fn data() -> Rp<'static> {
    Rp::Data { centre: centre(), tpdu: b"tpdu" }
}

/// An entity, with the test for its peer.
struct Bench {
    entity: Smr,
    side: Side,
    now: Time,
    /// As the peer writes it.
    transaction: Transaction,
    /// What it has sent and reported, in words.
    log: Vec<String>,
}

impl Bench {
    fn idle(side: Side, packet: bool) -> Self {
        Self {
            entity: Smr::new(side, packet, 0),
            side,
            now: Time::ZERO,
            transaction: Transaction { value: FIRST, to_originator: false },
            log: Vec::new(),
        }
    }

    /// It has sent RP-DATA or, without a `message`, RP-SMMA.
    fn sending(side: Side, packet: bool, message: bool) -> Self {
        let mut bench = Self::idle(side, packet);
        bench.transaction.to_originator = true;
        bench.act(|entity, below| {
            if message {
                entity.relay(centre(), b"tpdu", below)
            } else {
                entity.notify(below)
            }
            entity.connected(below);
            None
        });
        assert_eq!(
            bench.said(),
            format!(
                "{}{}",
                if packet { "" } else { "connect, " },
                if message { "data 1" } else { "smma 1" }
            )
        );
        bench
    }

    /// It has been given RP-DATA.
    fn receiving(side: Side, packet: bool) -> Self {
        let mut bench = Self::idle(side, packet);
        assert_eq!(bench.rp(data(), 9), "cp-ack, Received");
        bench
    }

    fn act(&mut self, action: impl FnOnce(&mut Smr, &mut Below<'_>) -> Option<Report>) {
        let mut signals = Vec::new();
        let report = action(
            &mut self.entity,
            &mut Below { rules: &Radio::default(), now: self.now, signals: &mut signals },
        );
        self.log.extend(signals.iter().map(|signal| match signal {
            Signal::Connect => "connect".into(),
            Signal::Release => "release".into(),
            Signal::Frame { bytes, .. } => match Cp::decode(bytes).unwrap().1.unwrap() {
                Cp::Ack => "cp-ack".into(),
                Cp::Error(cause) => format!("cp-error {}", cause.0),
                Cp::Data(rpdu) => match Rp::decode(rpdu, self.side).unwrap() {
                    (reference, Ok(Rp::Data { .. })) => format!("data {reference}"),
                    (reference, Ok(Rp::MemoryAvailable)) => format!("smma {reference}"),
                    (reference, Ok(Rp::Error(cause))) => format!("error {reference} #{}", cause.0),
                    (reference, ack) => ack.map(|_| format!("ack {reference}")).unwrap(),
                },
            },
        }));
        self.log.extend(report.map(|report| format!("{report:?}")));
    }

    fn said(&mut self) -> String {
        std::mem::take(&mut self.log).join(", ")
    }

    fn bytes(&mut self, frame: &[u8]) -> String {
        self.act(|entity, below| entity.receive(frame, below));
        self.said()
    }

    fn cp(&mut self, message: Cp<'_>) -> String {
        let mut frame = Vec::new();
        message.encode(self.transaction, &mut frame);
        self.bytes(&frame)
    }

    fn rp(&mut self, message: Rp<'_>, reference: u8) -> String {
        let mut rpdu = Vec::new();
        message.encode(reference, self.side.other(), &mut rpdu);
        self.cp(Cp::Data(&rpdu))
    }

    fn answer(&mut self, error: Option<RpCause>) -> String {
        self.act(|entity, below| {
            entity.answer(error, below);
            None
        });
        self.said()
    }

    /// The second of the next timer, and what came of it.
    fn timer(&mut self) -> (u64, String) {
        self.now = self.entity.deadline();
        self.act(|entity, below| entity.expire(below));
        (self.now.secs(), self.said())
    }
}

/// `words` as a circuit-switched entity says them, which a packet-switched one does without a connection.
fn as_for(packet: bool, words: &str) -> String {
    words
        .split(", ")
        .filter(|word| !packet || !["release", "connect"].contains(word))
        .collect::<Vec<_>>()
        .join(", ")
}

fn each_entity(scenario: impl Fn(Side, bool)) {
    SIDES.into_iter().for_each(|side| BOTH.into_iter().for_each(|packet| scenario(side, packet)));
}

#[test]
fn a_transfer_is_four_frames_on_either_side_and_bearer() {
    each_entity(|side, packet| {
        let mut sender = Bench::sending(side, packet, true);
        assert_eq!(sender.cp(Cp::Ack), "");
        assert_eq!(sender.rp(Rp::Ack, FIRST), as_for(packet, "cp-ack, release, Sent(None)"));
        let mut receiver = Bench::receiving(side, packet);
        assert_eq!(receiver.answer(None), "ack 9");
        // The release waits for the last CP-ACK (5.3.3).
        assert_eq!(receiver.cp(Cp::Ack), as_for(packet, "release"));
        assert!(sender.entity.is_idle() && receiver.entity.is_idle());
    });
}

#[test]
fn tc1_repeats_cp_data_and_then_gives_up() {
    each_entity(|side, packet| {
        let mut bench = Bench::sending(side, packet, true);
        let timers = [(); 3].map(|()| bench.timer());
        assert_eq!(
            timers,
            [
                (5, "data 1".into()),
                (10, "data 1".into()),
                (15, as_for(packet, "release, Sent(Some(Broken))"))
            ]
        );
    });
}

#[test]
fn cp_data_stands_for_a_first_cp_ack_that_was_lost() {
    each_entity(|side, packet| {
        let said = Bench::sending(side, packet, true).rp(Rp::Error(RpCause::WRONG_STATE), FIRST);
        assert_eq!(said, as_for(packet, "cp-ack, release, Sent(Some(Refused(RpCause(98))))"));
    });
}

#[test]
fn a_new_transfer_stands_for_a_last_cp_ack_that_was_lost() {
    let mut bench = Bench::receiving(Side::Network, true);
    bench.transaction.value += 1;
    assert_eq!(bench.rp(data(), 10), "cp-error 22");
    bench.answer(None);
    assert_eq!(bench.rp(data(), 10), "cp-ack, Received");
}

#[test]
fn tr1_and_tr2_abort_the_connection() {
    for (side, cause) in [(Side::Handset, 111), (Side::Network, 17)] {
        let mut sender = Bench::sending(side, false, true);
        sender.cp(Cp::Ack);
        assert_eq!(
            sender.timer(),
            (40, format!("cp-error {cause}, release, Sent(Some(NoAnswer))"))
        );
        let mut receiver = Bench::receiving(side, false);
        assert_eq!(receiver.timer(), (15, format!("cp-error {cause}, release, Dropped")));
        assert_eq!(receiver.answer(None), "");
    }
}

#[test]
fn cp_error_or_a_release_from_below_ends_a_transfer() {
    each_entity(|side, packet| {
        assert_eq!(
            Bench::sending(side, packet, true).cp(Cp::Error(CpCause::CONGESTION)),
            as_for(packet, "release, Sent(Some(Broken))")
        );
    });
    let mut bench = Bench::receiving(Side::Network, false);
    bench.act(|entity, below| entity.released(below));
    assert!(bench.said() == "Dropped" && bench.entity.is_idle());
}

#[test]
fn rp_smma_is_sent_once_more_after_tram_with_a_new_reference() {
    let mut bench = Bench::sending(Side::Handset, false, false);
    assert_eq!(bench.rp(Rp::Error(RpCause::CONGESTION), FIRST), "cp-ack, release");
    assert_eq!(bench.timer(), (30, "connect".into()));
    bench.act(|entity, below| {
        entity.connected(below);
        None
    });
    assert_eq!(bench.said(), "smma 2");
    bench.transaction.value += 1;
    assert_eq!(
        bench.rp(Rp::Error(RpCause::CONGESTION), 2),
        "cp-ack, release, Sent(Some(Refused(RpCause(42))))"
    );

    let mut unanswered = Bench::sending(Side::Handset, true, false);
    unanswered.cp(Cp::Ack);
    assert_eq!([unanswered.timer(), unanswered.timer()], [(40, "".into()), (70, "smma 2".into())]);
    unanswered.transaction.value += 1;
    unanswered.cp(Cp::Ack);
    assert_eq!(unanswered.timer(), (110, "Sent(Some(NoAnswer))".into()));
    let refused = Bench::sending(Side::Handset, true, false)
        .rp(Rp::Error(RpCause::UNKNOWN_SUBSCRIBER), FIRST);
    assert_eq!(refused, "cp-ack, Sent(Some(Refused(RpCause(30))))");
}

#[test]
fn cp_errors_are_handled_as_clause_9_2_says() {
    let sending = || Bench::sending(Side::Handset, true, true);
    // Too short, the identifier 111, and CP-ERROR or CP-DATA of no transfer.
    for frame in [&[0x99][..], &[0xF9, 0x04], &[0xC9, 0x10, 17], &[0xC9, 0x01, 2, 3, 1]] {
        let mut bench = sending();
        assert_eq!((bench.bytes(frame), bench.timer()), ("".into(), (5, "data 1".into())));
    }
    assert_eq!(sending().bytes(&[0xC9, 0x04]), "cp-error 81");
    assert_eq!(sending().bytes(&[0x99, 0x55]), "cp-error 97, Sent(Some(Broken))");
    assert_eq!(sending().bytes(&[0x99, 0x01, 9]), "cp-error 96, Sent(Some(Broken))");

    let answered = || {
        let mut bench = Bench::receiving(Side::Handset, true);
        bench.answer(None);
        bench
    };
    assert_eq!(answered().rp(data(), 9), "cp-error 98");
    let mut complete = answered();
    assert!(complete.bytes(&[0x19, 0x01, 9]).is_empty() && complete.entity.is_idle());
}

#[test]
fn rp_errors_are_handled_as_clause_9_3_says() {
    let waiting = || {
        let mut bench = Bench::sending(Side::Handset, true, true);
        bench.cp(Cp::Ack);
        bench
    };
    assert_eq!(waiting().cp(Cp::Data(&[3])), "cp-ack");
    assert_eq!(waiting().rp(Rp::Ack, 7), "cp-ack, error 7 #81");
    assert_eq!(waiting().rp(Rp::Error(RpCause::CONGESTION), 7), "cp-ack");
    assert_eq!(waiting().rp(data(), 7), "cp-ack, error 7 #81");
    assert_eq!(waiting().rp(data(), FIRST), "cp-ack, error 1 #98");
    assert_eq!(waiting().cp(Cp::Data(&[2, 1])), "cp-ack, error 1 #97");
    assert_eq!(waiting().cp(Cp::Data(&[5, 1])), "cp-ack, Sent(Some(Refused(RpCause(111))))");
    assert_eq!(Bench::idle(Side::Handset, true).cp(Cp::Data(&[1, 4, 0])), "cp-ack, error 4 #96");
    // A repeat is not passed to the centre twice.
    assert_eq!(Bench::receiving(Side::Network, true).rp(data(), 9), "cp-ack");
}

/// How each of many transfers ended, and how often its message arrived.
fn transfers(from: Side, rules: Radio) -> Vec<(Option<Failure>, u8, Duration)> {
    let (mut transfers, mut now, mut ends) =
        (Transfers::new(rules, centre(), 1, 0), Time::ZERO, Vec::new());
    (0..20_000).for_each(|_| transfers.start((), from, Some(b"tpdu".into()), now));
    while !transfers.is_empty() {
        now = now.max(transfers.next_deadline());
        assert!(now.secs() < 300);
        match transfers.next_event(now, &mut 1) {
            Some(((), Event::Arrived { ticket, at, .. })) => transfers.answer(ticket, None, at),
            Some(((), Event::Ended { failure, copies })) => {
                ends.push((failure, copies, now - Time::ZERO))
            }
            None => {}
        }
    }
    assert_eq!(ends.len(), 20_000);
    ends
}

#[test]
fn without_loss_a_transfer_takes_four_crossings_or_two_without_a_connection() {
    for (packet, millis) in [(0.0, 400), (1.0, 200)] {
        let ends = transfers(Side::Network, Radio { packet, ..Radio::default() });
        assert!(ends.iter().all(
            |&(failure, copies, took)| (failure, copies, took.as_millis()) == (None, 1, millis)
        ));
    }
}

#[test]
fn frame_loss_makes_failures_both_with_and_without_a_copy_at_the_receiver() {
    each_entity(|side, packet| {
        let ends = transfers(
            side,
            Radio {
                frame_loss: 0.3,
                packet: f64::from(u8::from(packet)),
                resends: 0,
                ..Radio::default()
            },
        );
        let share = |failed: bool, arrived: bool| {
            ends.iter().filter(|end| (end.0.is_some(), end.1 > 0) == (failed, arrived)).count()
                as f64
                / 20_000.0
        };
        // All three transmissions of CP-DATA are lost.
        assert!((share(true, false) - 0.3_f64.powi(3)).abs() < 0.004);
        assert!(
            share(false, false) == 0.0 && share(true, true) > 0.02 && share(false, true) > 0.85
        );
    });
}

#[test]
fn a_thread_that_falls_behind_changes_no_outcome() {
    let failures = |lag: u64| {
        let rules = Radio { frame_loss: 0.2, tc1: Duration::from_millis(500), ..Radio::default() };
        let (mut transfers, mut now, mut failures) =
            (Transfers::new(rules, centre(), 1, 0), Time::from_secs(lag), 0_u32);
        (0..20_000)
            .for_each(|_| transfers.start((), Side::Network, Some(b"tpdu".into()), Time::ZERO));
        while !transfers.is_empty() {
            now = now.max(transfers.next_deadline());
            match transfers.next_event(now, &mut 1) {
                Some(((), Event::Arrived { ticket, at, .. })) => transfers.answer(ticket, None, at),
                Some(((), Event::Ended { failure, .. })) => {
                    failures += u32::from(failure.is_some())
                }
                None => {}
            }
        }
        failures
    };
    assert!(failures(0) > 500 && failures(0).abs_diff(failures(3)) < 120);
}
