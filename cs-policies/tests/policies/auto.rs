use pitstop_cs::Capacity;

use crate::streams::{best_rival, cache, hit_ratio, looping, phased, request, steady, zipf};

#[test]
fn auto_stays_within_half_a_point_of_its_best_candidate() {
    for ((name, stream), entries) in steady(7).iter().zip([200, 1000, 4000].iter().cycle()) {
        let (rival, best) = best_rival(*entries, stream);
        let auto = hit_ratio("auto", *entries, stream);
        assert!(auto > best - 0.5, "{name} at {entries}: auto {auto}, {rival} {best}");
    }
}

#[test]
fn auto_beats_every_candidate_when_the_stream_changes_character() {
    let stream = phased(200, 7);
    assert!(hit_ratio("auto", 200, &stream) > best_rival(200, &stream).1);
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
