//! Interests by name and by deadline, and the Data that matches them.

use pitstop_cs::{Key, Time};
use pitstop_wire::{Component, Data, Interest, NameRef};
use slab::Slab;
use smallvec::SmallVec;

use super::NameHasher;
use super::deadlines::Deadlines;
use super::index::Index;
use super::pit_entry::Entry;

/// CanBePrefix names longer than this share one count.
const TRACKED_LENGTHS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct EntryId(pub(super) u32);

pub(crate) type Matches = SmallVec<[EntryId; 4]>;

pub(super) struct Entries {
    slab: Slab<Entry>,
    index: Index,
    deadlines: Deadlines,
    /// These counts let Data skip the prefix lookups and the SHA-256 that nobody waits for.
    prefix_entries: usize,
    prefix_lengths: [u32; TRACKED_LENGTHS],
    digest_entries: usize,
}

impl Default for Entries {
    fn default() -> Self {
        Self {
            slab: Slab::new(),
            index: Index::default(),
            deadlines: Deadlines::default(),
            prefix_entries: 0,
            prefix_lengths: [0; TRACKED_LENGTHS],
            digest_entries: 0,
        }
    }
}

fn length_class(name: NameRef<'_>) -> usize {
    name.len().min(TRACKED_LENGTHS - 1)
}

impl Entries {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.slab.len()
    }

    #[inline]
    pub(super) fn get(&self, id: EntryId) -> &Entry {
        &self.slab[id.0 as usize]
    }

    #[inline]
    pub(super) fn get_mut(&mut self, id: EntryId) -> &mut Entry {
        &mut self.slab[id.0 as usize]
    }

    pub(super) fn places(&self) -> usize {
        self.slab.capacity()
    }

    pub(super) fn at(&self, place: usize) -> Option<&Entry> {
        self.slab.get(place)
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = (EntryId, &mut Entry)> {
        self.slab.iter_mut().map(|(id, entry)| (EntryId(id as u32), entry))
    }

    #[inline]
    pub(super) fn earliest(&self) -> Option<(Time, EntryId)> {
        self.deadlines.earliest().map(|(deadline, id)| (deadline, EntryId(id)))
    }

    pub(super) fn set_deadline(&mut self, id: EntryId, deadline: Time) {
        self.deadlines.change(id.0, deadline);
    }

    #[inline]
    fn named<'a>(
        &'a self,
        name: NameRef<'a>,
        key: Key,
    ) -> impl Iterator<Item = (EntryId, &'a Entry)> {
        let candidates =
            self.index.candidates(key.0).map(|id| (EntryId(id), self.get(EntryId(id))));
        candidates.filter(move |(_, entry)| *entry.encoded_name == *name.as_bytes())
    }

    /// The entry with the same name, CanBePrefix and MustBeFresh.
    #[inline]
    pub(super) fn find(&self, interest: &Interest<'_>, key: Key) -> Option<EntryId> {
        if self.slab.is_empty() {
            return None;
        }
        let flags = (interest.can_be_prefix, interest.must_be_fresh);
        let mut same_name = self.named(interest.name, key);
        same_name.find(|(_, e)| (e.can_be_prefix, e.must_be_fresh) == flags).map(|(id, _)| id)
    }

    /// Every entry that `data` satisfies. Freshness plays no part.
    #[inline]
    pub(super) fn matches(&self, data: &Data<'_>, key: Key, hasher: &NameHasher) -> Matches {
        let mut found = Matches::new();
        for (id, _) in self.named(data.name, key) {
            found.push(id);
        }
        if self.prefix_entries > 0 {
            for (length, prefix) in data.name.prefixes().enumerate() {
                if prefix != data.name && self.prefix_lengths[length.min(TRACKED_LENGTHS - 1)] > 0 {
                    let entries = self.named(prefix, hasher.key(prefix));
                    found.extend(entries.filter(|(_, e)| e.can_be_prefix).map(|(id, _)| id));
                }
            }
        }
        if self.digest_entries > 0 {
            let full = data.name.to_name().with(Component::IMPLICIT_DIGEST, &data.digest());
            found.extend(self.named(full.view(), hasher.key(full.view())).map(|(id, _)| id));
        }
        found
    }

    #[inline]
    pub(super) fn insert(&mut self, entry: Entry, deadline: Time) -> EntryId {
        if entry.can_be_prefix {
            self.prefix_entries += 1;
            self.prefix_lengths[length_class(entry.name())] += 1;
        }
        self.digest_entries += usize::from(entry.has_digest);
        let (key, id) = (entry.key, self.slab.insert(entry) as u32);
        self.index.insert(key.0, id);
        self.deadlines.insert(id, deadline);
        EntryId(id)
    }

    #[inline]
    pub(super) fn remove(&mut self, id: EntryId) -> Entry {
        let entry = self.slab.remove(id.0 as usize);
        self.index.remove(entry.key.0, id.0);
        self.deadlines.remove(id.0);
        if entry.can_be_prefix {
            self.prefix_entries -= 1;
            self.prefix_lengths[length_class(entry.name())] -= 1;
        }
        self.digest_entries -= usize::from(entry.has_digest);
        entry
    }
}
