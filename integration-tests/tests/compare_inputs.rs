//! `compare` uses every input, or says that it does not.

use std::fmt::Write;

use pitstop_integration_tests::{Experiment, figure, json_of, rows_of};
use serde_json::{Value, json};

/// Zipf-like requests for small objects, whose fetch times vary from object to object and from
/// line to line.
fn squid_log(requests: u64) -> String {
    let mix = |n: u64| (n.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 29).wrapping_pow(2) >> 20;
    (0..requests).fold(String::new(), |mut log, line| {
        let object = 1500f64.powf((mix(line) % 9973) as f64 / 9973.0) as u64;
        let (size, millis) = (1000 + mix(object) % 6000, 4 << (mix(object + 5000) % 8));
        let elapsed = millis + mix(line + 77) % millis;
        let url = format!("http://a.example/{object}");
        let _ = writeln!(
            log,
            "{line}.0 {elapsed} c1 TCP_MISS/200 {size} GET {url} - DIRECT/h text/html"
        );
        log
    })
}

#[test]
fn on_a_squid_log_the_simulator_agrees_with_replay() {
    let policies = "asc,gdsf:cost=latency,gdsf,lru-genaco";
    let experiment = Experiment::new("topology: line:1\nworkload: {trace: squid.log}");
    experiment.write("squid.log", squid_log(4000));
    let flags = format!("--policy {policies} --capacity 60,240kB");
    let replayed = rows_of(&mut experiment.pitstop(&format!("replay squid.log {flags}")));
    let simulated = experiment.rows(&format!("--simulate {flags}"));
    assert_eq!(simulated.len(), 8);
    for (replayed, simulated) in replayed.iter().zip(&simulated) {
        for key in ["hit_ratio", "latency_saving"] {
            let both = [replayed, simulated].map(|row| figure(row, key));
            assert!((both[0] - both[1]).abs() < 0.02, "{} {key}: {both:?}", replayed["policy"]);
        }
    }
    assert!(
        figure(&simulated[1], "latency_saving") > figure(&simulated[2], "latency_saving") + 0.03
    );
}

#[test]
fn the_producer_takes_each_requests_fetch_time_however_many_segments_it_has() {
    let file = "topology: line:1\nproducer: {delay: 5ms}\npolicies: [lru]\ncapacities: [0]
workload: {trace: t.csv}";
    let experiment = Experiment::new(file);
    experiment.write("t.csv", "url,size,latency_ms\n/a,10,100\n/b,40000,200\n/a,10,\n/c,10,\n");
    let latency = |flags| figure(&experiment.rows(flags)[0], "latency_mean_ms");
    assert!((latency("--simulate") - 405.0 / 4.0).abs() < 0.5, "{}", latency("--simulate"));
    // A busy machine can add any amount to a live one.
    assert!(latency("") >= 405.0 / 4.0);
    experiment.write("experiment.yaml", file.replace("t.csv", "t.csv, ignore_fetch_times: true"));
    assert!((latency("--simulate") - 10.0).abs() < 0.5);

    experiment.write("experiment.yaml", file);
    experiment.write("t.csv", "url,latency_ms\n/a,1\n/slow,600000\n");
    assert_eq!(experiment.rows("--simulate")[0]["retransmissions"], 0);
}

#[test]
fn a_client_that_is_named_like_a_node_asks_there() {
    let file = "topology: {links: [{between: [a, hub]}, {between: [b, hub]}, {between: [c, hub]}]}
producers: [hub]\nworkload: {trace: t.csv}\npolicies: [lru]\ncapacities: [0]\n";
    let experiment = Experiment::new(file);
    experiment.write("t.csv", "key,client\n1,c\n1,c\n3,c\n4,b\n5,b\n6,a\n");
    let asked = |roles: &str| {
        experiment.write("experiment.yaml", format!("{file}{roles}"));
        let results = json_of(&mut experiment.compare("--simulate --json"));
        let misses = [0, 2, 3].map(|at| results["results"][0]["routers"][at]["misses"].clone());
        (json!(misses), results["warnings"].to_string())
    };
    for roles in ["", "nodes: {a: {consumer: true}}"] {
        assert_eq!(asked(roles), (json!([1, 2, 3]), "[]".to_owned()), "{roles}");
    }
    let (misses, warnings) = asked("consumers: [a, b]");
    assert_eq!(misses, json!([4, 2, 0]));
    assert!(warnings.contains("clients named like c, but"), "{warnings}");
}

