//! The end of a run: when nothing more is to be expected, and what the open entries count as.

use std::time::Duration;

use smscbench_runtime::Time;

use super::{
    Ledger, Scores,
    abandoned::retract,
    book::{Entry, Fate, Receipt},
    receipts::fate_of,
};

/// The silence after the last expected message, in which a repeat would still be seen.
const LINGER: Duration = Duration::from_millis(200);
/// How late a message must be, with the centre making no progress, before it counts as lost.
const PATIENCE: Duration = Duration::from_secs(1);

/// The most that a message is excused for waiting behind slow answers to its handset's others.
const MOST_QUEUEING: Duration = Duration::from_secs(2);

/// Counts an accepted message with its fate.
#[inline]
pub(super) fn count(scores: &mut Scores, entry: &Entry, fate: Fate) {
    let measured = scores.within(entry.due);
    let tally = scores.of(entry.lane.flow);
    *match fate {
        Fate::Delivered => &mut tally.delivered,
        Fate::Expired | Fate::Lapsing => &mut tally.expired,
        Fate::Failed => &mut tally.failed,
        Fate::Deleted => &mut tally.deleted,
        Fate::Open => &mut tally.lost,
    } += 1;
    if fate.is_open() || fate == Fate::Expired {
        tally.measured_undelivered += measured;
    }
    if let Receipt::Says(state) = entry.receipt {
        tally.receipts_wrong += u64::from(fate_of(state) != Some(fate));
    }
}

impl Ledger {
    /// Whether every message that was sent has had its answer, or is not waited for.
    pub(crate) fn is_answered(&self) -> bool {
        let open = |tally: &crate::Tally| {
            tally.offered - tally.accepted - tally.rejected - tally.unsent - tally.unanswered
        };
        self.scores.flows.iter().all(|tally| open(tally) == 0)
    }

    /// Whether nothing more is due before `deadline`, and the wire has been quiet.
    pub(crate) fn is_settled(&mut self, now: Time, deadline: Time) -> bool {
        if now < self.last_traffic + LINGER {
            return false;
        }
        self.read_receipts(true, now);
        let expected = |entry: &Entry| match entry.fate {
            _ if !entry.accepted => true,
            Fate::Open if self.sees_arrivals => self.fate_due(entry, now) < deadline,
            Fate::Lapsing if now < entry.latest_end + LINGER => entry.latest_end < deadline,
            _ => entry.receipt == Receipt::Awaited,
        };
        !self.book.entries().any(expected)
    }

    /// When a centre with nothing else to do would have given an open message its fate.
    fn fate_due(&self, entry: &Entry, now: Time) -> Time {
        if !self.flows[entry.lane.flow as usize].to_handset {
            return entry.sent;
        }
        let due = match self.population.reachable_at(entry.recipient, entry.sent, now) {
            at if at <= entry.sent => entry.sent,
            at if self.population.loses_alerts(entry.recipient) => {
                (at + self.longest_retry).min(entry.latest_end)
            }
            at => at.min(entry.latest_end),
        };
        // A transfer that is under way may end at any moment.
        due.max(
            Some(self.waiting.setback(entry.recipient))
                .filter(|&at| at != Time::NEVER)
                .unwrap_or(now),
        )
    }

    /// Counts every entry that is still open. A run that was `cut_short` proves nothing lost, and nor
    /// does one in which the network was keeping the centre waiting until `network_busy`.
    pub(crate) fn close(&mut self, now: Time, cut_short: bool, network_busy: Time) {
        let past =
            |time: Time, margin: Duration| self.sees_arrivals && !cut_short && now >= time + margin;
        let stalled = past(self.last_progress.max(network_busy), PATIENCE);
        self.scores.rest.receipts_unexpected += self.matches.unmatched_receipts();
        for entry in self.book.entries() {
            let flow = entry.lane.flow;
            if !entry.accepted {
                self.scores.of(flow).unanswered += 1;
                retract(&mut self.scores, entry, self.flows[flow as usize].single_shot);
                self.scores.time((flow, entry.due), |all| &mut all.accept, entry.due..now, 1);
                continue;
            }
            let (due, measured) = (self.fate_due(entry, now), self.scores.within(entry.due));
            let tally = self.scores.of(flow);
            let told = if let Receipt::Says(state) = entry.receipt { fate_of(state) } else { None };
            // A refusal before the latest end of validity may have been an ordinary retry.
            let may_wait = entry.fate == Fate::Lapsing && now < entry.latest_end;
            let fate = match (if may_wait { Fate::Open } else { entry.fate }, told) {
                (Fate::Open, None | Some(Fate::Delivered)) if !(stalled && past(due, PATIENCE)) => {
                    tally.pending += 1;
                    tally.measured_undelivered += measured;
                    tally.overdue += u64::from(past(
                        due,
                        LINGER + self.slowest_answer.saturating_mul(3).min(MOST_QUEUEING),
                    ));
                    continue;
                }
                // The centre owned up to an end that no recipient gave it cause for.
                (Fate::Open, Some(told @ (Fate::Expired | Fate::Failed | Fate::Deleted))) => {
                    tally.receipts_wrong += 1;
                    told
                }
                (Fate::Lapsing, _) => Fate::Expired,
                (fate, _) => fate,
            };
            tally.receipts_missing += u64::from(
                entry.receipt == Receipt::Awaited && fate != Fate::Open && past(entry.ends, LINGER),
            );
            count(&mut self.scores, entry, fate);
        }
    }
}
