//! Edge caching: only the first cache on the consumer's path keeps a copy.
//!
//! All bids are equal, and a tie goes to the router nearer the consumer. Unlike in Icarus's EDGE,
//! the later routers still look in their stores.

use crate::{About, Candidate, Key, Path, Placement, Registry};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("edge", "Only the first cache on the consumer's path keeps a copy")
        .caveat(|_, around| super::needless_alone("edge", around));
    registry.add_placement(about, |_| Edge);
}

struct Edge;

impl Placement for Edge {
    fn bid(&mut self, _: Key, _: u32) -> Option<f64> {
        Some(0.0)
    }

    fn keep(&mut self, _: &Candidate<'_>, path: &Path, _: bool) -> bool {
        path.won_bid
    }
}
