use pitstop_cs::{
    About, Candidate, Capacity, Eviction, Key, Outcome, Registry, Request, Slot, Time, check_policy,
};

use crate::store::{Store, changed, content};
use crate::streams::{cache, request, zipf};

#[test]
fn the_store_counts_requests_bytes_and_lifetimes() {
    let mut store = Store::new("lru", "2");
    store.ask("abacd").ledger.request(&request(9), Outcome::Aggregated);

    let stats = store.ledger.stats();
    assert_eq!((stats.hits, stats.misses, stats.aggregated, stats.hit_bytes), (1, 4, 1, 100));
    assert_eq!((stats.insertions, stats.evictions, stats.rejections), (4, 2, 0));
    // b stayed from request 2 to 4, and a from 1 to 5.
    assert_eq!((stats.lifetimes.mean(), stats.lifetimes.median()), (Some(3.0), Some(3.0)));
    assert_eq!((store.ledger.entries(), store.ledger.bytes()), (2, 200));
}

#[test]
fn a_large_newcomer_evicts_until_it_fits_and_one_too_large_evicts_nothing() {
    let mut store = Store::new("lru", "300B");
    assert_eq!(store.ask("abc").offer(changed('x', |x| x.size = 301)).held(), "abc");
    assert_eq!(store.ledger.stats().rejections, 1);
    assert_eq!(store.offer(changed('y', |y| y.size = 101)).held(), "cy");
}

#[test]
fn a_capacity_of_zero_caches_nothing_and_claims_nothing() {
    let mut store = Store::new("ccep", "0");
    assert_eq!(store.ask("aa").held(), "");
    assert_eq!(store.ledger.bid(Key(1), 1), None);
}

#[test]
fn a_new_policy_inherits_the_entries_with_their_recency_and_hits() {
    assert_eq!(Store::new("fifo", "3").ask("abca").switch_to("lru").ask("d").held(), "acd");
    for policy in ["lfu", "pit-repl", "pi-crepl", "a2lfu", "gdsf", "sieve", "arc"] {
        let mut store = Store::new("lru", "3");
        assert_eq!(store.ask("aaabc").switch_to(policy).ask("d").held(), "acd", "{policy}");
    }
}

#[test]
fn naming_the_policy_in_use_keeps_what_it_knows() {
    assert_eq!(Store::new("fifo", "2").ask("aba").switch_to("FIFO").ask("c").held(), "bc");
}

#[test]
fn resizing_evicts_only_what_no_longer_fits() {
    let mut store = Store::new("lru", "4");
    assert_eq!(store.ask("abcda").resize(Capacity::Entries(3)).held(), "acd");
    assert_eq!(store.resize(Capacity::Bytes(250)).held(), "ad");
    assert_eq!(store.resize(Capacity::Entries(3)).ask("ef").held(), "aef");
}

#[test]
fn a_slot_that_is_not_in_use_is_ignored() {
    let mut store = Store::new("lru", "2");
    let slot = store.ask("a").slots[&'a'];
    for slot in [slot, slot, Slot(77)] {
        store.ledger.erase(slot);
        store.ledger.refresh(slot, &content('a'));
        store.ledger.request(&request(1), Outcome::Hit(slot));
    }
    let stats = store.ledger.stats();
    assert_eq!((store.ledger.entries(), stats.hits, stats.evictions), (0, 0, 0));
}

struct Faulty;

impl Eviction for Faulty {
    fn on_request(&mut self, _: &Request, _: Outcome) {}
    fn on_insert(&mut self, _: Slot, _: &Candidate<'_>) {}
    fn on_erase(&mut self, _: Slot) {}

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        Slot(1000)
    }
}

fn with_faulty_policy() -> Registry {
    let mut registry = Registry::builtin();
    registry.add_eviction(About::new("faulty", "Names no entry"), |_| Faulty);
    registry
}

#[test]
fn a_victim_that_is_not_cached_is_replaced_and_counted() {
    let mut store = Store::of(&with_faulty_policy(), "faulty", "2");
    assert_eq!(store.ask("abcde").ledger.entries(), 2);
    assert_eq!(store.ledger.stats().policy_faults, 3);
}

#[test]
#[should_panic(expected = "named a victim that is not cached")]
fn the_shared_check_finds_a_false_victim() {
    check_policy(&with_faulty_policy().parse("faulty").unwrap(), 1);
}

/// Refuses newcomers by the value of their keys.
struct ReadsKeys(Vec<Slot>);

impl Eviction for ReadsKeys {
    fn on_request(&mut self, _: &Request, _: Outcome) {}

    fn admit(&mut self, candidate: &Candidate<'_>) -> bool {
        candidate.key.0 < 50
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        self.0.remove(0)
    }

    fn on_insert(&mut self, slot: Slot, _: &Candidate<'_>) {
        self.0.push(slot);
    }

    fn on_erase(&mut self, erased: Slot) {
        self.0.retain(|&slot| slot != erased);
    }
}

#[test]
#[should_panic(expected = "decided otherwise on a second run")]
fn the_shared_check_finds_a_policy_that_reads_the_values_of_keys() {
    let mut registry = Registry::builtin();
    registry.add_eviction(About::new("reads-keys", ""), |_| ReadsKeys(Vec::new()));
    check_policy(&registry.parse("reads-keys").unwrap(), 1);
}

#[test]
fn a_request_and_its_fill_are_one_access_even_if_hits_are_filled_too() {
    let registry = Registry::builtin();
    let evictions = registry.evictions().map(|about| about.name.to_owned());
    for policy in evictions.chain(registry.placements().map(|about| format!("lru+{}", about.name)))
    {
        let [mut whole, mut split] = [(); 2].map(|()| cache(&policy, Capacity::Entries(30)));
        for request in zipf(300, 0.8, 0.0, 1).take(2000).map(request) {
            assert_eq!(whole.access(&request, 100, None), split.request(&request), "{policy}");
            split.fill(&Candidate::new(request.key, 100, request.time, &[request.face]));
        }
    }
}

#[test]
fn an_aggregated_request_is_a_hit_for_a_cache_that_holds_the_name() {
    let mut cache = cache("lru", Capacity::Entries(2));
    cache.access(&request(1), 1, None);
    assert!(cache.aggregated(&request(1)) && !cache.aggregated(&request(2)));
    cache.erase(Key(1));
    assert!(!cache.contains(Key(1)));
    let stats = cache.ledger().stats();
    assert_eq!((stats.hits, stats.misses, stats.aggregated), (1, 1, 1));
}
