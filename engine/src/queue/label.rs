//! What is known of a waiting entry without a look at its archive.

use rkyv::{Archive, Deserialize, Serialize};

use crate::{partition::MessageId, rules::Scheme};

/// What the owner keeps beside an archive. It is packed, as there is one for each message that waits.
#[derive(Clone, Copy, Debug, Default)]
#[repr(Rust, packed)]
pub(crate) struct Label {
    pub(crate) id: MessageId,
    /// Seconds since 1970.
    pub(crate) stamp: u32,
    pub(crate) scheme: Scheme,
    /// The next part to deliver, from zero, and the last.
    pub(crate) part: u8,
    pub(crate) last_part: u8,
    pub(crate) traits: Traits,
}

/// How an entry is to be treated. The journal keeps these bits.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Traits(pub(crate) u8);

impl Traits {
    pub(crate) const PRIORITY: Self = Self(1);
    pub(crate) const SINGLE_SHOT: Self = Self(2);
    /// The sender wants to hear if it has to wait, and has not been told.
    pub(crate) const UNTOLD: Self = Self(4);
    /// Its end is reported to nobody and opens no reply path, so that needs no look at its archive.
    pub(crate) const QUIET: Self = Self(8);

    #[inline]
    pub(crate) fn has(self, one: Self) -> bool {
        self.0 & one.0 != 0
    }

    #[inline]
    pub(crate) fn with(self, one: Self, is_set: bool) -> Self {
        Self(self.0 & !one.0 | if is_set { one.0 } else { 0 })
    }

    /// Clears it, and says whether it was set.
    pub(super) fn take(&mut self, one: Self) -> bool {
        std::mem::replace(self, self.with(one, false)).has(one)
    }
}
