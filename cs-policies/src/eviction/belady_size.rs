//! Belady with sizes: give up whatever would take the most room and time to its next hit, which
//! is its size times the requests until then. That may be the newcomer.
//!
//! The optimum for differing sizes is NP-hard, so this is a yardstick and no proven bound. It is
//! the greedy rule that Berger, Beckmann and Harchol-Balter, "Practical Bounds on Optimal Caching
//! with Variable Object Sizes", call Belady-Size. Entries of nearly one size are ranked together,
//! and only the furthest of each such class is looked at.

use std::collections::BTreeMap;

use super::NO_VICTIM;
use super::belady::score;
use super::goal::Goal;
use crate::collections::{Cohort, Ranks, put};
use crate::{
    About, Candidate, Capacity, Eviction, Outcome, Parameter, Registry, Request, Slot, Time,
};

pub(super) fn register(registry: &mut Registry) {
    let summary = "Gives up the largest size x time to the next request: the yardstick for bytes";
    let about = About::new("belady-size", summary)
        .source(
            "Berger, Beckmann and Harchol-Balter, Practical Bounds on Optimal Caching with \
             Variable Object Sizes",
        )
        .parameter(Goal::parameter())
        .parameter(Parameter::flag("refuse", true, "Whether the newcomer can be what is given up"))
        .caveat(Goal::caveat)
        .needs_future();
    registry.add_eviction(about, |setup| BeladySize {
        capacity: setup.capacity,
        goal: Goal::of(setup),
        refuses: setup.flag("refuse"),
        now: 0,
        load: 0,
        entries: Vec::new(),
        ranks: Ranks::default(),
        classes: BTreeMap::new(),
        doomed: Vec::new(),
    });
}

#[derive(Clone, Copy)]
struct Entry {
    weight: u64,
    /// The room that it takes for each unit of the goal.
    price: f32,
    next_use: Option<u64>,
}

impl Entry {
    /// Eight to a doubling.
    fn class(&self) -> u32 {
        self.price.to_bits() >> 20
    }

    fn cost(&self, now: u64) -> f64 {
        let wait = |next: u64| (next + 1).saturating_sub(now) as f64;
        self.next_use.map_or(f64::INFINITY, |next| f64::from(self.price) * wait(next))
    }
}

struct BeladySize {
    capacity: Capacity,
    goal: Goal,
    refuses: bool,
    /// Requests so far.
    now: u64,
    load: u64,
    entries: Vec<Entry>,
    ranks: Ranks,
    classes: BTreeMap<u32, Cohort>,
    /// Taken out of their classes for the present newcomer.
    doomed: Vec<Slot>,
}

impl BeladySize {
    fn entry(&self, candidate: &Candidate<'_>) -> Entry {
        let price = 1.0 / self.goal.gain_per_weight(self.capacity, candidate.size);
        Entry { weight: self.capacity.weight(candidate.size), price, next_use: candidate.next_use }
    }

    fn costliest(&self) -> Option<(f64, Slot)> {
        let furthest = self.classes.values().filter_map(|class| class.lowest_of(u128::MAX, true));
        let costs = furthest.map(|(_, slot)| (self.entries[slot.index()].cost(self.now), slot));
        costs.max_by(|a, b| a.0.total_cmp(&b.0))
    }

    fn rank(&mut self, slot: Slot) {
        let entry = &self.entries[slot.index()];
        self.load += entry.weight;
        self.ranks.insert(
            self.classes.entry(entry.class()).or_default(),
            slot,
            score(entry.next_use),
        );
    }
}

impl Eviction for BeladySize {
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        self.now += 1;
        if let Outcome::Hit(slot) = outcome {
            self.on_erase(slot);
            self.entries[slot.index()].next_use = request.next_use;
            self.rank(slot);
        }
    }

    /// The newcomer must cost less than every entry that would go for it.
    fn admit(&mut self, candidate: &Candidate<'_>) -> bool {
        let newcomer = self.entry(candidate);
        while self.refuses && self.load + newcomer.weight > self.capacity.limit() {
            let Some((_, slot)) = self.costliest().filter(|it| it.0 > newcomer.cost(self.now))
            else {
                while let Some(spared) = self.doomed.pop() {
                    self.rank(spared);
                }
                return false;
            };
            self.on_erase(slot);
            self.doomed.push(slot);
        }
        self.doomed.reverse();
        true
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.doomed.pop().unwrap_or_else(|| {
            let victim = self.costliest().map(|(_, victim)| victim);
            victim.inspect(|&victim| self.on_erase(victim)).unwrap_or(NO_VICTIM)
        })
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let entry = self.entry(candidate);
        put(&mut self.entries, slot.index(), entry);
        self.rank(slot);
    }

    fn on_erase(&mut self, slot: Slot) {
        let entry = &self.entries[slot.index()];
        self.load -= entry.weight;
        self.ranks.remove(self.classes.entry(entry.class()).or_default(), slot);
    }
}
