//! The series of routers, and the log of requests.

use pitstop_integration_tests::{Experiment, figure};

use crate::{DIAMOND, assert_near, each, log_of, simulated};

#[test]
fn a_routers_series_has_its_load_its_entries_and_what_is_pending() {
    let row = &simulated(
        "topology: line:2\npolicies: [lru]\ncapacities: [250]\nproducer: {delay: 195ms}\nsample_every: 1s
workload: {zipf: {contents: 1000000, s: 0}, requests: 400, rate: 100}",
    )[0];
    let series = |key| each(&row["routers"][1], "series", key);
    assert_eq!(series("seconds")[..3], [1.0, 2.0, 3.0]);
    assert_eq!(series("entries"), [81.0, 181.0, 250.0, 250.0]);
    assert_eq!(series("pit_entries"), [19.0, 19.0, 19.0, 0.0]);
    let bits_each = each(row, "links", "bytes")[1] * 8.0 / 400.0;
    assert_near(series("link_bits_per_second")[1], 100.0 * bits_each, 1.0);
}

#[test]
fn a_live_routers_series_ends_with_its_final_counts() {
    let experiment = Experiment::new(
        "topology: line:2\npolicies: [lru]\ncapacities: [9]
workload: {zipf: {contents: 5, s: 0}, requests: 200, rate: 500}",
    );
    let row = &experiment.rows("")[0];
    let series = row["routers"][0]["series"].as_array().unwrap();
    let last = &series[series.len() - 1];
    assert_eq!([&last["entries"], &last["pit_entries"]], [5, 0]);
    let (mut bits, mut before) = (0.0, 0.0);
    for point in series {
        let now = figure(point, "seconds");
        bits += figure(point, "link_bits_per_second") * (now - std::mem::replace(&mut before, now));
    }
    assert_near(bits, each(row, "links", "bytes")[0] * 8.0, 1.0);
}

#[test]
fn the_log_names_who_served_each_request_and_agrees_with_the_routers() {
    let experiment = Experiment::new(&format!(
        "{DIAMOND}strategy: round-robin\ncapacities: [5]
workload: {{zipf: {{contents: 40, s: 0.8}}, requests: 160, warmup: 10}}"
    ));
    for flags in ["--simulate", ""] {
        let row = &experiment.rows(&format!("--request-log --out out --force {flags}"))[0];
        let log = log_of(&experiment, row);
        let count = |outcome: &str, node: &str, hops: f64| {
            let fits =
                |it: &&serde_json::Value| it["outcome"] == outcome && it["served_by"] == node;
            log.iter().filter(fits).inspect(|it| assert_eq!(it["hops"], hops)).count() as f64
        };
        let hits = [("home", 1.0), ("a", 2.0), ("origin", 3.0), ("b", 2.0)];
        assert_eq!(each(row, "routers", "hits"), hits.map(|(node, hops)| count("hit", node, hops)));
        assert!(count("hit", "b", 2.0) > 0.0 && log.len() == 150);
        assert_eq!(count("miss", "origin", 4.0), figure(row, "producer_requests"));
        let latency = log.iter().map(|line| figure(line, "latency_ms")).sum::<f64>() / 150.0;
        assert_near(latency, figure(row, "latency_mean_ms"), 1e-6);
    }
}

#[test]
fn looking_changes_no_figure_and_a_new_result_removes_old_logs() {
    let file =
        "topology: tree:2x2\nlinks: {bandwidth: 5Mbps, loss: 2%}\npolicies: [ccep]\ncapacities: [9]
workload: {zipf: {contents: 99, s: 1}, requests: 500, window: 4}\n";
    let experiment = Experiment::new(&format!("{file}request_log: true\nsample_every: 1ms"));
    let watched = experiment.rows("--simulate --out out").remove(0);
    let joined =
        log_of(&experiment, &watched).into_iter().filter(|it| it["outcome"] == "aggregated");
    assert_eq!(
        joined.inspect(|it| assert_ne!(it["served_by"], "")).count() as f64,
        figure(&watched, "aggregated")
    );

    experiment.write("experiment.yaml", file);
    let plain = experiment.rows("--simulate --out out --force").remove(0);
    for key in ["hits", "latency_mean_ms", "link_bytes", "retransmissions", "timeline"] {
        assert_eq!(watched[key], plain[key], "{key}");
    }
    assert!(!experiment.path("out").join(watched["request_log"].as_str().unwrap()).exists());
}
