//! Random: evict any entry, each with the same chance.

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::NO_VICTIM;
use crate::collections::Bag;
use crate::{About, Candidate, Eviction, Outcome, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    registry.add_eviction(About::new("random", "Evicts an entry at random"), |setup| Random {
        random: Pcg64Mcg::seed_from_u64(setup.seed),
        residents: Bag::default(),
    });
}

struct Random {
    random: Pcg64Mcg,
    residents: Bag,
}

impl Eviction for Random {
    fn on_request(&mut self, _: &Request, _: Outcome) {}

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let victim = self.residents.draw(&mut self.random);
        victim.inspect(|&victim| self.on_erase(victim)).unwrap_or(NO_VICTIM)
    }

    fn on_insert(&mut self, slot: Slot, _: &Candidate<'_>) {
        self.residents.insert(slot);
    }

    fn on_erase(&mut self, slot: Slot) {
        self.residents.remove(slot);
    }
}
