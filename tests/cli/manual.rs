//! The manual against the source.

use std::{fs, path::Path, process::Stdio, thread, time::Duration};

use rustix::process::Signal;

use crate::{
    nats::{agent, local_broker},
    support::*,
};

#[test]
fn every_test_that_the_conformance_page_cites_exists() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/conformance.md")).unwrap();
    let rows = page.lines().filter(|line| line.starts_with('|'));
    let cited: Vec<_> =
        rows.flat_map(|row| row.split('`')).filter_map(|span| span.split_once("::")).collect();
    assert!(cited.len() > 50);
    for (module, test) in cited {
        let defines = |folder: &&str| {
            [".rs", "/mod.rs"]
                .iter()
                .filter_map(|end| {
                    fs::read_to_string(root.join(format!("{folder}/{module}{end}"))).ok()
                })
                .any(|source| source.contains(&format!("fn {test}(")))
        };
        assert!(
            [
                "engine/tests/scenarios",
                "wire/tests/wire",
                "wire/tests/wire/with_rasn",
                "tests/cli",
                "planner/tests/trials",
                "loadgen/src/radio"
            ]
            .iter()
            .any(defines),
            "{module}::{test}"
        );
    }
}

/// Those of its shell blocks, and of the README's first table.
fn commands(page: &str) -> Vec<String> {
    let blocks =
        page.split("```sh\n").skip(1).flat_map(|rest| rest.split("```").next().unwrap().lines());
    let in_blocks = blocks
        .flat_map(|line| line.split("&&"))
        .filter_map(|line| line.trim().strip_prefix("smscbench "));
    let table = page
        .lines()
        .skip_while(|line| !line.starts_with("| To | Run"))
        .skip(1)
        .take_while(|line| line.starts_with('|'));
    in_blocks
        .chain(table.flat_map(|row| row.split('`').skip(1).step_by(2)))
        .map(|line| line.trim_end_matches('&').into())
        .collect()
}

/// The words of a command, made brief and aimed at this test's own servers and folders.
fn adapted(line: &str, [smpp, network, nats]: [&str; 3]) -> Vec<String> {
    let mut words = shlex::split(line).unwrap();
    for place in 1..words.len() {
        words[place] = match words[place - 1].as_str() {
            "--target" => format!("smpp://26100:bench123@{smpp}"),
            "--network" if words[0] == "load" => network.into(),
            "--sink" => "127.0.0.1:0".into(),
            "--nats" => nats.into(),
            "--store" => "store".into(),
            "--repeat" => "2".into(),
            _ => continue,
        };
    }
    let load = "--set load.warmup=0s --set load.drain=0s --duration 200ms";
    let brief = match words[0].as_str() {
        "run" | "load" | "hotpath" => load.into(),
        "capacity" => format!(
            "{load} --trial 100ms --set account.throughput={{messages=1000000,interval=\"1s\"}} --set slo={{}}"
        ),
        "plan" if line.contains("--peak") => "--peak 20 --duration 10s --repeat 1".into(),
        "simulate" | "plan" => "--rate 20 --duration 10s --repeat 1".into(),
        "serve" => "--ephemeral".into(),
        _ => String::new(),
    };
    words.extend(brief.split_whitespace().map(String::from));
    words
}

#[test]
#[ignore = "needs nats-server"]
fn every_command_of_the_manual_runs() {
    let (sandbox, root) = (&Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let (_broker, port) = local_broker(sandbox, "");
    let nats = &format!("127.0.0.1:{port}");
    let _agents = [(); 4].map(|()| agent(sandbox.command(&format!("agent --nats {nats}"))));
    sandbox.run("run line-rate --duration 200ms --set load.warmup=0s --out earlier --json").json(0);
    let follow = |name: &str, lines: &[String]| {
        // What the pages take the reader to have.
        let folder = sandbox.path(name);
        for run in ["before", "after", "results/runs/20260314-090000-default"]
            .map(|run| folder.join(run))
            .iter()
            .filter(|_| name == "reports.md")
        {
            fs::create_dir_all(run)
                .and_then(|()| {
                    fs::copy(sandbox.path("earlier/result.json"), run.join("result.json"))
                })
                .unwrap();
        }
        fs::create_dir_all(&folder)
            .and_then(|()| {
                fs::copy(root.join("profiles/sandbox.toml"), folder.join("my-centre.toml"))
            })
            .unwrap();
        ["traffic.csv", "peak-day.csv"]
            .iter()
            .for_each(|table| _ = fs::copy(fixture("records.csv"), folder.join(table)).unwrap());
        for line in lines {
            let centre = line.contains("--target").then(|| {
                sandbox.serve(
                    "default --shards 1 --set account.sessions=32 --set account.originators=any",
                )
            });
            let (smpp, network) =
                centre.as_ref().map_or(("", ""), |(_, smpp, network)| (smpp, network));
            let (line, file) =
                line.split_once(" > ").map_or((&line[..], None), |(line, file)| (line, Some(file)));
            let (words, mut command) = (adapted(line, [smpp, network, nats]), sandbox.command(""));
            let output = file
                .map_or(Stdio::piped(), |file| fs::File::create(folder.join(file)).unwrap().into());
            let mut running = Running::from(
                command.args(&words).current_dir(&folder).stdout(output).spawn().unwrap(),
            );
            let finished = if ["serve", "agent"].contains(&words[0].as_str()) {
                thread::sleep(Duration::from_secs(2));
                running.signal(Signal::TERM)
            } else {
                running.take()
            };
            // The pages run side by side, so a verdict may be a fail.
            assert!(
                matches!(finished.code, Some(0 | 1)) && !finished.stderr.contains("error: "),
                "{name}: {line}: {finished:#?}"
            );
        }
    };
    let pages = fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|file| file.unwrap().path())
        .filter(|path| path.extension().unwrap() == "md");
    let pages = Vec::from_iter(pages.chain([root.join("README.md")]).map(|path| {
        (
            path.file_name().unwrap().to_str().unwrap().to_owned(),
            commands(&fs::read_to_string(path).unwrap()),
        )
    }));
    assert!(pages.iter().map(|(_, lines)| lines.len()).sum::<usize>() > 40);
    thread::scope(|scope| {
        pages.iter().for_each(|(name, lines)| drop(scope.spawn(|| follow(name, lines))))
    });
}

#[test]
fn every_command_has_an_example_in_its_help() {
    let sandbox = Sandbox::new();
    let help = sandbox.run("--help").stdout;
    let listed = help
        .lines()
        .skip_while(|&line| line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let names = Vec::from_iter(listed.filter(|&name| name != "help").chain([
        "trace import",
        "trace show",
        "trace generate",
    ]));
    assert!(names.len() > 15);
    for name in names {
        let help = sandbox.run(&format!("{name} --help")).stdout;
        assert!(
            help.split_once("\nExample")
                .is_some_and(|(_, examples)| examples.contains(&format!("smscbench {name}")))
                && !help.contains('\x1B'),
            "{help}"
        );
    }
}
