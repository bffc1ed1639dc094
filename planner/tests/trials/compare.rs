//! Comparisons of results whose noise and whose change are known.

use smscbench_planner::{
    Disturbance,
    compare::{Finding, Thresholds, compare},
    result::RunResult,
};

use crate::world::plain_result;

const THRESHOLDS: Thresholds = Thresholds { rate: 0.05, latency: 0.25 };

/// Of 1,000 comparisons of five runs with five, whose rates vary by 4 %: those that are regressions.
fn alarms(slowdown: f64) -> usize {
    let (model, mut state) = (plain_result(), 1_u64);
    let mut uniform = || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    let mut side = |mean: f64| {
        let runs = [(); 5].map(|()| {
            let (mut run, normal) = (model.clone(), (0..12).map(|_| uniform()).sum::<f64>() - 6.0);
            run.rates.delivered_per_s = Some(mean * (1.0 + 0.04 * normal));
            run
        });
        [RunResult::median_of(&runs).unwrap().1]
    };
    (0..1000)
        .filter(|_| compare(&side(1e6), &side(1e6 * (1.0 - slowdown)), THRESHOLDS).regression)
        .count()
}

#[test]
fn noise_is_seldom_a_regression_and_a_slowdown_of_15_percent_nearly_always() {
    let (false_alarms, caught) = (alarms(0.0), alarms(0.15));
    assert!(false_alarms <= 10 && caught >= 950, "{false_alarms} and {caught}");
}

#[test]
fn a_change_that_is_real_and_below_the_threshold_is_only_worse() {
    let (before, mut after) = (plain_result(), plain_result());
    after.rates.delivered_per_s = before.rates.delivered_per_s.map(|rate| 0.96 * rate);
    let comparison = compare(&[before], &[after], THRESHOLDS);
    assert_eq!(
        (comparison.regression, comparison.changes[1].finding, comparison.changes[0].finding),
        (false, Finding::Worse, Finding::WithinNoise)
    );
}

#[test]
fn another_machine_or_profile_is_warned_of_and_a_failed_run_is_a_regression() {
    let (before, mut after) = (plain_result(), plain_result());
    (after.setup.machine.cpu, after.setup.settings) =
        (Some("other".into()), serde_json::json!({ "account": [{ "window": 1 }] }));
    (after.verdict.pass, after.verdict.reasons) =
        (false, vec!["1 message accepted and lost".into()]);
    let comparison = compare(&[before], &[after], THRESHOLDS);
    assert_eq!(
        comparison.warnings,
        [
            r#"the machines differ: cpu unset and "other""#,
            "the profiles differ: account.0.window unset and 1"
        ]
    );
    assert_eq!(
        comparison.reasons,
        ["the first passed, and the second failed: 1 message accepted and lost"]
    );
}

#[test]
fn a_comparison_says_what_its_noise_could_hide_and_what_disturbed_it() {
    let side = |rates: [f64; 3]| {
        rates.map(|rate| {
            let mut run = plain_result();
            run.rates.delivered_per_s = Some(rate);
            run
        })
    };
    let (steady, mut noisy) = (side([1000.0, 1001.0, 999.0]), side([1000.0, 1100.0, 900.0]));
    noisy[1].notes.push(Disturbance::StealTime.note("much"));
    let comparison = compare(&steady, &noisy, THRESHOLDS);
    assert!(!comparison.regression && comparison.may_hide > Some(0.2), "{comparison:?}");
    assert!(
        matches!(&comparison.warnings[..], [only] if only.starts_with("after: steal time: much"))
    );
    assert_eq!(compare(&steady, &steady, THRESHOLDS).may_hide, None);
}
