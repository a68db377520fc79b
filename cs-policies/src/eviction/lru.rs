//! Least recently used: evict the entry whose last request is the oldest.

use super::NO_VICTIM;
use crate::collections::{Links, List, or_first};
use crate::{About, Candidate, Eviction, Key, Outcome, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("lru", "Evicts the least recently used entry");
    registry.add_eviction(about, |_| Lru::default());
}

#[derive(Default)]
struct Lru {
    links: Links,
    order: List,
}

impl Eviction for Lru {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.links.move_to_back(&mut self.order, slot);
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.links.pop_front(&mut self.order).unwrap_or(NO_VICTIM)
    }

    fn likely_victim(&self) -> Option<Slot> {
        self.links.foresee_second(&self.order)
    }

    fn foresee(&mut self, _: Key, slot: Option<Slot>) {
        self.links.load_early(or_first(slot));
    }

    fn on_insert(&mut self, slot: Slot, _: &Candidate<'_>) {
        self.links.push_back(&mut self.order, slot);
    }

    /// Content arrives again because someone asked for it, so that is a use, as in NFD.
    fn on_refresh(&mut self, slot: Slot, _: &Candidate<'_>) {
        self.links.move_to_back(&mut self.order, slot);
    }

    fn on_erase(&mut self, slot: Slot) {
        self.links.remove(&mut self.order, slot);
    }
}
