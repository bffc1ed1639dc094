//! The Debian package, and its man pages.

use std::{
    fs,
    os::unix::{fs::PermissionsExt, process::CommandExt},
    process::Command,
};

use crate::support::*;

#[test]
#[ignore = "needs dpkg"]
fn the_package_runs_from_an_empty_folder_without_privilege() {
    const NOBODY: u32 = 65534;
    let sandbox = Sandbox::new();
    let done = |command: &mut Command| {
        let finished = Finished::from(command.output().unwrap());
        assert_eq!(finished.code, Some(0), "{finished:#?}");
        finished.stdout
    };
    let package =
        done(Command::new(fixture("../../packaging/deb")).arg(env!("CARGO_BIN_EXE_smscbench")));
    done(Command::new("dpkg-deb").args(["--extract", package.trim()]).arg(sandbox.path("root")));
    fs::remove_file(package.trim()).unwrap();
    let share = sandbox.path("root/usr/share");
    assert!(
        ["smscbench.1.gz", "smscbench-trace-import.1.gz"]
            .iter()
            .all(|page| share.join("man/man1").join(page).exists())
    );
    let complete = "source bash-completion/completions/smscbench; COMP_WORDS=(smscbench capa) COMP_CWORD=1; _smscbench smscbench capa smscbench; echo $COMPREPLY";
    assert_eq!(done(Command::new("bash").args(["-c", complete]).current_dir(share)), "capacity\n");

    fs::create_dir(sandbox.path("empty")).unwrap();
    ["", "empty"].iter().for_each(|folder| {
        fs::set_permissions(sandbox.path(folder), PermissionsExt::from_mode(0o777)).unwrap()
    });
    let mut run = Command::new(sandbox.path("root/usr/bin/smscbench"));
    if rustix::process::geteuid().is_root() {
        run.uid(NOBODY).gid(NOBODY);
    }
    assert!(
        done(run.arg("run").args(BRIEF.split(' ')).current_dir(sandbox.path("empty")))
            .contains("PASS")
    );
}

#[test]
fn every_man_page_has_examples_and_the_first_has_the_exit_status() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.run("man pages").code, Some(0));
    for file in fs::read_dir(sandbox.path("pages")).unwrap() {
        let page = fs::read_to_string(file.unwrap().path()).unwrap();
        assert!(page.contains(".SH EXAMPLES\n.nf\n") && !page.contains("EXTRA"), "{page}");
    }
    let page = |name| fs::read_to_string(sandbox.path("pages").join(name)).unwrap();
    assert!(page("smscbench.1").contains(".SH \"EXIT STATUS\"\n0 passed;"));
    assert!(page("smscbench-trace-show.1").contains(".nf\nsmscbench trace show "));
}
