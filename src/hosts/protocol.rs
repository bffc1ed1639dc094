//! What a leader and its agents say to each other. Only an [`Offer`] is read across versions.

use std::{net::SocketAddr, ops::Range, time::Duration};

use serde::{Deserialize, Serialize};
use smscbench_planner::{
    cluster::News,
    result::{Machine, Role},
};

use crate::{
    cli::IoChoice,
    failure::Failure,
    profile::{Profile, Source},
    rig::Step,
};

/// Who has not been heard for so long is lost.
pub(crate) const SILENCE: Duration = Duration::from_secs(3);
pub(super) const BEAT: Duration = Duration::from_millis(250);
/// From an agent's hearing [`Order::Begin`] to its first message.
pub(super) const LEAD_IN: Duration = Duration::from_millis(100);
pub(super) const MAX_SLICES: usize = 256;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Order {
    /// To all agents.
    Call,
    Work(Box<Job>),
    Begin,
    Beat,
    /// Cuts the load short.
    Interrupt,
    Dismiss,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Notice {
    Offer(Offer),
    Started(Crew),
    Begun,
    Beat,
    News(usize, News),
    Failed(String),
    Dismissed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Offer {
    pub(crate) name: String,
    pub(crate) version: String,
    /// `None` for either.
    pub(crate) role: Option<Role>,
    pub(crate) is_busy: bool,
    pub(crate) has_journal: bool,
    pub(crate) machine: Machine,
    /// The same for agents on one kernel.
    pub(crate) boot: String,
}

/// All that an agent is told of a run: no command and no path.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Job {
    pub(crate) source: Source,
    /// Of the engines' probes.
    pub(crate) password: String,
    /// For a trial of a search.
    pub(crate) step: Option<Step>,
    pub(crate) shards: Option<usize>,
    pub(crate) io: IoChoice,
    /// The agent's slices, and how many the run has.
    pub(crate) slices: Range<usize>,
    pub(crate) of: usize,
    pub(crate) shares_cores: bool,
    /// `None` for an engine.
    pub(crate) aim: Option<Aim>,
}

/// What a generator loads.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Aim {
    /// For each of its slices, where the engine's probe listens.
    Engines(Vec<SocketAddr>),
    /// With the name and the password of each account.
    Target { address: SocketAddr, is_ucp: bool, logins: Vec<(String, String)> },
}

/// The threads that an agent has started.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Crew {
    pub(super) threads: usize,
    pub(super) io: String,
    pub(super) shares_cores: bool,
    /// An engine's, for each of its slices.
    pub(super) probes: Vec<SocketAddr>,
    pub(super) notes: Vec<String>,
}

impl Job {
    pub(super) fn profile(&self) -> Result<Profile, Failure> {
        let profile = Profile::read(&self.source)?;
        profile.require_traffic()?;
        self.check(&profile).map(|()| profile)
    }

    /// Refuses what an agent does not do.
    pub(crate) fn check(&self, profile: &Profile) -> Result<(), Failure> {
        let name = &profile.name;
        if profile.charging.is_some() {
            return Err(Failure::input(format_args!(
                "{name}: `centre.charging` names a file, and an agent takes no path"
            )));
        }
        if self.of > MAX_SLICES
            || self.slices.is_empty()
            || self.slices.end > self.of
            || self
                .shards
                .is_some_and(|shards| !(1..=smscbench_engine::MAX_SHARDS).contains(&shards))
        {
            return Err(Failure::input(format_args!(
                "--engines and --generators: their least common multiple may be {MAX_SLICES} at most"
            )));
        }
        if profile.workload.subscribers.count < self.of as u64 {
            return Err(Failure::input(format_args!(
                "{name}: there are too few subscribers to divide into {} ranges",
                self.of
            )));
        }
        Ok(())
    }
}
