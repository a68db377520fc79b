//! CCEP's replacement: evict the largest distance / requests, unless the newcomer's is no smaller.
//!
//! "Efficacious Content Caching and Eviction Priorities (CCEP)", equation 3. Its placement is in
//! `placement/ccep.rs`; used together, the two share one table of counts.

use super::NO_VICTIM;
use crate::collections::{Ranking, or_first, score_of};
use crate::placement::ccep::{SOURCE, caching_priority, keeps};
use crate::popularity::Popularity;
use crate::{
    About, Candidate, Eviction, Key, Outcome, Parameter, Path, Placement, Registry, Request, Setup,
    Slot, Time,
};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new(
        "ccep",
        "Evicts the largest distance / requests, or refuses the newcomer",
    )
    .source(SOURCE)
    .placement("ccep")
    .parameter(Parameter::choice(
        "eviction",
        &["equation", "far-stays"],
        "Eviction priority: d / R as in the paper's equation, or 1 / (R x d) as in its prose",
    ))
    .parameter(Popularity::parameter())
    .caveat(|given, around| {
        let reason = "on a lone cache, where all content is equally far";
        given.in_vain(&["eviction"], reason).filter(|_| !around.has_other_routers)
    });
    registry.add_eviction(about, |setup| match setup.choice("eviction") {
        "far-stays" => Ccep::new(setup, Distance::FarStays),
        _ => Ccep::new(setup, Distance::FarGoes),
    });
}

#[derive(PartialEq)]
pub(super) enum Distance {
    FarGoes,
    FarStays,
    Ignored,
}

pub(super) struct Ccep {
    distance: Distance,
    popularity: Popularity,
    ranking: Ranking,
}

impl Ccep {
    pub(super) fn new(setup: &Setup<'_>, distance: Distance) -> Self {
        Self { distance, popularity: Popularity::new(setup), ranking: Ranking::default() }
    }

    /// The reciprocal of the eviction priority, so the lowest goes first.
    fn score(&self, (requests, distance): (u32, u32)) -> u64 {
        match self.distance {
            Distance::FarGoes => score_of(f64::from(requests) / f64::from(distance)),
            Distance::FarStays => u64::from(requests) * u64::from(distance),
            Distance::Ignored => requests.into(),
        }
    }

    fn rescore(&mut self, slot: Slot) {
        self.ranking.update(slot, self.score(self.popularity.of_entry(slot)));
    }
}

impl Eviction for Ccep {
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        self.popularity.on_request(request, outcome);
        if let Outcome::Hit(slot) = outcome {
            self.rescore(slot);
        }
    }

    fn foresee(&mut self, key: Key, slot: Option<Slot>) {
        self.popularity.foresee(key, or_first(slot));
        self.ranking.load_early(or_first(slot));
    }

    fn admit(&mut self, candidate: &Candidate<'_>) -> bool {
        let newcomer = self.score((self.popularity.of_candidate(candidate), candidate.distance));
        self.ranking.lowest().is_none_or(|(lowest, _)| lowest < newcomer)
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let Some((_, victim)) = self.ranking.pop() else { return NO_VICTIM };
        self.popularity.remove(victim);
        victim
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.popularity.insert(slot, candidate);
        self.ranking.insert(slot, self.score(self.popularity.of_entry(slot)));
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.popularity.refresh(slot, candidate);
            self.rescore(slot);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.ranking.remove(slot);
        self.popularity.remove(slot);
    }

    fn needs_path(&self) -> bool {
        self.distance != Distance::Ignored
    }

    fn as_placement(&mut self) -> Option<&mut dyn Placement> {
        if self.distance == Distance::Ignored { None } else { Some(self) }
    }
}

/// The counts are kept up by the hooks above.
impl Placement for Ccep {
    fn bid(&mut self, key: Key, distance: u32) -> Option<f64> {
        Some(caching_priority(&self.popularity, key, distance))
    }

    fn keep(&mut self, _: &Candidate<'_>, path: &Path, has_room: bool) -> bool {
        keeps(path, has_room)
    }
}
