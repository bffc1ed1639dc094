//! What spoils a measurement from outside: a hypervisor or other work that takes the cores, and a CPU quota.

use std::{fmt::Display, fs, path::Path};

use serde::{Deserialize, Serialize};

use crate::{
    Observed,
    result::RunResult,
    words::{add_note, counted, percent, rate},
};

/// The shares of the measured time from which on a result says so.
const STOLEN: f64 = 0.02;
const QUEUED: f64 = 0.1;

/// A note on one is a warning: the figures say more of the host than of the centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Disturbance {
    DebugBuild,
    SharedCores,
    StealTime,
    CpuQuota,
}

impl Disturbance {
    const ALL: [Self; 4] = [Self::DebugBuild, Self::SharedCores, Self::StealTime, Self::CpuQuota];

    fn heading(self) -> &'static str {
        match self {
            Self::DebugBuild => "a debug build: ",
            Self::SharedCores => "shared cores: ",
            Self::StealTime => "steal time: ",
            Self::CpuQuota => "a CPU quota: ",
        }
    }

    pub fn note(self, detail: impl Display) -> String {
        format!("{}{detail}, so rates may be too low and latencies too high", self.heading())
    }

    /// Whether a result's note tells of one.
    pub fn is_in(note: &str) -> bool {
        Self::ALL.iter().any(|kind| note.contains(kind.heading()))
    }

    /// The notes on those that are known before so many `threads` start on this host.
    pub fn foreseen(threads: usize) -> impl Iterator<Item = String> {
        let debug = cfg!(debug_assertions).then(|| Self::DebugBuild.note("it is not optimised"));
        debug.into_iter().chain(quota_note(threads))
    }
}

/// Adds what the `results` tell of disturbances, each at its worst.
pub(crate) fn add_warnings<'a>(
    notes: &mut Vec<String>,
    results: impl IntoIterator<Item = &'a RunResult>,
) {
    let told = results.into_iter().flat_map(|result| &result.notes);
    told.filter(|note| Disturbance::is_in(note)).for_each(|note| add_note(notes, note.clone()));
}

/// For how many seconds so far a process has been kept from running.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Waits {
    /// The mean of its cores' steal time.
    stolen_s: f64,
    /// The mean of its shards' and generators' time in the run queue.
    queued_s: f64,
}

impl Waits {
    /// Of this process.
    pub fn now() -> Self {
        let queued =
            fs::read_dir("/proc/self/task").into_iter().flatten().flatten().filter_map(|thread| {
                let read = |name| fs::read_to_string(thread.path().join(name)).ok();
                read("comm")
                    .filter(|name| name.starts_with("shard") || name.starts_with("generator"))?;
                Some(read("schedstat")?.split(' ').nth(1)?.parse::<f64>().ok()? / 1e9)
            });
        let cores = smscbench_runtime::allowed_cores().unwrap_or_default();
        Self {
            stolen_s: stolen_s(&fs::read_to_string("/proc/stat").unwrap_or_default(), &cores),
            queued_s: mean(queued),
        }
    }
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = values.fold((0_u32, 0.0), |(count, sum), value| (count + 1, sum + value));
    sum / f64::from(count.max(1))
}

/// `/proc/stat` counts in hundredths of a second.
fn stolen_s(stat: &str, cores: &[usize]) -> f64 {
    mean(stat.lines().filter_map(|line| {
        let mut fields = line.strip_prefix("cpu")?.split(' ');
        fields.next()?.parse().ok().filter(|core| cores.contains(core))?;
        Some(fields.nth(7)?.parse::<f64>().ok()? / 100.0)
    }))
}

impl Observed {
    pub(crate) fn disturbances(&self) -> Vec<String> {
        let [from, to] = &self.edges[..] else { return Vec::new() };
        let pairs = from.waits.into_iter().flatten().zip(to.waits.into_iter().flatten());
        notes(
            &Vec::from_iter(pairs.filter_map(|(from, to)| from.zip(to))),
            (to.at - from.at).as_secs_f64(),
        )
    }
}

