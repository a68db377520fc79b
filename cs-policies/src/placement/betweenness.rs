//! Only the most central cache on the path keeps a copy; of equals, the one nearer the consumer.
//!
//! Chai, He, Psaras and Pavlou, "Cache Less for More in Information-Centric Networks". A router
//! does not know the topology, so it is told its centrality.

use crate::{About, Candidate, Key, Parameter, Path, Placement, Registry};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("betweenness", "Only the most central cache on the path keeps a copy")
        .source("Chai, He, Psaras and Pavlou, Cache Less for More in Information-Centric Networks")
        .parameter(Parameter::number(
            "centrality",
            0.0,
            0.0..=1.0,
            "This router's betweenness centrality; `compare` sets it from the topology",
        ))
        .caveat(|_, around| super::needless_alone("betweenness", around));
    registry.add_placement(about, |setup| Betweenness { centrality: setup.number("centrality") });
}

struct Betweenness {
    centrality: f64,
}

impl Placement for Betweenness {
    fn bid(&mut self, _: Key, _: u32) -> Option<f64> {
        Some(self.centrality)
    }

    fn keep(&mut self, _: &Candidate<'_>, path: &Path, _: bool) -> bool {
        path.won_bid
    }
}
