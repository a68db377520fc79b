//! Slots in order of score, and among equal scores in order of their last change.
//!
//! Most scores are small counts, so each of those has a list, and only the rest need a heap.

use prefetch_index::prefetch_index;

use super::heap::{Heap, Item};
use super::{Links, List, put};
use crate::Slot;

/// Scores below this take constant time.
pub(crate) const SMALL_SCORES: u64 = 128;

/// A score that sorts as the non-negative number `value` does.
#[inline]
pub(crate) fn score_of(value: f64) -> u64 {
    value.to_bits()
}

/// One ordered set of slots. Its per-slot data is in a [`Ranks`], which cohorts can share.
#[derive(Default)]
pub(crate) struct Cohort {
    /// By score, up to the highest small one that it has had.
    lists: Vec<List>,
    /// Bit `n` is set while the list of score `n` has a slot.
    occupied: u128,
    large: Heap,
}

impl Cohort {
    #[inline]
    fn list(&mut self, score: usize) -> &mut List {
        if score >= self.lists.len() {
            self.lists.resize(score + 1, List::default());
        }
        &mut self.lists[score]
    }

    /// The lowest slot and its score, among the small scores whose bits are set in `small` and,
    /// if `large` is set, all the others.
    #[inline]
    pub(crate) fn lowest_of(&self, small: u128, large: bool) -> Option<(u64, Slot)> {
        match self.occupied & small {
            0 => self.large.first().filter(|_| large).map(|item| (item.score, item.slot)),
            scores => {
                let score = scores.trailing_zeros();
                Some((score.into(), self.lists[score as usize].front()?))
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Ranks {
    scores: Vec<u64>,
    links: Links,
    places: Vec<u32>,
    ticks: u64,
}

impl Ranks {
    #[inline]
    pub(crate) fn score(&self, slot: Slot) -> u64 {
        self.scores[slot.index()]
    }

    #[inline]
    pub(crate) fn load_early(&self, slot: Slot) {
        prefetch_index(&self.scores, slot.index());
        self.links.load_early(slot);
    }

    #[inline]
    fn item(&mut self, slot: Slot, score: u64) -> Item {
        self.ticks += 1;
        Item { score, tick: self.ticks, slot }
    }

    #[inline]
    pub(crate) fn insert(&mut self, cohort: &mut Cohort, slot: Slot, score: u64) {
        put(&mut self.scores, slot.index(), score);
        if score < SMALL_SCORES {
            self.links.push_back(cohort.list(score as usize), slot);
            cohort.occupied |= 1 << score;
        } else {
            let item = self.item(slot, score);
            cohort.large.push(&mut self.places, item);
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, cohort: &mut Cohort, slot: Slot) {
        let score = self.score(slot);
        if score >= SMALL_SCORES {
            return cohort.large.remove(&mut self.places, slot);
        }
        let list = &mut cohort.lists[score as usize];
        self.links.remove(list, slot);
        if list.front().is_none() {
            cohort.occupied &= !(1 << score);
        }
    }

    #[inline]
    pub(crate) fn update(&mut self, cohort: &mut Cohort, slot: Slot, score: u64) {
        if score.min(self.score(slot)) >= SMALL_SCORES {
            self.scores[slot.index()] = score;
            let item = self.item(slot, score);
            cohort.large.update(&mut self.places, item);
        } else {
            self.remove(cohort, slot);
            self.insert(cohort, slot, score);
        }
    }

    /// Empties `newer` into `older`, all of whose slots changed earlier.
    pub(crate) fn merge(&mut self, older: &mut Cohort, newer: &mut Cohort) {
        older.occupied |= newer.occupied;
        while newer.occupied != 0 {
            let score = newer.occupied.trailing_zeros() as usize;
            self.links.append(older.list(score), std::mem::take(&mut newer.lists[score]));
            newer.occupied &= newer.occupied - 1;
        }
        older.large.absorb(&mut self.places, &mut newer.large);
    }
}

/// A single cohort, which is all that most policies need.
#[derive(Default)]
pub(crate) struct Ranking {
    ranks: Ranks,
    cohort: Cohort,
}

impl Ranking {
    #[inline]
    pub(crate) fn load_early(&self, slot: Slot) {
        self.ranks.load_early(slot);
    }

    #[inline]
    pub(crate) fn insert(&mut self, slot: Slot, score: u64) {
        self.ranks.insert(&mut self.cohort, slot, score);
    }

    /// Also makes `slot` the last to go among those with this score.
    #[inline]
    pub(crate) fn update(&mut self, slot: Slot, score: u64) {
        self.ranks.update(&mut self.cohort, slot, score);
    }

    #[inline]
    pub(crate) fn remove(&mut self, slot: Slot) {
        self.ranks.remove(&mut self.cohort, slot);
    }

    #[inline]
    pub(crate) fn lowest(&self) -> Option<(u64, Slot)> {
        self.cohort.lowest_of(u128::MAX, true)
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<(u64, Slot)> {
        self.lowest().inspect(|&(_, slot)| self.remove(slot))
    }
}
