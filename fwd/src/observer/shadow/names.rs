//! A store of names and sizes, with no packets.

use foldhash::HashMap;
use pitstop_cs::{Candidate, Capacity, Key, Ledger, Path, Request, Slot, Time};

#[derive(Clone, Copy)]
struct Held {
    key: Key,
    fresh_until: Time,
    /// A request found it stale, so the Data that follows renews it.
    refetching: bool,
}

pub(super) struct Names {
    pub(super) ledger: Ledger,
    slots: HashMap<Key, Slot>,
    held: Vec<Held>,
}

impl Names {
    pub(super) fn new(ledger: Ledger) -> Self {
        Self { ledger, slots: HashMap::default(), held: Vec::new() }
    }

    pub(super) fn set_capacity(&mut self, capacity: Capacity, now: Time) {
        self.ledger.set_capacity(capacity, now, |slot| {
            self.slots.remove(&self.held[slot.index()].key);
        });
    }

    /// The entry that can answer `request`.
    #[inline]
    pub(super) fn find(&mut self, request: &Request, must_be_fresh: bool) -> Option<Slot> {
        self.slots.get(&request.key).copied().filter(|slot| {
            let held = &mut self.held[slot.index()];
            let is_stale = must_be_fresh && held.fresh_until <= request.time;
            held.refetching |= is_stale;
            !is_stale
        })
    }

    pub(super) fn arrive(&mut self, content: &Candidate<'_>) {
        let fresh_until = content.fresh_for.map_or(Time(u64::MAX), |span| content.time + span);
        let fresh = Held { key: content.key, fresh_until, refetching: false };
        if let Some(&slot) = self.slots.get(&content.key) {
            // Otherwise this shadow had a hit, and would not have fetched anything.
            if self.held[slot.index()].refetching {
                self.held[slot.index()] = fresh;
                self.ledger.refresh(slot, content);
            }
            return;
        }
        self.ledger.name_next(content.name);
        // A shadow stands alone, so any bid that it makes wins.
        let won_bid =
            self.ledger.needs_path() && self.ledger.bid(content.key, content.distance).is_some();
        let offered = self.ledger.offer(content, &Path::new(1, 1, won_bid), |slot| {
            self.slots.remove(&self.held[slot.index()].key);
        });
        if let Some(slot) = offered {
            self.held.resize(self.held.len().max(slot.index() + 1), fresh);
            self.held[slot.index()] = fresh;
            self.slots.insert(content.key, slot);
        }
    }

    pub(super) fn clear(&mut self) {
        self.ledger.clear();
        self.slots.clear();
    }

    pub(super) fn erase(&mut self, key: Key) {
        if let Some(slot) = self.slots.remove(&key) {
            self.ledger.erase(slot);
        }
    }
}
