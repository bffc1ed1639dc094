//! The accounts' sessions against a centre that is slow, throttles, or hangs up.

use std::time::Duration;

use smscbench_loadgen::{BindMode, Fault, Generator, Load, Outcome, Rate, Sink, Workload};
use smscbench_runtime::{ConnId, InMemory, Io, Machine, Pipe, Poll, Role, Time};
use smscbench_wire::smpp::{self, Bind, Command, Frame, Status};

use crate::{
    audit::audited,
    world::{World, plain},
};

enum Reaction {
    Answer(Status),
    Ignore,
    HangUp,
}

/// It reacts to the `n`th bind or submission as its script says, and sends no receipt.
struct Scripted<F> {
    script: F,
    counts: [u64; 2],
}

impl<F: Fn(Command, u64) -> Reaction> Machine for Scripted<F> {
    fn opened(&mut self, _: &mut Io, _: ConnId, _: Role, _: Time) {}

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], _: Time) -> usize {
        let mut consumed = 0;
        while let Some(frame) = Frame::split(&bytes[consumed..]).unwrap() {
            consumed += frame.size();
            let is_bind = frame.command == Command::BIND_TRANSCEIVER;
            assert!(!is_bind || Bind::decode(frame.body).unwrap().system_type == b"OTA");
            let count = &mut self.counts[usize::from(is_bind)];
            *count += u64::from(is_bind || frame.command == Command::SUBMIT_SM);
            match (self.script)(frame.command, *count) {
                Reaction::Answer(Status::OK) => smpp::encode_accepted(
                    frame.command,
                    frame.sequence,
                    count.to_string().as_bytes(),
                    io.out(conn),
                ),
                Reaction::Answer(status) => smpp::encode_header(
                    frame.command.response(),
                    status,
                    frame.sequence,
                    io.out(conn),
                ),
                Reaction::Ignore => {}
                Reaction::HangUp => io.close(conn),
            }
        }
        consumed
    }

    fn closed(&mut self, _: &mut Io, _: ConnId, _: Time) {}

    fn poll(&mut self, _: &mut Io, _: Time) -> Poll {
        Poll { worked: false, deadline: Time::NEVER, finished: false }
    }

    fn has_mail(&self) -> bool {
        false
    }
}

fn foreign() -> Workload {
    let mut workload = plain().1;
    (workload.network, workload.accounts[0].sessions, workload.client.system_type) =
        (None, 1, "OTA".into());
    workload
}

fn against(workload: Workload, script: impl Fn(Command, u64) -> Reaction + Copy) -> Outcome {
    World::wrapping((plain().0, workload), 1, 1, |_| Scripted { script, counts: [0; 2] })
        .run_to_any_end(|centre, now| centre.turn(&|| now))
}

fn every(nth: u64, reaction: fn() -> Reaction) -> impl Fn(Command, u64) -> Reaction + Copy {
    move |command, count| {
        if command == Command::SUBMIT_SM && count % nth == 0 {
            reaction()
        } else {
            Reaction::Answer(Status::OK)
        }
    }
}

#[test]
fn a_submission_that_times_out_frees_its_place_in_the_window() {
    let mut workload = foreign();
    assert!(against(workload.clone(), every(50, || Reaction::Ignore)).tally.unsent > 900);
    workload.client.timeout = Some(Duration::from_millis(300));
    let Outcome { tally, latencies, .. } = against(workload, every(50, || Reaction::Ignore));
    assert_eq!(
        [tally.accepted, tally.unanswered, tally.timed_out, tally.unsent],
        [1960, 40, 40, 0]
    );
    assert_eq!(
        (latencies.accept.len(), latencies.accept.count_between(300_000_000, 312_000_000)),
        (2000, 40)
    );
}

#[test]
fn a_session_that_breaks_is_bound_again() {
    let mut workload = foreign();
    assert_eq!(
        against(workload.clone(), every(600, || Reaction::HangUp)).fault,
        Some(Fault::Closed("a session"))
    );
    workload.client.reconnect = Some(Duration::from_secs(1));
    // The centre thinks for a while that the old session is still there.
    let outcome = against(workload, |command, count| match command {
        Command::BIND_TRANSCEIVER if (2..5).contains(&count) => {
            Reaction::Answer(Status::ALREADY_BOUND)
        }
        _ => every(600, || Reaction::HangUp)(command, count),
    });
    let tally = outcome.tally;
    assert_eq!(
        (outcome.fault, [tally.accepted, tally.cut_off, tally.reconnections]),
        (None, [1997, 3, 3])
    );
}

