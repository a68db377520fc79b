//! PI-CREPL: PIT-REPL's score, with a decision process that says which entries may go.
//!
//! Bagi and Kumar, as for PIT-REPL, sections 4.2 and 5. Every so many evictions, one sweep of
//! policy iteration marks each state KEEP or EVICT. The victim is the lowest score among marked
//! entries, or among all if none is marked. Entries are grouped by the interval of their last
//! request, so a sweep marks groups, not entries.

mod census;
mod iteration;
mod learned;

use census::{
    AGE_CLASSES, COHORTS, Census, SCORE_CLASSES, STATES, Visit, cohorts_of, score_class, state,
};
use iteration::{Action, Fixed, Iteration};
use learned::Learned;
use prefetch_index::prefetch_index;

use super::NO_VICTIM;
use super::pit_repl::{Demand, SOURCE};
use crate::collections::{Cohort, Ranks, SMALL_SCORES, or_first, put};
use crate::registry::Departure;
use crate::{
    About, Candidate, Eviction, Key, Outcome, Parameter, Registry, Request, Setup, Slot, Time,
};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("pi-crepl", "PIT-REPL, with policy iteration choosing who may go")
        .source(SOURCE)
        .departure(Departure {
            parameter: "model",
            value: "learned",
            label: "Pitstop's model",
            note: "The learned model of pi-crepl is Pitstop's own, not the paper's. With the \
                   paper's (model=fixed) it equals pit-repl:history=8, so judge it against that.",
        })
        .parameter(Parameter::choice(
            "model",
            &["learned", "fixed"],
            "Pitstop's own model, estimated from traffic, or the paper's example",
        ))
        .parameter(Parameter::integer(
            "interval",
            0,
            0..=1_000_000_000,
            "Evictions between sweeps; 0 means a sixteenth of the entries held, and at least 4",
        ))
        .parameter(Parameter::number("discount", 0.9, 0.0..=0.999, "Weight of the next interval"))
        .parameter(Parameter::number(
            "fade",
            0.8,
            0.0..=1.0,
            "The least share of its observations that the learned model keeps at a sweep",
        ))
        .parameter(Parameter::number("keep_reward", 5.0, 0.0..=1e6, "KEEP in the fixed model"))
        .parameter(Parameter::number("evict_reward", 1.0, 0.0..=1e6, "EVICT in the fixed model"))
        .caveat(|given, _| match given.value("model") {
            "fixed" => given.in_vain(
                &["interval", "discount", "fade", "keep_reward", "evict_reward"],
                "with model=fixed, which marks all entries or none",
            ),
            _ => given.in_vain(&["keep_reward", "evict_reward"], "with model=learned"),
        });
    registry.add_eviction(Demand::describe(about, 8), PiCrepl::new);
}

const INTERVALS_PER_STORE: u64 = 16;
/// A sweep costs as much as several misses, however small the store is.
const SHORTEST_INTERVAL: u64 = 4;
/// The states that say EVICT hold enough entries for this many intervals, as some will be hit.
const SPARE_INTERVALS: u64 = 2;
/// The model remembers about this many observations, however few names there are.
const OBSERVATIONS: f64 = 100_000.0;

/// Which scores of a cohort are marked, in the form that [`Cohort::lowest_of`] takes.
type Marks = (u128, bool);

/// The scores of each class. The top class is the large scores.
const CLASS_SCORES: [u128; SCORE_CLASSES] = {
    let (mut scores, mut score) = ([0; SCORE_CLASSES], 0);
    while score < SMALL_SCORES {
        scores[score_class(score)] |= 1 << score;
        score += 1;
    }
    assert!(scores[SCORE_CLASSES - 1] == 0 && score_class(score) == SCORE_CLASSES - 1);
    scores
};

