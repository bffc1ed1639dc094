//! Bounded lock-free rings of byte batches between every pair of machines.

use std::{mem, sync::Arc};

use crossbeam_queue::ArrayQueue;

use crate::Handle;

/// One direction between two machines. Read batches travel back, so that none is allocated twice.
#[derive(Debug)]
struct Ring {
    full: ArrayQueue<Vec<u8>>,
    spare: ArrayQueue<Vec<u8>>,
}

#[derive(Debug)]
struct Peer {
    outbox: Vec<u8>,
    to: Arc<Ring>,
    from: Arc<Ring>,
    handle: Handle,
}

/// One machine's ends of the rings.
///
/// A full ring never blocks: its batch stays in the outbox and [`Self::is_congested`] tells the
/// sender to take in no new work. As a sender always goes on receiving, two full rings can't
/// deadlock.
#[derive(Debug)]
pub struct Rings {
    own: usize,
    /// In the order of the handles. The entry at `own` is not used.
    peers: Vec<Peer>,
    congested: bool,
    deepest: usize,
}

impl Rings {
    /// Rings of `depth` batches between the machines that `handles` wake.
    pub fn mesh(handles: &[Handle], depth: usize) -> Vec<Self> {
        let count = handles.len();
        // Besides those in the ring, one batch is being read and one is being filled.
        let ring =
            || Arc::new(Ring { full: ArrayQueue::new(depth), spare: ArrayQueue::new(depth + 2) });
        let rings: Vec<_> = (0..count * count).map(|_| ring()).collect();
        let peer = |own: usize, other: usize| Peer {
            outbox: Vec::new(),
            to: rings[own * count + other].clone(),
            from: rings[other * count + own].clone(),
            handle: handles[other].clone(),
        };
        (0..count)
            .map(|own| Self {
                own,
                peers: (0..count).map(|other| peer(own, other)).collect(),
                congested: false,
                deepest: 0,
            })
            .collect()
    }

    /// This machine's place among the handles.
    #[inline]
    pub fn own(&self) -> usize {
        self.own
    }

    /// How many machines there are, this one included.
    #[inline]
    pub fn count(&self) -> usize {
        self.peers.len()
    }

    /// The places of the other machines.
    pub fn others(&self) -> impl Iterator<Item = usize> + use<> {
        let own = self.own;
        (0..self.count()).filter(move |&other| other != own)
    }

    /// The batch that the next [`Self::flush`] sends to `to`.
    #[inline]
    pub fn outbox(&mut self, to: usize) -> &mut Vec<u8> {
        debug_assert_ne!(to, self.own);
        &mut self.peers[to].outbox
    }

    /// Sends every batch whose ring has room, and wakes its receiver.
    pub fn flush(&mut self) {
        self.congested = false;
        for peer in self.peers.iter_mut().filter(|peer| !peer.outbox.is_empty()) {
            match peer.to.full.push(mem::take(&mut peer.outbox)) {
                Ok(()) => {
                    peer.outbox = peer.to.spare.pop().unwrap_or_default();
                    self.deepest = self.deepest.max(peer.to.full.len().max(1));
                    peer.handle.wake();
                }
                Err(batch) => {
                    peer.outbox = batch;
                    self.congested = true;
                }
            }
        }
    }

    /// Whether the last flush found a ring full.
    #[inline]
    pub fn is_congested(&self) -> bool {
        self.congested
    }

    /// The most batches that have lain in one of this machine's outgoing rings.
    #[inline]
    pub fn deepest(&self) -> usize {
        self.deepest
    }

    pub fn has_mail(&self) -> bool {
        self.others().any(|other| !self.peers[other].from.full.is_empty())
    }

    /// The oldest batch that `from` has sent. Give it back with [`Self::recycle`].
    #[inline]
    pub fn receive(&mut self, from: usize) -> Option<Vec<u8>> {
        self.peers[from].from.full.pop()
    }

    pub fn recycle(&mut self, from: usize, mut batch: Vec<u8>) {
        batch.clear();
        // A batch that finds no room is one too many, and is freed.
        let _ = self.peers[from].from.spare.push(batch);
    }
}
