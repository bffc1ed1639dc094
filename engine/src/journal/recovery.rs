//! Opening a store: from its logs to shards that hold what was waiting.
//!
//! With the same count of shards, each goes on with its log. Otherwise, and after a salvage, all is
//! written anew in the next epoch, which counts once each of its logs holds a whole checkpoint.

use std::{io, sync::Arc, thread};

use smscbench_runtime::{Disk, Time};
use smscbench_wire::Msisdn;

use super::{Log, Scribe, StoreError, format::Name, scan::Scan, scribe::End};
use crate::{Centre, Config, Shard};

/// What was found in a store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    pub messages: u64,
    pub reports: u64,
    /// Of writes that a crash had cut short. Nothing in them had been acknowledged.
    pub torn_bytes: u64,
    /// What salvage has passed over. The count of records is a least one.
    pub damaged_places: u64,
    pub lost_records: u64,
    pub lost_bytes: u64,
}

impl Recovery {
    fn add(&mut self, other: &Self) {
        self.messages += other.messages;
        self.reports += other.reports;
        self.torn_bytes += other.torn_bytes;
        self.damaged_places += other.damaged_places;
        self.lost_records += other.lost_records;
        self.lost_bytes = self.lost_bytes.saturating_add(other.lost_bytes);
    }
}

/// A centre with a journal. Each shard needs a driver, and its scribe a thread.
#[non_exhaustive]
pub struct Opened {
    pub centre: Centre,
    pub shards: Vec<Shard>,
    pub scribes: Vec<Scribe>,
    pub recovery: Recovery,
}

impl Centre {
    /// As [`Self::new`], with what the journal on `disk` holds. With `salvage`, damage is passed over
    /// and counted, and the damaged files are kept under other names.
    pub fn open(
        config: Config,
        count: usize,
        disk: Arc<dyn Disk>,
        salvage: bool,
        now: Time,
    ) -> Result<Opened, StoreError> {
        let files = segments(&*disk)?;
        let scans = newest_whole_epoch(&*disk, &files, salvage)?;
        let known = known_accounts(&scans, salvage);
        let (centre, mut shards) = Self::with_ids(config, &known, count, now)?;

        let mut recovery = Recovery::default();
        scans.iter().for_each(|scan| recovery.add(&scan.found));
        // With `salvage`, restoring may find further damage.
        let goes_on = scans.len() == count && !salvage;
        let epoch = files.last().map_or(1, |name| name.epoch + 1);
        if goes_on {
            tidy(&*disk, &files, &scans)?;
        }
        let start = |(index, shard): (usize, &mut Shard)| {
            let fresh = End {
                name: Name { epoch, shards: count as u16, shard: index as u16, number: 0 },
                synced: 0,
                first: 1,
            };
            let own = scans.get(index).filter(|_| goes_on);
            let (log, desk) = Log::new(
                centre.handles()[index].clone(),
                own.map_or(0, |scan| scan.size),
                own.map_or(1, |scan| scan.next_serial),
                now,
            );
            let mut scribe = Scribe::new(disk.clone(), desk, own.map_or(fresh, |scan| scan.end));
            shard.start_journal(log);
            let found = restore(shard, &scans, own.and(Some(index)), &*disk, salvage, now)?;
            write_first_batches(shard, &mut scribe, own.is_none(), now)
                .map_err(StoreError::at(disk.path("")))?;
            Ok((scribe, found))
        };
        // What has been written of an epoch that is not whole would only fill the disk.
        let discard = || {
            retire(
                &*disk,
                &Vec::from_iter(segments(&*disk)?.into_iter().filter(|name| name.epoch == epoch)),
                &[],
            )
        };
        let started =
            in_parallel(shards.iter_mut().enumerate(), start).inspect_err(|_| drop(discard()))?;
        started.iter().for_each(|(_, found)| recovery.add(found));
        if !goes_on {
            retire(&*disk, &files, &scans)?;
        }
        Ok(Opened {
            centre,
            shards,
            scribes: started.into_iter().map(|(scribe, _)| scribe).collect(),
            recovery,
        })
    }
}

/// Removes a journal's segments, and nothing else.
pub fn clear_store(disk: &dyn Disk) -> Result<(), StoreError> {
    retire(disk, &segments(disk)?, &[])
}

/// In order.
fn segments(disk: &dyn Disk) -> Result<Vec<Name>, StoreError> {
    let mut names: Vec<_> = disk
        .list()
        .map_err(StoreError::at(disk.path("")))?
        .iter()
        .filter_map(|file| Name::parse(file))
        .collect();
    names.sort();
    Ok(names)
}

