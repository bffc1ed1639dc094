//! Taking a message in, whatever the protocol: check, route, archive, and hand to its owner, who
//! stores it before anyone acknowledges it. Clauses are those of the operator's requirements.

use std::ops::RangeInclusive;

use smscbench_runtime::{Io, Stage, Time};
use smscbench_wire::{Address, AddressType, Msisdn, Validity};

use super::{Shard, archiver::Content};
use crate::{
    Events, Originators,
    archive::{Envelope, HIDDEN, Header, LATIN1, OWN_HEADER, Origin, PRIORITY, REPLY_PATH, Via},
    common::Route,
    directory::Sender,
    mail::{Answer, Mail, Request, Terms},
    queue::Traits,
    routing::AccountId,
    rules::Refusal,
};

/// A number of no more digits than this is an account's (6.1), or nobody's (5.1.1.1).
const SHORT_NUMBER: usize = 5;
/// GSM 03.40 9.2.3.9.
pub(super) const REPLACE_TYPES: RangeInclusive<u8> = 0x41..=0x47;

/// A decoded message.
#[derive(Clone, Copy)]
pub(super) struct Submission<'a> {
    pub(super) origin: Origin,
    pub(super) originator: Address,
    pub(super) recipient: Address,
    pub(super) content: Content<'a>,
    pub(super) protocol_id: u8,
    pub(super) validity: Validity,
    pub(super) deferred: Validity,
    /// What to report, and how.
    pub(super) events: Events,
    pub(super) via: Via,
    pub(super) priority: bool,
    pub(super) single_shot: bool,
    pub(super) reply_path: bool,
    pub(super) reject_duplicate: bool,
    pub(super) replaces: bool,
    /// The header is in the text, and not made of parameters.
    pub(super) own_header: bool,
}

impl Shard {
    /// Answers now, or when the owner has.
    #[inline(always)]
    pub(super) fn submit(
        &mut self,
        io: &mut Io,
        request: Request,
        submission: &Submission<'_>,
        now: Time,
    ) {
        self.submit_in_batch(io, request, submission, now);
        self.store_intake(io, now);
    }

    /// [`Self::store_intake`] must follow before the connection's input is left, or anything else in it is read.
    #[inline(always)]
    pub(super) fn submit_in_batch(
        &mut self,
        io: &mut Io,
        request: Request,
        submission: &Submission<'_>,
        now: Time,
    ) {
        Stage::Route.enter();
        let start = self.intake.archives.len();
        let admitted = if self.conns[request.conn().index()].leaving.is_some() {
            Err(Refusal::Unavailable)
        } else {
            self.admit(submission, now)
        };
        let terms = match admitted {
            Ok(terms) => terms,
            Err(refusal) => {
                self.store_intake(io, now);
                return self.refuse(io, request, refusal);
            }
        };
        self.conns[request.conn().index()].unanswered += 1;
        let owner = terms.partition.owner(self.rings.count());
        if owner == self.rings.own() {
            return self.take_in(io, (owner as u8, request), terms, now);
        }
        Stage::Ring.enter();
        self.counters.crossed += 1;
        Mail::Submit(request, terms)
            .write(&self.intake.archives[start..], self.rings.outbox(owner));
        self.intake.archives.truncate(start);
    }

    pub(super) fn refuse(&mut self, io: &mut Io, request: Request, refusal: Refusal) {
        self.counters.rejected += 1;
        self.answer(io, request, Answer::Refused(refusal));
    }