/// From each process's waits before and after so many `seconds`.
fn notes(processes: &[(Waits, Waits)], seconds: f64) -> Vec<String> {
    // A shorter time is within the counters' steps.
    let worst = |of: fn(&Waits) -> f64, least: f64| {
        processes
            .iter()
            .map(|(from, to)| ((of(to) - of(from)) / seconds).min(1.0))
            .reduce(f64::max)
            .filter(|&share| share >= least && seconds >= 0.5)
            .map(percent)
    };
    let stolen = worst(|waits| waits.stolen_s, STOLEN).map(|share| {
        Disturbance::StealTime
            .note(format_args!("the hypervisor took the cores for {share} of the measured time"))
    });
    let queued = worst(|waits| waits.queued_s, QUEUED).map(|share| {
        Disturbance::SharedCores
            .note(format_args!("threads waited for theirs for {share} of the measured time"))
    });
    stolen.into_iter().chain(queued).collect()
}

/// If this process's control groups give it less time than so many `threads` can use.
fn quota_note(threads: usize) -> Option<String> {
    let quota = quota(Path::new("/sys/fs/cgroup"), &fs::read_to_string("/proc/self/cgroup").ok()?)?;
    let detail = format!("{} cores are too few for {}", rate(quota), counted(threads, "thread"));
    (quota < threads as f64).then(|| Disturbance::CpuQuota.note(detail))
}

/// In cores: the least of the groups from the process's own up, in either version of the interface.
fn quota(root: &Path, groups: &str) -> Option<f64> {
    let own = groups.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
        (controllers.is_empty() || controllers.split(',').any(|name| name == "cpu"))
            .then_some((controllers, Path::new(path)))
    });
    let folders = own.flat_map(|(controllers, path)| {
        path.ancestors().map(move |path| root.join(controllers).join(path))
    });
    let of_folder = |folder: std::path::PathBuf| {
        let read = |name| fs::read_to_string(folder.join(name)).ok();
        let text = read("cpu.max")
            .or_else(|| Some(read("cpu.cfs_quota_us")? + &read("cpu.cfs_period_us")?))?;
        let mut numbers = text.split_whitespace().map(|word| word.parse::<f64>().ok());
        Some(numbers.next()?? / numbers.next()??).filter(|&cores| cores > 0.0)
    };
    folders.filter_map(of_folder).reduce(f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steal_time_is_that_of_the_allowed_cores() {
        let stat = "cpu  9 9 9 9 9 9 9 9000 0 0\ncpu0 1 2 3 4 5 6 7 100 0 0\ncpu1 1 2 3 4 5 6 7 300 0 0\ncpu2 1 2 3 4 5 6 7 8600 0 0\nintr 5";
        let (before, after) =
            (Waits::default(), Waits { stolen_s: stolen_s(stat, &[0, 1]), queued_s: 0.5 });
        let note = "steal time: the hypervisor took the cores for 20 % of the measured time, so rates may be too low and latencies too high";
        assert_eq!(notes(&[(before, after)], 10.0), [note]);
        assert!(Disturbance::is_in(note));
        assert_eq!([1.0, 1000.0].map(|seconds| notes(&[(before, after)], seconds).len()), [2, 0]);
    }

    #[test]
    fn the_quota_is_the_least_of_the_groups_above() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("a/cpu.max", "150000 100000\n"),
            ("a/b/cpu.max", "max 100000\n"),
            ("cpu,cpuacct/c/cpu.cfs_quota_us", "50000\n"),
            ("cpu,cpuacct/c/cpu.cfs_period_us", "100000\n"),
        ] {
            fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            fs::write(root.path().join(file), text).unwrap();
        }
        let quotas = ["0::/a/b\n", "4:memory:/a\n3:cpu,cpuacct:/c\n", "0::/\n"]
            .map(|groups| quota(root.path(), groups));
        assert_eq!(quotas, [Some(1.5), Some(0.5), None]);
    }
}
