//! The policies that reviewers compare with, and admission by size.

use pitstop_cs::{Capacity, Key};

use crate::store::{Store, changed};
use crate::streams::{RIVALS, cache, hit_ratio, recent, request, sized_ratios, zipf};

fn popular() -> Vec<u64> {
    zipf(2000, 0.9, 0.0, 1).take(20_000).collect()
}

#[test]
fn at_the_ends_of_their_ranges_lrfu_and_slru_are_lfu_and_lru() {
    let ratio = |policy| hit_ratio(policy, 100, &popular());
    assert_eq!(
        ["lrfu:lambda=0", "lrfu:lambda=1", "slru:segments=1"].map(ratio),
        ["lfu", "lru", "lru"].map(ratio)
    );
}

#[test]
fn two_q_counts_no_hits_of_newcomers_but_protects_one_that_returns() {
    let mut store = Store::new("2q", "4");
    assert_eq!(store.ask("abcdaae").held(), "bcde");
    assert_eq!(store.ask("afghi").held(), "aghi");
}

#[test]
fn part_of_a_loop_that_is_too_long_stays() {
    let stream: Vec<_> = (0..30_000).map(|at| at % 150).collect();
    assert_eq!(hit_ratio("lru", 100, &stream), 0.0);
    for policy in ["lirs", "perfect-lfu", "reuse", "auto"] {
        let ratio = hit_ratio(policy, 100, &stream);
        assert!(ratio > 60.0, "{policy} has {ratio}%");
    }
}

#[test]
fn the_adaptive_window_grows_where_recency_pays() {
    let stream: Vec<_> = recent(150, 1).take(100_000).collect();
    let [fixed, adaptive, lru] =
        ["w-tinylfu", "w-tinylfu-adaptive", "lru"].map(|policy| hit_ratio(policy, 200, &stream));
    assert!(
        adaptive - fixed > (lru - fixed) / 2.0 && lru > fixed + 5.0,
        "{fixed} {adaptive} {lru}"
    );
}

#[test]
fn admission_by_size_refuses_what_is_over_its_limit_even_with_room() {
    for eviction in ["lru", "arc", "auto"] {
        let mut store = Store::new(&format!("{eviction}+size:max=100B"), "1000B");
        assert_eq!(store.ask("a").offer(changed('b', |b| b.size = 101)).held(), "a", "{eviction}");
    }
}

#[test]
fn adaptsize_learns_to_refuse_large_content() {
    let stream: Vec<_> = zipf(20_000, 0.9, 0.0, 1).take(100_000).collect();
    let [plain, adaptive] = ["lru", "lru+adaptsize"].map(|it| sized_ratios(it, 2 << 20, &stream).0);
    assert!(adaptive > plain + 5.0, "{plain} and {adaptive}");
}

#[test]
fn where_sizes_differ_policies_beat_belady_but_none_beats_belady_size() {
    let ratios = |policy| sized_ratios(policy, 1 << 20, &popular());
    let (most_hits, most_bytes) = (ratios("belady-size").0, ratios("belady-size:goal=bytes").1);
    assert!(ratios("gdsf").0 > ratios("belady").0);
    for policy in RIVALS.into_iter().chain(["reuse", "auto", "auto:goal=bytes", "belady"]) {
        let (hits, bytes) = ratios(policy);
        assert!(hits < most_hits && bytes < most_bytes, "{policy} has {hits}% and {bytes}%");
    }
}

#[test]
fn hints_change_no_result_even_if_they_are_wrong() {
    let stream = popular();
    for policy in RIVALS.into_iter().chain(["reuse", "auto", "auto:whole=50"]) {
        let [mut plain, mut hinted] = [(); 2].map(|()| cache(policy, Capacity::Entries(100)));
        for (&name, &other) in stream[..3000].iter().zip(&stream[7..]) {
            hinted.foresee(Key(other), Key(other + 1));
            let [expected, hit] =
                [&mut plain, &mut hinted].map(|it| it.access(&request(name), 1, None));
            assert_eq!(hit, expected, "{policy}");
        }
    }
}
