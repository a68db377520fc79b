//! Each router's next hops toward each producer.

use std::time::Duration;

use pitstop_client::conduct::Change;
use pitstop_fwd::link::Shaping;

use super::network::Network;
use crate::topology::{Link, Step};

/// The next hops of all nodes toward one producer, in two lists that take little room.
struct Table {
    /// By node, where its own end.
    ends: Vec<u32>,
    vias: Vec<u32>,
}

impl Table {
    fn new(by_node: impl Iterator<Item = impl IntoIterator<Item = usize>>) -> Self {
        let (mut ends, mut vias) = (Vec::new(), Vec::new());
        for own in by_node {
            vias.extend(own.into_iter().map(|via| via as u32));
            ends.push(vias.len() as u32);
        }
        Self { ends, vias }
    }

    fn of(&self, node: usize) -> &[u32] {
        let start = node.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.vias[start as usize..self.ends[node] as usize]
    }
}

/// The worst of the ways from a consumer to a producer.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub(super) delay: Duration,
    /// The chance that a packet gets through.
    delivery: f64,
}

impl Reach {
    const HERE: Self = Self { delay: Duration::ZERO, delivery: 1.0 };

    fn over(link: Shaping) -> Self {
        Self { delay: link.delay, delivery: 1.0 - link.loss }
    }

    fn then(self, next: Self) -> Self {
        Self { delay: self.delay + next.delay, delivery: self.delivery * next.delivery }
    }

    pub(super) fn or(self, other: Self) -> Self {
        Self { delay: self.delay.max(other.delay), delivery: self.delivery.min(other.delivery) }
    }

    pub(super) fn is_lossy(self) -> bool {
        self.delivery < 1.0
    }

    /// How long a silence lasts before consumers give up, if each try waits for `timeout`.
    pub(super) fn patience(self, timeout: Duration) -> Duration {
        Duration::from_secs(5).max(self.retries_needed() * timeout)
    }

    /// Enough for one request in a billion to be lost.
    pub(super) fn retries_needed(self) -> u32 {
        let failure = 1.0 - self.delivery.powi(2);
        // On a path that delivers nothing, no number would help.
        let tries = if failure < 1.0 { 1e-9_f64.log(failure) } else { 0.0 };
        (tries as u32).clamp(3, 10_000)
    }
}

pub(super) struct Routes {
    /// By producer.
    tables: Vec<Table>,
    pub(super) reach: Reach,
    /// Whether any router has a choice.
    pub(super) has_choices: bool,
}

impl Routes {
    /// Over the links that are `usable`. `worst` is the worst that a link gets in a run.
    pub(super) fn find(
        network: &Network,
        usable: impl Fn(&Link) -> bool,
        worst: impl Fn(usize, usize) -> Shaping,
    ) -> Self {
        let (graph, wanted) = (network.topology.graph(usable), network.multipath());
        let links = network.topology.links.iter().map(|link| Reach::over(worst(link.a, link.b)));
        let worst_link = links.fold(Reach::HERE, Reach::or);
        let mut routes = Self { tables: Vec::new(), reach: Reach::HERE, has_choices: false };
        for &home in &network.producers {
            let tree = graph.tree(home);
            let table = match &wanted {
                Some(wanted) => Table::new(graph.next_hops(&tree, wanted).into_iter()),
                None => {
                    Table::new(tree.iter().map(|it| it.filter(|it| it.hops > 0).map(|it| it.via)))
                }
            };
            let paths = best_paths(&tree, &worst);
            let reach = if (0..tree.len()).any(|node| table.of(node).len() > 1) {
                // Room for one detour: away from the producer, across a link, and all the way back.
                let farthest = paths.into_iter().fold(Reach::HERE, Reach::or);
                routes.has_choices = true;
                farthest.then(worst_link).then(farthest)
            } else {
                network.consumers.iter().map(|&node| paths[node]).fold(Reach::HERE, Reach::or)
            };
            routes.reach = routes.reach.or(reach);
            routes.tables.push(table);
        }
        routes
    }

    /// Each next hop with its cost, which is its rank, so that no two tie.
    pub(super) fn next_hops(
        &self,
        producer: usize,
        node: usize,
    ) -> impl Iterator<Item = (usize, u64)> {
        self.tables[producer].of(node).iter().map(|&via| via as usize).zip(0..)
    }

    pub(super) fn size(&self) -> usize {
        self.tables.iter().map(|table| table.ends.len().max(table.vias.len())).sum()
    }

    /// What turns these into `new`. A router gets its new next hops before it loses the old.
    pub(super) fn changes_to(&self, new: &Self) -> Vec<Change> {
        let mut changes = Vec::new();
        for (producer, table) in self.tables.iter().enumerate() {
            for node in 0..table.ends.len() {
                let (had, has) = (table.of(node), new.tables[producer].of(node));
                let route = |via, cost| Change::Route { node, producer, via, cost };
                let added = new.next_hops(producer, node);
                let added = added.filter(|&(via, at)| had.get(at as usize) != Some(&(via as u32)));
                changes.extend(added.map(|(via, cost)| route(via, Some(cost))));
                let gone = had.iter().filter(|via| !has.contains(via));
                changes.extend(gone.map(|&via| route(via as usize, None)));
            }
        }
        changes
    }
}

/// By node, the way along the tree to its root.
fn best_paths(tree: &[Option<Step>], link: impl Fn(usize, usize) -> Shaping) -> Vec<Reach> {
    let steps =
        tree.iter().zip(0..).filter_map(|(step, node)| step.map(|it| (it.hops, node, it.via)));
    let mut nearest_first: Vec<_> = steps.filter(|&(hops, ..)| hops > 0).collect();
    nearest_first.sort_unstable();
    let mut paths = vec![Reach::HERE; tree.len()];
    for (_, node, via) in nearest_first {
        paths[node] = paths[via].then(Reach::over(link(node, via)));
    }
    paths
}
