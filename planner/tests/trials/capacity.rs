//! The search for capacity, against centres whose capacity is known.

use std::{collections::VecDeque, convert::Infallible, time::Duration};

use smscbench_engine::{Config, Throughput};
use smscbench_loadgen::{Links, Spread, Workload};
use smscbench_planner::{
    EngineSample, Measure, Objective, Observed, Percentile, Slo,
    capacity::{self, Bench, Ran},
    result::{Capacity, Limit, Purpose, Setup},
};
use smscbench_runtime::{ConnId, Io, Machine, Poll, Role, Time};
use smscbench_wire::smpp::{self, Command, Frame, ShortMessage, Status};

use crate::world::{World, plain};

const SHORT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
enum Manner {
    /// One submission at a time, and the others wait.
    Queue,
    /// A token bucket that holds so many seconds' worth, and refuses when it is empty.
    Bucket(f64),
    /// Answers each after this time, however many there are.
    Delay(Duration),
    /// Takes its share at the start of each second, and the others wait for the next.
    Quota,
    /// Answers at once, and sends each receipt when it has served the submission.
    Receipts,
}

/// An SMPP server that serves so many submissions a second.
struct Metered {
    per_s: f64,
    manner: Manner,
    /// When all that it has taken will have been served.
    busy_until: Time,
    answers: VecDeque<(Time, ConnId, u32, bool)>,
}

impl Machine for Metered {
    fn opened(&mut self, _: &mut Io, _: ConnId, _: Role, _: Time) {}

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], now: Time) -> usize {
        let mut consumed = 0;
        while let Some(frame) = Frame::split(&bytes[consumed..]).unwrap() {
            consumed += frame.size();
            if frame.command.is_response() {
                continue;
            }
            if frame.command != Command::SUBMIT_SM {
                smpp::encode_header(
                    frame.command.response(),
                    Status::OK,
                    frame.sequence,
                    io.out(conn),
                );
                continue;
            }
            let mut served = self.busy_until.max(now) + Duration::from_secs_f64(1.0 / self.per_s);
            let (at, is_taken) = match self.manner {
                Manner::Queue => (served, true),
                Manner::Bucket(seconds) => (now, served - now <= Duration::from_secs_f64(seconds)),
                Manner::Delay(delay) => (now + delay, true),
                Manner::Quota => {
                    self.busy_until = self.busy_until.max(Time::from_secs(now.secs()));
                    let at = Time::from_secs(self.busy_until.secs());
                    served = self.busy_until + Duration::from_secs_f64(1.0 / self.per_s);
                    (at, true)
                }
                Manner::Receipts => {
                    smpp::encode_accepted(
                        frame.command,
                        frame.sequence,
                        format!("{}-{}", conn.0, frame.sequence).as_bytes(),
                        io.out(conn),
                    );
                    (served, true)
                }
            };
            self.busy_until = if is_taken { served } else { self.busy_until };
            self.answers.push_back((at, conn, frame.sequence, is_taken));
        }
        consumed
    }

    fn closed(&mut self, _: &mut Io, conn: ConnId, _: Time) {
        self.answers.retain(|answer| answer.1 != conn);
    }

    fn poll(&mut self, io: &mut Io, now: Time) -> Poll {
        let before = self.answers.len();
        while let Some((_, conn, sequence, is_taken)) =
            self.answers.pop_front_if(|answer| answer.0 <= now)
        {
            if matches!(self.manner, Manner::Receipts) {
                let text = format!("id:{}-{sequence} stat:DELIVRD", conn.0);
                ShortMessage {
                    esm_class: 4,
                    short_message: text.as_bytes(),
                    ..ShortMessage::default()
                }
                .encode(Command::DELIVER_SM, sequence, io.out(conn));
            } else if is_taken {
                smpp::encode_accepted(Command::SUBMIT_SM, sequence, b"1", io.out(conn));
            } else {
                smpp::encode_header(
                    Command::SUBMIT_SM.response(),
                    Status::THROTTLED,
                    sequence,
                    io.out(conn),
                );
            }
        }
        Poll {
            worked: self.answers.len() < before,
            deadline: self.answers.front().map_or(Time::NEVER, |answer| answer.0),
            finished: false,
        }
    }

    fn has_mail(&self) -> bool {
        false
    }
}

struct Virtual {
    setup: (Config, Workload),
    slo: Slo,
    /// `None` is our own engine.
    server: Option<(f64, Manner)>,
    /// What the server has left to do when a trial begins, by the trial's rate.
    hangover: fn(Option<f64>) -> Duration,
    left: Duration,
    /// The trials, from 0, in which it stands still for half of the time.
    stalls: &'static [usize],
    /// Those in which it is 2 % slower.
    sluggish: &'static [usize],
    trials: usize,
    short: Duration,
}

