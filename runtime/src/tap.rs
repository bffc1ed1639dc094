//! A copy of the first bytes that machines read and write, for another thread.

use std::sync::{
    Arc,
    atomic::{AtomicU32, AtomicU64, Ordering::Relaxed},
    mpsc::{self, Receiver, Sender},
};

use crate::Time;

/// What a chunk is taken to cost besides its bytes, so that many small ones are bounded too.
const OVERHEAD: u64 = 64;

/// What one read or write has carried.
#[derive(Debug)]
#[non_exhaustive]
pub struct Chunk {
    /// No two connections of a tap have the same.
    pub connection: u32,
    pub is_input: bool,
    pub at: Time,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct Tap(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    limit: u64,
    offered: AtomicU64,
    connections: AtomicU32,
    /// `None` is the end.
    chunks: Sender<Option<Chunk>>,
}

impl Tap {
    /// It copies about `limit` bytes, and then nothing more.
    pub fn new(limit: u64) -> (Self, impl Iterator<Item = Chunk> + Send) {
        let (chunks, received): (_, Receiver<_>) = mpsc::channel();
        let shared = Shared { limit, offered: 0.into(), connections: 0.into(), chunks };
        (Self(Arc::new(shared)), received.into_iter().map_while(|chunk| chunk))
    }

    /// Ends the chunks, and says whether any were left out.
    pub fn close(&self) -> bool {
        let _ = self.0.chunks.send(None);
        self.0.offered.load(Relaxed) > self.0.limit
    }

    /// `connection` is its number, which the first copy gives it.
    pub(crate) fn copy(
        &self,
        connection: &mut Option<u32>,
        is_input: bool,
        at: Time,
        bytes: &[u8],
    ) {
        let Shared { limit, offered, connections, chunks } = &*self.0;
        if !bytes.is_empty() && offered.load(Relaxed) <= *limit {
            offered.fetch_add(bytes.len() as u64 + OVERHEAD, Relaxed);
            let connection = *connection.get_or_insert_with(|| connections.fetch_add(1, Relaxed));
            let _ = chunks.send(Some(Chunk { connection, is_input, at, bytes: bytes.into() }));
        }
    }
}
