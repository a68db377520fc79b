//! A store divided into queues, and ghosts of its victims, each with its total weight.

use prefetch_index::prefetch_index;

use super::MAX_SECOND_CHANCES;
use crate::collections::{KeyList, Links, List, put};
use crate::{Candidate, Capacity, Key, Slot};

#[derive(Clone, Copy)]
struct Entry {
    key: Key,
    weight: u64,
    segment: u8,
}

/// Every entry is in one of `N` queues, which are named by their numbers.
pub(super) struct Segments<const N: usize> {
    capacity: Capacity,
    entries: Vec<Entry>,
    links: Links,
    queues: [List; N],
    loads: [u64; N],
}

impl<const N: usize> Segments<N> {
    pub(super) fn new(capacity: Capacity) -> Self {
        let (entries, links) = Default::default();
        Self { capacity, entries, links, queues: [List::default(); N], loads: [0; N] }
    }

    pub(super) fn front(&self, segment: u8) -> Option<Slot> {
        self.queues[usize::from(segment)].front()
    }

    /// The oldest of the lowest segment that has any.
    pub(super) fn first(&self) -> Option<Slot> {
        self.queues.iter().find_map(List::front)
    }

    #[inline]
    pub(super) fn load_early(&self, slot: Slot) {
        prefetch_index(&self.entries, slot.index());
        self.links.load_early(slot);
    }

    /// Starts to load what the next two evictions from `segment` need, and returns the second.
    #[inline]
    pub(super) fn foresee_victims(&self, segment: u8, ghosts: &Ghosts) -> Option<Slot> {
        ghosts.foresee(self.entries[self.front(segment)?.index()].key);
        let second = self.links.foresee_second(&self.queues[usize::from(segment)]);
        second.inspect(|second| prefetch_index(&self.entries, second.index()))
    }

    pub(super) fn load(&self, segment: u8) -> u64 {
        self.loads[usize::from(segment)]
    }

    pub(super) fn segment(&self, slot: Slot) -> u8 {
        self.entries[slot.index()].segment
    }

    pub(super) fn weight_of(&self, candidate: &Candidate<'_>) -> u64 {
        self.capacity.weight(candidate.size)
    }

    #[inline]
    pub(super) fn insert(&mut self, segment: u8, slot: Slot, candidate: &Candidate<'_>) {
        let weight = self.weight_of(candidate);
        put(&mut self.entries, slot.index(), Entry { key: candidate.key, weight, segment });
        self.links.push_back(&mut self.queues[usize::from(segment)], slot);
        self.loads[usize::from(segment)] += weight;
    }

    #[inline]
    pub(super) fn move_to_back(&mut self, segment: u8, slot: Slot) {
        let entry = &mut self.entries[slot.index()];
        let (from, to) = (usize::from(entry.segment), usize::from(segment));
        entry.segment = segment;
        self.links.remove(&mut self.queues[from], slot);
        self.links.push_back(&mut self.queues[to], slot);
        self.loads[from] -= entry.weight;
        self.loads[to] += entry.weight;
    }

    /// Moves the oldest of `from` to `to` until it fits `limit`, or `spared` is the oldest.
    pub(super) fn spill(&mut self, from: u8, to: u8, limit: u64, spared: Option<Slot>) {
        for _ in 0..MAX_SECOND_CHANCES {
            match self.front(from).filter(|_| self.load(from) > limit) {
                Some(oldest) if Some(oldest) != spared => self.move_to_back(to, oldest),
                _ => break,
            }
        }
    }

    /// Returns the entry's key and weight.
    #[inline]
    pub(super) fn remove(&mut self, slot: Slot) -> (Key, u64) {
        let Entry { key, weight, segment } = self.entries[slot.index()];
        self.links.remove(&mut self.queues[usize::from(segment)], slot);
        self.loads[usize::from(segment)] -= weight;
        (key, weight)
    }
}

/// The keys of evicted entries, oldest first, each with its weight and a note.
#[derive(Default)]
pub(super) struct Ghosts<V = ()> {
    ghosts: KeyList<(u64, V)>,
    load: u64,
}

impl<V: Copy> Ghosts<V> {
    pub(super) fn load(&self) -> u64 {
        self.load
    }

    #[inline]
    pub(super) fn foresee(&self, key: Key) {
        self.ghosts.foresee(key);
    }

    #[inline]
    pub(super) fn add(&mut self, (key, weight): (Key, u64), note: V) {
        self.load += weight;
        self.load -= std::mem::replace(self.ghosts.touch_or(key, (0, note)), (weight, note)).0;
    }

    /// Returns the note, if `key` was there.
    #[inline]
    pub(super) fn take(&mut self, key: Key) -> Option<V> {
        let (weight, note) = self.ghosts.remove(key)?;
        self.load -= weight;
        Some(note)
    }

    /// Returns whether `key` was there.
    #[inline]
    pub(super) fn remove(&mut self, key: Key) -> bool {
        self.take(key).is_some()
    }

    #[inline]
    pub(super) fn trim(&mut self, limit: u64) {
        while self.load > limit {
            self.load -= self.ghosts.pop_oldest().map_or(self.load, |(weight, _)| weight);
        }
    }
}

/// `share` of a capacity, at least 1.
pub(super) fn share_of(capacity: Capacity, share: f64) -> u64 {
    ((capacity.limit() as f64 * share) as u64).max(1)
}
