//! Running the binary in a folder of its own.

use std::{
    fs,
    io::{BufRead, BufReader},
    net::TcpListener,
    path::{Path, PathBuf},
    process::{Child, Command, Output, Stdio},
    sync::{Mutex, MutexGuard, PoisonError, mpsc},
    thread,
    time::Duration,
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

/// The default profile in a third of the time, with no objective that a busy host could miss.
pub(crate) const BRIEF: &str = "--rate 2000 --duration 1s --set load.warmup=250ms --set centre.default_validity=40h --set slo={}";

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// For programs that can't be told to take any.
pub(crate) fn free_ports<const N: usize>() -> [u16; N] {
    [(); N]
        .map(|()| TcpListener::bind("127.0.0.1:0").unwrap())
        .map(|listener| listener.local_addr().unwrap().port())
}

/// One test at a time has one, as their threads would be pinned to the same cores.
pub(crate) struct Sandbox {
    folder: TempDir,
    _turn: MutexGuard<'static, ()>,
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        Self {
            folder: TempDir::new().unwrap(),
            _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner),
        }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    /// The arguments are split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_smscbench"));
        command
            .args(arguments.split_whitespace())
            .current_dir(self.folder.path())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Finished {
        self.command(arguments).output().unwrap().into()
    }

    pub(crate) fn start(&self, arguments: &str) -> Running {
        self.command(arguments).spawn().unwrap().into()
    }

    /// A centre on free ports, with its SMPP and network addresses.
    pub(crate) fn serve(&self, arguments: &str) -> (Running, String, String) {
        let (server, listen) = self.serve_all(arguments);
        let address = |name: &str| listen[name].as_str().unwrap().to_owned();
        (server, address("smpp"), address("network"))
    }

    /// The same, with every address by its name.
    pub(crate) fn serve_all(&self, arguments: &str) -> (Running, Value) {
        let mut server = self.start(&format!("serve --ephemeral --json {arguments}"));
        let mut line = String::new();
        BufReader::new(server.child().stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let ready: Value =
            serde_json::from_str(&line).unwrap_or_else(|_| panic!("{}", server.take().stderr));
        (server, ready["listen"].clone())
    }
}

#[derive(Debug)]
pub(crate) struct Finished {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Finished {
    /// Standard output as one JSON document, of a command that ended with `code`.
    #[track_caller]
    pub(crate) fn json(&self, code: i32) -> Value {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    pub(crate) fn assert_error(&self, code: i32, words: &str) {
        assert!(
            self.code == Some(code) && self.stderr.contains(words),
            "expected {code} and {words:?}: {self:#?}"
        );
    }
}

/// Killed if the test ends first.
pub(crate) struct Running(Option<Child>);

impl From<Child> for Running {
    fn from(child: Child) -> Self {
        Self(Some(child))
    }
}

impl Running {
    pub(crate) fn child(&mut self) -> &mut Child {
        self.0.as_mut().unwrap()
    }

    pub(crate) fn pid(&mut self) -> Pid {
        Pid::from_child(self.child())
    }

    /// Waits for the progress line of the first second.
    pub(crate) fn await_load(&mut self) {
        let mut lines = BufReader::new(self.child().stderr.as_mut().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().contains("accepted")));
    }

    /// Standard error up to the line with `words`.
    #[track_caller]
    pub(crate) fn await_log(&mut self, words: &str) -> String {
        let (mut stderr, words, (done, log)) =
            (self.child().stderr.take().unwrap(), words.to_owned(), mpsc::channel());
        thread::spawn(move || {
            let mut log = String::new();
            while BufReader::with_capacity(1, &mut stderr).read_line(&mut log).unwrap() > 0
                && !log.contains(&words)
            {}
            log.contains(&words).then(|| done.send((log, stderr)))
        });
        let (log, stderr) = log.recv_timeout(Duration::from_secs(30)).expect("the line never came");
        self.child().stderr = Some(stderr);
        log
    }

    pub(crate) fn signal(mut self, signal: Signal) -> Finished {
        kill_process(self.pid(), signal).unwrap();
        self.take()
    }

    /// Waits for its end.
    pub(crate) fn take(&mut self) -> Finished {
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = (child.kill(), child.wait());
        }
    }
}

/// The field after the command's name in `/proc/PID/stat`: 0 is the state, and 1 the parent.
fn stat(pid: i32, field: usize) -> Option<String> {
    Some(
        fs::read_to_string(format!("/proc/{pid}/stat"))
            .ok()?
            .rsplit_once(") ")?
            .1
            .split(' ')
            .nth(field)?
            .to_owned(),
    )
}

pub(crate) fn only_child(parent: Pid) -> Pid {
    let pids = fs::read_dir("/proc")
        .unwrap()
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    let children: Vec<i32> =
        pids.filter(|&pid| stat(pid, 1) == Some(parent.as_raw_pid().to_string())).collect();
    assert_eq!(children.len(), 1);
    Pid::from_raw(children[0]).unwrap()
}

pub(crate) fn has_ended(pid: Pid) -> bool {
    stat(pid.as_raw_pid(), 0).is_none_or(|state| state == "Z")
}

pub(crate) fn eventually(condition: impl Fn() -> bool) -> bool {
    (0..1000).any(|_| {
        thread::sleep(Duration::from_millis(10));
        condition()
    })
}

/// Against the schema that the manual publishes.
#[track_caller]
pub(crate) fn assert_is_a_result(result: &Value) {
    let schema =
        serde_json::from_slice(&fs::read(fixture("../../docs/result.schema.json")).unwrap())
            .unwrap();
    let errors: Vec<_> = jsonschema::validator_for(&schema)
        .unwrap()
        .iter_errors(result)
        .map(|error| error.to_string())
        .collect();
    assert!(errors.is_empty(), "{errors:?}");
}
