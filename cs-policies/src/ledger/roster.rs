//! A store's entries, and the policy objects that order them.
//!
//! When those objects are replaced, the entries can go over to the new ones a few at a time, least
//! recently used first. Until its turn an entry is no victim, and its hits are only counted.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use prefetch_index::prefetch_index;

use super::entry::{Entry, VACANT};
use super::policies::Policies;
use crate::collections::{or_first, put};
use crate::{Candidate, Errors, Key, Outcome, Request, Slot, Time};

/// One step of a handover queues this many slots, or hands over this many entries.
const QUEUED_IN_STEP: usize = 256;
const HANDED_IN_STEP: u64 = 16;
/// A policy's tables grow to the highest slot that it hears of, and all at once that is a pause.
/// So one old entry in so many slots goes over out of turn, lowest slot first.
const GROWTH_STEP: usize = 128 * QUEUED_IN_STEP;

pub(crate) struct Roster {
    pub(crate) policies: Policies,
    pub(crate) entries: Vec<Entry>,
    /// By slot, for a policy that needs them when it takes another's place.
    pub(super) names: Vec<String>,
    /// Whether names are kept even while the policies need none.
    always_keeps_names: bool,
    /// Those of the policy objects before these.
    pub(crate) earlier_errors: Errors,
    /// The [`Entry::era`] of what these policy objects know.
    era: u8,
    uses: u64,
    held: u64,
    /// Of those held, how many the policies have yet to hear of.
    waiting: u64,
    unqueued: Range<usize>,
    /// Each with its latest use when it was queued.
    queue: BinaryHeap<Reverse<(u64, Slot)>>,
}

impl Roster {
    pub(crate) fn new(policies: Policies, always_keeps_names: bool) -> Self {
        Self {
            policies,
            entries: Vec::new(),
            names: Vec::new(),
            always_keeps_names,
            earlier_errors: Errors::default(),
            era: VACANT + 1,
            uses: 0,
            held: 0,
            waiting: 0,
            unqueued: 0..0,
            queue: BinaryHeap::new(),
        }
    }

    #[inline]
    pub(crate) fn held(&self) -> u64 {
        self.held
    }

    #[inline]
    pub(crate) fn waiting(&self) -> u64 {
        self.waiting
    }

    #[inline]
    pub(crate) fn holds(&self, slot: Slot) -> bool {
        self.entries.get(slot.index()).is_some_and(|entry| entry.era != VACANT)
    }

    /// Whether the policies have heard of the entry in `slot`.
    #[inline]
    fn is_known(&self, slot: Slot) -> bool {
        self.entries.get(slot.index()).is_some_and(|entry| entry.era == self.era)
    }

    #[inline]
    fn keeps_names(&self) -> bool {
        self.policies.needs_names || self.always_keeps_names
    }

    /// An entry may reach into the next one's first cache line.
    #[inline]
    pub(crate) fn load_early(&self, slot: Slot) {
        prefetch_index(&self.entries, slot.index());
        prefetch_index(&self.entries, slot.index() + 1);
    }

    #[inline]
    pub(crate) fn foresee(&mut self, key: Key, slot: Option<Slot>) {
        prefetch_index(&self.entries, or_first(slot).index());
        self.policies.eviction.foresee(key, slot);
    }

    #[inline]
    pub(crate) fn request(&mut self, request: &Request, outcome: Outcome) {
        if let Outcome::Hit(slot) = outcome {
            self.uses += 1;
            let entry = &mut self.entries[slot.index()];
            entry.used = self.uses;
            entry.hits = entry.hits.saturating_add(1);
            entry.face = request.face;
            if entry.era != self.era {
                return;
            }
        }
        self.policies.on_request(request, outcome);
    }

    /// Gives the policies some entries to choose a victim among.
    #[inline]
    pub(crate) fn prepare_to_evict(&mut self, now: Time) {
        while self.waiting > 0 && self.held - self.waiting < HANDED_IN_STEP {
            if !self.hand_over_oldest(now) {
                self.queue_some(&mut |_| String::new());
            }
        }
    }

    /// `born` is the store's count of requests.
    #[inline]
    pub(crate) fn insert(&mut self, slot: Slot, candidate: &Candidate<'_>, born: u64) {
        self.uses += 1;
        self.held += 1;
        put(&mut self.entries, slot.index(), Entry::new(candidate, born, self.uses, self.era));
        if self.keeps_names() {
            self.names.resize(self.entries.len(), String::new());
            candidate.name.clone_into(&mut self.names[slot.index()]);
        }
        if self.waiting > 0 && !self.unqueued.is_empty() && slot.index() >= self.unqueued.start {
            return self.make_wait(slot);
        }
        self.policies.on_insert(slot, candidate);
    }

    /// For a newcomer in a slot that the policies' tables have yet to reach.
    #[cold]
    fn make_wait(&mut self, slot: Slot) {
        self.entries[slot.index()].era = self.era - 1;
        self.unqueued.end = self.entries.len();
        self.waiting += 1;
    }

