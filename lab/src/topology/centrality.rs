//! How many shortest paths pass through each node (Brandes, "A Faster Algorithm for Betweenness
//! Centrality").

use super::Topology;

/// Sums in another order differ in their last digits, and equal nodes must tie.
const STEPS: f64 = 1e9;

impl Topology {
    /// By node, the share of the paths between other nodes that it is on. Paths are the shortest
    /// by links and not by cost, as in Icarus and NetworkX.
    pub(crate) fn betweenness(&self) -> Vec<f64> {
        let (graph, count) = (self.graph(|_| true), self.nodes.len());
        let mut sums = vec![0.0; count];
        for start in 0..count {
            let (mut distance, mut paths) = (vec![usize::MAX; count], vec![0.0; count]);
            (distance[start], paths[start]) = (0, 1.0);
            let (mut order, mut visited) = (vec![start], 0);
            while let Some(&node) = order.get(visited) {
                visited += 1;
                for &(next, _) in &graph.neighbours[node] {
                    if distance[next] == usize::MAX {
                        distance[next] = distance[node] + 1;
                        order.push(next);
                    }
                    if distance[next] == distance[node] + 1 {
                        paths[next] += paths[node];
                    }
                }
            }
            let mut beyond = vec![0.0; count];
            for &node in order[1..].iter().rev() {
                for &(before, _) in &graph.neighbours[node] {
                    if distance[before] + 1 == distance[node] {
                        beyond[before] += paths[before] / paths[node] * (1.0 + beyond[node]);
                    }
                }
                sums[node] += beyond[node];
            }
        }
        let pairs = (count.saturating_sub(1) * count.saturating_sub(2)).max(1) as f64;
        sums.iter().map(|sum| (sum / pairs * STEPS).round() / STEPS).collect()
    }
}
