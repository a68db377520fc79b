use pitstop_cs::Capacity;

use crate::streams::{
    cache, hit_ratio, lead, looping, phased, request, sized_ratios, steady, zipf,
};

#[test]
fn auto_is_ahead_of_the_best_rival_on_average_and_never_far_behind() {
    let cases = steady(7).into_iter().zip([200, 1000, 4000].into_iter().cycle());
    let leads = cases.map(|((_, stream), size)| lead("auto", |it| hit_ratio(it, size, &stream)));
    let leads: Vec<_> = leads.collect();
    assert!(leads.iter().sum::<f64>() > 0.0 && leads.iter().all(|&it| it > -1.5), "{leads:?}");
}

#[test]
fn auto_beats_every_rival_when_the_stream_changes_character() {
    let stream = phased(200, 7);
    assert!(lead("auto", |policy| hit_ratio(policy, 200, &stream)) > 0.0);
}

#[test]
fn where_sizes_differ_auto_keeps_up_by_hits_or_by_bytes_as_it_is_told() {
    let stream: Vec<_> = zipf(5000, 0.9, 0.0, 1).take(40_000).collect();
    let ratios = |policy: &str| sized_ratios(policy, 2 << 20, &stream);
    let leads = [lead("auto", |it| ratios(it).0), lead("auto:goal=bytes", |it| ratios(it).1)];
    assert!(leads.iter().all(|&lead| lead > -1.0), "{leads:?}");
    assert!(ratios("auto").0 > ratios("auto:goal=bytes").0 + 5.0);
}

#[test]
fn in_a_large_store_a_sample_finds_the_better_candidate() {
    let stream: Vec<_> = (0..100_000).map(|at| at % 3000).collect();
    for capacity in [Capacity::Entries(2000), Capacity::Bytes(2000)] {
        let mut cache = cache("auto:candidates=lru/lirs:whole=800", capacity);
        let hits = stream.iter().filter(|&&name| cache.access(&request(name), 1, None)).count();
        assert_eq!(cache.ledger().following().as_deref(), Some("lirs"));
        assert!(hits > 55_000 && cache.ledger().stats().policy_faults == 0, "{hits} hits");
    }
}

#[test]
fn with_one_candidate_auto_is_that_policy() {
    let stream: Vec<_> = zipf(2000, 0.9, 0.0, 1).take(20_000).collect();
    for policy in ["lru", "pi-crepl", "arc", "ccep"] {
        let auto = format!("auto:candidates={policy}");
        assert_eq!(hit_ratio(&auto, 100, &stream), hit_ratio(policy, 100, &stream), "{policy}");
    }
}

#[test]
fn auto_changes_leader_once_for_each_phase_and_says_whom_it_follows() {
    let mut cache = cache("auto:candidates=lru/pit-repl@history=8", Capacity::Entries(200));
    let mut leaders = Vec::new();
    for name in phased(200, 7).into_iter().take(30_000) {
        cache.access(&request(name), 1, None);
        leaders.extend(cache.ledger().following());
        leaders.dedup();
    }
    assert_eq!(leaders, ["lru", "pit-repl@history=8", "lru"]);
}

#[test]
fn auto_stops_following_a_worse_candidate_that_wins_part_of_every_loop() {
    let mut cache = cache("auto", Capacity::Entries(1000));
    let mut leaders = Vec::new();
    for name in looping(7).take(100_000) {
        cache.access(&request(name), 1, None);
        leaders.extend(cache.ledger().following());
        leaders.dedup();
    }
    assert!(leaders.len() < 10, "{leaders:?}");
}
