//! PI-CREPL: PIT-REPL's score, with a decision process that says which entries may go.
//!
//! Bagi and Kumar, as for PIT-REPL, sections 4.2 and 5. Every so many evictions, one sweep of
//! policy iteration marks each state KEEP or EVICT. The victim is the lowest score among marked
//! entries, or among all if none is marked. Entries are grouped by the interval of their last
//! request, so a sweep marks groups, not entries.

mod iteration;
mod learned;

use iteration::{Action, Fixed, Iteration};
use learned::{Learned, NEWCOMER, OLDEST_AGE, SCORE_CLASSES, STATES, score_class, state};

use super::NO_VICTIM;
use super::pit_repl::{Demand, SOURCE};
use crate::collections::{Cohort, Ranks, SMALL_SCORES, put};
use crate::{About, Candidate, Eviction, Outcome, Parameter, Registry, Request, Setup, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("pi-crepl", "PIT-REPL, with policy iteration choosing who may go")
        .source(SOURCE)
        .parameter(Parameter::choice(
            "model",
            &["learned", "fixed"],
            "Estimate rewards and transitions from traffic, or use the paper's example",
        ))
        .parameter(Parameter::integer(
            "interval",
            0,
            0..=1_000_000_000,
            "Evictions between sweeps; 0 means the number of entries held",
        ))
        .parameter(Parameter::number("discount", 0.9, 0.0..=0.999, "Weight of the next interval"))
        .parameter(Parameter::number(
            "fade",
            0.8,
            0.0..=1.0,
            "Share of its observations that the learned model keeps at each sweep",
        ))
        .parameter(Parameter::number("keep_reward", 5.0, 0.0..=1e6, "KEEP in the fixed model"))
        .parameter(Parameter::number("evict_reward", 1.0, 0.0..=1e6, "EVICT in the fixed model"));
    registry.add_eviction(Demand::describe(about, 8), PiCrepl::new);
}

/// Cohort 0 has been requested in this interval; cohort `n` had age `n - 1` at the last sweep.
const COHORTS: usize = OLDEST_AGE + 2;

/// Which scores of a cohort are marked, in the form that [`Cohort::lowest_of`] takes.
type Marks = (u128, bool);

const _: () =
    assert!(SMALL_SCORES == 1 << (SCORE_CLASSES - 1), "the top class is the large scores");

/// An entry's last request, and its story within that interval.
#[derive(Clone, Copy)]
struct Visit {
    interval: u64,
    hits: u32,
    origin: u8,
}

struct PiCrepl {
    demand: Demand,
    ranks: Ranks,
    cohorts: [Cohort; COHORTS],
    marks: [Marks; COHORTS],
    visits: Vec<Visit>,
    interval: u64,
    interval_length: u64,
    evictions: u64,
    learned: Learned,
    fixed: Option<Fixed>,
    iteration: Iteration,
}

impl PiCrepl {
    fn new(setup: &Setup<'_>) -> Self {
        let fixed = (setup.choice("model") == "fixed").then(|| Fixed {
            keep_reward: setup.number("keep_reward"),
            evict_reward: setup.number("evict_reward"),
        });
        let states = if fixed.is_some() { Fixed::STATES } else { STATES };
        Self {
            demand: Demand::new(setup),
            ranks: Ranks::default(),
            cohorts: Default::default(),
            marks: Default::default(),
            visits: Vec::new(),
            interval: 0,
            interval_length: setup.integer("interval"),
            evictions: 0,
            learned: Learned::new(setup.number("fade")),
            fixed,
            iteration: Iteration::new(states, setup.number("discount")),
        }
    }

    /// Takes `slot` out of the counts. Returns its cohort, and its story so far in this interval.
    fn leave(&mut self, slot: Slot) -> (usize, Visit) {
        let visit = self.visits[slot.index()];
        let class = score_class(self.ranks.score(slot));
        let cohort = (self.interval - visit.interval).min(COHORTS as u64 - 1) as usize;
        if cohort == 0 {
            self.learned.remove_requested(visit.origin.into(), class, visit.hits);
            return (cohort, visit);
        }
        self.learned.remove_idle(cohort - 1, class);
        (cohort, Visit { interval: self.interval, hits: 0, origin: state(class, cohort - 1) as u8 })
    }

