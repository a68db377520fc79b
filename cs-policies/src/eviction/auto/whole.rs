//! `auto` in a small store: every shadow sees every name, and the store evicts what the leader does
//! not hold. Its contents then drift towards the leader's, one miss at a time.

use std::time::Duration;

use super::panel::Panel;
use crate::collections::{Index, Links, List, put};
use crate::eviction::NO_VICTIM;
use crate::{Candidate, Errors, Eviction, Face, Key, KeyCache, Outcome, Request, Slot, Time};

#[derive(Clone, Copy)]
struct Entry {
    key: Key,
    size: u64,
    fetch_time: Option<Duration>,
    distance: u32,
    hits: u32,
    /// Bit `n` is set while shadow `n` lacks this entry.
    disowned_by: u16,
}

impl Entry {
    fn content<'a>(&self, name: &'a str, now: Time, faces: &'a [Face]) -> Candidate<'a> {
        let Self { key, size, fetch_time, distance, .. } = *self;
        Candidate { name, fetch_time, distance, ..Candidate::new(key, size, now, faces) }
    }
}

/// The real store's entries, with a queue for each shadow of those that it lacks.
struct Residents {
    entries: Vec<Entry>,
    held: u64,
    /// By slot, if a candidate needs them.
    names: Option<Vec<String>>,
    /// Of entries with one key, only the newest is found here.
    slots: Index,
    disowned: Vec<(Links, List)>,
    links: Links,
    by_recency: List,
}

impl Residents {
    fn by_recency(&self) -> impl Iterator<Item = Slot> {
        std::iter::successors(self.by_recency.front(), |&slot| self.links.next(slot))
    }

    fn find(&self, key: Key) -> Option<Slot> {
        self.slots.find(key, |at| self.entries[at as usize].key).map(Slot)
    }

    fn set_disowned(&mut self, shadow: usize, slot: Slot, disowned: bool) {
        let bits = &mut self.entries[slot.index()].disowned_by;
        let (links, queue) = &mut self.disowned[shadow];
        if *bits >> shadow & 1 == 1 {
            links.remove(queue, slot);
        }
        if disowned {
            links.push_back(queue, slot);
        }
        *bits = *bits & !(1 << shadow) | u16::from(disowned) << shadow;
    }

    /// Offers a shadow content that it lacks, notes its victims, and returns whether it took it.
    fn feed(&mut self, number: usize, shadow: &mut KeyCache, content: &Candidate<'_>) -> bool {
        shadow.offer(content, false, |victim| {
            if let Some(slot) = self.find(victim) {
                self.set_disowned(number, slot, true);
            }
        })
    }

    fn insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let Candidate { key, size, fetch_time, distance, earlier_hits: hits, .. } = *candidate;
        // A shadow has room for a name once, so an older packet of this name is no one's.
        if let Some(older) = self.find(key) {
            self.slots.remove(key, older.0);
            (0..self.disowned.len()).for_each(|shadow| self.set_disowned(shadow, older, true));
        }
        let entry = Entry { key, size, fetch_time, distance, hits, disowned_by: 0 };
        put(&mut self.entries, slot.index(), entry);
        if let Some(names) = &mut self.names {
            names.resize(self.entries.len(), String::new());
            candidate.name.clone_into(&mut names[slot.index()]);
        }
        self.slots.insert(key, slot.0, |at| self.entries[at as usize].key);
        self.links.push_back(&mut self.by_recency, slot);
        self.held += 1;
    }

    fn remove(&mut self, slot: Slot) {
        (0..self.disowned.len()).for_each(|shadow| self.set_disowned(shadow, slot, false));
        self.slots.remove(self.entries[slot.index()].key, slot.0);
        self.links.remove(&mut self.by_recency, slot);
        self.held -= 1;
    }
}

pub(super) struct Whole {
    pub(super) panel: Panel,
    residents: Residents,
    /// The shadows have been offered the newcomer that the store is making room for.
    newcomer_offered: bool,
}

