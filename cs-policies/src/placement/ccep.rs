//! CCEP's placement: once caches are full, only the router where a name is most popular, relative
//! to what it holds and weighted by distance, keeps a copy.
//!
//! "Efficacious Content Caching and Eviction Priorities (CCEP)", equations 1 and 2.

use crate::popularity::Popularity;
use crate::{About, Candidate, Key, Outcome, Path, Placement, Registry, Request, Slot};

pub(crate) const SOURCE: &str = "Efficacious Content Caching and Eviction Priorities (CCEP)";

pub(super) fn register(registry: &mut Registry) {
    let summary = "Any router with room keeps a copy; when full, only the highest caching priority";
    let about = About::new("ccep", summary)
        .source(SOURCE)
        .parameter(Popularity::parameter())
        .caveat(|_, around| super::needless_alone("ccep", around));
    registry.add_placement(about, |setup| Ccep(Popularity::new(setup)));
}

/// R / AvR × d.
pub(crate) fn caching_priority(popularity: &Popularity, key: Key, distance: u32) -> f64 {
    f64::from(popularity.of_name(key)) / popularity.mean() * f64::from(distance)
}

pub(crate) fn keeps(path: &Path, has_room: bool) -> bool {
    has_room || path.won_bid
}

struct Ccep(Popularity);

impl Placement for Ccep {
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        self.0.on_request(request, outcome);
    }

    fn bid(&mut self, key: Key, distance: u32) -> Option<f64> {
        Some(caching_priority(&self.0, key, distance))
    }

    fn keep(&mut self, _: &Candidate<'_>, path: &Path, has_room: bool) -> bool {
        keeps(path, has_room)
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.0.insert(slot, candidate);
    }

    fn on_remove(&mut self, slot: Slot) {
        self.0.remove(slot);
    }
}
