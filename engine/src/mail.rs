//! What shards say to each other. A batch is a run of these, each an archive of its own, and for
//! some kinds a payload that is passed on as it is.

use rkyv::{Archive, Deserialize, Serialize, api::low, rancor::Panic};
use smscbench_runtime::{ConnId, Time};

use crate::{
    archive::{self, Envelope},
    destination::{Destination, QueueName},
    directory::Sender,
    partition::{MessageId, Partition},
    queue::{Ticket, Traits},
    routing::AccountId,
    rules::{Outcome, Refusal, Scheme, State},
};

/// A [`Time`] in an archive.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Moment(u64);

impl Moment {
    #[inline]
    pub(crate) fn time(self) -> Time {
        Time::from_nanos(self.0)
    }
}

impl From<Time> for Moment {
    #[inline]
    fn from(time: Time) -> Self {
        Self(time.nanos())
    }
}

/// The PDU that an answer belongs to.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Request {
    pub(crate) conn: u32,
    /// Tells the connection from a later one with the same id.
    pub(crate) generation: u32,
    /// The SMPP sequence number, the UCP transaction number or the SMRSE reference.
    pub(crate) sequence: u32,
    /// The SMPP command, or the recipient's place in a UCP operation.
    pub(crate) detail: u16,
}

impl Request {
    #[inline]
    pub(crate) fn conn(&self) -> ConnId {
        ConnId(self.conn)
    }
}

/// What an owner needs to know to store a message, so that it need not read the archive.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Terms {
    pub(crate) queue: QueueName,
    pub(crate) partition: Partition,
    /// Only if it is deferred: the owner's reading of the clock may be older than the sender's.
    pub(crate) starts: Option<Moment>,
    pub(crate) expires: Moment,
    pub(crate) scheme: Scheme,
    pub(crate) parts: u8,
    pub(crate) sender: Option<Sender>,
    pub(crate) traits: Traits,
    pub(crate) reject_duplicate: bool,
    pub(crate) replaces: bool,
    /// It is from a foreign subscriber, and so is taken only as a reply.
    pub(crate) needs_reply_path: bool,
}

impl Terms {
    /// A single shot's first attempt is its last, and like any last attempt waits for no other message.
    #[inline]
    pub(crate) fn expiry(&self, now: Time) -> Time {
        if self.traits.has(Traits::SINGLE_SHOT) {
            self.starts.map_or(now, Moment::time)
        } else {
            self.expires.time()
        }
    }
}

/// Something to be done about a message that the owner may hold.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Query(Claim),
    /// With the queue of its recipient, if the account has named one.
    Cancel(Claim, Option<QueueName>),
    /// The payload is the new text.
    Replace {
        claim: Claim,
        starts: Option<Moment>,
        expires: Option<Moment>,
        events: u8,
    },
    /// An SMS-COMMAND.
    Command {
        queue: QueueName,
        envelope: Envelope,
        kind: u8,
        message_number: u8,
        reference: u8,
        status_report: bool,
    },
}

/// An account's word that a message is its own.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Claim {
    pub(crate) id: MessageId,
    pub(crate) account: AccountId,
    pub(crate) originator: [u8; 12],
}

#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    /// With its time stamp, in seconds since 1970.
    Accepted {
        id: MessageId,
        stamp: u32,
    },
    /// With the time at which it met its fate, if it has.
    State {
        id: MessageId,
        state: State,
        done: u32,
    },
    Done,
    Refused(Refusal),
}

/// One attempt to deliver, on its way from the queue's owner to a link or session.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Attempt {
    pub(crate) owner: u8,
    pub(crate) ticket: Ticket,
    pub(crate) queue: QueueName,
    pub(crate) stamp: u32,
    pub(crate) part: u8,
    pub(crate) more_messages: bool,
}

#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mail {
    /// To the owner of the recipient's queue, with the archive.
    Submit(Request, Terms),
    Order(Request, Order),
    /// Back from the owner.
    Answer(Request, Answer),
    /// From the owner to a shard that holds a link or session, with the archive.
    Attempt(Attempt),
    /// Back to the owner.
    Outcome(Ticket, Destination, Outcome),
    /// To the shard with the queue, with the archive. `generation` is that of a session's connection.
    Report {
        queue: QueueName,
        generation: u32,
        /// With a journal, of the sender's own copy.
        ticket: Ticket,
    },
    /// Back to the sender of a report: it is in the receiver's journal.
    Taken(Ticket),
    /// To the owner: the recipient is back.
    Alert(QueueName),
    /// To the owner of the queue that the reply will go to.
    ReplyPath {
        replier: u64,
        queue: QueueName,
    },
    /// To all: how many attempts the sender's links or sessions can have in flight.
    Capacity(Destination, u32),
}

impl Mail {
    const SIZE: usize = size_of::<ArchivedMail>();

    /// No payload is longer than an archive, which is under 64 KiB.
    #[inline]
    pub(crate) fn write(&self, payload: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(&(payload.len() as u16).to_le_bytes());
        archive::append(self, out);
        out.extend_from_slice(payload);
    }

    /// Takes the first mail and its payload off `batch`, which only [`Self::write`] has written to.
    #[inline]
    pub(crate) fn read<'a>(batch: &mut &'a [u8]) -> Option<(Self, &'a [u8])> {
        let (length, rest) = batch.split_first_chunk()?;
        let (mail, rest) = rest.split_at(Self::SIZE);
        let payload;
        (payload, *batch) = rest.split_at(usize::from(u16::from_le_bytes(*length)));
        let Ok(mail) = low::access::<ArchivedMail, Panic>(mail);
        Some((archive::load(mail), payload))
    }
}
