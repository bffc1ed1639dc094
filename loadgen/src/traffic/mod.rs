//! Sending what is due, as far as the windows allow.

mod author;
mod composer;
mod curve;
mod division;
mod draft;
mod encoder;
mod model;
mod pacer;
mod route;
mod stream;
mod template;

use std::{collections::BTreeMap, ops::Range};

use smscbench_runtime::Time;

use self::{
    author::Author,
    route::Route,
    stream::{Source, Stream},
};
pub(crate) use self::{
    author::Block,
    composer::Written,
    division::Division,
    draft::{Content, Draft, part_capacity},
    model::Model,
    route::{Exits, Job},
};
use crate::{
    Rate, Workload,
    ledger::{Ledger, Reply},
    trace::Player,
};

/// The most messages that wait in memory for a flow: replies, and those of a trace whose other flows go on.
const MAX_WAITING: usize = 1 << 18;
/// The most messages in a turn that a source gives, sent or not.
const TURN_BUDGET: usize = 1 << 14;

/// One generator's part of every flow.
#[derive(Debug)]
pub(crate) struct Traffic {
    streams: Vec<Stream>,
    /// By flow.
    routes: Vec<Route>,
    /// By flow, for those that carry replies.
    authors: Vec<Option<Author>>,
    /// By when they are due, and then by their order.
    replies: BTreeMap<(Time, u64), Reply>,
    replies_made: u64,
    at_max: bool,
}

impl Traffic {
    pub(crate) fn new(workload: &Workload, division: &Division, generator: usize) -> Self {
        let sources = match &workload.replay {
            Some(replay) => {
                vec![Source::Trace(Player::new(workload, replay, division, generator).into())]
            }
            None => Model::all(workload, division, generator)
                .into_iter()
                .map(|model| Source::Model(model.into()))
                .collect(),
        };
        let flows = || 0..workload.flows.len();
        Self {
            streams: sources
                .into_iter()
                .map(|source| Stream { source, flow: usize::MAX })
                .collect(),
            routes: flows().map(|flow| Route::new(workload, flow)).collect(),
            authors: flows()
                .map(|flow| {
                    (workload.flows[flow].share == 0.0).then(|| Author::new(workload, flow))
                })
                .collect(),
            replies: BTreeMap::new(),
            replies_made: 0,
            at_max: workload.rate == Rate::Max,
        }
    }

    /// Sends what is due by `now` of the `load`. Gives when the next message is due that has room as
    /// things stand.
    pub(crate) fn send(&mut self, exits: &mut Exits<'_>, load: &Range<Time>, now: Time) -> Time {
        self.routes.iter_mut().for_each(|route| route.blocked = false);
        while let Some(job) = exits.switch.as_mut().and_then(|switch| switch.next_received()) {
            self.routes[job.draft.flow as usize].put_ahead(job);
        }
        let next = self.queue_replies(exits.ledger, now).min(self.send_due(exits, load, now));
        if self.at_max && now < load.end { next.min(self.fill_windows(exits, now)) } else { next }
    }

    fn fill_windows(&mut self, exits: &mut Exits<'_>, now: Time) -> Time {
        for _ in 0..TURN_BUDGET {
            // One flow without room stops them all, or the mix would drift.
            let has_room = |stream: &&mut Stream| {
                stream.due() < u64::MAX
                    && self.routes.get(stream.flow).is_none_or(|route| route.waiting.is_empty())
            };
            let Some(stream) =
                self.streams.iter_mut().min_by_key(|stream| stream.due()).filter(has_room)
            else {
                return Time::NEVER;
            };
            if let Some(draft) = stream.take() {
                self.routes[stream.flow].offer(
                    exits,
                    Job { due: Time::NEVER, draft, ticket: None },
                    now,
                );
            }
        }
        now
    }

