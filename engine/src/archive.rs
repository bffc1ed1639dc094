//! The stored form of a message. It is written once, when the message comes in; the same bytes
//! cross the rings, lie in the store, go to the journal and are read in place. So a change to any type
//! here needs a new version of the journal.

use rkyv::{
    Archive, Deserialize, Serialize,
    api::low::{self, LowDeserializer, LowSerializer},
    rancor::{Failure, Panic},
    ser::allocator::SubAllocator,
};
use smscbench_runtime::ConnId;
use smscbench_wire::{Address, DataCoding, Msisdn, UserData, smpp::Receipt};

use crate::{Events, partition::MessageId, routing::AccountId, rules::State};

/// Anything that waits in a queue.
#[derive(Clone, Copy, Debug)]
pub enum Record<'a> {
    Message(Message<'a>),
    Report(Report<'a>),
}

/// A record opens with an archive of this. The rest is its text, which so needs no pointer or length.
#[derive(Archive, Serialize)]
enum Head {
    Message(Header),
    Report(News),
}

const HEAD: usize = size_of::<ArchivedHead>();

#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    pub(crate) header: Header,
    /// TP-User-Data. For a message of several parts, each part's follows its two lengths.
    user_data: &'a [u8],
}

/// The two addresses of a message, the recipient's as it was dialled.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub struct Envelope {
    originator: [u8; 12],
    recipient: [u8; 12],
}

#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug)]
pub struct Header {
    pub(crate) envelope: Envelope,
    pub(crate) origin: Origin,
    pub(crate) via: Via,
    /// The [`Events`] to report, and the flags below.
    flags: u16,
    pub(crate) protocol_id: u8,
    coding: u8,
    /// TP-User-Data-Length, if there is one part.
    length: u8,
    pub(crate) parts: u8,
}

const HAS_HEADER: u16 = 0x08;
pub(crate) const REPLY_PATH: u16 = 0x10;
pub(crate) const PRIORITY: u16 = 0x20;
/// The recipient is not to see the originator.
pub(crate) const HIDDEN: u16 = 0x40;
/// How the sender wrote the text, which is how it will write a replacement: in ISO 8859-1, and with
/// a header of its own.
pub(crate) const LATIN1: u16 = 0x80;
pub(crate) const OWN_HEADER: u16 = 0x100;

#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// With TP-Message-Reference.
    Handset(u8),
    /// With SMPP's `service_type`, padded with zeros.
    Account(AccountId, [u8; 5]),
}

/// How reports of a message reach its sender.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Via {
    /// Any receiving session of the account in this protocol.
    Smpp,
    Ucp,
    UcpSession(SessionName),
    StatusReport,
    /// A short message to the handset whose number has these bits.
    Text(u64),
}

/// A connection of the whole centre, for as long as it lasts.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq)]
pub struct SessionName {
    /// The connection's id, above eight bits for its shard.
    place: u32,
    pub(crate) generation: u32,
}

impl SessionName {
    pub(crate) fn new(shard: usize, conn: ConnId, generation: u32) -> Self {
        Self { place: conn.0 << 8 | shard as u32, generation }
    }

    pub(crate) fn place(self) -> (usize, ConnId) {
        (usize::from(self.place as u8), ConnId(self.place >> 8))
    }
}

/// News of a message, for its sender.
#[derive(Clone, Copy, Debug)]
pub struct Report<'a> {
    pub(crate) news: News,
    pub(crate) excerpt: &'a [u8],
}

#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug)]
pub struct News {
    pub(crate) envelope: Envelope,
    pub(crate) id: MessageId,
    /// The message's time stamp and the time of the news, in seconds since 1970.
    pub(crate) stamp: u32,
    pub(crate) at: u32,
    pub(crate) state: State,
    /// For a handset: the reference of an SMS-STATUS-REPORT, or `None` for a short message.
    pub(crate) reference: Option<u8>,
    pub(crate) answers_command: bool,
}

/// Appends the archive of `value`.
#[inline(always)]
pub(crate) fn append<T>(value: &T, out: &mut Vec<u8>)
where
    T: for<'a> Serialize<LowSerializer<&'a mut Vec<u8>, SubAllocator<'static>, Panic>>,
{
    let Ok(_) = low::to_bytes_in_with_alloc(value, out, SubAllocator::empty());
}

/// Copies out a value of fixed size.
#[inline]
pub(crate) fn load<T>(archived: &impl Deserialize<T, LowDeserializer<Panic>>) -> T {
    let Ok(value) = low::deserialize(archived);
    value
}

impl<'a> Record<'a> {
    /// Appends the archive.
    #[inline(always)]
    pub fn write(&self, out: &mut Vec<u8>) {
        let (head, text) = match *self {
            Self::Message(Message { header, user_data }) => (Head::Message(header), user_data),
            Self::Report(Report { news, excerpt }) => (Head::Report(news), excerpt),
        };
        append(&head, out);
        out.extend_from_slice(text);
    }

