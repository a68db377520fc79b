//! What is remembered of each name, cached or not.

use prefetch_index::prefetch_index;

use super::habit::Habit;
use crate::Key;
use crate::collections::{Index, put};
use crate::eviction::MAX_SECOND_CHANCES;

/// How many names one search for the next to forget may spare for being recent.
const MAX_SPARED: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Name {
    key: Key,
    pub(super) habit: Habit,
    /// The entries that have this name. It is not forgotten while there is one.
    pub(super) holders: u32,
    /// Requested again since the hand last passed.
    pub(super) is_recent: bool,
}

/// A name keeps its place until it is forgotten.
#[derive(Default)]
pub(super) struct Names {
    pub(super) all: Vec<Name>,
    index: Index,
    hand: usize,
    /// The latest that was looked up, since a miss and its content come close together.
    latest: u32,
}

impl Names {
    #[inline]
    pub(super) fn find(&mut self, key: Key) -> Option<u32> {
        if self.all.get(self.latest as usize).is_none_or(|name| name.key != key) {
            self.latest = self.index.find(key, |at| self.all[at as usize].key)?;
        }
        Some(self.latest)
    }

    #[inline]
    pub(super) fn foresee(&self, key: Key) {
        self.index.foresee(key);
    }

    #[inline]
    pub(super) fn load_name(&self, key: Key) {
        let place = self.index.guess(key).unwrap_or(0) as usize;
        prefetch_index(&self.all, place);
        prefetch_index(&self.all, place + 1);
    }

    /// Once there are `limit` names, takes the place of one that has long been silent.
    #[inline]
    pub(super) fn add(&mut self, key: Key, habit: Habit, limit: usize) -> u32 {
        let silent = if self.all.len() < limit { None } else { self.forget_one() };
        let place = silent.unwrap_or(self.all.len());
        put(&mut self.all, place, Name { key, habit, holders: 0, is_recent: false });
        self.latest = place as u32;
        self.index.insert(key, self.latest, |at| self.all[at as usize].key);
        self.latest
    }

    #[inline]
    fn forget_one(&mut self) -> Option<usize> {
        for passed in 0..MAX_SECOND_CHANCES.min(2 * self.all.len()) {
            self.hand = if self.hand + 1 < self.all.len() { self.hand + 1 } else { 0 };
            let name = &mut self.all[self.hand];
            let is_spared = std::mem::take(&mut name.is_recent) && passed < MAX_SPARED;
            if name.holders == 0 && !is_spared {
                self.index.remove(name.key, self.hand as u32);
                return Some(self.hand);
            }
        }
        None
    }
}
