//! SIEVE: a hand moves from old entries to new, clears the marks that hits leave, and evicts the
//! first entry without one. Survivors keep their place.
//!
//! Zhang et al., "SIEVE is Simpler than LRU: an Efficient Turn-Key Eviction Algorithm for Web
//! Caches".

use super::{MAX_SECOND_CHANCES, NO_VICTIM};
use crate::collections::{Links, List, put};
use crate::{About, Candidate, Eviction, Outcome, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let about =
        About::new("sieve", "A moving hand evicts the first entry not hit since it last passed")
            .source(
                "Zhang et al., SIEVE is Simpler than LRU: an Efficient Turn-Key Eviction Algorithm \
             for Web Caches",
            );
    registry.add_eviction(about, |_| Sieve::default());
}

#[derive(Default)]
struct Sieve {
    links: Links,
    order: List,
    visited: Vec<bool>,
    /// `None` is the oldest entry.
    hand: Option<Slot>,
}

impl Eviction for Sieve {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.visited[slot.index()] = true;
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let Some(oldest) = self.order.front() else { return NO_VICTIM };
        let mut victim = self.hand.unwrap_or(oldest);
        for _ in 0..MAX_SECOND_CHANCES {
            if !std::mem::take(&mut self.visited[victim.index()]) {
                break;
            }
            victim = self.links.next(victim).unwrap_or(oldest);
        }
        self.hand = Some(victim);
        self.on_erase(victim);
        victim
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        put(&mut self.visited, slot.index(), candidate.earlier_hits > 0);
        self.links.push_back(&mut self.order, slot);
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.visited[slot.index()] |= candidate.requests > 0;
    }

    fn on_erase(&mut self, slot: Slot) {
        if self.hand == Some(slot) {
            self.hand = self.links.next(slot);
        }
        self.links.remove(&mut self.order, slot);
    }
}
