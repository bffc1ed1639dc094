//! The line that shows work going on.

use std::{
    io::{self, IsTerminal, Write},
    time::{Duration, Instant},
};

use smscbench_loadgen::Progress;
use smscbench_planner::Stage;

use crate::terminal::{self, grouped};

const CLEAR_LINE: &str = "\r\x1b[K";

/// Redrawn in place on a terminal; elsewhere, a new line each second.
struct Line {
    in_place: bool,
    /// When it was last shown, since the work began.
    shown: Duration,
}

impl Line {
    fn new() -> Self {
        Self {
            in_place: io::stderr().is_terminal()
                && std::env::var_os("TERM").is_none_or(|name| name != "dumb"),
            shown: Duration::ZERO,
        }
    }

    /// If it is time to show it again, the time since it last was.
    fn due(&mut self, elapsed: Duration) -> Option<Duration> {
        let period = if self.in_place { 500 } else { 1000 };
        (elapsed.as_millis() / period != self.shown.as_millis() / period)
            .then(|| elapsed - std::mem::replace(&mut self.shown, elapsed))
    }

    fn show(&self, line: &str) {
        if self.in_place {
            // Cut to a narrow terminal's width, as a wrapped line can't be redrawn.
            let _ = write!(io::stderr(), "{CLEAR_LINE}{line:.79}");
        } else {
            terminal::say(line);
        }
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        if self.in_place {
            let _ = write!(io::stderr(), "{CLEAR_LINE}");
        }
    }
}

/// For work of which the share that is done is known.
pub(crate) struct ShareLine(Line, Instant);

impl ShareLine {
    pub(crate) fn new() -> Self {
        Self(Line::new(), Instant::now())
    }

    pub(crate) fn update(&mut self, stage: &str, share: f64, messages: Option<u64>) {
        let elapsed = self.1.elapsed();
        if self.0.due(elapsed).is_some() {
            let messages =
                messages.map_or(String::new(), |count| format!("  {} messages", grouped(count)));
            self.0.show(&format!(
                "{:4} s  {stage:9}{:3.0} %{messages}",
                elapsed.as_secs(),
                100.0 * share
            ));
        }
    }
}

/// For a trial.
pub(crate) struct ProgressLine {
    line: Line,
    /// Whether deliveries can be seen at all.
    shows_delivered: bool,
    last: Progress,
    /// At the update before, which is that of the time that a line covers.
    stage: Stage,
}

impl ProgressLine {
    pub(crate) fn new(shows_delivered: bool) -> Self {
        Self { line: Line::new(), shows_delivered, last: Progress::default(), stage: Stage::WarmUp }
    }

    pub(crate) fn update(&mut self, stage: Stage, elapsed: Duration, progress: Progress) {
        let stage = std::mem::replace(&mut self.stage, stage);
        let Some(period) = self.line.due(elapsed) else {
            return;
        };
        let before = std::mem::replace(&mut self.last, progress);
        let rate = |now: u64, before: u64| {
            grouped(((now - before) as f64 / period.as_secs_f64()).round() as u64)
        };
        let stage = match stage {
            Stage::WarmUp => "warm-up",
            Stage::Measuring => "measuring",
            Stage::Draining => "draining",
        };
        let mut line = format!(
            "{:4} s  {stage:9}  accepted {:>9}/s",
            elapsed.as_secs(),
            rate(progress.accepted, before.accepted)
        );
        if self.shows_delivered {
            line += &format!("  delivered {:>9}/s", rate(progress.delivered, before.delivered));
        }
        if progress.rejected > 0 {
            line += &format!("  rejected {}", grouped(progress.rejected));
        }
        self.line.show(&line);
    }
}
