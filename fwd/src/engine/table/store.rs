//! The content store: which packet answers an Interest. Its ledger does the counting.

use std::sync::Arc;

use pitstop_cs::{
    Candidate, Capacity, Face, Key, Ledger, Outcome, Path, PolicySpec, Request, Slot, Time,
};
use pitstop_wire::{Data, Interest, NameRef};
use smallvec::SmallVec;

use super::packets::{Packets, Stored};
use super::trace_keys::TraceKeys;

/// Different Data packets kept under one name. One more replaces the stalest.
const MAX_SAME_NAME: usize = 16;
/// Stale names that a CanBePrefix, MustBeFresh lookup passes before it counts as a miss.
const MAX_PREFIX_SCAN: usize = 4096;

/// A content store.
pub struct Store {
    ledger: Ledger,
    packets: Packets,
    trace_keys: Option<Arc<TraceKeys>>,
    /// Whether Data is cached.
    pub(crate) admit: bool,
    /// Whether cached Data answers Interests.
    pub(crate) serve: bool,
}

fn spell(name: NameRef<'_>, keys: &Option<Arc<TraceKeys>>) -> String {
    let uri = name.to_string();
    keys.as_ref().and_then(|keys| keys.key_of(&uri)).map(str::to_owned).unwrap_or(uri)
}

impl Store {
    /// An empty store. `seed` is for policies that draw random numbers.
    pub fn new(policy: &PolicySpec, capacity: Capacity, seed: u64) -> Self {
        let ledger = Ledger::new(policy, capacity, seed);
        Self { ledger, packets: Packets::default(), trace_keys: None, admit: true, serve: true }
    }

    /// The policy, the capacity and the counts.
    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    #[doc(hidden)]
    pub fn set_trace_keys(&mut self, keys: Option<Arc<TraceKeys>>) {
        self.trace_keys = keys;
    }

    /// A name as the policy sees it, if that reads names.
    #[inline]
    pub(crate) fn spelled(&self, name: NameRef<'_>) -> Option<String> {
        self.ledger.needs_names().then(|| spell(name, &self.trace_keys))
    }

    /// Hands the cached packets to another policy.
    pub fn set_policy(&mut self, policy: &PolicySpec, now: Time) {
        if policy.needs_names() {
            let name = |slot| Some(spell(self.packets.get(slot)?.name(), &self.trace_keys));
            self.ledger.name_entries(|slot| name(slot).unwrap_or_default());
        }
        self.ledger.set_policy(policy, now);
    }

    /// As [`Ledger::begin_change`].
    pub(crate) fn begin_change(
        &mut self,
        policy: &PolicySpec,
        capacity: Capacity,
        now: Time,
    ) -> Box<dyn Send> {
        self.ledger.begin_change(policy, capacity, now, |slot| self.packets.remove(slot))
    }

    /// As [`Ledger::hand_over_some`].
    pub(crate) fn hand_over_some(&mut self, now: Time) {
        let name = |slot| Some(spell(self.packets.get(slot)?.name(), &self.trace_keys));
        self.ledger.hand_over_some(now, |slot| name(slot).unwrap_or_default());
    }

    /// Evicts what no longer fits.
    pub fn set_capacity(&mut self, capacity: Capacity, now: Time) {
        self.ledger.set_capacity(capacity, now, |slot| self.packets.remove(slot));
    }

    pub fn reset_counters(&mut self) {
        self.ledger.reset_stats();
    }

    pub(crate) fn clear(&mut self) {
        self.ledger.clear();
        self.packets = Packets::default();
    }

    /// Erases up to `limit` packets under `prefix`, and returns their keys.
    pub fn erase(&mut self, prefix: NameRef<'_>, limit: usize) -> Vec<Key> {
        self.packets.sort_under(prefix);
        let names = self.packets.under(prefix);
        let packets = names.flat_map(|(name, key)| self.packets.named(name, key));
        let doomed: Vec<_> = packets.map(|(slot, stored)| (slot, stored.key)).take(limit).collect();
        doomed.iter().for_each(|&(slot, _)| self.erase_slot(slot));
        doomed.into_iter().map(|(_, key)| key).collect()
    }

    /// Whether any packet under `prefix` is cached. No counter or policy hears of it.
    pub fn holds(&self, prefix: NameRef<'_>) -> bool {
        self.packets.under(prefix).next().is_some()
            || self.packets.unsorted_under(prefix).next().is_some()
    }

    /// No packet is in this slot or a later one.
    pub(crate) fn slots(&self) -> usize {
        self.packets.slots()
    }

    pub(crate) fn get(&self, slot: Slot) -> Option<&Stored> {
        self.packets.get(slot)
    }

    fn erase_slot(&mut self, slot: Slot) {
        self.ledger.erase(slot);
        self.packets.remove(slot);
    }

    /// Starts to load from memory what a lookup of `key` will need. It changes nothing.
    #[inline]
    pub fn prefetch(&self, key: Key) {
        self.packets.prefetch(key);
    }

