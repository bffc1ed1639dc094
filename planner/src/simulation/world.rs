//! Shards and one peer, joined by pipes, under a clock that jumps to whatever is due next.

use std::{sync::Arc, time::Duration};

use smscbench_engine::{Centre, Config, Counters, Scribe, Service, Shard, StoreError};
use smscbench_runtime::{Disk, Doorbell, InMemory, Machine, Pipe, Role, Time};

use super::{Costs, Work, work_of};
use crate::EngineSample;

/// How long a shard's turn takes. Its peer hears of nothing before that is over.
pub(super) enum Pace {
    Costs(Costs),
    /// A time that is no work.
    Delay(Duration),
}

struct Core {
    shard: InMemory<Shard>,
    scribe: Option<Scribe>,
    /// Of its own pipes, and of their other ends.
    input: Doorbell,
    output: Doorbell,
    due: Time,
    /// When its last turn is over.
    free: Time,
    work: Work,
    busy: Duration,
    longest_turn: Duration,
}

pub(super) struct World<P> {
    now: Time,
    pace: Pace,
    centre: Centre,
    cores: Vec<Core>,
    /// For each service: the connections so far, which go to the shards in turn.
    connections: [usize; 3],
    peer: InMemory<P>,
    peer_due: Time,
}

impl<P: Machine> World<P> {
    pub(super) fn new(
        config: Config,
        shards: usize,
        disk: Option<Arc<dyn Disk>>,
        pace: Pace,
        peer: InMemory<P>,
        now: Time,
    ) -> Result<Self, StoreError> {
        let (centre, shards, scribes) = match disk {
            Some(disk) => Centre::open(config, shards, disk, false, now)
                .map(|opened| (opened.centre, opened.shards, opened.scribes))?,
            None => Centre::new(config, shards, now)
                .map(|(centre, shards)| (centre, shards, Vec::new()))?,
        };
        let mut scribes = scribes.into_iter();
        let cores = shards.into_iter().zip(centre.handles()).map(|(shard, handle)| {
            let (input, output, work, busy, longest_turn) = Default::default();
            Core {
                shard: InMemory::new(shard, handle.clone()),
                scribe: scribes.next(),
                input,
                output,
                due: now,
                free: now,
                work,
                busy,
                longest_turn,
            }
        });
        Ok(Self {
            now,
            pace,
            cores: cores.collect(),
            centre,
            connections: [0; 3],
            peer,
            peer_due: now,
        })
    }

    /// The centre dies, and a second later another starts on `disk`.
    #[cfg(test)]
    pub(super) fn restart(
        mut self,
        config: Config,
        shards: usize,
        disk: Arc<dyn Disk>,
    ) -> Result<Self, StoreError> {
        for Core { shard, output, .. } in self.cores {
            drop(shard);
            self.peer.hear(&output);
        }
        Self::new(
            config,
            shards,
            Some(disk),
            self.pace,
            self.peer,
            self.now + Duration::from_secs(1),
        )
    }

    pub(super) fn connect(&mut self, service: Service, role: Role) {
        let (turn, count, (near, far)) =
            (&mut self.connections[service as usize], self.cores.len(), Pipe::pair());
        let core = &mut self.cores[*turn % count];
        core.shard.open_with(far, service.into(), &core.input, self.now);
        self.peer.open_with(near, role, &core.output, self.now);
        (*turn, core.due, self.peer_due) = (*turn + 1, self.now, self.now);
    }

    pub(super) fn now(&self) -> Time {
        self.now
    }

    pub(super) fn peer(&self) -> &P {
        self.peer.machine()
    }

    pub(super) fn wake_peer(&mut self) {
        self.peer_due = self.now;
    }

    pub(super) fn into_peer(self) -> P {
        self.peer.into_machine()
    }

    #[inline]
    pub(super) fn total(&self, counter: impl Fn(&Counters) -> u64) -> u64 {
        self.cores.iter().map(|core| counter(core.shard.machine().counters())).sum()
    }

    /// With the busy times that the costs have made.
    pub(super) fn sample(&self) -> EngineSample {
        let mut sample =
            EngineSample { peak_resident_bytes: None, ..EngineSample::of(&self.centre) };
        for (shard, core) in sample.shards.iter_mut().zip(&self.cores) {
            (shard.busy_s, shard.longest_turn_s) =
                (core.busy.as_secs_f64(), core.longest_turn.as_secs_f64());
        }
        sample
    }

    /// Does all that is due up to `until` and at it, and says whether the peer goes on. `see` is called
    /// after each round in which a shard has worked.
    #[inline]
    pub(super) fn run(&mut self, until: Time, mut see: impl FnMut(&Self)) -> bool {
        loop {
            let (now, mut has_news) = (self.now, self.peer_due <= self.now);
            for core in self.cores.iter().filter(|core| core.free <= now) {
                has_news |= self.peer.hear(&core.output);
            }
            if has_news {
                let poll = self.peer.turn_as_told(now);
                if poll.finished {
                    return false;
                }
                self.peer_due = poll.deadline;
            }
            if (0..self.cores.len()).fold(false, |worked, index| self.turn(index) | worked) {
                see(self);
            }
            let next = self.cores.iter().map(Core::next).fold(self.peer_due, Time::min);
            self.now = next.min(until).max(now);
            if next > until.max(now) {
                return true;
            }
        }
    }

    /// Says whether it worked.
    #[inline]
    fn turn(&mut self, index: usize) -> bool {
        let (core, now) = (&mut self.cores[index], self.now);
        if core.free > now
            || !(core.shard.hear(&core.input) || core.due <= now || core.shard.machine().has_mail())
        {
            return false;
        }
        let poll = core.shard.turn_as_told(now);
        core.scribe.iter_mut().for_each(|scribe| _ = scribe.step());
        core.due = poll.deadline;
        core.free = now
            + match &self.pace {
                _ if !poll.worked => Duration::ZERO,
                Pace::Delay(delay) => {
                    if core.output.has_rung() {
                        *delay
                    } else {
                        Duration::ZERO
                    }
                }
                Pace::Costs(costs) => {
                    let before = std::mem::replace(
                        &mut core.work,
                        work_of(
                            core.shard.machine().counters(),
                            &self.centre.handles()[index].usage(),
                        ),
                    );
                    let time = costs.time_between(&before, &core.work);
                    (core.busy, core.longest_turn) =
                        (core.busy + time, core.longest_turn.max(time));
                    time
                }
            };
        poll.worked
    }
}

impl Core {
    /// When it, or its peer for its sake, has next to be looked at.
    #[inline]
    fn next(&self) -> Time {
        let has_news =
            self.output.has_rung() || self.input.has_rung() || self.shard.machine().has_mail();
        if has_news { self.free } else { self.due.max(self.free) }
    }
}
