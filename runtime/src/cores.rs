//! Which cores and how many files the process may use.

use rustix::{
    process::{Resource, Rlimit, getrlimit, setrlimit},
    thread::{CpuSet, sched_getaffinity, sched_setaffinity},
};

use crate::Error;

/// Where a thread runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placement {
    /// Pinned to a core that it has to itself, where it may poll while it waits.
    Alone(usize),
    /// Pinned to a core that other threads need too.
    Shared(usize),
    /// Left to the scheduler.
    Anywhere,
}

impl Placement {
    /// Places `threads` on `cores` in turn.
    pub fn spread(threads: usize, cores: &[usize]) -> Vec<Self> {
        Self::on(&cores.iter().copied().cycle().take(threads).collect::<Vec<_>>())
    }

    /// A thread on each of `cores`, among which one may be more than once.
    pub fn on(cores: &[usize]) -> Vec<Self> {
        let is_alone = |core: usize| cores.iter().filter(|&&other| other == core).count() == 1;
        cores
            .iter()
            .map(|&core| if is_alone(core) { Self::Alone(core) } else { Self::Shared(core) })
            .collect()
    }

    pub fn core(self) -> Option<usize> {
        match self {
            Self::Alone(core) | Self::Shared(core) => Some(core),
            Self::Anywhere => None,
        }
    }

    pub fn is_alone(self) -> bool {
        matches!(self, Self::Alone(_))
    }

    /// Pins the calling thread.
    pub(crate) fn apply(self) -> Result<(), Error> {
        let Some(core) = self.core() else {
            return Ok(());
        };
        let mut set = CpuSet::new();
        set.set(core);
        sched_setaffinity(None, &set).map_err(Error::system("pin a thread to its core"))
    }
}

/// The cores in the calling thread's affinity mask, in order. There is at least one.
pub fn allowed_cores() -> Result<Vec<usize>, Error> {
    let set = sched_getaffinity(None).map_err(Error::system("read the CPU affinity mask"))?;
    Ok((0..CpuSet::MAX_CPU).filter(|&core| set.is_set(core)).collect())
}

/// Lifts the soft limit on open files, often 1024, to the hard limit, and gives it.
pub fn raise_file_limit() -> u64 {
    let maximum = getrlimit(Resource::Nofile).maximum;
    // If this fails, a connection past the old limit reports it.
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

/// Whether the machine has more cores than these.
pub fn is_confined_to(cores: &[usize]) -> bool {
    std::path::Path::new(&format!("/sys/devices/system/cpu/cpu{}", cores.len())).exists()
}
