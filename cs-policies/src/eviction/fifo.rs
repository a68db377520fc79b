//! First in, first out: evict the entry that was inserted first, whatever its hits.

use super::NO_VICTIM;
use crate::collections::{Links, List};
use crate::{About, Candidate, Eviction, Outcome, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("fifo", "Evicts the entry that was inserted first");
    registry.add_eviction(about, |_| Fifo::default());
}

#[derive(Default)]
struct Fifo {
    links: Links,
    order: List,
}

impl Eviction for Fifo {
    fn on_request(&mut self, _: &Request, _: Outcome) {}

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.links.pop_front(&mut self.order).unwrap_or(NO_VICTIM)
    }

    fn on_insert(&mut self, slot: Slot, _: &Candidate<'_>) {
        self.links.push_back(&mut self.order, slot);
    }

    fn on_erase(&mut self, slot: Slot) {
        self.links.remove(&mut self.order, slot);
    }
}
