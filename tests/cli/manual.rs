//! The manual against the source.

use std::{fs, path::Path};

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
            fs::read_to_string(root.join(format!("{folder}/{module}.rs")))
                .is_ok_and(|source| source.contains(&format!("fn {test}(")))
        };
        assert!(
            [
                "engine/tests/scenarios",
                "wire/tests/wire",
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
