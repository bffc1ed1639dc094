//! The arithmetic of a plan. Each figure is made beside its formula.

use smscbench_engine::MAX_SHARD_STORE;

use super::{Demand, Figure, Source, Supply, Terms, Unit, Year, demand::Client, scaling::Law};
use crate::{
    capacity::LINK_WINDOW,
    figures::round,
    words::{percent, rate, size, time},
};

/// What a shard takes besides its messages: of memory, and of its journal's disk.
const SHARD_MEMORY: f64 = (32 << 20) as f64;
const SHARD_DISK: f64 = (128 << 20) as f64;
/// A journal is up to so many times what waits, which takes no more there than in memory.
const JOURNAL_FACTOR: f64 = 4.0;

pub(super) struct Sizing<'a> {
    terms: &'a Terms,
    demand: &'a Demand,
    supply: &'a Supply,
    /// For the demand's mix: the hopeful one, and the cautious one.
    laws: [Law; 2],
    /// The most shards on a node.
    cores: u32,
}

/// What one year's peak takes, of all nodes together.
struct Needs {
    growth: f64,
    peak: f64,
    /// The messages a second whose work the busiest time has.
    work: f64,
    store: f64,
    journal: f64,
    bandwidth: f64,
}

impl<'a> Sizing<'a> {
    pub(super) fn new(terms: &'a Terms, demand: &'a Demand, supply: &'a Supply) -> Self {
        let mix = supply
            .weight
            .filter(|&weight| weight > 0.0)
            .zip(demand.result.weight_of_a_message())
            .map_or(1.0, |(measured, demanded)| measured / demanded);
        let cores = if supply.weight.is_some() { terms.node_cores } else { 1 };
        Self {
            terms,
            demand,
            supply,
            laws: supply.laws.map(|law| Law { one: law.one * mix, ..law }),
            cores,
        }
    }

    pub(super) fn basis(&self) -> Vec<Figure> {
        let (demand, [best, law], mix) =
            (self.demand, self.laws, self.laws[1].one / self.supply.laws[1].one);
        let formula = format!(
            "rate of one shard × work of a measured message ÷ work of the demand's = {}/s × {}",
            rate(self.supply.laws[1].rate(1.0)),
            rate(mix)
        );
        let core = Figure::new(
            "core_per_s",
            "Rate of a core",
            (law.rate(1.0), Unit::PerS),
            Source::Extrapolated,
            formula,
        );
        let formula = format!(
            "rate of a core × n ÷ (1 + contention (n − 1) + crosstalk n (n − 1)), with n up to {}, contention {} and crosstalk {}",
            self.cores,
            rate(law.contention),
            rate(law.crosstalk)
        );
        let node = Figure {
            at_best: Some(best.most(self.cores).round()),
            ..Figure::new(
                "node_per_s",
                "Rate of a node",
                (law.most(self.cores).round(), Unit::PerS),
                Source::Extrapolated,
                formula,
            )
        };
        let formula =
            "the profile's rate × the peak of each flow's shape, or a trace's busiest second"
                .into();
        let peak = Figure::new(
            "peak_per_s",
            "Peak rate",
            (demand.peak_per_s, Unit::PerS),
            Source::Extrapolated,
            formula,
        );
        let attempts = Figure::new(
            "attempts_per_message",
            "Attempts a message",
            (demand.simulated.attempts_per_message, Unit::Count),
            Source::Simulated,
            "attempts ÷ accepted messages".into(),
        );
        let of_ours = [core, node].into_iter().filter(|_| self.supply.weight.is_some());
        self.supply
            .measured
            .iter()
            .cloned()
            .chain(of_ours)
            .chain([
                peak,
                demand.work(),
                demand.backlog(),
                demand.store(),
                attempts,
                demand.references(),
                demand.signalling(),
                demand.journal_bytes(),
            ])
            .collect()
    }

    fn needs(&self, year: u32) -> Needs {
        let (growth, each) =
            ((1.0 + self.terms.growth).powi(year as i32), self.demand.journal_bytes().value);
        let work = self.demand.work().value * growth;
        Needs {
            growth,
            work,
            peak: self.demand.peak_per_s * growth,
            store: self.demand.store().value * growth,
            journal: JOURNAL_FACTOR * self.demand.store().value * growth,
            bandwidth: work * each,
        }
    }

