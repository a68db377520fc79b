//! Replay of public traces, against reference counts.

use pitstop_integration_tests::{json_of, pitstop, shared_data};
use serde_json::{Value, json};

fn replay(trace: &str, policies: &str, capacities: &str) -> Value {
    let mut command = pitstop(["replay", "--json", "--policy", policies, "--capacity", capacities]);
    json_of(command.arg(shared_data("traces").join(trace)))
}

#[test]
#[ignore = "needs ../shared"]
fn hits_on_web07_are_those_of_libcachesim() {
    // The last figure is how many points of hit ratio an implementation may differ by.
    for (policy, reference, points) in [
        ("fifo", [27_532, 36_300, 44_576], 0.0),
        ("lru", [29_679, 38_368, 46_297], 0.0),
        ("lfu", [23_270, 34_229, 45_787], 0.0),
        ("sieve", [31_986, 40_536, 47_466], 0.0),
        ("belady", [40_528, 48_398, 54_495], 0.0),
        ("arc", [31_772, 40_373, 47_677], 0.3),
        ("s3-fifo", [33_202, 41_192, 47_425], 0.5),
    ] {
        let results = replay("web07.txt", policy, "200,1000,4000");
        for (index, expected) in reference.into_iter().enumerate() {
            let row = &results["results"][index];
            assert_eq!(row["requests"], 76_118);
            let gap = row["hits"].as_u64().unwrap().abs_diff(expected);
            assert!(gap as f64 / 761.18 <= points, "{policy}: {} for {expected}", row["hits"]);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_squid_log_has_five_requests_for_two_objects() {
    let results = replay("squid.log", "lru", "1MiB");
    let row = &results["results"][0];
    assert_eq!((&row["requests"], &row["hits"]), (&json!(5), &json!(3)));
    assert_eq!(row["byte_hit_ratio"], (2.0 * 1464.0 + 20480.0) / (3.0 * 1464.0 + 2.0 * 20480.0));
    let skipped = results["trace"]["skipped"].as_object().unwrap();
    assert_eq!(skipped.values().map(|count| count["lines"].as_u64().unwrap()).sum::<u64>(), 4);
}

#[test]
#[ignore = "needs ../shared"]
fn every_line_of_the_apache_log_is_a_request_or_is_not_cacheable() {
    let results = replay("apache.log", "lru", "16MiB");
    let (trace, row) = (&results["trace"], &results["results"][0]);
    assert_eq!(trace["requests"], 9581);
    assert_eq!(trace["skipped"]["uncacheable_method"]["lines"], 48);
    assert_eq!(trace["skipped"]["uncacheable_status"]["lines"], 371);
    assert!(row["byte_hit_ratio"].is_f64() && row["latency_saving"].is_null());
}

#[test]
#[ignore = "needs ../shared"]
fn on_the_apache_log_gdsf_wins_by_hits_and_is_said_to_lose_by_bytes() {
    let answer = replay("apache.log", "lru,gdsf", "64MiB")["answer"].to_string();
    assert!(answer.contains("gdsf has the highest") && answer.contains("13.99%, against 29.57%"));
}
