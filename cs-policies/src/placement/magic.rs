//! MAGIC: only the router that gains most keeps a copy. The gain is requests × distance of the
//! newcomer, less the smallest such product among the entries if one must go.
//!
//! As section II of the CCEP paper describes it. The victim is left to the eviction policy.

use crate::collections::{Ranking, put};
use crate::popularity::Popularity;
use crate::{About, Candidate, Capacity, Key, Outcome, Path, Placement, Registry, Request, Slot};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("magic", "Only the router with the largest positive gain keeps a copy")
        .source(
            "Ren et al., MAGIC: A Distributed MAx-Gain In-network Caching Strategy in \
             Information-Centric Networks, as the CCEP paper describes it",
        )
        .parameter(Popularity::parameter());
    registry.add_placement(about, |setup| Magic {
        popularity: Popularity::new(setup),
        penalties: Ranking::default(),
        capacity: setup.capacity,
        weights: Vec::new(),
        load: 0,
    });
}

struct Magic {
    popularity: Popularity,
    penalties: Ranking,
    capacity: Capacity,
    weights: Vec<u64>,
    load: u64,
}

impl Magic {
    fn penalty(&self, slot: Slot) -> u64 {
        let (requests, distance) = self.popularity.of_entry(slot);
        u64::from(requests) * u64::from(distance)
    }

    /// An Interest does not say how large its content is, so the mean entry stands in for it.
    fn expects_room(&self) -> bool {
        self.load + self.load / self.popularity.held().max(1) <= self.capacity.limit()
    }
}

impl Placement for Magic {
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        self.popularity.on_request(request, outcome);
        if let Outcome::Hit(slot) = outcome {
            self.penalties.update(slot, self.penalty(slot));
        }
    }

    fn bid(&mut self, key: Key, distance: u32) -> Option<f64> {
        let gain = u64::from(self.popularity.of_name(key)) * u64::from(distance);
        let victim = self.penalties.lowest().filter(|_| !self.expects_room());
        let penalty = victim.map_or(0, |(penalty, _)| penalty);
        (gain > penalty).then(|| (gain - penalty) as f64)
    }

    fn keep(&mut self, _: &Candidate<'_>, path: &Path, _: bool) -> bool {
        path.won_bid
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.popularity.insert(slot, candidate);
        self.penalties.insert(slot, self.penalty(slot));
        let weight = self.capacity.weight(candidate.size);
        put(&mut self.weights, slot.index(), weight);
        self.load += weight;
    }

    fn on_remove(&mut self, slot: Slot) {
        self.popularity.remove(slot);
        self.penalties.remove(slot);
        self.load -= self.weights[slot.index()];
    }
}
