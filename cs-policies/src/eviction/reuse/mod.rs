//! Reuse: learn how soon names with a given past are requested again, and give up what promises
//! the fewest hits for its room and time. That may be the newcomer.
//!
//! Pitstop's own, after LHD. It also follows names that are not cached, so what it learns does not
//! depend on what it chose to keep.

mod habit;
mod model;
mod names;
mod shelf;

use habit::Habit;
use model::Model;
use names::Names;
use prefetch_index::prefetch_index;
use rand::{RngCore, SeedableRng};
use rand_pcg::Pcg64Mcg;
use shelf::{Item, Shelf};

use super::NO_VICTIM;
use super::goal::Goal;
use crate::collections::{or_first, put};
use crate::{
    About, Candidate, Capacity, Eviction, Key, Outcome, Parameter, Registry, Request, Setup, Slot,
    Time,
};

pub(super) fn register(registry: &mut Registry) {
    let summary =
        "Learns how soon each kind of name returns, and keeps what pays best for its room";
    let about = About::new("reuse", summary)
        .parameter(Goal::parameter())
        .parameter(Parameter::number(
            "memory",
            10.0,
            0.1..=1e6,
            "Requests, per entry held, in which what it has learned fades to a third",
        ))
        .parameter(Parameter::integer("samples", 64, 1..=1024, "Entries looked at for each victim"))
        .parameter(Parameter::integer("history", 5, 2..=1024, "Names followed, per entry held"))
        .parameter(Parameter::integer(
            "names",
            65_536,
            1..=1_000_000_000,
            "Names followed, however small the store",
        ))
        .caveat(Goal::caveat);
    registry.add_eviction(about, Reuse::new);
}

/// A smaller store learns as slowly as one of this size, since it has no more evidence.
const MIN_ENTRIES: usize = 500;
/// Requests between two fits: a 32nd of all so far, up to this or a quarter of the entries.
const FIT_INTERVAL: u32 = 1024;
/// Requests between two polls of who is waiting.
const POLL_INTERVAL: u32 = 8;

struct Reuse {
    capacity: Capacity,
    goal: Goal,
    memory: f32,
    samples: usize,
    history: usize,
    min_names: usize,
    random: Pcg64Mcg,
    names: Names,
    /// Made at the first request, so that an unused store is small.
    model: Option<Box<Model>>,
    shelf: Shelf,
    /// By slot: the place of its name, and its gain for each unit of room.
    entries: Vec<(u32, f32)>,
    now: u32,
    fitted: u32,
    /// What the admitted newcomer is worth more than.
    chosen: Option<Slot>,
    foreseen: [(Key, Slot); 4],
}

impl Reuse {
    fn new(setup: &Setup<'_>) -> Self {
        Self {
            capacity: setup.capacity,
            goal: Goal::of(setup),
            memory: setup.number("memory") as f32,
            samples: setup.integer("samples") as usize,
            history: setup.integer("history") as usize,
            min_names: setup.integer("names") as usize,
            random: Pcg64Mcg::seed_from_u64(setup.seed),
            names: Names::default(),
            model: None,
            shelf: Shelf::default(),
            entries: Vec::new(),
            now: 0,
            fitted: 0,
            chosen: None,
            foreseen: [(Key(0), Slot(0)); 4],
        }
    }

    #[inline]
    fn follow(&mut self, key: Key, requests: u32) -> u32 {
        let limit = self.min_names.max(self.history * self.shelf.len());
        self.names.add(key, Habit::new(self.now, requests), limit)
    }

    /// Content whose request went unheard, as in a handover, takes a moment of its own.
    #[inline]
    fn place_of(&mut self, candidate: &Candidate<'_>) -> u32 {
        self.names.find(candidate.key).unwrap_or_else(|| {
            self.now = self.now.wrapping_add(1);
            self.follow(candidate.key, candidate.earlier_hits.saturating_add(1))
        })
    }

    #[inline]
    fn count_return(&mut self, place: u32) {
        let name = &mut self.names.all[place as usize];
        let model = self.model.get_or_insert_with(Model::new);
        model.count_request(name.habit.class, name.habit.age(self.now));
        name.habit = name.habit.after_request(self.now, self.shelf.len());
        name.is_recent = true;
    }

