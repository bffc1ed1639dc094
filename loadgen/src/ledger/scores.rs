//! The ledger's counts and latencies, by flow.

use std::ops::Range;

use hdrhistogram::Histogram;
use smscbench_runtime::Time;

use crate::{Counts, Latencies, Tally, latency::record};

#[derive(Debug)]
pub(crate) struct Scores {
    pub(crate) measured: Range<Time>,
    pub(crate) flows: Vec<Tally>,
    /// What belongs to no flow that is known.
    pub(crate) rest: Tally,
    /// Of all flows, since the last interval was reported.
    pub(crate) interval: Latencies,
    /// Over the whole run. A flow that is alone needs none of its own.
    pub(crate) latencies: Vec<Latencies>,
    /// By flow, if the workload asks: of the messages due in the first third, and in the last.
    pub(crate) thirds: Vec<[Latencies; 2]>,
}

impl Scores {
    pub(super) fn new(flows: usize, thirds: bool) -> Self {
        Self {
            measured: Time::NEVER..Time::NEVER,
            flows: vec![Tally::default(); flows],
            rest: Tally::default(),
            thirds: (0..flows).filter(|_| thirds).map(|_| Default::default()).collect(),
            interval: Latencies::default(),
            latencies: if flows > 1 { vec![Latencies::default(); flows] } else { Vec::new() },
        }
    }

    #[inline]
    pub(super) fn of(&mut self, flow: u32) -> &mut Tally {
        &mut self.flows[flow as usize]
    }

    /// Since the start, with `unsent` messages due that the ledger does not know of yet.
    pub(crate) fn counts(&self, unsent: u64) -> Counts {
        let of = |tally: &Tally| Counts {
            due: tally.offered,
            accepted: tally.accepted,
            rejected: tally.rejected,
            delivered: tally.delivered,
            closed: tally.delivered
                + tally.expired
                + tally.failed
                + tally.deleted
                + tally.unfollowed
                + tally.receipts_given_up,
        };
        self.flows.iter().map(of).fold(Counts { due: unsent, ..Counts::default() }, |sum, flow| {
            sum.combine(flow, u64::saturating_add)
        })
    }

    /// One if the time is in the measured time.
    #[inline]
    pub(super) fn within(&self, time: Time) -> u64 {
        self.measured.contains(&time).into()
    }

    /// A message that arrived `at` this time counts in the rate and the latency once it is accepted too.
    #[inline]
    pub(super) fn delivered(&mut self, (flow, due): (u32, Time), at: Time) {
        self.of(flow).measured_delivered += self.within(at);
        self.time((flow, due), |all| &mut all.delivery, due..at, 1);
    }

    /// Records a latency of `count` messages, if they came `due` in the measured time.
    #[inline]
    pub(super) fn time(
        &mut self,
        (flow, due): (u32, Time),
        which: impl Fn(&mut Latencies) -> &mut Histogram<u64>,
        span: Range<Time>,
        count: u64,
    ) {
        if self.measured.contains(&due) {
            record(which(&mut self.interval), span.start, span.end, count);
            if let Some(latencies) = self.latencies.get_mut(flow as usize) {
                record(which(latencies), span.start, span.end, count);
            }
            if let Some([first, last]) = self.thirds.get_mut(flow as usize) {
                let (since, until) =
                    (due.nanos_since(self.measured.start), self.measured.end.nanos_since(due));
                if until / 2 > since || since / 2 > until {
                    record(
                        which(if since < until { first } else { last }),
                        span.start,
                        span.end,
                        count,
                    );
                }
            }
        }
    }
}
