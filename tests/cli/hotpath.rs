//! `smscbench hotpath`.

use std::{fs, process::Command};

use crate::support::*;

const HOTPATH: &str = "hotpath --duration 1s --set load.warmup=100ms --json";

fn profile(io: &str) {
    let sandbox = Sandbox::new();
    let result = sandbox.run(&format!("{HOTPATH} --io {io} --shards 2 --out before")).json(0);
    assert_is_a_result(&result);
    let (hotpath, folded) =
        (&result["hotpath"], fs::read_to_string(sandbox.path("before/stacks.folded")).unwrap());
    let figure = |pointer| hotpath.pointer(pointer).and_then(|figure| figure.as_f64()).unwrap();
    assert!(
        (0.9..=1.1).contains(&figure("/accounted_share"))
            && (0.45..0.55).contains(&figure("/cross_shard_share")),
        "{hotpath}"
    );
    assert!(
        ["/sampler/cost_share", "/system_calls_per_message/total", "/ring_depth"]
            .into_iter()
            .all(|pointer| figure(pointer) > 0.0),
        "{hotpath}"
    );
    for (stage, function) in [
        ("read", "pump::read"),
        ("decode", "read_smpp"),
        ("route", "admission::"),
        ("store", "storing::store"),
        ("encode", "wire::smrse::"),
        ("write", "pump::write"),
    ] {
        assert!(
            folded.lines().any(|stack| stack.starts_with(stage) && stack.contains(function)),
            "{stage}: {folded}"
        );
    }

    let after = sandbox
        .run(&format!(
            "{HOTPATH} --io {io} --shards 1 --set traffic.receipts=1 --baseline before --out after"
        ))
        .json(0);
    assert_eq!(after["hotpath"]["baseline_ns_per_message"], hotpath["stages_ns_per_message"]);
    for graph in ["flamegraph.svg", "flamegraph-diff.svg"] {
        let svg = fs::read_to_string(sandbox.path("after").join(graph)).unwrap();
        let svg = roxmltree::Document::parse_with_options(
            &svg,
            roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() },
        )
        .unwrap();
        assert!(
            svg.descendants().any(|node| node.has_tag_name("title")
                && node.text().unwrap().contains("shard::reports::")),
            "{graph}"
        );
        let explains_colour = svg
            .descendants()
            .filter_map(|node| node.text())
            .any(|text| text.contains("Colour is a frame's own time"));
        assert_eq!(explains_colour, graph == "flamegraph-diff.svg");
    }
}

#[test]
fn the_stages_add_up_and_the_stacks_have_real_names_on_epoll() {
    profile("epoll");
}

#[test]
#[ignore = "needs io_uring"]
fn the_stages_add_up_and_the_stacks_have_real_names_on_io_uring() {
    profile("uring");
}

#[test]
#[ignore = "needs Node.js with the npm package pprof-format"]
fn the_pprof_file_holds_the_folded_stacks() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("{HOTPATH} --out out")).json(0);
    let read = Finished::from(
        Command::new("node")
            .arg(fixture("../interop/read_pprof.js"))
            .arg(sandbox.path("out/profile.pb.gz"))
            .output()
            .unwrap(),
    );
    assert!(read.stdout.contains("engine::shard::"), "{}", read.stderr);
    assert_eq!(read.stdout, fs::read_to_string(sandbox.path("out/stacks.folded")).unwrap());
}

#[test]
fn a_baseline_must_be_a_profile() {
    Sandbox::new()
        .run(&format!("hotpath --baseline {}", fixture("result-v1.json").display()))
        .assert_error(2, "a baseline must come from `smscbench hotpath`");
}
