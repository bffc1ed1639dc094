//! Another process, and what Linux says that it takes.

use std::{fs, process::Child};

use anyhow::Result;

/// It is ended when it is dropped, as a crash would end it.
pub(crate) struct Running(pub(crate) Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

impl Running {
    /// Of its threads that are alive, in the kernel too.
    pub(crate) fn cpu_seconds(&self) -> Result<f64> {
        let of_thread = |thread: fs::DirEntry| {
            fs::read_to_string(thread.path().join("schedstat"))
                .ok()?
                .split(' ')
                .next()?
                .parse::<f64>()
                .ok()
        };
        Ok(fs::read_dir(format!("/proc/{}/task", self.0.id()))?
            .flatten()
            .filter_map(of_thread)
            .sum::<f64>()
            / 1e9)
    }
}

/// A `field` of its status, such as `VmRSS`. `None` once it has ended.
pub fn memory_bytes(process: u32, field: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'))?;
    Some(1024.0 * value.strip_suffix("kB")?.trim().parse::<f64>().ok()?)
}
