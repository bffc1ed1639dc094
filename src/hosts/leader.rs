//! The leader's part in a trial: engines, then generators, one start, and a watch on everyone.

use std::{
    net::SocketAddr,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::{Duration, Instant},
};

use smscbench_loadgen::Progress;
use smscbench_planner::{
    Disturbance, Observed, Stage,
    cluster::{Member, Merger},
    result::Role,
};
use smscbench_runtime::{Clock, Time};

use super::{
    Aim, Bus, Job, Notice, Order, Roster, SILENCE,
    protocol::{BEAT, Crew, LEAD_IN},
};
use crate::failure::Failure;

/// For an agent to close its books, or to end its engines.
const WIND_UP: Duration = Duration::from_secs(20);

/// What the hosts found, and what they ran.
pub(crate) struct Led {
    pub(crate) observed: Observed,
    /// The threads of all engines, and of all generators.
    pub(crate) shards: usize,
    pub(crate) generators: usize,
    pub(crate) io: Option<String>,
    pub(crate) notes: Vec<String>,
}

/// What is known of an agent that has been given its job.
struct Hired {
    heard: Instant,
    crew: Option<Crew>,
    /// How long its answer to the start took.
    begun: Option<Duration>,
    /// It has nothing more to tell.
    is_over: bool,
    is_dismissed: bool,
}

struct Leader<'a> {
    bus: Bus,
    inboxes: &'a [String],
    members: Vec<Member>,
    /// For the first of the members.
    hired: Vec<Hired>,
    merger: Merger,
    /// When the last beat was sent, and when one last came back through the broker.
    beat: Instant,
    echo: Instant,
    began: Option<(Instant, Time)>,
    has_dismissed: bool,
    /// The causes come before the faults that follow from them.
    losses: Vec<String>,
    faults: Vec<String>,
}

/// `job` is the same for all but for their slices. Without engines it has the generators' aim.
pub(crate) fn lead(
    roster: &Roster,
    job: &Job,
    merger: Merger,
    interrupt: &AtomicBool,
    mut progress: impl FnMut(Stage, Duration, Progress),
) -> Result<Led, Failure> {
    let (bus, now) = (Bus::connect(&roster.broker, None)?, Instant::now());
    let mut leader = Leader {
        bus,
        inboxes: &roster.inboxes,
        members: roster.members.clone(),
        hired: Vec::new(),
        merger,
        beat: now,
        echo: now,
        began: None,
        has_dismissed: false,
        losses: Vec::new(),
        faults: Vec::new(),
    };
    let must_end = |leader: &Leader<'_>| {
        interrupt.load(Relaxed) || !(leader.losses.is_empty() && leader.faults.is_empty())
    };
    let mut go_on_until = |leader: &mut Leader<'_>, condition: fn(&Leader<'_>) -> bool| {
        while !(must_end(leader) || condition(leader)) {
            leader.listen();
            leader
                .merger
                .progress()
                .into_iter()
                .for_each(|(stage, elapsed, counts)| progress(stage, elapsed, counts));
        }
        !must_end(leader)
    };
    leader.hire(Role::Engine, job);
    if go_on_until(&mut leader, |leader| leader.hired.iter().all(|agent| agent.crew.is_some())) {
        leader.hire(Role::Generator, job);
        if go_on_until(&mut leader, |leader| leader.merger.is_bound()) {
            leader.began = Some((Instant::now(), Clock::start().now() + LEAD_IN));
            leader.tell_all(&Order::Begin);
            go_on_until(&mut leader, |leader| leader.is_over());
        }
    }
    leader.wind_up(&Order::Interrupt, |agent| agent.is_over);
    // This also finds out who is lost, where a broken connection has told of it first.
    leader.has_dismissed = true;
    leader.wind_up(&Order::Dismiss, |agent| agent.is_dismissed);
    leader.finish()
}

