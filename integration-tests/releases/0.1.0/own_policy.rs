//! The whole `pitstop` command line, with one more policy.
//!
//! `cargo run --release --example own_policy -- policies head-start`

use std::collections::BTreeSet;
use std::process::ExitCode;

use pitstop::cs::{About, Candidate, Eviction, Outcome, Parameter, Registry, Request, Slot, Time};

/// LRU, except that a hit counts as if it came some requests later than it did.
#[derive(Default)]
struct HeadStart {
    bonus: u64,
    requests: u64,
    /// By slot.
    ranks: Vec<u64>,
    order: BTreeSet<(u64, Slot)>,
}

impl HeadStart {
    fn rank(&mut self, slot: Slot, rank: u64) {
        self.ranks.resize(self.ranks.len().max(slot.index() + 1), 0);
        self.ranks[slot.index()] = rank;
        self.order.insert((rank, slot));
    }
}

impl Eviction for HeadStart {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        self.requests += 1;
        if let Outcome::Hit(slot) = outcome {
            self.on_erase(slot);
            self.rank(slot, self.requests + self.bonus);
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let (_, victim) = self.order.pop_first().expect("an empty store evicts nothing");
        victim
    }

    fn on_insert(&mut self, slot: Slot, _: &Candidate<'_>) {
        self.rank(slot, self.requests);
    }

    fn on_erase(&mut self, slot: Slot) {
        self.order.remove(&(self.ranks[slot.index()], slot));
    }
}

fn registry() -> Registry {
    let about = About::new("head-start", "LRU with a head start for entries that have been hit")
        .parameter(Parameter::integer("bonus", 1000, 0..=1_000_000, "The head start, in requests"));
    let mut registry = Registry::builtin();
    registry.add_eviction(about, |setup| HeadStart {
        bonus: setup.integer("bonus"),
        ..HeadStart::default()
    });
    registry
}

fn main() -> ExitCode {
    pitstop::main(registry())
}

#[test]
fn head_start_passes_the_shared_check() {
    let policy = registry().parse("head-start:bonus=20").unwrap();
    (0..5).for_each(|seed| pitstop::cs::check_policy(&policy, seed));
}
