//! TCAP's dialogues (Q.774), as clause 4 uses them: a Begin with one operation, and an End with its
//! answer. In version 2 of SMS-MAP, a dialogue goes on while there are more messages for its handset.

mod invoker;
mod performer;

use hashbrown::{HashMap, HashSet};

use self::{
    invoker::{Kept, Outstanding},
    performer::Pending,
};
use super::{Event, Stack, Turn, dialect::Dialect, slots::Slots, terms::Terms};
use crate::{
    Msisdn,
    smrse::REFERENCES,
    ss7::{
        m3ua::Label,
        sccp::{Party, Route, Sender},
        tcap::{Header, Kind, TransactionId},
    },
};

/// The point code and the subsystem of each.
const CENTRE: (u8, u8) = (1, 12);
const SWITCH: (u8, u8) = (2, 8);
/// Marks the id of a transaction whose end is of no interest.
const OF_ALERT: u32 = 1 << 31;

#[derive(Debug)]
pub(super) struct Dialogues {
    sender: Sender,
    /// Of a Begin.
    route: Route,
    /// The highest that this side speaks, and the one that it begins dialogues in.
    speaks: Dialect,
    begins_in: Dialect,
    last_id: u32,

    /// By reference, which is also the invoke id.
    outstanding: Box<[Option<Outstanding>; REFERENCES]>,
    kept: HashMap<Msisdn, Kept>,
    /// Until the peer has answered in version 2: the operations that it may turn out to need in version 1.
    unproven: Option<HashMap<u32, Vec<u8>>>,

    pending: Slots<Pending>,
    /// Our ids of the dialogues that the peer may go on with.
    open: HashSet<TransactionId>,
}

impl Dialogues {
    pub(super) fn new(terms: &Terms, centre: Msisdn) -> Self {
        let speaks = match terms.signalling.stack {
            Stack::SmsMapV1 => Dialect::MapV1,
            Stack::SmsMapV2 => Dialect::MapV2,
            _ => Dialect::Clause2,
        };
        // Subsystem 8 is MAP's, and would be given clause 2's operations under the names of its own.
        let switch = (SWITCH.0, if speaks == Dialect::Clause2 { CENTRE.1 } else { SWITCH.1 });
        let mut ends = [(centre, CENTRE), (terms.signalling.switch_title, switch)]
            .map(|(title, (code, subsystem))| (code, Party::new(title, subsystem)));
        ends.rotate_left(terms.is_switch().into());
        let [own, peer] = ends;
        Self {
            sender: Sender::new(own.1),
            route: Route { label: Label::new(own.0, peer.0), called: peer.1 },
            speaks,
            begins_in: speaks,
            last_id: 0,
            outstanding: Box::new([None; REFERENCES]),
            kept: HashMap::new(),
            unproven: (speaks == Dialect::MapV2).then(HashMap::new),
            pending: Slots::default(),
            open: HashSet::new(),
        }
    }

    /// `from` leads back to the sender.
    #[inline]
    pub(super) fn read<'a>(
        &mut self,
        message: &'a [u8],
        from: Route,
        turn: &mut Turn<'_>,
    ) -> Event<'a> {
        let Ok((header, components)) = Header::decode(message) else { return Event::Ignored };
        match header.destination {
            None => self.perform(&header, components, from, turn),
            Some(own) if !self.open.is_empty() && self.open.remove(&own) => match header.kind {
                Kind::Continue => self.perform(&header, components, from, turn),
                _ => Event::Nothing,
            },
            Some(own) => self.conclude(own, &header, components, from, turn),
        }
    }

    #[inline]
    pub(super) fn has_room(&self) -> bool {
        self.pending.has_room()
    }

    /// Drops every dialogue but those that await an answer from here.
    pub(super) fn forget(&mut self) {
        self.outstanding.fill(None);
        self.kept.clear();
        self.unproven.iter_mut().for_each(HashMap::clear);
        self.open.clear();
    }

    #[inline]
    fn next_id(&mut self) -> TransactionId {
        self.last_id = (self.last_id + 1) % OF_ALERT;
        TransactionId::new(self.last_id)
    }

    /// With a `cause` it is TCAP's own, and without one its user's.
    fn abort(
        &mut self,
        peer: Option<TransactionId>,
        cause: Option<u8>,
        route: &Route,
        out: &mut Vec<u8>,
    ) {
        if peer.is_some() {
            self.send(Header { cause, ..Header::new(Kind::Abort, None, peer) }, route, out, |_| {});
        }
    }

    #[inline(always)]
    fn send(
        &mut self,
        header: Header,
        route: &Route,
        out: &mut Vec<u8>,
        components: impl FnOnce(&mut Vec<u8>),
    ) {
        self.sender.send(out, route, |out| header.encode(out, components));
    }
}
