//! A profile, and a `--set` and a `--target` from its first line.
#![no_main]
// The command's own modules, of which it uses a part.
#![allow(dead_code, unused_imports)]

#[path = "../../src/cli/mod.rs"]
mod cli;
#[path = "../../src/failure.rs"]
mod failure;
#[path = "../../src/profile/mod.rs"]
mod profile;
#[path = "../../src/terminal.rs"]
mod terminal;
#[path = "../../src/rig/url.rs"]
mod url;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let first =
        String::from_utf8_lossy(input.split(|&byte| byte == b'\n').next().unwrap_or_default());
    let flags = cli::CommonFlags {
        set: Vec::from_iter(first.strip_prefix("#!").map(String::from)),
        json: false,
    };
    let _ = url::Url::parse(first.trim_start_matches('#'));
    smscbench_fuzz::with_file(input, |path| {
        drop(
            profile::Source::open(path, &flags, None)
                .and_then(|source| profile::Profile::read(&source)),
        )
    });
});
