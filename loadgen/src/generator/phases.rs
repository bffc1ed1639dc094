//! The course of a generator's run: bind, load, drain, unbind.

use std::{sync::atomic::Ordering::Relaxed, time::Duration};

use smscbench_runtime::{Io, Time};

use super::{GLANCE, Generator};
use crate::{Fault, Switch, Timeline, sink::SinkCentre};

const BIND_LIMIT: Duration = Duration::from_secs(10);
/// How long a gateway may take to bind at the sink. Many try again only every ten seconds.
const GATEWAY_LIMIT: Duration = Duration::from_secs(15);
/// The time after a gateway's last bind in which its other sessions may follow.
const GATEWAY_QUIET: Duration = Duration::from_millis(250);
/// How long a load with no end in time waits for the centre to answer anything.
const SILENCE_LIMIT: Duration = Duration::from_secs(120);
/// From the last bind to the first message, so that every generator and shard starts from rest.
const LEAD_IN: Duration = Duration::from_millis(20);
/// How long after the load's end a message that was due may still be sent.
const CATCH_UP: Duration = Duration::from_secs(1);
/// The drain of an interrupted run, and the wait for the answers to the unbinds.
const SHORT_WAIT: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Binding {
        since: Option<Time>,
    },
    /// Waits for the other generators to bind.
    Ready,
    /// With the time at which it had sent all of its trace, and whether the others have been told.
    Loading {
        exhausted: Option<(Time, bool)>,
    },
    Draining {
        since: Time,
        glanced: Time,
    },
    /// Still answers the centre, as other generators' messages may arrive here.
    Settled,
    Unbinding {
        since: Time,
    },
    Finished,
}

impl Phase {
    /// Whether messages come and go.
    pub(super) fn is_live(self) -> bool {
        matches!(self, Self::Loading { .. } | Self::Draining { .. } | Self::Settled)
    }
}

impl Generator {
    /// The phase that follows, which may be the same.
    pub(super) fn advance(&mut self, io: &mut Io, timeline: Option<&Timeline>, now: Time) -> Phase {
        let cut = self.control.cut.get().copied();
        match (self.phase, timeline.map(Timeline::load)) {
            _ if self.control.fault.get().is_some() => Phase::Finished,
            (Phase::Binding { .. } | Phase::Ready, None) if cut.is_some() => Phase::Finished,
            (Phase::Binding { since }, _) => self.await_binds(since.unwrap_or(now), now),
            (Phase::Ready, Some(_)) => Phase::Loading { exhausted: None },
            (Phase::Loading { .. }, Some(load)) if now >= load.end => {
                if cut.is_none() && now < load.end + CATCH_UP && self.traffic.is_behind(&load) {
                    return self.phase;
                }
                self.traffic.write_off(&mut self.ledger, &load, false, now);
                Phase::Draining { since: now, glanced: now }
            }
            (Phase::Loading { exhausted }, Some(load)) if self.control.ends_with_trace => {
                if exhausted.is_none()
                    && now >= self.ledger.last_progress().max(load.start) + SILENCE_LIMIT
                {
                    self.fail(Fault::Silent(SILENCE_LIMIT.as_secs()), now);
                }
                self.await_last_answer(exhausted, now)
            }
            (Phase::Draining { since, glanced }, _) if now >= glanced + GLANCE => {
                let deadline = (since + self.control.workload.drain)
                    .min(cut.map_or(Time::NEVER, |cut| cut + SHORT_WAIT));
                let idle = self.switch.as_ref().is_none_or(Switch::is_idle)
                    && self.traffic.is_exhausted()
                    && !self.accounts.are_down();
                if now < deadline && !(idle && self.ledger.is_settled(now, deadline)) {
                    return Phase::Draining { since, glanced: now };
                }
                if self.accounts.are_down() {
                    self.fail(self.accounts.gone(), now);
                }
                self.control.settled.fetch_add(1, Relaxed);
                Phase::Settled
            }
            (Phase::Settled, _)
                if self.control.settled.load(Relaxed) == self.control.generators =>
            {
                self.accounts.unbind(io);
                self.switch.iter_mut().for_each(|switch| switch.unbind(io));
                self.sink.iter_mut().for_each(|sink| sink.close(io));
                Phase::Unbinding { since: now }
            }
            (Phase::Unbinding { since }, _)
                if now >= since + SHORT_WAIT || self.peers.iter().all(Option::is_none) =>
            {
                Phase::Finished
            }
            (phase, _) => phase,
        }
    }

    fn await_binds(&mut self, since: Time, now: Time) -> Phase {
        if self.accounts.bound() + self.switch.as_ref().map_or(0, Switch::bound)
            < self.endpoints().len()
        {
            // A gateway may take no connection until it has bound at the sink.
            let limit =
                BIND_LIMIT + self.control.workload.sink.map_or(Duration::ZERO, |_| GATEWAY_LIMIT);
            if now >= since + limit {
                self.fail(Fault::BindUnanswered(limit.as_secs()), now);
            }
        } else if self.has_gateway(since, now) {
            if self.control.ready.fetch_add(1, Relaxed) + 1 == self.control.generators
                && self.control.workload.slice.is_none()
            {
                self.control.start.get_or_init(|| now + LEAD_IN);
            }
            return Phase::Ready;
        }
        Phase::Binding { since: Some(since) }
    }

    /// A gateway that is given nothing by the sink may bind there only when it has a message.
    fn has_gateway(&mut self, since: Time, now: Time) -> bool {
        let must_receive = self.sink.as_ref().is_some_and(SinkCentre::must_receive);
        match self.sink.as_ref().map(SinkCentre::ready_since) {
            None => true,
            Some(Some(bound)) => now >= bound + GATEWAY_QUIET,
            Some(None) if now < since + GATEWAY_LIMIT => false,
            Some(None) if !must_receive => true,
            Some(None) => {
                self.fail(Fault::NoGateway(GATEWAY_LIMIT.as_secs()), now);
                false
            }
        }
    }

    /// At the maximum rate, a trace that is played once is over when its last message has its answer.
    fn await_last_answer(&mut self, exhausted: Option<(Time, bool)>, now: Time) -> Phase {
        let mut exhausted =
            exhausted.or_else(|| self.traffic.is_exhausted().then_some((now, false)));
        if let Some((since, told @ false)) = &mut exhausted
            && ((self.ledger.is_answered()
                && self.switch.as_ref().is_none_or(Switch::has_sent_all))
                || now >= *since + self.control.workload.drain)
        {
            *told = true;
            if self.control.exhausted.fetch_add(1, Relaxed) + 1 == self.control.generators {
                self.control.ended.get_or_init(|| now + Duration::from_nanos(1));
            }
        }
        Phase::Loading { exhausted }
    }
}
