//! The content store: the packets and their name indexes. Its ledger does the counting.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ops::Bound;
use std::time::Duration;

use pitstop_cs::{
    Candidate, Capacity, Face, Key, Ledger, Outcome, Path, PolicySpec, Request, Slot, Time,
};
use pitstop_wire::{Data, Interest, NameRef};
use smallvec::SmallVec;

use super::index::Index;

/// Different Data packets kept under one name. One more replaces the stalest.
const MAX_SAME_NAME: usize = 16;
/// Stale names that a CanBePrefix, MustBeFresh lookup passes before it counts as a miss.
const MAX_PREFIX_SCAN: usize = 4096;

/// A cached packet. It is a copy of exact size, so it pins no receive buffer.
pub(crate) struct Stored {
    pub(crate) wire: Box<[u8]>,
    pub(crate) key: Key,
    name_start: u16,
    name_end: u16,
    pub(crate) distance: u16,
    fresh_until: Time,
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

    fn digest(&self) -> &[u8; 32] {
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

/// Short names lie in the tree's nodes, where comparing them costs no further cache miss.
type OrderKey = SmallVec<[u8; 40]>;

#[derive(Default)]
struct Packets {
    slots: Vec<Option<Stored>>,
    by_name: Index,
    /// Each cached name once, in canonical order, with its key and its number of packets.
    in_order: BTreeMap<OrderKey, (Key, u8)>,
}

impl Packets {
    #[inline]
    fn named<'a>(&'a self, name: &'a [u8], key: Key) -> impl Iterator<Item = (Slot, &'a Stored)> {
        self.by_name.candidates(key.0).filter_map(move |position| {
            let stored = self.slots[position as usize].as_ref()?;
            (stored.name_bytes() == name).then_some((Slot(position), stored))
        })
    }

    fn under<'a>(&'a self, prefix: &'a [u8]) -> impl Iterator<Item = (&'a [u8], Key)> {
        self.in_order
            .range::<[u8], _>((Bound::Included(prefix), Bound::Unbounded))
            .take_while(move |(name, _)| name.starts_with(prefix))
            .map(|(name, (key, _))| (&name[..], *key))
    }

    fn insert(&mut self, slot: Slot, stored: Stored) {
        self.by_name.insert(stored.key.0, slot.0);
        let name = OrderKey::from_slice(stored.name_bytes());
        self.in_order.entry(name).or_insert((stored.key, 0)).1 += 1;
        if self.slots.len() <= slot.index() {
            self.slots.resize_with(slot.index() + 1, || None);
        }
        self.slots[slot.index()] = Some(stored);
    }

    fn remove(&mut self, slot: Slot) {
        let Some(stored) = self.slots.get_mut(slot.index()).and_then(Option::take) else { return };
        self.by_name.remove(stored.key.0, slot.0);
        if let Some((name, (key, count @ 2..))) = self.in_order.remove_entry(stored.name_bytes()) {
            self.in_order.insert(name, (key, count - 1));
        }
    }
}

/// A content store.
pub struct Store {
    ledger: Ledger,
    packets: Packets,
    /// Whether Data is cached.
    pub(crate) admit: bool,
    /// Whether cached Data answers Interests.
    pub(crate) serve: bool,
}

impl Store {
    /// An empty store. `seed` is for policies that draw random numbers.
    pub fn new(policy: &PolicySpec, capacity: Capacity, seed: u64) -> Self {
        let ledger = Ledger::new(policy, capacity, seed);
        Self { ledger, packets: Packets::default(), admit: true, serve: true }
    }

    /// The policy, the capacity and the counts.
    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// Hands the cached packets to another policy.
    pub fn set_policy(&mut self, policy: &PolicySpec, now: Time) {
        self.ledger.set_policy(policy, now);
    }

    /// Evicts what no longer fits.
    pub fn set_capacity(&mut self, capacity: Capacity, now: Time) {
        self.ledger.set_capacity(capacity, now, |slot| self.packets.remove(slot));
    }

    pub fn reset_counters(&mut self) {
        self.ledger.reset_stats();
    }

