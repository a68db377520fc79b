//! A²LFU: evict the lowest blend of frequency and pheromone, each min-max normalised.
//!
//! Charulatha and Victoria Priscilla, "A²LFU: An Adaptive Ant Colony Optimization-Based Hybrid
//! Strategy for Efficient Caching in Content-Centric Networks".
//!
//! An entry is a point whose `x` is its frequency and `y` its pheromone. Ageing shrinks all points
//! alike, so instead the unit that they are written in grows. The score is linear, so the victim
//! is on their convex hull. Entries never hit rise in both coordinates with their time of
//! insertion, so they need only a queue.

mod hull;

use hull::{HullTree, Point, larger};

use super::NO_VICTIM;
use crate::collections::{Links, List, put};
use crate::{About, Candidate, Eviction, Outcome, Parameter, Registry, Request, Setup, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("a2lfu", "Evicts the lowest blend of aged frequency and pheromone")
        .source(
            "Charulatha and Victoria Priscilla, A2LFU: An Adaptive Ant Colony Optimization-Based \
             Hybrid Strategy for Efficient Caching in Content-Centric Networks",
        )
        .parameter(Parameter::number("alpha", 0.6, 0.0..=1.0, "Weight of frequency in the blend"))
        .parameter(Parameter::number("rho", 0.1, 0.0..=0.999, "Pheromone evaporation"))
        .parameter(Parameter::number("q", 1.0, 0.001..=1000.0, "Pheromone that a request adds"))
        .parameter(Parameter::number("gamma", 0.9, 0.001..=1.0, "Frequency kept at each ageing"))
        .parameter(Parameter::number(
            "period",
            4.0,
            0.0..=1e6,
            "Requests between ageings, per entry held; 0 means never",
        ))
        .caveat(|given, _| given.in_vain(&["q"], "since normalisation cancels it"))
        .caveat(|given, _| {
            let never_ages = given.value("period") == "0";
            given.in_vain(&["gamma"], "with period=0").filter(|_| never_ages)
        });
    registry.add_eviction(about, A2Lfu::new);
}

/// The paper's guard against dividing by a range of zero.
const EPSILON: f64 = 1e-9;
/// 2^400. A unit beyond this is brought back, so that products of coordinates stay finite.
/// With the defaults, that is once in 2,600 ageings.
const LARGEST_UNIT: f64 = f64::from_bits((1023 + 400) << 52);

struct A2Lfu {
    alpha: f64,
    /// What an ageing multiplies frequency and pheromone by.
    decay: [f64; 2],
    /// What a request adds to each. One that has no weight stays 0, so as not to break ties.
    step: [f64; 2],
    period: f64,
    /// The stored value of a true 1.
    unit: [f64; 2],
    hit: HullTree,
    never_hit: List,
    links: Links,
    as_inserted: Vec<Point>,
    held: u64,
    ticks: u64,
    since_ageing: u64,
}

impl A2Lfu {
    fn new(setup: &Setup<'_>) -> Self {
        let alpha = setup.number("alpha");
        Self {
            alpha,
            decay: [setup.number("gamma"), 1.0 - setup.number("rho")],
            step: [f64::from(alpha > 0.0), f64::from(alpha < 1.0) * setup.number("q")],
            period: setup.number("period"),
            unit: [1.0; 2],
            hit: HullTree::default(),
            never_hit: List::default(),
            links: Links::default(),
            as_inserted: Vec::new(),
            held: 0,
            ticks: 0,
            since_ageing: 0,
        }
    }

    /// Where one more request takes an entry that is at `x`, `y`.
    fn advance(&mut self, slot: Slot, x: f64, y: f64) -> Point {
        self.ticks += 1;
        let x = x + self.step[0] * self.unit[0];
        let y = self.decay[1] * y + self.step[1] * self.unit[1];
        Point { x, y, tick: self.ticks, slot }
    }

    fn reinforce(&mut self, slot: Slot) {
        let old = self.hit.get(slot).unwrap_or_else(|| {
            self.links.remove(&mut self.never_hit, slot);
            self.as_inserted[slot.index()]
        });
        let new = self.advance(slot, old.x, old.y);
        self.hit.set(slot, Some(new));
    }

    fn age(&mut self) {
        self.since_ageing = 0;
        self.unit = [self.unit[0] / self.decay[0], self.unit[1] / self.decay[1]];
        let [x, y] =
            self.unit.map(|unit| if unit > LARGEST_UNIT { 1.0 / LARGEST_UNIT } else { 1.0 });
        if x < 1.0 || y < 1.0 {
            self.unit = [self.unit[0] * x, self.unit[1] * y];
            self.hit.scale([x, y]);
            self.as_inserted.iter_mut().for_each(|p| (p.x, p.y) = (p.x * x, p.y * y));
        }
    }

    fn lowest(&self) -> Option<Slot> {
        let point_of = |slot: Slot| &self.as_inserted[slot.index()];
        let candidates = self.hit.hull().iter().chain(self.never_hit.front().map(point_of));
        let least = (candidates.clone())
            .fold([f64::INFINITY; 2], |least, p| [least[0].min(p.x), least[1].min(p.y)]);
        let newest = self.never_hit.back().map(point_of);
        let most = larger(self.hit.largest(), newest.map_or([0.0; 2], |p| [p.x, p.y]));
        let range = |axis: usize| most[axis] - least[axis] + EPSILON * self.unit[axis];
        let (a, b) = (self.alpha / range(0), (1.0 - self.alpha) / range(1));
        let score = |p: &Point| a * (p.x - least[0]) + b * (p.y - least[1]);
        candidates.min_by_key(|p| (score(p).to_bits(), p.tick)).map(|p| p.slot)
    }
}

impl Eviction for A2Lfu {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.reinforce(slot);
        }
        self.since_ageing += 1;
        if self.period > 0.0 && self.since_ageing as f64 >= self.period * self.held.max(1) as f64 {
            self.age();
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.lowest().inspect(|&victim| self.on_erase(victim)).unwrap_or(NO_VICTIM)
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.held += 1;
        self.hit.make_room_for(slot);
        let point = self.advance(slot, 0.0, 0.0);
        if candidate.earlier_hits == 0 {
            put(&mut self.as_inserted, slot.index(), point);
            return self.links.push_back(&mut self.never_hit, slot);
        }
        // As if all its requests came now: the pheromone is a geometric series.
        let (requests, kept) = (f64::from(candidate.earlier_hits) + 1.0, self.decay[1]);
        let series = if kept < 1.0 { (1.0 - kept.powf(requests)) / (1.0 - kept) } else { requests };
        self.hit.set(slot, Some(Point { x: point.x * requests, y: point.y * series, ..point }));
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.reinforce(slot);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.held -= 1;
        match self.hit.get(slot) {
            Some(_) => self.hit.set(slot, None),
            None => self.links.remove(&mut self.never_hit, slot),
        }
    }
}
