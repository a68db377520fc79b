//! Least frequently used: evict the entry with the fewest requests since it was inserted.

use super::scored::{Rule, Scored, Usage};
use crate::{About, Registry};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("lfu", "Evicts the entry with the fewest requests since insertion");
    registry.add_eviction(about, |_| Scored::new(Lfu));
}

struct Lfu;

impl Rule for Lfu {
    fn score(&self, usage: &Usage) -> u64 {
        usage.frequency
    }
}
