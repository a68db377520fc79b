//! The half of a store that has no packets: slots, sizes, counters and the policy objects.

mod change;
mod entry;
mod policies;
mod roster;

use std::fmt;

pub(crate) use policies::Policies;
pub(crate) use roster::Roster;

use crate::{
    Candidate, Capacity, Errors, Key, Outcome, Path, PolicySpec, Request, Slot, Stats, Time,
};

/// Keeps a store's books. The owner keeps the content, by [`Slot`], and finds it by name.
///
/// A slot that is not in use is ignored wherever one is passed in.
pub struct Ledger {
    spec: PolicySpec,
    capacity: Capacity,
    seed: u64,
    roster: Roster,
    free: Vec<Slot>,
    /// Wide, because a capacity in entries does not bound the sizes in a trace.
    bytes: u128,
    requests: u64,
    /// Where the search for a victim resumes when the policy fails to name one.
    fallback: usize,
    stats: Stats,
}

impl Ledger {
    /// An empty store. The same `seed` and events give the same decisions.
    pub fn new(spec: &PolicySpec, capacity: Capacity, seed: u64) -> Self {
        Self {
            spec: spec.clone(),
            capacity,
            seed,
            roster: Roster::new(Policies::new(spec, capacity, seed), false),
            free: Vec::new(),
            bytes: 0,
            requests: 0,
            fallback: 0,
            stats: Stats::default(),
        }
    }

    /// Whether the owner is to give [`Candidate::name`], and [`name_next`](Self::name_next).
    #[inline]
    pub fn needs_names(&self) -> bool {
        self.roster.policies.needs_names
    }

    /// Tells the policies the name of the request or the bid that comes next, if they need names.
    #[inline]
    pub fn name_next(&mut self, name: &str) {
        self.roster.policies.on_name(name);
    }

    /// Gives the entries the names that an earlier policy had no need of, before
    /// [`set_policy`](Self::set_policy).
    pub fn name_entries(&mut self, mut name_of: impl FnMut(Slot) -> String) {
        let slots = (0..self.roster.entries.len() as u32).map(Slot);
        let names = slots.map(|slot| self.roster.holds(slot).then(|| name_of(slot)));
        self.roster.names = names.map(Option::unwrap_or_default).collect();
    }

    /// Counts a request and tells the policies of it.
    #[inline]
    pub fn request(&mut self, request: &Request, outcome: Outcome) {
        match outcome {
            Outcome::Hit(slot) if !self.holds(slot) => return,
            Outcome::Hit(slot) => {
                let size = self.roster.entries[slot.index()].size;
                self.stats.hits += 1;
                self.stats.hit_bytes = self.stats.hit_bytes.saturating_add(size);
            }
            Outcome::Miss => self.stats.misses += 1,
            Outcome::Aggregated => self.stats.aggregated += 1,
        }
        self.requests += 1;
        self.stats.occupancy = self.stats.occupancy.saturating_add(self.entries());
        self.roster.request(request, outcome);
    }

    /// This router's claim on content that it has just missed. It is finite, and a store that
    /// caches nothing makes none.
    pub fn bid(&mut self, key: Key, distance: u32) -> Option<f64> {
        let placement = self.roster.policies.placement().filter(|_| self.capacity.limit() > 0)?;
        placement.bid(key, distance.max(1)).filter(|bid| bid.is_finite())
    }

    /// Caches `candidate` if placement and admission agree, and returns its slot.
    /// `on_evict` hears of each victim first; a victim's slot may be the one returned.
    #[inline]
    pub fn offer(
        &mut self,
        candidate: &Candidate<'_>,
        path: &Path,
        mut on_evict: impl FnMut(Slot),
    ) -> Option<Slot> {
        self.offer_keyed(candidate, path, |slot, _| on_evict(slot))
    }

    #[inline]
    pub(crate) fn offer_keyed(
        &mut self,
        candidate: &Candidate<'_>,
        path: &Path,
        mut on_evict: impl FnMut(Slot, Key),
    ) -> Option<Slot> {
        let candidate = &within_contract(candidate);
        let weight = self.capacity.weight(candidate.size);
        if !self.accepts(candidate, path, weight) {
            self.stats.rejections += 1;
            return None;
        }
        while let needed @ 1.. = self.shortfall(weight) {
            let victim = self.evict(Some(candidate), needed, candidate.time);
            on_evict(victim, self.key(victim));
        }
        let slot = self.free.pop().unwrap_or(Slot(self.roster.entries.len() as u32));
        self.bytes += u128::from(candidate.size);
        self.stats.insertions += 1;
        self.roster.insert(slot, candidate, self.requests);
        Some(slot)
    }

    #[inline]
    fn accepts(&mut self, candidate: &Candidate<'_>, path: &Path, weight: u64) -> bool {
        if weight > self.capacity.limit() {
            return false;
        }
        let has_room = self.shortfall(weight) == 0;
        if !has_room {
            self.roster.prepare_to_evict(candidate.time);
        }
        self.roster.policies.placement().is_none_or(|p| p.keep(candidate, path, has_room))
            && (has_room || self.roster.policies.eviction.admit(candidate))
    }

