//! W-TinyLFU: newcomers pass through a small LRU window, and then enter a segmented LRU only by
//! having been requested more often than its victim.
//!
//! Einziger, Friedman and Manes, "TinyLFU: A Highly Efficient Cache Admission Policy". The paper
//! counts in a hashed sketch, whose collisions depend on the values of keys. This counts exactly,
//! in a bounded table, and halves a count when it is next read.

use super::NO_VICTIM;
use super::segments::{Segments, share_of};
use crate::collections::{KeyList, put};
use crate::{
    About, Candidate, Eviction, Key, Outcome, Parameter, Registry, Request, Setup, Slot, Time,
};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("w-tinylfu", "An LRU window, then admission by recent frequency")
        .source("Einziger, Friedman and Manes, TinyLFU: A Highly Efficient Cache Admission Policy");
    registry.add_eviction(with_parameters(about), WTinyLfu::new);
}

pub(super) fn with_parameters(about: About) -> About {
    about
        .parameter(Parameter::number("window", 0.01, 0.0..=1.0, "The window's share"))
        .parameter(Parameter::number(
            "protected",
            0.8,
            0.0..=1.0,
            "The share of the rest that is kept for entries hit there",
        ))
        .parameter(Parameter::integer(
            "period",
            10,
            1..=1_000_000,
            "Requests between halvings of all counts, per entry held",
        ))
        .parameter(Parameter::integer(
            "history",
            8,
            1..=1024,
            "Uncached names that are counted, per entry held",
        ))
}

const WINDOW: u8 = 0;
const PROBATION: u8 = 1;
const PROTECTED: u8 = 2;
const MAX_COUNT: u32 = 15;

#[derive(Clone, Copy, Default)]
struct Count {
    requests: u32,
    /// How many halvings `requests` has been through.
    halvings: u32,
}

impl Count {
    fn after(self, halvings: u32) -> u32 {
        self.requests.checked_shr(halvings.wrapping_sub(self.halvings)).unwrap_or(0)
    }

    fn add(&mut self, requests: u32, halvings: u32) {
        let requests = self.after(halvings).saturating_add(requests).min(MAX_COUNT);
        *self = Self { requests, halvings };
    }
}

pub(super) struct WTinyLfu {
    window_limit: u64,
    protected_limit: u64,
    period: u64,
    history_per_entry: usize,
    segments: Segments<3>,
    counts: Vec<Count>,
    uncached: KeyList<Count>,
    held: usize,
    halvings: u32,
    since_halving: u64,
}

impl WTinyLfu {
    pub(super) fn new(setup: &Setup<'_>) -> Self {
        let window_limit = share_of(setup.capacity, setup.number("window"));
        let main = setup.capacity.limit().saturating_sub(window_limit);
        Self {
            window_limit,
            protected_limit: (main as f64 * setup.number("protected")) as u64,
            period: setup.integer("period"),
            history_per_entry: setup.integer("history") as usize,
            segments: Segments::new(setup.capacity),
            counts: Vec::new(),
            uncached: KeyList::default(),
            held: 0,
            halvings: 0,
            since_halving: 0,
        }
    }

    fn frequency(&self, slot: Slot) -> u32 {
        self.counts[slot.index()].after(self.halvings)
    }

    fn remember(&mut self, key: Key, requests: u32) {
        self.uncached.touch_or(key, Count::default()).add(requests, self.halvings);
        self.uncached.trim(self.history_per_entry.saturating_mul(self.held.max(1)));
    }

    fn promote(&mut self, slot: Slot) {
        if self.segments.segment(slot) == WINDOW {
            return self.segments.move_to_back(WINDOW, slot);
        }
        self.segments.move_to_back(PROTECTED, slot);
        self.segments.spill(PROTECTED, PROBATION, self.protected_limit, None);
    }

    /// Requests between two halvings.
    pub(super) fn period(&self) -> u64 {
        self.period * self.held.max(1) as u64
    }

    /// Moves room from the protected entries to the window, or back. Entries follow as others
    /// are inserted or hit.
    pub(super) fn widen_window(&mut self, by: i64) {
        let both = self.window_limit + self.protected_limit;
        self.window_limit = self.window_limit.saturating_add_signed(by).clamp(1, both);
        self.protected_limit = both - self.window_limit;
        self.segments.spill(PROTECTED, PROBATION, self.protected_limit, None);
    }
}

impl Eviction for WTinyLfu {
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.counts[slot.index()].add(1, self.halvings);
            self.promote(slot);
        } else {
            self.remember(request.key, 1);
        }
        self.since_halving += 1;
        if self.since_halving >= self.period() {
            self.since_halving = 0;
            self.halvings = self.halvings.wrapping_add(1);
        }
    }

    fn evict(&mut self, newcomer: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let arriving = newcomer.map_or(0, |newcomer| self.segments.weight_of(newcomer));
        let window_is_full = self.segments.load(WINDOW) + arriving > self.window_limit;
        let main = self.segments.front(PROBATION).or(self.segments.front(PROTECTED));
        let victim = match (self.segments.front(WINDOW), main) {
            (Some(leaving), Some(main)) if window_is_full => {
                if self.frequency(leaving) > self.frequency(main) {
                    self.segments.move_to_back(PROBATION, leaving);
                    main
                } else {
                    leaving
                }
            }
            (_, Some(only)) | (Some(only), None) => only,
            (None, None) => return NO_VICTIM,
        };
        self.on_erase(victim);
        victim
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let mut count = self.uncached.remove(candidate.key).unwrap_or_default();
        // A long fetch can outlast the name's place in the table.
        let uncounted = candidate.requests.saturating_sub(count.requests);
        count.add(uncounted.saturating_add(candidate.earlier_hits), self.halvings);
        put(&mut self.counts, slot.index(), count);
        self.held += 1;
        self.segments.insert(WINDOW, slot, candidate);
        self.segments.spill(WINDOW, PROBATION, self.window_limit, Some(slot));
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.uncached.remove(candidate.key);
            self.counts[slot.index()].add(candidate.requests, self.halvings);
            self.promote(slot);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        let (key, _) = self.segments.remove(slot);
        self.remember(key, self.frequency(slot));
        self.held -= 1;
    }
}
