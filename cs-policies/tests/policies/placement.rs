use pitstop_cs::{Key, Path};

use crate::store::{Store, changed, content};

/// The share of offers that a placement accepts at one place on a path.
fn share_kept(policy: &str, from_source: u32, to_consumer: u32) -> f64 {
    let mut store = Store::new(policy, "1");
    store.path = Path::new(from_source, to_consumer, false);
    (0..10_000).for_each(|_| _ = store.offer(content('a')));
    store.ledger.stats().insertions as f64 / 10_000.0
}

#[test]
fn lce_keeps_a_copy_anywhere_and_lcd_only_below_the_source() {
    assert_eq!(share_kept("lru", 3, 2), 1.0);
    assert_eq!([1, 2].map(|from_source| share_kept("lru+lcd", from_source, 2)), [1.0, 0.0]);
}

#[test]
fn prob_keeps_its_share() {
    assert!((share_kept("lru+prob:p=0.2", 3, 2) - 0.2).abs() < 0.015);
}

#[test]
fn probcache_weighs_the_path_left_by_the_path_passed() {
    // The second of four routers: 3 / 10 × 2 / 4.
    assert!((share_kept("lru+probcache", 2, 3) - 0.15).abs() < 0.015);
}

#[test]
fn only_policies_that_read_the_path_ask_for_it() {
    let needs_path = |policy| Store::new(policy, "1").ledger.needs_path();
    assert!(["lru", "lru+prob", "auto"].iter().all(|policy| !needs_path(policy)));
    assert!(
        ["lru+lcd", "lru+probcache", "lru+magic", "ccep", "ccep+lce"].into_iter().all(needs_path)
    );
}

#[test]
fn ccep_bids_requests_over_the_mean_times_distance() {
    for policy in ["ccep", "lru+ccep"] {
        let mut store = Store::new(policy, "2");
        (0..3).for_each(|_| _ = store.request('x', 0));
        assert_eq!(store.ledger.bid(Key('x'.into()), 4), Some(12.0));
        assert_eq!(store.ask("aaab").ledger.bid(Key('x'.into()), 4), Some(6.0));
    }
}

#[test]
fn ccep_keeps_a_copy_while_there_is_room_and_then_only_where_it_won() {
    for policy in ["ccep", "lru+ccep"] {
        let mut store = Store::new(policy, "2");
        store.path = Path::new(1, 1, false);
        assert_eq!(store.ask("abcc").held(), "ab");
        store.path = Path::new(1, 1, true);
        assert_eq!(store.ask("c").held(), "bc");
    }
}

#[test]
fn magic_bids_its_gain_less_the_cheapest_loss() {
    let mut store = Store::new("lru+magic", "2");
    store.offer(changed('a', |a| a.distance = 5)).request('x', 0);
    assert_eq!(store.ledger.bid(Key('x'.into()), 3), Some(3.0));
    store.ask("bbb");
    assert_eq!(store.ledger.bid(Key('x'.into()), 3), None);
    store.request('x', 0);
    assert_eq!(store.ledger.bid(Key('x'.into()), 4), Some(5.0));
    assert_eq!(share_kept("lru+magic", 1, 1), 0.0);
}

#[test]
fn edge_betweenness_and_random_choice_keep_only_what_they_won_and_bid_only_with_a_store() {
    for policy in ["lru+edge", "lru+betweenness", "lru+random-choice"] {
        let mut store = Store::new(policy, "2");
        store.path = Path::new(1, 1, false);
        assert_eq!(store.ask("a").held(), "", "{policy}");
        store.path = Path::new(1, 1, true);
        assert_eq!(store.ask("b").held(), "b", "{policy}");
        assert!(store.ledger.needs_path());
        assert_eq!(Store::new(policy, "0").ledger.bid(Key(1), 1), None);
    }
}

#[test]
fn edge_always_ties_and_betweenness_bids_its_centrality() {
    let bid = |policy, distance| Store::new(policy, "1").ledger.bid(Key(1), distance).unwrap();
    assert_eq!(bid("lru+edge", 1), bid("lru+edge", 7));
    assert_eq!([bid("lru+betweenness", 7), bid("lru+betweenness:centrality=0.3", 7)], [0.0, 0.3]);
}

#[test]
fn random_choice_is_even_among_routers_that_share_a_seed() {
    let mut line = [0; 4].map(|_| Store::new("lru+random-choice", "1"));
    let mut wins = [0; 4];
    for _ in 0..20_000 {
        let bids = [0, 1, 2, 3].map(|at| line[at].ledger.bid(Key(1), at as u32 + 1).unwrap());
        wins[(0..4).max_by(|&a, &b| bids[a].total_cmp(&bids[b])).unwrap()] += 1;
    }
    assert!(wins.iter().all(|count| (4800..5200).contains(count)), "{wins:?}");
}
