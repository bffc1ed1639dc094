//! A centre as seen from outside its shards.

use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError,
    atomic::{
        AtomicU64, AtomicUsize,
        Ordering::{Acquire, Release},
    },
};

use smscbench_runtime::{Handle, Rings, Time, Usage};
use smscbench_wire::Msisdn;

use crate::{
    Account, Config, ConfigError, Counters, MAX_SHARDS, Shard, common::Common, counters::Board,
    failed_logins::FailedLogins,
};

/// What the shards share. They read the generation, and take the lock only when that has changed.
pub(crate) struct Hub {
    generation: AtomicU64,
    bulletin: Mutex<Bulletin>,
    pub(crate) connections: AtomicUsize,
    failed_logins: Mutex<FailedLogins>,
}

struct Bulletin {
    common: Arc<Common>,
    /// Kept so that no shard has to free it.
    _earlier: Option<Arc<Common>>,
    is_stopping: bool,
}

impl Hub {
    #[inline]
    pub(crate) fn generation(&self) -> u64 {
        self.generation.load(Acquire)
    }

    /// With its generation, and whether the centre is stopping.
    pub(crate) fn bulletin(&self) -> (u64, Arc<Common>, bool) {
        let bulletin = self.lock();
        (self.generation(), bulletin.common.clone(), bulletin.is_stopping)
    }

    pub(crate) fn failed_logins(&self) -> MutexGuard<'_, FailedLogins> {
        self.failed_logins.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn lock(&self) -> MutexGuard<'_, Bulletin> {
        self.bulletin.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone)]
pub struct Centre {
    hub: Arc<Hub>,
    handles: Vec<Handle>,
    boards: Vec<Arc<Board>>,
}

/// One shard at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShardReport {
    pub counters: Counters,
    pub usage: Usage,
}

impl Centre {
    /// The centre and its shards, each of which needs a driver that has its handle.
    pub fn new(
        config: Config,
        shards: usize,
        now: Time,
    ) -> Result<(Self, Vec<Shard>), ConfigError> {
        Self::with_ids(config, &[], shards, now)
    }

    pub(crate) fn with_ids(
        mut config: Config,
        known: &[Option<Msisdn>],
        shards: usize,
        now: Time,
    ) -> Result<(Self, Vec<Shard>), ConfigError> {
        if !(1..=MAX_SHARDS).contains(&shards) {
            return Err(ConfigError::OutOfRange("the number of shards"));
        }
        let till = config.charging.take().map(|charges| charges.0);
        let common = Arc::new(Common::new(config, known, None)?);
        let bulletin =
            Mutex::new(Bulletin { common: common.clone(), _earlier: None, is_stopping: false });
        let centre = Self {
            hub: Arc::new(Hub {
                generation: AtomicU64::new(0),
                bulletin,
                connections: AtomicUsize::new(0),
                failed_logins: Mutex::default(),
            }),
            handles: (0..shards).map(|_| Handle::default()).collect(),
            boards: (0..shards).map(|_| Arc::default()).collect(),
        };
        let rings = Rings::mesh(&centre.handles, common.config.ring_depth);
        let shards = rings
            .into_iter()
            .zip(&centre.boards)
            .map(|(rings, board)| {
                Shard::new(centre.hub.clone(), rings, till.clone(), board.clone(), now)
            })
            .collect();
        Ok((centre, shards))
    }

    /// Finds what [`Self::new`] would refuse.
    pub fn check(config: &Config) -> Result<(), ConfigError> {
        Common::new(config.clone(), &[], None).map(drop)
    }

    /// Puts other accounts in force, with no pause in traffic. The sessions of one that is gone are ended,
    /// and what waits for it goes on waiting. After an error the old ones stay.
    pub fn reload(&mut self, accounts: Vec<Account>) -> Result<(), ConfigError> {
        let (_, earlier, _) = self.hub.bulletin();
        let known: Vec<_> =
            earlier.config.accounts.iter().map(|account| Some(account.short_number)).collect();
        let common = Arc::new(Common::new(
            Config { accounts, ..earlier.config.clone() },
            &known,
            Some(&earlier),
        )?);
        let _oldest = self.tell(|bulletin| {
            bulletin._earlier.replace(std::mem::replace(&mut bulletin.common, common))
        });
        Ok(())
    }

    /// Refuses new messages, lets what is in flight land, and ends every connection in its protocol's way.
    pub fn wind_up(&self) {
        self.tell(|bulletin| bulletin.is_stopping = true);
    }

    pub fn is_stopping(&self) -> bool {
        self.hub.lock().is_stopping
    }

    fn tell<T>(&self, change: impl FnOnce(&mut Bulletin) -> T) -> T {
        let mut bulletin = self.hub.lock();
        let changed = change(&mut bulletin);
        self.hub.generation.fetch_add(1, Release);
        drop(bulletin);
        self.handles.iter().for_each(Handle::wake);
        changed
    }

    pub fn handles(&self) -> &[Handle] {
        &self.handles
    }

    /// Takes no lock, and does not disturb the shards.
    pub fn report(&self) -> Vec<ShardReport> {
        let report = |(board, handle): (&Arc<Board>, &Handle)| ShardReport {
            counters: board.read(),
            usage: handle.usage(),
        };
        self.boards.iter().zip(&self.handles).map(report).collect()
    }
}
