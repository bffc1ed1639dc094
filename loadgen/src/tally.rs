//! The ledger's totals.

use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Serialize};
use smscbench_wire::{smpp::Status, smrse::Cause, ucp::ErrorCode};

/// The code with which the centre turned a message down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Refusal {
    Smpp(Status),
    Ucp(ErrorCode),
    Network(Cause),
}

impl Refusal {
    /// UCP has no code of its own for this, and centres use 04.
    pub(crate) fn is_throttling(self) -> bool {
        matches!(
            self,
            Self::Smpp(Status::THROTTLED | Status::QUEUE_FULL) | Self::Ucp(ErrorCode::NOT_ALLOWED)
        )
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Smpp(status) => status.fmt(f),
            Self::Ucp(code) => code.fmt(f),
            Self::Network(cause) => cause.fmt(f),
        }
    }
}

macro_rules! tally {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// Counts of messages over the whole run, but for those named `measured`.
        ///
        /// `offered = accepted + rejected + unsent + unanswered`, and
        /// `accepted = delivered + expired + failed + deleted + pending + lost + unfollowed`.
        #[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub struct Tally {
            $($(#[$doc])* pub $name: u64,)*
            pub refusals: BTreeMap<Refusal, u64>,
            /// The errors with which the switch has answered attempts.
            #[serde(with = "crate::portable::causes")]
            pub errors: BTreeMap<Cause, u64>,
        }

        impl Tally {
            pub(crate) fn add(&mut self, other: &Self) {
                $(self.$name += other.$name;)*
                for (&refusal, count) in &other.refusals {
                    *self.refusals.entry(refusal).or_default() += count;
                }
                for (&cause, count) in &other.errors {
                    *self.errors.entry(cause).or_default() += count;
                }
            }
        }
    };
}

tally! {
    /// Came due.
    offered,
    accepted,
    rejected,
    /// Came due, and never found room in a window.
    unsent,
    /// Sent, and neither accepted nor rejected.
    unanswered,
    /// Those of the rejected that were told to slow down.
    throttled,
    /// Those of the unanswered that were given up on for their age.
    timed_out,
    /// Those of the unanswered whose session broke.
    cut_off,
    /// Sessions that were bound again after a break.
    reconnections,
    delivered,
    expired,
    /// Met a permanent error, or any error in a single shot.
    failed,
    deleted,
    /// May still be in the centre with good reason.
    pending,
    /// Those of the pending that should have arrived, while the centre was still delivering.
    overdue,
    /// Should have met a fate, and did not.
    lost,
    /// Accepted with no way to learn more: no network was played, and no receipt asked for.
    unfollowed,
    /// Arrivals of a message that had already met its fate.
    duplicated,
    /// Further copies that a handset got, as the centre had not heard of the first in time.
    network_duplicates,
    /// Arrived after a later message from the same session or link to the same recipient.
    reordered,
    /// Arrived with another text, coding, originator or recipient, or was never sent.
    corrupted,
    /// Arrivals at the switch or an account, whatever the answer.
    attempts,
    /// Of accepted messages.
    receipts_requested,
    receipts_received,
    /// Not received, though the message had met its fate a while before the run ended.
    receipts_missing,
    /// Told of another fate than the one that was seen.
    receipts_wrong,
    /// For no message that awaited one, as a second receipt is.
    receipts_unexpected,
    /// Given an id that another message still had, so that their receipts were matched by order.
    ids_repeated,
    /// Not waited for any longer, which leaves their messages pending.
    receipts_given_up,
    /// Sent to the centre.
    alerts,
    alerts_lost,
    /// Attempts that the switch has answered, and the microseconds that it took over them.
    answers,
    answer_micros,
    /// Frames on the links, of every kind, and their bytes: from the centre, and to it.
    signals_from_centre,
    signals_to_centre,
    signal_bytes_from_centre,
    signal_bytes_to_centre,
    /// CP messages, those that were lost included.
    frames,
    frames_lost,
    /// Of CP-DATA.
    retransmissions,
    /// Attempts that broke down on the radio leg.
    radio_failures,
    /// Further copies of a handset's message that reached the switch. Each is offered as a message.
    repeated_submissions,
    /// Messages from handsets that never reached the switch, and so were not offered.
    lost_submissions,
    /// Came due in the measured time.
    measured_offered,
    /// Left in the measured time.
    measured_sent,
    /// Acknowledged in the measured time.
    measured_accepted,
    /// Were accepted, and arrived in the measured time.
    measured_delivered,
    /// Came due in the measured time, and are expired, given up, pending or lost: they have no
    /// delivery latency.
    measured_undelivered,
}
