//! ARC: two LRU queues, for entries requested once and more often, whose shares move towards
//! whichever one's victims come back.
//!
//! Megiddo and Modha, "ARC: A Self-Tuning, Low Overhead Replacement Cache". With a capacity in
//! bytes, every length and step is weighed in bytes.

use super::NO_VICTIM;
use super::segments::{Ghosts, Segments};
use crate::collections::or_first;
use crate::{About, Candidate, Eviction, Key, Outcome, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("arc", "Balances recency against frequency by which victims come back")
        .source("Megiddo and Modha, ARC: A Self-Tuning, Low Overhead Replacement Cache");
    registry.add_eviction(about, |setup| Adaptive {
        limit: setup.capacity.limit(),
        target: 0.0,
        segments: Segments::new(setup.capacity),
        ghosts: Default::default(),
        arrival: None,
    });
}

const RECENT: u8 = 0;
const FREQUENT: u8 = 1;

#[derive(Clone, Copy, PartialEq)]
enum Arrival {
    New,
    GhostOf(u8),
}

struct Adaptive {
    limit: u64,
    /// The load that the recent queue should have: the paper's p.
    target: f64,
    segments: Segments<2>,
    ghosts: [Ghosts; 2],
    /// What is known of the newcomer, from its first eviction until its insertion.
    arrival: Option<Arrival>,
}

impl Adaptive {
    /// Looks for the newcomer among the ghosts and moves the target, once for each newcomer.
    fn greet(&mut self, newcomer: &Candidate<'_>) -> Arrival {
        *self.arrival.get_or_insert_with(|| {
            let weight = self.segments.weight_of(newcomer) as f64;
            let [recent, frequent] = self.ghosts.each_ref().map(|ghosts| ghosts.load() as f64);
            let (segment, step) = if self.ghosts[usize::from(RECENT)].remove(newcomer.key) {
                (RECENT, (frequent / recent).max(1.0))
            } else if self.ghosts[usize::from(FREQUENT)].remove(newcomer.key) {
                (FREQUENT, -(recent / frequent).max(1.0))
            } else {
                return Arrival::New;
            };
            self.target = (self.target + step * weight).clamp(0.0, self.limit as f64);
            Arrival::GhostOf(segment)
        })
    }

    /// The queues, first the one that is to give up an entry.
    fn order(&self, newcomer_was_frequent: bool) -> [u8; 2] {
        let load = self.segments.load(RECENT) as f64;
        let over_target = load > self.target || (newcomer_was_frequent && load == self.target);
        if over_target { [RECENT, FREQUENT] } else { [FREQUENT, RECENT] }
    }
}

impl Eviction for Adaptive {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.segments.move_to_back(FREQUENT, slot);
        }
    }

    fn evict(&mut self, newcomer: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let was_frequent = newcomer.is_some_and(|n| self.greet(n) == Arrival::GhostOf(FREQUENT));
        let mut fronts = self.order(was_frequent).into_iter().map(|it| self.segments.front(it));
        let Some(victim) = fronts.find_map(|front| front) else { return NO_VICTIM };
        self.ghosts[usize::from(self.segments.segment(victim))]
            .add(self.segments.remove(victim), ());
        victim
    }

    fn likely_victim(&self) -> Option<Slot> {
        let segment = self.order(false)[0];
        self.segments.foresee_victims(segment, &self.ghosts[usize::from(segment)])
    }

    fn foresee(&mut self, key: Key, slot: Option<Slot>) {
        self.segments.load_early(or_first(slot));
        self.ghosts.iter().for_each(|ghosts| ghosts.foresee(key));
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let known = self.greet(candidate) != Arrival::New || candidate.earlier_hits > 0;
        self.arrival = None;
        self.segments.insert(if known { FREQUENT } else { RECENT }, slot, candidate);

        let [recent, frequent] = &mut self.ghosts;
        recent.trim(self.limit.saturating_sub(self.segments.load(RECENT)));
        let others = self.segments.load(RECENT) + self.segments.load(FREQUENT) + recent.load();
        frequent.trim((2 * self.limit).saturating_sub(others));
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.segments.move_to_back(FREQUENT, slot);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.segments.remove(slot);
    }
}
