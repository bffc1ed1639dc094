//! From what a trial saw to the figures of its result.

use std::collections::BTreeMap;

use hdrhistogram::Histogram;
use smscbench_loadgen::{Latencies, Rate, Tally, Timeline};
use smscbench_runtime::Time;

use crate::{
    Observed, Slo, host,
    result::{
        Counts, Engine, Flow, Generator, Latency, Network, Percentiles, Radio, Rates, Receipts,
        RunResult, SCHEMA_VERSION, Sessions, Setup, Shard, Signalling, Timing, Transport, Verdict,
    },
    series,
    simulation::KINDS,
    trial::Snapshot,
    verdict,
};

/// With no engine to compare with, a generator this busy is taken to have set the pace.
const BOUND_ALONE: f64 = 0.9;
/// Below this, the pace was set by waiting, as for a window, and by neither side's speed.
const BOUND_BESIDE_ENGINE: f64 = 0.5;
/// A generator that sends less than this share of what comes due has fallen behind.
const KEPT_UP: f64 = 0.99;

impl Observed {
    /// `None` if the load never began. `notes` are what the caller knows to affect the figures.
    pub fn result(&self, slo: &Slo, setup: Setup, notes: Vec<String>) -> Option<RunResult> {
        let Timeline { start, measured, .. } = self.outcome.timeline.clone()?;
        let (tally, seconds) = (&self.outcome.tally, (measured.end - measured.start).as_secs_f64());
        let merged = self.merged.as_ref();
        let engine =
            merged.map_or_else(|| self.engine(setup.transport), |merged| merged.engine.clone());
        let generator = merged
            .map_or_else(|| self.generator(engine.as_ref()), |merged| merged.generator.clone());
        let rate_per_s =
            if let Rate::PerSecond(rate) = self.workload.rate { Some(rate) } else { None };
        let Tally { throttled, timed_out, cut_off, reconnections, .. } = *tally;
        let mut result = RunResult {
            schema_version: SCHEMA_VERSION,
            verdict: Verdict { pass: false, reasons: Vec::new() },
            notes,
            counts: self.counts(tally),
            receipts: self.receipts(tally),
            refusals: refusals(tally),
            rates: self.rates(tally, seconds),
            latency_us: latency(&self.outcome.latencies),
            flows: self.flows(seconds),
            sessions: Sessions { throttled, timed_out, cut_off, reconnections },
            network: self.network(setup.generators.unwrap_or(1)),
            timing: Timing {
                started: rfc3339(start),
                warmup_s: round((measured.start - start).as_secs_f64(), 3),
                measured_s: round(seconds, 3),
                drain_s: round((self.last.at - measured.end).as_secs_f64(), 3),
                interrupted: self.outcome.cut_short,
            },
            generator,
            engine,
            setup: Setup { rate_per_s, ..setup },
            series: self.series.moments(),
            spectrum: series::spectrum(&self.outcome.latencies),
            repeats: Vec::new(),
            capacity: None,
            sweep: None,
            hotpath: None,
            simulated: self.simulation.is_some(),
            simulation: self.simulation.clone(),
            alternatives: None,
            cluster: merged.map(|merged| merged.cluster.clone()),
        };
        result.notes.extend(self.notes(&result));
        result.verdict = verdict::judge(&result, &self.outcome, slo);
        Some(result)
    }

    fn flows(&self, seconds: f64) -> Vec<Flow> {
        let flows = self.workload.flows.iter().zip(&self.outcome.flows);
        flows
            .map(|(flow, (tally, latencies))| Flow {
                name: flow.name.clone(),
                flow: flow.direction.name().into(),
                counts: Counts { duplicated: None, corrupted: None, ..self.counts(tally) },
                receipts: self.receipts(tally),
                refusals: refusals(tally),
                rates: self.rates(tally, seconds),
                latency_us: latency(latencies),
            })
            .collect()
    }

    fn on_wire(&self, count: u64) -> Option<u64> {
        self.workload.sees_arrivals().then_some(count)
    }

