use std::time::Duration;

use pitstop_cs::{Capacity, Key, Time};

use crate::store::{Store, changed, content};
use crate::streams::{cache, hit_ratio, request, zipf};

#[test]
fn priority_fifo_evicts_unsolicited_then_stale_then_oldest() {
    let mut store = Store::new("priority-fifo", "4");
    store.offer(content('a')).offer(changed('b', |b| b.fresh_for = Some(Duration::from_secs(9))));
    store.offer(changed('s', |stale| stale.fresh_for = Some(Duration::from_nanos(5))));
    store.offer(changed('u', |unsolicited| unsolicited.requests = 0));
    for (newcomer, expected) in [('x', "absx"), ('y', "abxy"), ('z', "bxyz")] {
        assert_eq!(store.offer(changed(newcomer, |new| new.time = Time(10))).held(), expected);
    }
}

#[test]
fn size_evicts_the_largest() {
    let mut store = Store::new("size", "3");
    assert_eq!(store.ask("a").offer(changed('b', |b| b.size = 101)).ask("bbcd").held(), "acd");
}

#[test]
fn lfuda_lets_newcomers_overtake_an_old_favourite() {
    let mut store = Store::new("lfuda", "2");
    assert_eq!(store.ask("aaabcd").held(), "ad");
    assert_eq!(store.ask("e").held(), "de");
}

#[test]
fn gds_evicts_large_content_unless_it_was_slow_and_gdsf_unless_it_is_popular() {
    for (policy, expected) in [("gds", "ac"), ("gds:cost=latency", "bc"), ("gdsf", "bc")] {
        let large = changed('b', |b| (b.size, b.fetch_time) = (250, Some(Duration::from_secs(1))));
        assert_eq!(Store::new(policy, "2").ask("a").offer(large).ask("bbc").held(), expected);
    }
}

#[test]
fn sieve_spares_a_visited_entry_and_moves_on() {
    assert_eq!(Store::new("sieve", "3").ask("abcade").held(), "ade");
}

#[test]
fn a_scan_does_not_flush_what_modern_policies_have_seen_often() {
    let hot = (0..5).flat_map(|_| 0..50);
    let stream: Vec<_> = (100..200).chain(hot).chain(1000..1300).collect();
    for policy in ["arc", "sieve", "s3-fifo", "w-tinylfu", "lru"] {
        let mut cache = cache(policy, Capacity::Entries(100));
        stream.iter().for_each(|&name| _ = cache.access(&request(name), 1, None));
        let kept = (0..50).filter(|&name| cache.contains(Key(name))).count();
        assert!(if policy == "lru" { kept == 0 } else { kept >= 40 }, "{policy} kept {kept}");
    }
}

/// These are the policies' own counts. A change to one changes results that users have published.
#[test]
fn hits_on_a_seeded_stream_stay_as_they_are() {
    let stream: Vec<_> = zipf(2000, 0.9, 0.0, 1).take(20_000).collect();
    let pinned = [
        ("arc", [6022.0, 11436.0]),
        ("sieve", [6232.0, 11592.0]),
        ("s3-fifo", [6366.0, 11689.0]),
        ("w-tinylfu", [6447.0, 11962.0]),
        ("lfuda", [4993.0, 11112.0]),
        ("random", [3084.0, 9119.0]),
        ("asc", [5125.0, 11543.0]),
        ("lru-genaco", [6369.0, 10793.0]),
        ("auto", [6893.0, 12192.0]),
    ];
    let hits = |policy| [20, 200].map(|size| (hit_ratio(policy, size, &stream) * 200.0).round());
    assert_eq!(pinned.map(|(policy, _)| (policy, hits(policy))), pinned);
}

#[test]
fn belady_has_the_seven_misses_of_the_textbook_example() {
    let names = [1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5];
    let mut cache = cache("belady", Capacity::Entries(3));
    for (at, &name) in names.iter().enumerate() {
        let mut request = request(name);
        request.next_use = (at + 1..names.len()).find(|&i| names[i] == name).map(|i| i as u64);
        cache.access(&request, 1, None);
    }
    assert_eq!(cache.ledger().stats().misses, 7);
}
