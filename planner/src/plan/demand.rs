//! What a profile asks of a centre that refuses nothing, found by simulating it in real time.

use smscbench_engine::MAX_WINDOW;
use smscbench_loadgen::{Direction, Links, Network, Protocol, Rate, Recipients, Workload};
use smscbench_wire::{link::Stack, ucp};

use super::{Figure, Source, Unit};
use crate::{
    Error, Slo,
    result::{RunResult, Setup, Simulated},
    simulation::Simulation,
    words::{grouped, rate, time},
};

/// A load of more messages is simulated for a part of the subscribers.
const USUAL_MESSAGES: f64 = 3e6;
/// Up to so many are simulated where thinning would change what each subscriber gets.
const MOST_MESSAGES: f64 = 15e6;
/// With fewer, the shares of their habits would come out too roughly.
const FEWEST_SUBSCRIBERS: u64 = 10_000;

/// One account's traffic at the peak, and what the profile allows it.
#[derive(Clone, Debug)]
pub(super) struct Client {
    pub(super) name: String,
    /// Of the peak rate: what it submits, and the messages and receipts that it gets.
    pub(super) sends: f64,
    pub(super) gets: f64,
    pub(super) sessions: u32,
    pub(super) window: u32,
    pub(super) quota_per_s: Option<f64>,
}

impl Client {
    pub(super) fn busier_way(&self) -> f64 {
        self.sends.max(self.gets)
    }
}

#[derive(Clone, Debug)]
pub struct Demand {
    pub(super) result: RunResult,
    simulated: Simulated,
    /// One in so many subscribers was simulated.
    thinned: f64,
    pub(super) peak_per_s: f64,
    /// `load.rate`; `None` for a trace.
    rate_per_s: Option<f64>,
    /// `None` for as many as it takes.
    pub(super) links: Option<u32>,
    stack: Stack,
    pub(super) clients: Vec<Client>,
    pub(super) notes: Vec<String>,
}

impl Demand {
    /// `None` if the load has no rate, brings no message, or was interrupted. `progress` is as for
    /// [`Simulation::run`].
    pub fn of(
        mut simulation: Simulation,
        setup: Setup,
        mut notes: Vec<String>,
        progress: impl FnMut(f64, u64) -> bool,
    ) -> Result<Option<Self>, Error> {
        let Some(peak_per_s) = simulation.workload.peak_rate() else { return Ok(None) };
        let clients = clients(&simulation);
        let links = simulation.workload.network.as_ref().and_then(|network| {
            if let Links::Count(links) = network.links { Some(links) } else { None }
        });
        let stack = simulation.config.signalling.stack;
        simulation.in_real_time();
        let is_replay = simulation.workload.is_replay();
        let rate_per_s = match simulation.workload.rate {
            Rate::PerSecond(rate) if !is_replay => Some(rate),
            _ => None,
        };
        let thinned = thin(&mut simulation.workload, peak_per_s, &mut notes);
        lift_limits(&mut simulation);
        simulation.has_journal = true;
        let result = simulation.run(None, progress)?.result(&Slo::default(), setup, Vec::new());
        let Some((result, simulated)) = result
            .filter(|result| !result.timing.interrupted && result.counts.accepted > 0)
            .and_then(|result| Some((result.clone(), result.simulation?)))
        else {
            return Ok(None);
        };
        let (span, last_fate) =
            (time(result.timing.measured_s), time(simulated.backlog.last_fate_s));
        let part = if thinned > 1.0 {
            format!(", for one subscriber in {}", grouped(thinned as u64))
        } else {
            String::new()
        };
        notes.insert(0, format!(
            "the demand is {span} of the profile's load into an empty store{part}; its last message met its fate {last_fate} after that"));
        if simulated.backlog.peak_at_s > 0.98 * (result.timing.warmup_s + result.timing.measured_s)
            && simulated.backlog.last_fate_s > 60.0
        {
            let flags =
                if is_replay { "--loop and a longer --duration" } else { "a longer --duration" };
            notes.push(format!("the backlog was still growing when the load ended, so memory and disk are too low if such a load goes on; give {flags}"));
        }
        notes.extend(
            result.verdict.reasons.iter().map(|reason| format!("in the simulation, {reason}")),
        );
        Ok(Some(Self {
            result,
            simulated,
            thinned,
            peak_per_s,
            rate_per_s,
            links,
            stack,
            clients,
            notes,
        }))
    }

    /// The simulation that it rests on.
    pub fn result(&self) -> &RunResult {
        &self.result
    }

