//! A change of policy that is spread over time.

use pitstop_cs::{Capacity, Registry, Time};

use crate::store::Store;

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