impl Virtual {
    fn of(server: Option<(f64, Manner)>) -> Self {
        let mut setup = plain();
        setup.1.network.take_if(|_| server.is_some());
        (setup.1.warmup, setup.1.drain, setup.1.subscribers.count) = (SHORT / 2, SHORT, 100_000);
        Self {
            setup,
            slo: Slo::default(),
            server,
            hangover: |_| Duration::ZERO,
            left: Duration::ZERO,
            stalls: &[],
            sluggish: &[],
            trials: 0,
            short: SHORT,
        }
    }

    fn within(mut self, accept_p99: Duration) -> Self {
        self.slo.latency.push(Objective {
            measure: Measure::Accept,
            percentile: Percentile::P99,
            at_most: accept_p99,
        });
        self
    }

    fn search(mut self) -> Capacity {
        capacity::steady(&mut self.setup.1, &self.slo);
        let short = self.short;
        let Ok(result) = capacity::search(&mut self, short, 5 * short);
        result.capacity.unwrap()
    }
}

impl Bench for Virtual {
    type Error = Infallible;

    fn trial(
        &mut self,
        rate: Option<f64>,
        duration: Duration,
        warms_up: bool,
    ) -> Result<Ran, Infallible> {
        let workload = capacity::at(&self.setup.1, rate, duration, warms_up);
        let setup = (self.setup.0.clone(), workload.clone());
        let stall = if self.stalls.contains(&self.trials) {
            workload.warmup + duration / 2
        } else {
            Duration::ZERO
        };
        let (outcome, engine) = match self.server {
            Some((per_s, manner)) => {
                let per_s = if self.sluggish.contains(&self.trials) { 0.98 * per_s } else { per_s };
                let busy_until = World::<Metered>::START + self.left + stall;
                (
                    World::wrapping(setup, 1, 1, |_| Metered {
                        per_s,
                        manner,
                        busy_until,
                        answers: VecDeque::new(),
                    })
                    .run(),
                    None,
                )
            }
            None => {
                let world = World::new(setup, 1, 1);
                let centre = world.centre.clone();
                (world.run(), Some(EngineSample::of(&centre)))
            }
        };
        (self.left, self.trials) =
            (self.left.saturating_sub(duration) + (self.hangover)(rate), self.trials + 1);
        let end = outcome.timeline.as_ref().unwrap().measured.end;
        let observed = Observed::of(workload, outcome, end, engine);
        Ok(Ran {
            result: observed.result(&self.slo, Setup::default(), Vec::new()).unwrap(),
            observed,
        })
    }

    fn keeps_backlog(&self) -> bool {
        !self.left.is_zero()
    }
}

#[track_caller]
fn assert_lands_on(found: &Capacity, truth: f64) {
    let trials: Vec<_> = found
        .trials
        .iter()
        .map(|point| format!("{} {:?} {}", point.purpose, point.rate_per_s, point.outcome()))
        .collect();
    assert!(
        (0.95 * truth..=truth).contains(&found.per_s),
        "{} for {truth}: {trials:#?}",
        found.per_s
    );
    assert!(
        found.low <= found.high && found.high >= 0.99 * truth,
        "{} for {truth}: {trials:#?}",
        found.high
    );
}

#[test]
fn a_centre_that_queues_is_found_within_five_percent_and_never_above() {
    for truth in [20.9, 130.0, 777.0, 2000.0, 12_345.0] {
        let found = Virtual::of(Some((truth, Manner::Queue))).search();
        assert_lands_on(&found, truth);
        assert_eq!((found.limited_by, found.gsm_03_47.r_error_load_per_min), (Limit::Target, 0.0));
        assert_lands_on(
            &Virtual::of(Some((truth, Manner::Queue))).within(Duration::from_millis(100)).search(),
            truth,
        );
    }
}

#[test]
fn the_burst_of_a_token_bucket_does_not_pass_for_capacity() {
    for (truth, burst) in
        [(500.0, 0.05), (500.0, 1.0), (3000.0, 0.2), (3000.0, 1.0), (3000.0, 2.0), (500.0, 10.0)]
    {
        let found = Virtual::of(Some((truth, Manner::Bucket(burst)))).search();
        assert_lands_on(&found, truth);
        assert_eq!(found.limited_by, Limit::Throttle, "{}", found.because);
    }
}

#[test]
fn trials_shorter_than_a_quotas_interval_or_its_burst_still_find_it() {
    for (manner, millis) in
        [(Manner::Quota, 500), (Manner::Quota, 1500), (Manner::Bucket(2.0), 500)]
    {
        assert_lands_on(
            &Virtual { short: Duration::from_millis(millis), ..Virtual::of(Some((800.0, manner))) }
                .search(),
            800.0,
        );
    }
}