    /// The entry keeps the key and size that it was cached with.
    pub(crate) fn refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.uses += 1;
        let entry = &mut self.entries[slot.index()];
        let candidate = Candidate { key: entry.key, size: entry.size, ..*candidate };
        let renewed = Entry::new(&candidate, entry.born, self.uses, entry.era);
        let requests = entry.requests.saturating_add(renewed.requests);
        *entry = Entry { hits: entry.hits, requests, ..renewed };
        if self.is_known(slot) {
            self.policies.eviction.on_refresh(slot, &candidate);
        }
    }

    /// Drops the policy's victim, unless it names an entry that it does not have.
    #[inline]
    pub(crate) fn evict(
        &mut self,
        newcomer: Option<&Candidate<'_>>,
        needed: u64,
        now: Time,
    ) -> Option<Slot> {
        self.prepare_to_evict(now);
        let victim = self.policies.eviction.evict(newcomer, needed, now);
        self.is_known(victim).then(|| self.release(victim)).map(|()| victim)
    }

    #[inline]
    fn release(&mut self, slot: Slot) {
        self.entries[slot.index()].era = VACANT;
        self.held -= 1;
        if let Some(placement) = self.policies.placement() {
            placement.on_remove(slot);
        }
    }

    pub(crate) fn erase(&mut self, slot: Slot) {
        if self.is_known(slot) {
            self.policies.eviction.on_erase(slot);
            return self.release(slot);
        }
        self.entries[slot.index()].era = VACANT;
        (self.held, self.waiting) = (self.held - 1, self.waiting - 1);
    }

    /// Puts `policies` in charge, with every entry waiting. Returns what is no longer needed.
    pub(crate) fn replace_policies(&mut self, policies: Policies) -> impl Send + use<> {
        self.earlier_errors = self.errors();
        if self.era == u8::MAX {
            self.era = VACANT + 1;
            self.entries.iter_mut().for_each(|entry| entry.era = entry.era.min(VACANT + 1));
        }
        self.era += 1;
        (self.waiting, self.unqueued) = (self.held, 0..self.entries.len());
        self.queue = BinaryHeap::with_capacity(self.held as usize);
        let retired = std::mem::replace(&mut self.policies, policies);
        (retired, (!self.keeps_names()).then(|| std::mem::take(&mut self.names)))
    }

    /// One short step. `name_of` is asked for the names that the policies need and none has kept.
    pub(crate) fn hand_over_some(&mut self, now: Time, name_of: &mut dyn FnMut(Slot) -> String) {
        if !self.unqueued.is_empty() {
            let first = self.unqueued.start;
            self.queue_some(name_of);
            if first > 0 && first.is_multiple_of(GROWTH_STEP) {
                let queued = (first as u32..self.unqueued.start as u32).map(Slot);
                let waiting = queued.filter(|&slot| self.is_waiting(slot));
                if let Some(oldest) = waiting.min_by_key(|slot| self.entries[slot.index()].used) {
                    self.hand_over(oldest, now);
                }
            }
            return;
        }
        (0..HANDED_IN_STEP).all(|_| self.hand_over_oldest(now));
    }

    /// All that wait, strictly in turn.
    pub(crate) fn hand_over_all(&mut self, now: Time) {
        while !self.unqueued.is_empty() {
            self.queue_some(&mut |_| String::new());
        }
        while self.hand_over_oldest(now) {}
    }

    fn is_waiting(&self, slot: Slot) -> bool {
        self.holds(slot) && !self.is_known(slot)
    }

    fn queue_some(&mut self, name_of: &mut dyn FnMut(Slot) -> String) {
        for _ in 0..QUEUED_IN_STEP {
            let Some(slot) = self.unqueued.next().map(|at| Slot(at as u32)) else { break };
            if !self.is_waiting(slot) {
                continue;
            }
            self.queue.push(Reverse((self.entries[slot.index()].used, slot)));
            if self.keeps_names() && self.names.get(slot.index()).is_none_or(String::is_empty) {
                self.names.resize(self.names.len().max(slot.index() + 1), String::new());
                self.names[slot.index()] = name_of(slot);
            }
        }
    }

    /// False if none is queued.
    fn hand_over_oldest(&mut self, now: Time) -> bool {
        let Some(Reverse((used, slot))) = self.queue.pop() else { return false };
        if !self.is_waiting(slot) {
            return true;
        }
        match self.entries[slot.index()].used {
            latest if latest == used => self.hand_over(slot, now),
            latest => self.queue.push(Reverse((latest, slot))),
        }
        true
    }

    fn hand_over(&mut self, slot: Slot, now: Time) {
        let entry = &mut self.entries[slot.index()];
        entry.era = self.era;
        let name = self.names.get(slot.index()).map_or("", |name| name);
        self.policies.on_insert(slot, &Candidate { name, ..entry.as_candidate(now) });
        self.waiting -= 1;
        if self.waiting == 0 {
            self.queue = BinaryHeap::new();
        }
    }

    pub(crate) fn errors(&self) -> Errors {
        self.earlier_errors.clone().and(self.policies.errors())
    }
}
