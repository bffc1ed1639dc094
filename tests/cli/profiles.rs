//! `smscbench check` and `profiles`, and what they say of a bad profile.

use std::fs;

use serde_json::json;

use crate::support::*;

fn version_1() -> String {
    fs::read_to_string(fixture("profile-v1.toml")).unwrap()
}

#[test]
fn every_built_in_profile_is_valid_as_it_is_printed() {
    let sandbox = Sandbox::new();
    let listing = sandbox.run("profiles").stdout;
    let names: Vec<_> = listing.lines().map(|line| line.split(' ').next().unwrap()).collect();
    assert!(names.contains(&"default") && names.contains(&"line-rate"));
    for name in names {
        sandbox.write("copy.toml", sandbox.run(&format!("profiles {name}")).stdout);
        assert_eq!(
            sandbox.run("check copy.toml --json").json(0)["settings"],
            sandbox.run(&format!("check {name} --json")).json(0)["settings"]
        );
    }
    sandbox.run("run line-rat").assert_error(2, "did you mean the built-in profile `line-rate`?");
}

#[test]
fn a_profile_of_version_1_still_runs() {
    let sandbox = Sandbox::new();
    sandbox.write("old.toml", version_1());
    let counts = &sandbox
        .run("run old.toml --duration 100ms --set load.warmup=0s --set slo={} --shards 1 --json")
        .json(0)["counts"];
    assert_eq!(counts["delivered"], 1000);
}

#[test]
fn a_byte_order_mark_crlf_or_utf_16_changes_nothing() {
    let sandbox = Sandbox::new();
    let plain = version_1().replace("alerts", "blåbær");
    let windows = format!("\u{FEFF}{}", plain.replace('\n', "\r\n"));
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let forms = |plain: &str, windows: &str| {
        [
            plain.into(),
            windows.into(),
            utf16(windows, u16::to_le_bytes),
            utf16(windows, u16::to_be_bytes),
            utf16(plain, u16::to_le_bytes),
        ]
    };
    let check = |bytes: Vec<u8>| {
        sandbox.write("p.toml", bytes);
        let finished = sandbox.run("check p.toml --json");
        finished.stdout + &finished.stderr
    };
    let valid = forms(&plain, &windows).map(check);
    assert!(
        valid[0].contains("blåbær") && valid.iter().all(|output| *output == valid[0]),
        "{valid:#?}"
    );
    let broken = forms(&plain.replace("seed", "sead"), &windows.replace("seed", "sead")).map(check);
    assert_eq!(
        broken,
        ["error: p.toml:35: unknown key `load.sead`\nhelp: did you mean `load.seed`?\n"; 5]
    );
}

#[test]
fn a_bad_profile_gets_its_file_line_and_cause() {
    let sandbox = Sandbox::new();
    let overlapping = "password = \"bench456\"\nranges = [\n  { from = \"261005000000000\", to = \"261019999999999\" },\n]";
    for (good, bad, error) in [
        (
            "sessions = 64",
            "sesions = 64",
            "p.toml:17: unknown key `account.sesions`\nhelp: did you mean `account.sessions`?",
        ),
        (
            "[subscribers]",
            "[subscriber]",
            "p.toml:26: unknown key `subscriber`\nhelp: did you mean `subscribers`?",
        ),
        (
            "seed = 1",
            "time_scale = 2",
            "p.toml:35: unknown key `load.time_scale`\nhelp: did you mean `centre.time_scale`?",
        ),
        (
            "window = 99",
            "window = 0",
            "p.toml:18: `account.window` must be a whole number from 1 to 10,000, not 0",
        ),
        ("\"10s\"", "10", "p.toml:34: `load.duration` must be a duration with its unit"),
        ("\"10s\"", "10s", "p.toml:34: "),
        ("\"4h\"]", "\"0s\"]", "p.toml:6: `centre.retry` must be longer than zero"),
        (
            "unreachable = 0.0",
            "unreachable = 5",
            "p.toml:30: `subscribers.unreachable` must be a share from 0.0 to 1.0, not 5",
        ),
        ("rate = 10_000", "rate = nan", "p.toml:33: `load.rate` must be \"max\" or a number"),
        (
            "\"a2p\"",
            "\"mt\"",
            "p.toml:39: `traffic.flow` must be \"a2p\" or \"p2p\" or \"p2a\", not \"mt\"",
        ),
        (
            "account = \"26100\"",
            "account = \"26300\"",
            "p.toml:40: there is no account 26300\nhelp: the accounts are 26100, 26200",
        ),
        ("password = \"bench456\"", "", "p.toml:22: `account.password` is missing"),
        ("\"26200\"", "\"26100\"", "p.toml:23: account 26100 is defined twice"),
        (
            "password = \"bench456\"",
            overlapping,
            "p.toml:26: the ranges of accounts 26100 and 26200 overlap at 261005000000000\nhelp: a recipient",
        ),
        (
            "\"261009999999999\"",
            "\"26100999999999\"",
            "p.toml:20: 261000000000000 to 26100999999999 is not a range",
        ),
        ("digits = 13", "digits = 9", "room for 100,000 subscribers, not 1,000,000"),
        (
            "share = 1.0",
            "alphabet = \"ucs2\"\nlength = 17086",
            "p.toml:43: `traffic.length` must be a whole number from 0 to 17,085",
        ),
        (
            "[centre]",
            "version = 2\nnovelty = 1\n[centre]",
            "p.toml:3: this is a profile of version 2",
        ),
        (
            "[slo]",
            "[listen]\nsmpp = \"0.0.0.0:2775\"\n[slo]",
            "p.toml:45: the centre may not listen on 0.0.0.0:2775 while the profile keeps a built-in password",
        ),
    ] {
        sandbox.write("p.toml", version_1().replacen(good, bad, 1));
        sandbox.run("check p.toml").assert_error(2, error);
    }
    sandbox.write("p.toml", (0..=255).cycle().skip(128).take(5000).collect::<Vec<u8>>());
    sandbox.run("check p.toml").assert_error(2, "error: p.toml:");
}

#[test]
fn set_reaches_any_key_by_name_or_place() {
    let sandbox = Sandbox::new();
    let flags = "--set subscribers.unreachable=1.0 --set account.26200.window=7 --set account[0].sessions=3 --set traffic.length=12 \
                 --set traffic.chat.validity=5m --set centre.retry=[\"1m\"] --set centre.first_attempt=new-message --rate max";
    let settings = &sandbox.run(&format!("check default --json {flags}")).json(0)["settings"];
    let pointers = [
        "/subscribers/unreachable",
        "/account/1/window",
        "/account/0/sessions",
        "/traffic/4/length",
        "/traffic/2/validity",
        "/centre/retry/0",
        "/load/rate",
    ];
    assert_eq!(
        json!(pointers.map(|pointer| settings.pointer(pointer))),
        json!([1.0, 7, 3, 12, "5m", "1m", "max"])
    );

    for (flag, error) in [
        (
            "--set load.rat=5",
            "--set load.rat=5: unknown key `load.rat`\nhelp: did you mean `load.rate`?",
        ),
        ("--set account.26300.window=5", "the list has no entry `26300`; it has 26100, 26200"),
        (
            "--set load.sessions=3",
            "--set load.sessions=3: `load.sessions` is 3, but account 26200 allows 2",
        ),
        ("--set load.rate", "there is no value"),
        ("--rate -5", "--rate -5: `load.rate` must be"),
        ("--duration soon", "--duration soon: `load.duration` must be a duration"),
    ] {
        sandbox.run(&format!("run {flag}")).assert_error(2, error);
    }
}
