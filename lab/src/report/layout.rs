//! Where a topology's nodes go in a drawing. The same topology always gets the same places.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use super::svg::Point;
use crate::results::Drawing;

const MARGIN: f64 = 38.0;
const ROUNDS: usize = 150;

pub(super) struct Layout {
    pub(super) places: Vec<Point>,
    pub(super) width: f64,
    pub(super) height: f64,
    /// Of a node.
    pub(super) radius: f64,
}

impl Layout {
    /// `drawing` has at least two nodes, and its links end at them.
    pub(super) fn new(drawing: &Drawing) -> Self {
        let count = drawing.nodes.len();
        let mut neighbours = vec![Vec::new(); count];
        for &(a, b) in &drawing.links {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        let hops: Vec<_> = (0..count).map(|start| hops_from(start, &neighbours)).collect();
        let (width, mut height, radius) = match count {
            ..=30 => (560.0, 420.0, 13.0),
            31..=80 => (680.0, 600.0, 10.0),
            _ => (680.0, 640.0, 5.0),
        };
        let places = on_map(drawing, &neighbours).or_else(|| {
            let (places, levels) =
                as_tree(drawing, &neighbours, &hops, (width / radius / 3.0) as usize)?;
            height = f64::min(height, 2.0 * MARGIN + 80.0 * (levels - 1) as f64 + 20.0);
            Some(places)
        });
        let places = places.unwrap_or_else(|| by_stress(&hops));
        let mut layout = Self { places, width, height, radius };
        layout.stretch();
        layout.separate();
        layout
    }

    fn stretch(&mut self) {
        let fit = |values: Vec<f64>, size: f64| {
            let (low, high) =
                values.iter().fold((f64::MAX, f64::MIN), |r, &v| (r.0.min(v), r.1.max(v)));
            let share =
                move |value| if high - low > 1e-6 { (value - low) / (high - low) } else { 0.5 };
            values.into_iter().map(move |value| MARGIN + share(value) * (size - 2.0 * MARGIN))
        };
        let (xs, ys) = self.places.iter().copied().unzip();
        self.places = fit(xs, self.width).zip(fit(ys, self.height)).collect();
    }

    /// Pushes apart the nodes whose circles or names would overlap.
    fn separate(&mut self) {
        let (count, room) =
            (self.places.len(), self.radius * if self.places.len() > 14 { 3.9 } else { 3.0 });
        let is_cramped = |a: Point, b: Point| {
            (a.0 - b.0).hypot(a.1 - b.1) < if a.1 == b.1 { self.radius * 2.4 } else { room }
        };
        for _ in 0..ROUNDS {
            for (a, b) in (0..count).flat_map(|a| (0..a).map(move |b| (a, b))) {
                if !is_cramped(self.places[a], self.places[b]) {
                    continue;
                }
                let (direction, distance) = direction(self.places[b], self.places[a], a + b);
                for (node, push) in [(a, (room - distance) / 2.0), (b, (distance - room) / 2.0)] {
                    let (x, y) = self.places[node];
                    self.places[node] = (
                        (x + direction.0 * push).clamp(MARGIN, self.width - MARGIN),
                        (y + direction.1 * push).clamp(MARGIN, self.height - MARGIN),
                    );
                }
            }
        }
    }
}

/// The unit vector and distance from `a` to `b`. If they coincide, `salt` picks a direction.
fn direction(a: Point, b: Point, salt: usize) -> (Point, f64) {
    let (dx, dy) = (b.0 - a.0, b.1 - a.1);
    match dx.hypot(dy) {
        distance if distance > 1e-9 => ((dx / distance, dy / distance), distance),
        _ => ((salt as f64).sin_cos(), 0.0),
    }
}

/// `usize::MAX` for a node that cannot be reached.
fn hops_from(start: usize, neighbours: &[Vec<usize>]) -> Vec<usize> {
    let mut hops = vec![usize::MAX; neighbours.len()];
    let mut queue = VecDeque::from([(start, 0)]);
    while let Some((node, distance)) = queue.pop_front() {
        if hops[node] == usize::MAX {
            hops[node] = distance;
            queue.extend(neighbours[node].iter().map(|&next| (next, distance + 1)));
        }
    }
    hops
}

/// By the order of the coordinates, if most nodes have some: true distances would leave most of
/// the picture to one far-off site. The other nodes go among their neighbours.
fn on_map(drawing: &Drawing, neighbours: &[Vec<usize>]) -> Option<Vec<Point>> {
    let given: Vec<_> = drawing.nodes.iter().map(|node| node.x.zip(node.y.map(|y| -y))).collect();
    let known: Vec<Point> = given.iter().flatten().copied().collect();
    if known.len() * 2 < given.len() || known.iter().all(|&place| place == known[0]) {
        return None;
    }
    let rank = |axis: fn(&Point) -> f64, place: &Point| {
        let below = known.iter().filter(|other| axis(other) < axis(place)).count();
        let up_to = known.iter().filter(|other| axis(other) <= axis(place)).count();
        (below + up_to) as f64 / 2.0
    };
    let centre = (known.len() as f64 / 2.0, known.len() as f64 / 2.0);
    let ranked = |place: Point| (rank(|p| p.0, &place), rank(|p| p.1, &place));
    let mut places: Vec<_> = given.iter().map(|place| place.map_or(centre, ranked)).collect();
    for _ in 0..20 {
        for node in (0..places.len()).filter(|&node| given[node].is_none()) {
            let around = || neighbours[node].iter().chain([&node]).map(|&other| places[other]);
            let (x, y) = around().fold((0.0, 0.0), |sum, place| (sum.0 + place.0, sum.1 + place.1));
            let count = around().count() as f64;
            places[node] = (x / count, y / count);
        }
    }
    Some(places)
}

/// A level for each hop from the producer, or one row for a chain; and the number of levels.
fn as_tree(
    drawing: &Drawing,
    neighbours: &[Vec<usize>],
    hops: &[Vec<usize>],
    most_in_row: usize,
) -> Option<(Vec<Point>, usize)> {
    let count = neighbours.len();
    let centre = (0..count).min_by_key(|&node| hops[node].iter().max())?;
    let root = drawing.nodes.iter().position(|node| node.producer).unwrap_or(centre);
    let (depth, deepest) = (&hops[root], *hops[root].iter().max()?);
    if drawing.links.len() != count - 1 || deepest == usize::MAX {
        return None;
    }
    if deepest == count - 1 {
        let places = depth.iter().map(|&depth| (-(depth as f64), 0.0));
        return (count <= most_in_row).then(|| (places.collect(), 1));
    }
    let (mut places, mut leaves) = (vec![(0.0, 0.0); count], 0);
    place_subtree(root, neighbours, depth, &mut leaves, &mut places);
    (leaves <= most_in_row + 2 && deepest < 9).then_some((places, deepest + 1))
}

/// Leaves take the next free columns, and a parent goes above the middle of its own.
fn place_subtree(
    node: usize,
    neighbours: &[Vec<usize>],
    depth: &[usize],
    leaves: &mut usize,
    places: &mut [Point],
) {
    let first = *leaves;
    for &child in neighbours[node].iter().filter(|&&next| depth[next] > depth[node]) {
        place_subtree(child, neighbours, depth, leaves, places);
    }
    *leaves = (*leaves).max(first + 1);
    places[node] = ((first + *leaves - 1) as f64 / 2.0, depth[node] as f64);
}

/// Stress majorization (Gansner, Koren and North, "Graph Drawing by Stress Majorization"): each
/// node moves to where its distances to the others best match its hop counts.
fn by_stress(hops: &[Vec<usize>]) -> Vec<Point> {
    let count = hops.len();
    let on_circle = |node| (TAU * node as f64 / count as f64).sin_cos();
    let mut places: Vec<Point> = (0..count).map(on_circle).collect();
    for _ in 0..ROUNDS {
        for node in 0..count {
            let (mut x, mut y, mut total) = (0.0, 0.0, 0.0);
            for other in (0..count).filter(|&other| other != node) {
                let wanted = hops[node][other].min(count) as f64;
                let (weight, (away, _)) =
                    (wanted.powi(-2), direction(places[other], places[node], node));
                x += weight * (places[other].0 + wanted * away.0);
                y += weight * (places[other].1 + wanted * away.1);
                total += weight;
            }
            places[node] = (x / total, y / total);
        }
    }
    places
}