    /// The text stays where it is.
    ///
    /// # Panics
    ///
    /// If `archive` is not what [`Self::write`] wrote.
    #[inline(always)]
    pub fn read(archive: &'a [u8]) -> Self {
        let (head, text) = archive.split_at(HEAD);
        match low::access::<ArchivedHead, Panic>(head) {
            Ok(ArchivedHead::Message(header)) => {
                Self::Message(Message { header: load(header), user_data: text })
            }
            Ok(ArchivedHead::Report(news)) => {
                Self::Report(Report { news: load(news), excerpt: text })
            }
        }
    }

    /// For an archive from a file: `None` unless the rest of the centre can rely on it.
    pub(crate) fn validated(archive: &'a [u8], accounts: usize) -> Option<Self> {
        let record = low::access::<ArchivedHead, Failure>(archive.get(..HEAD)?)
            .ok()
            .map(|_| Self::read(archive))?;
        let is_sound = match &record {
            Self::Report(report) => {
                report.news.envelope.is_sound() && report.excerpt.len() <= Receipt::EXCERPT
            }
            Self::Message(message @ Message { header, .. }) => {
                let reaches_sender = match (header.via, header.origin) {
                    (Via::Text(bits), _) => Msisdn::from_bits(bits).is_some(),
                    (Via::StatusReport, origin) => {
                        origin.account().is_none()
                            && header.envelope.originator().msisdn().is_some()
                    }
                    (_, origin) => origin.account().is_some(),
                };
                let is_known =
                    header.origin.account().is_none_or(|account| (account.0 as usize) < accounts);
                header.envelope.is_sound()
                    && reaches_sender
                    && is_known
                    && header.parts > 0
                    && (0..header.parts).all(|part| message.try_part(part).is_some())
            }
        };
        is_sound.then_some(record)
    }

    #[inline]
    pub(crate) fn message(archive: &'a [u8]) -> Option<Message<'a>> {
        if let Self::Message(message) = Self::read(archive) { Some(message) } else { None }
    }
}

impl Envelope {
    #[inline]
    pub fn new(originator: Address, recipient: Address) -> Self {
        Self { originator: originator.to_bytes(), recipient: recipient.to_bytes() }
    }

    fn is_sound(&self) -> bool {
        [self.originator, self.recipient]
            .into_iter()
            .all(|bytes| Address::from_bytes(bytes).is_sound())
    }

    #[inline]
    pub(crate) fn originator(&self) -> Address {
        Address::from_bytes(self.originator)
    }

    #[inline]
    pub(crate) fn recipient(&self) -> Address {
        Address::from_bytes(self.recipient)
    }
}

impl Origin {
    #[inline]
    pub(crate) fn account(self) -> Option<AccountId> {
        if let Self::Account(account, _) = self { Some(account) } else { None }
    }
}

impl Header {
    #[inline]
    pub fn new(envelope: Envelope, origin: Origin, via: Via) -> Self {
        Self { envelope, origin, via, flags: 0, protocol_id: 0, coding: 0, length: 0, parts: 1 }
    }

    #[inline]
    pub(crate) fn has(&self, flag: u16) -> bool {
        self.flags & flag != 0
    }

    #[inline]
    pub(crate) fn set(&mut self, flag: u16, set: bool) {
        self.flags = self.flags & !flag | if set { flag } else { 0 };
    }

    #[inline]
    pub(crate) fn events(&self) -> Events {
        Events(self.flags as u8 & Events::ALL.0)
    }

    #[inline]
    pub(crate) fn set_events(&mut self, events: Events) {
        self.flags = self.flags & !u16::from(Events::ALL.0) | u16::from(events.0);
    }

    /// As the recipient is to see it.
    #[inline]
    pub(crate) fn shown_originator(&self) -> Address {
        if self.has(HIDDEN) { Address::EMPTY } else { self.envelope.originator() }
    }
}

impl<'a> Message<'a> {
    #[inline]
    pub fn new(mut header: Header, user_data: UserData<'a>) -> Self {
        (header.coding, header.length, header.parts) =
            (user_data.coding().0, user_data.length(), 1);
        header.set(HAS_HEADER, user_data.has_header());
        Self { header, user_data: user_data.bytes() }
    }

    /// From `count` parts that [`Self::append_part`] has written.
    pub(crate) fn concatenated(
        mut header: Header,
        coding: DataCoding,
        count: u8,
        parts: &'a [u8],
    ) -> Self {
        (header.coding, header.parts) = (coding.0, count);
        header.set(HAS_HEADER, true);
        Self { header, user_data: parts }
    }

    pub(crate) fn append_part(part: &UserData<'_>, parts: &mut Vec<u8>) {
        parts.extend_from_slice(&[part.length(), part.bytes().len() as u8]);
        parts.extend_from_slice(part.bytes());
    }

    /// Counting from zero.
    #[inline(always)]
    pub(crate) fn part(&self, index: u8) -> UserData<'a> {
        self.try_part(index).expect("it was archived from user data")
    }

    #[inline(always)]
    fn try_part(&self, index: u8) -> Option<UserData<'a>> {
        let (mut length, mut bytes) = (self.header.length, self.user_data);
        if self.header.parts > 1 {
            let part =
                (0..index).try_fold(bytes, |rest, _| rest.get(2 + usize::from(*rest.get(1)?)..))?;
            (length, bytes) = (*part.first()?, part.get(2..)?);
        }
        UserData::new(DataCoding(self.header.coding), self.header.has(HAS_HEADER), length, bytes)
            .ok()
    }
}
