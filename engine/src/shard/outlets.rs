//! The links and receiving sessions that one shard holds, and the attempts that wait for room on
//! them.

use std::time::Duration;

use smscbench_runtime::{ConnId, Io, Stage, Time, Wheel};

use super::links::Links;
use crate::{
    Counters,
    archive::Record,
    destination::{Destination, QueueName},
    mail::{Attempt, Mail},
    outlet::Outlet,
};

/// The outlets to one destination.
#[derive(Debug, Default)]
struct Group {
    members: Vec<ConnId>,
    /// One outlet is used until it is full (operator's requirements 4.4.2), which also makes for
    /// few and large writes.
    current: usize,
    capacity: u32,
    /// Attempts as mail, oldest first. Each owner's allowance bounds it.
    backlog: Vec<u8>,
}

#[derive(Debug)]
pub(super) struct Outlets {
    /// By connection.
    outlets: Vec<Option<Outlet>>,
    /// By destination.
    groups: Vec<Group>,
    /// The destinations with a backlog.
    backlogged: Vec<Destination>,
    wheel: Wheel<ConnId>,
    answer_timeout: Duration,
    pub(super) links: Links,
}

impl Outlets {
    pub(super) fn new(destinations: usize, answer_timeout: Duration) -> Self {
        let groups = (0..destinations).map(|_| Group::default()).collect();
        Self {
            outlets: Vec::new(),
            groups,
            backlogged: Vec::new(),
            wheel: Wheel::default(),
            answer_timeout,
            links: Links::default(),
        }
    }

    /// Makes room for so many destinations.
    pub(super) fn reach(&mut self, destinations: usize) {
        self.groups.resize_with(destinations.max(self.groups.len()), Group::default);
    }

    #[inline]
    pub(super) fn capacity(&self, destination: Destination) -> u32 {
        self.groups[destination.index()].capacity
    }

    #[inline]
    pub(super) fn get(&mut self, conn: ConnId) -> Option<&mut Outlet> {
        self.outlets.get_mut(conn.index())?.as_mut()
    }

    pub(super) fn add(&mut self, conn: ConnId, outlet: Outlet) {
        for destination in &outlet.destinations {
            self.reach(destination.index() + 1);
            let group = &mut self.groups[destination.index()];
            group.members.push(conn);
            group.capacity += outlet.capacity;
        }
        if self.outlets.len() <= conn.index() {
            self.outlets.resize_with(conn.index() + 1, || None);
        }
        self.outlets[conn.index()] = Some(outlet);
    }

    /// Gives the outlet, and the backlog of each destination that is now left without one.
    pub(super) fn remove(&mut self, conn: ConnId) -> Option<(Outlet, Vec<u8>)> {
        let outlet = self.outlets.get_mut(conn.index())?.take()?;
        if let Some(timer) = outlet.timer {
            self.wheel.cancel(timer);
        }
        let mut orphans = Vec::new();
        for &destination in &outlet.destinations {
            let group = &mut self.groups[destination.index()];
            group.members.retain(|&member| member != conn);
            group.capacity -= outlet.capacity;
            if group.capacity == 0 {
                self.backlogged.retain(|&other| other != destination);
                orphans.append(&mut group.backlog);
            }
        }
        Some((outlet, orphans))
    }

    /// Sends the attempt, or keeps it until an outlet has room. The destination must have one.
    #[inline]
    pub(super) fn offer(
        &mut self,
        io: &mut Io,
        attempt: &Attempt,
        archive: &[u8],
        now: Time,
        counters: &mut Counters,
    ) {
        let destination = attempt.queue.destination();
        if self.groups[destination.index()].backlog.is_empty() {
            if self.send(io, attempt, archive, now, counters) {
                return;
            }
            self.backlogged.push(destination);
        }
        Mail::Attempt(*attempt).write(archive, &mut self.groups[destination.index()].backlog);
    }

    /// Once a turn. Says whether anything was sent.
    pub(super) fn send_backlog(&mut self, io: &mut Io, now: Time, counters: &mut Counters) -> bool {
        // Links take turns, so that all of them carry traffic.
        let links = &mut self.groups[Destination::NETWORK.index()];
        links.current = (links.current + 1) % links.members.len().max(1);

        // So do destinations that share a session's window.
        if !self.backlogged.is_empty() {
            self.backlogged.rotate_left(1);
        }
        let mut any = false;
        for index in (0..self.backlogged.len()).rev() {
            let group = self.backlogged[index].index();
            let mut backlog = std::mem::take(&mut self.groups[group].backlog);
            let (mut rest, mut unsent) = (&backlog[..], backlog.len());
            while let Some((Mail::Attempt(attempt), archive)) = Mail::read(&mut rest)
                && self.send(io, &attempt, archive, now, counters)
            {
                unsent = rest.len();
                any = true;
            }
            backlog.drain(..backlog.len() - unsent);
            self.groups[group].backlog = backlog;
            if unsent == 0 {
                self.backlogged.swap_remove(index);
            }
        }
        any
    }

    /// An outlet whose oldest flight may be overdue. [`Self::rearm`] it once those are taken off.
    pub(super) fn next_overdue(&mut self, now: Time, budget: &mut usize) -> Option<ConnId> {
        let conn = self.wheel.pop(now, budget)?;
        self.get(conn)?.timer = None;
        Some(conn)
    }

    pub(super) fn rearm(&mut self, conn: ConnId) {
        if let Some(outlet) = &mut self.outlets[conn.index()] {
            outlet.timer =
                outlet.oldest_deadline().map(|deadline| self.wheel.insert(deadline, conn));
        }
    }

    pub(super) fn next_deadline(&self) -> Time {
        self.wheel.next_deadline()
    }

    #[inline]
    fn send(
        &mut self,
        io: &mut Io,
        attempt: &Attempt,
        archive: &[u8],
        now: Time,
        counters: &mut Counters,
    ) -> bool {
        Stage::Encode.enter();
        let Some(conn) = self.choose(attempt.queue) else { return false };
        let outlet = self.outlets[conn.index()].as_mut().expect("it was chosen for its room");
        let deadline = now + self.answer_timeout;
        outlet.timer.get_or_insert_with(|| self.wheel.insert(deadline, conn));
        let record = Record::read(archive);
        counters.attempts += u64::from(matches!(record, Record::Message(_)));
        outlet.send(attempt, &record, deadline, self.links.find(conn), io.out(conn));
        true
    }

    #[inline(always)]
    fn choose(&mut self, queue: QueueName) -> Option<ConnId> {
        let has_room =
            |conn: ConnId| self.outlets[conn.index()].as_ref().is_some_and(Outlet::has_room);
        let group = &mut self.groups[queue.destination().index()];
        if let Some(conn) = self
            .links
            .dialogue(queue)
            .filter(|&conn| self.links.find(conn).is_some() && has_room(conn))
        {
            return Some(conn);
        }
        for _ in 0..group.members.len() {
            if group.current >= group.members.len() {
                group.current = 0;
            }
            if has_room(group.members[group.current]) {
                return Some(group.members[group.current]);
            }
            group.current += 1;
        }
        None
    }
}
