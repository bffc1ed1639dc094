//! The `smscbench` command: arguments, profiles and terminal output.

mod cli;
mod commands;
mod failure;
mod profile;
mod progress;
mod summary;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

use crate::cli::{Cli, Command};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    smscbench_runtime::raise_file_limit();
    let outcome = match Cli::parse().command {
        Command::Run(arguments) => commands::run(&arguments),
        Command::Serve(arguments) => commands::serve(&arguments),
        Command::Load(arguments) => commands::load(&arguments),
        Command::Trace(command) => commands::trace(&command),
        Command::Check(arguments) => commands::check(&arguments),
        Command::Profiles(arguments) => commands::profiles(&arguments),
        Command::Decode(arguments) => commands::decode(&arguments),
        Command::Engine => commands::engine(),
    };
    outcome.unwrap_or_else(|failure| failure.report()).into()
}
