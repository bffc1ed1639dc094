//! The log's lines on rejected messages. There are only a few, as an overload rejects millions a second.

use std::{fmt::Display, time::Duration};

use smscbench_runtime::{ConnId, Time};
use tracing::{Level, field::display};

use super::Shard;

/// A shard logs so many in a period, which starts with the first.
const LINES: u32 = 10;
const PERIOD: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub(super) struct Allowance {
    left: u32,
    renews: Time,
}

impl Allowance {
    /// Gives the lines that are left after this one.
    fn take(&mut self, now: Time) -> Option<u32> {
        if now >= self.renews {
            *self = Self { left: LINES, renews: now + PERIOD };
        }
        self.left = self.left.checked_sub(1)?;
        Some(self.left)
    }
}

impl Shard {
    /// `code` is what the sender is told, and `why` what that leaves out. Nothing that it sent is logged.
    #[cold]
    #[inline(never)]
    pub(super) fn log_rejection(
        &mut self,
        conn: ConnId,
        code: &dyn Display,
        why: Option<&'static str>,
    ) {
        if !tracing::enabled!(Level::WARN) {
            return;
        }
        let state = &self.conns[conn.index()];
        // The last input is near enough to now, and saves every answer from carrying the time.
        let Some(left) = self.rejections.take(state.heard) else { return };
        let account = state
            .session
            .as_ref()
            .map(|session| display(self.common.account(session.account).short_number));
        tracing::warn!(peer = state.peer(), account, %code, why, "rejected a message");
        if left == 0 {
            let shard = self.rings.own();
            tracing::warn!(shard, "further rejections are only counted, for up to {PERIOD:?}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_rejections_are_logged_in_five_seconds() {
        let mut allowance = Allowance::default();
        let logged = [100, 104, 99, 105, 109, 3600].map(|second| {
            (0..1000).filter_map(|_| allowance.take(Time::from_secs(second))).count()
        });
        assert_eq!(logged, [10, 0, 0, 10, 0, 10]);
    }
}
