//! Recorded traffic: making a trace from records, captures or a workload, and playing it.

mod error;
mod format;
mod generate;
mod import;
mod replay;
mod summary;
mod writer;

use std::{fmt, fs::File, path::Path, sync::Arc};

use smscbench_runtime::Mapped;

use self::format::{Head, Record};
pub(crate) use self::replay::{Player, Replay};
pub use self::{
    error::Error,
    format::{Kind, VERSION},
    generate::generate,
    import::{Column, DateOrder, Options, Stage, TimeUnit, import},
    replay::{Playback, Replayed},
    summary::{Lengths, Summary},
};

/// Pages are given back in steps of this many bytes, so a long trace takes no more memory than a short one.
const RELEASE_STEP: usize = 2 << 20;

/// A trace file that has been checked from end to end, and is read in place.
#[derive(Clone)]
pub struct Trace(Arc<(Mapped, Summary)>);

impl Trace {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(Error::reading(path))?;
        if !file.metadata().map_err(Error::reading(path))?.is_file() {
            return Err(Error::content(path, "a trace must be an ordinary file"));
        }
        let bytes = Mapped::of(&file).map_err(Error::reading(path))?;
        let summary = Head::read(&bytes)
            .and_then(|head| Summary::of(&head, &bytes))
            .map_err(|flaw| flaw.in_file(path))?;
        Ok(Self(Arc::new((bytes, summary))))
    }

    pub fn summary(&self) -> &Summary {
        &self.0.1
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &Mapped {
        &self.0.0
    }

    fn cursor(&self) -> Cursor {
        Cursor::new(self.summary().keeps_text)
    }
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.summary().fmt(f)
    }
}

/// A place among a trace's records.
#[derive(Clone, Copy, Debug)]
struct Cursor {
    at: usize,
    released: usize,
    keeps_text: bool,
}

impl Cursor {
    fn new(keeps_text: bool) -> Self {
        Self { at: Head::SIZE, released: 0, keeps_text }
    }

    /// A record, and where the bytes that follow it begin. `None` at the end, or where there is no
    /// whole record.
    #[inline]
    fn next(&mut self, bytes: &Mapped) -> Option<(Record, usize)> {
        if self.at >= self.released + 2 * RELEASE_STEP {
            bytes.release(self.released..self.released + RELEASE_STEP);
            self.released += RELEASE_STEP;
        }
        let record = Record::read(&bytes[self.at..])?;
        let tail = self.at + Record::SIZE;
        self.at = Some(tail + record.tail(self.keeps_text)).filter(|&end| end <= bytes.len())?;
        Some((record, tail))
    }

    /// Goes back to the first record.
    fn rewind(&mut self, bytes: &Mapped) {
        if self.released > 0 {
            bytes.release(self.released..bytes.len());
        }
        *self = Self::new(self.keeps_text);
    }
}
