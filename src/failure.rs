//! How a command ends: its exit status, and what it says if it failed.

use std::{fmt::Display, process::ExitCode};

use smscbench_engine::StoreError;
use smscbench_loadgen::{Fault, trace};
use smscbench_planner::result::Unreadable;

use crate::terminal;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Passed = 0,
    /// An SLO was missed, the ledger does not balance, or the run was interrupted.
    Failed = 1,
    BadInput = 2,
    Environment = 3,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

/// Says where and what, and if it can, what to do.
#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) exit: Exit,
    pub(crate) message: String,
    pub(crate) help: Option<String>,
}

impl Failure {
    pub(crate) fn new(exit: Exit, message: impl Display) -> Self {
        Self { exit, message: message.to_string(), help: None }
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Self::new(Exit::BadInput, message)
    }

    pub(crate) fn environment(message: impl Display) -> Self {
        Self::new(Exit::Environment, message)
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(Exit::Failed, "interrupted before there was a result")
    }

    pub(crate) fn help(self, help: impl Display) -> Self {
        Self { help: Some(help.to_string()), ..self }
    }

    pub(crate) fn report(self) -> Exit {
        terminal::say(format_args!("error: {}", self.message));
        if let Some(help) = self.help {
            terminal::say(format_args!("help: {help}"));
        }
        self.exit
    }
}

impl From<smscbench_runtime::Error> for Failure {
    fn from(error: smscbench_runtime::Error) -> Self {
        use smscbench_runtime::Error::{InUse, Listen, NoUring};
        let help = match error {
            Listen { .. } => {
                "choose another address in the profile's [listen], or take free ports with --ephemeral"
            }
            NoUring(_) => "--io epoll runs the same logic without it",
            InUse(_) => "stop that process, or give --store another folder",
            _ => return Self::environment(error),
        };
        Self::environment(error).help(help)
    }
}

impl From<smscbench_planner::Error> for Failure {
    fn from(error: smscbench_planner::Error) -> Self {
        match error {
            smscbench_planner::Error::Runtime(error) => error.into(),
            error => Self::environment(error),
        }
    }
}

impl From<trace::Error> for Failure {
    fn from(error: trace::Error) -> Self {
        match &error {
            trace::Error::Content { help, .. } => {
                Self { help: help.clone(), ..Self::input(&error) }
            }
            trace::Error::Read { .. } => Self::input(error),
            trace::Error::Interrupted => Self::new(Exit::Failed, error),
            _ => Self::environment(error),
        }
    }
}

impl From<&Fault> for Failure {
    fn from(fault: &Fault) -> Self {
        match fault {
            _ if fault.is_bad_login() => Self::input(fault),
            Fault::BindRefused { .. } => Self::environment(fault)
                .help("if the account allows fewer sessions, use --set load.sessions=N"),
            _ => Self::environment(fault),
        }
    }
}

impl From<Unreadable> for Failure {
    fn from(error: Unreadable) -> Self {
        let failure = Self::input(&error);
        match error {
            Unreadable::Newer(..) => failure.help("upgrade smscbench"),
            Unreadable::Truncated(_) => failure.help("copy it again, or repeat the run"),
            _ => failure.help("give a run's folder, or the result.json in it"),
        }
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Damaged { .. } => Self::input(error)
                .help("--salvage starts with all that can still be read, and counts the rest"),
            StoreError::Newer { .. } => Self::input(error).help("upgrade smscbench"),
            StoreError::Config(_) => Self::input(error),
            _ => Self::environment(error),
        }
    }
}
