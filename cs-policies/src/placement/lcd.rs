//! Leave copy down: each hit moves a copy one router nearer to the consumer.

use crate::{About, Candidate, Path, Placement, Registry};

pub(super) fn register(registry: &mut Registry) {
    let summary = "Leave copy down: only the router just below the node that answered keeps a copy";
    let about = About::new("lcd", summary)
        .source("Laoutaris, Syntila and Stavrakakis, Meta Algorithms for Hierarchical Web Caches")
        .caveat(|_, around| super::needless_alone("lcd", around));
    registry.add_placement(about, |_| Down);
}

struct Down;

impl Placement for Down {
    fn keep(&mut self, _: &Candidate<'_>, path: &Path, _: bool) -> bool {
        path.from_source == 1
    }
}
