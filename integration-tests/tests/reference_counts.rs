//! Hits on public traces, against the counts of an independent simulator, libCacheSim 0.3.5.

use std::collections::HashMap;

use pitstop::cs::{Capacity, Face, Key, KeyCache, Registry, Request, Time};
use pitstop_integration_tests::{json_of, pitstop, rows_of, shared_data};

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
        ("2q", [32_943, 40_364, 46_516]),
        ("slru", [32_639, 40_742, 47_129]),
        ("belady", [40_528, 48_398, 54_495]),
    ] {
        assert_eq!(hits(policy, &trace), expected, "{policy}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn lirs_and_lhd_are_near_the_reference_counts() {
    let trace = web07();
    for (policy, reference, allowed) in
        [("lirs", [29_302, 39_766, 47_095], 2), ("lhd", [30_550, 38_926, 46_748], REQUESTS / 200)]
    {
        let hits = hits(policy, &trace);
        assert!((0..3).all(|at| hits[at].abs_diff(reference[at]) <= allowed), "{policy}: {hits:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn policies_that_weigh_sizes_are_at_or_near_the_reference_counts() {
    for (policy, reference, allowed) in [
        ("lru+size:max=16KiB", [22_631, 31_490, 31_490], 0),
        ("belady-size:refuse=false", [28_818, 45_364, 58_433], 113_872 / 200),
    ] {
        let mut command = pitstop(["replay", "-c", "2%,10%,30%", "-p", policy]);
        let rows = rows_of(command.arg(shared_data("traces/cloudphysics.csv.xz")));
        let hits: Vec<_> = rows.iter().map(|row| row["hits"].as_u64().unwrap()).collect();
        assert!((0..3).all(|at| hits[at].abs_diff(reference[at]) <= allowed), "{policy}: {hits:?}");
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
fn auto_leads_the_league_and_is_never_far_behind() {
    let traces =
        ["web07.txt", "orm-busy.txt.xz", "gli.txt.xz", "multi2.txt.xz", "cloudphysics.csv.xz"];
    let policies = "auto,pi-crepl,perfect-lfu,lrfu,gdsf,slru,2q,lirs,arc,s3-fifo,lhd";
    let mut command = pitstop(["replay", "--league", "--json", "-c", "2%,10%,30%", "-p", policies]);
    let league = json_of(command.args(traces.map(|name| shared_data(&format!("traces/{name}")))));
    let first = &league["standings"][0];
    let gap = |figure: &str| 100.0 * first["hits"][figure].as_f64().unwrap();
    assert!(first["policy"] == "auto" && gap("mean") > -0.5 && gap("worst") > -2.5, "{first}");
}