    #[inline]
    fn item(&self, slot: Slot, (place, gain): (u32, f32)) -> Item {
        Item::new(slot, &self.names.all[place as usize].habit, gain)
    }

    /// A few names drawn at random stand for all that are waiting. A large store needs fewer.
    fn poll(&mut self) {
        let (names, held) = (&self.names.all, self.shelf.len().max(MIN_ENTRIES));
        let model = self.model.get_or_insert_with(Model::new);
        let draws = (65_536 / held).clamp(2, 32).min(names.len());
        let time = (POLL_INTERVAL as usize * names.len()) as f32 / draws as f32;
        for _ in 0..draws {
            let drawn = (u64::from(self.random.next_u32()) * names.len() as u64) >> 32;
            let habit = &names[drawn as usize].habit;
            model.count_wait(habit.class, habit.age(self.now), time);
        }
        let since = self.now.wrapping_sub(self.fitted);
        if since >= (self.now / 32).clamp(16, FIT_INTERVAL.max(held as u32 / 4)) {
            model.fit((-(since as f32) / (self.memory * held as f32)).exp());
            self.fitted = self.now;
        }
    }

    #[inline]
    fn lowest(&mut self) -> Option<(f32, Slot)> {
        let (model, now) = (&**self.model.get_or_insert_with(Model::new), self.now);
        self.shelf.lowest(self.samples, |item| worth(model, item, now))
    }
}

#[inline]
fn worth(model: &Model, item: &Item, now: u32) -> f32 {
    model.worth(item.class, now.wrapping_sub(item.used)) * item.gain
}

impl Eviction for Reuse {
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        self.now = self.now.wrapping_add(1);
        if self.now.is_multiple_of(POLL_INTERVAL) {
            self.poll();
        }
        if let Outcome::Hit(slot) = outcome {
            self.count_return(self.entries[slot.index()].0);
            self.shelf.update(self.item(slot, self.entries[slot.index()]));
        } else if let Some(place) = self.names.find(request.key) {
            self.count_return(place);
        } else {
            self.follow(request.key, 1);
        }
    }

    /// Each table leads to another, which is loaded a few requests later.
    fn foresee(&mut self, key: Key, slot: Option<Slot>) {
        self.names.foresee(key);
        self.shelf.load_place(or_first(slot));
        prefetch_index(&self.entries, or_first(slot).index());
        let turn = self.now as usize % self.foreseen.len();
        let (key, slot) = std::mem::replace(&mut self.foreseen[turn], (key, or_first(slot)));
        self.names.load_name(key);
        self.shelf.load_item(slot);
    }

    fn likely_victim(&self) -> Option<Slot> {
        // The first on the shortlist has just gone. The next was foreseen when that one was.
        let (next, second) = (self.shelf.shortlisted(1)?, self.shelf.shortlisted(2)?);
        prefetch_index(&self.names.all, self.entries[next.index()].0 as usize);
        prefetch_index(&self.entries, second.index());
        Some(next)
    }

    fn admit(&mut self, candidate: &Candidate<'_>) -> bool {
        let place = self.place_of(candidate);
        let gain = self.goal.gain_per_weight(self.capacity, candidate.size);
        let newcomer = self.item(NO_VICTIM, (place, gain));
        let newcomer = worth(self.model.get_or_insert_with(Model::new), &newcomer, self.now);
        self.chosen = self.lowest().filter(|lowest| lowest.0 < newcomer).map(|lowest| lowest.1);
        self.chosen.is_some()
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let victim = self.chosen.take().or_else(|| Some(self.lowest()?.1));
        victim.inspect(|&victim| self.on_erase(victim)).unwrap_or(NO_VICTIM)
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let place = self.place_of(candidate);
        self.names.all[place as usize].holders += 1;
        let gain = self.goal.gain_per_weight(self.capacity, candidate.size);
        put(&mut self.entries, slot.index(), (place, gain));
        self.shelf.insert(self.item(slot, self.entries[slot.index()]));
    }

    /// The misses that waited for it have changed its name's habit.
    fn on_refresh(&mut self, slot: Slot, _: &Candidate<'_>) {
        self.shelf.update(self.item(slot, self.entries[slot.index()]));
    }

    fn on_erase(&mut self, slot: Slot) {
        self.names.all[self.entries[slot.index()].0 as usize].holders -= 1;
        self.shelf.remove(slot);
        self.chosen = None;
    }
}
