//! The one catalogue of what a shard counts, and the board on which other threads read it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

macro_rules! catalogue {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// Counts since the start, of messages unless the name says otherwise.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Counters {
            $($(#[$doc])* pub $name: u64,)*
        }

        impl Counters {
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
    accepted,
    rejected,
    delivered,
    expired,
    /// Dropped after a permanent error, or after a single shot.
    failed,
    /// Cancelled, deleted or replaced by the sender.
    deleted,
    /// Held back by the throughput rule, for however long.
    held,
    /// In the store now.
    waiting,
    /// Sent to a handset or an account, whatever came of it; each part counts.
    attempts,
    /// Attempts, of receipts too, that got no answer in time.
    timeouts,
    /// Attempts, of receipts too, whose link or session ended first.
    broken,
    alerts,
    /// Taken in by this shard for a queue that another owns.
    crossed,
    /// What it has read from the rings: items of every kind, and their batches.
    mails,
    batches,
    /// The most batches that have lain in one of its outgoing rings.
    ring_depth,
    /// Reports of every kind: receipts, notifications and status reports.
    receipts_made,
    receipts_delivered,
    /// Those that expired, were refused for good, or were for a session that had ended.
    receipts_dropped,
    /// PDUs that could not be understood, or that answered nothing.
    bad_pdus,
    binds_refused,
    /// Closed for their silence.
    sessions_timed_out,
    /// Bound now.
    sessions,
    /// Bound now.
    links,
    /// What messages, queues, their indexes and their timers have taken at their peak.
    memory_bytes,
}