    fn source(&self) -> Source {
        if self.thinned > 1.0 { Source::Extrapolated } else { Source::Simulated }
    }

    /// Of all the subscribers.
    fn whole(&self, key: &str, name: &str, part: f64, unit: Unit) -> Figure {
        let formula = if self.thinned > 1.0 {
            format!(
                "simulated × subscribers for each that was = {} × {}",
                unit.in_words(part),
                rate(self.thinned)
            )
        } else {
            "the simulation's peak".into()
        };
        Figure::new(key, name, (part * self.thinned, unit), self.source(), formula)
    }

    pub(super) fn peak(&self) -> Figure {
        let formula = self.rate_per_s.map_or("the trace's busiest second".into(), |own| {
            format!(
                "load.rate × what the flows' shapes and replies make of it at the peak = {}/s × {}",
                rate(own),
                rate(self.peak_per_s / own)
            )
        });
        let value = (self.peak_per_s, Unit::PerS);
        Figure::new("peak_per_s", "Peak rate", value, Source::Extrapolated, formula)
    }

    /// What the answer rests on that a reader may not expect, in a sentence or two.
    pub(super) fn premises(&self) -> String {
        let peak = self.rate_per_s.filter(|&own| self.peak_per_s > 1.005 * own).map_or(
            String::new(),
            |own| {
                format!(
                    " Today's peak is what shapes and replies make of a rate of {}/s.",
                    rate(own)
                )
            },
        );
        format!("Memory is sized for {} of this load.{peak}", time(self.result.timing.measured_s))
    }

    pub(super) fn attempts(&self) -> Figure {
        Figure::new(
            "attempts_per_message",
            "Attempts a message",
            (self.simulated.attempts_per_message, Unit::Count),
            Source::Simulated,
            "attempts ÷ accepted messages".into(),
        )
    }

    /// Retries and an alert storm come on top of the arrivals.
    pub(super) fn work(&self) -> Figure {
        let busiest = self.simulated.peak_work_ns_per_s * self.thinned
            / self.result.weight_of_a_message().unwrap_or(f64::INFINITY);
        let formula = format!(
            "max(peak rate, the busiest interval's work ÷ that of a mean message) = max({}/s, {}/s)",
            rate(self.peak_per_s),
            rate(busiest)
        );
        Figure::new(
            "peak_work_per_s",
            "Peak work",
            (busiest.max(self.peak_per_s), Unit::PerS),
            self.source(),
            formula,
        )
    }

    pub(super) fn backlog(&self) -> Figure {
        self.whole("backlog", "Backlog", self.simulated.backlog.peak as f64, Unit::Count)
    }

    pub(super) fn store(&self) -> Figure {
        self.whole("store_bytes", "Store", self.simulated.store_peak_bytes as f64, Unit::Bytes)
    }

    /// An interval's mean hides a shorter burst, which the peak rate does not.
    pub(super) fn references(&self) -> Figure {
        /// What a link and the two ends add to the network's time, in seconds.
        const ROUND_TRIP: f64 = 0.001;
        let (links, accepted) = (&self.simulated.links, self.result.counts.accepted as f64);
        let answer_s =
            self.result.network.as_ref().and_then(|network| network.mean_answer_us).unwrap_or(0.0)
                / 1e6
                + ROUND_TRIP;
        let attempts = (links.peak_attempts_per_s * self.thinned)
            .max(self.peak_per_s * (links.attempts as f64 / accepted).min(1.0));
        let formula = format!(
            "peak attempts × mean time to answer = {}/s × {}",
            rate(attempts),
            time(answer_s)
        );
        Figure::new(
            "references",
            "References in use",
            (attempts * answer_s, Unit::Count),
            self.source(),
            formula,
        )
    }

    /// On leased lines, in the busier direction.
    pub(super) fn signalling(&self) -> Figure {
        let on_line =
            |messages: u64, bytes: u64| bytes as f64 + messages as f64 * self.stack.line_overhead();
        let bytes =
            self.result.network.as_ref().and_then(|network| network.signalling.as_ref()).map_or(
                0.0,
                |all| {
                    on_line(all.messages_from_centre, all.bytes_from_centre)
                        .max(on_line(all.messages_to_centre, all.bytes_to_centre))
                },
            );
        let (accepted, attempts) =
            (self.result.counts.accepted as f64, self.simulated.links.attempts.max(1) as f64);
        // A storm of attempts may need more than the peak of arrivals does.
        let messages = self.peak_per_s.max(
            self.simulated.links.peak_attempts_per_s
                * self.thinned
                * (accepted / attempts).min(1.0),
        );
        let formula = format!(
            "messages at the peak × what each brings in {} in the busier direction, with a leased line's framing = {}/s × {} B",
            self.stack,
            rate(messages),
            rate(bytes / accepted)
        );
        Figure::new(
            "signalling_bytes_per_s",
            "Signalling",
            (messages * bytes / accepted, Unit::BytesPerS),
            self.source(),
            formula,
        )
    }