#[test]
fn a_setting_that_cannot_take_effect_is_warned_of() {
    let zipf = json!({
        "topology": "line:1", "policies": ["lru"], "capacities": [2],
        "workload": {"zipf": {"contents": 20, "s": 1}, "requests": 300},
    });
    let traced = |mut workload: Value| {
        workload["trace"] = json!("t.csv");
        workload
    };
    let drawn = |key: &str, value: Value| {
        let mut workload = zipf["workload"].clone();
        workload[key] = value;
        json!({"workload": workload})
    };
    let experiment = Experiment::new("");
    experiment.write("t.csv", "time,key,size,latency\n1,a,9,1\n2,b,90000,1\n3,c,90000,1\n");
    let warnings = |changes: &Value| {
        let mut file = zipf.clone();
        changes.as_object().unwrap().iter().for_each(|(key, value)| file[key] = value.clone());
        experiment.write("experiment.yaml", file.to_string());
        json_of(&mut experiment.compare("--simulate --json"))["warnings"].to_string()
    };
    assert_eq!(warnings(&json!({})), "[]");
    let written = json!({"links": [{"between": ["a", "b"], "delay": "1ms"}]});
    for (changes, expected) in [
        (json!({"sweep": {"producer.freshness": ["1ms", "1s"]}}), "without `must_be_fresh"),
        (drawn("must_be_fresh", json!(true)), "`must_be_fresh` has no effect"),
        (drawn("shift_at", json!(300)), "`shift_at: 300` has no effect"),
        (drawn("shift_every", json!(999)), "`shift_every` has no effect"),
        (drawn("shift_at", json!(50)), "Recovery cannot be measured"),
        (drawn("ignore_sizes", json!(true)), "`ignore_sizes` has no effect"),
        (drawn("trace_options", json!({"format": "csv"})), "`trace_options` has no effect"),
        (json!({"policies": ["lru+lcd"]}), "the placement lcd has no effect"),
        (json!({"policies": ["a2lfu"], "sweep": {"a2lfu.q": [1, 2]}}), "q has no effect"),
        (json!({"links": {"loss": 0.1}}), "there is one router"),
        (json!({"topology": written, "links": {"delay": "9ms"}}), "states its own"),
        (json!({"nodes": {"r1": {"policy": "fifo"}}}), "`policies` has no effect"),
        (json!({"nodes": {"r1": {"capacity": 3}}}), "`capacities` has no effect"),
        (json!({"hosts": {"r1": "one"}}), "without --inventory"),
        (json!({"sweep": {"workload.rate": [1, 2]}}), "sweep of workload.rate has no effect"),
        (json!({"capacities": [50]}), "never fills at [capacity 50]"),
        (json!({"capacities": ["1kB"]}), "100% of the objects are too large"),
        (json!({"workload": traced(json!({}))}), "times are ignored"),
        (json!({"workload": traced(json!({}))}), "66% of the objects are too large"),
        (json!({"workload": traced(json!({"requests": 9}))}), "the trace has only 3"),
        (json!({"workload": traced(json!({})), "producer": {"size": 5}}), "`producer.size` has no"),
        (
            json!({"workload": traced(json!({})), "producer": {"delay": "1s"}}),
            "`producer.delay` has",
        ),
    ] {
        let warnings = warnings(&changes);
        assert!(warnings.contains(expected), "{changes}: {warnings}");
    }
}

#[test]
fn a_flag_wins_over_a_sweep_and_says_so() {
    let experiment = Experiment::new(
        "title: Mine\ntopology: line:1\npolicies: [lru]\ncapacities: [2]
workload: {zipf: {contents: 20, s: 1}}\nsweep: {workload.requests: [100, 200]}",
    );
    let results = json_of(&mut experiment.compare("--simulate --json -n 50 --topology line:2"));
    assert_eq!([&results["planned_runs"], &results["results"][0]["requests"]], [1, 50]);
    assert_eq!(
        results["notes"][0],
        "--requests sets aside the experiment's sweep of workload.requests."
    );
    assert_eq!(results["title"], "Mine, with line:2");
}

#[test]
fn a_trace_gives_the_built_in_experiment_its_capacities_and_its_title() {
    let folder = Experiment::new("");
    let rows = (0..1000).map(|n| format!("/{},{}\n", n % 500, 19_700));
    folder.write("access.csv", format!("url,size\n{}", rows.collect::<String>()));
    folder.write("keys.txt", (0..2000).map(|n| format!("{}\n", n % 1000)).collect::<String>());
    for (trace, capacities) in
        [("access.csv", json!(["100kB", "1MB"])), ("keys.txt", json!([10, 100]))]
    {
        let flags = format!("--trace {trace} --topology line:2 --simulate --seed 1 -p lru,fifo");
        let results = json_of(&mut folder.pitstop(&format!("compare --json {flags}")));
        assert_eq!(results["experiment"]["capacities"], capacities);
        assert_eq!(results["title"], format!("{trace} on line:2: lru and fifo"));
        assert_eq!(results["warnings"], json!([]));
    }
}
