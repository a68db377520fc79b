//! Belady's MIN: evict the entry whose next request is furthest away.
//!
//! No policy that caches every miss has more hits, provided that all entries weigh the same.
//! With a capacity in bytes and differing sizes it is not a bound: see `belady_size.rs`.

use super::NO_VICTIM;
use crate::collections::Ranking;
use crate::{About, Candidate, Eviction, Outcome, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let summary = "Evicts the entry needed furthest ahead: the bound, unless sizes differ";
    let about = About::new("belady", summary)
        .source("Belady, A Study of Replacement Algorithms for a Virtual-Storage Computer")
        .needs_future();
    registry.add_eviction(about, |_| Belady(Ranking::default()));
}

struct Belady(Ranking);

/// The furthest is the lowest.
pub(super) fn score(next_use: Option<u64>) -> u64 {
    next_use.map_or(0, |position| u64::MAX - position)
}

impl Eviction for Belady {
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.0.update(slot, score(request.next_use));
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.0.pop().map_or(NO_VICTIM, |(_, victim)| victim)
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.0.insert(slot, score(candidate.next_use));
    }

    fn on_erase(&mut self, slot: Slot) {
        self.0.remove(slot);
    }
}
