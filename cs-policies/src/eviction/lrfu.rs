//! LRFU: each request to an entry adds 1 to its worth, which halves every 1 / λ requests to the
//! store. λ = 0 is LFU, and λ = 1 is LRU.
//!
//! Lee et al., "LRFU: A Spectrum of Policies that Subsumes the Least Recently Used and Least
//! Frequently Used Policies". All worths fade alike, so an entry is ranked by the logarithm of
//! what it would have been worth at the start, which only its own requests change.

use super::NO_VICTIM;
use crate::collections::{Ranking, put, score_of};
use crate::{About, Candidate, Eviction, Outcome, Parameter, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("lrfu", "Evicts the lowest count of requests, each fading with its age")
        .source(
            "Lee et al., LRFU: A Spectrum of Policies that Subsumes the Least Recently Used and \
             Least Frequently Used Policies",
        )
        .parameter(Parameter::number(
            "lambda",
            0.001,
            0.0..=1.0,
            "Halvings of a request's weight for each later request; 0 is lfu and 1 is lru",
        ));
    registry.add_eviction(about, |setup| Lrfu {
        lambda: setup.number("lambda"),
        now: 0,
        worths: Vec::new(),
        ranking: Ranking::default(),
    });
}

struct Lrfu {
    lambda: f64,
    now: u64,
    /// The paper's CRF at the latest request, and when that was.
    worths: Vec<(f64, u64)>,
    ranking: Ranking,
}

impl Lrfu {
    /// Returns the score.
    fn set_worth(&mut self, slot: Slot, worth: f64) -> u64 {
        put(&mut self.worths, slot.index(), (worth, self.now));
        score_of(worth.log2() + self.lambda * self.now as f64)
    }

    fn count_use(&mut self, slot: Slot) {
        let (worth, then) = self.worths[slot.index()];
        let faded = worth * (-self.lambda * (self.now - then) as f64).exp2();
        let score = self.set_worth(slot, 1.0 + faded);
        self.ranking.update(slot, score);
    }
}

impl Eviction for Lrfu {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        self.now += 1;
        if let Outcome::Hit(slot) = outcome {
            self.count_use(slot);
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.ranking.pop().map_or(NO_VICTIM, |(_, victim)| victim)
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let score = self.set_worth(slot, 1.0 + f64::from(candidate.earlier_hits));
        self.ranking.insert(slot, score);
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.count_use(slot);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.ranking.remove(slot);
    }
}