/// A scan for each of its shards; none if the store is empty.
fn newest_whole_epoch(
    disk: &dyn Disk,
    files: &[Name],
    salvage: bool,
) -> Result<Vec<Scan>, StoreError> {
    let mut epochs = files
        .chunk_by(|one, other| (one.epoch, one.shards) == (other.epoch, other.shards))
        .rev()
        .peekable();
    while let Some(epoch) = epochs.next() {
        let scan = |shard| {
            let numbers: Vec<_> =
                epoch.iter().filter(|name| name.shard == shard).map(|name| name.number).collect();
            Scan::of(disk, Name { shard, ..epoch[0] }, &numbers, salvage)
        };
        let mut scans = in_parallel(0..epoch[0].shards, scan)?;
        let is_whole = |scan: &Scan| scan.is_covered || scan.end.first > 1;
        let Some(unfinished) = scans.iter().position(|scan| !is_whole(scan)) else {
            return Ok(scans);
        };
        // The writing of an epoch was cut short. If it was the first, nothing was ever accepted.
        let was_in_use = |scan: &Scan| {
            scan.entries().next().is_some() || !scan.damaged.is_empty() || scan.end.first > 1
        };
        if epochs.peek().is_none() && (epoch[0].epoch > 1 || scans.iter().any(was_in_use)) {
            let path = disk.path(&Name { number: 1, ..scans[unfinished].end.name }.to_string());
            if !salvage {
                return Err(StoreError::Damaged {
                    path,
                    offset: 0,
                    what: "the file is missing, or cut short",
                });
            }
            scans[unfinished].found.damaged_places +=
                u64::from(scans[unfinished].damaged.is_empty());
            return Ok(scans);
        }
    }
    Ok(Vec::new())
}

/// By id, from the log that has the most. After damage, entries may name ids whose numbers are lost.
fn known_accounts(scans: &[Scan], salvage: bool) -> Vec<Option<Msisdn>> {
    let fullest = scans
        .iter()
        .map(|scan| &scan.accounts)
        .max_by_key(|accounts| accounts.iter().flatten().count());
    let mut known = fullest.cloned().unwrap_or_default();
    let named = scans.iter().filter(|_| salvage).map(Scan::accounts_named);
    known.resize(named.fold(known.len(), usize::max), None);
    known
}

/// Syncs what a restored shard has for its log, which for a new log is a whole checkpoint.
fn write_first_batches(
    shard: &mut Shard,
    scribe: &mut Scribe,
    is_new: bool,
    now: Time,
) -> io::Result<()> {
    if is_new {
        shard.log().begin_checkpoint();
    }
    while !shard.log().is_failing()
        && (!shard.log().is_synced() || is_new && shard.log().is_checkpointing())
    {
        shard.write_journal(now);
        scribe.step();
    }
    // Where a log goes on, a full disk must not keep what waits from being delivered.
    if is_new { shard.log().take_failure().map_or(Ok(()), Err) } else { Ok(()) }
}

/// With `own`, all of that log under the serials that it has; otherwise the shard's part of each.
fn restore(
    shard: &mut Shard,
    scans: &[Scan],
    own: Option<usize>,
    disk: &dyn Disk,
    salvage: bool,
    now: Time,
) -> Result<Recovery, StoreError> {
    let mut found = Recovery::default();
    for (index, scan) in
        scans.iter().enumerate().filter(|&(index, _)| own.is_none_or(|own| own == index))
    {
        for (entry, name, offset) in scan.entries() {
            if own.is_none() && !shard.is_home_of(entry.queue, index) {
                continue;
            }
            match shard.restore(&entry, own.and(Some(entry.serial)), scan.retry(&entry), now) {
                Some(is_message) => {
                    *if is_message { &mut found.messages } else { &mut found.reports } += 1
                }
                None if salvage => {
                    (found.damaged_places, found.lost_records) =
                        (found.damaged_places + 1, found.lost_records + 1)
                }
                None => {
                    return Err(StoreError::Damaged {
                        path: disk.path(&name.to_string()),
                        offset,
                        what: "a record makes no sense",
                    });
                }
            }
        }
    }
    Ok(found)
}

/// Cuts off torn tails, syncs what a killed process had only written, and removes what is not needed.
fn tidy(disk: &dyn Disk, files: &[Name], scans: &[Scan]) -> Result<(), StoreError> {
    for End { name, synced, .. } in scans.iter().map(|scan| scan.end) {
        let name = name.to_string();
        disk.open(&name, synced)
            .and_then(|mut file| file.sync())
            .map_err(StoreError::at(disk.path(&name)))?;
    }
    let is_needed = |name: &Name| {
        name.epoch == scans[0].end.name.epoch
            && scans.iter().all(|scan| !scan.obsolete.contains(name))
    };
    retire(disk, &Vec::from_iter(files.iter().copied().filter(|name| !is_needed(name))), &[])
}

fn retire(disk: &dyn Disk, files: &[Name], scans: &[Scan]) -> Result<(), StoreError> {
    let sync = || disk.sync().map_err(StoreError::at(disk.path("")));
    sync()?;
    for name in files {
        let (file, is_damaged) =
            (name.to_string(), scans.iter().any(|scan| scan.damaged.contains(name)));
        if is_damaged {
            disk.rename(&file, &format!("{file}.damaged"))
        } else {
            disk.remove(&file)
        }
        .map_err(StoreError::at(disk.path(&file)))?;
    }
    sync()
}

/// The first on this thread.
fn in_parallel<I: Send, T: Send>(
    mut items: impl Iterator<Item = I>,
    work: impl Fn(I) -> Result<T, StoreError> + Sync,
) -> Result<Vec<T>, StoreError> {
    thread::scope(|scope| {
        let (first, work) = (items.next(), &work);
        let others: Vec<_> = items.map(|item| scope.spawn(move || work(item))).collect();
        first
            .map(work)
            .into_iter()
            .chain(others.into_iter().map(|thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }))
            .collect()
    })
}
