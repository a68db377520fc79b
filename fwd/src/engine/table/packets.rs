//! The cached packets, found by name or by prefix.
//!
//! Keeping every name in canonical order would cost more than the rest of a miss, and most
//! traffic never asks by prefix. So a new packet joins an unsorted backlog, with a Bloom filter
//! of its prefixes. A lookup by prefix sorts the packets that it concerns and some others: rare
//! lookups cost a scan of the filters, and frequent ones find the backlog empty.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::ops::Bound;
use std::time::Duration;

use foldhash::quality::RandomState;
use pitstop_cs::{Candidate, Face, Key, Slot, Time};
use pitstop_wire::{Data, NameRef};
use prefetch_index::prefetch_index;
use smallvec::SmallVec;

use super::buffers::Buffers;
use super::index::Index;

/// Packets under its prefix that one lookup sorts, newest first. With more, it finds a match
/// that may not be the first in canonical order.
const MAX_SORTED_MATCHES: usize = 4096;
const SORTED_BESIDES: usize = 512;
/// A longer name would fill its filter, so it is sorted at once.
const MAX_FILTERED_LENGTH: usize = 12;
/// While the backlog is shorter, a lookup can afford to compare names, so no filter is made.
const MIN_FILTERED_BACKLOG: usize = 1024;
const CACHE_LINE: usize = 64;

/// A cached packet. It is a copy, so it pins no receive buffer.
pub(crate) struct Stored {
    pub(crate) wire: Vec<u8>,
    pub(crate) key: Key,
    name_start: u16,
    name_end: u16,
    pub(crate) distance: u16,
    /// Its place in the backlog, until it is sorted.
    unsorted_at: Option<u32>,
    pub(crate) arrived: Time,
    pub(crate) fresh_until: Time,
    fetch_time: Option<Duration>,
    digest: OnceCell<Box<[u8; 32]>>,
}

impl Stored {
    #[inline]
    fn name_bytes(&self) -> &[u8] {
        &self.wire[self.name_start.into()..self.name_end.into()]
    }

    pub(crate) fn name(&self) -> NameRef<'_> {
        NameRef::parse(self.name_bytes()).unwrap_or_default()
    }

    pub(super) fn digest(&self) -> &[u8; 32] {
        let compute = || Data::parse(&self.wire).map_or([0; 32], |data| data.digest());
        self.digest.get_or_init(|| Box::new(compute()))
    }

    /// The packet as it would be offered to a store that lacks it.
    #[inline]
    pub(crate) fn as_candidate<'a>(&self, now: Time, faces: &'a [Face]) -> Candidate<'a> {
        let mut candidate = Candidate::new(self.key, self.wire.len() as u64, now, faces);
        candidate.fetch_time = self.fetch_time;
        candidate.distance = self.distance.into();
        candidate.fresh_for = Some(self.fresh_until.since(now));
        candidate
    }
}

/// A removed packet that the index still lists.
struct Victim {
    key: Key,
    slot: Slot,
    wire: Vec<u8>,
}

/// Short names lie in the tree's nodes, where comparing them costs no further cache miss.
type OrderKey = SmallVec<[u8; 40]>;

#[derive(Default)]
pub(super) struct Packets {
    slots: Vec<Option<Stored>>,
    by_name: Index,
    /// Names in canonical order, each with its key and its number of sorted packets.
    sorted: BTreeMap<OrderKey, (Key, u8)>,
    /// The backlog, in two lists so that a scan reads the filters alone.
    filters: Vec<u128>,
    unsorted: Vec<Slot>,
    hasher: RandomState,
    /// The last victim. Its memory is cold, so it is prefetched and left until the next one.
    leaving: Option<Victim>,
    buffers: Buffers,
}

impl Packets {
    pub(super) fn slots(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub(super) fn get(&self, slot: Slot) -> Option<&Stored> {
        self.slots.get(slot.index())?.as_ref()
    }

    #[inline]
    pub(super) fn get_mut(&mut self, slot: Slot) -> Option<&mut Stored> {
        self.slots.get_mut(slot.index())?.as_mut()
    }

    #[inline]
    pub(super) fn named<'a>(
        &'a self,
        name: &'a [u8],
        key: Key,
    ) -> impl Iterator<Item = (Slot, &'a Stored)> {
        let candidates =
            self.by_name.candidates(key.0).filter_map(|at| Some((Slot(at), self.get(Slot(at))?)));
        candidates.filter(move |(_, stored)| stored.name_bytes() == name)
    }

