//! The `smscbench` command: arguments, profiles and terminal output.

mod cli;
mod commands;
mod failure;
mod hosts;
mod lines;
mod profile;
mod progress;
mod rig;
mod summary;
mod terminal;

use std::process::ExitCode;

use clap::Parser;
use smscbench_runtime::Counted;

use crate::cli::{Cli, Command};

#[global_allocator]
static ALLOCATOR: Counted<mimalloc::MiMalloc> = Counted(mimalloc::MiMalloc);

fn main() -> ExitCode {
    smscbench_runtime::raise_file_limit();
    let outcome = match Cli::parse().command {
        Command::Run(arguments) => commands::run(&arguments),
        Command::Serve(arguments) => commands::serve(&arguments),
        Command::Load(arguments) => commands::load(&arguments),
        Command::Capacity(arguments) => commands::capacity(&arguments),
        Command::Hotpath(arguments) => commands::hotpath(&arguments),
        Command::Simulate(arguments) => commands::simulate(&arguments),
        Command::Plan(arguments) => commands::plan(&arguments),
        Command::Report(arguments) => commands::report(&arguments),
        Command::Compare(arguments) => commands::compare(&arguments),
        Command::Trace(command) => commands::trace(&command),
        Command::Check(arguments) => commands::check(&arguments),
        Command::Profiles(arguments) => commands::profiles(&arguments),
        Command::Decode(arguments) => commands::decode(&arguments),
        Command::Agent(arguments) => commands::agent(&arguments),
        Command::Completions { shell } => commands::completions(shell),
        Command::Man { folder } => commands::man(&folder),
        Command::Engine => rig::engine(),
    };
    outcome.unwrap_or_else(|failure| failure.report()).into()
}
