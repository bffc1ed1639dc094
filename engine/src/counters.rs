//! The one catalogue of what a shard counts, and the board on which other threads read it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What a counter is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counter {
    pub name: &'static str,
    pub meaning: &'static str,
    /// It tells how things stand, and is no count since the start.
    pub is_level: bool,
}

macro_rules! catalogue {
    ($($(#[doc = $doc:literal])+ $name:ident $(: $level:ident)?,)*) => {
        /// One shard's counts since the start, and its levels.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Counters {
            $($(#[doc = $doc])+ pub $name: u64,)*
        }

        impl Counters {
            /// In the order of [`Self::named`].
            pub const ALL: &[Counter] = &[$(Counter { name: stringify!($name), meaning: concat!($($doc),+).trim_ascii(), is_level: !stringify!($($level)?).is_empty() },)*];

            /// Every counter with its name.
            pub fn named(&self) -> impl Iterator<Item = (&'static str, u64)> + use<> {
                [$((stringify!($name), self.$name),)*].into_iter()
            }
        }

        /// A shard counts in plain fields and copies them here once a turn. A reader may see one
        /// counter a turn ahead of another.
        #[derive(Debug, Default)]
        #[repr(align(128))]
        pub(crate) struct Board {
            $($name: AtomicU64,)*
        }

        impl Board {
            pub(crate) fn publish(&self, counters: &Counters) {
                $(self.$name.store(counters.$name, Relaxed);)*
            }

            pub(crate) fn read(&self) -> Counters {
                Counters { $($name: self.$name.load(Relaxed),)* }
            }
        }
    };
}

catalogue! {
    /// Messages that were stored and acknowledged.
    accepted,
    /// Messages that were refused.
    rejected,
    /// Messages that their recipient took.
    delivered,
    /// Messages whose validity ended.
    expired,
    /// Messages dropped after a permanent error, or after a single shot.
    failed,
    /// Messages cancelled, deleted or replaced by their sender.
    deleted,
    /// Messages that came back from the journal at the start.
    restored,
    /// Messages held back by the throughput rule, for however long.
    held,
    /// Messages in the store.
    waiting: level,
    /// Messages sent to a handset or an account, whatever came of it; each part counts.
    attempts,
    /// Attempts, of receipts too, that met an error or got no answer in time.
    attempts_failed,
    /// Attempts, of receipts too, that got no answer in time.
    timeouts,
    /// Attempts, of receipts too, whose link or session ended first.
    broken,
    /// Alerts from the network.
    alerts,
    /// Messages taken in by this shard for a queue that another owns.
    crossed,
    /// Items of every kind read from the rings.
    mails,
    /// Batches read from the rings.
    batches,
    /// The most batches that have lain in one outgoing ring.
    ring_depth: level,
    /// Reports of every kind: receipts, notifications and status reports.
    receipts_made,
    /// Reports that their recipient took.
    receipts_delivered,
    /// Reports that expired, were refused for good, or were for a session that had ended.
    receipts_dropped,
    /// UCP frames that were read, of every kind.
    ucp_frames,
    /// PDUs that could not be understood, or that answered nothing.
    bad_pdus,
    /// Logins that were refused.
    binds_refused,
    /// Connections closed for their silence, or for not binding in time.
    sessions_timed_out,
    /// Connections past the limit.
    connections_refused,
    /// Connections that are open, bound or not.
    connections: level,
    /// Sessions of accounts that are bound.
    sessions: level,
    /// Links of switches that are bound.
    links: level,
    /// Bytes that waiting messages and reports take of the memory budget.
    store_bytes: level,
    /// Bytes that messages, queues, their indexes and their timers have taken at their peak.
    memory_bytes: level,
    /// Bytes that have been synced to the journal.
    journal_bytes,
    /// Batches that have been synced to the journal.
    journal_syncs,
    /// Microseconds that the journal's writes and syncs have taken.
    journal_sync_micros,
    /// Writes or syncs of the journal that have failed.
    journal_failures,
    /// Bytes in the journal's segments.
    journal_size: level,
    /// 1 while new messages are refused as the journal cannot be written.
    journal_failing: level,
}