#[test]
fn a_centre_that_acknowledges_at_once_is_held_to_what_it_passes_on() {
    let mut bench = Virtual::of(Some((500.0, Manner::Receipts)));
    bench.setup.1.flows[0].receipts = 1.0;
    let found = bench.search();
    assert_lands_on(&found, 500.0);
    assert_eq!(found.limited_by, Limit::Recipients, "{}", found.because);
}

#[test]
fn a_stall_in_the_flood_is_no_ceiling() {
    assert_lands_on(
        &Virtual { stalls: &[1], ..Virtual::of(Some((1000.0, Manner::Queue))) }.search(),
        1000.0,
    );
}

#[test]
fn a_flood_that_a_stall_has_slowed_is_not_the_upper_end_of_the_bracket() {
    let found =
        Virtual { sluggish: &[1], ..Virtual::of(Some((500.0, Manner::Bucket(1.0)))) }.search();
    assert!((found.low..=found.high).contains(&500.0), "{} to {}", found.low, found.high);
}

#[test]
fn a_centre_that_sends_no_receipt_is_held_to_what_it_accepts() {
    let mut bench = Virtual::of(Some((500.0, Manner::Queue)));
    bench.setup.1.flows[0].receipts = 1.0;
    let found = bench.search();
    assert_lands_on(&found, 500.0);
    assert!(found.trials.iter().all(|point| point.rates.carried_per_s() > Some(0.0)));
}

#[test]
fn a_slow_answer_makes_the_window_the_limit() {
    let found = Virtual::of(Some((1e9, Manner::Delay(Duration::from_millis(40))))).search();
    assert_lands_on(&found, 4.0 * 20.0 / 0.040);
    assert_eq!(found.limited_by, Limit::Window);
    let figures = &found.gsm_03_47;
    assert!(
        (18.0..=20.0).contains(&figures.r_mo_ok_outstanding.unwrap())
            && (40e3..41e3).contains(&figures.r_mo_1_typical_delay_us.unwrap()),
        "{figures:?}"
    );
}

#[test]
fn what_a_flood_leaves_in_a_centre_does_not_spoil_the_next_trial() {
    let mut bench = Virtual::of(Some((1000.0, Manner::Queue))).within(Duration::from_millis(100));
    bench.hangover =
        |rate| if rate.is_none_or(|rate| rate > 1000.0) { 8 * SHORT } else { Duration::ZERO };
    let found = bench.search();
    assert_lands_on(&found, 1000.0);
    assert!(
        found
            .trials
            .iter()
            .all(|point| point.pass || point.rate_per_s.is_none_or(|rate| rate > 1000.0))
    );
}

#[test]
fn a_trial_that_a_passing_stall_has_failed_is_outvoted() {
    let mut bench = Virtual::of(Some((1000.0, Manner::Queue))).within(Duration::from_millis(100));
    bench.stalls = &[2];
    let found = bench.search();
    assert_eq!(
        Vec::from_iter(found.trials[2..5].iter().map(|point| (
            point.purpose,
            point.rate_per_s,
            point.pass
        ))),
        [false, true, true].map(|pass| (Purpose::Search, found.trials[2].rate_per_s, pass))
    );
    assert_lands_on(&found, 1000.0);
}

#[test]
fn an_objective_that_even_an_idle_centre_misses_gives_no_capacity() {
    let found = Virtual::of(Some((1e9, Manner::Delay(Duration::from_millis(40)))))
        .within(Duration::from_millis(10))
        .search();
    assert_eq!((found.per_s, found.limited_by), (0.0, Limit::Slo));
    assert!(found.because.contains("slo.accept_p99"), "{}", found.because);
}

#[test]
fn our_engine_is_limited_by_its_links_where_the_network_is_slow() {
    let mut bench = Virtual::of(None);
    let network = bench.setup.1.network.as_mut().unwrap();
    (network.links, network.latency) = (Links::Count(1), Spread::from(Duration::from_millis(100)));
    let found = bench.search();
    assert_lands_on(&found, 256.0 / 0.1);
    assert_eq!(found.limited_by, Limit::NetworkLinks);
}

#[test]
fn our_engine_is_limited_by_an_accounts_quota() {
    let mut bench = Virtual::of(None);
    bench.setup.0.accounts[0].throughput = Some(Throughput::new(250, SHORT));
    let found = bench.search();
    assert_lands_on(&found, 4.0 * 250.0);
    assert_eq!(found.limited_by, Limit::Throttle);
}
