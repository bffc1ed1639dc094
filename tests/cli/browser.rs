//! The report in a real browser.

use std::{fs, process::Command};

use serde_json::{Value, json};

use crate::{
    reports::{MARKUP, marked_up},
    support::*,
};

/// The page in `folder`, wide and narrow.
fn views(sandbox: &Sandbox, folder: &str) -> Vec<Value> {
    let (page, pdf) = (sandbox.path(folder).join("report.html"), sandbox.path("report.pdf"));
    let seen = Finished::from(
        Command::new("node")
            .arg(fixture("../interop/inspect_page.js"))
            .args([&page, &pdf])
            .output()
            .unwrap(),
    )
    .json(0);
    assert_eq!(
        (&seen["requests"], &seen["complaints"]),
        (&json!([format!("file://{}", page.display())]), &json!([]))
    );
    assert!(fs::read(pdf).unwrap().starts_with(b"%PDF"));
    let views = seen["views"].as_array().unwrap().clone();
    for view in &views {
        assert_eq!(
            (&view["overflow"], &view["cutOff"], &view["foreign"]),
            (&json!(0), &json!([]), &json!(0)),
            "{folder}"
        );
    }
    views
}

#[test]
#[ignore = "needs Chromium, and Node.js with the npm package puppeteer-core"]
fn a_report_needs_nothing_else_and_fits_a_wide_and_a_narrow_window() {
    let sandbox = Sandbox::new();
    marked_up(&sandbox, "run");
    sandbox.run("report run --format html --json").json(0);
    for view in views(&sandbox, "run") {
        assert_eq!(
            view["charts"],
            json!(["throughput", "latency", "backlog", "spectrum", "outcomes", "causes", "shards"])
        );
        assert!(
            view["answer"].as_str().unwrap().starts_with("The engine on 1 shard delivered")
                && view["text"].as_str().unwrap().contains(MARKUP)
        );
    }
    let brief = "line-rate --duration 500ms --set load.warmup=100ms --json";
    for (command, chart) in [
        ("hotpath", "stages"),
        ("capacity --trial 200ms --set account.window=1", "latency-against-load"),
    ] {
        sandbox.run(&format!("{command} {brief} --out {chart}")).json(0);
        assert!(views(&sandbox, chart).iter().all(|view| view["charts"][0] == chart));
    }
}
