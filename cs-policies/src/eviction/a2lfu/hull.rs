//! Points by slot, and the few of them that can minimise `a·x + b·y` for any `a, b >= 0`.
//!
//! Those lie on the lower-left convex hull. Each node of a binary tree over the slots keeps the
//! hull of its part, so a change costs a few short merges, and most changes cost none.

use crate::Slot;
use crate::collections::grow;

/// Slots under one leaf.
const BLOCK: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
    /// Among equal points, only the one with the lowest tick is on the hull.
    pub(super) tick: u64,
    pub(super) slot: Slot,
}

impl Point {
    /// Coordinates are not negative, so their bits sort as they do.
    fn order(&self) -> (u64, u64, u64) {
        (self.x.to_bits(), self.y.to_bits(), self.tick)
    }

    fn hides(&self, other: &Point) -> bool {
        self.y <= other.y && self.order() < other.order()
    }
}

struct Node {
    /// By rising `x` and falling `y`.
    hull: Vec<Point>,
    largest: [f64; 2],
}

impl Default for Node {
    /// With room for a usual hull, so that a hit does not allocate.
    fn default() -> Self {
        Self { hull: Vec::with_capacity(8), largest: [0.0; 2] }
    }
}

#[derive(Default)]
pub(super) struct HullTree {
    points: Vec<Option<Point>>,
    /// The leaves first. The last level has one node.
    levels: Vec<Vec<Node>>,
    scratch: Vec<Point>,
}

impl HullTree {
    pub(super) fn hull(&self) -> &[Point] {
        self.levels.last().map_or(&[], |top| &top[0].hull)
    }

    /// The largest `x` and the largest `y`, or zeros.
    pub(super) fn largest(&self) -> [f64; 2] {
        self.levels.last().map_or([0.0; 2], |top| top[0].largest)
    }

    pub(super) fn get(&self, slot: Slot) -> Option<Point> {
        self.points[slot.index()]
    }

    /// Must come before any other use of `slot`.
    pub(super) fn make_room_for(&mut self, slot: Slot) {
        while self.points.len() <= slot.index() {
            let mut nodes = self.points.len() / BLOCK + 1;
            grow(&mut self.points, nodes * BLOCK, None);
            for level in 0.. {
                if level == self.levels.len() {
                    let mut top = Node::default();
                    top.hull.extend(self.hull());
                    top.largest = self.largest();
                    self.levels.push(vec![top]);
                }
                self.levels[level].resize_with(nodes, Node::default);
                if nodes == 1 {
                    break;
                }
                nodes = nodes.div_ceil(2);
            }
        }
    }

    pub(super) fn set(&mut self, slot: Slot, new: Option<Point>) {
        let old = std::mem::replace(&mut self.points[slot.index()], new);
        let block = slot.index() / BLOCK;
        let leaf = &self.levels[0][block];
        let [x, y] = new.map_or([0.0; 2], |new| [new.x, new.y]);
        let lowers_largest = old.is_some_and(|old| {
            (old.x == leaf.largest[0] && x < old.x) || (old.y == leaf.largest[1] && y < old.y)
        });
        let was_on_hull = leaf.hull.iter().any(|point| point.slot == slot);
        let is_hidden = new.is_none_or(|new| leaf.hull.iter().any(|point| point.hides(&new)));
        if lowers_largest || was_on_hull || !is_hidden {
            return self.rebuild_from(block);
        }
        for (level, nodes) in self.levels.iter_mut().enumerate() {
            let largest = &mut nodes[block >> level].largest;
            if x <= largest[0] && y <= largest[1] {
                break;
            }
            *largest = larger(*largest, [x, y]);
        }
    }

    /// Multiplies every point. Powers of two keep the hulls exact.
    pub(super) fn scale(&mut self, [x, y]: [f64; 2]) {
        let scale = |point: &mut Point| (point.x, point.y) = (point.x * x, point.y * y);
        self.points.iter_mut().flatten().for_each(scale);
        for node in self.levels.iter_mut().flatten() {
            node.hull.iter_mut().for_each(scale);
            node.largest = [node.largest[0] * x, node.largest[1] * y];
        }
    }

