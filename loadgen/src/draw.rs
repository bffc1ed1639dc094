//! Seeded random numbers that depend on a position, not on what was drawn before. A run therefore
//! offers the same messages however its timing or its number of generators varies.

use std::convert::Infallible;

use rand_core::TryRng;

/// What a sequence of draws is for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Purpose {
    Habits,
    Alerts,
    Outages,
    Latency,
    Radio,
    Messages,
    Fillers,
    Arrivals,
    Replies,
}

/// SplitMix64, entered at any point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Draw(u64);

impl Draw {
    const STEP: u64 = 0x9E37_79B9_7F4A_7C15;

    pub(crate) fn seeded(seed: u64) -> Self {
        Self(seed)
    }

    pub(crate) fn of(seed: u64, purpose: Purpose) -> Self {
        Self::seeded(seed).at(purpose as u64)
    }

    /// An independent sequence for each `key`.
    #[inline]
    pub(crate) fn at(self, key: u64) -> Self {
        Self(mix(self.0.wrapping_add(key.wrapping_add(1).wrapping_mul(Self::STEP))))
    }

    #[inline]
    pub(crate) fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(Self::STEP);
        mix(self.0)
    }

    #[inline]
    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.word()) * u128::from(bound)) >> 64) as u64
    }

    /// From 0 up to, but not including, 1.
    #[inline]
    pub(crate) fn fraction(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// True for `share` of all draws. A share of zero uses none up.
    #[inline]
    pub(crate) fn chance(&mut self, share: f64) -> bool {
        share > 0.0 && self.fraction() < share
    }
}

impl TryRng for Draw {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(self.word() as u32)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.word())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        bytes.fill_with(|| self.word() as u8);
        Ok(())
    }
}

#[inline]
pub(crate) fn mix(word: u64) -> u64 {
    let word = (word ^ word >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let word = (word ^ word >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    word ^ word >> 31
}