    /// Without arrivals, only if every message asked for a receipt, and the centre sends any.
    fn knows_fates(&self, tally: &Tally) -> bool {
        self.workload.sees_arrivals() || (tally.unfollowed == 0 && tally.receipts_received > 0)
    }

    fn receipts(&self, tally: &Tally) -> Receipts {
        Receipts {
            requested: tally.receipts_requested,
            received: tally.receipts_received,
            missing: self.on_wire(tally.receipts_missing),
            wrong: self.on_wire(tally.receipts_wrong),
            unexpected: tally.receipts_unexpected,
        }
    }

    pub(crate) fn rates(&self, tally: &Tally, seconds: f64) -> Rates {
        let rate = |count: u64| (seconds > 0.0).then(|| round(count as f64 / seconds, 1));
        Rates {
            offered_per_s: rate(tally.measured_offered),
            accepted_per_s: rate(tally.measured_accepted),
            delivered_per_s: rate(tally.measured_delivered).filter(|_| self.knows_fates(tally)),
        }
    }

    /// Every generator has a link.
    fn network(&self, generators: usize) -> Option<Network> {
        let (network, tally) = (self.workload.network.as_ref()?, &self.outcome.tally);
        let each = |count: u64| {
            (tally.delivered > 0).then(|| round(count as f64 / tally.delivered as f64, 3))
        };
        Some(Network {
            signalling: Some(Signalling {
                stack: network.stack().to_string(),
                messages_from_centre: tally.signals_from_centre,
                messages_to_centre: tally.signals_to_centre,
                bytes_from_centre: tally.signal_bytes_from_centre,
                bytes_to_centre: tally.signal_bytes_to_centre,
                messages_per_delivered: each(tally.signals_from_centre + tally.signals_to_centre),
                bytes_per_delivered: each(
                    tally.signal_bytes_from_centre + tally.signal_bytes_to_centre,
                ),
            }),
            links: (self.merged.as_ref().map_or(1, |merged| merged.cluster.centres as u32)
                * self.workload.links())
            .max(generators as u32),
            mean_answer_us: (tally.answers > 0)
                .then(|| round(tally.answer_micros as f64 / tally.answers as f64, 1)),
            errors: tally.errors.iter().map(|(cause, &count)| (cause.to_string(), count)).collect(),
            alerts: tally.alerts,
            alerts_lost: tally.alerts_lost,
            duplicates: tally.network_duplicates,
            radio: network.radio.as_ref().map(|_| Radio {
                frames: tally.frames,
                frames_lost: tally.frames_lost,
                retransmissions: tally.retransmissions,
                failed_attempts: tally.radio_failures,
                repeated_submissions: tally.repeated_submissions,
                lost_submissions: tally.lost_submissions,
            }),
        })
    }

    pub(crate) fn counts(&self, tally: &Tally) -> Counts {
        let Tally { offered, accepted, rejected, unsent, unanswered, .. } = *tally;
        let on_wire = |count| self.on_wire(count);
        let fate = |count| self.knows_fates(tally).then_some(count);
        Counts {
            offered,
            accepted,
            rejected,
            unsent,
            unanswered,
            delivered: fate(tally.delivered),
            expired: fate(tally.expired),
            failed: fate(tally.failed),
            deleted: fate(tally.deleted),
            pending: fate(tally.pending),
            lost: on_wire(tally.lost),
            duplicated: on_wire(tally.duplicated),
            reordered: on_wire(tally.reordered),
            corrupted: on_wire(tally.corrupted),
            attempts: on_wire(tally.attempts),
        }
    }

    /// Some time was measured, and the work in it took time.
    fn knows_busy_times(&self) -> bool {
        self.outcome.timeline.as_ref().is_some_and(|timeline| !timeline.measured.is_empty())
            && self.simulation.as_ref().is_none_or(|simulation| simulation.costs_ns.is_some())
    }

