//! Random: evict any entry, each with the same chance.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::NO_VICTIM;
use crate::collections::put;
use crate::{About, Candidate, Eviction, Outcome, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    registry.add_eviction(About::new("random", "Evicts an entry at random"), |setup| Random {
        random: Pcg64Mcg::seed_from_u64(setup.seed),
        residents: Vec::new(),
        places: Vec::new(),
    });
}

struct Random {
    random: Pcg64Mcg,
    residents: Vec<Slot>,
    places: Vec<u32>,
}

impl Eviction for Random {
    fn on_request(&mut self, _: &Request, _: Outcome) {}

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        if self.residents.is_empty() {
            return NO_VICTIM;
        }
        let victim = self.residents[self.random.random_range(0..self.residents.len())];
        self.on_erase(victim);
        victim
    }

    fn on_insert(&mut self, slot: Slot, _: &Candidate<'_>) {
        put(&mut self.places, slot.index(), self.residents.len() as u32);
        self.residents.push(slot);
    }

    fn on_erase(&mut self, slot: Slot) {
        let place = self.places[slot.index()];
        self.residents.swap_remove(place as usize);
        if let Some(moved) = self.residents.get(place as usize) {
            self.places[moved.index()] = place;
        }
    }
}
