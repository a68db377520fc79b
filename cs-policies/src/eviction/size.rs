//! SIZE: evict the largest entry.

use super::scored::{Rule, Scored, Usage};
use crate::{About, Registry};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("size", "Evicts the largest entry");
    registry.add_eviction(about, |_| Scored::new(Size));
}

struct Size;

impl Rule for Size {
    fn score(&self, usage: &Usage) -> u64 {
        u64::MAX - usage.size
    }
}
