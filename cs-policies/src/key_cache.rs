//! A cache of names without content, for replay, shadows and `auto`.

use std::fmt;
use std::time::Duration;

use crate::collections::{Index, KeyList};
use crate::{Candidate, Capacity, Key, Ledger, Outcome, Path, PolicySpec, Request, Slot, Time};

/// How many misses may wait for their content with a bid. Older ones lose the bid.
const MAX_OPEN_BIDS: usize = 65_536;

/// Behaves as the store of a lone router between a consumer and a producer.
pub struct KeyCache {
    ledger: Ledger,
    slots: Index,
    open_bids: KeyList<()>,
    foreseen: Option<Slot>,
}

impl KeyCache {
    /// An empty cache. The same `seed` and requests give the same hits.
    pub fn new(spec: &PolicySpec, capacity: Capacity, seed: u64) -> Self {
        let ledger = Ledger::new(spec, capacity, seed);
        Self { ledger, slots: Index::default(), open_bids: KeyList::default(), foreseen: None }
    }

    /// Whether `request` is a hit. After a miss, [`fill`](Self::fill) brings the content.
    #[inline]
    pub fn request(&mut self, request: &Request) -> bool {
        let hit = self.look_up(request, Outcome::Miss);
        if !hit && self.bids(request.key) {
            self.open_bids.touch_or(request.key, ());
            self.open_bids.trim(MAX_OPEN_BIDS);
        }
        hit
    }

    /// Whether a request that joined a pending one in the real router is a hit here.
    #[inline]
    pub fn aggregated(&mut self, request: &Request) -> bool {
        self.look_up(request, Outcome::Aggregated)
    }

    /// Offers content to the policies, or refreshes it if it is cached. A refresh brings no
    /// demand with it, because every request for a cached key has been counted as a hit.
    #[inline]
    pub fn fill(&mut self, candidate: &Candidate<'_>) {
        let won_bid = self.ledger.needs_path() && self.open_bids.remove(candidate.key).is_some();
        match self.slot(candidate.key) {
            Some(slot) => {
                self.ledger.refresh(slot, &Candidate { requests: 0, faces: &[], ..*candidate })
            }
            None => _ = self.offer(candidate, won_bid, |_| {}),
        }
    }

    /// A request whose content, on a miss, arrives at once. Returns whether it was a hit.
    #[inline]
    pub fn access(&mut self, request: &Request, size: u64, fetch_time: Option<Duration>) -> bool {
        self.access_named(request, "", size, fetch_time)
    }

    /// As [`Ledger::name_next`].
    #[inline]
    pub fn name_next(&mut self, name: &str) {
        self.ledger.name_next(name);
    }

    /// As [`access`](Self::access), for a policy that may need names.
    #[inline]
    pub fn access_named(
        &mut self,
        request: &Request,
        name: &str,
        size: u64,
        fetch_time: Option<Duration>,
    ) -> bool {
        self.name_next(name);
        let hit = self.look_up(request, Outcome::Miss);
        if !hit {
            let won_bid = self.bids(request.key);
            let faces = [request.face];
            let plain = Candidate::new(request.key, size, request.time, &faces);
            self.offer(
                &Candidate { name, fetch_time, next_use: request.next_use, ..plain },
                won_bid,
                |_| {},
            );
        }
        hit
    }

    /// Starts to load the memory for two requests that are to come: one in about eight requests,
    /// and one twice as far off. It changes no result, and makes a large cache much faster.
    #[inline]
    pub fn foresee(&mut self, soon: Key, later: Key) {
        self.slots.foresee(later);
        self.ledger.foresee(soon, self.slots.guess(soon).map(Slot));
    }

    /// Drops `key`, if it is cached, without counting an eviction.
    pub fn erase(&mut self, key: Key) {
        if let Some(slot) = self.slot(key) {
            self.slots.remove(key, slot.0);
            self.ledger.erase(slot);
        }
    }

    #[inline]
    pub fn contains(&self, key: Key) -> bool {
        self.slot(key).is_some()
    }

    /// As [`Ledger::set_capacity`].
    pub fn set_capacity(&mut self, capacity: Capacity, now: Time) {
        self.ledger.set_capacity_keyed(capacity, now, |slot, key| self.slots.remove(key, slot.0));
    }

    /// As [`Ledger::set_policy`].
    pub fn set_policy(&mut self, spec: &PolicySpec, now: Time) {
        self.ledger.set_policy(spec, now);
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// As [`Ledger::reset_stats`].
    pub fn reset_stats(&mut self) {
        self.ledger.reset_stats();
    }

    #[inline]
    fn slot(&self, key: Key) -> Option<Slot> {
        self.slots.find(key, |at| self.ledger.key(Slot(at))).map(Slot)
    }

    #[inline]
    fn look_up(&mut self, request: &Request, otherwise: Outcome) -> bool {
        let slot = self.slot(request.key);
        self.ledger.request(request, slot.map_or(otherwise, Outcome::Hit));
        slot.is_some()
    }

    #[inline]
    fn bids(&mut self, key: Key) -> bool {
        self.ledger.needs_path() && self.ledger.bid(key, 1).is_some()
    }

    /// Offers content that is not cached, and returns whether it was taken.
    #[inline]
    pub(crate) fn offer(
        &mut self,
        candidate: &Candidate<'_>,
        won_bid: bool,
        mut on_evict: impl FnMut(Key),
    ) -> bool {
        let slot = self.ledger.offer_keyed(candidate, &Path::new(1, 1, won_bid), |slot, key| {
            self.slots.remove(key, slot.0);
            on_evict(key);
        });
        if let Some(slot) = slot {
            self.slots.insert(candidate.key, slot.0, |at| self.ledger.key(Slot(at)));
            // The victim that was foreseen before has been loaded by now, so its key can be read.
            if let Some(victim) =
                std::mem::replace(&mut self.foreseen, self.ledger.foresee_victim())
            {
                self.slots.foresee(self.ledger.key(victim));
            }
        }
        slot.is_some()
    }
}

impl fmt::Debug for KeyCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("KeyCache").field(&self.ledger).finish()
    }
}