    /// The room that is missing for a newcomer, in the unit of the capacity.
    #[inline]
    fn shortfall(&self, weight: u64) -> u64 {
        let missing = (self.load(self.capacity) + weight).saturating_sub(self.capacity.limit());
        missing.max(u64::from(self.entries() >= Capacity::MAX_ENTRIES))
    }

    #[inline]
    fn load(&self, unit: Capacity) -> u64 {
        match unit {
            Capacity::Entries(_) => self.entries(),
            Capacity::Bytes(_) => self.bytes(),
        }
    }

    #[inline]
    fn evict(&mut self, newcomer: Option<&Candidate<'_>>, needed: u64, now: Time) -> Slot {
        let victim = self.roster.evict(newcomer, needed, now);
        let victim = victim.unwrap_or_else(|| self.evict_despite_policy());
        self.stats.evictions += 1;
        self.stats.lifetimes.record(self.requests - self.roster.entries[victim.index()].born);
        self.release(victim);
        victim
    }

    /// Takes the slots in turn. It ends, because an empty store is never short of room.
    #[cold]
    fn evict_despite_policy(&mut self) -> Slot {
        self.stats.policy_faults += 1;
        loop {
            self.fallback = (self.fallback + 1) % self.roster.entries.len();
            let slot = Slot(self.fallback as u32);
            if self.holds(slot) {
                self.roster.erase(slot);
                return slot;
            }
        }
    }

    #[inline]
    fn release(&mut self, slot: Slot) {
        self.bytes -= u128::from(self.roster.entries[slot.index()].size);
        self.free.push(slot);
    }

    /// An entry that is likely to go soon. Its memory is cold, so this starts to load it, and the
    /// owner can do the same for its own.
    #[inline]
    pub fn foresee_victim(&self) -> Option<Slot> {
        let victim = self.roster.policies.eviction.likely_victim();
        let victim = victim.filter(|slot| slot.index() < self.roster.entries.len())?;
        self.roster.load_early(victim);
        Some(victim)
    }

    #[inline]
    pub(crate) fn foresee(&mut self, key: Key, slot: Option<Slot>) {
        self.roster.foresee(key, slot);
    }

    /// The content of `slot` arrived again. It keeps the key and size that it was cached with.
    pub fn refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if self.holds(slot) {
            self.roster.refresh(slot, &within_contract(candidate));
        }
    }

    /// Drops an entry without counting an eviction.
    pub fn erase(&mut self, slot: Slot) {
        if self.holds(slot) {
            self.roster.erase(slot);
            self.release(slot);
        }
    }

    /// Drops every entry and all that the policies know. The counters stay as they are.
    pub fn clear(&mut self) {
        let (stats, earlier_errors) = (std::mem::take(&mut self.stats), self.errors());
        *self = Self { stats, ..Self::new(&self.spec, self.capacity, self.seed) };
        self.roster.earlier_errors = earlier_errors;
    }

    #[inline]
    fn holds(&self, slot: Slot) -> bool {
        self.roster.holds(slot)
    }

    #[inline]
    pub(crate) fn key(&self, slot: Slot) -> Key {
        self.roster.entries[slot.index()].key
    }

    /// The keys of about `count` entries, from slots that are evenly spread.
    pub(crate) fn some_keys(&self, count: usize) -> impl Iterator<Item = Key> {
        let slots = self.roster.entries.len();
        let spread = (0..slots as u32).step_by(slots.div_ceil(count).max(1)).map(Slot);
        spread.filter(|&slot| self.holds(slot)).map(|slot| self.key(slot))
    }

    /// How often the entry in `slot` has answered a request.
    pub fn hits_of(&self, slot: Slot) -> u64 {
        self.roster.entries.get(slot.index()).map_or(0, |entry| entry.hits.into())
    }

    pub fn spec(&self) -> &PolicySpec {
        &self.spec
    }

    pub fn capacity(&self) -> Capacity {
        self.capacity
    }

    /// How many entries are cached.
    #[inline]
    pub fn entries(&self) -> u64 {
        self.roster.held()
    }

    /// Their sizes, summed.
    #[inline]
    pub fn bytes(&self) -> u64 {
        self.bytes.try_into().unwrap_or(u64::MAX)
    }

    /// Whether the policies read distances, a [`Path`] or bids.
    #[inline]
    pub fn needs_path(&self) -> bool {
        self.roster.policies.needs_path
    }

    /// The policy that `auto` follows at present.
    pub fn following(&self) -> Option<String> {
        self.roster.policies.eviction.following()
    }

    /// What its policies have caught since it was made.
    pub fn errors(&self) -> Errors {
        self.roster.errors()
    }

    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// Sets the counters to zero. Entries and what the policies know are kept.
    pub fn reset_stats(&mut self) {
        self.stats = Stats::default();
    }
}

impl fmt::Debug for Ledger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ledger")
            .field("spec", &self.spec)
            .field("capacity", &self.capacity)
            .field("entries", &self.entries())
            .finish_non_exhaustive()
    }
}

/// The fields are public, and policies divide by these two.
#[inline]
fn within_contract<'a>(candidate: &Candidate<'a>) -> Candidate<'a> {
    Candidate { size: candidate.size.max(1), distance: candidate.distance.max(1), ..*candidate }
}