    /// The sorted names under `prefix`. Call [`sort_under`](Self::sort_under) first.
    pub(super) fn under<'a>(
        &'a self,
        prefix: NameRef<'a>,
    ) -> impl Iterator<Item = (&'a [u8], Key)> {
        self.sorted
            .range::<[u8], _>((Bound::Included(prefix.as_bytes()), Bound::Unbounded))
            .take_while(move |(name, _)| name.starts_with(prefix.as_bytes()))
            .map(|(name, (key, _))| (&name[..], *key))
    }

    pub(super) fn unsorted_under(&self, prefix: NameRef<'_>) -> impl Iterator<Item = Slot> {
        let bits = self.filter_bits(prefix);
        let likely =
            self.filters.iter().enumerate().rev().filter(move |(_, filter)| *filter & bits == bits);
        let is_under = move |stored: &Stored| stored.name_bytes().starts_with(prefix.as_bytes());
        likely
            .map(|(at, _)| self.unsorted[at])
            .filter(move |&slot| self.get(slot).is_some_and(is_under))
    }

    pub(super) fn sort_under(&mut self, prefix: NameRef<'_>) {
        let matches: Vec<Slot> = self.unsorted_under(prefix).take(MAX_SORTED_MATCHES).collect();
        matches.into_iter().for_each(|slot| self.sort(slot));
        for _ in 0..SORTED_BESIDES {
            let Some(&slot) = self.unsorted.last() else { break };
            self.sort(slot);
        }
    }

    fn sort(&mut self, slot: Slot) {
        let Some(stored) = self.slots[slot.index()].as_mut() else { return };
        self.sorted
            .entry(OrderKey::from_slice(stored.name_bytes()))
            .or_insert((stored.key, 0))
            .1 += 1;
        if let Some(at) = stored.unsorted_at.take() {
            self.leave_backlog(at);
        }
    }

    #[inline]
    fn leave_backlog(&mut self, at: u32) {
        self.filters.swap_remove(at as usize);
        self.unsorted.swap_remove(at as usize);
        if let Some(moved) =
            self.unsorted.get(at as usize).copied().and_then(|slot| self.get_mut(slot))
        {
            moved.unsorted_at = Some(at);
        }
    }

    /// Four of 128 bits, and none for the empty prefix, which every name has.
    #[inline]
    fn filter_bits(&self, prefix: NameRef<'_>) -> u128 {
        if prefix.is_empty() {
            return 0;
        }
        let hash = self.hasher.hash_one(prefix);
        let half = |hash: u64| u128::from(1u64 << (hash & 63) | 1 << (hash >> 6 & 63));
        half(hash) << 64 | half(hash >> 12)
    }

    #[inline]
    pub(super) fn insert(&mut self, slot: Slot, data: &Data<'_>, candidate: &Candidate<'_>) {
        let name_start = data.name.as_bytes().as_ptr().addr() - data.wire.as_ptr().addr();
        if self.slots.len() <= slot.index() {
            self.slots.resize_with(slot.index() + 1, || None);
        }
        self.slots[slot.index()] = Some(Stored {
            wire: self.buffers.copy_of(data.wire),
            key: candidate.key,
            name_start: name_start as u16,
            name_end: (name_start + data.name.as_bytes().len()) as u16,
            distance: candidate.distance as u16,
            unsorted_at: Some(self.unsorted.len() as u32),
            arrived: candidate.time,
            fresh_until: candidate.time + data.freshness,
            fetch_time: candidate.fetch_time,
            digest: OnceCell::new(),
        });
        // A name that returns to its slot would be listed twice.
        if self.leaving.as_ref().is_some_and(|victim| victim.key == candidate.key) {
            self.unlist_victim();
        }
        self.by_name.insert(candidate.key.0, slot.0);

        self.unsorted.push(slot);
        if self.filters.len() < MIN_FILTERED_BACKLOG {
            return self.filters.push(u128::MAX);
        }
        let mut prefixes = data.name.prefixes();
        let filtered = prefixes.by_ref().take(MAX_FILTERED_LENGTH + 1);
        self.filters.push(filtered.fold(0, |filter, prefix| filter | self.filter_bits(prefix)));
        if prefixes.next().is_some() {
            self.sort(slot);
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, slot: Slot) {
        let Some(stored) = self.slots.get_mut(slot.index()).and_then(Option::take) else { return };
        if let Some(at) = stored.unsorted_at {
            self.leave_backlog(at);
        } else if let Some((name, (key, count @ 2..))) =
            self.sorted.remove_entry(stored.name_bytes())
        {
            self.sorted.insert(name, (key, count - 1));
        }
        self.unlist_victim();
        self.prefetch(stored.key);
        (0..stored.wire.len()).step_by(CACHE_LINE).for_each(|at| prefetch_index(&stored.wire, at));
        self.leaving = Some(Victim { key: stored.key, slot, wire: stored.wire });
    }

    #[inline]
    fn unlist_victim(&mut self) {
        if let Some(Victim { key, slot, wire }) = self.leaving.take() {
            self.by_name.remove(key.0, slot.0);
            self.buffers.give_back(wire);
        }
    }

    #[inline]
    pub(super) fn prefetch_slot(&self, slot: Slot) {
        prefetch_index(&self.slots, slot.index());
        // A slot may reach into the next one's first cache line.
        prefetch_index(&self.slots, (slot.index() + 1).min(self.slots.len() - 1));
    }

    #[inline]
    pub(super) fn prefetch(&self, key: Key) {
        self.by_name.prefetch(key.0);
    }
}