    /// The share of the measured time by which `busy_s` grew.
    fn busy(&self, busy_s: impl Fn(&Snapshot) -> Option<f64>) -> Option<f64> {
        let [from, to] = &self.edges[..] else {
            return None;
        };
        // A turn is booked when it ends, so one that began before the start can tip this over.
        let share = ((busy_s(to)? - busy_s(from)?) / (to.at - from.at).as_secs_f64()).min(1.0);
        self.knows_busy_times().then(|| round(share, 3))
    }

    pub(crate) fn engine(&self, transport: Transport) -> Option<Engine> {
        let sample = self.last.engine.as_ref()?;
        let shards = sample.shards.iter().enumerate().map(|(index, shard)| {
            let mut counters = shard.counters.clone();
            Shard {
                busy: self.busy(|snapshot| Some(snapshot.engine.as_ref()?.shards[index].busy_s)),
                longest_turn_us: round(shard.longest_turn_s * 1e6, 1),
                memory_bytes: counters.remove("memory_bytes").unwrap_or_default(),
                counters,
            }
        });
        let ends = if let [from, to] = &self.edges[..] {
            from.engine.as_ref().zip(to.engine.as_ref())
        } else {
            None
        };
        let work = |kind: usize| ends.map_or(0, |(from, to)| to.work(kind) - from.work(kind));
        Some(Engine {
            busy_s: ends
                .filter(|_| self.knows_busy_times())
                .map(|(from, to)| round(to.busy_s() - from.busy_s(), 6)),
            work: KINDS
                .iter()
                .enumerate()
                .map(|(kind, (name, _))| (name.to_string(), work(kind)))
                .collect(),
            peak_resident_bytes: sample.peak_resident_bytes.filter(|_| transport == Transport::Tcp),
            shards: shards.collect(),
        })
    }

    pub(crate) fn generator(&self, engine: Option<&Engine>) -> Generator {
        let threads = 0..self.last.generators.len();
        let busy = threads
            .filter_map(|index| {
                self.busy(|snapshot| Some(snapshot.generators[index].busy.as_secs_f64()))
            })
            .reduce(f64::max);
        let tally = &self.outcome.tally;
        let saturated = self.workload.rate == Rate::Max
            || (tally.measured_sent as f64) < KEPT_UP * tally.measured_offered as f64;
        let busiest_shard = engine.and_then(Engine::busiest_shard);
        let threshold = busiest_shard.map_or(BOUND_ALONE, |shard| shard.max(BOUND_BESIDE_ENGINE));
        let longest =
            self.last.generators.iter().map(|usage| usage.longest_turn).max().unwrap_or_default();
        Generator {
            busy,
            bound: saturated && busy.is_some_and(|busy| busy > threshold),
            longest_turn_us: round(longest.as_secs_f64() * 1e6, 1),
            peak_resident_bytes: host::peak_resident_bytes().filter(|_| self.simulation.is_none()),
        }
    }
}

fn refusals(tally: &Tally) -> BTreeMap<String, u64> {
    tally.refusals.iter().map(|(refusal, &count)| (refusal.to_string(), count)).collect()
}

pub(crate) fn latency(latencies: &Latencies) -> Latency {
    let [accept, service, delivery, receipt] = latencies.all().map(percentiles);
    Latency { accept, service, delivery, receipt }
}

fn percentiles(histogram: &Histogram<u64>) -> Percentiles {
    let at = |quantile| micros_at(histogram, quantile);
    Percentiles {
        count: histogram.len(),
        mean: (!histogram.is_empty()).then(|| round(histogram.mean() / 1e3, 1)),
        p50: at(0.5),
        p90: at(0.9),
        p99: at(0.99),
        p999: at(0.999),
        max: at(1.0),
    }
}

pub(crate) fn micros_at(histogram: &Histogram<u64>, quantile: f64) -> Option<f64> {
    (!histogram.is_empty()).then(|| round(histogram.value_at_quantile(quantile) as f64 / 1e3, 1))
}

pub(crate) fn round(value: f64, decimals: i32) -> f64 {
    let scale = 10_f64.powi(decimals);
    (value * scale).round() / scale
}

fn rfc3339(time: Time) -> String {
    jiff::Timestamp::from_second(time.secs() as i64).unwrap_or_default().to_string()
}
