//! A change of policy that is spread over time.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use pitstop_cs::{
    About, Candidate, Capacity, Eviction, Face, Key, Ledger, Outcome, Path, Registry, Request,
    Slot, Time,
};

use crate::store::Store;
use crate::streams::request;

const LETTERS: &str = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMN";

fn begin(store: &mut Store, policy: &str) {
    let spec = Registry::builtin().parse(policy).unwrap();
    drop(store.ledger.begin_change(&spec, Capacity::Entries(40), Time(0), |_| unreachable!()));
}

fn finish(store: &mut Store) {
    while store.ledger.awaiting_handover() > 0 {
        store.ledger.hand_over_some(Time(0), |_| String::new());
    }
}

#[test]
fn an_entry_that_awaits_its_turn_answers_and_keeps_its_place_by_recency() {
    let mut store = Store::new("fifo", "40");
    begin(store.ask(LETTERS), "lru");
    assert_eq!(store.ledger.awaiting_handover(), 40);
    assert!(store.request('a', 0));
    store.ask("0");
    assert!((1..40).contains(&store.ledger.awaiting_handover()));
    finish(&mut store);
    let held = store.ask("1").held();
    assert!(held.contains('a') && !held.contains(['b', 'c']), "{held}");
}

#[test]
fn changes_that_overtake_each_other_lose_no_entry() {
    let registry = Registry::builtin();
    let mut store = Store::new("lru", "40");
    store.ask(LETTERS);
    // Enough of them for the ledger's count of policies to wrap twice.
    let policies = registry.evictions().map(|about| about.name).collect::<Vec<_>>();
    for (policy, round) in policies.iter().cycle().zip(0..600) {
        begin(&mut store, policy);
        if round % 3 == 0 {
            let (_, slot) = store.slots.pop_last().unwrap();
            store.ledger.erase(slot);
            store.ask(&LETTERS[round % 30..][..10]).ask("0123456789");
        }
        if round % 7 == 0 {
            finish(&mut store);
        }
        assert_eq!(store.ledger.entries(), store.slots.len() as u64);
        assert!(store.ledger.awaiting_handover() <= store.ledger.entries());
    }
    assert_eq!(store.ledger.stats().policy_faults, 0);
}

#[test]
fn the_new_policys_tables_grow_in_steps_even_if_the_highest_slot_is_the_oldest() {
    const ENTRIES: u32 = 200_000;
    let [lru, auto] = ["lru", "auto"].map(|name| Registry::builtin().parse(name).unwrap());
    let capacity = Capacity::Entries(2 * u64::from(ENTRIES));
    let mut ledger = Ledger::new(&lru, capacity, 1);
    let offer = |ledger: &mut Ledger, name: u32| {
        let content = Candidate::new(Key(name.into()), 1, Time(0), &[Face(0)]);
        ledger.offer(&content, &Path::new(1, 1, false), |_| {}).unwrap()
    };
    let slots: Vec<_> = (0..ENTRIES).map(|name| offer(&mut ledger, name)).collect();
    for &slot in slots.iter().rev() {
        ledger.request(&request(slot.0.into()), Outcome::Hit(slot));
    }
    let (highest, mut registry) = (Arc::new(AtomicU32::new(0)), Registry::builtin());
    let shared = highest.clone();
    registry.add_eviction(About::new("watch", ""), move |_| Watch(shared.clone()));

    for spec in [registry.parse("watch").unwrap(), auto] {
        drop(ledger.begin_change(&spec, capacity, Time(0), |_| unreachable!()));
        let newcomer = ledger.entries() as u32;
        offer(&mut ledger, newcomer);
        while ledger.awaiting_handover() > 0 {
            ledger.hand_over_some(Time(0), |_| String::new());
        }
    }
    assert_eq!((highest.load(Relaxed), ledger.entries()), (ENTRIES, u64::from(ENTRIES) + 2));
}

/// Keeps the highest slot that it has heard of.
struct Watch(Arc<AtomicU32>);

impl Eviction for Watch {
    fn on_request(&mut self, _: &Request, _: Outcome) {}
    fn on_erase(&mut self, _: Slot) {}

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        unreachable!("the store has room")
    }

    fn on_insert(&mut self, slot: Slot, _: &Candidate<'_>) {
        let before = self.0.fetch_max(slot.0, Relaxed);
        assert!(slot.0 < before + 40_000, "from slot {before} to {slot:?}");
    }
}
