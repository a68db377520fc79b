//! Segmented LRU: a hit lifts an entry by one segment, a full segment hands its oldest down, and
//! victims come from the lowest.
//!
//! Karedla, Love and Wherry, "Caching Strategies to Improve Disk System Performance", have two
//! segments. Four is the S4LRU of Huang et al., "An Analysis of Facebook Photo Caching".

use super::NO_VICTIM;
use super::segments::Segments;
use crate::{About, Candidate, Eviction, Outcome, Parameter, Registry, Request, Slot, Time};

const MAX_SEGMENTS: usize = 16;

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("slru", "Segmented LRU: each hit lifts an entry to a safer segment")
        .source("Karedla, Love and Wherry, Caching Strategies to Improve Disk System Performance")
        .parameter(Parameter::integer(
            "segments",
            4,
            1..=MAX_SEGMENTS as u64,
            "How many, all of one size",
        ));
    registry.add_eviction(about, |setup| {
        let count = setup.integer("segments");
        Slru {
            top: count as u8 - 1,
            limit: setup.capacity.limit() / count,
            segments: Segments::new(setup.capacity),
        }
    });
}

struct Slru {
    top: u8,
    /// Of each segment. The lowest also takes what the others leave unused.
    limit: u64,
    segments: Segments<MAX_SEGMENTS>,
}

impl Slru {
    fn lift(&mut self, slot: Slot, steps: u32) {
        let reached = steps.saturating_add(self.segments.segment(slot).into());
        let segment = reached.min(self.top.into()) as u8;
        self.segments.move_to_back(segment, slot);
        for upper in (1..=segment).rev() {
            self.segments.spill(upper, upper - 1, self.limit, None);
        }
    }
}

impl Eviction for Slru {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.lift(slot, 1);
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.segments.first().inspect(|&victim| self.on_erase(victim)).unwrap_or(NO_VICTIM)
    }

    /// Only a store that is filling has room above the lowest segment.
    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let weight = self.segments.weight_of(candidate);
        let with_room = (0..=self.top).find(|&it| self.segments.load(it) + weight <= self.limit);
        self.segments.insert(with_room.unwrap_or(0), slot, candidate);
        if candidate.earlier_hits > 0 {
            self.lift(slot, candidate.earlier_hits);
        }
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.lift(slot, 1);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.segments.remove(slot);
    }
}