impl Whole {
    pub(super) fn new(panel: Panel) -> Self {
        let needs_names = panel.shadows.iter().any(|shadow| shadow.ledger().needs_names());
        let residents = Residents {
            entries: Vec::new(),
            held: 0,
            names: needs_names.then(Vec::new),
            slots: Index::default(),
            disowned: panel.shadows.iter().map(|_| Default::default()).collect(),
            links: Links::default(),
            by_recency: List::default(),
        };
        Self { panel, residents, newcomer_offered: false }
    }

    pub(super) fn held(&self) -> u64 {
        self.residents.held
    }

    pub(super) fn bytes(&self) -> f64 {
        let sizes =
            self.residents.by_recency().map(|slot| self.residents.entries[slot.index()].size);
        sizes.map(|size| size as f64).sum()
    }

    pub(super) fn each_by_recency(&self, now: Time, mut visit: impl FnMut(Slot, &Candidate<'_>)) {
        for slot in self.residents.by_recency() {
            let entry = &self.residents.entries[slot.index()];
            let name = self.residents.names.as_ref().map_or("", |names| &names[slot.index()]);
            let content = entry.content(name, now, &[Face(0)]);
            visit(slot, &Candidate { earlier_hits: entry.hits, ..content });
        }
    }

    fn offer_to_shadows(&mut self, candidate: &Candidate<'_>) {
        for (number, shadow) in self.panel.shadows.iter_mut().enumerate() {
            if !shadow.contains(candidate.key) {
                self.residents.feed(number, shadow, candidate);
            }
        }
    }

    /// A shadow that missed what the store had gets the content at once.
    fn on_hit(&mut self, request: &Request, slot: Slot) {
        let (residents, faces) = (&mut self.residents, [request.face]);
        let entry = residents.entries[slot.index()];
        let is_newest = entry.disowned_by == 0 || residents.find(entry.key) == Some(slot);
        self.panel.contest(|number, shadow, name| {
            let hit = shadow.request(request);
            let holds =
                hit || residents.feed(number, shadow, &entry.content(name, request.time, &faces));
            residents.set_disowned(number, slot, !(holds && is_newest));
            hit
        });
        residents.entries[slot.index()].hits = entry.hits.saturating_add(1);
        residents.links.move_to_back(&mut residents.by_recency, slot);
    }
}

impl Eviction for Whole {
    fn on_name(&mut self, name: &str) {
        name.clone_into(&mut self.panel.name);
    }

    fn errors(&self) -> Errors {
        self.panel.errors()
    }

    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        match outcome {
            Outcome::Hit(slot) => self.on_hit(request, slot),
            Outcome::Miss => self.panel.contest(|_, shadow, _| shadow.request(request)),
            Outcome::Aggregated => self.panel.contest(|_, shadow, _| shadow.aggregated(request)),
        }
    }

    fn foresee(&mut self, key: Key, _: Option<Slot>) {
        self.panel.foresee(key);
    }

    fn admit(&mut self, candidate: &Candidate<'_>) -> bool {
        self.offer_to_shadows(candidate);
        self.newcomer_offered = self.panel.shadows[self.panel.leader()].contains(candidate.key);
        self.newcomer_offered
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let (_, disowned) = &self.residents.disowned[self.panel.leader()];
        let victim = disowned.front().or(self.residents.by_recency.front());
        victim.inspect(|&victim| self.residents.remove(victim)).unwrap_or(NO_VICTIM)
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if !std::mem::take(&mut self.newcomer_offered) {
            self.offer_to_shadows(candidate);
        }
        self.residents.insert(slot, candidate);
        for (number, shadow) in self.panel.shadows.iter().enumerate() {
            if !shadow.contains(candidate.key) {
                self.residents.set_disowned(number, slot, true);
            }
        }
    }

    /// A shadow that held the name has counted the requests for it as hits.
    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        for (number, shadow) in self.panel.shadows.iter_mut().enumerate() {
            if shadow.contains(candidate.key) {
                shadow.fill(candidate);
            } else if candidate.requests > 0 && self.residents.feed(number, shadow, candidate) {
                let is_newest = self.residents.find(candidate.key) == Some(slot);
                self.residents.set_disowned(number, slot, !is_newest);
            }
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        let key = self.residents.entries[slot.index()].key;
        self.residents.remove(slot);
        if self.residents.find(key).is_none() {
            self.panel.shadows.iter_mut().for_each(|shadow| shadow.erase(key));
        }
    }
}
