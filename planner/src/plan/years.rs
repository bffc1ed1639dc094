//! The arithmetic of a plan's year. Each figure is made beside its formula.

use smscbench_engine::MAX_SHARD_STORE;

use super::{
    Figure, Source, Terms, Unit, Year,
    basis::Basis,
    demand::Client,
    node::{Build, Needs, SHARD_DISK, SHARD_MEMORY},
};
use crate::{
    capacity::LINK_WINDOW,
    figures::round,
    words::{counted, percent, rate, size, time},
};

/// A journal is up to so many times what waits, which takes no more there than in memory.
const JOURNAL_FACTOR: f64 = 4.0;

pub(super) struct Sizing<'a> {
    basis: &'a Basis<'a>,
    terms: &'a Terms,
    year: u32,
    /// Times today's.
    growth: f64,
    peak: f64,
    references: f64,
    needs: Needs,
    /// By the cautious law, and by the hopeful one.
    working: Build,
    at_best: Build,
    /// The working nodes and the spares.
    all_nodes: f64,
}

fn figure(key: &str, name: &str, value: f64, unit: Unit, formula: String) -> Figure {
    Figure::new(key, name, (value, unit), Source::Extrapolated, formula)
}

impl<'a> Sizing<'a> {
    pub(super) fn new(basis: &'a Basis<'a>, year: u32) -> Self {
        let Basis { terms, demand, .. } = *basis;
        let growth = (1.0 + terms.growth).powi(year as i32);
        let (work, store) = (demand.work().value * growth, demand.store().value * growth);
        let needs = Needs {
            work,
            store,
            journal: JOURNAL_FACTOR * store,
            bandwidth: work * demand.journal_bytes().value,
        };
        let working = basis.cautious.build(needs);
        Self {
            basis,
            terms,
            year,
            growth,
            peak: demand.peak_per_s * growth,
            references: demand.references().value * growth,
            needs,
            working,
            at_best: basis.hopeful.build(needs),
            all_nodes: working.nodes + f64::from(terms.spares),
        }
    }

    pub(super) fn year(&self) -> Year {
        let mut figures = vec![self.peak()];
        figures.extend(self.basis.supply.is_ours.then(|| self.cores()));
        figures.push(self.nodes());
        figures.extend(self.memory_and_disk());
        figures.push(self.links());
        figures.extend(self.lines());
        figures.extend(self.basis.demand.clients.iter().flat_map(|client| self.sessions(client)));
        let (runs_out_first, headroom) = self
            .headrooms()
            .into_iter()
            .min_by(|one, other| one.1.total_cmp(&other.1))
            .expect("there are four resources");
        let runs_out_in_years = years_to_use_up(headroom, self.terms.growth);
        Year { year: self.year, figures, runs_out_first, runs_out_in_years }
    }

    fn peak(&self) -> Figure {
        let formula = format!(
            "today's peak × (1 + growth)^year = {}/s × {}^{}",
            rate(self.basis.demand.peak_per_s),
            1.0 + round(self.terms.growth, 6),
            self.year
        );
        figure("peak_per_s", "Peak rate", self.peak, Unit::PerS, formula)
    }

    fn cores(&self) -> Figure {
        let (Build { nodes, cores }, all) = (self.working, self.all_nodes);
        let formula = format!(
            "the fewest shards that carry a node's part of peak work ÷ utilisation ({}/s) and hold its part of the store ÷ utilisation ({}, at {} a shard), × nodes = {cores} × {all}",
            rate(self.needs.work / nodes / self.terms.utilisation),
            size(self.needs.store / nodes / self.terms.utilisation),
            size(MAX_SHARD_STORE as f64)
        );
        figure("cores", "Cores", cores * all, Unit::Count, formula)
            .at_best(self.at_best.cores * (self.at_best.nodes + f64::from(self.terms.spares)))
    }

    fn nodes(&self) -> Figure {
        let by_resource = self.basis.cautious.by_resource(self.needs);
        let formula = format!(
            "the most nodes that a resource needs at {} ({}), rounded up, + spares = {} + {}",
            percent(self.terms.utilisation),
            by_resource.map(|(name, nodes)| format!("{name} {}", rate(nodes))).join(", "),
            self.working.nodes,
            self.terms.spares
        );
        figure("nodes", "Nodes", self.all_nodes, Unit::Count, formula)
            .at_best(self.at_best.nodes + f64::from(self.terms.spares))
    }

    /// Each node, the spares too, has its part of the need and what its shards take.
    fn memory_and_disk(&self) -> [Figure; 3] {
        let (Build { nodes, cores }, all) = (self.working, self.all_nodes);
        let bought = |key, name, what: &str, need: f64, of_shard: f64, unit: Unit| {
            let (words, numbers) = if of_shard > 0.0 {
                (" + its shards' own", format!(" + {}", size(cores * of_shard)))
            } else {
                Default::default()
            };
            let formula = format!(
                "({what} ÷ utilisation ÷ working nodes{words}) × nodes = ({} ÷ {} ÷ {nodes}{numbers}) × {all}",
                unit.in_words(need),
                percent(self.terms.utilisation)
            );
            let each = need / self.terms.utilisation / nodes + cores * of_shard;
            figure(key, name, each * all, unit, formula)
        };
        let Needs { store, journal, bandwidth, .. } = self.needs;
        let kept = format!("{JOURNAL_FACTOR} × store");
        let written = "peak work × journal for a message";
        [
            bought("memory_bytes", "Memory", "store", store, SHARD_MEMORY, Unit::Bytes),
            bought("disk_bytes", "Disk size", &kept, journal, SHARD_DISK, Unit::Bytes),
            bought("disk_bytes_per_s", "Disk bandwidth", written, bandwidth, 0.0, Unit::BytesPerS),
        ]
    }

