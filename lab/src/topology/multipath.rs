//! Next hops besides the best one, on which no Interest can go round in a circle.
//!
//! A router never sends an Interest back where it came from, so two may each have the other as a
//! next hop; only longer circles are ruled out. ndnSIM calls such routes loop-free and inport-dependent.

use std::cmp::Reverse;

use super::routes::{Graph, Step};

/// Which next hops a router gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Multipath {
    #[default]
    Off,
    EqualCost,
    /// Every neighbour that is nearer to the target.
    Nearer,
    /// Those, and each other neighbour that has a way on and closes no circle.
    All,
}

/// A next hop, after the cost of the way through it.
type Hop = (u128, usize);

impl Graph {
    /// By node, its next hops toward the root of `tree`, best first.
    pub(crate) fn next_hops(&self, tree: &[Option<Step>], wanted: &[Multipath]) -> Vec<Vec<usize>> {
        let distance = |node: usize| tree[node].map(|step| (step.cost, step.hops));
        let mut hops: Vec<Vec<Hop>> = vec![Vec::new(); tree.len()];
        let mut detours = Vec::new();
        for (node, best) in tree.iter().enumerate() {
            let Some(best) = best.filter(|best| best.hops > 0) else { continue };
            hops[node].push((best.cost, best.via));
            for &(next, step) in self.neighbours[node].iter().filter(|it| it.0 != best.via) {
                let cost = tree[next].map_or(0, |it| it.cost) + u128::from(step);
                let takes = match distance(next) < distance(node) {
                    true if cost == best.cost => Multipath::EqualCost,
                    true => Multipath::Nearer,
                    false => Multipath::All,
                };
                match takes {
                    _ if wanted[node] < takes => {}
                    Multipath::All => {
                        detours.push((Reverse(distance(node)), cost, node, next, step))
                    }
                    _ => hops[node].push((cost, next)),
                }
            }
        }
        // Farthest first, since a detour's way on may be a detour itself.
        detours.sort_unstable();
        for (.., node, next, step) in detours {
            let way_on = hops[next].iter().filter(|hop| hop.1 != node).min().copied();
            if let Some((cost, _)) = way_on.filter(|_| !leads_round(&hops, next, node)) {
                hops[node].push((cost + u128::from(step), next));
            }
        }
        let best_first = |mut own: Vec<Hop>| {
            own.get_mut(1..).into_iter().for_each(<[Hop]>::sort_unstable);
            own.into_iter().map(|(_, via)| via).collect()
        };
        hops.into_iter().map(best_first).collect()
    }
}

/// Whether next hops lead from `start` to `goal` by way of another node.
fn leads_round(hops: &[Vec<Hop>], start: usize, goal: usize) -> bool {
    let mut seen = vec![false; hops.len()];
    seen[start] = true;
    let mut stack: Vec<_> =
        hops[start].iter().map(|hop| hop.1).filter(|&via| via != goal).collect();
    while let Some(node) = stack.pop() {
        if node == goal {
            return true;
        }
        if !std::mem::replace(&mut seen[node], true) {
            stack.extend(hops[node].iter().map(|hop| hop.1));
        }
    }
    false
}
