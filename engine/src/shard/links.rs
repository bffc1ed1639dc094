//! The signalling state of one shard's links, and what must be done about it in time.

use std::{collections::VecDeque, time::Duration};

use hashbrown::HashMap;
use smscbench_runtime::{ConnId, Io, Time};
use smscbench_wire::{link::Link, smrse::Operations};

use super::TURN_BUDGET;
use crate::destination::QueueName;

/// How long a dialogue waits for the message that was announced, which may have been cancelled since.
const DIALOGUE_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub(super) struct Links {
    /// By connection.
    links: Vec<Option<Link>>,
    /// Those on which the centre binds and unbinds.
    transient: Vec<ConnId>,
    /// The handsets with a dialogue open: its link, and when it is closed. Then the same by that time.
    dialogues: HashMap<QueueName, (ConnId, Time)>,
    closings: VecDeque<(Time, QueueName)>,
}

impl Links {
    pub(super) fn open(&mut self, conn: ConnId, link: Link) {
        self.links.resize_with(self.links.len().max(conn.index() + 1), || None);
        self.links[conn.index()] = Some(link);
    }

    /// Gives the operations that it is for.
    pub(super) fn bound(&mut self, conn: ConnId) -> Operations {
        let operations = self.get(conn).operations();
        self.transient.extend((operations == Operations::MT).then_some(conn));
        operations
    }

    /// For a connection of any kind.
    pub(super) fn close(&mut self, conn: ConnId) {
        if self.links.get_mut(conn.index()).and_then(Option::take).is_some() {
            self.transient.retain(|&other| other != conn);
        }
    }

    #[inline]
    pub(super) fn get(&mut self, conn: ConnId) -> &mut Link {
        self.find(conn).expect("the connection is a link")
    }

    #[inline]
    pub(super) fn find(&mut self, conn: ConnId) -> Option<&mut Link> {
        self.links.get_mut(conn.index())?.as_mut()
    }

    pub(super) fn keep_dialogue(&mut self, queue: QueueName, conn: ConnId, io: &mut Io, now: Time) {
        self.closings.push_back((now + DIALOGUE_PATIENCE, queue));
        if let Some((other, _)) = self
            .dialogues
            .insert(queue, (conn, now + DIALOGUE_PATIENCE))
            .filter(|&(other, _)| other != conn)
        {
            self.close_dialogue(queue, other, io);
        }
    }

    /// The link on which the next attempt from `queue` can go on with a dialogue.
    #[inline]
    pub(super) fn dialogue(&self, queue: QueueName) -> Option<ConnId> {
        if self.closings.is_empty() { None } else { Some(self.dialogues.get(&queue)?.0) }
    }

    /// Once a turn, after its attempts. Gives when it has more to do.
    #[inline]
    pub(super) fn tend(&mut self, io: &mut Io, now: Time) -> Time {
        for place in 0..self.transient.len() {
            let conn = self.transient[place];
            self.get(conn).tend(now - Time::ZERO, io.out(conn));
        }
        for _ in 0..TURN_BUDGET {
            let Some((at, queue)) = self.closings.pop_front_if(|(at, _)| *at <= now) else { break };
            if let Some(&(conn, _)) = self.dialogues.get(&queue).filter(|(_, closes)| *closes == at)
            {
                self.dialogues.remove(&queue);
                self.close_dialogue(queue, conn, io);
            }
        }
        self.closings.front().map_or(Time::NEVER, |(at, _)| *at)
    }

    fn close_dialogue(&mut self, queue: QueueName, conn: ConnId, io: &mut Io) {
        if let Some((link, handset)) = self.find(conn).zip(queue.handset()) {
            link.close_dialogue(handset, io.out(conn));
        }
    }
}
