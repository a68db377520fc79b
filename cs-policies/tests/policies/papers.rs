//! The papers' worked examples and the rules that they state.

use std::time::Duration;

use pitstop_cs::{Candidate, Face, Key, Time};

use crate::store::{Store, changed, content};
use crate::streams::{hit_ratio, zipf};

fn from_pit(store: &mut Store, name: char, requests: u32, faces: u64) {
    let faces: Vec<_> = (0..faces).map(Face).collect();
    let mut candidate = Candidate::new(Key(name.into()), 100, Time(0), &faces);
    candidate.requests = requests;
    store.offer(candidate);
}

#[test]
fn pit_repl_evicts_the_lowest_score_of_table_1() {
    let mut store = Store::new("pit-repl", "3");
    from_pit(&mut store, 'b', 5, 8);
    from_pit(&mut store, 'c', 12, 4);
    from_pit(&mut store, 'a', 10, 2);
    assert_eq!(store.ask("x").held(), "bcx");
}

#[test]
fn pit_repl_values_a_second_face_above_a_third_request() {
    let mut store = Store::new("pit-repl", "2");
    store.ask("a").request('a', 1);
    assert_eq!(store.ask("bbbc").held(), "ac");
}

#[test]
fn pit_repl_with_history_gives_a_returning_name_its_counts_back() {
    assert_eq!(Store::new("pit-repl", "2").ask("aabbcad").held(), "bd");
    assert_eq!(Store::new("pit-repl:history=1", "2").ask("aabbcad").held(), "ad");
}

#[test]
fn with_one_face_pit_repl_is_lfu_and_without_counting_hits_it_is_lru() {
    let stream: Vec<_> = zipf(500, 0.9, 0.0, 1).take(20_000).collect();
    let ratio = |policy| hit_ratio(policy, 50, &stream);
    assert_eq!(ratio("pit-repl"), ratio("lfu"));
    assert_eq!(ratio("pit-repl:count_hits=false"), ratio("lru"));
}

#[test]
fn pi_crepls_fixed_model_never_changes_a_victim() {
    let stream: Vec<_> = zipf(500, 0.9, 0.0, 1).take(20_000).collect();
    let ratio = |policy| hit_ratio(policy, 50, &stream);
    assert_eq!(ratio("pi-crepl:model=fixed"), ratio("pit-repl:history=8"));
}

#[test]
fn one_cache_reproduces_table_8s_fifo_and_lru_and_history_alone_passes_its_pi_crepl() {
    let streams: Vec<Vec<_>> =
        (1..=8).map(|seed| zipf(500, 1.2, 0.8, seed).take(10_000).collect()).collect();
    for (size, fifo, lru, pi_crepl) in
        [(10, 26.04, 30.56, 36.20), (50, 56.86, 63.29, 70.76), (100, 69.66, 74.92, 79.97)]
    {
        let mean = |policy| streams.iter().map(|s| hit_ratio(policy, size, s)).sum::<f64>() / 8.0;
        assert!((mean("priority-fifo") - fifo).abs() < 1.5);
        assert!((mean("lru") - lru).abs() < 1.5);
        assert!(mean("pit-repl:history=8") > pi_crepl + 1.0);
        assert!((mean("pi-crepl") - mean("pit-repl:history=8")).abs() < 0.2);
    }
}

#[test]
fn the_learned_model_costs_under_0_6_points_on_steady_traffic() {
    for (contents, s) in [(100, 0.7), (500, 1.2), (2000, 0.9), (20_000, 0.5), (20_000, 1.5)] {
        let stream: Vec<_> = zipf(contents, s, 0.0, 11).take(60_000).collect();
        for entries in [10, 30, 80] {
            let [learned, plain] =
                ["pi-crepl", "pit-repl:history=8"].map(|p| hit_ratio(p, entries, &stream));
            assert!(learned > plain - 0.6, "{contents}, {s}, {entries}: {learned} and {plain}");
        }
    }
}

#[test]
fn the_learned_model_lets_go_of_old_favourites() {
    let ranks = zipf(5000, 0.9, 0.0, 3).zip(0..60_000);
    let stream: Vec<_> = ranks.map(|(rank, at)| rank + at / 15_000 * 5000).collect();
    let ratio = |policy| hit_ratio(policy, 100, &stream);
    assert!(ratio("pi-crepl") > ratio("pit-repl:history=8") + 5.0);
    assert!(ratio("pi-crepl") > ratio("lru") + 5.0);
}

#[test]
fn a2lfu_forgets_an_old_favourite_that_lfu_keeps() {
    let story = format!("aaaaa{}", "bcd".repeat(100));
    assert!(Store::new("lfu", "3").ask(&story).held().contains('a'));
    assert_eq!(Store::new("a2lfu", "3").ask(&story).held(), "bcd");
}

#[test]
fn a2lfu_decides_the_same_after_its_units_have_been_rescaled() {
    let mut store = Store::new("a2lfu:gamma=0.5:rho=0.75:period=1", "3");
    for _ in 0..2000 {
        assert_eq!(store.ask("aaaabcabd").held(), "abd");
    }
}

#[test]
fn ccep_refuses_a_newcomer_until_it_has_more_requests_than_the_victim() {
    let mut store = Store::new("ccep", "2");
    assert_eq!(store.ask("aaabbcc").held(), "ab");
    assert_eq!(store.ask("c").held(), "ac");
}

#[test]
fn cceps_equation_evicts_far_content_and_its_prose_keeps_it() {
    for (policy, expected) in [("ccep", "nx"), ("ccep:eviction=far-stays", "fx")] {
        let mut store = Store::new(policy, "2");
        store.offer(content('n')).offer(changed('f', |far| far.distance = 5));
        assert_eq!(store.offer(changed('x', |x| x.requests = 2)).held(), expected);
    }
}

#[test]
fn asc_evicts_large_content_but_turns_to_recency_while_traffic_is_scattered() {
    for (policy, expected) in [("asc:window=4:detect=false", "abce"), ("asc:window=4", "bcde")] {
        let mut store = Store::new(policy, "4");
        for (name, size) in [('a', 100), ('b', 1000), ('c', 3000), ('d', 9000), ('e', 100)] {
            store.offer(changed(name, |content| content.size = size));
        }
        assert_eq!(store.held(), expected);
    }
}

#[test]
fn lru_genaco_evicts_the_least_profitable_of_the_oldest() {
    let mut store = Store::new("lru-genaco:candidates=3", "4");
    store.ask("aa").offer(changed('b', |slow| slow.fetch_time = Some(Duration::from_secs(1))));
    store.ask("c").offer(changed('d', |large| large.size = 9000));
    assert_eq!(store.ask("e").held(), "abde");
}

#[test]
fn lru_genaco_is_lru_in_a_store_with_too_few_entries() {
    assert_eq!(Store::new("lru-genaco", "3").ask("aaabcd").held(), "bcd");
}
