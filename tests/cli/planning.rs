//! `smscbench simulate` and `plan`.

use std::fs;

use serde_json::Value;

use crate::support::*;

#[test]
fn a_simulation_has_the_ledger_of_a_run_and_repeats_exactly() {
    let sandbox = Sandbox::new();
    let real = sandbox.run(&format!("run {BRIEF} --shards 1 --json --out real")).json(0);
    let [simulated, again] =
        [(); 2].map(|()| sandbox.run(&format!("simulate default {BRIEF} --json")).json(0));
    assert_is_a_result(&simulated);
    assert!(
        simulated == again
            && simulated["simulated"] == true
            && simulated["notes"].to_string().contains("unlimited CPU")
    );
    assert!(
        ["offered", "delivered", "expired", "failed", "pending"]
            .iter()
            .all(|count| simulated["counts"][count] == real["counts"][count])
    );

    let costed =
        sandbox.run(&format!("simulate default {BRIEF} --costs real --json --out costed")).json(0);
    assert!(
        costed["engine"]["shards"][0]["busy"].as_f64() > Some(0.0)
            && simulated["engine"]["shards"][0]["busy"].is_null()
    );
    sandbox.run("simulate default --costs costed").assert_error(2, "it is simulated");
    sandbox.run("plan default real").assert_error(2, "it is of a set rate");
}

#[test]
fn a_faster_retry_scheme_costs_attempts() {
    let arguments = r#"outage --real-time --rate 2 --sweep centre.retry=["1m"],["1h"] --json"#;
    let result = Sandbox::new().run(&format!("simulate {arguments}")).json(0);
    assert_is_a_result(&result);
    let attempts = |place: usize| {
        result["alternatives"]["values"][place]["simulation"]["attempts_per_message"]
            .as_f64()
            .unwrap()
    };
    assert!(
        attempts(0) > 5.0 * attempts(1) && result["timing"]["measured_s"] == 18_000.0,
        "{}",
        result["alternatives"]
    );
}

fn figure(plan: &Value, year: usize, key: &str) -> f64 {
    plan["years"][year]["figures"]
        .as_array()
        .unwrap()
        .iter()
        .find(|figure| figure["key"] == key)
        .unwrap()["value"]
        .as_f64()
        .unwrap()
}

#[test]
fn a_plan_follows_from_its_measurements_by_its_formulas() {
    let sandbox = Sandbox::new();
    let demand = "line-rate --rate 100000 --duration 1s --set load.warmup=0s --json";
    let alone = sandbox.run(&format!("plan {demand} --repeat 1 --out alone")).json(0);
    assert!(
        alone["notes"].to_string().contains("no scalability law is fitted")
            && figure(&alone, 5, "peak_per_s") == 248_832.0
    );
    assert!(
        [
            "plan.html",
            "plan.md",
            "plan.csv",
            "plan.json",
            "charts/peak.svg",
            "simulated/report.html"
        ]
        .iter()
        .all(|file| sandbox.path("alone").join(file).exists())
    );

    // Results of a machine on which each shard carries 50,000 a second.
    let mut result: Value =
        serde_json::from_slice(&fs::read(sandbox.path("alone/measured-1/result.json")).unwrap())
            .unwrap();
    (result["setup"]["machine"]["allowed_cores"], result["engine"]["shards"][0]["busy"]) =
        (Vec::from_iter(0..16).into(), 1.0.into());
    for shards in [1, 2, 4, 8] {
        result["setup"]["shards"] = shards.into();
        ["accepted_per_s", "delivered_per_s"]
            .into_iter()
            .for_each(|rate| result["rates"][rate] = (50_000 * shards).into());
        sandbox.write(&format!("{shards}.json"), result.to_string());
    }
    let terms = "--growth 100 --years 3 --utilisation 55 --redundancy N+2 --node-cores 8 --round-trip 100ms";
    let plan = sandbox.run(&format!("plan {demand} 1.json 2.json 4.json 8.json {terms}")).json(0);
    assert!(plan["notes"].to_string().contains("fitted to 4 counts"), "{plan}");
    // 100,000 a second at 55 % need 3.6 shards, and 800,000 need 29.
    assert_eq!(
        [0, 3].map(|year| ["peak_per_s", "nodes", "cores", "sessions.26100"]
            .map(|key| figure(&plan, year, key))),
        [[1e5, 3.0, 12.0, 552.0], [8e5, 6.0, 48.0, 2208.0]]
    );
    assert_eq!(
        (&plan["years"][0]["runs_out_first"], &plan["years"][3]["runs_out_first"]),
        (&"the profile's 8 sessions of 26100".into(), &"CPU".into())
    );
    let mut figures = plan["years"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|year| year["figures"].as_array().unwrap())
        .chain(plan["basis"].as_array().unwrap());
    assert!(figures.all(|figure| {
        figure["formula"].as_str().unwrap().len() > 10
            && ["measured", "simulated", "extrapolated"]
                .contains(&figure["source"].as_str().unwrap())
    }));
    sandbox.run("plan line-rate").assert_error(2, "a demand needs a rate");
}

#[test]
fn a_plan_counts_an_alert_storm_and_does_not_take_a_quota_for_a_core() {
    let sandbox = Sandbox::new();
    let mut result = sandbox
        .run("run line-rate --duration 300ms --set load.warmup=0s --shards 1 --json")
        .json(0);
    (result["rates"]["accepted_per_s"], result["engine"]["shards"][0]["busy"]) =
        (1000.into(), 0.01.into());
    sandbox.write("throttled.json", result.to_string());
    let festive =
        sandbox.run("plan new-years-eve throttled.json --peak 70 --duration 1h --json").json(0);
    let answer = festive["answer"].as_str().unwrap();
    assert!(
        figure(&festive, 0, "peak_per_s") == 70.0 && answer.contains("of a rate of 5"),
        "{answer}"
    );

    let plan = sandbox.run("plan outage throttled.json --rate 5 --json").json(0);
    let basis = |key: &str| {
        plan["basis"].as_array().unwrap().iter().find(|figure| figure["key"] == key).unwrap()
    };
    // A hundred times what it carried, less the journal that it lacked.
    assert_eq!(
        (&basis("measured_per_s.1")["value"], &basis("measured_per_s.1")["source"]),
        (&40_000.0.into(), &"extrapolated".into())
    );
    assert!(
        basis("peak_work_per_s")["value"].as_f64() > Some(1.5 * figure(&plan, 0, "peak_per_s")),
        "{plan}"
    );
}
