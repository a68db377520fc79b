//! How a network's cache space is shared among its routers.

use std::cmp::Reverse;

use pitstop_cs::Capacity;

use super::network::Network;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Allocation {
    #[default]
    Uniform,
    /// By links to other routers.
    Degree,
    Betweenness,
    /// Evenly among the routers that have a consumer.
    Edge,
}

/// Each router's claim on the capacity of a run.
pub(super) struct Shares {
    /// By node; `None` where the capacity is fixed.
    weights: Vec<Option<u64>>,
    /// Whether a run's capacity is that of all these routers together.
    is_total: bool,
    /// Whether no router had a claim, so that all got the same.
    pub(super) fell_back: bool,
}

impl Shares {
    pub(super) fn new(allocation: Allocation, is_total: bool, network: &Network) -> Self {
        let weight = |node: usize| match allocation {
            Allocation::Uniform => 1,
            Allocation::Degree => network.neighbours[node].len() as u64,
            Allocation::Betweenness => (network.betweenness()[node] * 1e9).round() as u64,
            Allocation::Edge => network.topology.nodes[node].consumer.into(),
        };
        let routers = network.setups.iter().enumerate();
        let mut weights: Vec<_> =
            routers.map(|(node, setup)| setup.capacity.is_none().then(|| weight(node))).collect();
        let fell_back = weights.iter().flatten().all(|&weight| weight == 0);
        weights.iter_mut().flatten().filter(|_| fell_back).for_each(|weight| *weight = 1);
        Self { weights, is_total, fell_back }
    }

    pub(super) fn are_even(&self) -> bool {
        self.weights.iter().flatten().min() == self.weights.iter().flatten().max()
    }

    /// By node. They add up to the total exactly: the largest remainders are rounded up.
    pub(super) fn of(&self, capacity: Capacity) -> Vec<Option<Capacity>> {
        let sharers = || self.weights.iter().zip(0..).filter_map(|(w, node)| Some((node, (*w)?)));
        let times = if self.is_total { 1 } else { sharers().count() };
        let total = u128::from(capacity.limit()) * times as u128;
        let whole: u128 = sharers().map(|(_, weight)| u128::from(weight)).sum();
        let mut parts: Vec<(usize, _, _)> = sharers()
            .map(|(node, weight)| (node, total * u128::from(weight)))
            .map(|(node, claim)| (node, claim / whole, claim % whole))
            .collect();
        parts.sort_by_key(|&(.., remainder)| Reverse(remainder));
        let left = total - parts.iter().map(|&(_, part, _)| part).sum::<u128>();
        let mut capacities = vec![None; self.weights.len()];
        for ((node, part, _), place) in parts.into_iter().zip(0..) {
            let part = u64::try_from(part + u128::from(place < left)).unwrap_or(u64::MAX);
            capacities[node] = Some(match capacity {
                Capacity::Entries(_) => Capacity::Entries(part.min(Capacity::MAX_ENTRIES)),
                Capacity::Bytes(_) => Capacity::Bytes(part.min(Capacity::MAX_BYTES)),
            });
        }
        capacities
    }

    /// The most that one router gets.
    pub(super) fn largest(&self, capacity: Capacity) -> Capacity {
        self.of(capacity).into_iter().flatten().max().unwrap_or(capacity)
    }
}
