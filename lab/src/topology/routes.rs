//! Shortest paths.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Topology;

impl Topology {
    /// For each node, its next hop toward `target` and how many links away that is; `None` for
    /// `target` itself. Of paths with equal cost, fewer links win, then the earlier neighbour.
    pub(crate) fn next_hops_toward(&self, target: usize) -> Vec<Option<(usize, u32)>> {
        let neighbours = self.neighbours();
        let mut next_hops = vec![None; self.nodes.len()];
        let mut queue = BinaryHeap::from([Reverse((0u128, 0u32, target, target))]);
        while let Some(Reverse((cost, hops, via, node))) = queue.pop() {
            if next_hops[node].is_some() {
                continue;
            }
            next_hops[node] = Some((via, hops));
            for &(next, step) in &neighbours[node] {
                if next_hops[next].is_none() {
                    queue.push(Reverse((cost + u128::from(step), hops + 1, node, next)));
                }
            }
        }
        next_hops[target] = None;
        next_hops
    }

    /// The sets of nodes that can reach each other, largest first.
    pub(super) fn pieces(&self) -> Vec<Vec<usize>> {
        let neighbours = self.neighbours();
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

    /// By node: each neighbour, and the cost of the link to it.
    fn neighbours(&self) -> Vec<Vec<(usize, u64)>> {
        let mut neighbours = vec![Vec::new(); self.nodes.len()];
        for link in &self.links {
            neighbours[link.a].push((link.b, link.cost));
            neighbours[link.b].push((link.a, link.cost));
        }
        neighbours
    }
}
