//! `--pcap`.

use smscbench_planner::Capture;
use smscbench_runtime::Tap;

use crate::{cli::PcapFlags, failure::Failure, terminal};

/// Does `work`, with a tap if a capture is asked for. The file is finished however that ends.
pub(super) fn captured<T>(
    flags: &PcapFlags,
    work: impl FnOnce(Option<&Tap>) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let Some(path) = &flags.pcap else { return work(None) };
    let failure = |cause| {
        Failure::environment(format_args!("--pcap: cannot write {}: {cause}", path.display()))
    };
    let capture = Capture::create(path, flags.pcap_limit).map_err(failure)?;
    let (outcome, is_cut) = (work(Some(capture.tap())), capture.finish().map_err(failure));
    if matches!(is_cut, Ok(true)) {
        terminal::say(format_args!(
            "note: {} has only the first of the traffic; --pcap-limit gives it more",
            path.display()
        ));
    }
    outcome.and_then(|outcome| is_cut.map(|_| outcome))
}
