//! Auto: run several policies on names alone, and evict what the one that has lately hit most
//! does not hold. The store's contents then drift towards the leader's, one miss at a time.

mod scoreboard;

use std::time::Duration;

use scoreboard::Scoreboard;

use super::NO_VICTIM;
use crate::collections::{Index, Links, List, put};
use crate::{
    About, Candidate, Errors, Eviction, Key, KeyCache, Outcome, Parameter, Registry, Request,
    Setup, Slot, Time,
};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("auto", "Runs several policies as shadows and follows the leader")
        .parameter(Parameter::policies(
            "candidates",
            "s3-fifo/pi-crepl/arc/sieve/a2lfu/lfu/lru",
            "The policies to choose among; the first leads at the start",
        ))
        .parameter(Parameter::number(
            "lead",
            0.02,
            0.0..=1000.0,
            "Hits, per entry held, that a candidate must gain on the leader to take over",
        ))
        .parameter(Parameter::number(
            "margin",
            25.0,
            0.0..=1e9,
            "Further hits that it must gain, against chance",
        ))
        .parameter(Parameter::number(
            "handicap",
            0.1,
            0.0..=10.0,
            "How much more the leader's hits count than a candidate's",
        ));
    registry.add_eviction(about, Auto::new);
}

#[derive(Clone, Copy)]
struct Entry {
    key: Key,
    size: u64,
    fetch_time: Option<Duration>,
    distance: u32,
    /// Bit `n` is set while shadow `n` lacks this entry.
    disowned_by: u16,
}

/// The real store's entries, with a queue for each shadow of those that it lacks.
struct Residents {
    entries: Vec<Entry>,
    held: u64,
    /// Of entries with one key, only the newest is found here.
    slots: Index,
    disowned: Vec<(Links, List)>,
    links: Links,
    by_recency: List,
}

impl Residents {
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
        let Candidate { key, size, fetch_time, distance, .. } = *candidate;
        // A shadow has room for a name once, so an older packet of this name is no one's.
        if let Some(older) = self.find(key) {
            self.slots.remove(key, older.0);
            (0..self.disowned.len()).for_each(|shadow| self.set_disowned(shadow, older, true));
        }
        let entry = Entry { key, size, fetch_time, distance, disowned_by: 0 };
        put(&mut self.entries, slot.index(), entry);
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

struct Auto {
    shadows: Vec<KeyCache>,
    scoreboard: Scoreboard,
    residents: Residents,
    /// The shadows have been offered the newcomer that the store is making room for.
    newcomer_offered: bool,
    /// Of the latest request, if a candidate needs names.
    name: String,
}

impl Auto {
    fn new(setup: &Setup<'_>) -> Self {
        let specs = setup.policies("candidates");
        Self {
            shadows: specs
                .iter()
                .map(|spec| KeyCache::new(spec, setup.capacity, setup.seed))
                .collect(),
            scoreboard: Scoreboard::new(
                specs.len(),
                setup.number("lead"),
                setup.number("margin"),
                setup.number("handicap"),
            ),
            residents: Residents {
                entries: Vec::new(),
                held: 0,
                slots: Index::default(),
                disowned: specs.iter().map(|_| Default::default()).collect(),
                links: Links::default(),
                by_recency: List::default(),
            },
            newcomer_offered: false,
            name: String::new(),
        }
    }

    fn offer_to_shadows(&mut self, candidate: &Candidate<'_>) {
        for (number, shadow) in self.shadows.iter_mut().enumerate() {
            if !shadow.contains(candidate.key) {
                self.residents.feed(number, shadow, candidate);
            }
        }
    }

    /// Returns a bit for each shadow that hit.
    fn ask_shadows(&mut self, ask: impl Fn(&mut KeyCache) -> bool) -> u16 {
        self.shadows.iter_mut().zip(0..).map(|(shadow, n)| u16::from(ask(shadow)) << n).sum()
    }

    /// A shadow that missed what the store had gets the content at once. Returns which hit.
    fn on_hit(&mut self, request: &Request, slot: Slot) -> u16 {
        let Entry { key, size, fetch_time, distance, disowned_by } =
            self.residents.entries[slot.index()];
        let faces = [request.face];
        let content = Candidate {
            name: &self.name,
            fetch_time,
            distance,
            ..Candidate::new(key, size, request.time, &faces)
        };
        let is_newest = disowned_by == 0 || self.residents.find(key) == Some(slot);
        let mut hits = 0;
        for (number, shadow) in self.shadows.iter_mut().enumerate() {
            let hit = shadow.request(request);
            hits |= u16::from(hit) << number;
            let holds = hit || self.residents.feed(number, shadow, &content);
            self.residents.set_disowned(number, slot, !(holds && is_newest));
        }
        self.residents.links.move_to_back(&mut self.residents.by_recency, slot);
        hits
    }
}

impl Eviction for Auto {
    fn on_name(&mut self, name: &str) {
        name.clone_into(&mut self.name);
        self.shadows.iter_mut().for_each(|shadow| shadow.name_next(name));
    }

    fn errors(&self) -> Errors {
        self.shadows
            .iter()
            .map(|shadow| shadow.ledger().errors())
            .fold(Errors::default(), Errors::and)
    }

    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        let hits = match outcome {
            Outcome::Hit(slot) => self.on_hit(request, slot),
            Outcome::Miss => self.ask_shadows(|shadow| shadow.request(request)),
            Outcome::Aggregated => self.ask_shadows(|shadow| shadow.aggregated(request)),
        };
        self.scoreboard.record(hits, self.residents.held);
    }

    fn admit(&mut self, candidate: &Candidate<'_>) -> bool {
        self.offer_to_shadows(candidate);
        self.newcomer_offered = self.shadows[self.scoreboard.leader()].contains(candidate.key);
        self.newcomer_offered
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let (_, disowned) = &self.residents.disowned[self.scoreboard.leader()];
        let victim = disowned.front().or(self.residents.by_recency.front());
        victim.inspect(|&victim| self.residents.remove(victim)).unwrap_or(NO_VICTIM)
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if !std::mem::take(&mut self.newcomer_offered) {
            self.offer_to_shadows(candidate);
        }
        self.residents.insert(slot, candidate);
        for (number, shadow) in self.shadows.iter().enumerate() {
            if !shadow.contains(candidate.key) {
                self.residents.set_disowned(number, slot, true);
            }
        }
    }

    /// A shadow that held the name has counted the requests for it as hits.
    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        for (number, shadow) in self.shadows.iter_mut().enumerate() {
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
            self.shadows.iter_mut().for_each(|shadow| shadow.erase(key));
        }
    }

    fn needs_path(&self) -> bool {
        self.shadows.iter().any(|shadow| shadow.ledger().needs_path())
    }

    fn following(&self) -> Option<String> {
        Some(self.shadows[self.scoreboard.leader()].ledger().spec().as_typed().to_owned())
    }
}