    fn rebuild_from(&mut self, block: usize) {
        let mut hull_changed = true;
        for level in 0..self.levels.len() {
            let at = block >> level;
            self.scratch.clear();
            let largest = match level {
                0 => self.gather_block(block),
                _ => self.gather_children(level - 1, at, hull_changed),
            };
            let node = &mut self.levels[level][at];
            if hull_changed {
                keep_hull(&mut self.scratch);
                hull_changed = node.hull != self.scratch;
                node.hull.clone_from(&self.scratch);
            }
            if std::mem::replace(&mut node.largest, largest) == largest && !hull_changed {
                break;
            }
        }
    }

    /// Sorts a block's points into `scratch`, less those that its lowest point hides.
    fn gather_block(&mut self, block: usize) -> [f64; 2] {
        let points = self.points[block * BLOCK..][..BLOCK].iter().flatten();
        let lowest = points.clone().min_by_key(|point| (point.y.to_bits(), point.order()));
        self.scratch
            .extend(points.clone().filter(|&point| lowest.is_some_and(|l| !l.hides(point))));
        self.scratch.sort_unstable_by_key(Point::order);
        points.fold([0.0; 2], |largest, point| larger(largest, [point.x, point.y]))
    }

    /// Merges the hulls of a node's children into `scratch`, if `with_hulls`.
    fn gather_children(&mut self, level: usize, parent: usize, with_hulls: bool) -> [f64; 2] {
        let (left, right) =
            (&self.levels[level][2 * parent], self.levels[level].get(2 * parent + 1));
        if with_hulls {
            let (mut a, mut b) = (&left.hull[..], right.map_or(&[][..], |right| &right.hull));
            while let (Some(first_a), Some(first_b)) = (a.first(), b.first()) {
                let from = if first_a.order() < first_b.order() { &mut a } else { &mut b };
                self.scratch.extend(from.split_off_first());
            }
            self.scratch.extend(a.iter().chain(b));
        }
        right.map_or(left.largest, |right| larger(left.largest, right.largest))
    }
}

pub(super) fn larger(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].max(b[0]), a[1].max(b[1])]
}

/// Reduces sorted points to their hull. Points on an edge stay, as they can tie with its ends.
fn keep_hull(points: &mut Vec<Point>) {
    let mut kept = 0;
    for next in 0..points.len() {
        let c = points[next];
        if kept > 0 && points[kept - 1].y <= c.y {
            continue;
        }
        while let [.., a, b] = points[..kept]
            && (b.x - a.x) * (c.y - a.y) < (b.y - a.y) * (c.x - a.x)
        {
            kept -= 1;
        }
        points[kept] = c;
        kept += 1;
    }
    points.truncate(kept);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(40))]
        #[test]
        fn the_hull_has_the_minimum_for_any_weights(
            changes in prop::collection::vec((0..150u32, prop::option::of((0..30u8, 0..30u8))), 1..400),
            (a, b) in (1..20u8, 1..20u8),
        ) {
            let mut tree = HullTree::default();
            let key = |p: &&Point| ((f64::from(a) * p.x + f64::from(b) * p.y) as u64, p.tick);
            for ((slot, at), tick) in changes.into_iter().zip(0..) {
                let slot = Slot(slot);
                tree.make_room_for(slot);
                tree.set(slot, at.map(|(x, y)| Point { x: x.into(), y: y.into(), tick, slot }));

                let all = tree.points.iter().flatten();
                prop_assert!(tree.hull().iter().min_by_key(key) == all.clone().min_by_key(key));
                prop_assert_eq!(tree.largest(), all.fold([0.0; 2], |m, p| larger(m, [p.x, p.y])));
            }
        }
    }
}
