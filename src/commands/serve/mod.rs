//! `smscbench serve`: the centre alone.

mod handsets;
mod http;
mod logs;
mod metrics;
mod reload;
mod status;

use std::{
    net::{SocketAddr, TcpListener},
    sync::atomic::Ordering::Relaxed,
    thread,
    time::{Duration, Instant},
};

use signal_hook::consts::SIGHUP;
use smscbench_engine::{Addresses, MAX_SHARDS};
use smscbench_loadgen::Switch;
use smscbench_runtime::{Error, Placement, Tap, Worker, allowed_cores};

use self::{logs::Logs, status::Status};
use super::{pcap::captured, signal_flag, stop_signal};
use crate::{
    cli::{NetworkChoice, Serve},
    failure::{Exit, Failure},
    profile::{Profile, Source},
    rig::{Staging, Store, choose_driver, start_server},
    terminal::{self, counted},
};

const WATCH_PERIOD: Duration = Duration::from_millis(50);

pub(crate) fn serve(arguments: &Serve) -> Result<Exit, Failure> {
    captured(&arguments.pcap, |tap| serve_until_stopped(arguments, tap))
}

fn serve_until_stopped(arguments: &Serve, tap: Option<&Tap>) -> Result<Exit, Failure> {
    let (stop, hang_up) = (stop_signal()?, signal_flag(&[SIGHUP])?);
    let profile = Profile::read(&Source::open(&arguments.profile, &arguments.common, None)?)?;
    let placements = place(arguments)?;
    let (driver, fallback) = choose_driver(arguments.io, placements.len())?;
    let store =
        arguments.store.as_deref().map(|path| Store::open(path, arguments.salvage)).transpose()?;
    fallback
        .into_iter()
        .chain(store.as_ref().and_then(Store::note))
        .for_each(|note| terminal::say(format_args!("note: {note}")));
    let (mut listen, mut address) = (profile.listen, profile.metrics);
    for address in [&mut listen.smpp, &mut listen.ucp, &mut listen.network, &mut address]
        .into_iter()
        .filter(|_| arguments.ephemeral)
    {
        address.set_port(0);
    }
    let (_logs, started) = (Logs::start(&arguments.log, arguments.network)?, Instant::now());
    let (mut server, recovery) = start_server(
        &profile,
        Staging {
            placements: &placements,
            listen,
            driver,
            store: store.as_ref(),
            sampler: None,
            tap,
        },
    )?;
    let (address, listener) = TcpListener::bind(address)
        .and_then(|listener| Ok((listener.local_addr()?, listener)))
        .map_err(|cause| Error::Listen { address, cause })?;
    let (mut centre, watched) = (server.centre().clone(), server.centre().clone());
    http::start(listener, move |path| metrics::page(path, &watched))?;
    let recovered = store.as_ref().map(|_| status::recovered(&recovery, started.elapsed()));
    let handsets = (arguments.network == NetworkChoice::Builtin)
        .then(|| handsets::start(&profile.workload, server.addresses().network))
        .transpose()?;
    announce(
        arguments,
        &profile,
        server.addresses(),
        address,
        &format!("{} on {driver}", counted(placements.len(), "shard")),
        recovered,
    )?;

    let (handsets_failed, mut status) =
        (|| handsets.as_ref().is_some_and(Worker::is_finished), Status::new(&centre));
    while !stop.load(Relaxed) && !server.has_failed() && !handsets_failed() {
        thread::sleep(WATCH_PERIOD);
        status.update(&centre);
        if hang_up.swap(false, Relaxed) {
            reload::reload(arguments, &profile, &mut centre);
        }
    }
    let failed = handsets_failed();
    server.wind_up();
    let stopped = server.stop();
    status::farewell(&centre, store.is_some());
    stopped?;
    match handsets.map(Worker::join).transpose()?.as_ref().and_then(Switch::fault) {
        Some(fault) if failed => {
            Err(Failure::environment(format_args!("the built-in network stopped: {fault}")))
        }
        _ => Ok(Exit::Passed),
    }
}

fn place(arguments: &Serve) -> Result<Vec<Placement>, Failure> {
    let cores = allowed_cores()?;
    let placements =
        Placement::spread(arguments.shards.unwrap_or(cores.len().min(MAX_SHARDS)), &cores);
    if arguments.network == NetworkChoice::Builtin && placements.len() >= cores.len() {
        // The handsets have no core of their own, and a shard that polled would keep them waiting.
        return Ok(placements
            .iter()
            .filter_map(|placement| placement.core().map(Placement::Shared))
            .collect());
    }
    Ok(placements)
}

fn announce(
    arguments: &Serve,
    profile: &Profile,
    Addresses { smpp, ucp, network, .. }: Addresses,
    metrics: SocketAddr,
    shards: &str,
    recovered: Option<serde_json::Value>,
) -> Result<(), Failure> {
    if profile.config.time_scale != 1.0 {
        terminal::say(format_args!(
            "note: retries and validity run {} times as fast as the clock",
            profile.config.time_scale
        ));
    }
    if arguments.common.json {
        let mut ready = serde_json::json!({ "listen": { "smpp": smpp, "ucp": ucp, "network": network, "metrics": metrics } });
        recovered.into_iter().for_each(|recovered| ready["recovery"] = recovered);
        return terminal::print(format_args!("{ready}\n"));
    }
    let handsets = match arguments.network {
        NetworkChoice::Builtin => "emulated handsets",
        NetworkChoice::External => "waiting for a switch",
    };
    let store = arguments
        .store
        .as_ref()
        .map_or("in memory".into(), |path| format!("journal in {}", path.display()));
    let accounts = &profile.config.accounts;
    let mut names: Vec<_> =
        accounts.iter().take(8).map(|account| account.short_number.to_string()).collect();
    if accounts.len() > names.len() {
        names.push(format!("and {} more", accounts.len() - names.len()));
    }
    let names = if names.is_empty() { "none".into() } else { names.join(", ") };
    terminal::print(format_args!(
        "{}: {shards}, until Ctrl-C\nSMPP      {smpp}\nUCP       {ucp}\nNetwork   {network} ({}, {handsets})\nMetrics   http://{metrics}/metrics\nStore     {store}\nAccounts  {names}\n",
        profile.name, profile.config.signalling.stack
    ))
}
