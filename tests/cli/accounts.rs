//! The accounts' rules and UCP, from a profile to a result.

use std::fs;

use crate::support::*;

fn with_profile() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.toml", fs::read(fixture("accounts-v1.toml")).unwrap());
    sandbox
}

#[test]
fn a_run_with_every_rule_balances_and_adds_its_charges_to_a_file_of_version_1() {
    let (sandbox, old) = (with_profile(), fs::read_to_string(fixture("charging-v1.csv")).unwrap());
    sandbox.write("charges.csv", &old);
    let counts = &sandbox.run("run p.toml --json").json(0)["counts"];
    assert!(counts["delivered"] == 1000 && counts["lost"] == 0, "{counts}");
    let charges = fs::read_to_string(sandbox.path("charges.csv")).unwrap();
    let count = |words: &str| charges.strip_prefix(&old).unwrap().matches(words).count();
    assert_eq!(["\n", ",a2p,26100,", ",26100,26100,true,gsm7,80,1\n"].map(count), [1000, 500, 500]);

    sandbox.write("charges.csv", "notes\n");
    let refused = sandbox.run("run p.toml");
    assert!(refused.code > Some(1) && refused.stderr.contains("charges.csv"), "{refused:?}");
    assert_eq!(fs::read_to_string(sandbox.path("charges.csv")).unwrap(), "notes\n");
}

#[test]
fn a_rule_in_the_profile_shows_in_the_refusals() {
    let sandbox = with_profile();
    for (setting, refusal) in [
        (r#"centre.barred_recipients=["9994*"]"#, "UCP 05"),
        (r#"account.blacklist=["9994*"]"#, "UCP 05"),
        (r#"account.whitelist=["9995*"]"#, "UCP 05"),
        (r#"account.throughput={messages=5,interval="1h",excess="reject"}"#, "UCP 04"),
    ] {
        let result = sandbox
            .run(&format!(
                "run p.toml --json --duration 100ms --set traffic.votes.share=0 --set {setting}"
            ))
            .json(1);
        assert!(
            result["counts"]["rejected"].as_u64() >= Some(180)
                && result.to_string().contains(refusal),
            "{result}"
        );
    }
}

#[test]
fn a_bad_value_is_named() {
    let sandbox = with_profile();
    for setting in [
        "centre.time_zone=+01:07",
        "centre.country_code=1844",
        "centre.national_digits=15",
        "centre.max_queue=0",
        r#"centre.barred_recipients=["9*9"]"#,
        "account.default_alphabet=utf8",
        r#"account.notify=["read"]"#,
        "account.idle_timeout=0s",
        r#"account.originators=["MuchTooLongAName"]"#,
        "account.udh=1",
        "subscribers.memory_full=2",
        "subscribers.digits=5",
        "subscribers.digits=10",
        r#"subscribers.prefix="09""#,
        "traffic.protocol=cimd",
    ] {
        let key = setting.split(['.', '=']).nth(1).unwrap();
        sandbox.run(&format!("check p.toml --set {setting}")).assert_error(2, key);
    }
}

#[test]
fn load_drives_a_centre_over_ucp() {
    let sandbox = Sandbox::new();
    let (_server, listen) = sandbox.serve_all("--shards 2 --set subscribers.unknown=0.1");
    let ucp = listen["ucp"].as_str().unwrap();
    let short = "--duration 500ms --set load.warmup=0s --set subscribers.count=40 --json";
    let counts = &sandbox.run(&format!("load --target ucp://26100:bench123@{ucp} {short}")).json(0)
        ["counts"];
    let count = |name: &str| counts[name].as_u64().unwrap();
    assert!(count("delivered") + count("failed") == 500 && count("delivered") > 0, "{counts}");
    sandbox.run(&format!("load --target ucp://26100:guess@{ucp}")).assert_error(2, "UCP 07");
}
