//! Leave copy everywhere: every router on the path keeps a copy, as NDN does by default.

use crate::{About, Candidate, Path, Placement, Registry};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("lce", "Leave copy everywhere: every router keeps a copy");
    registry.add_placement(about, |_| Everywhere);
}

struct Everywhere;

impl Placement for Everywhere {
    fn keep(&mut self, _: &Candidate<'_>, _: &Path, _: bool) -> bool {
        true
    }

    fn needs_path(&self) -> bool {
        false
    }
}
