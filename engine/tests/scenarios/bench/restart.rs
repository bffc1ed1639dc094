//! Ending the centre without warning, and starting another on its disk.

use std::{sync::Arc, time::Duration};

use smscbench_engine::{Centre, Recovery, StoreError};
use smscbench_runtime::SimulatedDisk;

use super::{Bench, config};

/// Runs a scenario with a journal, giving it the count of shards for its restarts: the same, more, fewer.
pub(crate) fn journaled(run: impl Fn(Bench, usize)) {
    for (before, after) in [(1, 1), (3, 3), (1, 4), (5, 2)] {
        println!("with {before} and then {after} shards");
        run(Bench::new(config(), before, Some(SimulatedDisk::default())), after);
    }
}

impl Bench {
    /// Whatever ran before is gone, with its connections.
    pub(crate) fn start(
        &mut self,
        disk: SimulatedDisk,
        shards: usize,
        salvage: bool,
    ) -> Result<Recovery, StoreError> {
        (self.shards, self.scribes, self.disk_hangs) = Default::default();
        self.connections.iter_mut().for_each(|connection| connection.pipe = None);
        (self.disk, self.now) = (disk, self.now + Duration::from_millis(1));
        let opened = Centre::open(
            self.config.clone(),
            shards,
            Arc::new(self.disk.clone()),
            salvage,
            self.now,
        )?;
        (self.centre, self.scribes) = (opened.centre, opened.scribes);
        self.drive(opened.shards);
        Ok(opened.recovery)
    }

    /// The power goes for a second, and nothing is kept that was not synced.
    pub(crate) fn crash(&mut self, shards: usize) -> Recovery {
        self.crash_for(Duration::from_secs(1), shards)
    }

    pub(crate) fn crash_for(&mut self, time: Duration, shards: usize) -> Recovery {
        self.now = self.now + time;
        self.start(self.disk.synced(), shards, false).unwrap()
    }
}
