//! S3-FIFO: newcomers must earn hits in a small queue to enter the main one, where hits earn
//! further rounds. Those that fail leave a ghost, and go straight to the main queue on return.
//!
//! Yang et al., "FIFO Queues are All You Need for Cache Eviction".

use super::segments::{Ghosts, Segments, share_of};
use super::{MAX_SECOND_CHANCES, NO_VICTIM};
use crate::collections::put;
use crate::{
    About, Candidate, Eviction, Key, Outcome, Parameter, Registry, Request, Setup, Slot, Time,
};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("s3-fifo", "A small queue filters newcomers before the main queue")
        .source("Yang et al., FIFO Queues are All You Need for Cache Eviction")
        .parameter(Parameter::number("small", 0.1, 0.0..=1.0, "The small queue's share"))
        .parameter(Parameter::number("ghost", 0.9, 0.0..=8.0, "Ghosts, as a share of the capacity"))
        .parameter(Parameter::integer("promote", 2, 1..=3, "Hits that earn the main queue"));
    registry.add_eviction(about, S3Fifo::new);
}

const SMALL: u8 = 0;
const MAIN: u8 = 1;
const MAX_HITS: u8 = 3;

struct S3Fifo {
    small_limit: u64,
    main_limit: u64,
    ghost_limit: u64,
    promote: u8,
    segments: Segments<2>,
    ghosts: Ghosts,
    hits: Vec<u8>,
    has_evicted: bool,
    /// The newcomer had a ghost, which was taken before its victims could push it out.
    returning: bool,
}

impl S3Fifo {
    fn new(setup: &Setup<'_>) -> Self {
        let small_limit = share_of(setup.capacity, setup.number("small"));
        Self {
            small_limit,
            main_limit: setup.capacity.limit().saturating_sub(small_limit),
            ghost_limit: (setup.capacity.limit() as f64 * setup.number("ghost")) as u64,
            promote: setup.integer("promote") as u8,
            segments: Segments::new(setup.capacity),
            ghosts: Ghosts::default(),
            hits: Vec::new(),
            has_evicted: false,
            returning: false,
        }
    }

    fn count_hit(&mut self, slot: Slot) {
        let hits = &mut self.hits[slot.index()];
        *hits = (*hits + 1).min(MAX_HITS);
    }
}

impl Eviction for S3Fifo {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.count_hit(slot);
        }
    }

    fn evict(&mut self, newcomer: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.has_evicted = true;
        self.returning |= newcomer.is_some_and(|newcomer| self.ghosts.remove(newcomer.key));
        let main_is_full = self.segments.load(MAIN) > self.main_limit;
        let mut chances = MAX_SECOND_CHANCES;
        loop {
            let small = self.segments.front(SMALL).filter(|_| !main_is_full);
            let Some(oldest) = small.or(self.segments.front(MAIN)) else { return NO_VICTIM };
            let hits = &mut self.hits[oldest.index()];
            let earned = *hits >= if small.is_some() { self.promote } else { 1 };
            if !earned || chances == 0 {
                let ghost = self.segments.remove(oldest);
                if small.is_some() {
                    self.ghosts.add(ghost, ());
                    self.ghosts.trim(self.ghost_limit);
                }
                return oldest;
            }
            *hits = if small.is_some() { 0 } else { *hits - 1 };
            self.segments.move_to_back(MAIN, oldest);
            chances -= 1;
        }
    }

    fn likely_victim(&self) -> Option<Slot> {
        self.segments.foresee_victims(SMALL, &self.ghosts)
    }

    fn foresee(&mut self, key: Key, _: Option<Slot>) {
        self.ghosts.foresee(key);
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let returning = std::mem::take(&mut self.returning) || self.ghosts.remove(candidate.key);
        // While the store first fills, what the small queue has no room for starts the main one.
        let overflows = !self.has_evicted && self.segments.load(SMALL) >= self.small_limit;
        self.segments.insert(if returning || overflows { MAIN } else { SMALL }, slot, candidate);
        put(&mut self.hits, slot.index(), candidate.earlier_hits.min(MAX_HITS.into()) as u8);
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.count_hit(slot);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.segments.remove(slot);
    }
}