#[test]
fn a_session_that_cannot_be_bound_again_ends_the_run_with_the_refusal() {
    let mut workload = foreign();
    workload.client.reconnect = Some(Duration::from_millis(500));
    let outcome = against(workload, |command, count| match command {
        Command::BIND_TRANSCEIVER if count > 1 => Reaction::Answer(Status::BIND_FAILED),
        _ => every(600, || Reaction::HangUp)(command, count),
    });
    assert!(outcome.fault.unwrap().to_string().contains(
        "could not be bound again: the centre refused the bind of 26100: ESME_RBINDFAIL"
    ));
    assert!(outcome.tally.unsent.abs_diff(500) < 15);
}

#[test]
fn a_throttled_session_pauses_and_the_wait_counts() {
    let mut workload = foreign();
    workload.client.throttle_pause = Duration::from_millis(200);
    let Outcome { tally, latencies, .. } =
        against(workload, every(900, || Reaction::Answer(Status::THROTTLED)));
    assert_eq!([tally.accepted, tally.rejected, tally.throttled], [1998, 2, 2]);
    assert!((195..=215).contains(&(latencies.accept.max() / 1_000_000)));
}

#[test]
fn receipts_that_never_come_take_no_more_memory_in_a_longer_run() {
    let peak = |seconds| {
        let mut workload = foreign();
        (workload.flows[0].receipts, workload.client.receipt_timeout) =
            (1.0, Some(Duration::from_secs(5)));
        (workload.rate, workload.duration) =
            (Rate::PerSecond(4000.0), Duration::from_secs(seconds));
        let run = || {
            let tally = against(workload, |_, _| Reaction::Answer(Status::OK)).tally;
            assert_eq!([tally.pending, tally.receipts_given_up], [4000 * seconds; 2]);
        };
        allocation_counter::measure(run).bytes_max
    };
    assert!(peak(120) < peak(20) * 11 / 10);
}

#[test]
fn a_transmitter_gets_its_receipts_on_the_receiver_beside_it() {
    let (mut config, mut workload) = plain();
    (config.accounts[0].sessions, workload.client.bind, workload.flows[0].receipts) =
        (8, BindMode::Pair, 1.0);
    assert_eq!(audited((config, workload), 2, 2).receipts_received, 2000);
}

#[test]
fn an_unanswered_bind_is_told_with_the_time_that_was_waited() {
    for (sink, seconds) in [(None, 10), (Some(Sink::Upstream), 25)] {
        let mut workload = foreign();
        workload.sink = sink;
        let fault = against(workload, |_, _| Reaction::Ignore).fault;
        assert_eq!(fault, Some(Fault::BindUnanswered(seconds)));
    }
}

#[test]
fn the_sink_takes_256_names_at_a_time() {
    let (mut workload, now) = (foreign(), Time::from_secs(1_800_000_000));
    workload.sink = Some(Sink::Upstream);
    let (load, mut generators) = Load::new(workload, 1);
    let mut sink = InMemory::new(generators.remove(0), load.handles()[0].clone());
    let mut bind = |name: u32| {
        let ((near, far), mut request, mut response) = (Pipe::pair(), Vec::new(), Vec::new());
        sink.turn(&|| now);
        sink.open(far, Generator::GATEWAY, now);
        let name = name.to_string();
        Bind::new(name.as_bytes(), b"").encode(Command::BIND_TRANSCEIVER, 1, &mut request);
        near.send(&request);
        sink.turn(&|| now);
        near.receive(&mut response);
        (Frame::split(&response).unwrap().unwrap().status, near)
    };
    let mut sessions: Vec<_> = (0..256).map(&mut bind).collect();
    assert!(sessions.iter().all(|(status, _)| *status == Status::OK));
    assert_eq!([bind(256).0, bind(0).0], [Status::BIND_FAILED, Status::OK]);
    sessions.pop();
    assert_eq!(bind(256).0, Status::OK);
}
