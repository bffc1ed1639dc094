//! Writing a trace, whole or not at all.

use std::{
    fs::Permissions,
    io::{self, Write},
    os::unix::fs::{FileExt, PermissionsExt},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use super::{
    Error,
    format::{Head, Record},
};

const BUFFER: usize = 1 << 18;

pub(super) struct Writer {
    path: PathBuf,
    file: NamedTempFile,
    head: Head,
    checksum: crc32fast::Hasher,
    buffer: Vec<u8>,
}

/// Where the scratch files for `path` go. The system's folder for them may be in memory.
pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Writer {
    pub(super) fn create(
        path: &Path,
        keeps_numbers: bool,
        keeps_text: bool,
    ) -> Result<Self, Error> {
        let head = Head { keeps_numbers, keeps_text, ..Head::default() };
        let create = || {
            if path.metadata().is_ok_and(|found| !found.is_file()) {
                return Err(io::Error::other("it is not an ordinary file"));
            }
            folder_of(path).metadata()?;
            let mut file = tempfile::Builder::new()
                .prefix(".trace")
                .permissions(Permissions::from_mode(0o666))
                .tempfile_in(folder_of(path))?;
            file.write_all(&head.to_bytes()).map(|()| file)
        };
        let file = create().map_err(Error::writing(path))?;
        Ok(Self {
            path: path.into(),
            file,
            head,
            checksum: crc32fast::Hasher::new(),
            buffer: Vec::new(),
        })
    }

    /// `text` is left out unless the trace keeps texts.
    pub(super) fn push(
        &mut self,
        record: &Record,
        header: &[u8],
        text: &[u8],
    ) -> Result<(), Error> {
        record.write(&mut self.buffer);
        self.buffer.extend_from_slice(header);
        if self.head.keeps_text {
            self.buffer.extend_from_slice(text);
        }
        if self.buffer.len() >= BUFFER { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.checksum.update(&self.buffer);
        self.head.size += self.buffer.len() as u64;
        self.file.as_file().write_all(&self.buffer).map_err(Error::writing(&self.path))?;
        self.buffer.clear();
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<(), Error> {
        self.flush()?;
        self.head.checksum = self.checksum.finalize();
        let file = self.file.as_file();
        let written = file.write_all_at(&self.head.to_bytes(), 0).and_then(|()| file.sync_all());
        written
            .and_then(|()| self.file.persist(&self.path).map(drop).map_err(|error| error.error))
            .map_err(Error::writing(&self.path))
    }
}
