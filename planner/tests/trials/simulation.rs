//! Simulations against what theory and the rules say.

use std::time::Duration;

use smscbench_engine::{Config, Throughput};
use smscbench_loadgen::{Links, Rate, Spread, Workload};
use smscbench_planner::{
    Slo,
    result::{RunResult, Setup},
    simulation::{Costs, Simulation},
};

use crate::world::{mixed, plain};

fn run(simulation: Simulation) -> RunResult {
    simulation
        .run(None, |_, _| true)
        .unwrap()
        .result(&Slo::default(), Setup::default(), Vec::new())
        .unwrap()
}

fn simulate(
    rate: f64,
    duration: Duration,
    change: impl FnOnce(&mut Config, &mut Workload),
) -> RunResult {
    let (mut config, mut workload) = plain();
    (workload.rate, workload.duration) = (Rate::PerSecond(rate), duration);
    change(&mut config, &mut workload);
    run(Simulation::new(config, workload))
}

fn slow(workload: &mut Workload, millis: u64) {
    workload.network.as_mut().unwrap().latency = Spread::from(Duration::from_millis(millis));
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "{found} for {expected}");
}

#[test]
fn a_message_to_one_who_never_answers_takes_23_attempts_in_72_hours() {
    let result =
        simulate(1.0, Duration::from_secs(1), |_, workload| workload.subscribers.unreachable = 1.0);
    assert_eq!(
        (
            result.counts.accepted,
            result.counts.attempts,
            result.counts.expired,
            result.verdict.pass
        ),
        (1, Some(23), Some(1), true)
    );
    assert_near(result.simulation.unwrap().backlog.to_empty_s.unwrap(), 72.0 * 3600.0, 1e-6);
}

/// A handset has one attempt in flight, so its queue is that of one server.
#[test]
fn one_handsets_queue_waits_as_m_d_1_does() {
    for load in [0.5, 0.8] {
        let result = simulate(10.0 * load, Duration::from_hours(10), |_, workload| {
            (workload.subscribers.count, workload.flows[0].arrivals.poisson) = (1, true);
            slow(workload, 100);
        });
        let waiting_s = result.latency_us.delivery.mean.unwrap() / 1e6 - 0.1;
        assert_near(waiting_s, load * 0.1 / (2.0 * (1.0 - load)), 0.05);
    }
}

#[test]
fn the_backlog_and_the_links_obey_littles_law() {
    let result = simulate(20.0, Duration::from_hours(2), |_, workload| {
        (workload.subscribers.count, workload.subscribers.absent, workload.subscribers.absence) =
            (100_000, 0.3, Spread::around(Duration::from_mins(2)));
        workload.flows[0].arrivals.poisson = true;
        slow(workload, 500);
    });
    let (simulation, accepted) = (result.simulation.unwrap(), result.counts.accepted as f64);
    let seconds = result.timing.measured_s + simulation.backlog.last_fate_s;
    assert_near(
        simulation.backlog.mean,
        accepted / seconds * result.latency_us.delivery.mean.unwrap() / 1e6,
        0.01,
    );
    assert_near(
        simulation.links.mean_share * 512.0,
        accepted * simulation.attempts_per_message / seconds * 0.5,
        0.01,
    );
}

#[test]
fn links_throttles_and_the_memory_budget_are_finite() {
    let minute = Duration::from_mins(1);
    let one_link = |workload: &mut Workload| {
        (workload.network.as_mut().unwrap().links, workload.subscribers.count) =
            (Links::Count(1), 1_000_000);
        slow(workload, 1000);
    };
    let linked = simulate(512.0, minute, |_, workload| one_link(workload));
    assert_near(linked.rates.delivered_per_s.unwrap(), 256.0, 0.02);
    assert_near(linked.simulation.unwrap().backlog.to_empty_s.unwrap(), 60.0, 0.03);

    let throttled = simulate(100.0, minute, |config, _| {
        config.accounts[0].throughput = Some(Throughput::new(10, Duration::from_secs(1)))
    });
    assert_near(throttled.rates.accepted_per_s.unwrap(), 40.0, 0.02);

    let full = simulate(512.0, minute, |config, workload| {
        config.max_memory = 1 << 20;
        one_link(workload);
    });
    assert!(full.counts.rejected > 5000 && full.counts.lost == Some(0));
    assert_near(full.simulation.unwrap().store_peak_bytes as f64, f64::from(1 << 20), 0.01);
}

#[test]
fn costs_give_back_the_busy_time_that_they_came_from_and_limit_the_rate() {
    let (config, mut workload) = plain();
    (workload.rate, workload.subscribers.count) = (Rate::PerSecond(5000.0), 100_000);
    let mut simulation = Simulation::new(config, workload);
    let mut measured = run(simulation.clone());
    assert_eq!(measured.engine.as_ref().unwrap().shards[0].busy, None);
    (measured.simulation, measured.engine.as_mut().unwrap().busy_s) = (None, Some(0.2));
    simulation.costs = Costs::of(&[measured]);
    assert_near(run(simulation.clone()).engine.unwrap().busy_s.unwrap(), 0.2, 0.02);

    (simulation.workload.rate, simulation.workload.duration) =
        (Rate::Max, Duration::from_millis(100));
    let one = run(simulation.clone());
    assert!(one.verdict.pass && one.engine.unwrap().shards[0].busy > Some(0.95));
    simulation.shards = 4;
    assert!(
        run(simulation).rates.delivered_per_s.unwrap() > 1.2 * one.rates.delivered_per_s.unwrap()
    );
}

#[test]
fn every_seed_balances_its_ledger_and_gives_the_same_figures_again() {
    for seed in 0..40 {
        let (mut config, mut workload) = mixed();
        (workload.seed, workload.rate, config.ring_depth) = (seed, Rate::PerSecond(0.02), 1);
        workload.network.as_mut().unwrap().alert_loss = 0.3;
        slow(&mut workload, 200 * (seed % 3));
        let mut simulation = Simulation::new(config, workload);
        simulation.in_real_time();
        (simulation.shards, simulation.has_journal) = (1 + seed as usize % 7, seed % 2 == 1);
        let result = run(simulation.clone());
        assert!(
            result.verdict.pass
                && result.counts.pending == Some(0)
                && result.counts.expired > Some(0),
            "seed {seed}: {:?}",
            result.verdict
        );
        assert!(simulation.has_journal || result == run(simulation), "seed {seed}");
    }
}