    /// Appends the archive to the intake's.
    #[inline(always)]
    fn admit(&mut self, submission: &Submission<'_>, now: Time) -> Result<Terms, Refusal> {
        let common = &*self.common;
        let route = common
            .route(&submission.recipient)
            .filter(|route| route.account.is_some() || route.number.digits() > SHORT_NUMBER)
            .ok_or(Refusal::Recipient)?;

        let (from, to) = (submission.origin.account(), route.account);
        let (sender, receiver) =
            (from.map(|id| common.account(id)), to.map(|id| common.account(id)));
        let needs_reply_path = self.screen(submission, &route)?;

        let starts = common.schedule.start(submission.deferred, now)?;
        let expires = common.schedule.expiry(submission.validity, starts, now)?;
        let single_shot =
            submission.single_shot || sender.is_some_and(|account| account.single_shot);
        let priority =
            submission.priority && to.is_none() && sender.is_some_and(|account| account.priority);
        let events = if from.is_none() {
            self.handset_events(submission.events, to)
        } else {
            submission.events
        };

        let mut header = Header::new(
            Envelope::new(submission.originator, submission.recipient),
            submission.origin,
            submission.via,
        );
        header.protocol_id = protocol_id(submission.protocol_id, from.is_none() && to.is_none())?;
        header.set_events(events);
        header.set(REPLY_PATH, submission.reply_path);
        header.set(PRIORITY, priority);
        header.set(OWN_HEADER, submission.own_header);
        header.set(LATIN1, matches!(submission.content, Content::Text { text, .. } if text.latin1));
        header.set(HIDDEN, receiver.is_some_and(|account| account.hide_originator));
        let (may_have_header, scheme) =
            (sender.is_none_or(|account| account.udh), common.schedule.scheme(to, from));
        Ok(Terms {
            queue: route.queue,
            partition: route.partition,
            starts: (starts > now).then(|| starts.into()),
            expires: expires.into(),
            scheme,
            parts: self.archiver.write(
                header,
                submission.content,
                may_have_header,
                &mut self.intake.archives,
            )?,
            sender: from.map(|account| Sender::new(account, submission.originator)),
            traits: Traits::default()
                .with(Traits::QUIET, events == Events::NONE && !submission.reply_path)
                .with(Traits::PRIORITY, priority)
                .with(Traits::SINGLE_SHOT, single_shot)
                .with(Traits::UNTOLD, events.has(Events::BUFFERED) && !single_shot),
            reject_duplicate: submission.reject_duplicate,
            replaces: submission.replaces || REPLACE_TYPES.contains(&submission.protocol_id),
            needs_reply_path,
        })
    }

    /// Of the events that a handset asks about, those that it may hear of (6.5).
    pub(super) fn handset_events(&self, asked: Events, to: Option<AccountId>) -> Events {
        Events(asked.0 & to.map_or(Events::ALL, |account| self.common.account(account).notify).0)
    }

    /// Whether these two may exchange this message, and if so whether only as a reply.
    #[inline(always)]
    fn screen(&self, submission: &Submission<'_>, route: &Route) -> Result<bool, Refusal> {
        let (common, config) = (&*self.common, &self.common.config);
        let originator = submission.originator.msisdn();
        let receiver = route.account.map(|id| common.account(id));
        if config.barred_originators.contains(originator) {
            return Err(Refusal::Originator);
        }
        if config.barred_recipients.contains(Some(route.number))
            || receiver.is_some_and(|account| !account.deals_with(originator))
        {
            return Err(Refusal::BarredRecipient);
        }
        let Some(id) = submission.origin.account() else {
            // 4.1.2 bars foreign subscribers, and 6.3 lets them through to gateway numbers.
            let gateway =
                || receiver.is_some_and(|account| account.gateway_numbers.contains(&route.number));
            return Ok(!common.is_home(originator.ok_or(Refusal::Originator)?) && !gateway());
        };
        if !self.may_originate(id, &submission.originator, originator) {
            return Err(Refusal::Originator);
        }
        if common.account(id).deals_with(Some(route.number)) {
            Ok(false)
        } else {
            Err(Refusal::BarredRecipient)
        }
    }

    /// 6.7.11.1.
    #[inline(always)]
    fn may_originate(&self, id: AccountId, address: &Address, number: Option<Msisdn>) -> bool {
        let account = self.common.account(id);
        match &account.originators {
            _ if number == Some(account.short_number) => true,
            Originators::Own => false,
            Originators::Ranges => {
                self.common.route(address).is_some_and(|route| route.account == Some(id))
            }
            Originators::Listed(addresses) => {
                addresses.iter().any(|listed| *listed.text() == *address.text())
            }
            Originators::Any => !address.is_empty(),
        }
    }
}

/// An account's originator as handsets should see it: `00` is how some clients write `+`.
#[inline(always)]
pub(super) fn originator(address: Address) -> Address {
    if address.msisdn().is_some_and(|number| !number.starts_with(Msisdn::INTERNATIONAL_PREFIX)) {
        return address;
    }
    without_prefix(address)
}

fn without_prefix(address: Address) -> Address {
    address
        .text()
        .strip_prefix(b"00")
        .and_then(Msisdn::from_ascii)
        .map_or(address, |number| Address::new(AddressType::INTERNATIONAL, number))
}

/// TP-Protocol-Identifier as the recipient gets it (GSM 03.40 9.2.3.9). A telematic device is for an
/// account to reach, or to speak for; between two handsets the centre has no gateway to one.
#[inline]
fn protocol_id(asked: u8, between_handsets: bool) -> Result<u8, Refusal> {
    const IMPLICIT_DEVICE: u8 = 0x20;
    const MOBILE_STATION: u8 = 0x3F;
    match asked {
        IMPLICIT_DEVICE | MOBILE_STATION if between_handsets => Ok(0),
        0x21..=0x3E if between_handsets => Err(Refusal::ProtocolId),
        0x80..=0xBF => Err(Refusal::ProtocolId),
        _ => Ok(asked),
    }
}
