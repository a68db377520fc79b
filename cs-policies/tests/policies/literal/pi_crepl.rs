use std::collections::BTreeMap;

use super::models::PitRepl;
use super::{Event, Model, lowest};

const STATES: usize = 40;
const NEWCOMER: usize = STATES;

struct Entry {
    state: usize,
    hits: f64,
    /// Sweeps since its last request.
    age: u32,
    marked: bool,
}

#[derive(Clone, Copy)]
struct Seen {
    entries: f64,
    hits: f64,
    next: [f64; STATES],
}

pub(super) struct PiCrepl {
    scores: PitRepl,
    interval: usize,
    evictions: usize,
    entries: BTreeMap<u64, Entry>,
    seen: [Seen; STATES + 1],
    values: [f64; STATES],
    evicts: [bool; STATES],
}

impl PiCrepl {
    pub(super) fn new(interval: usize) -> Self {
        Self {
            scores: PitRepl::new(true, 8),
            interval,
            evictions: 0,
            entries: BTreeMap::new(),
            seen: [Seen { entries: 0.0, hits: 0.0, next: [0.0; STATES] }; STATES + 1],
            values: [0.0; STATES],
            evicts: [false; STATES],
        }
    }

    fn worth(&self, row: usize) -> Option<f64> {
        let Seen { entries, hits, next } = &self.seen[row];
        let onward: f64 = next.iter().zip(&self.values).map(|(count, value)| count * value).sum();
        (*entries > 0.0).then(|| hits / entries + 0.9 * (onward / entries))
    }

    fn sweep(&mut self) {
        let mut now = [Seen { entries: 0.0, hits: 0.0, next: [0.0; STATES] }; STATES + 1];
        for (&name, entry) in &mut self.entries {
            let score_class = (self.scores.score(name).log2() as usize).min(7);
            let age_class = (f64::from(entry.age + 1).log2().ceil() as usize).min(4);
            let state = score_class * 5 + age_class;
            now[entry.state].entries += 1.0;
            now[entry.state].hits += entry.hits;
            now[entry.state].next[state] += 1.0;
            *entry = Entry { state, hits: 0.0, age: entry.age + 1, marked: false };
        }
        let fade = |count: f64| if count < 1e-100 { 0.0 } else { 0.8 * count };
        for (seen, now) in self.seen.iter_mut().zip(now) {
            seen.entries = fade(seen.entries) + now.entries;
            seen.hits = fade(seen.hits) + now.hits;
            seen.next = std::array::from_fn(|state| fade(seen.next[state]) + now.next[state]);
        }
        for state in 0..STATES {
            let row = if self.evicts[state] { NEWCOMER } else { state };
            self.values[state] = self.worth(row).unwrap_or(self.values[state]);
        }
        for state in 0..STATES {
            if let Some(keep) = self.worth(state) {
                let evict = self.worth(NEWCOMER).unwrap_or(keep);
                (self.evicts[state], self.values[state]) = (evict > keep, keep.max(evict));
            }
        }
        self.entries.values_mut().for_each(|entry| entry.marked = self.evicts[entry.state]);
    }
}

impl Model for PiCrepl {
    fn request(&mut self, event: Event, hit: bool, held: &[u64]) {
        self.scores.request(event, hit, held);
        if let Some(entry) = self.entries.get_mut(&event.name) {
            *entry = Entry { hits: entry.hits + 1.0, age: 0, marked: false, ..*entry };
        }
    }

    fn insert(&mut self, event: Event) {
        self.scores.insert(event);
        self.entries
            .insert(event.name, Entry { state: NEWCOMER, hits: 0.0, age: 0, marked: false });
    }

    fn erase(&mut self, name: u64, held: &[u64]) {
        self.scores.erase(name, held);
        self.entries.remove(&name);
    }

    fn evict(&mut self, held: &[u64], _: u64) -> u64 {
        self.evictions += 1;
        if self.evictions >= if self.interval == 0 { held.len() } else { self.interval } {
            self.evictions = 0;
            self.sweep();
        }
        let marked: Vec<_> =
            held.iter().copied().filter(|name| self.entries[name].marked).collect();
        let victim =
            lowest(if marked.is_empty() { held } else { &marked }, |n| self.scores.score(n));
        self.scores.remember(victim, held);
        self.entries.remove(&victim);
        victim
    }
}
