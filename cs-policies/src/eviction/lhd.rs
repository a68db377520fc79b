//! LHD: of a few entries drawn at random, evict the one that promises the fewest hits for the room
//! and time that it will take. The promise is learned from the ages at which entries of its class
//! were hit or evicted.
//!
//! Beckmann, Chen and Cidon, "LHD: Improving Cache Hit Rate by Maximizing Hit Density". The paper
//! leaves its constants to the authors' simulator, whose values libCacheSim has, and so has this.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::NO_VICTIM;
use crate::collections::{Bag, put};
use crate::{
    About, Candidate, Capacity, Eviction, Outcome, Parameter, Registry, Request, Setup, Slot, Time,
};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("lhd", "Evicts the lowest learned hit density among a random few")
        .source("Beckmann, Chen and Cidon, LHD: Improving Cache Hit Rate by Maximizing Hit Density")
        .parameter(Parameter::integer(
            "interval",
            1 << 20,
            1000..=1_000_000_000,
            "Hits and insertions between two fits; before the first, it goes by age and size",
        ))
        .parameter(Parameter::integer(
            "samples",
            32,
            1..=1024,
            "Entries drawn for each eviction; at most 8 during the first 50 intervals",
        ));
    registry.add_eviction(about, Lhd::new);
}

const CLASSES: usize = 16;
/// In steps. An entry that reaches it is the first to go.
const MAX_AGE: u32 = 20_000;
/// Before the first fit, the density is this plus the class, over the age.
const FIRST_GUESS: f32 = 17.0;
const FIRST_STEP_BITS: u32 = 10;
/// The step is then fitted to the store: a 200th of its entries.
const RESCALE_AT_FITS: [u64; 2] = [5, 25];
/// Until then, few samples are drawn and some entries are kept on trial.
const LEARNING_FITS: u64 = 50;
const LEARNING_SAMPLES: u64 = 8;
const EXPLORER_ODDS: u32 = 32;
/// Newcomers that looked worse than recent victims, and join every draw.
const SUSPECTS: usize = 8;
const DECAY: f32 = 0.9;

#[derive(Clone, Copy)]
struct Entry {
    used: u64,
    weight: u64,
    last_hit_age: u32,
    class: u8,
    is_explorer: bool,
}

/// By age, as far as any has been seen.
#[derive(Default)]
struct Class {
    /// Hits, and evictions.
    ends: Vec<[f32; 2]>,
    densities: Vec<f32>,
}

impl Class {
    fn ends_at(&mut self, age: u32) -> &mut [f32; 2] {
        if age as usize >= self.ends.len() {
            self.ends.resize((age as usize + 1).next_power_of_two().max(64), [0.0; 2]);
        }
        &mut self.ends[age as usize]
    }

    fn rescale(&mut self, old_bits: u32, new_bits: u32) {
        let spread = 1 << old_bits.saturating_sub(new_bits);
        for (age, old) in (0u64..).zip(std::mem::take(&mut self.ends)) {
            let first = (age << old_bits >> new_bits).min(u64::from(MAX_AGE) - 1) as u32;
            let ages = first..(first + spread).min(MAX_AGE);
            let share = 1.0 / ages.len() as f32;
            for age in ages {
                let new = self.ends_at(age);
                *new = [new[0] + share * old[0], new[1] + share * old[1]];
            }
        }
    }

    /// The hits still to come at each age, over the steps still to be spent.
    fn fit(&mut self) {
        self.densities.resize(self.ends.len(), 0.0);
        let (mut hits, mut ends, mut steps) = (0.0, 0.0, 0.0);
        for (at_age, density) in self.ends.iter_mut().zip(&mut self.densities).rev() {
            *at_age = at_age.map(|count| count * DECAY);
            hits += at_age[0];
            ends += at_age[0] + at_age[1];
            steps += ends;
            *density = if ends > 1e-5 { hits / steps } else { 0.0 };
        }
    }
}

struct Lhd {
    capacity: Capacity,
    interval: u64,
    samples: u64,
    random: Pcg64Mcg,
    entries: Vec<Entry>,
    residents: Bag,
    classes: [Class; CLASSES],
    now: u64,
    fits: u64,
    step_bits: u32,
    explorer_room: i64,
    suspects: [Option<Slot>; SUSPECTS],
    next_suspect: usize,
    victim_density: f32,
}

impl Lhd {
    fn new(setup: &Setup<'_>) -> Self {
        Self {
            capacity: setup.capacity,
            interval: setup.integer("interval"),
            samples: setup.integer("samples"),
            random: Pcg64Mcg::seed_from_u64(setup.seed),
            entries: Vec::new(),
            residents: Bag::default(),
            classes: Default::default(),
            now: 0,
            fits: 0,
            step_bits: FIRST_STEP_BITS,
            explorer_room: (setup.capacity.limit() / 100) as i64,
            suspects: [None; SUSPECTS],
            next_suspect: 0,
            victim_density: 0.0,
        }
    }

