//! `compare`, live and simulated: what it measures.

use pitstop_integration_tests::{Experiment, figure, rows_of, stdout_of};
use serde_json::Value;

fn column(rows: &[Value], key: &str) -> Vec<Value> {
    rows.iter().map(|row| row[key].clone()).collect()
}

fn per_router(row: &Value, key: &str) -> Vec<f64> {
    row["routers"].as_array().unwrap().iter().map(|router| figure(router, key)).collect()
}

#[test]
fn on_one_router_live_simulated_and_replayed_hits_are_equal() {
    let policies = "lru,fifo,pit-repl,pi-crepl,a2lfu,ccep,random,w-tinylfu,lru+prob,auto";
    let experiment = Experiment::new(&format!(
        "topology: line:1\nworkload: {{trace: keys.txt, window: 1}}\npolicies: [{policies}]\ncapacities: [20]"
    ));
    let keys: Vec<_> =
        (1..700u64).map(|n| format!("k{}\n", (n * n * n % 1009) % (1 + n % 90))).collect();
    experiment.write("keys.txt", keys.concat());
    let replayed = rows_of(
        &mut experiment.pitstop(&format!("replay keys.txt --capacity 20 --policy {policies}")),
    );
    assert!(figure(&replayed[0], "hits") > 100.0);
    for flags in ["", "--simulate"] {
        let rows = experiment.rows(flags);
        assert_eq!(column(&rows, "hits"), column(&replayed, "hits"), "{flags}");
        assert_eq!(column(&rows, "evictions"), column(&replayed, "evictions"), "{flags}");
    }
}

#[test]
fn hop_counts_on_a_chain_are_exact() {
    // Only the third of four routers caches: a miss crosses five links and a hit three.
    let experiment = Experiment::new(
        "topology: {links: [{between: [a, b]}, {between: [b, c]}, {between: [c, d]}]}
consumers: [a]
producers: [d]
nodes: {c: {capacity: 10}}
workload: {zipf: {contents: 1, s: 1}, requests: 4}
policies: [lru]
capacities: [0]",
    );
    for flags in ["", "--simulate"] {
        let row = &experiment.rows(flags)[0];
        assert_eq!([figure(row, "mean_hops"), figure(row, "hits")], [3.5, 3.0], "{flags}");
        assert!((figure(row, "hop_reduction") - 0.3).abs() < 1e-9);
        assert_eq!(per_router(row, "hits"), [0.0, 0.0, 3.0, 0.0]);
        assert_eq!([&row["cache_operations"], &row["producer_requests"]], [1, 1]);
        assert_eq!(column(row["links"].as_array().unwrap(), "packets"), [4, 4, 4, 4, 1, 1]);
    }
}

#[test]
fn a_link_delay_shows_twice_in_the_round_trip() {
    let experiment = Experiment::new(
        "topology: line:2\nlinks: {delay: 100ms}\npolicies: [lru]\ncapacities: [0]
workload: {zipf: {contents: 1000, s: 0}, requests: 4}",
    );
    let simulated = figure(&experiment.rows("--simulate")[0], "latency_mean_ms");
    assert!((200.0..200.5).contains(&simulated), "{simulated}");
    // A busy machine can add any amount to a live one.
    assert!(figure(&experiment.rows("")[0], "latency_mean_ms") >= 200.0);
}

#[test]
fn bandwidth_adds_the_time_to_send_and_a_hit_saves_it() {
    let experiment = Experiment::new(
        "topology: line:2\nlinks: {bandwidth: 800kbps}\nproducer: {size: 8000}\npolicies: [lru]
capacities: [5]\nworkload: {zipf: {contents: 1, s: 1}, requests: 4}",
    );
    let row = &experiment.rows("--simulate")[0];
    assert!((80.0..83.0).contains(&figure(row, "latency_p99_ms")), "{row}");
    assert!((figure(row, "latency_saving") - 0.75).abs() < 0.01, "{row}");
}

