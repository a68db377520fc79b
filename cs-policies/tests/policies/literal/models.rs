use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::{Event, Model, lowest};

pub(super) struct Lru;

impl Model for Lru {
    fn evict(&mut self, held: &[u64], _: u64) -> u64 {
        held[0]
    }
}

#[derive(Default)]
pub(super) struct Fifo(Vec<u64>);

impl Model for Fifo {
    fn insert(&mut self, event: Event) {
        self.0.push(event.name);
    }

    fn erase(&mut self, name: u64, _: &[u64]) {
        self.0.retain(|&other| other != name);
    }

    fn evict(&mut self, _: &[u64], _: u64) -> u64 {
        self.0.remove(0)
    }
}

#[derive(Default)]
pub(super) struct PitRepl {
    count_hits: bool,
    history: usize,
    counts: BTreeMap<u64, (usize, BTreeSet<u64>)>,
    evicted: VecDeque<u64>,
}

impl PitRepl {
    pub(super) fn new(count_hits: bool, history: usize) -> Self {
        Self { count_hits, history, ..Self::default() }
    }

    pub(super) fn score(&self, name: u64) -> f64 {
        let (requests, faces) = &self.counts[&name];
        (requests * faces.len()) as f64
    }

    pub(super) fn knows(&self, name: u64) -> bool {
        self.counts.contains_key(&name)
    }

    fn count(&mut self, event: Event) {
        let (requests, faces) = self.counts.entry(event.name).or_default();
        *requests += 1;
        faces.insert(event.face);
    }

    pub(super) fn remember(&mut self, victim: u64, held: &[u64]) {
        self.evicted.push_back(victim);
        self.forget_oldest(held);
    }

    fn forget_oldest(&mut self, held: &[u64]) {
        while self.evicted.len() > self.history * held.len() {
            self.counts.remove(&self.evicted.pop_front().unwrap());
        }
    }
}

impl Model for PitRepl {
    fn request(&mut self, event: Event, hit: bool, _: &[u64]) {
        if hit && self.count_hits {
            self.count(event);
        }
    }

    fn insert(&mut self, event: Event) {
        self.evicted.retain(|&name| name != event.name);
        self.count(event);
    }

    fn erase(&mut self, name: u64, held: &[u64]) {
        self.counts.remove(&name);
        self.forget_oldest(held);
    }

    fn evict(&mut self, held: &[u64], _: u64) -> u64 {
        let victim = lowest(held, |name| self.score(name));
        self.remember(victim, held);
        victim
    }
}

#[derive(Default)]
pub(super) struct A2Lfu {
    alpha: f64,
    rho: f64,
    gamma: f64,
    period: usize,
    since_ageing: usize,
    /// Frequency and pheromone.
    entries: BTreeMap<u64, [f64; 2]>,
}

impl A2Lfu {
    pub(super) fn new(alpha: f64, rho: f64, gamma: f64, period: usize) -> Self {
        Self { alpha, rho, gamma, period, ..Self::default() }
    }
}

impl Model for A2Lfu {
    fn request(&mut self, event: Event, _: bool, held: &[u64]) {
        if let Some([f, tau]) = self.entries.get_mut(&event.name) {
            (*f, *tau) = (*f + 1.0, (1.0 - self.rho) * *tau + 1.0);
        }
        self.since_ageing += 1;
        if self.since_ageing >= self.period * held.len().max(1) {
            self.since_ageing = 0;
            for [f, tau] in self.entries.values_mut() {
                (*f, *tau) = (self.gamma * *f, (1.0 - self.rho) * *tau);
            }
        }
    }

    fn insert(&mut self, event: Event) {
        self.entries.insert(event.name, [1.0, 1.0]);
    }

    fn erase(&mut self, name: u64, _: &[u64]) {
        self.entries.remove(&name);
    }

    fn evict(&mut self, held: &[u64], actual: u64) -> u64 {
        let [f, tau] = [0, 1].map(|axis| {
            let values = self.entries.values().map(|entry| entry[axis]);
            let (min, max) = (values.clone().fold(f64::MAX, f64::min), values.fold(0.0, f64::max));
            move |entry: [f64; 2]| (entry[axis] - min) / (max - min + 1e-9)
        });
        let score = |name| {
            self.alpha * f(self.entries[&name]) + (1.0 - self.alpha) * tau(self.entries[&name])
        };
        let mut victim = lowest(held, score);
        // Scores that differ by rounding alone may go either way. Equal ones may not.
        if score(actual) != score(victim) && score(actual) - score(victim) < 1e-12 {
            victim = actual;
        }
        self.entries.remove(&victim);
        victim
    }
}

pub(super) struct Ccep {
    eviction_priority: fn(f64, f64) -> f64,
    requests: BTreeMap<u64, f64>,
    distances: BTreeMap<u64, f64>,
}

impl Ccep {
    pub(super) fn new(eviction_priority: fn(f64, f64) -> f64) -> Self {
        Self { eviction_priority, requests: BTreeMap::new(), distances: BTreeMap::new() }
    }

    fn priority(&self, name: u64) -> f64 {
        (self.eviction_priority)(self.requests[&name], self.distances[&name])
    }
}

impl Model for Ccep {
    fn request(&mut self, event: Event, hit: bool, _: &[u64]) {
        *self.requests.entry(event.name).or_default() += 1.0;
        if !hit {
            self.distances.insert(event.name, event.distance.into());
        }
    }

    fn admit(&self, event: Event, held: &[u64]) -> bool {
        held.iter().any(|&name| self.priority(name) > self.priority(event.name))
    }

    fn evict(&mut self, held: &[u64], _: u64) -> u64 {
        lowest(held, |name| -self.priority(name))
    }
}
