//! The pending Interest table: lookup, expiry and limits.

use std::collections::BTreeSet;

use foldhash::HashMap;
use pitstop_cs::{Key, Time};
use pitstop_wire::{Component, Data, Interest, NameRef};
use slab::Slab;
use smallvec::SmallVec;

use super::NameHasher;
use super::deadlines::Deadlines;
use super::index::Index;
use super::pit_entry::{Entry, InRecord, OutRecord};
use crate::engine::{FaceId, PitLimits};

/// CanBePrefix names longer than this share one count.
const TRACKED_LENGTHS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct EntryId(u32);

pub(crate) type Matches = SmallVec<[EntryId; 4]>;

/// What one face, or all of them, hold in the table.
#[derive(Clone, Copy, Default)]
struct Usage {
    in_records: u64,
    out_records: u64,
    bytes: u64,
}

#[derive(Default)]
struct Accounts {
    total: Usage,
    per_face: HashMap<FaceId, Usage>,
}

impl Accounts {
    #[inline]
    fn update(&mut self, face: FaceId, change: impl Fn(&mut Usage)) {
        change(&mut self.total);
        change(self.per_face.entry(face).or_default());
    }

    #[inline]
    fn release(&mut self, record: &InRecord) {
        self.update(record.face, |usage| {
            usage.in_records -= 1;
            usage.bytes -= record.charge;
        });
    }
}

pub(crate) struct Pit {
    pub(crate) limits: PitLimits,
    entries: Slab<Entry>,
    index: Index,
    deadlines: Deadlines,
    accounts: Accounts,
    /// These counts let Data skip the prefix lookups and the SHA-256 that nobody waits for.
    prefix_entries: usize,
    prefix_lengths: [u32; TRACKED_LENGTHS],
    digest_entries: usize,
    /// Entries whose strategy wants to hear of new next hops.
    pub(crate) watching_routes: BTreeSet<EntryId>,
}

/// The memory of an in-record, with an entry's as if it had made one. The name and the hint
/// are copies of parts of the Interest.
#[inline]
fn charge(interest: &Interest<'_>) -> u64 {
    let hint = if interest.has_forwarding_hint() { 1024 } else { 0 };
    (size_of::<Entry>() + 96 + 2 * interest.wire.len() + hint) as u64
}

fn length_class(name: NameRef<'_>) -> usize {
    name.len().min(TRACKED_LENGTHS - 1)
}

