//! Running the trials of a search: each on a quiet centre, and again where chance may have failed it.

use std::time::Duration;

use super::{Bench, Ran, rounded_down};
use crate::result::{Point, Purpose};

/// A trial that fails below saturation, or with more than this share of its rate served, may have met
/// a passing stall.
const NEARLY: f64 = 0.9;
/// What a centre is probed with until its backlog is gone, and for how many seconds at most.
const PROBE: Duration = Duration::from_millis(500);
const PATIENCE_S: f64 = 300.0;

pub(super) struct Trials<'a, B> {
    bench: &'a mut B,
    pub(super) idle: Ran,
    pub(super) points: Vec<Point>,
    /// What was served at saturation.
    pub(super) reached: f64,
    /// The failed trial with the lowest rate.
    pub(super) beyond: Option<Ran>,
    /// Every trial met a centre without a backlog.
    pub(super) settled: bool,
}

impl<'a, B: Bench> Trials<'a, B> {
    /// Begins with a trial at a rate at which messages seldom meet.
    pub(super) fn new(bench: &'a mut B, short: Duration) -> Result<Self, B::Error> {
        let idle = bench.trial(
            Some(rounded_down((10.0 / short.as_secs_f64()).min(10.0))),
            short.max(Duration::from_millis(500)),
            true,
        )?;
        let point = idle.point(Purpose::Idle, &idle);
        bench.judged(&point);
        Ok(Self { bench, idle, points: vec![point], reached: 0.0, beyond: None, settled: true })
    }

    /// Says whether it held.
    pub(super) fn run(
        &mut self,
        purpose: Purpose,
        rate: Option<f64>,
        duration: Duration,
    ) -> Result<(Ran, bool), B::Error> {
        self.settle()?;
        let ran = self.bench.trial(rate.map(rounded_down), duration, true)?;
        let point = ran.point(purpose, &self.idle);
        self.bench.judged(&point);
        let pass = point.pass;
        self.points.push(point);
        Ok((ran, pass))
    }

    /// A failure that may be chance is tried again, and if the two disagree a third trial decides.
    pub(super) fn holds(
        &mut self,
        purpose: Purpose,
        rate: f64,
        duration: Duration,
    ) -> Result<Option<Ran>, B::Error> {
        let (mut ran, mut pass) = self.run(purpose, Some(rate), duration)?;
        let is_within_reach = rate <= self.reached || ran.served_per_s(&self.idle) >= NEARLY * rate;
        if !pass
            && is_within_reach
            && ran.result.counts.rejected == 0
            && self.run(purpose, Some(rate), duration)?.1
        {
            (ran, pass) = self.run(purpose, Some(rate), duration)?;
        }
        if pass {
            return Ok(Some(ran));
        }
        self.beyond = Some(ran);
        Ok(None)
    }

    /// After a trial that may have left a backlog, sends a few messages at a time until they fare
    /// about as they did when the centre was idle.
    fn settle(&mut self) -> Result<(), B::Error> {
        let [idle, .., last] = &self.points[..] else {
            return Ok(());
        };
        if !self.bench.keeps_backlog()
            || !self.settled
            || !idle.pass
            || last.pass && last.rate_per_s.is_some()
        {
            return Ok(());
        }
        let mut waited = 0.0;
        while waited < PATIENCE_S {
            let probe =
                self.bench.trial(idle.rate_per_s.map(|rate| rate.max(4.0)), PROBE, false)?;
            if probe.point(Purpose::Idle, &self.idle).is_as_quiet_as(idle) {
                return Ok(());
            }
            waited += probe.result.timing.measured_s.max(0.1) + probe.result.timing.drain_s;
            self.bench.waiting(Duration::from_secs_f64(waited));
        }
        self.settled = false;
        Ok(())
    }
}
