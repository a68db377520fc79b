//! What the policies share that evict the lowest of a score, set at each entry's latest request.

use std::time::Duration;

use super::NO_VICTIM;
use crate::collections::{Ranking, put};
use crate::{Candidate, Eviction, Outcome, Request, Slot, Time};

/// What a score can be made from.
#[derive(Clone, Copy)]
pub(super) struct Usage {
    /// 1 at insertion, and 1 more for each hit.
    pub(super) frequency: u64,
    pub(super) size: u64,
    pub(super) fetch_time: Option<Duration>,
}

impl Usage {
    pub(super) fn of(candidate: &Candidate<'_>) -> Self {
        let Candidate { size, fetch_time, earlier_hits, .. } = *candidate;
        Self { frequency: 1 + u64::from(earlier_hits), size, fetch_time }
    }
}

pub(super) trait Rule: Send {
    fn score(&self, usage: &Usage) -> u64;

    /// Hears the score of each victim.
    fn on_evict(&mut self, _score: u64) {}
}

pub(super) struct Scored<R> {
    rule: R,
    usage: Vec<Usage>,
    ranking: Ranking,
}

impl<R: Rule> Scored<R> {
    pub(super) fn new(rule: R) -> Self {
        Self { rule, usage: Vec::new(), ranking: Ranking::default() }
    }

    fn count_use(&mut self, slot: Slot) {
        let usage = &mut self.usage[slot.index()];
        usage.frequency += 1;
        self.ranking.update(slot, self.rule.score(usage));
    }
}

impl<R: Rule> Eviction for Scored<R> {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.count_use(slot);
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let Some((score, victim)) = self.ranking.pop() else { return NO_VICTIM };
        self.rule.on_evict(score);
        victim
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let usage = Usage::of(candidate);
        put(&mut self.usage, slot.index(), usage);
        self.ranking.insert(slot, self.rule.score(&usage));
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
