//! An agent's part in one trial, on a thread of its own.

use std::{
    net::{IpAddr, SocketAddr},
    panic::{AssertUnwindSafe, catch_unwind},
    path::PathBuf,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc,
    },
    thread::{self, JoinHandle},
    time::Instant,
};

use smscbench_planner::{Disturbance, result::Role};
use smscbench_runtime::{Placement, allowed_cores};

use super::{
    Job, Notice, engines, generators,
    protocol::{Crew, LEAD_IN},
};
use crate::failure::Failure;

/// What the agent's own flags decide.
#[derive(Clone, Debug)]
pub(crate) struct Rules {
    pub(crate) role: Option<Role>,
    pub(crate) address: IpAddr,
    pub(crate) targets: Vec<SocketAddr>,
    pub(crate) store: Option<PathBuf>,
}

/// What passes between the agent and the thread.
#[derive(Debug)]
pub(super) struct Control {
    pub(super) begins: OnceLock<Instant>,
    pub(super) interrupt: AtomicBool,
    pub(super) dismissed: AtomicBool,
    notices: mpsc::Sender<Notice>,
}

impl Control {
    pub(super) fn tell(&self, notice: Notice) {
        // The agent keeps the other end until this thread has ended.
        let _ = self.notices.send(notice);
    }
}

pub(crate) struct Shift {
    /// Its inbox, and when it was last heard.
    pub(crate) leader: String,
    pub(crate) heard: Instant,
    /// The bus's count at the start.
    pub(crate) connections: u64,
    pub(crate) notices: mpsc::Receiver<Notice>,
    control: Arc<Control>,
    thread: JoinHandle<()>,
}

impl Shift {
    pub(crate) fn start(leader: String, connections: u64, job: Job, rules: Rules) -> Self {
        let (sender, notices) = mpsc::channel();
        let control = Arc::new(Control {
            begins: OnceLock::new(),
            interrupt: false.into(),
            dismissed: false.into(),
            notices: sender,
        });
        let shared = control.clone();
        let thread = thread::spawn(move || {
            let work = || match (&job.aim, rules.role) {
                (None, None | Some(Role::Engine)) => engines::serve(&job, &rules, &shared),
                (Some(aim), None | Some(Role::Generator)) => {
                    generators::load(&job, aim, &rules, &shared)
                }
                _ => Err(Failure::input("its --role is another")),
            };
            // The leader must hear of it, or it would wait for ever.
            let done = catch_unwind(AssertUnwindSafe(work))
                .unwrap_or_else(|_| Err(Failure::environment("its work has panicked")));
            done.unwrap_or_else(|failure| shared.tell(Notice::Failed(failure.message)));
        });
        Self { leader, heard: Instant::now(), connections, notices, control, thread }
    }

    pub(crate) fn begin(&self) {
        self.control.begins.get_or_init(|| Instant::now() + LEAD_IN);
    }

    pub(crate) fn interrupt(&self) {
        self.control.interrupt.store(true, Relaxed);
    }

    pub(crate) fn dismiss(&self) {
        self.interrupt();
        self.control.dismissed.store(true, Relaxed);
    }

    pub(crate) fn is_dismissed(&self) -> bool {
        self.control.dismissed.load(Relaxed)
    }

    pub(crate) fn is_over(&self) -> bool {
        self.is_dismissed() && self.thread.is_finished()
    }
}

impl Job {
    /// For each of its slices, so many threads, or an equal part of the cores.
    pub(super) fn placements(&self, each: Option<usize>) -> Result<Vec<Vec<Placement>>, Failure> {
        let cores = allowed_cores()?;
        let each = each.unwrap_or(if self.shares_cores {
            1
        } else {
            (cores.len() / self.slices.len()).clamp(1, smscbench_engine::MAX_SHARDS)
        });
        let mut all = Placement::spread(each * self.slices.len(), &cores);
        all.iter_mut()
            .filter(|_| self.shares_cores)
            .for_each(|placement| *placement = Placement::Anywhere);
        Ok(all.chunks(each).map(<[_]>::to_vec).collect())
    }
}

impl Crew {
    pub(super) fn new(placements: &[Vec<Placement>], io: String) -> Self {
        let threads = placements.concat();
        let shares_cores = !threads.iter().all(|thread| thread.is_alone());
        Self {
            threads: threads.len(),
            io,
            shares_cores,
            probes: Vec::new(),
            notes: Disturbance::foreseen(threads.len()).collect(),
        }
    }
}