    /// Moves `slot` to cohort 0, which is never marked.
    fn touch(&mut self, slot: Slot, score: u64, hits: u32) {
        let (cohort, visit) = self.leave(slot);
        if cohort == 0 {
            self.ranks.update(&mut self.cohorts[0], slot, score);
        } else {
            self.ranks.remove(&mut self.cohorts[cohort], slot);
            self.ranks.insert(&mut self.cohorts[0], slot, score);
        }
        self.record(slot, score, Visit { hits: visit.hits.saturating_add(hits), ..visit });
    }

    fn record(&mut self, slot: Slot, score: u64, visit: Visit) {
        self.learned.add_requested(visit.origin.into(), score_class(score), visit.hits);
        put(&mut self.visits, slot.index(), visit);
    }

    fn remove(&mut self, slot: Slot) {
        let (cohort, _) = self.leave(slot);
        self.ranks.remove(&mut self.cohorts[cohort], slot);
    }

    /// A later cohort is less recently used, so it wins a tie.
    fn lowest(&self, marks: &[Marks; COHORTS]) -> Option<Slot> {
        let mut lowest = None;
        for (cohort, &(small, large)) in self.cohorts.iter().zip(marks) {
            if let Some((score, slot)) = cohort.lowest_of(small, large)
                && lowest.is_none_or(|(least, _)| score <= least)
            {
                lowest = Some((score, slot));
            }
        }
        lowest.map(|(_, slot)| slot)
    }

    fn sweep(&mut self) {
        self.interval += 1;
        self.evictions = 0;
        self.learned.close_interval();
        match &self.fixed {
            Some(fixed) => self.iteration.step(fixed),
            None => self.iteration.step(&self.learned),
        }
        let [younger @ .., oldest] = &mut self.cohorts;
        self.ranks.merge(oldest, &mut younger[OLDEST_AGE]);
        younger.rotate_right(1);
        for age in 0..=OLDEST_AGE {
            self.marks[age + 1] = self.marks_at(age);
        }
    }

    fn marks_at(&self, age: usize) -> Marks {
        let marked = |class: usize| {
            let state = match (&self.fixed, class) {
                (None, _) => state(class, age),
                (Some(_), 0) => Fixed::LESS_POPULAR,
                (Some(_), _) => Fixed::POPULAR,
            };
            self.iteration.action(state) == Action::Evict
        };
        let up_to = |class: usize| u128::MAX >> (SMALL_SCORES - (2 << class));
        let scores_of = |class: usize| up_to(class) ^ class.checked_sub(1).map_or(0, up_to);
        let small = (0..SCORE_CLASSES - 1).filter(|&class| marked(class)).map(scores_of).sum();
        (small, marked(SCORE_CLASSES - 1))
    }
}

impl Eviction for PiCrepl {
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            let score = self.demand.hit(slot, request.face);
            self.touch(slot, score, 1);
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.evictions += 1;
        let length = match self.interval_length {
            0 => self.demand.held() as u64,
            length => length,
        };
        if self.evictions >= length {
            self.sweep();
        }
        let victim =
            self.lowest(&self.marks).or_else(|| self.lowest(&[(u128::MAX, true); COHORTS]));
        let Some(victim) = victim else { return NO_VICTIM };
        self.remove(victim);
        self.demand.evict(victim);
        victim
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let score = self.demand.insert(slot, candidate);
        self.ranks.insert(&mut self.cohorts[0], slot, score);
        self.record(
            slot,
            score,
            Visit { interval: self.interval, hits: 0, origin: NEWCOMER as u8 },
        );
    }

    /// The requests that waited count towards the score, but they were not hits and earn nothing.
    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            let score = self.demand.refresh(slot, candidate);
            self.touch(slot, score, 0);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.remove(slot);
        self.demand.erase(slot);
    }
}