#[test]
fn a_simulation_gives_the_same_figures_on_any_number_of_cores() {
    let experiment = Experiment::new(
        "topology: geant\nlinks: {delay: 2ms, loss: 1%}\npolicies: [lru+probcache, ccep]\ncapacities: [10]
seeds: 1-2\nworkload: {zipf: {contents: 500, s: 1}, requests: 1000, window: 2}",
    );
    let rows = experiment.rows("--simulate --jobs 1");
    assert_eq!(rows, experiment.rows("--simulate --jobs 3"));
    assert_ne!(rows[0]["hits"], rows[1]["hits"], "the seeds differ");
    assert!(rows.iter().all(|row| figure(row, "retransmissions") > 0.0 && row["timeouts"] == 0));
}

#[test]
fn a_warm_up_fills_the_caches_and_is_not_counted() {
    let experiment = Experiment::new(
        "topology: star:2\npolicies: [lru]\ncapacities: [10]
workload: {zipf: {contents: 5, s: 0}, requests: 300, warmup: 200}",
    );
    for flags in ["", "--simulate"] {
        let row = &experiment.rows(flags)[0];
        assert_eq!(
            ["requests", "hits", "cache_operations", "link_bytes"].map(|key| &row[key]),
            [100, 100, 0, 0]
        );
    }
}

#[test]
fn a_run_that_lost_requests_is_flagged_and_left_out_of_the_answer() {
    let experiment = Experiment::new(
        "topology: line:2\npolicies: [lru]\ncapacities: [0]\nsweep: {links.loss: [0, 0.3]}
workload: {zipf: {contents: 100, s: 1}, requests: 100, retries: 0}",
    );
    let rows = experiment.rows("--simulate");
    assert_eq!(rows[0]["flags"], Value::Array(Vec::new()));
    assert!(rows[1]["flags"][0].as_str().unwrap().contains("requests were lost"));
    assert!(stdout_of(&mut experiment.compare("--simulate")).contains("requests were lost"));
}

#[test]
fn lru_recovers_from_a_shift_and_lfu_does_not() {
    let experiment = Experiment::new(
        "topology: line:1\npolicies: [lru, lfu]\ncapacities: [30]
workload: {zipf: {contents: 2000, s: 1}, requests: 10000, shift_at: 8000, timeline_window: 500}",
    );
    let rows = experiment.rows("--simulate");
    assert!(figure(&rows[0], "recovery_requests") <= 1500.0);
    assert_eq!(rows[1]["recovery_requests"], Value::Null);
    assert_eq!(rows[0]["timeline"].as_array().unwrap().len(), 20);
}

#[test]
fn a_sweep_runs_every_combination() {
    let experiment = Experiment::new(
        "topology: line:1\npolicies: [lru, a2lfu]\ncapacities: [5]
sweep: {zipf.s: [0.5, 2], a2lfu.alpha: [0.2, 0.8]}\nworkload: {zipf: {contents: 100, s: 1}, requests: 300}",
    );
    let rows = experiment.rows("--simulate");
    assert_eq!(column(&rows[..3], "policy"), ["lru", "a2lfu:alpha=0.2", "a2lfu:alpha=0.8"]);
    assert_eq!((rows.len(), &rows[3]["variant"]["zipf.s"]), (6, &2.into()));
    assert!(figure(&rows[3], "hits") > 2.0 * figure(&rows[0], "hits"));
}

#[test]
fn every_built_in_experiment_runs_away_from_the_repository() {
    let folder = Experiment::new("");
    folder.write("log.csv", "url,size\n/a,9000\n/b,100\n/a,9000\n");
    let listing = stdout_of(&mut folder.pitstop("compare --list"));
    let names: Vec<_> = listing.lines().skip(1).filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(
        names.len(),
        std::fs::read_dir(pitstop_integration_tests::repository("conf/experiments"))
            .unwrap()
            .count()
    );
    for name in names {
        let flags =
            if ["asc", "lru-genaco"].contains(&name) { "--trace log.csv" } else { "--capacity 10" };
        let rows = rows_of(
            &mut folder.pitstop(&format!("compare {name} --simulate -n 50 --seed 1 {flags}")),
        );
        assert!(rows.len() >= 4 && rows.iter().all(|row| row["timeouts"] == 0), "{name}");
    }
}
