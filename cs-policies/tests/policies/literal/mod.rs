//! The fast policies against slow ones that scan every entry and apply the formulas as written.

mod models;
mod pi_crepl;

use pitstop_cs::{
    Candidate, Capacity, Face, Key, Ledger, Outcome, Path, Registry, Request, Slot, Time,
};
use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::streams::zipf;

/// One request, and what its content is like if it misses.
#[derive(Clone, Copy)]
struct Event {
    name: u64,
    face: u64,
    distance: u32,
}

/// A slow policy. `held` lists the cached names, least recently used first, so the first of
/// equal minima is the one that a tie goes to.
trait Model {
    fn request(&mut self, _event: Event, _hit: bool, _held: &[u64]) {}
    fn insert(&mut self, _event: Event) {}
    fn erase(&mut self, _name: u64, _held: &[u64]) {}

    fn admit(&self, _event: Event, _held: &[u64]) -> bool {
        true
    }

    /// Its victim. `actual` is the fast policy's, for a model that must allow for rounding.
    fn evict(&mut self, held: &[u64], actual: u64) -> u64;
}

fn lowest(held: &[u64], score: impl Fn(u64) -> f64) -> u64 {
    held.iter().copied().min_by(|&a, &b| score(a).total_cmp(&score(b))).unwrap()
}

/// Runs both on a stream with shifts, many faces and erasures, by entries or by bytes.
fn assert_same_victims(policy: &str, mut model: impl Model, seed: u64) {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let (entries, faces) = (random.random_range(1..70), [1, 3, 50][random.random_range(0..3)]);
    let capacity =
        if random.random() { Capacity::Entries(entries) } else { Capacity::Bytes(entries * 5 + 4) };
    let mut ledger = Ledger::new(&Registry::builtin().parse(policy).unwrap(), capacity, seed);
    let (mut held, mut slots) = (Vec::new(), [Slot(0); 400]);

    for (step, rank) in zipf(300, 0.9, 0.0, seed).take(3000).enumerate() {
        let name = rank + step as u64 / 1000 * 17;
        let event = Event {
            name,
            face: random.random_range(0..faces),
            distance: random.random_range(1..5),
        };
        let request = Request::new(Key(name), Face(event.face), Time(0));
        let hit = held.contains(&name);
        if hit && random.random_bool(0.01) {
            ledger.erase(slots[name as usize]);
            model.erase(name, &held);
            held.retain(|&other| other != name);
            continue;
        }
        ledger.request(
            &request,
            if hit { Outcome::Hit(slots[name as usize]) } else { Outcome::Miss },
        );
        model.request(event, hit, &held);
        if hit {
            held.retain(|&other| other != name);
            held.push(name);
            continue;
        }

        let faces = [request.face];
        let mut candidate = Candidate::new(request.key, 1 + name % 9, Time(0), &faces);
        candidate.distance = event.distance;
        let load: u64 = held.iter().map(|name| capacity.weight(1 + name % 9)).sum();
        let fits = load + capacity.weight(candidate.size) <= capacity.limit();
        let admitted = fits || model.admit(event, &held);
        let slot = ledger.offer(&candidate, &Path::new(1, 1, true), |victim| {
            let at = held.iter().position(|&name| slots[name as usize] == victim).unwrap();
            assert_eq!(held[at], model.evict(&held, held[at]), "{policy} at step {step}");
            held.remove(at);
        });
        assert_eq!(slot.is_some(), admitted, "{policy} at step {step}");
        if let Some(slot) = slot {
            slots[name as usize] = slot;
            held.push(name);
            model.insert(event);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn lru_and_fifo_match_their_definitions(seed: u64) {
        assert_same_victims("lru", models::Lru, seed);
        assert_same_victims("fifo", models::Fifo::default(), seed);
    }

    #[test]
    fn pit_repl_matches_its_formula(seed: u64, count_hits: bool, history in 0..3usize) {
        let policy = format!("pit-repl:count_hits={count_hits}:history={history}");
        assert_same_victims(&policy, models::PitRepl::new(count_hits, history), seed);
    }

    #[test]
    fn pi_crepl_matches_sweeps_over_every_entry(seed: u64, interval in prop_oneof![Just(0), 1..9usize]) {
        let policy = format!("pi-crepl:fade=1:interval={interval}");
        assert_same_victims(&policy, pi_crepl::PiCrepl::new(interval), seed);
    }

    #[test]
    fn fixed_pi_crepl_matches_pit_repl_with_history(seed: u64) {
        assert_same_victims("pi-crepl:model=fixed", models::PitRepl::new(true, 8), seed);
    }

    #[test]
    fn a2lfu_matches_its_algorithm(
        seed: u64,
        alpha in prop_oneof![Just(0.0), Just(1.0), Just(0.6), 0.05..0.95],
        rho in 0.02..0.6,
        gamma in 0.5..0.98,
        period in 1..5usize,
    ) {
        let policy = format!("a2lfu:alpha={alpha}:rho={rho}:gamma={gamma}:period={period}");
        assert_same_victims(&policy, models::A2Lfu::new(alpha, rho, gamma, period), seed);
    }

    #[test]
    fn ccep_matches_its_eviction_priority(seed: u64) {
        assert_same_victims("ccep", models::Ccep::new(|r, d| d / r), seed);
        assert_same_victims("ccep:eviction=far-stays", models::Ccep::new(|r, d| 1.0 / (r * d)), seed);
    }
}
