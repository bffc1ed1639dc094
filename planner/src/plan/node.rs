//! How many nodes a peak takes, and how many shards on each.

use smscbench_engine::MAX_SHARD_STORE;

use super::{Terms, scaling::Law};

/// What a shard takes besides its messages: of memory, and of its journal's disk.
pub(super) const SHARD_MEMORY: f64 = (32 << 20) as f64;
pub(super) const SHARD_DISK: f64 = (128 << 20) as f64;

/// What a peak takes of all nodes together.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    /// The messages a second whose work the busiest time has.
    pub(super) work: f64,
    /// These three are in bytes, the last in a second.
    pub(super) store: f64,
    pub(super) journal: f64,
    pub(super) bandwidth: f64,
}

/// A node at its full size.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub(super) terms: &'a Terms,
    /// For the demand's mix.
    pub(super) law: Law,
    /// The most that the law is applied to. A centre that is not ours counts as one.
    pub(super) shards: u32,
    /// What its rate runs out of.
    pub(super) processor: &'static str,
}

/// What carries a peak, without the spares.
#[derive(Clone, Copy)]
pub(super) struct Build {
    pub(super) nodes: f64,
    /// Of each.
    pub(super) cores: f64,
}

impl Node<'_> {
    pub(super) fn rate(&self) -> f64 {
        self.law.most(self.shards)
    }

    /// The nodes that each resource would need, before rounding.
    pub(super) fn by_resource(&self, needs: Needs) -> [(&'static str, f64); 4] {
        let (terms, shards) = (self.terms, f64::from(self.shards));
        let less_shards =
            |bytes: u64, each: f64| (bytes as f64 - shards * each).max(bytes as f64 / 8.0);
        let most_store = f64::from(terms.node_cores) * MAX_SHARD_STORE as f64;
        let store = less_shards(terms.node_memory_bytes, SHARD_MEMORY).min(most_store);
        [
            (self.processor, needs.work / self.rate()),
            ("memory", needs.store / store),
            ("disk size", needs.journal / less_shards(terms.node_disk_bytes, SHARD_DISK)),
            ("disk bandwidth", needs.bandwidth / terms.node_disk_bytes_per_s as f64),
        ]
        .map(|(name, nodes)| (name, nodes / terms.utilisation))
    }

    pub(super) fn build(&self, needs: Needs) -> Build {
        let nodes =
            self.by_resource(needs).into_iter().map(|(_, nodes)| nodes.ceil()).fold(1.0, f64::max);
        let [work, store] =
            [needs.work, needs.store].map(|need| need / nodes / self.terms.utilisation);
        let for_store = (store / MAX_SHARD_STORE as f64).ceil();
        Build { nodes, cores: for_store.max(self.law.shards_for(work, self.shards).into()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_has_a_whole_nodes_memory() {
        let (terms, law) = (Terms::default(), Law::through((1.0, 1e6), 0.0));
        // 60 % of a node's 64 GiB hold it, and of one shard's store do not.
        let needs = Needs { work: 1.0, store: (32_u64 << 30) as f64, journal: 0.0, bandwidth: 0.0 };
        let nodes = |shards| Node { terms: &terms, law, shards, processor: "" }.build(needs).nodes;
        assert_eq!([nodes(1), nodes(terms.node_cores)], [1.0, 1.0]);
    }
}
