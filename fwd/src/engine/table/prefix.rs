//! A table of prefixes with longest-prefix lookup.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;
use pitstop_wire::{Name, NameRef};
use slab::Slab;

use super::index::Index;
use crate::engine::MAX_PREFIX_LENGTH;

/// Only local managers add prefixes, so a keyed hash that is cheaper than the PIT's will do.
pub(crate) struct PrefixTable<T> {
    entries: Slab<(Name, T)>,
    index: Index,
    hasher: RandomState,
    /// How many prefixes have each length; a lookup tries only the lengths in use.
    per_length: [u32; MAX_PREFIX_LENGTH + 1],
    longest: usize,
    /// The empty prefix, which every name has, so a lookup need not search for it.
    root: Option<u32>,
}

impl<T> Default for PrefixTable<T> {
    fn default() -> Self {
        Self {
            entries: Slab::new(),
            index: Index::default(),
            hasher: RandomState::default(),
            per_length: [0; MAX_PREFIX_LENGTH + 1],
            longest: 0,
            root: None,
        }
    }
}

impl<T> PrefixTable<T> {
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Name, &T)> {
        self.entries.iter().map(|(_, (name, value))| (name, value))
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.entries.iter_mut().map(|(_, (_, value))| value)
    }

    #[inline]
    pub(crate) fn get(&self, position: u32) -> Option<&T> {
        self.entries.get(position as usize).map(|(_, value)| value)
    }

    #[inline]
    pub(crate) fn prefix(&self, position: u32) -> Option<&Name> {
        self.entries.get(position as usize).map(|(prefix, _)| prefix)
    }

    pub(crate) fn get_mut(&mut self, position: u32) -> Option<&mut T> {
        self.entries.get_mut(position as usize).map(|(_, value)| value)
    }

    #[inline(always)]
    pub(crate) fn find(&self, prefix: NameRef<'_>) -> Option<u32> {
        let mut candidates = self.index.candidates(self.hasher.hash_one(prefix));
        candidates.find(|&position| self.entries[position as usize].0.view() == prefix)
    }

    #[inline]
    pub(crate) fn longest_match(&self, name: NameRef<'_>) -> Option<u32> {
        let mut longest = self.root;
        if self.longest > 0 {
            for (&count, prefix) in self.per_length[..=self.longest].iter().zip(name.prefixes()) {
                if count > 0 && !prefix.is_empty() {
                    longest = self.find(prefix).or(longest);
                }
            }
        }
        longest
    }

    /// Adds or replaces. The prefix has at most [`MAX_PREFIX_LENGTH`] components.
    pub(crate) fn insert(&mut self, prefix: Name, value: T) -> u32 {
        if let Some(position) = self.find(prefix.view()) {
            self.entries[position as usize].1 = value;
            return position;
        }
        let (length, hash) = (prefix.view().len(), self.hasher.hash_one(prefix.view()));
        self.per_length[length] += 1;
        self.longest = self.longest.max(length);
        let position = self.entries.insert((prefix, value)) as u32;
        self.index.insert(hash, position);
        if length == 0 {
            self.root = Some(position);
        }
        position
    }

    pub(crate) fn remove(&mut self, prefix: NameRef<'_>) {
        let Some(position) = self.find(prefix) else { return };
        self.entries.remove(position as usize);
        self.root.take_if(|root| *root == position);
        self.index.remove(self.hasher.hash_one(prefix), position);
        self.per_length[prefix.len()] -= 1;
        self.longest = self.per_length.iter().rposition(|&count| count > 0).unwrap_or(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_root_matches_last_and_only_while_it_is_there() {
        let mut table = PrefixTable::default();
        let matched = |table: &PrefixTable<&'static str>, name: &str| {
            let name: Name = name.parse().unwrap();
            table.longest_match(name.view()).and_then(|at| table.get(at).copied())
        };
        for prefix in ["/", "/a"] {
            table.insert(prefix.parse().unwrap(), prefix);
        }
        assert_eq!((matched(&table, "/a/b"), matched(&table, "/c")), (Some("/a"), Some("/")));
        table.remove(Name::root().view());
        table.insert("/d".parse().unwrap(), "/d");
        assert_eq!(matched(&table, "/c"), None);
    }
}
