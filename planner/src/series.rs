//! A run over time, and its latencies over the percentiles.

use hdrhistogram::Histogram;
use smscbench_loadgen::{Interval, Latencies};

use crate::{
    figures::{micros_at, round},
    result::{Moment, Quantile},
};

/// A longer run's seconds are joined.
const MAX_MOMENTS: usize = 600;
/// A percentile is given if so many samples lie above it.
const ABOVE: f64 = 5.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Series {
    moments: Vec<Moment>,
    /// So far: due, answered, accepted and closed.
    totals: [u64; 4],
}

impl Series {
    /// `stored` is the engine's own count, if there is an engine.
    pub(crate) fn add(&mut self, interval: &Interval, stored: Option<u64>) {
        let (counts, seconds) = (interval.counts, interval.length.as_secs_f64());
        let news = [counts.due, counts.accepted + counts.rejected, counts.accepted, counts.closed];
        self.totals = std::array::from_fn(|index| self.totals[index] + news[index]);
        let ([due, answered, accepted, closed], Latencies { accept, delivery, .. }) =
            (self.totals, &interval.latencies);
        let rate = |count: u64| count as f64 / seconds;
        // The end of a run may leave a sliver, whose rates would mean nothing.
        self.moments.extend((seconds >= 0.01).then(|| Moment {
            end_s: round((interval.start + interval.length).as_secs_f64(), 3),
            length_s: seconds,
            offered_per_s: rate(counts.due),
            accepted_per_s: rate(counts.accepted),
            rejected_per_s: rate(counts.rejected),
            delivered_per_s: rate(counts.delivered),
            unanswered: due.saturating_sub(answered),
            stored: stored.unwrap_or(accepted.saturating_sub(closed)),
            accept_p50_us: micros_at(accept, 0.5),
            accept_p99_us: micros_at(accept, 0.99),
            delivery_p50_us: micros_at(delivery, 0.5),
            delivery_p99_us: micros_at(delivery, 0.99),
        }));
    }

    pub(crate) fn moments(&self) -> Vec<Moment> {
        self.moments.chunks(self.moments.len().div_ceil(MAX_MOMENTS).max(1)).map(joined).collect()
    }
}

fn joined(seconds: &[Moment]) -> Moment {
    let length: f64 = seconds.iter().map(|second| second.length_s).sum();
    let mean = |rate: fn(&Moment) -> f64| {
        round(seconds.iter().map(|second| rate(second) * second.length_s).sum::<f64>() / length, 1)
    };
    let worst =
        |latency: fn(&Moment) -> Option<f64>| seconds.iter().filter_map(latency).reduce(f64::max);
    Moment {
        length_s: round(length, 3),
        offered_per_s: mean(|second| second.offered_per_s),
        accepted_per_s: mean(|second| second.accepted_per_s),
        rejected_per_s: mean(|second| second.rejected_per_s),
        delivered_per_s: mean(|second| second.delivered_per_s),
        accept_p50_us: worst(|second| second.accept_p50_us),
        accept_p99_us: worst(|second| second.accept_p99_us),
        delivery_p50_us: worst(|second| second.delivery_p50_us),
        delivery_p99_us: worst(|second| second.delivery_p99_us),
        ..seconds[seconds.len() - 1].clone()
    }
}

/// Five steps to each further nine.
pub(crate) fn spectrum(latencies: &Latencies) -> Vec<Quantile> {
    let quantile = |step: i32| {
        let tail = 10_f64.powf(f64::from(-step) / 5.0);
        let at = |histogram: &Histogram<u64>| {
            micros_at(histogram, 1.0 - tail)
                .filter(|_| step == 0 || histogram.len() as f64 * tail >= ABOVE)
        };
        let [accept_us, delivery_us, receipt_us] =
            [&latencies.accept, &latencies.delivery, &latencies.receipt].map(at);
        accept_us.map(|_| Quantile {
            percentile: round(100.0 * (1.0 - tail), 5),
            accept_us,
            delivery_us,
            receipt_us,
        })
    };
    (0..=30).map_while(quantile).collect()
}