impl Pit {
    pub(crate) fn new(limits: PitLimits) -> Self {
        Self {
            limits,
            entries: Slab::new(),
            index: Index::default(),
            deadlines: Deadlines::default(),
            accounts: Accounts::default(),
            prefix_entries: 0,
            prefix_lengths: [0; TRACKED_LENGTHS],
            digest_entries: 0,
            watching_routes: BTreeSet::new(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(crate) fn get(&self, id: EntryId) -> &Entry {
        &self.entries[id.0 as usize]
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, id: EntryId) -> &mut Entry {
        &mut self.entries[id.0 as usize]
    }

    #[inline]
    pub(crate) fn earliest(&self) -> Option<(Time, EntryId)> {
        self.deadlines.earliest().map(|(deadline, id)| (deadline, EntryId(id)))
    }

    #[inline]
    fn named<'a>(
        &'a self,
        name: NameRef<'a>,
        key: Key,
    ) -> impl Iterator<Item = (EntryId, &'a Entry)> {
        let candidates =
            self.index.candidates(key.0).map(|id| (EntryId(id), self.get(EntryId(id))));
        candidates.filter(move |(_, entry)| entry.name.view() == name)
    }

    /// The entry with the same name, CanBePrefix and MustBeFresh.
    #[inline]
    pub(crate) fn find(&self, interest: &Interest<'_>, key: Key) -> Option<EntryId> {
        if self.entries.is_empty() {
            return None;
        }
        let flags = (interest.can_be_prefix, interest.must_be_fresh);
        let mut same_name = self.named(interest.name, key);
        same_name.find(|(_, e)| (e.can_be_prefix, e.must_be_fresh) == flags).map(|(id, _)| id)
    }

    /// Every entry that `data` satisfies. Freshness plays no part.
    #[inline]
    pub(crate) fn matches(&self, data: &Data<'_>, key: Key, hasher: &NameHasher) -> Matches {
        let mut found: Matches = self.named(data.name, key).map(|(id, _)| id).collect();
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

    /// Whether `face` may have `interest` pending, in place of its record in `entry` if any.
    #[inline]
    pub(crate) fn has_room(
        &self,
        face: FaceId,
        interest: &Interest<'_>,
        entry: Option<EntryId>,
    ) -> bool {
        let replaced = entry.and_then(|id| self.get(id).in_record(face));
        let records = u64::from(replaced.is_none());
        let bytes = charge(interest).saturating_sub(replaced.map_or(0, |record| record.charge));
        let (limits, total) = (&self.limits, &self.accounts.total);
        let own = self.accounts.per_face.get(&face).copied().unwrap_or_default();
        let fits = |more: u64, own: u64, own_limit: u64, total: u64, limit: u64| {
            let usable = if own <= limit / 100 { limit } else { limit - limit / 4 };
            // An operator can still reach a router whose table is full.
            let is_exempt = interest.name.is_localhost();
            more == 0 || (own + more <= own_limit && (total + more <= usable || is_exempt))
        };
        fits(records, own.in_records, limits.interests_per_face, total.in_records, limits.interests)
            && fits(bytes, own.bytes, limits.bytes_per_face, total.bytes, limits.bytes)
    }

    /// Writes an in-record into `entry`, or into a new one.
    #[inline]
    pub(crate) fn add_downstream(
        &mut self,
        entry: Option<EntryId>,
        interest: &Interest<'_>,
        key: Key,
        mut record: InRecord,
    ) -> EntryId {
        record.charge = charge(interest);
        record.first = entry.is_none();
        let id = entry.unwrap_or_else(|| self.insert(interest, key, record.expiry));
        let records = &mut self.entries[id.0 as usize].in_records;
        if let Some(at) = records.iter().position(|old| old.face == record.face) {
            let old = records.remove(at);
            self.accounts.release(&old);
            record.requests = old.requests.saturating_add(1);
            record.first = old.first;
            record.charge = record.charge.max(old.charge);
        }
        self.accounts.update(record.face, |usage| {
            usage.in_records += 1;
            usage.bytes += record.charge;
        });
        records.push(record);
        if entry.is_some()
            && let Some(latest) = records.iter().map(|record| record.expiry).max()
        {
            self.deadlines.change(id.0, latest);
        }
        id
    }

    fn insert(&mut self, interest: &Interest<'_>, key: Key, expiry: Time) -> EntryId {
        let entry = Entry::new(interest, key);
        if entry.can_be_prefix {
            self.prefix_entries += 1;
            self.prefix_lengths[length_class(interest.name)] += 1;
        }
        self.digest_entries += usize::from(entry.has_digest);
        let id = self.entries.insert(entry) as u32;
        self.index.insert(key.0, id);
        self.deadlines.insert(id, expiry);
        EntryId(id)
    }

    /// Writes an out-record. A new one counts against `downstream`, whose Interest was sent.
    #[inline]
    pub(crate) fn add_upstream(&mut self, id: EntryId, downstream: FaceId, record: OutRecord) {
        let entry = &mut self.entries[id.0 as usize];
        if let Some(old) = entry.out_record_mut(record.face) {
            let (first_sent, retransmissions) = (old.first_sent, old.retransmissions);
            *old = OutRecord { first_sent, retransmissions, ..record };
            return;
        }
        entry.out_records.push(record);
        self.accounts.update(record.face, |usage| usage.out_records += 1);
        // The first out-record is part of the entry.
        if entry.out_records.len() > 1
            && let Some(payer) = entry.in_records.iter_mut().find(|r| r.face == downstream)
        {
            let bytes = 2 * size_of::<OutRecord>() as u64;
            payer.charge += bytes;
            self.accounts.update(downstream, |usage| usage.bytes += bytes);
        }
    }

    /// Takes out an in-record. The caller ends the entry if it was the last.
    pub(crate) fn remove_downstream(&mut self, id: EntryId, face: FaceId) -> Option<InRecord> {
        let records = &mut self.entries[id.0 as usize].in_records;
        let record = records.remove(records.iter().position(|record| record.face == face)?);
        self.accounts.release(&record);
        Some(record)
    }

    #[inline]
    pub(crate) fn remove(&mut self, id: EntryId) -> Entry {
        let entry = self.entries.remove(id.0 as usize);
        self.index.remove(entry.key.0, id.0);
        self.deadlines.remove(id.0);
        self.watching_routes.remove(&id);
        if entry.can_be_prefix {
            self.prefix_entries -= 1;
            self.prefix_lengths[length_class(entry.name.view())] -= 1;
        }
        self.digest_entries -= usize::from(entry.has_digest);
        entry.in_records.iter().for_each(|record| self.accounts.release(record));
        for record in &entry.out_records {
            self.accounts.update(record.face, |usage| usage.out_records -= 1);
        }
        entry
    }

    /// Drops a face's records, and returns the entries left with no downstream.
    pub(crate) fn remove_face(&mut self, face: FaceId) -> Vec<EntryId> {
        let usage = self.accounts.per_face.remove(&face).unwrap_or_default();
        let mut abandoned = Vec::new();
        if usage.in_records + usage.out_records == 0 {
            return abandoned;
        }
        self.accounts.total.in_records -= usage.in_records;
        self.accounts.total.out_records -= usage.out_records;
        self.accounts.total.bytes -= usage.bytes;
        for (id, entry) in &mut self.entries {
            entry.in_records.retain(|record| record.face != face);
            entry.out_records.retain(|record| record.face != face);
            if entry.in_records.is_empty() {
                abandoned.push(EntryId(id as u32));
            }
        }
        abandoned
    }
}