    /// The earliest first, whatever its flow: flows that share a window must share the wait for it.
    fn send_due(&mut self, exits: &mut Exits<'_>, load: &Range<Time>, now: Time) -> Time {
        let due =
            |stream: &Stream| Time::from_nanos(load.start.nanos().saturating_add(stream.due()));
        for _ in 0..TURN_BUDGET {
            let goes_on = |stream: &&mut Stream| {
                // A trace holds all flows, and goes on for the others when one has no room.
                let patience =
                    if matches!(stream.source, Source::Trace(_)) { MAX_WAITING } else { 1 };
                !self.at_max
                    && self
                        .routes
                        .get(stream.flow)
                        .is_none_or(|route| route.waiting.len() < patience)
            };
            let stream = self.streams.iter_mut().filter(goes_on).min_by_key(|stream| stream.due());
            let next =
                stream.as_deref().map(due).filter(|&due| due < load.end).unwrap_or(Time::NEVER);
            let waiting = self
                .routes
                .iter_mut()
                .filter_map(|route| Some((route.first_due()?, route)))
                .min_by_key(|first| first.0);
            match (waiting, stream) {
                (Some((first, route)), _) if first <= next => route.send_first(exits, now),
                (_, Some(stream)) if next <= now => {
                    if let Some(draft) = stream.take() {
                        self.routes[stream.flow].offer(
                            exits,
                            Job { due: next, draft, ticket: None },
                            now,
                        );
                    }
                }
                _ => return next,
            }
        }
        now
    }

    /// Gives when the next is due.
    fn queue_replies(&mut self, ledger: &mut Ledger, now: Time) -> Time {
        while let Some(reply) = ledger.next_reply() {
            self.replies_made += 1;
            self.replies.insert((reply.due, self.replies_made), reply);
        }
        while let Some(first) = self.replies.first_entry().filter(|first| first.key().0 <= now) {
            let Reply { flow, from, to, key, due } = first.remove();
            let route = &mut self.routes[flow as usize];
            for draft in
                self.authors[flow as usize].iter().flat_map(|author| author.reply(from, to, key))
            {
                if route.waiting.len() < MAX_WAITING {
                    route.waiting.push_back(Job { due, draft, ticket: None });
                } else {
                    ledger.unsent(flow, 1, due, now);
                }
            }
        }
        self.replies.first_key_value().map_or(Time::NEVER, |((due, _), _)| *due)
    }

    /// Whether any message that was due in the `load` is still to be sent.
    pub(crate) fn is_behind(&self, load: &Range<Time>) -> bool {
        let end = load.end.nanos_since(load.start);
        (!self.at_max && self.streams.iter().any(|stream| stream.due() < end))
            || self
                .routes
                .iter()
                .any(|route| route.waiting.back().is_some_and(|job| job.due != Time::NEVER))
    }

    /// About how many messages have come due by `now` and are still to be sent.
    pub(crate) fn backlog(&self, load: &Range<Time>, now: Time) -> u64 {
        let until = now.min(load.end).nanos_since(load.start);
        let behind = self
            .streams
            .iter()
            .filter(|stream| !self.at_max && stream.due() < until)
            .flat_map(|stream| stream.backlog(until));
        let waiting = self
            .routes
            .iter()
            .filter(|route| route.waiting.front().is_some_and(|job| job.due != Time::NEVER));
        behind.map(|(_, count)| count).chain(waiting.map(|route| route.waiting.len() as u64)).sum()
    }

    /// Whether a trace that is played once has been sent to its end.
    pub(crate) fn is_exhausted(&self) -> bool {
        self.streams.iter().all(|stream| stream.due() == u64::MAX)
            && self.routes.iter().all(|route| route.waiting.is_empty())
    }

    /// Gives up on the messages that were due in the `load`. What comes over the radio is still sent,
    /// unless the run is `closing`.
    pub(crate) fn write_off(
        &mut self,
        ledger: &mut Ledger,
        load: &Range<Time>,
        closing: bool,
        now: Time,
    ) {
        let jobs = self.routes.iter_mut().flat_map(|route| {
            let kept =
                if closing { 0 } else { route.waiting.partition_point(|job| job.ticket.is_some()) };
            route.waiting.drain(kept..)
        });
        jobs.filter(|job| job.due != Time::NEVER)
            .for_each(|job| ledger.unsent(job.draft.flow, 1, job.due, now));
        self.replies.clear();
        self.streams
            .drain(..)
            .filter(|_| !self.at_max)
            .for_each(|stream| stream.write_off(ledger, load, now));
    }
}
