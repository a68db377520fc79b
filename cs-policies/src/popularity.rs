//! A router's count of requests for each name, cached or not, as CCEP and MAGIC keep it.

use prefetch_index::prefetch_index;

use crate::collections::{KeyList, put};
use crate::{Candidate, Key, Outcome, Parameter, Request, Setup, Slot};

#[derive(Clone, Copy)]
struct Entry {
    key: Key,
    requests: u32,
    distance: u32,
}

pub(crate) struct Popularity {
    entries: Vec<Entry>,
    held: u64,
    /// The requests of all cached entries, summed.
    total: u64,
    uncached: KeyList<u32>,
    max_uncached: usize,
}

impl Popularity {
    /// The parameter that [`new`](Self::new) reads.
    pub(crate) fn parameter() -> Parameter {
        let help = "Uncached names whose requests are counted; the longest silent is forgotten";
        Parameter::integer("names", 200_000, 1..=1_000_000_000, help)
    }

    pub(crate) fn new(setup: &Setup<'_>) -> Self {
        let max_uncached = setup.integer("names") as usize;
        Self { entries: Vec::new(), held: 0, total: 0, uncached: KeyList::default(), max_uncached }
    }

    pub(crate) fn foresee(&self, key: Key, slot: Slot) {
        prefetch_index(&self.entries, slot.index());
        self.uncached.foresee(key);
    }

    pub(crate) fn on_request(&mut self, request: &Request, outcome: Outcome) {
        match outcome {
            Outcome::Hit(slot) => self.add(slot, 1),
            Outcome::Miss | Outcome::Aggregated => self.remember(request.key, 1),
        }
    }

    fn add(&mut self, slot: Slot, requests: u32) {
        let count = &mut self.entries[slot.index()].requests;
        let added = requests.min(u32::MAX - *count);
        *count += added;
        self.total += u64::from(added);
    }

    fn remember(&mut self, key: Key, requests: u32) {
        let count = self.uncached.touch_or(key, 0);
        *count = count.saturating_add(requests);
        self.uncached.trim(self.max_uncached);
    }

    /// The requests for a name that is not cached, at least 1.
    pub(crate) fn of_name(&self, key: Key) -> u32 {
        self.uncached.get(key).unwrap_or(1)
    }

    /// The PIT knows more than the table where a request named only a prefix of the content.
    pub(crate) fn of_candidate(&self, candidate: &Candidate<'_>) -> u32 {
        self.of_name(candidate.key).max(candidate.requests.saturating_add(candidate.earlier_hits))
    }

    /// An entry's requests and its distance from the origin.
    pub(crate) fn of_entry(&self, slot: Slot) -> (u32, u32) {
        let entry = &self.entries[slot.index()];
        (entry.requests, entry.distance)
    }

    /// The mean requests of the cached entries, or 1 if there is none.
    pub(crate) fn mean(&self) -> f64 {
        if self.held == 0 { 1.0 } else { self.total as f64 / self.held as f64 }
    }

    pub(crate) fn held(&self) -> u64 {
        self.held
    }

    pub(crate) fn insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let Candidate { key, distance, .. } = *candidate;
        let requests = self.of_candidate(candidate);
        self.uncached.remove(key);
        put(&mut self.entries, slot.index(), Entry { key, requests, distance });
        self.total += u64::from(requests);
        self.held += 1;
    }

    /// Credits an entry with the misses that it had while it was stale.
    pub(crate) fn refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let missed = self.uncached.remove(candidate.key).unwrap_or(0);
        self.add(slot, missed);
        self.entries[slot.index()].distance = candidate.distance;
    }

    pub(crate) fn remove(&mut self, slot: Slot) {
        let Entry { key, requests, .. } = self.entries[slot.index()];
        self.total -= u64::from(requests);
        self.held -= 1;
        self.remember(key, requests);
    }
}
