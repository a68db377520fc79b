//! Shortest paths.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Link, Topology};

/// By node: each neighbour, and the cost of the link to it.
pub(crate) struct Graph {
    pub(super) neighbours: Vec<Vec<(usize, u64)>>,
}

/// The start of a node's shortest path. That of the target has no hops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Step {
    pub(super) cost: u128,
    pub(crate) hops: u32,
    pub(crate) via: usize,
}

impl Graph {
    /// By node, its way to `target`, if it has one. Of paths with equal cost, fewer links win,
    /// then the earlier neighbour.
    pub(crate) fn tree(&self, target: usize) -> Vec<Option<Step>> {
        let mut tree = vec![None; self.neighbours.len()];
        let mut queue =
            BinaryHeap::from([Reverse((Step { cost: 0, hops: 0, via: target }, target))]);
        while let Some(Reverse((step, node))) = queue.pop() {
            if tree[node].is_some() {
                continue;
            }
            tree[node] = Some(step);
            for &(next, cost) in self.neighbours[node].iter().filter(|it| tree[it.0].is_none()) {
                let further =
                    Step { cost: step.cost + u128::from(cost), hops: step.hops + 1, via: node };
                queue.push(Reverse((further, next)));
            }
        }
        tree
    }
}

impl Topology {
    /// The sets of nodes that can reach each other, largest first.
    pub(super) fn pieces(&self) -> Vec<Vec<usize>> {
        let Graph { neighbours } = self.graph(|_| true);
        let mut seen = vec![false; self.nodes.len()];
        let mut pieces = Vec::new();
        for start in 0..self.nodes.len() {
            let (mut piece, mut stack) = (Vec::new(), vec![start]);
            while let Some(node) = stack.pop() {
                if !std::mem::replace(&mut seen[node], true) {
                    piece.push(node);
                    stack.extend(neighbours[node].iter().map(|&(next, _)| next));
                }
            }
            piece.sort_unstable();
            pieces.extend((!piece.is_empty()).then_some(piece));
        }
        pieces.sort_by_key(|piece| Reverse(piece.len()));
        pieces
    }

    pub(crate) fn graph(&self, is_usable: impl Fn(&Link) -> bool) -> Graph {
        let mut neighbours = vec![Vec::new(); self.nodes.len()];
        for link in self.links.iter().filter(|link| is_usable(link)) {
            neighbours[link.a].push((link.b, link.cost));
            neighbours[link.b].push((link.a, link.cost));
        }
        Graph { neighbours }
    }
}
