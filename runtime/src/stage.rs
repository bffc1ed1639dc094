//! What a thread is doing, as it tells a sampler that may interrupt it.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Stage {
    Read,
    Decode,
    Route,
    Ring,
    Store,
    Timers,
    Encode,
    Write,
    /// Between turns, and in turns that find nothing to do.
    Idle,
}

thread_local! {
    static CURRENT: AtomicU8 = const { AtomicU8::new(Stage::Idle as u8) };
}

impl Stage {
    pub const ALL: [Self; 9] = [
        Self::Read,
        Self::Decode,
        Self::Route,
        Self::Ring,
        Self::Store,
        Self::Timers,
        Self::Encode,
        Self::Write,
        Self::Idle,
    ];

    pub fn name(self) -> &'static str {
        ["read", "decode", "route", "ring", "store", "timers", "encode", "write", "idle"]
            [self as usize]
    }

    /// It lasts until the next. This is one store, whether or not anything samples.
    #[inline(always)]
    pub fn enter(self) {
        CURRENT.with(|current| current.store(self as u8, Relaxed));
    }

    pub(crate) fn current() -> u8 {
        CURRENT.with(|current| current.load(Relaxed))
    }
}
