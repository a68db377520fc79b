//! Hits on a public trace, against the counts of an independent simulator, libCacheSim 0.3.5.

use std::collections::HashMap;

use pitstop::cs::{Capacity, Face, Key, KeyCache, Registry, Request, Time};
use pitstop_integration_tests::shared_data;

const CAPACITIES: [u64; 3] = [200, 1000, 4000];
const REQUESTS: usize = 76_118;

fn web07() -> Vec<Request> {
    let path = shared_data("traces/web07.txt");
    let text = std::fs::read_to_string(&path).unwrap_or_else(|e| panic!("{}: {e}", path.display()));
    let mut requests: Vec<_> = text
        .lines()
        .map(|line| Request::new(Key(line.parse().unwrap()), Face(0), Time(0)))
        .collect();
    assert_eq!(requests.len(), REQUESTS);
    let mut next_uses = HashMap::new();
    for (position, request) in requests.iter_mut().enumerate().rev() {
        request.next_use = next_uses.insert(request.key, position as u64);
    }
    requests
}

fn hits(policy: &str, trace: &[Request]) -> [usize; 3] {
    let spec = Registry::builtin().parse(policy).unwrap();
    CAPACITIES.map(|entries| {
        let mut cache = KeyCache::new(&spec, Capacity::Entries(entries), 1);
        trace.iter().filter(|request| cache.access(request, 1, None)).count()
    })
}

fn points(hits: usize) -> f64 {
    100.0 * hits as f64 / REQUESTS as f64
}

#[test]
#[ignore = "needs ../shared"]
fn hits_equal_the_reference_counts() {
    let trace = web07();
    for (policy, expected) in [
        ("fifo", [27_532, 36_300, 44_576]),
        ("priority-fifo", [27_532, 36_300, 44_576]),
        ("lru", [29_679, 38_368, 46_297]),
        ("lfu", [23_270, 34_229, 45_787]),
        ("pit-repl", [23_270, 34_229, 45_787]),
        ("sieve", [31_986, 40_536, 47_466]),
        ("arc", [31_772, 40_373, 47_677]),
        ("s3-fifo", [33_202, 41_192, 47_425]),
        ("belady", [40_528, 48_398, 54_495]),
    ] {
        assert_eq!(hits(policy, &trace), expected, "{policy}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn pi_crepl_and_a2lfu_are_within_a_point_of_independent_models() {
    let trace = web07();
    for (policy, model) in [("pi-crepl", [44.5, 53.1]), ("a2lfu", [36.2, 45.2])] {
        for (hits, model) in hits(policy, &trace).into_iter().zip(model) {
            assert!((points(hits) - model).abs() < 1.0, "{policy} has {hits} hits, not {model}%");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn pi_crepls_learned_model_gains_on_history_alone() {
    let trace = web07();
    let [learned, plain] = ["pi-crepl", "pit-repl:history=8"].map(|policy| hits(policy, &trace));
    assert!(points(learned[0]) > points(plain[0]) + 3.0, "{learned:?} and {plain:?}");
    assert!(learned[1] > plain[1] && learned[2] > plain[2], "{learned:?} and {plain:?}");
}

#[test]
#[ignore = "needs ../shared"]
fn a2lfu_is_above_lru_or_below_it_as_its_period_is_chosen() {
    let trace = web07();
    let [lru, slow, quick] = ["lru", "a2lfu", "a2lfu:period=1"].map(|policy| hits(policy, &trace));
    assert!((0..3).all(|at| slow[at] < lru[at] && lru[at] < quick[at]), "{slow:?} {quick:?}");
}

#[test]
#[ignore = "needs ../shared"]
fn auto_is_within_half_a_point_of_each_candidate_that_beats_it() {
    let trace = web07();
    let auto = hits("auto", &trace);
    for rival in ["lru", "lfu", "a2lfu", "pi-crepl", "s3-fifo", "arc", "sieve"] {
        for (theirs, ours) in hits(rival, &trace).into_iter().zip(auto) {
            assert!(points(ours) > points(theirs) - 0.5, "{rival} has {theirs} hits, auto {ours}");
        }
    }
}
