//! From message records and captures to a trace.
//!
//! Rows are sorted by time, on disk where they are many, and only then given their pseudonyms. So
//! the same messages make the same trace, in whatever order and spelling they came.

mod capture;
mod intake;
mod recorder;
mod sorter;
mod table;

use std::{
    fs::File,
    io::{self, Seek},
    os::unix::fs::{FileExt, FileTypeExt},
    path::{Path, PathBuf},
};

use smscbench_wire::Msisdn;

pub use self::table::{Column, DateOrder, TimeUnit};
use self::{
    capture::{Capture, Format},
    intake::Intake,
    recorder::Recorder,
};
use super::{Error, error::Flaw, format::MAGIC, writer::folder_of};

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    pub keep_numbers: bool,
    pub keep_text: bool,
    /// Numbers that are an application's though they are long, each with whether it is a prefix.
    pub applications: Vec<(Msisdn, bool)>,
    /// The heading, or the place from 1, of a column that is not known by its name.
    pub columns: Vec<(Column, String)>,
    /// A label such as `windows-1252`.
    pub encoding: Option<String>,
    pub date_order: Option<DateOrder>,
    pub time_unit: Option<TimeUnit>,
    /// For a table with neither texts nor lengths.
    pub length: Option<u16>,
    pub skip_bad_rows: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    Reading,
    Writing,
}

/// Writes the messages of all `inputs` to the trace `output`, and gives what the user should know of
/// how they were read. `progress` is told the stage, the share of it that is done and the messages so
/// far, and stops the work by giving `false`.
pub fn import(
    inputs: &[PathBuf],
    output: &Path,
    options: &Options,
    mut progress: impl FnMut(Stage, f64, u64) -> bool,
) -> Result<Vec<String>, Error> {
    let opened = |path: &PathBuf| {
        let ((file, size), mut magic) = (open(path, output)?, [0; 8]);
        file.read_at(&mut magic, 0).map_err(Error::reading(path))?;
        Ok((file, size, magic))
    };
    let files: Vec<_> = inputs.iter().map(opened).collect::<Result<_, Error>>()?;
    let mut recorder = Recorder::create(output, options)?;
    let total: u64 = files.iter().map(|(_, size, _)| size).sum();
    let (mut intake, mut capture, mut before) =
        (Intake::new(output, options), Capture::default(), 0);
    let last_capture = files.iter().rposition(|(.., magic)| Format::of(*magic).is_some());
    for (index, (path, (file, size, magic))) in inputs.iter().zip(files).enumerate() {
        let mut report = |read: u64, messages| {
            progress(Stage::Reading, (before + read.min(size)) as f64 / total as f64, messages)
        };
        let rows = intake.count();
        let mut input = Input { path, file, intake: &mut intake, progress: &mut report };
        match (Format::of(magic), foreign_format(magic)) {
            (Some(format), _) => capture.read(&mut input, format, Some(index) != last_capture)?,
            (_, Some(flaw)) => return Err(flaw.in_file(path)),
            _ if size == 0 => return Err(Error::content(path, "the file is empty")),
            _ => table::read(&mut input, options)?,
        }
        if intake.count() == rows && inputs.len() > 1 {
            intake.note(path, "it holds no message");
        }
        before += size;
    }
    let (count, (rows, facts, mut notes)) = (intake.count(), intake.finish()?);
    if count == 0 {
        let flaw = Flaw::new("there is no message to import");
        let place =
            inputs.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ");
        return Err(notes.into_iter().next_back().into_iter().fold(flaw, Flaw::help).at(place));
    }
    recorder.learn(facts);
    for (done, row) in (0..).zip(rows) {
        recorder.push(row.map_err(Error::writing(output))?)?;
        if done % PROGRESS_STEP == 0 && !progress(Stage::Writing, done as f64 / count as f64, done)
        {
            return Err(Error::Interrupted);
        }
    }
    notes.extend(recorder.finish()?);
    Ok(notes)
}

/// How many rows or packets lie between two reports of progress.
const PROGRESS_STEP: u64 = 1 << 14;

/// A file that is being read.
struct Input<'a> {
    path: &'a Path,
    file: File,
    intake: &'a mut Intake,
    /// Told the bytes read and the messages so far.
    progress: &'a mut dyn FnMut(u64, u64) -> bool,
}

impl Input<'_> {
    /// The file from its start. All such readers share one position.
    fn reader(&self) -> Result<File, Error> {
        let open = || {
            let mut file = self.file.try_clone()?;
            file.rewind().map(|()| file)
        };
        open().map_err(Error::reading(self.path))
    }

    /// Call for each row or packet.
    fn tick(&mut self, count: u64) -> Result<(), Error> {
        let go_on = !count.is_multiple_of(PROGRESS_STEP)
            || (self.progress)(self.file.stream_position().unwrap_or(0), self.intake.count());
        if go_on { Ok(()) } else { Err(Error::Interrupted) }
    }
}

/// A file and its size. A pipe is copied beside the `output` first, as a table is read more than once.
fn open(path: &Path, output: &Path) -> Result<(File, u64), Error> {
    let file = File::open(path).map_err(Error::reading(path))?;
    let found = file.metadata().map_err(Error::reading(path))?;
    if path
        .canonicalize()
        .is_ok_and(|input| output.canonicalize().is_ok_and(|output| input == output))
    {
        return Err(Error::content(path, "the trace would take the place of its own source"));
    }
    if found.is_file() {
        return Ok((file, found.len()));
    }
    if !found.file_type().is_fifo() {
        return Err(Error::content(path, "this is neither a file nor a pipe"));
    }
    let mut copy = tempfile::tempfile_in(folder_of(output)).map_err(Error::writing(output))?;
    let size = io::copy(&mut &file, &mut copy).map_err(Error::writing(output))?;
    Ok((copy, size))
}

fn foreign_format(magic: [u8; 8]) -> Option<Flaw> {
    Some(match &magic {
        [0x1F, 0x8B, ..]
        | [0x28, 0xB5, 0x2F, 0xFD, ..]
        | [0xFD, b'7', b'z', b'X', b'Z', ..]
        | [b'B', b'Z', b'h', b'1'..=b'9', b'1', ..] => Flaw::new("the file is compressed")
            .help("unpack it, or give it as a pipe, as in <(zcat FILE)"),
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            Flaw::new("this is a workbook or an archive").help("save the sheet as CSV")
        }
        MAGIC => Flaw::new("this is a trace already").help("`smscbench trace show` summarises it"),
        _ => return None,
    })
}