    /// The nodes that each resource would need, before rounding.
    fn nodes(&self, needs: &Needs, law: Law) -> [(&'static str, f64); 4] {
        let (terms, cores) = (self.terms, f64::from(self.cores));
        let less_shards =
            |bytes: u64, each: f64| (bytes as f64 - cores * each).max(bytes as f64 / 8.0);
        [
            ("CPU", needs.work / law.most(self.cores)),
            (
                "memory",
                needs.store
                    / less_shards(terms.node_memory_bytes, SHARD_MEMORY)
                        .min(cores * MAX_SHARD_STORE as f64),
            ),
            ("disk size", needs.journal / less_shards(terms.node_disk_bytes, SHARD_DISK)),
            ("disk bandwidth", needs.bandwidth / terms.node_disk_bytes_per_s as f64),
        ]
        .map(|(name, nodes)| (name, nodes / terms.utilisation))
    }

    /// The nodes that carry the peak, and the cores of each.
    fn build(&self, needs: &Needs, law: Law) -> (f64, f64) {
        let nodes =
            self.nodes(needs, law).into_iter().map(|(_, nodes)| nodes.ceil()).fold(1.0, f64::max);
        let [work, store] =
            [needs.work, needs.store].map(|need| need / nodes / self.terms.utilisation);
        (
            nodes,
            (store / MAX_SHARD_STORE as f64).ceil().max(law.shards_for(work, self.cores).into()),
        )
    }

    pub(super) fn year(&self, year: u32) -> Year {
        let (terms, needs, spares) = (self.terms, self.needs(year), f64::from(self.terms.spares));
        let (used, [(best_nodes, best_cores), (nodes, cores)]) =
            (percent(terms.utilisation), self.laws.map(|law| self.build(&needs, law)));
        let figure = |key, name, value, unit, formula| {
            Figure::new(key, name, (value, unit), Source::Extrapolated, formula)
        };
        // Each node, the spares too, has its part of the need and what its shards take.
        let bought = |key, name, what: &str, need: f64, of_shard: f64, unit: Unit| {
            let (words, numbers) = if of_shard > 0.0 {
                (" + its shards' own", format!(" + {}", size(cores * of_shard)))
            } else {
                Default::default()
            };
            let formula = format!(
                "({what} ÷ utilisation ÷ working nodes{words}) × nodes = ({} ÷ {used} ÷ {nodes}{numbers}) × {}",
                unit.in_words(need),
                nodes + spares
            );
            figure(
                key,
                name,
                (need / terms.utilisation / nodes + cores * of_shard) * (nodes + spares),
                unit,
                formula,
            )
        };
        let by_resource = self.nodes(&needs, self.laws[1]);
        let each = by_resource.map(|(name, nodes)| format!("{name} {}", rate(nodes))).join(", ");
        let references = self.demand.references().value * needs.growth;
        let links = (references / LINK_WINDOW / terms.utilisation / nodes).ceil().max(1.0);
        let formula = format!(
            "today's peak × (1 + growth)^year = {}/s × {}^{year}",
            rate(self.demand.peak_per_s),
            1.0 + round(terms.growth, 6)
        );
        let mut figures = vec![
            figure("peak_per_s", "Peak rate", needs.peak, Unit::PerS, formula),
            Figure {
                at_best: Some(best_cores * (best_nodes + spares)),
                ..figure(
                    "cores",
                    "Cores",
                    cores * (nodes + spares),
                    Unit::Count,
                    format!(
                        "the fewest shards that carry a node's part of peak work ÷ utilisation ({}/s) and hold its part of the store, × nodes = {cores} × {}",
                        rate(needs.work / nodes / terms.utilisation),
                        nodes + spares
                    ),
                )
            },
            Figure {
                at_best: Some(best_nodes + spares),
                ..figure(
                    "nodes",
                    "Nodes",
                    nodes + spares,
                    Unit::Count,
                    format!(
                        "the most nodes that a resource needs at {used} ({each}), rounded up, + spares = {nodes} + {spares}"
                    ),
                )
            },
            bought("memory_bytes", "Memory", "store", needs.store, SHARD_MEMORY, Unit::Bytes),
            bought("disk_bytes", "Disk size", "4 × store", needs.journal, SHARD_DISK, Unit::Bytes),
            bought(
                "disk_bytes_per_s",
                "Disk bandwidth",
                "peak work × journal for a message",
                needs.bandwidth,
                0.0,
                Unit::BytesPerS,
            ),
            figure(
                "links",
                "Network links",
                links * (nodes + spares),
                Unit::Count,
                format!(
                    "(references in use ÷ 256 ÷ utilisation ÷ working nodes, rounded up) × nodes = ({} ÷ 256 ÷ {used} ÷ {nodes}) × {}",
                    rate(references),
                    nodes + spares
                ),
            ),
        ];
        figures.extend(self.lines(needs.growth, nodes));
        figures.retain(|figure| figure.key != "cores" || self.supply.weight.is_some());
        let mut headrooms =
            Vec::from(by_resource.map(|(name, needed)| (name.to_owned(), nodes / needed)));
        for client in &self.demand.clients {
            figures.extend(self.sessions(client, needs.peak, nodes));
        }
        // Links and sessions are cheap to add, so later years are taken to have what they need.
        if year == 0 {
            headrooms.extend(self.demand.links.map(|links| {
                (
                    "the profile's links".into(),
                    f64::from(links) * LINK_WINDOW * terms.utilisation / references,
                )
            }));
            let of_client = |client: &Client| {
                (
                    format!("the sessions of {}", client.name),
                    f64::from(client.sessions) / self.sessions_needed(client, needs.peak).1,
                )
            };
            headrooms.extend(self.demand.clients.iter().map(of_client));
        }
        let (runs_out_first, headroom) = headrooms
            .into_iter()
            .min_by(|one, other| one.1.total_cmp(&other.1))
            .expect("there are four resources");
        let runs_out_in_years = if headroom < 1.0 {
            Some(0.0)
        } else {
            (terms.growth > 0.0).then(|| round(headroom.ln() / terms.growth.ln_1p(), 1))
        };
        Year { year, figures, runs_out_first, runs_out_in_years }
    }

    /// The signalling on leased lines of either speed, for so many working `nodes`.
    fn lines(&self, growth: f64, nodes: f64) -> [Figure; 2] {
        let (bits, used, all) = (
            8.0 * self.demand.signalling().value * growth,
            self.terms.signalling_utilisation,
            nodes + f64::from(self.terms.spares),
        );
        // One time slot, and the 31 that a 2 Mbit/s line has for signalling (Q.703 annex A).
        [("64k", "64 kbit/s", 64e3), ("2m", "2 Mbit/s", 1984e3)].map(|(key, name, speed)| {
            let formula = format!(
                "(signalling ÷ a link's rate ÷ signalling utilisation ÷ working nodes, rounded up) × nodes = ({} bit/s ÷ {} bit/s ÷ {} ÷ {nodes}) × {all}",
                rate(bits),
                rate(speed),
                percent(used)
            );
            let links = (bits / speed / used / nodes).ceil().max(1.0) * all;
            Figure::new(&format!("signalling_links_{key}"), &format!("{name} signalling links"), (links, Unit::Count), Source::Extrapolated, formula)
        })
    }

    /// The operations that must be under way at once, by Little's law, and the sessions for them and for
    /// any quota, before rounding.
    fn sessions_needed(&self, client: &Client, peak: f64) -> (f64, f64) {
        let open =
            peak * client.sends.max(client.gets) * self.terms.round_trip_s / self.terms.utilisation;
        (
            open,
            (open / f64::from(client.window)).max(
                client
                    .quota_per_s
                    .map_or(0.0, |quota| peak * client.sends / quota / self.terms.utilisation),
            ),
        )
    }

    /// For so many working `nodes`.
    fn sessions(&self, client: &Client, peak: f64, nodes: f64) -> [Figure; 2] {
        let ((open, needed), name) = (self.sessions_needed(client, peak), &client.name);
        let (sessions, quota) = (
            (needed / nodes).ceil().max(1.0),
            client.quota_per_s.map_or(String::new(), |quota| {
                format!("; or what it sends ÷ utilisation ÷ its quota of {}/s", rate(quota))
            }),
        );
        let all = nodes + f64::from(self.terms.spares);
        let numbers = format!(
            "({}/s × {} ÷ {} ÷ {} ÷ {nodes}) × {all}",
            rate(peak * client.sends.max(client.gets)),
            time(self.terms.round_trip_s),
            percent(self.terms.utilisation),
            client.window
        );
        let figure = |what: &str, title: &str, value, formula| {
            Figure::new(
                &format!("{what}.{name}"),
                &format!("{title} of {name}"),
                (value, Unit::Count),
                Source::Extrapolated,
                formula,
            )
        };
        [
            figure(
                "sessions",
                "Sessions",
                sessions * all,
                format!(
                    "(the busier direction × round trip ÷ utilisation ÷ the profile's window ÷ working nodes, rounded up) × nodes = {numbers}{quota}"
                ),
            ),
            figure(
                "window",
                "Window",
                (open / sessions / nodes).ceil().max(1.0),
                format!(
                    "operations under way ÷ the working nodes' sessions = {} ÷ {}",
                    rate(open),
                    sessions * nodes
                ),
            ),
        ]
    }
}
