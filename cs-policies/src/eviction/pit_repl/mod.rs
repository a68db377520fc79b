//! PIT-REPL: evict the entry with the lowest requests × distinct faces.
//!
//! Bagi and Kumar, "A Hybrid Cache Replacement Strategy for Named Data Networking Using Online,
//! Approximate, and Interval based Policy Iteration with PIT-Based Eviction", section 4.1.

mod demand;
mod faces;

pub(super) use demand::Demand;

use super::NO_VICTIM;
use crate::collections::Ranking;
use crate::{About, Candidate, Eviction, Outcome, Registry, Request, Slot, Time};

pub(super) const SOURCE: &str = "Bagi and Kumar, A Hybrid Cache Replacement Strategy for Named \
    Data Networking Using Online, Approximate, and Interval based Policy Iteration with PIT-Based \
    Eviction";

pub(super) fn register(registry: &mut Registry) {
    let about =
        About::new("pit-repl", "Evicts the lowest requests x distinct faces").source(SOURCE);
    registry.add_eviction(Demand::describe(about, 0), |setup| PitRepl {
        demand: Demand::new(setup),
        ranking: Ranking::default(),
    });
}

struct PitRepl {
    demand: Demand,
    ranking: Ranking,
}

impl Eviction for PitRepl {
    /// Misses and aggregated requests are counted by the PIT, and come with the candidate.
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.ranking.update(slot, self.demand.hit(slot, request.face));
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let Some((_, victim)) = self.ranking.pop() else { return NO_VICTIM };
        self.demand.evict(victim, (), |_, ()| {});
        victim
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.ranking.insert(slot, self.demand.insert(slot, candidate).0);
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.ranking.update(slot, self.demand.refresh(slot, candidate));
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.ranking.remove(slot);
        self.demand.erase(slot, (), |_, ()| {});
    }
}
