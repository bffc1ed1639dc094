//! One thread's samples, in memory that is set aside beforehand.

use std::{
    cell::Cell,
    sync::{
        Arc, Mutex,
        atomic::{
            AtomicBool, AtomicU64, AtomicUsize,
            Ordering::{Acquire, Relaxed, Release},
        },
    },
    time::{Duration, Instant},
};

use framehop::{CacheNative, MustNotAllocateDuringUnwind, UnwindRegsNative, Unwinder};

use super::Shared;
use crate::Stage;

const MAX_FRAMES: usize = 64;
/// What a sample is expected to take, in words. Inlining keeps real stacks short.
const MEAN_WORDS: usize = 24;
/// The interruptions by which the cost of one is found.
const CALIBRATION: usize = 31;

thread_local! {
    static RECORDER: Cell<Option<&'static Recorder>> = const { Cell::new(None) };
    /// A sample has been taken in this turn.
    static UNSETTLED: AtomicBool = const { AtomicBool::new(false) };
}

pub(super) struct Interrupted {
    pub(super) place: u64,
    pub(super) registers: UnwindRegsNative,
    /// The periods since the last sample, which are several after a long system call.
    pub(super) ticks: u64,
}

pub(super) struct Recorder {
    shared: Arc<Shared>,
    /// Only the handler takes it, and never waits for it.
    cache: Mutex<CacheNative<MustNotAllocateDuringUnwind>>,
    stack_top: u64,
    /// Each sample is a word of its stage, depth and ticks, and then its addresses from the innermost.
    words: Box<[AtomicU64]>,
    used: AtomicUsize,
    /// The samples before this are of turns that have ended.
    settled: AtomicUsize,
    interruptions: AtomicU64,
    /// Of one interruption without the handler's work, and of all the handler's work, in nanoseconds.
    delivery: AtomicU64,
    handling: AtomicU64,
}

/// Call at the end of each turn. One that did no work was idle, whatever it looked at.
#[inline]
pub(crate) fn turn_ended(worked: bool) {
    Stage::Idle.enter();
    if UNSETTLED.with(|unsettled| unsettled.load(Relaxed)) {
        UNSETTLED.with(|unsettled| unsettled.store(false, Relaxed));
        RECORDER.get().into_iter().for_each(|recorder| recorder.settle(worked));
    }
}

impl Recorder {
    /// It lives as long as the process, as a signal may come at any time.
    pub(super) fn for_this_thread(shared: Arc<Shared>, stack_top: u64) -> &'static Self {
        let recorder = Box::leak(Box::new(Self {
            words: (0..shared.samples * MEAN_WORDS).map(|_| AtomicU64::new(0)).collect(),
            shared,
            cache: Mutex::new(CacheNative::new_in()),
            stack_top,
            used: AtomicUsize::new(0),
            settled: AtomicUsize::new(0),
            interruptions: AtomicU64::new(0),
            delivery: AtomicU64::new(0),
            handling: AtomicU64::new(0),
        }));
        RECORDER.set(Some(recorder));
        recorder
    }

    pub(super) fn of_this_thread() -> Option<&'static Self> {
        RECORDER.get()
    }

    pub(super) fn stack_top(&self) -> u64 {
        self.stack_top
    }

    /// Watches the clock in a tight loop, for the gaps that the timer's interruptions make in it.
    pub(super) fn calibrate(&self) {
        let (mut gaps, started) = (Vec::with_capacity(CALIBRATION), Instant::now());
        let (mut seen, mut readings) = (self.interruptions.load(Relaxed), [started; 2]);
        while gaps.len() < CALIBRATION && readings[1] - started < Duration::from_millis(200) {
            let count = self.interruptions.load(Relaxed);
            let now = Instant::now();
            gaps.extend(
                (std::mem::replace(&mut seen, count) != count).then_some(now - readings[0]),
            );
            readings = [readings[1], now];
        }
        gaps.sort_unstable();
        self.delivery
            .store(gaps.get(gaps.len() / 2).map_or(0, |gap| gap.as_nanos() as u64), Relaxed);
    }

    pub(super) fn record(
        &self,
        Interrupted { place, registers, ticks }: Interrupted,
        read: &mut impl FnMut(u64) -> Result<u64, ()>,
    ) {
        self.interruptions.fetch_add(1, Relaxed);
        let (true, Ok(mut cache)) = (self.shared.on.load(Relaxed), self.cache.try_lock()) else {
            return;
        };
        let (started, used, stage) = (Instant::now(), self.used.load(Relaxed), Stage::current());
        let Some((head, room)) = self.words[used..].split_first() else {
            return;
        };
        // When room runs short, the stages are still counted.
        let deepest = if room.len() > self.shared.samples && stage != Stage::Idle as u8 {
            MAX_FRAMES
        } else {
            0
        };
        let (mut frames, mut depth) =
            (self.shared.unwinder.iter_frames(place, registers, &mut cache, read), 0);
        while depth < deepest.min(room.len())
            && let Ok(Some(frame)) = frames.next()
        {
            room[depth].store(frame.address_for_lookup(), Relaxed);
            depth += 1;
        }
        head.store(ticks << 16 | (depth as u64) << 8 | u64::from(stage), Relaxed);
        self.used.store(used + 1 + depth, Release);
        UNSETTLED.with(|unsettled| unsettled.store(true, Relaxed));
        self.handling
            .fetch_add(self.delivery.load(Relaxed) + started.elapsed().as_nanos() as u64, Relaxed);
    }

    #[cold]
    fn settle(&self, worked: bool) {
        let used = self.used.load(Relaxed);
        let from = self.settled.swap(used, Relaxed);
        for (head, _) in self.samples_in(from, used).filter(|_| !worked) {
            head.store(head.load(Relaxed) & !0xFF | Stage::Idle as u64, Relaxed);
        }
    }

    fn samples_in(
        &self,
        from: usize,
        to: usize,
    ) -> impl Iterator<Item = (&AtomicU64, &[AtomicU64])> {
        let mut rest = &self.words[from..to];
        std::iter::from_fn(move || {
            let head = rest.split_off_first()?;
            Some((head, rest.split_off(..usize::from((head.load(Relaxed) >> 8) as u8))?))
        })
    }

    /// Each sample's stage, its addresses from the innermost, and its ticks.
    pub(super) fn samples(&self) -> impl Iterator<Item = (Stage, Vec<u64>, u64)> {
        self.samples_in(0, self.used.load(Acquire)).map(|(head, addresses)| {
            let head = head.load(Relaxed);
            let stage = Stage::ALL[usize::from(head as u8)];
            let addresses = addresses
                .iter()
                .filter(|_| stage != Stage::Idle)
                .map(|address| address.load(Relaxed));
            (stage, addresses.collect(), head >> 16)
        })
    }

    pub(super) fn cost(&self) -> Duration {
        Duration::from_nanos(self.handling.load(Relaxed))
    }
}
