//! Requests × distinct faces for each entry, and for names that were evicted lately.

use prefetch_index::prefetch_index;

use super::faces::{FaceSet, FaceSets};
use crate::collections::{KeyList, put};
use crate::{About, Candidate, Face, Key, Parameter, Setup, Slot};

#[derive(Clone, Copy, Default)]
struct Counts {
    requests: u32,
    faces: FaceSet,
}

/// `T` is what the policy wants kept with an evicted name.
pub(crate) struct Demand<T = ()> {
    count_hits: bool,
    history_per_entry: usize,
    entries: Vec<(Key, Counts)>,
    held: usize,
    history: KeyList<(Counts, T)>,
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
}

impl<T: Copy + Default> Demand<T> {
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

    /// The names that have counts, cached or not.
    pub(crate) fn names(&self) -> usize {
        self.held + self.history.len()
    }

    #[inline]
    pub(crate) fn foresee(&self, key: Key, slot: Slot) {
        prefetch_index(&self.entries, slot.index());
        self.history.foresee(key);
    }

    /// Returns the entry's score, as do `refresh` and `hit`, and the score and note that it was
    /// remembered with.
    pub(crate) fn insert(
        &mut self,
        slot: Slot,
        candidate: &Candidate<'_>,
    ) -> (u64, Option<(u64, T)>) {
        let earlier = self.history.remove(candidate.key);
        let remembered = earlier.map(|(counts, note)| (self.score(counts), note));
        let mut counts = earlier.unwrap_or_default().0;
        if self.count_hits {
            counts.requests = counts.requests.saturating_add(candidate.earlier_hits);
        }
        put(&mut self.entries, slot.index(), (candidate.key, counts));
        self.held += 1;
        (self.refresh(slot, candidate), remembered)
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
        self.score(self.entries[slot.index()].1)
    }

    #[inline]
    fn score(&self, counts: Counts) -> u64 {
        u64::from(counts.requests) * self.faces.len(counts.faces)
    }

    /// Remembers the entry's name. `forgets` gets the score and note of each name that goes.
    pub(crate) fn evict(&mut self, slot: Slot, note: T, mut forgets: impl FnMut(u64, T)) {
        let (key, counts) = self.entries[slot.index()];
        let lost = match self.history_per_entry {
            0 => Some((counts, note)),
            // Another entry of the same name may be remembered already.
            _ => self.history.replace(key, (counts, note)),
        };
        if let Some(lost) = lost {
            self.forget(lost, &mut forgets);
        }
        self.shrink(forgets);
    }

    /// As [`evict`](Self::evict), but this name is not remembered.
    pub(crate) fn erase(&mut self, slot: Slot, note: T, mut forgets: impl FnMut(u64, T)) {
        self.forget((self.entries[slot.index()].1, note), &mut forgets);
        self.shrink(forgets);
    }

    fn shrink(&mut self, mut forgets: impl FnMut(u64, T)) {
        while self.history.len() > self.history_per_entry.saturating_mul(self.held)
            && let Some(oldest) = self.history.pop_oldest()
        {
            self.forget(oldest, &mut forgets);
        }
        self.held -= 1;
    }

    #[inline]
    fn forget(&mut self, (counts, note): (Counts, T), forgets: &mut impl FnMut(u64, T)) {
        forgets(self.score(counts), note);
        self.faces.release(counts.faces);
    }
}
