//! The test that every policy must pass, built in or not.

use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::{
    Candidate, Capacity, Face, Key, Ledger, Outcome, Path, PolicySpec, Request, Slot, Time,
};

const STEPS: u64 = 1000;
const CAPACITIES: [Capacity; 7] = [
    Capacity::Entries(0),
    Capacity::Entries(1),
    Capacity::Entries(3),
    Capacity::Entries(40),
    Capacity::Bytes(700),
    Capacity::Bytes(12_000),
    Capacity::Bytes(Capacity::MAX_BYTES),
];

/// Drives a policy through random hits, misses that bring nothing, unsolicited content, entries
/// that share a key, refreshes, erasures and resizing, at capacities in entries and in bytes.
/// Each `seed` gives other events.
///
/// # Panics
/// If the policy panics or has errors, names a victim that is not cached, or decides otherwise on a second run
/// in which keys and faces have other values.
pub fn check_policy(spec: &PolicySpec, seed: u64) {
    if let Err(fault) = try_policy(spec, seed) {
        panic!("{fault}");
    }
}

/// As [`check_policy`], but says what is wrong. It panics only if the policy does.
pub fn try_policy(spec: &PolicySpec, seed: u64) -> Result<(), String> {
    for capacity in CAPACITIES {
        let run = |disguise| {
            let ledger = Ledger::new(spec, capacity, seed);
            let random = Pcg64Mcg::seed_from_u64(seed);
            let run =
                Run { ledger, random, disguise, residents: Vec::new(), decisions: Vec::new() };
            run.finish().map_err(|fault| format!("{spec} at capacity {capacity} {fault}"))
        };
        if run(1)? != run(0x9e37_79b9_7f4a_7c15)? {
            return Err(format!(
                "{spec} at capacity {capacity} with seed {seed} decided otherwise on a second run; \
                 it may use only its seed and the equality of keys and faces, not their values or a \
                 hash map's order"
            ));
        }
    }
    Ok(())
}

#[derive(PartialEq)]
enum Decision {
    Bid(Option<f64>),
    Victim(Slot),
    Stored(Option<Slot>),
}

struct Run {
    ledger: Ledger,
    random: Pcg64Mcg,
    /// An odd factor, so that different keys stay different.
    disguise: u64,
    residents: Vec<(Slot, Key, u64)>,
    decisions: Vec<Decision>,
}

impl Run {
    fn finish(mut self) -> Result<Vec<Decision>, String> {
        let home = self.ledger.capacity();
        for step in 0..STEPS {
            let now = Time(step * 1_000_000);
            match self.random.random_range(0..400) {
                0 => {
                    let other = CAPACITIES[self.random.random_range(0..CAPACITIES.len())];
                    self.resize(other, now)?;
                    self.resize(home, now)?;
                }
                1..20 if !self.residents.is_empty() => {
                    let any = self.random.random_range(0..self.residents.len());
                    self.ledger.erase(self.residents.swap_remove(any).0);
                }
                _ => self.request(step, now),
            }
            self.check_books()?;
        }
        Ok(self.decisions)
    }

    fn request(&mut self, step: u64, now: Time) {
        let name = self.random.random_range(0..12) * self.random.random_range(0..12u64);
        let key = Key(name.wrapping_mul(self.disguise));
        let text = &format!("/{}/{name}", ["video", "web"][name as usize % 2]);
        self.ledger.name_next(text);
        let first_face = self.random.random_range(0..50u64);
        let faces = [0, 1, 2].map(|next| Face((first_face + next).wrapping_mul(self.disguise)));
        let next_use = self.random.random_bool(0.8).then(|| step + self.random.random_range(1..99));
        let request = Request { next_use, ..Request::new(key, faces[0], now) };
        let cached = self.residents.iter().find(|entry| entry.1 == key).map(|entry| entry.0);

        let waiting = match (cached, self.random.random_range(0..20)) {
            (_, 0) => return self.ledger.request(&request, Outcome::Miss),
            (_, 1) => return self.ledger.request(&request, Outcome::Aggregated),
            (_, 2) => 0,
            (Some(slot), 6..) => return self.ledger.request(&request, Outcome::Hit(slot)),
            _ => self.random.random_range(1..=faces.len()),
        };
        let distance = self.hops();
        for (position, &face) in faces[..waiting].iter().enumerate() {
            let outcome = if position == 0 { Outcome::Miss } else { Outcome::Aggregated };
            self.ledger.request(&Request { face, ..request }, outcome);
        }
        if waiting > 0 && self.ledger.needs_path() {
            self.decisions.push(Decision::Bid(self.ledger.bid(key, distance)));
        }
        let candidate = Candidate {
            name: text,
            distance,
            next_use,
            fetch_time: self.span(),
            fresh_for: self.span(),
            ..Candidate::new(key, self.size(), now, &faces[..waiting])
        };
        match cached.filter(|_| self.random.random_bool(0.7)) {
            Some(slot) => self.ledger.refresh(slot, &candidate),
            None => self.offer(&candidate),
        }
    }

    fn hops(&mut self) -> u32 {
        [1, 1, 2, 3, 255][self.random.random_range(0..5)]
    }

    fn size(&mut self) -> u64 {
        match self.random.random_range(0..50) {
            0 => 1 << self.random.random_range(0..64),
            _ => self.random.random_range(1..600),
        }
    }

    fn span(&mut self) -> Option<Duration> {
        match self.random.random_range(0..10) {
            0..3 => None,
            3 => Some(Duration::ZERO),
            4 => Some(Duration::MAX),
            _ => Some(Duration::from_millis(self.random.random_range(1..100))),
        }
    }

    fn offer(&mut self, candidate: &Candidate<'_>) {
        let path = Path::new(self.hops(), self.hops(), self.random.random());
        let mut victims = Vec::new();
        let stored = self.ledger.offer(candidate, &path, |victim| victims.push(victim));
        self.forget(victims);
        self.residents.extend(stored.map(|slot| (slot, candidate.key, candidate.size)));
        self.decisions.push(Decision::Stored(stored));
    }

    fn resize(&mut self, capacity: Capacity, now: Time) -> Result<(), String> {
        let mut victims = Vec::new();
        self.ledger.set_capacity(capacity, now, |victim| victims.push(victim));
        self.forget(victims);
        self.check_books()
    }

    fn forget(&mut self, victims: Vec<Slot>) {
        self.residents.retain(|(slot, ..)| !victims.contains(slot));
        self.decisions.extend(victims.into_iter().map(Decision::Victim));
    }

    fn check_books(&self) -> Result<(), String> {
        let (ledger, capacity) = (&self.ledger, self.ledger.capacity());
        let load: u64 = self.residents.iter().map(|&(.., size)| capacity.weight(size)).sum();
        match ledger.errors().first {
            Some(error) => Err(format!("failed: {error}")),
            _ if ledger.stats().policy_faults > 0 => {
                Err("named a victim that is not cached".into())
            }
            _ if load > capacity.limit() => Err(format!("holds {load}, over {capacity}")),
            _ if ledger.entries() != self.residents.len() as u64 => Err("lost an entry".into()),
            _ => Ok(()),
        }
    }
}
