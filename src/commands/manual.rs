//! `smscbench completions` and `man`: the command line, described for shells and for `man`.

use std::{fs, io, path::Path};

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::{
    Man,
    roff::{Roff, roman},
};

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
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    fs::create_dir_all(folder)
        .and_then(|()| write_pages(&command, folder))
        .map_err(|cause| smscbench_runtime::Error::Write { path: folder.into(), cause })?;
    Ok(Exit::Passed)
}

/// Its own, and those of its subcommands.
fn write_pages(command: &Command, folder: &Path) -> io::Result<()> {
    // clap_mangen would put all that follows the help under "EXTRA".
    let (man, mut page) = (Man::new(command.clone().after_help(None::<&str>)), Vec::new());
    man.render(&mut page)?;
    if let Some(text) = command.get_after_help() {
        sections(&text.to_string()).to_writer(&mut page)?;
    }
    fs::write(folder.join(man.get_filename()), page)?;
    command
        .get_subcommands()
        .filter(|command| !command.is_hide_set())
        .try_for_each(|command| write_pages(command, folder))
}

/// One for each paragraph, which opens with its heading and a colon.
fn sections(text: &str) -> Roff {
    let mut roff = Roff::new();
    for paragraph in text.split("\n\n") {
        let (heading, body) = paragraph.split_once(':').unwrap_or(("Notes", paragraph));
        if heading.starts_with("Example") {
            // Unfilled, so that a command is neither joined to the next nor hyphenated.
            roff.control("SH", ["EXAMPLES"]).control("nf", []);
            for line in body.trim().lines() {
                roff.text([roman(line.trim())]);
            }
            roff.control("fi", []);
        } else {
            roff.control("SH", [heading.to_uppercase().as_str()]).text([roman(body.trim())]);
        }
    }
    roff
}
