//! A disk in memory that keeps no more through a loss of power than it has promised.

use std::{
    collections::BTreeMap,
    io,
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
};

use crate::{Contents, Disk, DiskFile};

/// Smaller than any real one, so that short writes tear too.
const SECTOR: usize = 32;

#[derive(Clone, Debug, Default)]
struct File {
    bytes: Vec<u8>,
    /// So many of the bytes.
    synced: usize,
    /// What a cut that is not synced has taken off.
    cut: Vec<u8>,
}

/// What goes wrong with a [`SimulatedDisk`].
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Faults {
    /// The bytes that it has room for.
    pub capacity: Option<usize>,
    pub syncs_fail: bool,
    /// It makes so many more changes, and then fails in each, as if its power had gone.
    pub changes_left: Option<u64>,
}

#[derive(Debug, Default)]
struct State {
    files: Vec<File>,
    names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
    reserves: Vec<Weak<usize>>,
    faults: Faults,
}

/// Its copies are one disk.
#[derive(Clone, Debug, Default)]
pub struct SimulatedDisk(Arc<Mutex<State>>);

struct Opened(SimulatedDisk, usize);

impl SimulatedDisk {
    /// Of files that are synced.
    pub fn with_files(files: impl IntoIterator<Item = (String, Vec<u8>)>) -> Self {
        let mut state = State::default();
        for (name, bytes) in files {
            state.names.insert(name, state.files.len());
            state.files.push(File { synced: bytes.len(), bytes, cut: Vec::new() });
        }
        state.synced_names = state.names.clone();
        Self(Arc::new(Mutex::new(state)))
    }

    /// As a process that has only been killed leaves them.
    pub fn files(&self) -> BTreeMap<String, Vec<u8>> {
        let state = self.lock();
        state
            .names
            .iter()
            .map(|(name, &file)| (name.clone(), state.files[file].bytes.clone()))
            .collect()
    }

    /// Another disk, as this one may be after a loss of power. Each change of a name that was not synced
    /// is kept or not, and each such sector is kept, zeroed, spoilt or cut off. `below` gives a random
    /// number below its argument.
    pub fn after_power_loss(&self, mut below: impl FnMut(u64) -> u64) -> Self {
        let state = self.lock();
        let mut names = state.synced_names.clone();
        names.retain(|name, _| state.names.contains_key(name) || below(2) == 0);
        names.extend(
            state.names.iter().filter(|_| below(2) == 0).map(|(name, &file)| (name.clone(), file)),
        );
        let survivor = |(name, file): (String, usize)| {
            let File { mut bytes, synced, cut } = state.files[file].clone();
            bytes.truncate(
                synced
                    + [0, usize::MAX / 2, below((bytes.len() - synced) as u64 + 1) as usize]
                        [below(3) as usize],
            );
            for sector in bytes[synced..].chunks_mut(SECTOR) {
                match below(12) {
                    0 => sector.fill(0),
                    1 => sector.fill_with(|| below(256) as u8),
                    _ => {}
                }
            }
            bytes.extend(cut.iter().filter(|_| synced == state.files[file].bytes.len()));
            (name, bytes)
        };
        Self::with_files(names.into_iter().map(survivor))
    }

    /// Another disk, with what was synced alone.
    pub fn synced(&self) -> Self {
        let state = self.lock();
        let synced = |(name, &file): (&String, &usize)| {
            (name.clone(), state.files[file].bytes[..state.files[file].synced].to_vec())
        };
        Self::with_files(state.synced_names.iter().map(synced))
    }

    pub fn set_faults(&self, change: impl FnOnce(&mut Faults)) {
        change(&mut self.lock().faults);
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, is_sync: bool) -> io::Result<MutexGuard<'_, State>> {
        let mut state = self.lock();
        let faults = &mut state.faults;
        let is_dead = faults.changes_left == Some(0);
        faults.changes_left = faults.changes_left.map(|left| left.saturating_sub(1));
        if is_dead || is_sync && faults.syncs_fail {
            Err(io::Error::other("input/output error"))
        } else {
            Ok(state)
        }
    }
}

impl State {
    fn room(&self) -> usize {
        let used = self
            .names
            .values()
            .map(|&file| self.files[file].bytes.len())
            .chain(self.reserves.iter().filter_map(|reserve| Some(*reserve.upgrade()?)));
        self.faults.capacity.map_or(usize::MAX, |capacity| capacity.saturating_sub(used.sum()))
    }
}

impl Disk for SimulatedDisk {
    fn path(&self, name: &str) -> PathBuf {
        name.into()
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.lock().names.keys().cloned().collect())
    }

    fn read(&self, name: &str) -> io::Result<Contents> {
        let state = self.lock();
        Ok(Box::new(
            state.files[*state.names.get(name).ok_or(io::ErrorKind::NotFound)?].bytes.clone(),
        ))
    }

    fn open(&self, name: &str, length: u64) -> io::Result<Box<dyn DiskFile>> {
        let mut state = self.change(false)?;
        let next = state.files.len();
        let place = *state.names.entry(name.into()).or_insert(next);
        state.files.extend((place == next).then(File::default));
        let file = &mut state.files[place];
        file.cut = file.bytes.split_off(file.bytes.len().min(length as usize));
        file.synced = file.synced.min(file.bytes.len());
        Ok(Box::new(Opened(self.clone(), place)))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.change(false)?.names.remove(name).map(drop).ok_or(io::ErrorKind::NotFound.into())
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut state = self.change(false)?;
        let file = state.names.remove(from).ok_or(io::ErrorKind::NotFound)?;
        state.names.insert(to.into(), file);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.change(true)?;
        for (name, file) in std::mem::take(&mut state.synced_names) {
            if state.names.get(&name) != Some(&file)
                && !state.names.values().any(|&named| named == file)
            {
                state.files[file] = File::default();
            }
        }
        state.synced_names = state.names.clone();
        Ok(())
    }

    fn reserve(&self, bytes: u64) -> io::Result<Box<dyn Send>> {
        let (mut state, reserve) = (self.lock(), Arc::new(bytes as usize));
        if state.room() < *reserve {
            return Err(io::ErrorKind::StorageFull.into());
        }
        state.reserves.push(Arc::downgrade(&reserve));
        Ok(Box::new(reserve))
    }
}

impl DiskFile for Opened {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.0.change(false)?;
        let fits = bytes.len().min(state.room());
        state.files[self.1].bytes.extend_from_slice(&bytes[..fits]);
        if fits < bytes.len() { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    fn sync(&mut self) -> io::Result<()> {
        let file = &mut self.0.change(true)?.files[self.1];
        (file.synced, file.cut) = (file.bytes.len(), Vec::new());
        Ok(())
    }
}
