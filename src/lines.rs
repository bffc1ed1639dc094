//! Asking an engine in another process for its figures, in lines of JSON.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use smscbench_planner::{EngineProbe, EngineSample, Waits};

#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    Sample,
    /// The measured time begins or ends.
    Measuring(bool),
    Stacks,
}

/// One end of a conversation.
pub(crate) struct Lines<R, W> {
    input: BufReader<R>,
    /// `None` once it has hung up.
    output: Option<W>,
    /// In bytes, of a line that it reads.
    longest: u64,
}

impl<R: Read, W: Write> Lines<R, W> {
    pub(crate) fn new(input: R, output: W, longest: u64) -> Self {
        Self { input: BufReader::new(input), output: Some(output), longest }
    }

    pub(crate) fn write(&mut self, value: &impl Serialize) -> Option<()> {
        let line = serde_json::to_string(value).ok()? + "\n";
        self.output.as_mut()?.write_all(line.as_bytes()).ok()
    }

    pub(crate) fn read<T: DeserializeOwned>(&mut self) -> Option<T> {
        let mut line = String::new();
        self.input.by_ref().take(self.longest).read_line(&mut line).ok()?;
        serde_json::from_str(&line).ok()
    }

    /// Whether a line or the end has come before the input's timeout.
    pub(crate) fn has_news(&mut self) -> bool {
        use ErrorKind::{Interrupted, TimedOut, WouldBlock};
        !self
            .input
            .fill_buf()
            .is_err_and(|error| matches!(error.kind(), WouldBlock | TimedOut | Interrupted))
    }

    /// Without an answer it hangs up, as a late one would be taken for that of the next request.
    pub(crate) fn ask<T: DeserializeOwned>(&mut self, request: &impl Serialize) -> Option<T> {
        let answer = self.write(request).and_then(|()| self.read());
        if answer.is_none() {
            self.hang_up();
        }
        answer
    }

    /// Says whether it had not done so before.
    pub(crate) fn hang_up(&mut self) -> bool {
        self.output.take().is_some()
    }
}

impl<R: Read, W: Write> EngineProbe for Lines<R, W> {
    fn sample(&mut self) -> Option<EngineSample> {
        self.ask(&Request::Sample)?
    }

    fn measuring(&mut self, begins: bool) -> Option<Waits> {
        self.ask(&Request::Measuring(begins))?
    }
}
