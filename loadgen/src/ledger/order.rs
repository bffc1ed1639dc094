//! First in, first out, for the messages of one lane to one recipient.

use hashbrown::{HashMap, hash_map};
use smscbench_runtime::Time;
use smscbench_wire::Msisdn;

use super::{
    Place,
    book::{Entry, Lane},
};
use crate::text::Serial;

/// The latest message to have arrived.
#[derive(Clone, Copy, Debug, Default)]
struct Front {
    serial: Serial,
    at: Time,
    way: u32,
}

#[derive(Debug, Default)]
pub(super) struct Order {
    /// Only while messages are under way, with their count.
    handsets: HashMap<(Lane, Msisdn), (u32, Front)>,
    /// An account's sessions run side by side, so order can be seen on each, but not across them.
    sessions: HashMap<(Lane, u32), Front>,
}

impl Order {
    /// A message has left for a handset.
    #[inline]
    pub(super) fn expect(&mut self, entry: &Entry) {
        self.handsets.entry((entry.lane, entry.recipient)).or_default().0 += 1;
    }

    /// Notes a delivery, and says whether a later message came before it. One that `may_overtake`
    /// puts no earlier message in the wrong.
    #[inline]
    pub(super) fn arrived(
        &mut self,
        entry: &Entry,
        place: Place,
        at: Time,
        may_overtake: bool,
    ) -> bool {
        let (Place::Handset(way) | Place::Session(way)) = place;
        let check = |front: &mut Front| {
            // The time matters as an arrival that another generator saw is heard of late.
            let overtaken = entry.serial < front.serial
                && at >= front.at
                && way == front.way
                && !entry.has_twin;
            if entry.serial > front.serial && !may_overtake && !entry.has_twin {
                *front = Front { serial: entry.serial, at, way };
            }
            overtaken
        };
        match place {
            Place::Handset(_) => self.leave(entry, check),
            Place::Session(session) => {
                check(self.sessions.entry((entry.lane, session)).or_default())
            }
        }
    }

    /// A message will not arrive.
    pub(super) fn forget(&mut self, entry: &Entry) {
        self.leave(entry, |_| false);
    }

    #[inline]
    fn leave(&mut self, entry: &Entry, check: impl FnOnce(&mut Front) -> bool) -> bool {
        let hash_map::Entry::Occupied(mut pair) =
            self.handsets.entry((entry.lane, entry.recipient))
        else {
            return false;
        };
        let (under_way, front) = pair.get_mut();
        let overtaken = check(front);
        *under_way -= 1;
        if *under_way == 0 {
            pair.remove();
        }
        overtaken
    }
}
