//! A policy that runs on the real request stream but holds no packets.

use foldhash::HashMap;
use pitstop_cs::{
    Candidate, Capacity, Key, Ledger, Outcome, Path, PolicySpec, Registry, Request, Slot, Time,
};

use super::Basis;
use crate::control::{ShadowStatus, live_policy, ratio};
use crate::engine::StoreEvent;

/// A policy, and after an `@` its own capacity: `a2lfu:alpha=0.4@1000`.
#[derive(Clone, Debug)]
pub(crate) struct ShadowSpec {
    typed: String,
    policy: PolicySpec,
    capacity: Option<Capacity>,
}

impl ShadowSpec {
    pub(crate) fn parse(registry: &Registry, typed: &str) -> Result<Self, String> {
        let (policy, capacity) = typed.split_once('@').map_or((typed, None), |(p, c)| (p, Some(c)));
        let capacity = capacity.map(str::parse).transpose().map_err(|error| format!("{error}"))?;
        Ok(Self {
            typed: typed.trim().to_owned(),
            policy: live_policy(registry, policy)?,
            capacity,
        })
    }
}

impl PartialEq for ShadowSpec {
    fn eq(&self, other: &Self) -> bool {
        (&self.policy, self.capacity) == (&other.policy, other.capacity)
    }
}

#[derive(Clone, Copy)]
struct Held {
    key: Key,
    fresh_until: Time,
    /// A request found it stale, so the Data that follows renews it.
    refetching: bool,
}

pub(super) struct Shadow {
    spec: ShadowSpec,
    basis: Basis,
    ledger: Ledger,
    slots: HashMap<Key, Slot>,
    held: Vec<Held>,
    store_hits: u64,
    pub(super) missed: u64,
}

/// A sample of the names meets a store of the same share, as in SHARDS (Waldspurger et al.).
fn scaled(capacity: Capacity, sampling: f64) -> Capacity {
    let scale = |limit: u64| (limit as f64 * sampling).ceil() as u64;
    match capacity {
        Capacity::Entries(entries) => Capacity::Entries(scale(entries)),
        Capacity::Bytes(bytes) => Capacity::Bytes(scale(bytes)),
    }
}

impl Shadow {
    pub(super) fn new(spec: ShadowSpec, basis: Basis) -> Self {
        let capacity = scaled(spec.capacity.unwrap_or(basis.capacity), basis.sampling);
        let ledger = Ledger::new(&spec.policy, capacity, basis.seed);
        Self {
            spec,
            basis,
            ledger,
            slots: HashMap::default(),
            held: Vec::new(),
            store_hits: 0,
            missed: 0,
        }
    }

    pub(super) fn continues(&self, spec: &ShadowSpec, basis: Basis) -> bool {
        self.spec == *spec && self.basis.sampling == basis.sampling
    }

    pub(super) fn follow_capacity(&mut self, store: Capacity, now: Time) {
        self.basis.capacity = store;
        let capacity = scaled(self.spec.capacity.unwrap_or(store), self.basis.sampling);
        if capacity != self.ledger.capacity() {
            self.ledger.set_capacity(capacity, now, |slot| {
                self.slots.remove(&self.held[slot.index()].key);
            });
        }
    }

    fn samples(&self, key: Key) -> bool {
        self.basis.sampling >= 1.0 || (key.0 as f64) < self.basis.sampling * u64::MAX as f64
    }

    pub(super) fn observe(&mut self, event: &StoreEvent<'_>) {
        match *event {
            StoreEvent::Hit { request, must_be_fresh, content, .. }
                if self.samples(request.key) =>
            {
                self.store_hits += 1;
                // No fetch follows a hit in the real store, so its copy stands in for the Data.
                if !self.request(&request, must_be_fresh, Outcome::Miss) {
                    self.arrive(content);
                }
            }
            StoreEvent::Miss { request, must_be_fresh, aggregated, .. }
                if self.samples(request.key) =>
            {
                let otherwise = if aggregated { Outcome::Aggregated } else { Outcome::Miss };
                self.request(&request, must_be_fresh, otherwise);
            }
            StoreEvent::Arrived { content } if self.samples(content.key) => self.arrive(content),
            _ => {}
        }
    }

    fn request(&mut self, request: &Request, must_be_fresh: bool, otherwise: Outcome) -> bool {
        let usable = self.slots.get(&request.key).copied().filter(|slot| {
            let held = &mut self.held[slot.index()];
            let is_stale = must_be_fresh && held.fresh_until <= request.time;
            held.refetching |= is_stale;
            !is_stale
        });
        self.ledger.request(request, usable.map_or(otherwise, Outcome::Hit));
        usable.is_some()
    }

    fn arrive(&mut self, content: &Candidate<'_>) {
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

    pub(super) fn erase(&mut self, key: Key) {
        if let Some(slot) = self.slots.remove(&key) {
            self.ledger.erase(slot);
        }
    }

    pub(super) fn reset_counters(&mut self) {
        self.ledger.reset_stats();
        (self.store_hits, self.missed) = (0, 0);
    }

    pub(super) fn status(&self) -> ShadowStatus {
        let stats = self.ledger.stats();
        ShadowStatus {
            policy: self.spec.typed.clone(),
            following: self.ledger.following(),
            capacity: self.spec.capacity.unwrap_or(self.basis.capacity),
            entries: self.ledger.entries(),
            requests: stats.requests(),
            hits: stats.hits,
            hit_ratio: ratio(stats.hits, stats.requests()),
            store_hit_ratio: ratio(self.store_hits, stats.requests()),
            evictions: stats.evictions,
            sampling: self.basis.sampling,
            missed: self.missed,
        }
    }
}
