//! The models and the built-in profiles, as the command runs them.

use serde_json::Value;

use crate::support::*;

#[test]
fn every_built_in_workload_balances_its_ledger_and_says_what_it_assumes() {
    let sandbox = Sandbox::new();
    for name in ["otp", "bulk-campaign", "tv-vote", "busy-hour", "new-years-eve", "outage", "m2m"] {
        assert!(sandbox.run(&format!("profiles {name}")).stdout.contains("assumption"));
        let result = sandbox.run(&format!("run {name} --rate 2000 --duration 1s --set load.warmup=0s --set load.drain=2s --set slo={{}} --json")).json(0);
        let by_flow = result["flows"]
            .as_array()
            .unwrap()
            .iter()
            .map(|flow| flow["counts"]["accepted"].as_u64().unwrap());
        assert!(
            result["counts"]["delivered"].as_u64() > Some(500)
                && result["counts"]["accepted"] == by_flow.sum::<u64>(),
            "{name}: {}",
            result["counts"]
        );
    }
}

#[test]
fn new_years_hour_is_ten_times_the_mean_and_peaks_at_fourteen() {
    let sandbox = Sandbox::new();
    let mean = |start: &str, minutes: u32| {
        let flags = format!(
            "--set centre.time_scale=60 --duration {minutes}s --set traffic.greetings.arrivals.start=\"{start}\""
        );
        let parts = sandbox
            .run(&format!("trace generate new-years-eve --rate 1000 {flags} -o t --json"))
            .json(0)["parts"]
            .as_f64()
            .unwrap();
        (parts / 1000.0 / f64::from(minutes)).round()
    };
    assert_eq!([mean("00:00", 60), mean("00:09", 2)], [10.0, 14.0]);
}

#[test]
fn several_generators_over_sockets_keep_the_ledger_of_one() {
    let sandbox = Sandbox::new();
    let fates = |generators| {
        let texts = "--set traffic.length={min=0,max=300} --set load.arrivals=poisson";
        let result = sandbox
            .run(&format!("run {BRIEF} {texts} --shards 2 --generators {generators} --json"))
            .json(0);
        assert_eq!(result["setup"]["generators"], generators);
        let flows = result["flows"].as_array().unwrap().iter();
        flows
            .map(|flow| {
                ["offered", "delivered", "expired", "failed"]
                    .map(|name| flow["counts"][name].clone())
            })
            .collect::<Vec<[Value; 4]>>()
    };
    assert_eq!(fates(3), fates(1));
}

#[test]
fn a_kind_can_be_named_and_then_tuned_from_the_command_line() {
    let flags = "--rate 1000 --duration 2s --set load.arrivals=ramp --set load.arrivals.to=3 --set traffic.recipients=hot --set traffic.recipients.share=1";
    assert_eq!(
        Sandbox::new().run(&format!("trace generate sandbox {flags} -o t --json")).json(0)["messages"],
        3000
    );
}

#[test]
fn a_bad_model_gets_its_key_and_cause() {
    let sandbox = Sandbox::new();
    for (setting, words) in [
        ("load.arrivals=gauss", "must be \"constant\" or \"poisson\" or \"bursts\""),
        (
            "load.arrivals={kind=\"ramp\",every=\"1s\"}",
            "`arrivals.every` means nothing for this kind",
        ),
        ("load.arrivals={kind=\"bursts\",every=\"1s\",length=\"2s\"}", "longer than its `every`"),
        ("load.arrivals={kind=\"steps\",factors=[]}", "nothing would come due"),
        ("load.arrivals={kind=\"daily\",factors={\"25:00\"=1}}", "a time of day"),
        ("traffic.length={min=50,p50=20,max=90}", "whose values rise with their percentiles"),
        ("traffic.length={p50=20}", "a table with `min` and `max`"),
        ("traffic.alphabet={gsm7=0}", "no alphabet has a share above zero"),
        ("traffic.recipients={kind=\"hot\",number=4791234567}", "none of the [subscribers]"),
        ("network.latency={min=1,max=2}", "a duration with its unit"),
        ("network.frame_loss=0.1", "did you mean `radio.frame_loss`?"),
        ("radio.frame_loss=0.1", "set network.radio = true"),
        ("network.outages={start=\"1s\"}", "`outages.length` is missing"),
    ] {
        sandbox.run(&format!("check sandbox --set {setting}")).assert_error(2, words);
    }
}