    fn age(&self, entry: &Entry) -> u32 {
        ((self.now - entry.used) >> self.step_bits).min(u64::from(MAX_AGE) - 1) as u32
    }

    fn density(&self, slot: Slot) -> f32 {
        let entry = &self.entries[slot.index()];
        let age = self.age(entry);
        let densities = &self.classes[usize::from(entry.class)].densities;
        let density = match self.fits {
            _ if age == MAX_AGE - 1 => return -1.0,
            0 => (FIRST_GUESS + f32::from(entry.class)) / (age + 1) as f32,
            _ => densities.get(age as usize).copied().unwrap_or(0.0),
        };
        density / entry.weight as f32 + f32::from(entry.is_explorer)
    }

    /// Ends a stay between two requests, and returns how long it was.
    fn end_stay(&mut self, slot: Slot, is_eviction: bool) -> u32 {
        let entry = self.entries[slot.index()];
        let age = self.age(&entry);
        self.classes[usize::from(entry.class)].ends_at(age)[usize::from(is_eviction)] += 1.0;
        self.release_room(slot);
        age
    }

    fn release_room(&mut self, slot: Slot) {
        let entry = &mut self.entries[slot.index()];
        self.explorer_room +=
            entry.weight as i64 * i64::from(std::mem::take(&mut entry.is_explorer));
    }

    /// Returns whether the entry was drawn to explore, even if there is no room for that.
    fn begin_stay(&mut self, slot: Slot) -> bool {
        let is_drawn = self.random.random_ratio(1, EXPLORER_ODDS);
        let entry = &mut self.entries[slot.index()];
        entry.used = self.now;
        entry.is_explorer = is_drawn && self.explorer_room > 0 && self.fits < LEARNING_FITS;
        self.explorer_room -= entry.weight as i64 * i64::from(entry.is_explorer);
        self.now += 1;
        if self.now.is_multiple_of(self.interval) {
            self.fit();
        }
        is_drawn
    }

    fn fit(&mut self) {
        if RESCALE_AT_FITS.contains(&self.fits) {
            let bits = self.residents.len().div_ceil(200).next_power_of_two().ilog2().max(1);
            self.classes.iter_mut().for_each(|class| class.rescale(self.step_bits, bits));
            self.step_bits = bits;
        }
        self.classes.iter_mut().for_each(Class::fit);
        self.fits += 1;
    }

    /// The class is how often the ages at the two latest hits, summed, could be doubled.
    fn count_use(&mut self, slot: Slot) {
        let age = self.end_stay(slot, false);
        let entry = &mut self.entries[slot.index()];
        let ages = age + std::mem::replace(&mut entry.last_hit_age, age);
        entry.class =
            (0..CLASSES as u8 - 1).take_while(|bits| ages << bits < MAX_AGE).count() as u8;
        self.begin_stay(slot);
    }
}

impl Eviction for Lhd {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.count_use(slot);
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let most = if self.fits > LEARNING_FITS { u64::MAX } else { LEARNING_SAMPLES };
        let mut lowest = (f32::INFINITY, NO_VICTIM);
        for draw in 0..self.samples.min(most) as usize + SUSPECTS {
            let slot = match draw.checked_sub(self.samples.min(most) as usize) {
                Some(suspect) => self.suspects[suspect],
                None => self.residents.draw(&mut self.random),
            };
            let drawn = slot.map(|slot| (self.density(slot), slot));
            lowest = drawn.filter(|drawn| drawn.0 < lowest.0).unwrap_or(lowest);
        }
        let (density, victim) = lowest;
        if victim != NO_VICTIM {
            self.victim_density = DECAY * self.victim_density + (1.0 - DECAY) * density;
            self.end_stay(victim, true);
            self.on_erase(victim);
        }
        victim
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let weight = self.capacity.weight(candidate.size);
        let entry = Entry { used: 0, weight, last_hit_age: 0, class: 0, is_explorer: false };
        put(&mut self.entries, slot.index(), entry);
        self.residents.insert(slot);
        if !self.begin_stay(slot) && self.density(slot) < self.victim_density {
            self.suspects[self.next_suspect] = Some(slot);
            self.next_suspect = (self.next_suspect + 1) % SUSPECTS;
        }
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.count_use(slot);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.release_room(slot);
        self.residents.remove(slot);
        self.suspects = self.suspects.map(|suspect| suspect.filter(|&it| it != slot));
    }
}
