//! LIRS: entries that were requested twice within the stay of the oldest protected one are
//! protected (LIR) themselves. The others (HIR) share a short queue, from which victims come.
//!
//! Jiang and Zhang, "LIRS: An Efficient Low Inter-reference Recency Set Replacement Policy to
//! Improve Buffer Cache Performance". The paper's stack is kept as times: a name is in it if it
//! was requested after the oldest LIR entry. So nothing is pruned.

use prefetch_index::prefetch_index;

use super::NO_VICTIM;
use super::segments::{Ghosts, Segments, share_of};
use crate::collections::{or_first, put};
use crate::{About, Candidate, Eviction, Key, Outcome, Parameter, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("lirs", "Protects the entries whose requests came closest together")
        .source(
            "Jiang and Zhang, LIRS: An Efficient Low Inter-reference Recency Set Replacement \
             Policy to Improve Buffer Cache Performance",
        )
        .parameter(Parameter::number("hir", 0.01, 0.0..=1.0, "The unprotected entries' share"))
        .parameter(Parameter::number(
            "ghost",
            1.0,
            0.0..=8.0,
            "Ghosts, as a share of the capacity",
        ));
    registry.add_eviction(about, |setup| {
        let limit = setup.capacity.limit();
        Lirs {
            lir_limit: limit.saturating_sub(share_of(setup.capacity, setup.number("hir"))),
            ghost_limit: (limit as f64 * setup.number("ghost")) as u64,
            segments: Segments::new(setup.capacity),
            ghosts: Ghosts::default(),
            used: Vec::new(),
            uses: 0,
        }
    });
}

const HIR: u8 = 0;
const LIR: u8 = 1;

struct Lirs {
    lir_limit: u64,
    ghost_limit: u64,
    segments: Segments<2>,
    /// Each with its latest use.
    ghosts: Ghosts<u64>,
    used: Vec<u64>,
    uses: u64,
}

impl Lirs {
    fn is_in_stack(&self, used: u64) -> bool {
        self.segments.front(LIR).is_none_or(|bottom| used >= self.used[bottom.index()])
    }

    fn put_on_top(&mut self, slot: Slot) {
        self.uses += 1;
        put(&mut self.used, slot.index(), self.uses);
        self.segments.spill(LIR, HIR, self.lir_limit, None);
    }

    fn count_use(&mut self, slot: Slot) {
        let segment = if self.is_in_stack(self.used[slot.index()]) { LIR } else { HIR };
        self.segments.move_to_back(segment, slot);
        self.put_on_top(slot);
    }
}

impl Eviction for Lirs {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.count_use(slot);
        }
    }

    fn foresee(&mut self, key: Key, slot: Option<Slot>) {
        self.segments.load_early(or_first(slot));
        prefetch_index(&self.used, or_first(slot).index());
        self.ghosts.foresee(key);
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let Some(victim) = self.segments.first() else { return NO_VICTIM };
        let (ghost, used) = (self.segments.remove(victim), self.used[victim.index()]);
        if self.is_in_stack(used) {
            self.ghosts.add(ghost, used);
        }
        victim
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let returns = self.ghosts.take(candidate.key).is_some_and(|used| self.is_in_stack(used));
        let fits = self.segments.load(LIR) + self.segments.weight_of(candidate) <= self.lir_limit;
        let segment = if returns || fits || candidate.earlier_hits > 0 { LIR } else { HIR };
        self.segments.insert(segment, slot, candidate);
        self.put_on_top(slot);
        self.ghosts.trim(self.ghost_limit);
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.count_use(slot);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.segments.remove(slot);
    }
}
