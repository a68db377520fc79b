//! Entries that no downstream waits for, but whose upstreams may yet answer: those whose asker
//! has gone, so that their Data is still cached, and those that a strategy sent several ways, so
//! that it hears of the slower ones. They are outside the PIT, and no Interest joins them.

use std::time::Duration;

use pitstop_cs::{Key, Time};
use pitstop_wire::Data;

use super::NameHasher;
use super::entries::{Entries, EntryId};
use super::pit_entry::{Entry, OutRecord};

const MAX_BYTES: u64 = 8 << 20;
/// Interests with lifetimes of days must not keep the room from all others.
const MAX_TIME: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct Lingering {
    entries: Entries,
    bytes: u64,
}

fn charge(entry: &Entry) -> u64 {
    let asked: u64 = entry.in_records.iter().map(|record| record.charge).sum();
    asked + (entry.out_records.capacity() * size_of::<OutRecord>()) as u64
}

impl Lingering {
    /// Keeps `entry` while an upstream is pending, if there is room.
    pub(crate) fn keep(&mut self, now: Time, mut entry: Entry) {
        entry.out_records.retain(|record| record.is_pending(now));
        let Some(deadline) = entry.out_records.iter().map(|record| record.expiry).max() else {
            return;
        };
        if !entry.in_records.is_empty() && self.bytes + charge(&entry) <= MAX_BYTES {
            self.bytes += charge(&entry);
            self.entries.insert(entry, deadline.min(now + MAX_TIME));
        }
    }

    #[inline]
    pub(crate) fn earliest(&self) -> Option<(Time, EntryId)> {
        self.entries.earliest()
    }

    pub(crate) fn remove(&mut self, id: EntryId) -> Entry {
        let entry = self.entries.remove(id);
        self.bytes -= charge(&entry);
        entry
    }

    /// Takes out the entries that `data` satisfies.
    #[inline]
    pub(crate) fn take(&mut self, data: &Data<'_>, key: Key, hasher: &NameHasher) -> Vec<Entry> {
        if self.entries.len() == 0 {
            return Vec::new();
        }
        self.entries.matches(data, key, hasher).into_iter().map(|id| self.remove(id)).collect()
    }
}
