//! `smscbench serve`: the centre alone.

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream},
    sync::atomic::Ordering::Relaxed,
    thread,
    time::Duration,
};

use smscbench_engine::{Addresses, Counters, MAX_SHARDS, Server};
use smscbench_loadgen::{Switch, Workload};
use smscbench_runtime::{Clock, Driver, Handle, Placement, Role, Worker, allowed_cores};

use super::stop_signal;
use crate::{
    cli::{NetworkChoice, Serve},
    failure::{Exit, Failure},
    profile::{Profile, Source},
    rig::{choose_driver, start_server},
    terminal::{self, counted, grouped},
};

const WATCH_PERIOD: Duration = Duration::from_millis(50);

pub(crate) fn serve(arguments: &Serve) -> Result<Exit, Failure> {
    let stop = stop_signal()?;
    let profile = Profile::read(&Source::open(&arguments.profile, &arguments.common, None)?)?;
    let cores = allowed_cores()?;
    let mut placements =
        Placement::spread(arguments.shards.unwrap_or(cores.len().min(MAX_SHARDS)), &cores);
    let builtin = arguments.network == NetworkChoice::Builtin;
    if builtin && placements.len() >= cores.len() {
        // The handsets have no core of their own, and a shard that polled would keep them waiting.
        placements = placements
            .iter()
            .filter_map(|placement| placement.core().map(Placement::Shared))
            .collect();
    }
    let (driver, fallback) = choose_driver(arguments.io, placements.len())?;
    if let Some(note) = fallback {
        terminal::say(format_args!("note: {note}"));
    }
    let mut listen = profile.listen;
    if arguments.ephemeral {
        listen.smpp.set_port(0);
        listen.ucp.set_port(0);
        listen.network.set_port(0);
    }
    let server = start_server(&profile, &placements, listen, driver, None)?;
    let handsets = builtin
        .then(|| start_handsets(&profile.workload, server.addresses().network))
        .transpose()?;
    announce(
        arguments,
        &profile,
        server.addresses(),
        &format!("{} on {driver}", counted(placements.len(), "shard")),
    )?;

    let handsets_failed = || handsets.as_ref().is_some_and(Worker::is_finished);
    while !stop.load(Relaxed) && !server.has_failed() && !handsets_failed() {
        thread::sleep(WATCH_PERIOD);
    }
    let failed = handsets_failed();
    farewell(&server);
    server.stop()?;
    match handsets.map(Worker::join).transpose()?.as_ref().and_then(Switch::fault) {
        Some(fault) if failed => {
            Err(Failure::environment(format_args!("the built-in network stopped: {fault}")))
        }
        _ => Ok(Exit::Passed),
    }
}

/// The load generator's switch on a thread of its own. It ends when the centre closes its links.
fn start_handsets(workload: &Workload, mut address: SocketAddr) -> Result<Worker<Switch>, Failure> {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    let network = workload.network.as_ref().expect("a profile has a network");
    let handle = Handle::default();
    for _ in 0..workload.links() {
        let connected =
            TcpStream::connect(address).and_then(|stream| handle.adopt(stream, Role(0)));
        connected.map_err(|cause| {
            Failure::environment(format_args!(
                "the built-in network cannot connect to {address}: {cause}"
            ))
        })?;
    }
    Ok(Worker::spawn(
        "handsets".into(),
        Placement::Anywhere,
        Driver::Epoll,
        Clock::start(),
        handle,
        Switch::new(workload, network),
    )?)
}

fn announce(
    arguments: &Serve,
    profile: &Profile,
    Addresses { smpp, ucp, network, .. }: Addresses,
    shards: &str,
) -> Result<(), Failure> {
    if profile.config.time_scale != 1.0 {
        terminal::say(format_args!(
            "note: retries and validity run {} times as fast as the clock",
            profile.config.time_scale
        ));
    }
    if arguments.common.json {
        return terminal::print(format_args!(
            "{}\n",
            serde_json::json!({ "listen": { "smpp": smpp, "ucp": ucp, "network": network } })
        ));
    }
    let handsets = match arguments.network {
        NetworkChoice::Builtin => "emulated handsets",
        NetworkChoice::External => "waiting for a switch",
    };
    let accounts = &profile.config.accounts;
    let mut names: Vec<_> =
        accounts.iter().take(8).map(|account| account.short_number.to_string()).collect();
    if accounts.len() > names.len() {
        names.push(format!("and {} more", accounts.len() - names.len()));
    }
    let names = if names.is_empty() { "none".into() } else { names.join(", ") };
    terminal::print(format_args!(
        "{}: {shards}, until Ctrl-C\nSMPP      {smpp}\nUCP       {ucp}\nSMRSE     {network} ({handsets})\nAccounts  {names}\n",
        profile.name
    ))
}

fn farewell(server: &Server) {
    let shards = server.centre().report();
    let total = |counter: fn(&Counters) -> u64| {
        grouped(shards.iter().map(|shard| counter(&shard.counters)).sum())
    };
    terminal::say(format_args!(
        "stopped: accepted {}, rejected {}, delivered {}, expired {}, failed {}, deleted {}, dropped from memory {}",
        total(|counters| counters.accepted),
        total(|counters| counters.rejected),
        total(|counters| counters.delivered),
        total(|counters| counters.expired),
        total(|counters| counters.failed),
        total(|counters| counters.deleted),
        total(|counters| counters.waiting),
    ));
}
