//! Inputs as files.

use std::{fs, path::Path, time::Duration};

use smscbench_loadgen::{
    Account, CentreRules, Links, Load, Network, Rate, Subscribers, Workload,
    trace::{self, Options, Playback, Trace},
};
use smscbench_runtime::InMemory;

use crate::Rig;

pub fn with_file(bytes: &[u8], work: impl FnOnce(&Path)) {
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let path = folder.path().join("input");
    fs::write(&path, bytes).unwrap();
    work(&path);
}

/// The last byte chooses the options. What has been imported must open.
pub fn import(bytes: &[u8]) {
    let (mut options, choice) = (Options::default(), bytes.last().copied().unwrap_or(0));
    (options.keep_text, options.keep_numbers, options.skip_bad_rows) =
        (choice & 1 != 0, choice & 2 != 0, choice & 8 != 0);
    with_file(bytes, |path| {
        let output = path.with_extension("trace");
        if trace::import(&[path.into()], &output, &options, |_, _, _| true).is_ok() {
            Trace::open(&output).unwrap();
        }
    });
}

/// Its beginning, into a centre.
pub fn replay(trace: Trace) {
    let (config, hour) = (crate::config(), Duration::from_hours(1));
    let mut workload = Workload::new(
        CentreRules::new(config.address, hour, hour),
        Subscribers::new("9994000000000".parse().unwrap(), 50),
    );
    workload
        .accounts
        .push(Account::new(config.accounts[0].short_number, config.accounts[0].password.clone()));
    workload.network = Some(Network::new(Links::Count(1), config.network_password));
    workload.rate = Rate::Max;
    if workload.replay(trace, Playback::default()).played > 0 {
        let (load, mut generators) = Load::new(workload, 1);
        let mut generator = InMemory::new(generators.remove(0), load.handles()[0].clone());
        Rig::with(|rig| rig.offer(&mut generator));
    }
}