    /// Erases up to `limit` packets under `prefix`, and returns their keys.
    pub fn erase(&mut self, prefix: NameRef<'_>, limit: usize) -> Vec<Key> {
        let names = self.packets.under(prefix.as_bytes());
        let packets = names.flat_map(|(name, key)| self.packets.named(name, key));
        let doomed: Vec<_> = packets.map(|(slot, stored)| (slot, stored.key)).take(limit).collect();
        doomed.iter().for_each(|&(slot, _)| self.erase_slot(slot));
        doomed.into_iter().map(|(_, key)| key).collect()
    }

    /// Whether any packet under `prefix` is cached. No counter or policy hears of it.
    pub fn holds(&self, prefix: NameRef<'_>) -> bool {
        self.packets.under(prefix.as_bytes()).next().is_some()
    }

    fn erase_slot(&mut self, slot: Slot) {
        self.ledger.erase(slot);
        self.packets.remove(slot);
    }

    /// The first match in canonical order. `key` is that of the name less any implicit digest.
    #[inline]
    pub(crate) fn find(&self, now: Time, interest: &Interest<'_>, key: Key) -> Option<Slot> {
        if !self.serve {
            return None;
        }
        let (name, digest) = match interest.implicit_digest() {
            Some((name, digest)) => (name.as_bytes(), Some(digest)),
            None => (interest.name.as_bytes(), None),
        };
        let first_named = |name, key| {
            let matching = self.packets.named(name, key).filter(|(_, stored)| {
                (!interest.must_be_fresh || stored.fresh_until > now)
                    && digest.is_none_or(|digest| digest == stored.digest())
            });
            // With a single match, which is the usual case, no digest is computed.
            matching.min_by(|a, b| a.1.digest().cmp(b.1.digest())).map(|(slot, _)| slot)
        };
        let exact = first_named(name, key);
        if exact.is_some() || !interest.can_be_prefix || digest.is_some() {
            return exact;
        }
        let mut longer = self.packets.under(name).take(MAX_PREFIX_SCAN);
        longer.find_map(|(name, key)| first_named(name, key))
    }

    /// Counts a hit on a slot that [`find`](Self::find) returned.
    #[inline]
    pub(crate) fn hit(&mut self, slot: Slot, face: Face, now: Time) -> Option<(Request, &Stored)> {
        let stored = self.packets.slots[slot.index()].as_ref()?;
        let request = Request::new(stored.key, face, now);
        self.ledger.request(&request, Outcome::Hit(slot));
        Some((request, stored))
    }

    #[inline]
    pub(crate) fn miss(&mut self, request: &Request, aggregated: bool) {
        self.ledger.request(request, if aggregated { Outcome::Aggregated } else { Outcome::Miss });
    }

    /// This router's placement bid, for policies that place by the path.
    #[inline]
    pub(crate) fn bid(&mut self, key: Key, distance: u16) -> Option<f64> {
        let bids = self.admit && self.ledger.needs_path();
        if bids { self.ledger.bid(key, distance.into()) } else { None }
    }

    /// Refreshes an identical packet, or lets the policies decide on a new one.
    pub(crate) fn offer(&mut self, data: &Data<'_>, candidate: &Candidate<'_>, path: &Path) {
        let (name, fresh_until) = (data.name.as_bytes(), candidate.time + data.freshness);
        let mut same_name = SmallVec::<[(Time, Slot); 4]>::new();
        let identical = self.packets.named(name, candidate.key).find_map(|(slot, stored)| {
            same_name.push((stored.fresh_until, slot));
            (*stored.wire == *data.wire).then_some(slot)
        });
        if let Some(slot) = identical {
            self.packets.slots[slot.index()].iter_mut().for_each(|s| s.fresh_until = fresh_until);
            return self.ledger.refresh(slot, candidate);
        }
        if same_name.len() >= MAX_SAME_NAME
            && let Some(&(_, stalest)) = same_name.iter().min()
        {
            self.erase_slot(stalest);
        }
        let Some(slot) = self.ledger.offer(candidate, path, |slot| self.packets.remove(slot))
        else {
            return;
        };
        let name_start = name.as_ptr().addr() - data.wire.as_ptr().addr();
        let stored = Stored {
            wire: data.wire.into(),
            key: candidate.key,
            name_start: name_start as u16,
            name_end: (name_start + name.len()) as u16,
            distance: candidate.distance as u16,
            fresh_until,
            fetch_time: candidate.fetch_time,
            digest: OnceCell::new(),
        };
        self.packets.insert(slot, stored);
    }
}