    pub(super) fn journal_bytes(&self) -> Figure {
        let [bytes, messages] = ["journal_bytes", "accepted"].map(|name| self.result.counter(name));
        let formula = format!("written ÷ messages = {} ÷ {}", grouped(bytes), grouped(messages));
        Figure::new(
            "journal_bytes_per_message",
            "Journal for a message",
            (bytes as f64 / messages as f64, Unit::Bytes),
            Source::Simulated,
            formula,
        )
    }
}

fn clients(simulation: &Simulation) -> Vec<Client> {
    let workload = &simulation.workload;
    let (peaks, all) =
        (workload.peak_rates().unwrap_or_default(), workload.peak_rate().unwrap_or(1.0));
    let client = |(place, account): (usize, &smscbench_engine::Account)| {
        let (mut sends, mut gets) = (0.0, 0.0);
        for (flow, peak) in workload
            .flows
            .iter()
            .zip(&peaks)
            .filter(|(flow, _)| flow.direction.account() == Some(place))
        {
            let share = peak / all;
            match flow.direction {
                Direction::AccountToHandset { .. } => {
                    (sends, gets) = (sends + share, gets + share * flow.receipts)
                }
                _ => gets += share,
            }
        }
        let quota_per_s = account
            .throughput
            .map(|quota| f64::from(quota.messages) / quota.interval.as_secs_f64());
        (sends + gets > 0.0).then(|| Client {
            name: account.short_number.to_string(),
            sends,
            gets,
            sessions: account.sessions,
            window: if workload.protocols(place).contains(&Protocol::Ucp) {
                account.window.min(ucp::MAX_WINDOW)
            } else {
                account.window
            },
            quota_per_s,
        })
    };
    simulation.config.accounts.iter().enumerate().filter_map(client).collect()
}

/// Fewer subscribers at a lower rate each get what they would, or else a note says so. Gives by how much.
fn thin(workload: &mut Workload, peak_per_s: f64, notes: &mut Vec<String>) -> f64 {
    let [usual, least] = [USUAL_MESSAGES, MOST_MESSAGES]
        .map(|most| (peak_per_s * workload.duration.as_secs_f64() / most).ceil());
    let count = workload.subscribers.count;
    let has_hot_handset = workload.flows.iter().any(|flow| {
        let to_handsets = !matches!(flow.direction, Direction::HandsetToAccount { .. });
        to_handsets
            && matches!(
                flow.recipients,
                Recipients::Hot { .. } | Recipients::Zipf { exponent: 0.9.. }
            )
    });
    let faithful = if has_hot_handset { 1.0 } else { (count / FEWEST_SUBSCRIBERS).max(1) as f64 };
    let factor = usual.min(faithful).max(least);
    let (false, Rate::PerSecond(rate)) =
        (workload.is_replay() || factor <= 1.0, &mut workload.rate)
    else {
        return 1.0;
    };
    *rate /= factor;
    workload.subscribers.count =
        ((count as f64 / factor) as u64).max(count.min(FEWEST_SUBSCRIBERS));
    notes.extend((factor > faithful).then(|| {
        "the busiest subscribers got fewer messages in the simulation than they would, so a backlog behind single handsets is understated".into()
    }));
    factor
}

fn lift_limits(simulation: &mut Simulation) {
    let (config, workload) = (&mut simulation.config, &mut simulation.workload);
    (config.max_messages, config.max_memory, config.max_queue) = (u64::MAX, u64::MAX, u32::MAX);
    for (account, client) in config.accounts.iter_mut().zip(&mut workload.accounts) {
        (account.throughput, account.inbound_buffer) = (None, u32::MAX);
        account.window = account.window.clamp(99, MAX_WINDOW);
        client.window = account.window;
    }
    workload.network.iter_mut().for_each(|network| network.links = Links::Auto);
    // An alert storm needs more than the peak rate does.
    let links = (4 * workload.links()).min(Network::MAX_LINKS);
    workload.network.iter_mut().for_each(|network| network.links = Links::Count(links));
    config.max_connections = u32::MAX;
}