    /// The first match in canonical order. `key` is that of the name less any implicit digest.
    #[inline]
    pub(crate) fn find(&mut self, now: Time, interest: &Interest<'_>, key: Key) -> Option<Slot> {
        if !self.serve {
            return None;
        }
        let (name, digest) = match interest.implicit_digest() {
            Some((name, digest)) => (name.as_bytes(), Some(digest)),
            None => (interest.name.as_bytes(), None),
        };
        let first_named = |packets: &Packets, name: &[u8], key| {
            let mut first: Option<(Slot, &Stored)> = None;
            for (slot, stored) in packets.named(name, key) {
                // With a single match, which is the usual case, no digest is computed.
                if (!interest.must_be_fresh || stored.fresh_until > now)
                    && digest.is_none_or(|digest| digest == stored.digest())
                    && first.is_none_or(|(_, first)| stored.digest() < first.digest())
                {
                    first = Some((slot, stored));
                }
            }
            first.map(|(slot, _)| slot)
        };
        let exact = first_named(&self.packets, name, key);
        if exact.is_some() || !interest.can_be_prefix || digest.is_some() {
            return exact;
        }
        self.packets.sort_under(interest.name);
        let mut longer = self.packets.under(interest.name).take(MAX_PREFIX_SCAN);
        longer.find_map(|(name, key)| first_named(&self.packets, name, key))
    }

    /// Counts a hit on a slot that [`find`](Self::find) returned.
    #[inline]
    pub(crate) fn hit(&mut self, slot: Slot, face: Face, now: Time) -> Option<(Request, &Stored)> {
        let stored = self.packets.get(slot)?;
        let request = Request::new(stored.key, face, now);
        if let Some(name) = self.spelled(stored.name()) {
            self.ledger.name_next(&name);
        }
        self.ledger.request(&request, Outcome::Hit(slot));
        Some((request, stored))
    }

    #[inline]
    pub(crate) fn miss(&mut self, name: NameRef<'_>, request: &Request, aggregated: bool) {
        if let Some(name) = self.spelled(name) {
            self.ledger.name_next(&name);
        }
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
            self.packets.get_mut(slot).into_iter().for_each(|s| s.fresh_until = fresh_until);
            return self.ledger.refresh(slot, candidate);
        }
        if same_name.len() >= MAX_SAME_NAME
            && let Some(&(_, stalest)) = same_name.iter().min()
        {
            self.erase_slot(stalest);
        }
        // The ledger cannot spell the names of the entries that it must hand over to find a victim.
        if self.ledger.awaiting_handover() > 0 {
            self.hand_over_some(candidate.time);
        }
        if let Some(slot) = self.ledger.offer(candidate, path, |slot| self.packets.remove(slot)) {
            self.packets.insert(slot, data, candidate);
            if let Some(victim) = self.ledger.foresee_victim() {
                self.packets.prefetch_slot(victim);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use pitstop_cs::Registry;
    use pitstop_wire::{DataBuilder, InterestBuilder, Name};
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::engine::table::NameHasher;

    #[test]
    fn a_name_that_evicts_itself_is_held_once() {
        let mut store =
            Store::new(&Registry::builtin().parse("lru").unwrap(), Capacity::Entries(1), 1);
        let name: Name = "/a".parse().unwrap();
        let key = NameHasher::new([0; 16]).key(name.view());
        for content in [b"old", b"new"] {
            let wire = DataBuilder::new(name.view()).content(content).build();
            let candidate = Candidate::new(key, 1, Time(0), &[]);
            store.offer(&Data::parse(&wire).unwrap(), &candidate, &Path::new(1, 1, false));
        }
        assert_eq!(store.erase(name.view(), 10), [key]);
        assert!(!store.holds(name.view()));
    }

    #[test]
    fn a_prefix_finds_the_first_name_in_order_however_much_is_unsorted() {
        let (mut rng, hasher) = (rand_pcg::Pcg64Mcg::seed_from_u64(1), NameHasher::new([0; 16]));
        let mut store =
            Store::new(&Registry::builtin().parse("fifo").unwrap(), Capacity::Entries(3000), 1);
        let mut name = |lengths: std::ops::Range<usize>| {
            (0..rng.random_range(lengths))
                .fold(Name::root(), |name, _| name.child([rng.random_range(0..12)]))
        };
        let (mut held, mut oldest_first) = (BTreeSet::new(), std::collections::VecDeque::new());
        for burst in [2500, 1, 0, 700, 3000, 5, 0, 0, 1500, 20] {
            for _ in 0..burst {
                let name = name(4..16);
                let (wire, key) = (DataBuilder::new(name.view()).build(), hasher.key(name.view()));
                let candidate = Candidate::new(key, 1, Time(0), &[]);
                store.offer(&Data::parse(&wire).unwrap(), &candidate, &Path::new(1, 1, false));
                oldest_first.extend(held.insert(name.clone()).then_some(name));
                if held.len() > 3000 {
                    held.remove(&oldest_first.pop_front().unwrap());
                }
            }
            for prefix in [name(1..3), name(3..5)] {
                let expected = held.iter().find(|name| name.view().starts_with(prefix.view()));
                assert_eq!(store.holds(prefix.view()), expected.is_some());
                let wire = InterestBuilder::new(prefix.view()).can_be_prefix(true).build();
                let found = store.find(
                    Time(0),
                    &Interest::parse(&wire).unwrap(),
                    hasher.key(prefix.view()),
                );
                assert_eq!(
                    found.map(|slot| store.packets.get(slot).unwrap().name()),
                    expected.map(Name::view)
                );
            }
        }
    }
}
