//! W-TinyLFU whose window climbs the hit ratio: it goes on growing or shrinking while that rises,
//! and turns round when it falls.
//!
//! Einziger, Eytan, Friedman and Manes, "Adaptive Software Cache Management", with the steps of
//! Caffeine 3.1. The window takes its room from the protected entries.

use super::w_tinylfu::{self, WTinyLfu};
use crate::{About, Candidate, Eviction, Outcome, Parameter, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let summary = "W-TinyLFU whose window grows or shrinks with the hit ratio, as in Caffeine";
    let about = About::new("w-tinylfu-adaptive", summary)
        .source("Einziger, Eytan, Friedman and Manes, Adaptive Software Cache Management");
    let about = w_tinylfu::with_parameters(about).parameter(Parameter::number(
        "step",
        0.0625,
        0.0..=1.0,
        "The window's largest move after each period, as a share of the capacity",
    ));
    registry.add_eviction(about, |setup| {
        let full_step = setup.capacity.limit() as f64 * setup.number("step");
        Climber {
            cache: WTinyLfu::new(setup),
            full_step,
            step: -full_step,
            requests: 0,
            hits: 0,
            earlier_ratio: 0.0,
        }
    });
}

/// Each step is shorter than the one before, so that the window settles.
const DECAY: f64 = 0.98;
/// A change of the hit ratio this large means other traffic, and the steps are full again.
const RESTART: f64 = 0.05;

struct Climber {
    cache: WTinyLfu,
    full_step: f64,
    /// Positive while the window grows.
    step: f64,
    requests: u64,
    hits: u64,
    earlier_ratio: f64,
}

impl Climber {
    fn climb(&mut self) {
        let ratio =
            std::mem::take(&mut self.hits) as f64 / std::mem::take(&mut self.requests) as f64;
        let gain = ratio - std::mem::replace(&mut self.earlier_ratio, ratio);
        let step = if gain >= 0.0 { self.step } else { -self.step };
        self.cache.widen_window(step as i64);
        self.step =
            if gain.abs() >= RESTART { self.full_step.copysign(step) } else { DECAY * step };
    }
}

impl Eviction for Climber {
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        self.cache.on_request(request, outcome);
        self.hits += u64::from(matches!(outcome, Outcome::Hit(_)));
        self.requests += 1;
        if self.requests >= self.cache.period() {
            self.climb();
        }
    }

    fn evict(&mut self, newcomer: Option<&Candidate<'_>>, needed: u64, now: Time) -> Slot {
        self.cache.evict(newcomer, needed, now)
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.cache.on_insert(slot, candidate);
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.cache.on_refresh(slot, candidate);
    }

    fn on_erase(&mut self, slot: Slot) {
        self.cache.on_erase(slot);
    }
}
