//! `smscbench completions` and `man`: the command line, described for shells and for `man`.

use std::{fs, path::Path};

use clap::CommandFactory;
use clap_complete::Shell;

use crate::{
    cli::Cli,
    failure::{Exit, Failure},
    terminal,
};

pub(crate) fn completions(shell: Shell) -> Result<Exit, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "smscbench", &mut script);
    terminal::print(String::from_utf8_lossy(&script)).map(|()| Exit::Passed)
}

pub(crate) fn man(folder: &Path) -> Result<Exit, Failure> {
    fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
        .map_err(|cause| smscbench_runtime::Error::Write { path: folder.into(), cause })?;
    Ok(Exit::Passed)
}
