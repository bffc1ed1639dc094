//! Sorting any number of rows in bounded memory: in runs, which a scratch file holds until they are merged.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque, binary_heap::PeekMut},
    fs::File,
    io::{self, Write},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

use rkyv::{Archive, Deserialize, Serialize, rancor};

use crate::trace::Kind;

/// The bytes of rows that are sorted in memory. Tests need several runs from few rows.
const RUN_BYTES: usize = if cfg!(test) { 64 << 10 } else { 64 << 20 };
/// The rows of a run that are read back at once.
const CHUNK: usize = 512;

/// The fields are in the order in which they sort.
#[derive(
    Archive, Serialize, Deserialize, Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord,
)]
pub(super) struct Row {
    pub(super) at: u64,
    /// Mixes the rows of one moment, which would otherwise come sender by sender.
    pub(super) shuffle: u32,
    pub(super) originator: [u8; 12],
    pub(super) recipient: u64,
    pub(super) header: Vec<u8>,
    pub(super) alphabet: u8,
    pub(super) length: u16,
    pub(super) kind: Option<Kind>,
    pub(super) account: u64,
    pub(super) receipt: Option<bool>,
    pub(super) validity: Option<u32>,
    pub(super) text: Vec<u8>,
}

#[derive(Debug, Default)]
struct Run {
    rows: std::vec::IntoIter<Row>,
    /// The place and size of each chunk that is still in the file.
    chunks: VecDeque<(u64, usize)>,
}

impl Run {
    fn next(&mut self, file: Option<&File>) -> io::Result<Option<Row>> {
        if let (0, Some(file)) = (self.rows.len(), file)
            && let Some((place, size)) = self.chunks.pop_front()
        {
            let mut bytes = vec![0; size];
            file.read_exact_at(&mut bytes, place)?;
            self.rows = rkyv::from_bytes::<Vec<Row>, rancor::BoxedError>(&bytes)
                .map_err(io::Error::other)?
                .into_iter();
        }
        Ok(self.rows.next())
    }
}

#[derive(Debug)]
pub(super) struct Sorter {
    folder: PathBuf,
    rows: Vec<Row>,
    bytes: usize,
    file: Option<File>,
    written: u64,
    runs: Vec<Run>,
}

impl Sorter {
    /// The scratch file has no name, so no other user can read it and nothing is left behind.
    pub(super) fn new(folder: &Path) -> Self {
        Self {
            folder: folder.into(),
            rows: Vec::new(),
            bytes: 0,
            file: None,
            written: 0,
            runs: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, row: Row) -> io::Result<()> {
        self.bytes += size_of::<Row>() + row.header.capacity() + row.text.capacity();
        self.rows.push(row);
        if self.bytes >= RUN_BYTES { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(&self.folder)?),
        };
        self.rows.sort_unstable();
        let (mut run, mut rows) = (Run::default(), self.rows.drain(..));
        while rows.len() > 0 {
            let bytes = rkyv::to_bytes::<rancor::BoxedError>(
                &rows.by_ref().take(CHUNK).collect::<Vec<_>>(),
            )
            .map_err(io::Error::other)?;
            file.write_all(&bytes)?;
            run.chunks.push_back((self.written, bytes.len()));
            self.written += bytes.len() as u64;
        }
        self.runs.push(run);
        self.bytes = 0;
        Ok(())
    }

    pub(super) fn finish(mut self) -> io::Result<Sorted> {
        self.rows.sort_unstable();
        self.runs.push(Run { rows: self.rows.into_iter(), chunks: VecDeque::new() });
        let mut heads = BinaryHeap::new();
        for (index, run) in self.runs.iter_mut().enumerate() {
            heads.extend(run.next(self.file.as_ref())?.map(|row| Reverse((row, index))));
        }
        Ok(Sorted { file: self.file, runs: self.runs, heads })
    }
}

#[derive(Debug)]
pub(super) struct Sorted {
    file: Option<File>,
    runs: Vec<Run>,
    /// The first row of each run.
    heads: BinaryHeap<Reverse<(Row, usize)>>,
}

impl Iterator for Sorted {
    type Item = io::Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut first = self.heads.peek_mut()?;
        Some(self.runs[first.0.1].next(self.file.as_ref()).map(|next| match next {
            Some(row) => std::mem::replace(&mut first.0.0, row),
            None => PeekMut::pop(first).0.0,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::draw::Draw;

    #[test]
    fn rows_that_outgrow_memory_come_back_whole_and_in_order() {
        let (folder, mut draw) = (tempfile::tempdir().unwrap(), Draw::seeded(1));
        let mut rows: Vec<_> = (0..20_000)
            .map(|index| Row {
                at: draw.below(5000),
                text: vec![index as u8; index % 7],
                ..Row::default()
            })
            .collect();
        let mut sorter = Sorter::new(folder.path());
        rows.iter().for_each(|row| sorter.push(row.clone()).unwrap());
        assert!(sorter.runs.len() > 10);
        rows.sort();
        assert!(sorter.finish().unwrap().map(Result::unwrap).eq(rows));
    }
}
