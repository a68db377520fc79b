//! LRU-GENACO: take the least recently used few, and choose which of them go as a knapsack
//! problem over request count, fetch time and size.
//!
//! Zulfa et al., "LRU-GENACO: A Hybrid Cached Data Optimization Based on the Least Used Method
//! Improved Using Ant Colony and Genetic Algorithms".

mod knapsack;

use knapsack::{Genaco, Item, MAX_ITEMS, members};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::NO_VICTIM;
use super::scored::Usage;
use crate::collections::{Links, List, put};
use crate::{
    About, Candidate, Capacity, Eviction, Outcome, Parameter, Registry, Request, Setup, Slot, Time,
};

pub(super) fn register(registry: &mut Registry) {
    let summary = "Ants and a genetic algorithm choose victims among the least recently used";
    let about = About::new("lru-genaco", summary)
        .source(
            "Zulfa et al., LRU-GENACO: A Hybrid Cached Data Optimization Based on the Least Used \
             Method Improved Using Ant Colony and Genetic Algorithms",
        )
        .parameter(Parameter::integer(
            "candidates",
            20,
            2..=MAX_ITEMS as u64,
            "The oldest entries that are considered; a store with fewer uses LRU",
        ))
        .parameter(Parameter::integer("ants", 10, 2..=100, "Ants, and the size of the population"))
        .parameter(Parameter::integer("iterations", 20, 1..=200, "Generations, with the ants' own"))
        .parameter(Parameter::number(
            "mutation",
            0.25,
            0.0..=1.0,
            "The chance that a child mutates",
        ))
        .parameter(Parameter::number("count_weight", 0.3, 0.0..=1.0, "Weight of the request count"))
        .parameter(Parameter::number("time_weight", 0.3, 0.0..=1.0, "Weight of the fetch time"))
        .parameter(Parameter::number("size_weight", 0.4, 0.0..=1.0, "Weight of the size"))
        .caveat(|given, around| {
            let least: u64 = given.value("candidates").parse().ok()?;
            matches!(around.capacity, Capacity::Entries(entries) if entries < least)
                .then(|| format!("with fewer than {least} entries it is just lru"))
        })
        .caveat(|given, around| {
            given
                .in_vain(&["time_weight"], "without fetch times")
                .filter(|_| !around.has_fetch_times)
        })
        .caveat(|given, around| {
            given
                .in_vain(&["size_weight"], "where all sizes are equal")
                .filter(|_| !around.sizes_differ)
        });
    registry.add_eviction(about, LruGenaco::new);
}

struct Weights {
    count: f64,
    time: f64,
    size: f64,
}

/// Equation 2 gives a cost. The profit is the highest possible cost, 1 by default, less that.
fn knapsack_items<'a>(
    entries: impl Iterator<Item = &'a Usage> + Clone,
    weights: &Weights,
    capacity: Capacity,
    items: &mut Vec<Item>,
) {
    let features = |usage: &Usage| {
        let time = usage.fetch_time.unwrap_or_default().as_secs_f64();
        [usage.frequency as f64, time, usage.size as f64]
    };
    let mut ranges = [(f64::INFINITY, 0f64); 3];
    for values in entries.clone().map(features) {
        ranges = std::array::from_fn(|i| (ranges[i].0.min(values[i]), ranges[i].1.max(values[i])));
    }
    items.clear();
    items.extend(entries.map(|usage| {
        let values = features(usage);
        let [count, time, size] = std::array::from_fn(|i| match ranges[i] {
            (least, most) if least < most => (values[i] - least) / (most - least),
            _ => 0.0,
        });
        let profit = weights.count * count + weights.time * time + weights.size * (1.0 - size);
        Item { profit, weight: capacity.weight(usage.size) }
    }));
}

struct LruGenaco {
    capacity: Capacity,
    candidates: usize,
    weights: Weights,
    genaco: Genaco,
    usage: Vec<Usage>,
    links: Links,
    order: List,
    oldest: Vec<Slot>,
    items: Vec<Item>,
    /// The members of `oldest` that are still to go for the present newcomer.
    doomed: u64,
}

impl LruGenaco {
    fn new(setup: &Setup<'_>) -> Self {
        Self {
            capacity: setup.capacity,
            candidates: setup.integer("candidates") as usize,
            weights: Weights {
                count: setup.number("count_weight"),
                time: setup.number("time_weight"),
                size: setup.number("size_weight"),
            },
            genaco: Genaco::new(
                setup.integer("ants") as usize,
                setup.integer("iterations"),
                setup.number("mutation"),
                Pcg64Mcg::seed_from_u64(setup.seed),
            ),
            usage: Vec::new(),
            links: Links::default(),
            order: List::default(),
            oldest: Vec::new(),
            items: Vec::new(),
            doomed: 0,
        }
    }

    fn count_use(&mut self, slot: Slot) {
        self.usage[slot.index()].frequency += 1;
        self.links.move_to_back(&mut self.order, slot);
    }

    fn plan(&mut self, needed: u64) {
        let by_age = std::iter::successors(self.order.front(), |&slot| self.links.next(slot));
        self.oldest.clear();
        self.oldest.extend(by_age.take(self.candidates));
        if self.oldest.len() == self.candidates {
            let entries = self.oldest.iter().map(|slot| &self.usage[slot.index()]);
            knapsack_items(entries, &self.weights, self.capacity, &mut self.items);
            self.doomed = self.genaco.solve(&self.items, needed);
        }
    }
}

impl Eviction for LruGenaco {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.count_use(slot);
        }
    }

    /// A store that shrinks may lose most of its entries at once, so that goes by LRU.
    fn evict(&mut self, newcomer: Option<&Candidate<'_>>, needed: u64, _: Time) -> Slot {
        if self.doomed == 0 && newcomer.is_some() {
            self.plan(needed);
        }
        let planned = members(self.doomed).next().map(|member| self.oldest[member]);
        let Some(victim) = planned.or(self.order.front()) else { return NO_VICTIM };
        self.doomed &= self.doomed.wrapping_sub(1);
        self.links.remove(&mut self.order, victim);
        victim
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.doomed = 0;
        put(&mut self.usage, slot.index(), Usage::of(candidate));
        self.links.push_back(&mut self.order, slot);
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.count_use(slot);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.doomed = 0;
        self.links.remove(&mut self.order, slot);
    }
}
