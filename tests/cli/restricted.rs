//! Hosts that give less: no io_uring, or one core.

use std::thread;

use rustix::thread::{CpuSet, sched_setaffinity};
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};

use crate::support::*;

/// Runs `test` on a thread that `restrict` has changed, as are the processes that it starts.
fn restricted(restrict: fn(), test: fn(Sandbox)) {
    let thread = thread::spawn(move || {
        restrict();
        test(Sandbox::new());
    });
    thread.join().unwrap();
}

/// As a container's default seccomp profile does.
fn refuse_io_uring() {
    const IO_URING_SETUP: i64 = 425;
    const EPERM: u32 = 1;
    let architecture = std::env::consts::ARCH.try_into().unwrap();
    let filter = SeccompFilter::new(
        [(IO_URING_SETUP, vec![])].into(),
        SeccompAction::Allow,
        SeccompAction::Errno(EPERM),
        architecture,
    );
    seccompiler::apply_filter(&BpfProgram::try_from(filter.unwrap()).unwrap()).unwrap();
}

fn last_core() -> usize {
    *smscbench_runtime::allowed_cores().unwrap().last().unwrap()
}

#[test]
fn where_io_uring_is_refused_auto_runs_on_epoll_and_says_so() {
    restricted(refuse_io_uring, |sandbox| {
        let finished = sandbox.run(&format!("run {BRIEF} --shards 1 --json"));
        assert_eq!(finished.json(0)["setup"]["io"], "epoll");
        assert!(finished.stderr.contains("note: running on epoll, as io_uring is not available"));
        sandbox
            .run("run --io uring")
            .assert_error(3, "error: io_uring is not available: the kernel refuses it");
    });
}

#[test]
#[ignore = "needs io_uring, which a default container refuses"]
fn where_io_uring_is_allowed_auto_uses_it() {
    assert_eq!(
        Sandbox::new().run(&format!("run {BRIEF} --shards 2 --json")).json(0)["setup"]["io"],
        "uring"
    );
}

#[test]
fn a_run_keeps_to_an_affinity_mask_of_one_core() {
    let keep_to_last_core = || {
        let mut mask = CpuSet::new();
        mask.set(last_core());
        sched_setaffinity(None, &mask).unwrap();
    };
    restricted(keep_to_last_core, |sandbox| {
        let mut run = sandbox.start(&format!("run {BRIEF} --json"));
        run.await_load();
        for pid in [run.pid(), only_child(run.pid())] {
            for task in std::fs::read_dir(format!("/proc/{}/task", pid.as_raw_pid())).unwrap() {
                let status = std::fs::read_to_string(task.unwrap().path().join("status")).unwrap();
                assert!(
                    status.contains(&format!("Cpus_allowed_list:\t{}\n", last_core())),
                    "{status}"
                );
            }
        }
        let result = run.take().json(0);
        assert_eq!(result["setup"]["shard_cores"], serde_json::json!([last_core()]));
        assert!(result["notes"].to_string().contains("fewer cores than threads"));
    });
}
