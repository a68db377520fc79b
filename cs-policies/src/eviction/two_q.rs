//! 2Q: newcomers pass through a FIFO queue, where hits count for nothing, and leave a ghost.
//! Only those that return to a ghost enter the main LRU queue.
//!
//! Johnson and Shasha, "2Q: A Low Overhead High Performance Buffer Management Replacement
//! Algorithm", the full version.

use super::NO_VICTIM;
use super::segments::{Ghosts, Segments};
use crate::{About, Candidate, Eviction, Outcome, Parameter, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let about =
        About::new("2q", "Only entries that return soon after eviction enter the main queue")
            .source(
                "Johnson and Shasha, 2Q: A Low Overhead High Performance Buffer Management \
             Replacement Algorithm",
            )
            .parameter(Parameter::number("small", 0.25, 0.0..=1.0, "The newcomers' share: Kin"))
            .parameter(Parameter::number(
                "ghost",
                0.5,
                0.0..=8.0,
                "Ghosts, as a share of the capacity: Kout",
            ));
    registry.add_eviction(about, |setup| {
        let share = |name| (setup.capacity.limit() as f64 * setup.number(name)) as u64;
        TwoQ {
            small_limit: share("small"),
            ghost_limit: share("ghost"),
            segments: Segments::new(setup.capacity),
            ghosts: Ghosts::default(),
        }
    });
}

const MAIN: u8 = 0;
const SMALL: u8 = 1;

struct TwoQ {
    small_limit: u64,
    ghost_limit: u64,
    segments: Segments<2>,
    ghosts: Ghosts,
}

impl TwoQ {
    fn count_use(&mut self, slot: Slot) {
        if self.segments.segment(slot) == MAIN {
            self.segments.move_to_back(MAIN, slot);
        }
    }
}

impl Eviction for TwoQ {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.count_use(slot);
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let small =
            self.segments.front(SMALL).filter(|_| self.segments.load(SMALL) > self.small_limit);
        let Some(victim) = small.or(self.segments.first()) else { return NO_VICTIM };
        let ghost = self.segments.remove(victim);
        if self.segments.segment(victim) == SMALL {
            self.ghosts.add(ghost, ());
        }
        victim
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let returns = self.ghosts.remove(candidate.key) || candidate.earlier_hits > 0;
        self.segments.insert(if returns { MAIN } else { SMALL }, slot, candidate);
        self.ghosts.trim(self.ghost_limit);
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.count_use(slot);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.segments.remove(slot);
    }
}
