//! The learned model with `fade=1`, where counts are whole numbers and so cannot round differently.

use std::collections::BTreeMap;

use super::models::PitRepl;
use super::{Event, Model, lowest};

const CLASSES: usize = 10;
const AGES: usize = 7;
const STATES: usize = CLASSES * AGES;

#[derive(Default)]
struct Name {
    /// Its state and score at the last sweep, if it was known then.
    origin: Option<(usize, f64)>,
    requests: f64,
    sweeps_since_request: u32,
    score: f64,
}

impl Name {
    fn state(&self) -> usize {
        let edges = [2, 3, 4, 5, 8, 16, 32, 64, 128];
        let class = edges.into_iter().filter(|&edge| self.score >= f64::from(edge)).count();
        let ages = [2, 3, 5, 9, 17, 33];
        class * AGES + ages.into_iter().filter(|&age| self.sweeps_since_request >= age).count()
    }
}

#[derive(Clone, Copy, Default)]
struct Seen {
    names: f64,
    scores: f64,
    requests: f64,
    requested: [f64; CLASSES],
    idle: [f64; 2],
}

pub(super) struct PiCrepl {
    scores: PitRepl,
    interval: usize,
    evictions: usize,
    names: BTreeMap<u64, Name>,
    seen: [Seen; STATES],
    values: [f64; STATES],
    evicts: [bool; STATES],
}

fn contradicts(seen: f64, predicted: f64) -> bool {
    let (gap, larger) = ((seen - predicted).abs(), seen.max(predicted));
    gap > 1.0 / 3.0 * larger && gap * gap > 4.0 * larger
}

impl PiCrepl {
    pub(super) fn new(interval: usize) -> Self {
        Self {
            scores: PitRepl::new(true, 8),
            interval,
            evictions: 0,
            names: BTreeMap::new(),
            seen: [Seen::default(); STATES],
            values: [0.0; STATES],
            evicts: [false; STATES],
        }
    }

    fn count(&mut self, name: u64) {
        let entry = self.names.entry(name).or_default();
        (entry.sweeps_since_request, entry.score) = (0, self.scores.score(name));
        entry.requests += 1.0;
    }

    fn observe(seen: &mut [Seen], name: &Name) {
        let Some((origin, score)) = name.origin else { return };
        let seen = &mut seen[origin];
        seen.names += 1.0;
        seen.scores += score;
        seen.requests += name.requests;
        if name.requests > 0.0 {
            seen.requested[name.state() / AGES] += 1.0;
        } else {
            seen.idle[name.state() - origin] += 1.0;
        }
    }

    /// A name that is forgotten before the sweep counts only if it was requested.
    fn forget(&mut self) {
        self.names.retain(|&key, name| {
            if !self.scores.knows(key) && name.requests > 0.0 {
                Self::observe(&mut self.seen, name);
            }
            self.scores.knows(key)
        });
    }

    fn worths_of_keeping(&self) -> Vec<Option<f64>> {
        let earned = |state: usize| {
            let Seen { requests, requested, idle, .. } = self.seen[state];
            let after_request = (0..CLASSES).map(|c| requested[c] * self.values[c * AGES]);
            let after_none = idle.iter().zip(&self.values[state..]).map(|(n, value)| n * value);
            requests + 0.9 * after_request.chain(after_none).sum::<f64>()
        };
        let (mut worths, mut draw, mut usual) = (Vec::new(), 0.0, None);
        for states in (0..CLASSES).map(|class| class * AGES..(class + 1) * AGES) {
            let sum = |of: &dyn Fn(usize) -> f64| states.clone().map(of).sum::<f64>();
            let (names, requests) = (sum(&|s| self.seen[s].names), sum(&|s| self.seen[s].requests));
            let own = (names > 0.0).then(|| sum(&earned) / names);
            if own > usual || contradicts(requests, draw * names) {
                (draw, usual) = (requests / names, own);
            }
            let rate = requests / sum(&|s| self.seen[s].scores);
            worths.extend(states.map(|state| match self.seen[state] {
                seen if contradicts(seen.requests, rate * seen.scores) => {
                    Some(earned(state) / seen.names)
                }
                _ => usual,
            }));
        }
        worths
    }

    fn sweep(&mut self, held: &[u64]) {
        for name in self.names.values_mut() {
            name.sweeps_since_request += 1;
            Self::observe(&mut self.seen, name);
            (name.origin, name.requests) = (Some((name.state(), name.score)), 0.0);
        }
        let keep = self.worths_of_keeping();
        let mut entries: Vec<_> = held.iter().filter_map(|n| keep[self.names[n].state()]).collect();
        entries.sort_by(f64::total_cmp);
        entries.truncate(2 * self.evictions);
        let evict = entries.pop().unwrap_or(0.0);
        self.evicts = std::array::from_fn(|state| keep[state].is_some_and(|keep| keep <= evict));
        self.values = std::array::from_fn(|state| keep[state].unwrap_or(evict).max(evict));
        self.evictions = 0;
    }
}

impl Model for PiCrepl {
    fn request(&mut self, event: Event, hit: bool, held: &[u64]) {
        self.scores.request(event, hit, held);
        if hit {
            self.count(event.name);
        }
    }

    fn insert(&mut self, event: Event) {
        self.scores.insert(event);
        self.count(event.name);
    }

    fn erase(&mut self, name: u64, held: &[u64]) {
        self.scores.erase(name, held);
        self.forget();
    }

    fn evict(&mut self, held: &[u64], _: u64) -> u64 {
        self.evictions += 1;
        let length = if self.interval == 0 { (held.len() / 16).max(4) } else { self.interval };
        if self.evictions >= length {
            self.sweep(held);
        }
        let is_marked = |name: &u64| self.evicts[self.names[name].state()];
        let marked: Vec<_> = held.iter().copied().filter(is_marked).collect();
        let victim =
            lowest(if marked.is_empty() { held } else { &marked }, |n| self.scores.score(n));
        self.scores.remember(victim, held);
        self.forget();
        victim
    }
}
