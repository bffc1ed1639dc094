//! A folder of files that are only appended to. Its calls block, so they are for threads of their own.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Write},
    ops::Deref,
    path::{Path, PathBuf},
};

use rustix::fs::{FallocateFlags, fallocate, fstatfs};

use crate::{Error, Mapped};

/// A file's contents.
pub type Contents = Box<dyn Deref<Target = [u8]> + Send + Sync>;

/// Nothing is sure to outlast a loss of power until it is synced: a file's bytes by the file, and
/// the names by the disk. Tests have one that holds to no more than that.
pub trait Disk: Send + Sync {
    /// For messages.
    fn path(&self, name: &str) -> PathBuf;
    fn list(&self) -> io::Result<Vec<String>>;
    fn read(&self, name: &str) -> io::Result<Contents>;
    /// Makes the file if need be, and cuts it to `length`.
    fn open(&self, name: &str, length: u64) -> io::Result<Box<dyn DiskFile>>;
    fn remove(&self, name: &str) -> io::Result<()>;
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;
    /// Keeps so much space from others until the value is dropped.
    fn reserve(&self, bytes: u64) -> io::Result<Box<dyn Send>>;
}

pub trait DiskFile: Send {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;
    fn sync(&mut self) -> io::Result<()>;
}

/// A real folder, which no other process has for as long as this lives.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    /// The lock ends with the process, however that ends.
    locked: File,
}

impl Folder {
    /// Makes it if need be.
    pub fn lock(path: &Path) -> Result<Self, Error> {
        let open = || {
            let missing: Vec<_> = std::path::absolute(path)?
                .ancestors()
                .take_while(|folder| !folder.exists())
                .filter_map(Path::parent)
                .map(PathBuf::from)
                .collect();
            fs::create_dir_all(path)?;
            missing.iter().try_for_each(|parent| File::open(parent)?.sync_all())?;
            File::open(path)
        };
        let locked = open().map_err(|cause| Error::Write { path: path.into(), cause })?;
        match locked.try_lock() {
            Ok(()) => Ok(Self { path: path.into(), locked }),
            Err(TryLockError::WouldBlock) => Err(Error::InUse(path.into())),
            Err(TryLockError::Error(cause)) => Err(Error::Write { path: path.into(), cause }),
        }
    }

    /// Whether its file system is in memory, where a sync does nothing.
    pub fn is_volatile(&self) -> bool {
        const TMPFS_AND_RAMFS: [u32; 2] = [0x0102_1994, 0x8584_58F6];
        fstatfs(&self.locked).is_ok_and(|system| TMPFS_AND_RAMFS.contains(&(system.f_type as u32)))
    }
}

impl Disk for Folder {
    fn path(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    fn list(&self) -> io::Result<Vec<String>> {
        fs::read_dir(&self.path)?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into()))
            .collect()
    }

    fn read(&self, name: &str) -> io::Result<Contents> {
        let map = Mapped::of(&File::open(self.path(name))?)?;
        map.load()?;
        Ok(Box::new(map))
    }

    fn open(&self, name: &str, length: u64) -> io::Result<Box<dyn DiskFile>> {
        let file = std::os::unix::fs::OpenOptionsExt::mode(
            File::options().create(true).append(true),
            0o600,
        )
        .open(self.path(name))?;
        file.set_len(length)?;
        Ok(Box::new(file))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path(name))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.path(from), self.path(to))
    }

    fn sync(&self) -> io::Result<()> {
        self.locked.sync_all()
    }

    /// In a file without a name, which a crash frees.
    fn reserve(&self, bytes: u64) -> io::Result<Box<dyn Send>> {
        let file = tempfile::tempfile_in(&self.path)?;
        fallocate(&file, FallocateFlags::empty(), 0, bytes)?;
        Ok(Box::new(file))
    }
}

impl DiskFile for File {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }
}
