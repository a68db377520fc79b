//! A store for telling short stories: content is named by a letter.

use std::collections::BTreeMap;

use pitstop_cs::{
    Candidate, Capacity, Face, Key, Ledger, Outcome, Path, Registry, Request, Slot, Time,
};

pub(crate) struct Store {
    pub(crate) ledger: Ledger,
    pub(crate) slots: BTreeMap<char, Slot>,
    pub(crate) path: Path,
}

/// 100 bytes from one hop away, which face 0 asked for.
pub(crate) fn content(name: char) -> Candidate<'static> {
    Candidate::new(Key(name.into()), 100, Time(0), &[Face(0)])
}

pub(crate) fn changed(name: char, change: impl FnOnce(&mut Candidate<'_>)) -> Candidate<'static> {
    let mut candidate = content(name);
    change(&mut candidate);
    candidate
}

impl Store {
    pub(crate) fn new(policy: &str, capacity: &str) -> Self {
        Self::of(&Registry::builtin(), policy, capacity)
    }

    pub(crate) fn of(registry: &Registry, policy: &str, capacity: &str) -> Self {
        let ledger = Ledger::new(&registry.parse(policy).unwrap(), capacity.parse().unwrap(), 1);
        Self { ledger, slots: BTreeMap::new(), path: Path::new(1, 1, true) }
    }

    /// A request alone: no content follows a miss. Returns whether it hit.
    pub(crate) fn request(&mut self, name: char, face: u64) -> bool {
        let slot = self.slots.get(&name).copied();
        let request = Request::new(Key(name.into()), Face(face), Time(0));
        self.ledger.request(&request, slot.map_or(Outcome::Miss, Outcome::Hit));
        slot.is_some()
    }

    /// Requests each letter, and offers its content after a miss.
    pub(crate) fn ask(&mut self, names: &str) -> &mut Self {
        for name in names.chars() {
            if !self.request(name, 0) {
                self.offer(content(name));
            }
        }
        self
    }

    pub(crate) fn offer(&mut self, candidate: Candidate<'_>) -> &mut Self {
        let on_evict = |victim| self.slots.retain(|_, slot| *slot != victim);
        if let Some(slot) = self.ledger.offer(&candidate, &self.path, on_evict) {
            self.slots.insert(char::from(candidate.key.0 as u8), slot);
        }
        self
    }

    pub(crate) fn resize(&mut self, capacity: Capacity) -> &mut Self {
        let on_evict = |victim| self.slots.retain(|_, slot| *slot != victim);
        self.ledger.set_capacity(capacity, Time(0), on_evict);
        self
    }

    pub(crate) fn switch_to(&mut self, policy: &str) -> &mut Self {
        self.ledger.set_policy(&Registry::builtin().parse(policy).unwrap(), Time(0));
        self
    }

    /// What is cached, in alphabetical order.
    pub(crate) fn held(&self) -> String {
        self.slots.keys().collect()
    }
}
