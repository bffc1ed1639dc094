//! The threads that write a centre's files: its journal and its charging records.

use smscbench_runtime::{Error, Placement, Worker};

use crate::{ChargingWriter, Scribe};

#[derive(Default)]
pub struct Writers {
    charging: Option<ChargingWriter>,
    scribes: Vec<Worker<()>>,
}

impl Writers {
    /// Each scribe shares the core of its shard, whose cost it is.
    pub fn start(
        charging: Option<ChargingWriter>,
        scribes: impl IntoIterator<Item = (Scribe, Placement)>,
    ) -> Result<Self, Error> {
        let spawn = |(index, (scribe, placement)): (usize, (Scribe, Placement))| {
            Worker::spawn_with(format!("scribe-{index}"), placement, || scribe.run())
        };
        Ok(Self {
            charging,
            scribes: scribes.into_iter().enumerate().map(spawn).collect::<Result<_, _>>()?,
        })
    }

    /// While the shards live, that is a failure, and [`Self::finish`] says which.
    pub(crate) fn has_ended(&self) -> bool {
        self.charging.as_ref().is_some_and(ChargingWriter::is_finished)
            || self.scribes.iter().any(Worker::is_finished)
    }

    /// Waits until every shard has been dropped, and all is synced.
    pub fn finish(self) -> Result<(), Error> {
        let written = self.scribes.into_iter().map(Worker::join).fold(Ok(()), Result::and);
        written.and(self.charging.map_or(Ok(()), ChargingWriter::finish))
    }
}
