//! Requests × distinct faces for each entry, and for names that were evicted lately.

use super::faces::{FaceSet, FaceSets};
use crate::collections::{KeyList, put};
use crate::{About, Candidate, Face, Key, Parameter, Setup, Slot};

#[derive(Clone, Copy, Default)]
struct Counts {
    requests: u32,
    faces: FaceSet,
}

pub(crate) struct Demand {
    count_hits: bool,
    history_per_entry: usize,
    entries: Vec<(Key, Counts)>,
    held: usize,
    history: KeyList<Counts>,
    faces: FaceSets,
}

impl Demand {
    /// Adds the parameters that [`new`](Self::new) reads.
    pub(crate) fn describe(about: About, history: u64) -> About {
        about
            .parameter(Parameter::flag(
                "count_hits",
                true,
                "Count cache hits as well as the requests that waited in the PIT",
            ))
            .parameter(Parameter::integer(
                "history",
                history,
                0..=1024,
                "Evicted names whose counts are remembered, per entry held",
            ))
    }

    pub(crate) fn new(setup: &Setup<'_>) -> Self {
        Self {
            count_hits: setup.flag("count_hits"),
            history_per_entry: setup.integer("history") as usize,
            entries: Vec::new(),
            held: 0,
            history: KeyList::default(),
            faces: FaceSets::default(),
        }
    }

    pub(crate) fn held(&self) -> usize {
        self.held
    }

    /// Returns the entry's score, as do `refresh` and `hit`.
    pub(crate) fn insert(&mut self, slot: Slot, candidate: &Candidate<'_>) -> u64 {
        let mut counts = self.history.remove(candidate.key).unwrap_or_default();
        if self.count_hits {
            counts.requests = counts.requests.saturating_add(candidate.earlier_hits);
        }
        put(&mut self.entries, slot.index(), (candidate.key, counts));
        self.held += 1;
        self.refresh(slot, candidate)
    }

    pub(crate) fn refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) -> u64 {
        self.add(slot, candidate.requests, candidate.faces)
    }

    pub(crate) fn hit(&mut self, slot: Slot, face: Face) -> u64 {
        if self.count_hits { self.add(slot, 1, &[face]) } else { self.add(slot, 0, &[]) }
    }

    #[inline]
    fn add(&mut self, slot: Slot, requests: u32, faces: &[Face]) -> u64 {
        let counts = &mut self.entries[slot.index()].1;
        counts.requests = counts.requests.saturating_add(requests);
        for &face in faces {
            self.faces.add(&mut counts.faces, face);
        }
        u64::from(counts.requests) * self.faces.len(counts.faces)
    }

    pub(crate) fn evict(&mut self, slot: Slot) {
        if self.history_per_entry > 0 {
            let (key, counts) = &mut self.entries[slot.index()];
            // What comes back out is empty, or is from another entry of the same name.
            std::mem::swap(self.history.touch_or(*key, Counts::default()), counts);
        }
        self.erase(slot);
    }

    pub(crate) fn erase(&mut self, slot: Slot) {
        self.faces.release(self.entries[slot.index()].1.faces);
        while self.history.len() > self.history_per_entry.saturating_mul(self.held) {
            let forgotten = self.history.pop_oldest().unwrap_or_default();
            self.faces.release(forgotten.faces);
        }
        self.held -= 1;
    }
}