impl Leader<'_> {
    fn hire(&mut self, role: Role, job: &Job) {
        let probes: Vec<SocketAddr> = self
            .hired
            .iter()
            .flat_map(|agent| &agent.crew)
            .flat_map(|crew| crew.probes.clone())
            .collect();
        for (member, inbox) in
            self.members.iter().zip(self.inboxes).filter(|(member, _)| member.role == role)
        {
            let of_engines =
                || Aim::Engines(probes.get(member.slices.clone()).unwrap_or_default().to_vec());
            let aim = (role == Role::Generator).then(|| job.aim.clone().unwrap_or_else(of_engines));
            self.bus.send(
                inbox,
                &Order::Work(
                    Job {
                        slices: member.slices.clone(),
                        shares_cores: member.shares_cores,
                        aim,
                        ..job.clone()
                    }
                    .into(),
                ),
            );
            self.hired.push(Hired {
                heard: Instant::now(),
                crew: None,
                begun: None,
                is_over: role == Role::Engine,
                is_dismissed: false,
            });
        }
    }

    fn tell_all(&self, order: &Order) {
        self.hired
            .iter()
            .zip(self.inboxes)
            .filter(|(agent, _)| !agent.is_dismissed)
            .for_each(|(_, inbox)| self.bus.send(inbox, order));
    }

    /// Gives the `order`, and waits until each has done it.
    fn wind_up(&mut self, order: &Order, is_done: fn(&Hired) -> bool) {
        self.tell_all(order);
        let started = Instant::now();
        while !self.hired.iter().all(is_done) && started.elapsed() < WIND_UP {
            self.listen();
        }
        let late = self.hired.iter().zip(&self.members).filter(|(agent, _)| !is_done(agent));
        self.faults
            .extend(late.map(|(_, member)| format!("on {}: the run does not end", member.name)));
    }

    fn is_over(&self) -> bool {
        self.hired.iter().all(|agent| agent.is_over)
    }

    fn listen(&mut self) {
        if self.beat.elapsed() >= BEAT {
            self.beat = Instant::now();
            self.tell_all(&Order::Beat);
            self.bus.send(&self.bus.inbox, &Notice::Beat);
        }
        if let Some((from, notice)) = self.bus.receive(BEAT / 2) {
            self.echo = Instant::now();
            if let Some(place) =
                self.inboxes[..self.hired.len()].iter().position(|inbox| *inbox == from)
            {
                self.hear(place, notice);
            }
        }
        let has_broker = self.echo.elapsed() < SILENCE && self.bus.connections() == 1;
        for (agent, member) in
            self.hired.iter_mut().zip(&mut self.members).filter(|(agent, _)| !agent.is_dismissed)
        {
            let is_lost = self.echo.saturating_duration_since(agent.heard) > SILENCE;
            member.lost = is_lost.then(|| {
                self.began.map_or(Duration::ZERO, |(sent, _)| {
                    agent.heard.saturating_duration_since(sent + LEAD_IN)
                })
            });
            self.losses.extend(
                is_lost.then(|| {
                    format!("the agent {} ({}) was lost", member.name, member.role.name())
                }),
            );
            if is_lost || !has_broker {
                (agent.is_over, agent.is_dismissed) = (true, true);
            }
        }
        self.losses.extend(
            (!has_broker).then(|| format!("the NATS server at {} was lost", self.bus.name)),
        );
    }

    fn hear(&mut self, place: usize, notice: Notice) {
        let (agent, member) = (&mut self.hired[place], &mut self.members[place]);
        agent.heard = self.echo;
        let fault = match notice {
            Notice::Started(crew) => {
                member.shares_cores |= crew.shares_cores;
                agent.crew = Some(crew);
                None
            }
            Notice::Begun => {
                agent.begun = self.began.map(|(sent, _)| sent.elapsed());
                None
            }
            Notice::News(slice, news) if member.slices.contains(&slice) => {
                let fault = self.merger.add(slice, news);
                agent.is_over |= self.merger.has_ended(member.slices.clone());
                fault
            }
            Notice::Failed(cause) => {
                agent.is_over = true;
                Some(cause)
            }
            Notice::Dismissed => {
                (agent.is_over, agent.is_dismissed) = (true, true);
                (!self.has_dismissed).then(|| "it has left the run".into())
            }
            _ => None,
        };
        self.faults.extend(fault.map(|cause| format!("on {}: {cause}", member.name)));
    }

    fn finish(self) -> Result<Led, Failure> {
        let crews = |role| {
            self.hired
                .iter()
                .zip(&self.members)
                .filter(move |(_, member)| member.role == role)
                .filter_map(|(agent, member)| Some((agent.crew.as_ref()?, member)))
        };
        let mut drivers = Vec::from_iter(crews(Role::Engine).map(|(crew, _)| crew.io.as_str()));
        drivers.sort_unstable();
        drivers.dedup();
        let notes = crews(Role::Engine).chain(crews(Role::Generator)).flat_map(|(crew, member)| {
            crew.notes.iter().map(move |note| format!("on {}: {note}", member.name))
        });
        let sharing = Vec::from_iter(
            self.members
                .iter()
                .filter(|member| member.shares_cores)
                .map(|member| member.name.as_str()),
        );
        let shared = (!sharing.is_empty()).then(|| {
            Disturbance::SharedCores
                .note(format_args!("the threads of {} have none of their own", sharing.join(", ")))
        });
        let skew = self.hired.iter().filter_map(|agent| agent.begun).max().unwrap_or_default();
        let fault = if self.losses.is_empty() {
            self.faults.first().cloned()
        } else {
            Some(self.losses.join("; "))
        };
        let threads = |role| crews(role).map(|(crew, _)| crew.threads).sum();
        Ok(Led {
            shards: threads(Role::Engine),
            generators: threads(Role::Generator),
            io: (!drivers.is_empty()).then(|| drivers.join(" and ")),
            notes: notes.chain(shared).collect(),
            observed: self.merger.finish(
                &self.members,
                self.began.map(|(_, at)| (at, skew)),
                fault,
            )?,
        })
    }
}
