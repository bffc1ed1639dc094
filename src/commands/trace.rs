//! `smscbench trace`: making a trace, and saying what is in one.

use std::{path::Path, sync::atomic::Ordering::Relaxed};

use smscbench_loadgen::trace::{self, Options, Stage, Trace};

use super::stop_signal;
use crate::{
    cli::{self, Generate, Import, Show},
    failure::{Exit, Failure},
    profile::{Profile, Source},
    progress::ShareLine,
    summary::trace::{describe, document},
    terminal,
};

pub(crate) fn trace(command: &cli::Trace) -> Result<Exit, Failure> {
    match command {
        cli::Trace::Import(arguments) => import(arguments),
        cli::Trace::Show(Show { trace, json }) => show(trace, *json),
        cli::Trace::Generate(arguments) => generate(arguments),
    }
}

fn import(arguments: &Import) -> Result<Exit, Failure> {
    let mut options = Options::default();
    (options.keep_numbers, options.keep_text, options.skip_bad_rows) =
        (arguments.keep_numbers, arguments.keep_text, arguments.skip_bad_rows);
    (options.columns, options.applications, options.encoding) =
        (arguments.column.clone(), arguments.application.clone(), arguments.encoding.clone());
    (options.date_order, options.time_unit, options.length) =
        (arguments.date_order, arguments.time_unit, arguments.length);
    let (stop, mut line) = (stop_signal()?, ShareLine::new());
    let notes = trace::import(
        &arguments.files,
        &arguments.output,
        &options,
        move |stage, share, messages| {
            line.update(
                if stage == Stage::Reading { "reading" } else { "writing" },
                share,
                Some(messages),
            );
            !stop.load(Relaxed)
        },
    )?;
    notes.iter().for_each(|note| terminal::say(format_args!("note: {note}")));
    show(&arguments.output, arguments.json)
}

fn generate(arguments: &Generate) -> Result<Exit, Failure> {
    let profile = Profile::read(&Source::open(
        &arguments.profile,
        &arguments.common,
        Some(&arguments.load),
    )?)?;
    profile.require_traffic()?;
    let (stop, mut line) = (stop_signal()?, ShareLine::new());
    trace::generate(&profile.workload, &arguments.output, move |share| {
        line.update("writing", share, None);
        !stop.load(Relaxed)
    })?;
    if profile.workload.flows.iter().any(|flow| flow.replies.is_some()) {
        terminal::say("note: replies follow from deliveries, so the trace has none");
    }
    show(&arguments.output, arguments.common.json)
}

fn show(path: &Path, json: bool) -> Result<Exit, Failure> {
    let trace = Trace::open(path)?;
    terminal::print(if json {
        format!("{:#}\n", document(trace.summary()))
    } else {
        describe(trace.summary())
    })?;
    Ok(Exit::Passed)
}
