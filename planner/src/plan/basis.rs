//! Where the demand meets what was measured: the figures that every year is worked out from.

use super::{Demand, Figure, Source, Supply, Terms, Unit, node::Node, scaling::Law};
use crate::words::rate;

pub(super) struct Basis<'a> {
    pub(super) terms: &'a Terms,
    pub(super) demand: &'a Demand,
    pub(super) supply: &'a Supply,
    pub(super) hopeful: Node<'a>,
    /// The one that is bought for.
    pub(super) cautious: Node<'a>,
    /// The work of a measured message over that of one of the demand.
    mix: f64,
}

impl<'a> Basis<'a> {
    pub(super) fn new(terms: &'a Terms, demand: &'a Demand, supply: &'a Supply) -> Self {
        let mix = supply
            .weight
            .zip(demand.result.weight_of_a_message())
            .map_or(1.0, |(measured, demanded)| measured / demanded);
        let (shards, processor) =
            if supply.is_ours { (terms.node_cores, "CPU") } else { (1, "the target's capacity") };
        let [hopeful, cautious] = supply.laws.map(|law| Node {
            terms,
            law: Law { one: law.one * mix, ..law },
            shards,
            processor,
        });
        Self { terms, demand, supply, hopeful, cautious, mix }
    }

    pub(super) fn figures(&self) -> Vec<Figure> {
        let (demand, mut figures) = (self.demand, self.supply.measured.clone());
        if self.supply.is_ours {
            figures.extend([self.core(), self.node()]);
        }
        figures.extend([
            demand.peak(),
            demand.work(),
            demand.backlog(),
            demand.store(),
            demand.attempts(),
            demand.references(),
            demand.signalling(),
            demand.journal_bytes(),
        ]);
        figures
    }

    fn core(&self) -> Figure {
        let [_, measured] = self.supply.laws;
        let formula = format!(
            "rate of one shard × work of a measured message ÷ work of the demand's = {}/s × {}",
            rate(measured.rate(1.0)),
            rate(self.mix)
        );
        let value = (self.cautious.law.rate(1.0), Unit::PerS);
        Figure::new("core_per_s", "Rate of a core", value, Source::Extrapolated, formula)
    }

    fn node(&self) -> Figure {
        let Node { law, shards, .. } = self.cautious;
        let formula = format!(
            "n × min(rate of a core, {}/s ÷ (1 + contention (n − 1) + crosstalk n (n − 1))), with n up to {shards}, contention {} and crosstalk {}",
            rate(law.one),
            rate(law.contention),
            rate(law.crosstalk)
        );
        let value = (self.cautious.rate().round(), Unit::PerS);
        Figure::new("node_per_s", "Rate of a node", value, Source::Extrapolated, formula)
            .at_best(self.hopeful.rate().round())
    }
}
