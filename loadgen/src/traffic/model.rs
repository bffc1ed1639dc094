//! One generator's part of a flow that is drawn from a model.

use std::ops::RangeInclusive;

use smscbench_wire::Msisdn;

use super::{Division, Draft, author::Author, curve::Curve, draft::Parts, pacer::Pacer};
use crate::{
    Direction, Rate, Workload,
    draw::{Draw, Purpose},
};

#[derive(Debug)]
pub(crate) struct Model {
    flow: u32,
    author: Author,
    pacer: Pacer,
    /// A text with parts to go: those, its number and when it is due.
    open: Option<(Parts, u64, u64)>,
    /// Where a text must be written to know who sends it: this generator, and how they are divided.
    sieve: Option<(usize, Division)>,
    /// The subscribers of the workload's slice, and whether they are the flow's senders.
    slice: Option<(RangeInclusive<u64>, bool)>,
    /// Of so many texts `drawn`, so many were the slice's. They start at an even share.
    kept: u64,
    drawn: u64,
    /// What this generator sends for a text of its pacer's, on average.
    messages_per_text: f64,
}

impl Model {
    /// For each flow of which `generator` sends a part.
    pub(crate) fn all(workload: &Workload, division: &Division, generator: usize) -> Vec<Self> {
        let sent =
            |&flow: &usize| workload.flows[flow].share > 0.0 && generator < division.senders(flow);
        (0..workload.flows.len())
            .filter(sent)
            .map(|flow| Self::new(workload, flow, division, generator))
            .collect()
    }

    fn new(workload: &Workload, index: usize, division: &Division, generator: usize) -> Self {
        let (flow, author, senders) =
            (&workload.flows[index], Author::new(workload, index), division.senders(index));
        let sieve = (senders > 1 && !flow.is_numbered()).then(|| (generator, division.clone()));
        let (first, stride) = if sieve.is_some() { (0, 1) } else { (generator, senders) };
        let parts = author.mean_parts();
        let texts = |rate: f64| rate * workload.share_of(flow) / parts;
        let pacer = match workload.rate {
            Rate::PerSecond(rate) => {
                let poisson = flow
                    .arrivals
                    .poisson
                    .then(|| Draw::of(workload.seed, Purpose::Arrivals).at(index as u64));
                Pacer::new(
                    texts(rate),
                    Curve::new(&flow.arrivals.shape, workload),
                    poisson,
                    first,
                    stride,
                )
            }
            // Here due times only say whose turn it is.
            Rate::Max => Pacer::new(texts(1e6), None, None, first, stride),
        };

        let messages_per_text = parts * stride as f64 / senders as f64;
        let to_account = matches!(flow.direction, Direction::HandsetToAccount { .. });
        let slice = workload
            .slice
            .filter(|slice| slice.of > 1)
            .map(|slice| (slice.bits(workload), to_account));
        Self {
            flow: index as u32,
            author,
            pacer,
            open: None,
            sieve,
            slice,
            kept: 1,
            drawn: workload.slice.map_or(1, |slice| slice.of as u64),
            messages_per_text,
        }
    }

    /// In nanoseconds since the load began.
    #[inline]
    pub(crate) fn due(&self) -> u64 {
        self.open.as_ref().map_or(self.pacer.due(), |&(.., due)| due)
    }

    /// The message that is due, unless it is another generator's.
    #[inline]
    pub(crate) fn take(&mut self) -> Option<Draft> {
        let (mut parts, number, due) = self.open.take().unwrap_or_else(|| {
            let (due, number) = (self.pacer.due(), self.pacer.advance());
            (self.author.text(number), number, due)
        });
        let draft = parts.next()?;
        if let Some((subscribers, are_senders)) = &self.slice {
            let subscriber = if *are_senders {
                draft.originator.msisdn().map_or(0, Msisdn::bits)
            } else {
                draft.recipient.bits()
            };
            if !subscribers.contains(&subscriber) {
                self.drawn += 1;
                return None;
            }
            if parts.is_done() {
                self.kept += 1;
                self.drawn += 1;
            }
        }
        if !parts.is_done() {
            self.open = Some((parts, number, due));
        }
        self.sieve
            .as_ref()
            .is_none_or(|(own, division)| division.sender(&draft, Some(number)) == *own)
            .then_some(draft)
    }

    /// The flow, and about how many of its messages are still to come before `end`.
    pub(super) fn backlog(&self, end: u64) -> (u32, u64) {
        let each = self.messages_per_text * self.kept as f64 / self.drawn as f64;
        let open =
            self.open.filter(|_| self.sieve.is_none()).map_or(0, |(parts, ..)| parts.count());
        (self.flow, open as u64 + (self.pacer.backlog(end) as f64 * each).round() as u64)
    }
}