    fn links(&self) -> Figure {
        let (nodes, all, used) = (self.working.nodes, self.all_nodes, self.terms.utilisation);
        let formula = format!(
            "(references in use ÷ {LINK_WINDOW} ÷ utilisation ÷ working nodes, rounded up) × nodes = ({} ÷ {LINK_WINDOW} ÷ {} ÷ {nodes}) × {all}",
            rate(self.references),
            percent(used)
        );
        let each = (self.references / LINK_WINDOW / used / nodes).ceil().max(1.0);
        figure("links", "Network links", each * all, Unit::Count, formula)
    }

    /// The signalling on leased lines of either speed.
    fn lines(&self) -> [Figure; 2] {
        let (nodes, all) = (self.working.nodes, self.all_nodes);
        let bits = 8.0 * self.basis.demand.signalling().value * self.growth;
        let used = self.terms.signalling_utilisation;
        // One time slot, and the 31 that a 2 Mbit/s line has for signalling (Q.703 annex A).
        [("64k", "64 kbit/s", 64e3), ("2m", "2 Mbit/s", 1984e3)].map(|(key, name, speed)| {
            let formula = format!(
                "(signalling ÷ a link's rate ÷ signalling utilisation ÷ working nodes, rounded up) × nodes = ({} bit/s ÷ {} bit/s ÷ {} ÷ {nodes}) × {all}",
                rate(bits),
                rate(speed),
                percent(used)
            );
            let key = format!("signalling_links_{key}");
            let each = (bits / speed / used / nodes).ceil().max(1.0);
            figure(&key, &format!("{name} signalling links"), each * all, Unit::Count, formula)
        })
    }

    /// The operations that must be under way at once, by Little's law.
    fn under_way(&self, client: &Client) -> f64 {
        self.peak * client.busier_way() * self.terms.round_trip_s / self.terms.utilisation
    }

    /// For those operations and for any quota, before rounding.
    fn sessions_needed(&self, client: &Client) -> f64 {
        let for_quota = client
            .quota_per_s
            .map_or(0.0, |quota| self.peak * client.sends / quota / self.terms.utilisation);
        (self.under_way(client) / f64::from(client.window)).max(for_quota)
    }

    /// With their window.
    fn sessions(&self, client: &Client) -> [Figure; 2] {
        let (nodes, all, name) = (self.working.nodes, self.all_nodes, &client.name);
        let sessions = (self.sessions_needed(client) / nodes).ceil().max(1.0);
        let quota = client.quota_per_s.map_or(String::new(), |quota| {
            format!("; or what it sends ÷ utilisation ÷ its quota of {}/s", rate(quota))
        });
        let of_sessions = format!(
            "(the busier direction × round trip ÷ utilisation ÷ the profile's window ÷ working nodes, rounded up) × nodes = ({}/s × {} ÷ {} ÷ {} ÷ {nodes}) × {all}{quota}",
            rate(self.peak * client.busier_way()),
            time(self.terms.round_trip_s),
            percent(self.terms.utilisation),
            client.window
        );
        let under_way = self.under_way(client);
        let of_window = format!(
            "operations under way ÷ the working nodes' sessions = {} ÷ {}",
            rate(under_way),
            sessions * nodes
        );
        let of_client = |key: &str, title: &str, value, formula| {
            let (key, title) = (format!("{key}.{name}"), format!("{title} of {name}"));
            figure(&key, &title, value, Unit::Count, formula)
        };
        [
            of_client("sessions", "Sessions", sessions * all, of_sessions),
            of_client(
                "window",
                "Window",
                (under_way / sessions / nodes).ceil().max(1.0),
                of_window,
            ),
        ]
    }

    /// For each resource, the factor by which the peak may grow before it passes the utilisation.
    fn headrooms(&self) -> Vec<(String, f64)> {
        let (demand, by_resource) =
            (self.basis.demand, self.basis.cautious.by_resource(self.needs));
        let mut headrooms = Vec::from(
            by_resource.map(|(name, needed)| (name.to_owned(), self.working.nodes / needed)),
        );
        // Links and sessions are cheap to add, so later years are taken to have what they need.
        if self.year == 0 {
            headrooms.extend(demand.links.map(|links| {
                let usable = f64::from(links) * LINK_WINDOW * self.terms.utilisation;
                ("the profile's links".into(), usable / self.references)
            }));
            headrooms.extend(demand.clients.iter().map(|client| {
                let headroom = f64::from(client.sessions) / self.sessions_needed(client);
                (
                    format!(
                        "the profile's {} of {}",
                        counted(client.sessions as usize, "session"),
                        client.name
                    ),
                    headroom,
                )
            }));
        }
        headrooms
    }
}

/// `None` for never, and zero only for what is short already.
fn years_to_use_up(headroom: f64, growth: f64) -> Option<f64> {
    if headroom < 1.0 {
        return Some(0.0);
    }
    (growth > 0.0).then(|| round(headroom.ln() / growth.ln_1p(), 1).max(0.1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_just_enough_is_not_short_already() {
        let years = [0.999, 1.005, 1.44].map(|headroom| years_to_use_up(headroom, 0.2));
        assert_eq!(years, [Some(0.0), Some(0.1), Some(2.0)]);
        assert_eq!(years_to_use_up(1.005, 0.0), None);
    }
}
