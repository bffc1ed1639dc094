//! Finding the agents of a run, and dealing the slices out to them.

use std::{collections::BTreeMap, time::Instant};

use smscbench_planner::{cluster::Member, result::Role};

use super::{AGENTS, Bus, Notice, Offer, Order, SILENCE, protocol::BEAT};
use crate::{cli::NatsFlags, failure::Failure, terminal::counted};

/// The engines first.
#[derive(Debug)]
pub(crate) struct Roster {
    pub(super) broker: NatsFlags,
    pub(crate) members: Vec<Member>,
    pub(super) inboxes: Vec<String>,
    pub(crate) slices: usize,
    pub(crate) has_journal: bool,
}

impl Roster {
    /// The fewest that can be dealt evenly to both.
    pub(crate) fn slices_for(engines: usize, generators: usize) -> usize {
        (1..)
            .map(|times| times * generators)
            .find(|slices| slices % engines.max(1) == 0)
            .expect("their product will do")
    }

    pub(crate) fn call(
        broker: &NatsFlags,
        engines: usize,
        generators: usize,
    ) -> Result<Self, Failure> {
        let (mut bus, mut offers, started) =
            (Bus::connect(broker, None)?, BTreeMap::new(), Instant::now());
        let chosen = loop {
            bus.send(AGENTS, &Order::Call);
            let called = Instant::now();
            while let Some((inbox, notice)) = bus.receive(BEAT.saturating_sub(called.elapsed())) {
                if let Notice::Offer(offer) = notice {
                    offers.insert(inbox, offer);
                }
            }
            match choose(&offers, engines, generators) {
                Some(chosen) => break chosen,
                None if started.elapsed() > SILENCE => {
                    return Err(too_few(&bus, &offers, engines, generators));
                }
                None => {}
            }
        };
        let has_journal = chosen[..engines].iter().any(|(_, offer)| offer.has_journal);
        if let Some((_, offer)) =
            chosen[..engines].iter().find(|(_, offer)| has_journal && !offer.has_journal)
        {
            return Err(Failure::environment(format_args!(
                "the agent {} has no --store, and another engine has",
                offer.name
            ))
            .help("give it to all engines, or to none"));
        }
        let slices = Self::slices_for(engines, generators);
        let member = |(place, (inbox, offer)): (usize, &(&String, &Offer))| {
            let (role, place, each) = if place < engines {
                (Role::Engine, place, slices / engines)
            } else {
                (Role::Generator, place - engines, slices / generators)
            };
            let overlaps = |other: &Offer| {
                other.boot == offer.boot
                    && other
                        .machine
                        .allowed_cores
                        .iter()
                        .any(|core| offer.machine.allowed_cores.contains(core))
            };
            Member {
                name: offer.name.clone(),
                role,
                machine: offer.machine.clone(),
                slices: place * each..(place + 1) * each,
                shares_cores: chosen.iter().any(|other| other.0 != *inbox && overlaps(other.1)),
                lost: None,
            }
        };
        Ok(Self {
            broker: broker.clone(),
            members: chosen.iter().enumerate().map(member).collect(),
            inboxes: chosen.iter().map(|&(inbox, _)| inbox.clone()).collect(),
            slices,
            has_journal,
        })
    }
}

fn is_fit(offer: &Offer) -> bool {
    !offer.is_busy && offer.version == env!("CARGO_PKG_VERSION")
}

/// Those that ask for a role get it first, and otherwise the names decide, so that runs repeat.
fn choose(
    offers: &BTreeMap<String, Offer>,
    engines: usize,
    generators: usize,
) -> Option<Vec<(&String, &Offer)>> {
    let mut free = Vec::from_iter(offers.iter().filter(|(_, offer)| is_fit(offer)));
    free.sort_by_key(|(_, offer)| (offer.role.is_none(), &offer.name));
    let roles = [vec![Role::Engine; engines], vec![Role::Generator; generators]].concat();
    let take = |role| {
        free.iter()
            .position(|(_, offer)| offer.role.is_none_or(|only| only == role))
            .map(|place| free.remove(place))
    };
    roles.into_iter().map(take).collect()
}

fn too_few(
    bus: &Bus,
    offers: &BTreeMap<String, Offer>,
    engines: usize,
    generators: usize,
) -> Failure {
    let described = |offer: &Offer| match offer.role {
        _ if offer.is_busy => format!("{} (busy)", offer.name),
        _ if !is_fit(offer) => format!("{} (of version {})", offer.name, offer.version),
        Some(role) => format!("{} ({} only)", offer.name, role.name()),
        None => offer.name.clone(),
    };
    let answered = if offers.is_empty() {
        "none".into()
    } else {
        Vec::from_iter(offers.values().map(described)).join(", ")
    };
    Failure::environment(format_args!(
        "the run needs agents for {} and {}; at {} these answered: {answered}",
        counted(engines, "engine"),
        counted(generators, "generator"),
        bus.name
    ))
    .help("start `smscbench agent --nats URL` on each host")
}
