//! `smscbench agent`: waits at a NATS server, and works for one leader at a time.

use std::{
    fs,
    sync::atomic::Ordering::Relaxed,
    time::{Duration, Instant},
};

use smscbench_planner::result::{Machine, Role};

use super::stop_signal;
use crate::{
    cli::{Agent, RoleChoice},
    failure::{Exit, Failure},
    hosts::{AGENTS, Bus, Notice, Offer, Order, Rules, SILENCE, Shift},
    rig::{Store, resolve},
    terminal,
};

/// How long a notice may wait to be sent on. The agent shares a core with what is measured.
const WATCH_PERIOD: Duration = Duration::from_millis(50);

pub(crate) fn agent(arguments: &Agent) -> Result<Exit, Failure> {
    let stop = stop_signal()?;
    let targets = arguments
        .allow_target
        .iter()
        .map(|host| resolve("--allow-target", host))
        .collect::<Result<_, _>>()?;
    arguments.store.as_deref().map(|path| Store::open(path, false)).transpose()?;
    let mut bus = Bus::connect(&arguments.broker, Some(AGENTS))?;
    let role = arguments
        .role
        .map(|role| if role == RoleChoice::Engine { Role::Engine } else { Role::Generator });
    let address = arguments.address.map_or_else(|| bus.own_address(), Ok)?;
    if address.is_unspecified() {
        return Err(Failure::input(format_args!(
            "--address {address}: generators need an address to connect to"
        )));
    }
    let rules = Rules { role, address, targets, store: arguments.store.clone() };
    let of_kernel = |name: &str| {
        fs::read_to_string(format!("/proc/sys/kernel/{name}")).unwrap_or_default().trim().to_owned()
    };
    let offer = Offer {
        name: arguments.name.clone().unwrap_or_else(|| of_kernel("hostname")),
        version: env!("CARGO_PKG_VERSION").into(),
        role,
        is_busy: false,
        has_journal: rules.store.is_some(),
        machine: Machine::this(),
        boot: of_kernel("random/boot_id"),
    };
    terminal::say(format_args!("{} at {address} waits for work from {}", offer.name, bus.name));

    let (mut current, mut stopped) = (None::<Shift>, None);
    // Its engines end with it, so it need not wait long for them.
    while !stop.load(Relaxed)
        || current.is_some() && stopped.get_or_insert_with(Instant::now).elapsed() < 2 * SILENCE
    {
        match (bus.receive(WATCH_PERIOD), &mut current) {
            (Some((from, Order::Call)), shift) => {
                bus.send(&from, &Notice::Offer(Offer { is_busy: shift.is_some(), ..offer.clone() }))
            }
            (Some((from, order)), Some(shift)) if from == shift.leader => obey(&bus, shift, &order),
            (Some((from, Order::Work(_))), Some(_)) => {
                bus.send(&from, &Notice::Failed("it is busy with another run".into()))
            }
            (Some((from, Order::Work(job))), None) => {
                let work = if job.aim.is_some() { "generator" } else { "engine" };
                terminal::say(format_args!("{work} for {}", job.source.name.escape_debug()));
                current = Some(Shift::start(from, bus.connections(), *job, rules.clone()));
            }
            (Some((from, Order::Beat | Order::Dismiss)), _) => bus.send(&from, &Notice::Dismissed),
            _ => {}
        }
        current.take_if(|shift| tend(&bus, shift, stop.load(Relaxed)));
    }
    Ok(Exit::Passed)
}

fn obey(bus: &Bus, shift: &mut Shift, order: &Order) {
    shift.heard = Instant::now();
    match order {
        Order::Begin => {
            shift.begin();
            bus.send(&shift.leader, &Notice::Begun);
        }
        Order::Beat => bus.send(&shift.leader, &Notice::Beat),
        Order::Interrupt => shift.interrupt(),
        Order::Dismiss => shift.dismiss(),
        Order::Call | Order::Work(_) => {}
    }
}

/// Sends the shift's notices on, and says whether it is over.
fn tend(bus: &Bus, shift: &Shift, must_stop: bool) -> bool {
    let causes = [
        (must_stop, "the agent was stopped"),
        (shift.heard.elapsed() > SILENCE, "the leader has fallen silent"),
        (bus.connections() != shift.connections, "its connection to NATS broke"),
    ];
    if let Some((_, cause)) = causes.into_iter().find(|&(holds, _)| holds && !shift.is_dismissed())
    {
        terminal::say(format_args!("leaving the run: {cause}"));
        bus.send(&shift.leader, &Notice::Failed(cause.into()));
        shift.dismiss();
    }
    let is_over = shift.is_over();
    for notice in shift.notices.try_iter() {
        if let Notice::Failed(cause) = &notice {
            terminal::say(format_args!("error: {}", cause.escape_debug()));
        }
        bus.send(&shift.leader, &notice);
    }
    if is_over {
        bus.send(&shift.leader, &Notice::Dismissed);
        terminal::say("done");
    }
    is_over
}
