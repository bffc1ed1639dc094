//! What a trace puts on the wire.

use std::{fs, time::Duration};

use smscbench_engine::{Config, Originators};
use smscbench_loadgen::{
    Rate, Workload,
    trace::{self, Options, Playback, Trace},
};
use smscbench_wire::{Alphabet, gsm7};

use crate::{
    audit::audited,
    models::corpus_lengths,
    tap::{Offered, tapped},
    world::{World, mixed, plain},
};

const RECORDS: &str = "time,from,to,text
2026-03-14 09:00:00.000,Bank,+4791234567,Your code is 482913
2026-03-14 09:00:00.100,+4791234567,+4798765432,Ваш заказ готов
2026-03-14 09:00:00.200,+4798765432,26100,*k#A
2026-03-14 09:00:00.900,+4791234567,261000000004711,LONG
";

fn imported(keep: bool) -> Trace {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    (options.keep_numbers, options.keep_text) = (keep, keep);
    let (input, output) = (folder.path().join("in.csv"), folder.path().join("out"));
    fs::write(&input, RECORDS.replace("LONG", &"a [bracket] ".repeat(14))).unwrap();
    trace::import(&[input], &output, &options, |_, _, _| true).unwrap();
    Trace::open(&output).unwrap()
}

/// Once through, unless it is looped.
fn replaying(
    (config, mut workload): (Config, Workload),
    trace: Trace,
    speed: Option<f64>,
    looped: bool,
) -> (Config, Workload) {
    let mut playback = Playback::default();
    (playback.speed, playback.looped) = (speed, looped);
    let round = workload.replay(trace, playback).round;
    if !looped {
        workload.duration = round.unwrap_or(Duration::from_hours(1));
    }
    (config, workload)
}

fn milliseconds(offered: &[Offered]) -> Vec<u128> {
    offered
        .iter()
        .map(|message| (message.at - offered[0].at + Duration::from_micros(500)).as_millis())
        .collect()
}

#[test]
fn a_trace_is_played_at_its_pace_or_scaled_or_at_a_rate_and_may_be_looped() {
    let times = |speed, rate, looped| {
        let (config, mut workload) = plain();
        (workload.rate, workload.duration) = (Rate::PerSecond(rate), Duration::from_millis(1200));
        milliseconds(
            &tapped(replaying((config, workload), imported(false), speed, looped), 1).1.offered,
        )
    };
    assert_eq!(times(Some(1.0), 1.0, false), [0, 100, 200, 900, 900]);
    assert_eq!(times(Some(10.0), 1.0, false), [0, 10, 20, 90, 90]);
    assert_eq!(times(None, 50.0, false), [0, 20, 40, 60, 80]);
    assert_eq!(times(Some(1.0), 1.0, true), [0, 100, 200, 900, 900, 1125]);
    assert_eq!(times(None, 10.0, true), Vec::from_iter((0..1200).step_by(100)));
}

#[test]
fn pseudonyms_are_consistent_and_filler_keeps_length_and_alphabet() {
    let offered = tapped(replaying(plain(), imported(false), Some(1.0), false), 1).1.offered;
    let shown: Vec<_> = offered
        .iter()
        .map(|message| {
            (message.from.as_str(), message.to.to_string(), message.alphabet, message.body.len())
        })
        .collect();
    let (ada, bob) = ("9994000000000", "9994000000001");
    assert_eq!(
        shown[..3],
        [
            ("26100", ada.into(), Alphabet::Gsm7, 19),
            (ada, bob.into(), Alphabet::Ucs2, 30),
            (bob, "26100".into(), Alphabet::Gsm7, 4)
        ]
    );
    assert!(
        shown[3].1.starts_with("26100")
            && shown[3].1.len() == 15
            && shown[3].1 != "261000000004711"
    );
    // Each bracket takes two septets.
    assert_eq!([shown[3].3, shown[4].3], [153, 14 * 14 - 153]);
    assert!(!offered[0].body.ends_with(b"482913"));
}

#[test]
fn kept_numbers_and_texts_are_sent_as_they_were_and_still_audited() {
    for generators in [1, 3] {
        let (mut config, mut workload) = plain();
        config.accounts[0].originators = Originators::Any;
        workload.duration = Duration::from_secs(1);
        let (outcome, seen) =
            tapped(replaying((config, workload), imported(true), Some(112.5), true), generators);
        assert_eq!(outcome.tally.delivered, 500);
        let mut offered = seen.offered;
        offered.sort();
        let text = |index: usize| gsm7::decode(&offered[index].body).collect::<String>();
        assert_eq!(
            (&*offered[0].from, offered[0].to.to_string(), text(0)),
            ("Bank", "4791234567".into(), "Your code is 482913".into())
        );
        assert_eq!(
            (offered[3].to.to_string(), text(3) + &text(4)),
            ("261000000004711".into(), "a [bracket] ".repeat(14))
        );
    }
}

fn generated(workload: &Workload) -> Trace {
    let folder = tempfile::tempdir().unwrap();
    trace::generate(workload, &folder.path().join("out"), |_| true).unwrap();
    Trace::open(&folder.path().join("out")).unwrap()
}

#[test]
fn a_generated_trace_meets_the_fates_of_its_profile_at_any_pace() {
    let (config, mut workload) = mixed();
    workload.flows[2].length = corpus_lengths();
    workload.flows[2].arrivals.poisson = true;
    let trace = generated(&workload);
    let fates = |setup, generators| {
        let tally = audited(setup, generators, generators);
        [tally.offered, tally.delivered, tally.expired, tally.failed, tally.receipts_received]
    };
    let modelled = fates((config.clone(), workload.clone()), 1);
    assert_eq!(trace.summary().parts, modelled[0]);
    assert_eq!(
        fates(replaying((config.clone(), workload.clone()), trace.clone(), Some(1.0), false), 3),
        modelled
    );
    workload.rate = Rate::Max;
    assert_eq!(fates(replaying((config, workload), trace, None, false), 2), modelled);
}

#[test]
fn a_flow_without_room_holds_up_no_other_flow_of_the_trace() {
    let (mut config, mut workload) = mixed();
    workload.flows.truncate(3);
    (workload.subscribers.absent, workload.subscribers.unreachable) = (0.0, 0.0);
    let trace = generated(&workload);
    config.accounts[0].throughput =
        Some(smscbench_engine::Throughput::new(1, Duration::from_secs(1)));
    let outcome =
        World::new(replaying((config, workload), trace.clone(), Some(1.0), false), 1, 1).run();
    let [(chat, chat_latencies), (alerts, _)] = &outcome.flows[..] else { panic!() };
    assert!(alerts.unsent > 6000 && chat.unsent == 0 && chat_latencies.accept.max() < 5_000_000);
    assert_eq!(outcome.tally.offered, trace.summary().parts);
}