struct PiCrepl {
    demand: Demand<Visit>,
    ranks: Ranks,
    cohorts: [Cohort; COHORTS],
    /// By age class.
    marks: [Marks; AGE_CLASSES],
    visits: Vec<Visit>,
    interval_length: u64,
    evictions: u64,
    fade: f64,
    census: Census,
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
            cohorts: std::array::from_fn(|_| Cohort::default()),
            marks: Default::default(),
            visits: Vec::new(),
            interval_length: setup.integer("interval"),
            evictions: 0,
            fade: setup.number("fade"),
            census: Census::default(),
            fixed,
            iteration: Iteration::new(states, setup.number("discount")),
        }
    }

    /// Moves `slot` to cohort 0.
    fn touch(&mut self, slot: Slot, score: u64, hits: u32) {
        let (before, visit) = (self.ranks.score(slot), self.visits[slot.index()]);
        match self.census.cohort(visit) {
            0 => self.ranks.update(&mut self.cohorts[0], slot, score),
            cohort => {
                self.ranks.remove(&mut self.cohorts[cohort], slot);
                self.ranks.insert(&mut self.cohorts[0], slot, score);
            }
        }
        self.census.uncache(before, visit);
        self.visits[slot.index()] = self.census.enter(Some((before, visit)), score, hits);
    }

    fn remove(&mut self, slot: Slot) -> Visit {
        let visit = self.visits[slot.index()];
        self.census.uncache(self.ranks.score(slot), visit);
        self.ranks.remove(&mut self.cohorts[self.census.cohort(visit)], slot);
        visit
    }

    /// A later cohort is less recently used, so it wins a tie.
    fn lowest(&self, marks: &[Marks; AGE_CLASSES]) -> Option<Slot> {
        let mut lowest = None;
        for (age, &(small, large)) in marks.iter().enumerate().filter(|(_, m)| **m != (0, false)) {
            for cohort in &self.cohorts[cohorts_of(age)] {
                if let Some((score, slot)) = cohort.lowest_of(small, large)
                    && lowest.is_none_or(|(least, _)| score <= least)
                {
                    lowest = Some((score, slot));
                }
            }
        }
        lowest.map(|(_, slot)| slot)
    }

    fn sweep(&mut self) {
        let spare = SPARE_INTERVALS * std::mem::take(&mut self.evictions);
        self.census.close_interval();
        match &self.fixed {
            Some(fixed) => self.iteration.step(fixed),
            None => self.iteration.step(&Learned { census: &self.census, spare }),
        }
        self.census.fade(self.fade.max(1.0 - self.demand.names() as f64 / OBSERVATIONS));
        let [younger @ .., oldest] = &mut self.cohorts;
        self.ranks.merge(oldest, &mut younger[COHORTS - 2]);
        younger.rotate_right(1);
        self.marks = std::array::from_fn(|age| self.marks_at(age));
    }

    fn marks_at(&self, age_class: usize) -> Marks {
        let marked = |class: usize| {
            let state = match (&self.fixed, class) {
                (None, _) => state(class, age_class),
                (Some(_), 0) => Fixed::LESS_POPULAR,
                (Some(_), _) => Fixed::POPULAR,
            };
            self.iteration.action(state) == Action::Evict
        };
        let small = (0..SCORE_CLASSES).filter(|&class| marked(class)).map(|c| CLASS_SCORES[c]);
        (small.sum(), marked(SCORE_CLASSES - 1))
    }
}

impl Eviction for PiCrepl {
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            let score = self.demand.hit(slot, request.face);
            self.touch(slot, score, 1);
        }
    }

    fn foresee(&mut self, key: Key, slot: Option<Slot>) {
        let slot = or_first(slot);
        self.demand.foresee(key, slot);
        self.ranks.load_early(slot);
        prefetch_index(&self.visits, slot.index());
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.evictions += 1;
        let length = match self.interval_length {
            0 => (self.demand.held() as u64 / INTERVALS_PER_STORE).max(SHORTEST_INTERVAL),
            length => length,
        };
        if self.evictions >= length {
            self.sweep();
        }
        let victim =
            self.lowest(&self.marks).or_else(|| self.lowest(&[(u128::MAX, true); AGE_CLASSES]));
        let Some(victim) = victim else { return NO_VICTIM };
        let visit = self.remove(victim);
        self.demand.evict(victim, visit, |score, visit| self.census.forget(score, visit));
        victim
    }

    /// The requests for a remembered name would have been hits, had it been kept.
    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let (score, before) = self.demand.insert(slot, candidate);
        self.ranks.insert(&mut self.cohorts[0], slot, score);
        put(&mut self.visits, slot.index(), self.census.enter(before, score, candidate.requests));
    }

    /// The requests that waited count towards the score, but they were not hits and earn nothing.
    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            let score = self.demand.refresh(slot, candidate);
            self.touch(slot, score, 0);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        let visit = self.remove(slot);
        self.demand.erase(slot, visit, |score, visit| self.census.forget(score, visit));
    }
}
