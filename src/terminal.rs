//! Writing to the two standard streams.

use std::{
    fmt::Display,
    io::{self, Write},
};

pub(crate) use smscbench_planner::words::{counted, grouped, latency, mebibytes, percent, rate};

use crate::failure::Failure;

/// A command's product, on standard output. A reader that has seen enough, as `head` has, is no error.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    match write!(stdout, "{text}").and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::environment(format_args!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// A line on standard error. If that is gone, there is nowhere left to complain.
pub(crate) fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}
