//! The pending Interest table: its records, its timers and its limits.

use std::collections::BTreeSet;

use foldhash::HashMap;
use pitstop_cs::{Key, Time};
use pitstop_wire::{Data, Interest};

use super::NameHasher;
use super::deadlines::Deadlines;
use super::entries::{Entries, EntryId, Matches};
use super::pit_entry::{Entry, InRecord, OutRecord};
use crate::engine::{FaceId, PitLimits};

/// An entry with its places in the index and among the deadlines. It is fixed, because it decides
/// which Interests a limit in bytes refuses.
const ENTRY_BYTES: usize = 304;
const _: () = assert!(size_of::<Entry>() + 32 <= ENTRY_BYTES);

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
    entries: Entries,
    /// The strategies' timers, one for each entry at most.
    timers: Deadlines,
    accounts: Accounts,
    /// Entries whose strategy wants to hear of new next hops.
    pub(crate) watching_routes: BTreeSet<EntryId>,
}

/// The memory of an in-record, with an entry's as if it had made one. The name and the hint
/// are copies of parts of the Interest.
#[inline]
fn charge(interest: &Interest<'_>) -> u64 {
    let hint = if interest.has_forwarding_hint() { 1024 } else { 0 };
    (ENTRY_BYTES + 2 * interest.wire.len() + hint) as u64
}

impl Pit {
    pub(crate) fn new(limits: PitLimits) -> Self {
        Self {
            limits,
            entries: Entries::default(),
            timers: Deadlines::default(),
            accounts: Accounts::default(),
            watching_routes: BTreeSet::new(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// No entry is at this place or a later one.
    pub(crate) fn places(&self) -> usize {
        self.entries.places()
    }

    pub(crate) fn at(&self, place: usize) -> Option<&Entry> {
        self.entries.at(place)
    }

    #[inline]
    pub(crate) fn get(&self, id: EntryId) -> &Entry {
        self.entries.get(id)
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, id: EntryId) -> &mut Entry {
        self.entries.get_mut(id)
    }

    #[inline]
    pub(crate) fn earliest(&self) -> Option<(Time, EntryId)> {
        self.entries.earliest()
    }

    #[inline]
    pub(crate) fn earliest_timer(&self) -> Option<(Time, EntryId)> {
        self.timers.earliest().map(|(due, id)| (due, EntryId(id)))
    }

    /// Sets, moves or with `None` cancels an entry's timer.
    #[inline]
    pub(crate) fn set_timer(&mut self, id: EntryId, due: Option<Time>) {
        match (std::mem::replace(&mut self.entries.get_mut(id).has_timer, due.is_some()), due) {
            (false, Some(due)) => self.timers.insert(id.0, due),
            (true, Some(due)) => self.timers.change(id.0, due),
            (true, None) => self.timers.remove(id.0),
            (false, None) => {}
        }
    }

    #[inline]
    pub(crate) fn find(&self, interest: &Interest<'_>, key: Key) -> Option<EntryId> {
        self.entries.find(interest, key)
    }

    #[inline]
    pub(crate) fn matches(&self, data: &Data<'_>, key: Key, hasher: &NameHasher) -> Matches {
        self.entries.matches(data, key, hasher)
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
        let id =
            entry.unwrap_or_else(|| self.entries.insert(Entry::new(interest, key), record.expiry));
        let records = &mut self.entries.get_mut(id).in_records;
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
            self.entries.set_deadline(id, latest);
        }
        id
    }

    /// Writes an out-record. A new one counts against `downstream`, whose Interest was sent.
    #[inline]
    pub(crate) fn add_upstream(&mut self, id: EntryId, downstream: FaceId, record: OutRecord) {
        let entry = self.entries.get_mut(id);
        if let Some(old) = entry.out_record_mut(record.face) {
            *old = OutRecord {
                first_sent: old.first_sent,
                resends: old.resends.saturating_add(1),
                ..record
            };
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
        let records = &mut self.entries.get_mut(id).in_records;
        let record = records.remove(records.iter().position(|record| record.face == face)?);
        self.accounts.release(&record);
        Some(record)
    }

    pub(crate) fn remove_upstream(&mut self, id: EntryId, face: FaceId) {
        let records = &mut self.entries.get_mut(id).out_records;
        if let Some(at) = records.iter().position(|record| record.face == face) {
            records.remove(at);
            self.accounts.update(face, |usage| usage.out_records -= 1);
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, id: EntryId) -> Entry {
        self.set_timer(id, None);
        if !self.watching_routes.is_empty() {
            self.watching_routes.remove(&id);
        }
        let entry = self.entries.remove(id);
        entry.in_records.iter().for_each(|record| self.accounts.release(record));
        for record in &entry.out_records {
            self.accounts.update(record.face, |usage| usage.out_records -= 1);
        }
        entry
    }

    /// The entries that wait for an answer from `face`.
    pub(crate) fn waiting_on(&mut self, face: FaceId, now: Time) -> Vec<EntryId> {
        if self.accounts.per_face.get(&face).is_none_or(|usage| usage.out_records == 0) {
            return Vec::new();
        }
        self.select(|entry| entry.out_record(face).is_some_and(|r| r.is_pending(now)))
    }

    pub(crate) fn select(&mut self, is_wanted: impl Fn(&Entry) -> bool) -> Vec<EntryId> {
        self.entries.iter_mut().filter(|(_, entry)| is_wanted(entry)).map(|(id, _)| id).collect()
    }

    /// Drops a face's records. The entries that it alone asked for are returned, with theirs.
    pub(crate) fn remove_face(&mut self, face: FaceId) -> Vec<EntryId> {
        let usage = self.accounts.per_face.get(&face).copied().unwrap_or_default();
        let mut abandoned = Vec::new();
        if usage.in_records + usage.out_records == 0 {
            return abandoned;
        }
        for (id, entry) in self.entries.iter_mut() {
            if let Some(at) = entry.out_records.iter().position(|record| record.face == face) {
                entry.out_records.remove(at);
                self.accounts.update(face, |usage| usage.out_records -= 1);
            }
            match entry.in_records.iter().position(|record| record.face == face) {
                Some(_) if entry.in_records.len() == 1 => abandoned.push(id),
                Some(at) => self.accounts.release(&entry.in_records.remove(at)),
                None => {}
            }
        }
        abandoned
    }

    /// Closes the account of a face that has no record left.
    pub(crate) fn forget_face(&mut self, face: FaceId) {
        self.accounts.per_face.remove(&face);
    }
}
