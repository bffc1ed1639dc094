//! One file for each command, and what they share.

mod agent;
mod capacity;
mod check;
mod compare;
mod decode;
mod hotpath;
mod manual;
mod output;
mod pcap;
mod plan;
mod profiles;
mod report;
mod run;
mod serve;
mod simulate;
mod sweep;
mod trace;

use std::sync::{Arc, atomic::AtomicBool};

pub(crate) use self::{
    agent::agent,
    capacity::capacity,
    check::check,
    compare::compare,
    decode::decode,
    hotpath::hotpath,
    manual::{completions, man},
    plan::plan,
    profiles::profiles,
    report::report,
    run::{load, run},
    serve::serve,
    simulate::simulate,
    trace::trace,
};
use crate::failure::Failure;

/// A flag that SIGINT and SIGTERM raise, in place of ending the process.
fn stop_signal() -> Result<Arc<AtomicBool>, Failure> {
    signal_flag(&[signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM])
}

fn signal_flag(signals: &[i32]) -> Result<Arc<AtomicBool>, Failure> {
    let flag = Arc::new(AtomicBool::new(false));
    for &signal in signals {
        signal_hook::flag::register(signal, flag.clone()).map_err(|cause| {
            Failure::environment(format_args!("cannot handle signals: {cause}"))
        })?;
    }
    Ok(flag)
}
