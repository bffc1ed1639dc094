//! `smscbench report` and `compare`.

use std::fs;

use pulldown_cmark::{Event, Options, Parser, Tag};
use serde_json::{Value, json};

use crate::support::*;

pub(crate) const MARKUP: &str =
    "=1+1;@x <img src=x onerror=alert(1)><script>a</script> [a](http://b) *c* | `d`";

/// A run in the folder `name`, with markup wherever a user's text can be.
pub(crate) fn marked_up(sandbox: &Sandbox, name: &str) -> Value {
    let mut result = sandbox.run(&format!("run {BRIEF} --shards 1 --json --out {name}")).json(0);
    assert_is_a_result(&result);
    for pointer in [
        "/flows/0/name",
        "/setup/profile",
        "/setup/command/1",
        "/setup/settings/traffic/0/name",
        "/notes/0",
        "/setup/machine/cpu",
    ] {
        *result.pointer_mut(pointer).unwrap() = MARKUP.into();
    }
    result["refusals"] = json!({ MARKUP: 1, "\u{1}\n# x": 2 });
    sandbox.write(&format!("{name}/result.json"), result.to_string());
    result
}

#[test]
fn users_text_stays_text_in_every_format() {
    let sandbox = Sandbox::new();
    let result = marked_up(&sandbox, "one");
    let files = sandbox
        .run(&format!("report one {} --out out --json", fixture("result-v1.json").display()))
        .json(0);
    let files: Vec<_> =
        files["files"].as_array().unwrap().iter().map(|file| file.as_str().unwrap()).collect();
    let read = |file: &str| fs::read_to_string(sandbox.path(file)).unwrap();

    let page = read("out/report.html");
    assert!(page.contains("onerror") && !page.contains("<img") && !page.contains("<script"));

    let (markdown, mut text) = (read("out/report.md"), String::new());
    for event in Parser::new_ext(&markdown, Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH)
    {
        match event {
            Event::Text(piece) => text += &piece,
            Event::Start(Tag::Image { dest_url, .. }) => {
                assert!(files.contains(&format!("out/{dest_url}").as_str()))
            }
            Event::Html(_)
            | Event::InlineHtml(_)
            | Event::Code(_)
            | Event::Start(Tag::Link { .. } | Tag::Emphasis) => panic!("{event:?}"),
            _ => {}
        }
    }
    assert!(text.matches(MARKUP).count() >= 6, "{text}");

    let charts: Vec<_> =
        files.iter().filter(|file| file.ends_with(".svg")).map(|file| read(file)).collect();
    assert!(
        charts.len() >= 8
            && charts.iter().all(|svg| roxmltree::Document::parse(svg)
                .unwrap()
                .descendants()
                .all(|node| !node.has_tag_name("img")))
    );

    for file in files.iter().filter(|file| file.ends_with(".csv")) {
        for row in csv::ReaderBuilder::new()
            .has_headers(false)
            .from_path(sandbox.path(file))
            .unwrap()
            .records()
        {
            assert!(
                row.unwrap()
                    .iter()
                    .flat_map(|cell| cell.split(';'))
                    .all(|cell| !cell.starts_with(['=', '+', '-', '@'])),
                "{file}"
            );
        }
    }
    let mut summary = csv::Reader::from_path(sandbox.path("out/summary.csv")).unwrap();
    let column = summary
        .headers()
        .unwrap()
        .iter()
        .position(|heading| heading == "counts.delivered")
        .unwrap();
    let delivered: Vec<_> = summary.records().map(|row| row.unwrap()[column].to_owned()).collect();
    assert_eq!((delivered.len(), &delivered[0]), (2, &result["counts"]["delivered"].to_string()));
}

#[test]
fn the_published_schema_is_the_programs_own_and_takes_the_first_version() {
    let published = fs::read_to_string(fixture("../../docs/result.schema.json")).unwrap();
    assert!(
        Sandbox::new().run("report --schema").stdout == published,
        "run `smscbench report --schema > docs/result.schema.json`"
    );
    let mut result: Value =
        serde_json::from_slice(&fs::read(fixture("result-v1.json")).unwrap()).unwrap();
    assert_is_a_result(&result);
    result["counts"]["accepted"] = "many".into();
    assert!(!jsonschema::is_valid(&serde_json::from_str(&published).unwrap(), &result));
}

#[test]
fn a_truncated_foreign_or_newer_result_is_named_as_such() {
    let (sandbox, whole) = (Sandbox::new(), fs::read_to_string(fixture("result-v1.json")).unwrap());
    sandbox.write("good.json", &whole);
    for (content, words) in [
        (&whole[..whole.len() / 2], "bad.json: the result is cut off"),
        ("", "bad.json: the result is cut off"),
        ("time,from,to", "it is not JSON"),
        (r#"{"name": "a package"}"#, "it has no schema_version"),
        (r#"{"schema_version": 1}"#, "missing field"),
        (
            &whole.replacen(r#""schema_version": 1"#, r#""schema_version": 2"#, 1),
            "a result of version 2",
        ),
    ] {
        sandbox.write("bad.json", content);
        sandbox.run("report good.json bad.json").assert_error(2, words);
        sandbox.run("compare good.json bad.json").assert_error(2, words);
    }
    assert!(!sandbox.path("results").exists());
}

#[test]
fn compare_fails_on_a_lower_rate_and_says_what_else_differs() {
    let sandbox = Sandbox::new();
    let run = |rest: &str| {
        sandbox
            .run(&format!(
                "run line-rate --duration 1s --set load.warmup=0s --shards 1 --json {rest}"
            ))
            .json(0)
    };
    let before = run("--rate 2000 --repeat 3 --out before");
    assert_is_a_result(&before);
    assert!(
        before["repeats"].as_array().unwrap().len() == 3
            && ["run-3/result.json", "accept.hlog", "report.html"]
                .iter()
                .all(|file| sandbox.path("before").join(file).exists())
    );
    for number in 1..=3 {
        run(&format!("--rate 1400 --out after/{number}"));
    }
    let finished = sandbox.run("compare before after --json");
    let comparison = finished.json(1);
    assert!(
        finished.stderr.contains("warning: the profiles differ: load.rate 2000 and 1400"),
        "{}",
        finished.stderr
    );
    assert_eq!(
        (&comparison["runs"], &comparison["changes"][1]["finding"]),
        (&json!([3, 3]), &json!("regression"))
    );
    assert_eq!(
        ["before before", "before after --threshold 50 --latency-threshold 1000000"]
            .map(|sides| sandbox.run(&format!("compare {sides}")).code),
        [Some(0); 2]
    );
}
