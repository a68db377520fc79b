//! Groups of consumers.

use pitstop_integration_tests::{Experiment, figure};

use crate::{assert_near, assert_trusted, each, log_of, simulated};

/// Each content's requests a second.
fn zipf(contents: u32, s: f64, rate: f64) -> Vec<f64> {
    let weights = (1..=contents).map(|rank| f64::from(rank).powf(-s));
    let sum: f64 = weights.clone().sum();
    weights.map(|weight| rate * weight / sum).collect()
}

/// Each class's hit ratio in one LRU cache (Che, Tung and Wang).
fn che(classes: &[Vec<f64>], capacity: f64) -> Vec<f64> {
    let held = |rate: f64, time: f64| 1.0 - (-rate * time).exp();
    let (mut low, mut high) = (0.0, 1e6);
    for _ in 0..60 {
        let time = f64::midpoint(low, high);
        let entries: f64 = classes.iter().flatten().map(|&rate| held(rate, time)).sum();
        *if entries < capacity { &mut low } else { &mut high } = time;
    }
    let hits = |rates: &[f64]| rates.iter().map(|&rate| rate * held(rate, low)).sum::<f64>();
    classes.iter().map(|rates| hits(rates) / rates.iter().sum::<f64>()).collect()
}

#[test]
#[ignore = "slow in a debug build"]
fn classes_that_share_a_cache_get_the_hit_ratios_of_ches_approximation() {
    let row = &simulated(
        "topology: line:1\npolicies: [lru]\ncapacities: [500]
groups:
  video: {prefix: /video, zipf: {contents: 5000, s: 1.0}, rate: 300, arrivals: poisson, warmup: 6000, stop: 600s}
  web: {prefix: /web, zipf: {contents: 2000, s: 0.7}, rate: 100, arrivals: poisson, warmup: 2000, stop: 600s}
  junk: {prefix: /junk, zipf: {contents: 20000, s: 0}, rate: 200, arrivals: poisson, warmup: 4000, stop: 600s}",
    )[0];
    let classes = [zipf(5000, 1.0, 300.0), zipf(2000, 0.7, 100.0), zipf(20000, 0.0, 200.0)];
    for (got, expected) in each(row, "groups", "hit_ratio").into_iter().zip(che(&classes, 500.0)) {
        println!("{got:.4} against {expected:.4}");
        assert_near(got, expected, 0.005);
    }
    assert_eq!(each(row, "groups", "requests"), [180_000.0, 60_000.0, 120_000.0]);
}

#[test]
fn each_group_has_its_own_nodes_pace_and_figures_live_and_simulated() {
    let experiment = Experiment::new(
        "topology: star:2\npolicies: [lru]\ncapacities: [10]\nnodes: {hub: {capacity: 0}}
groups:
  one: {at: leaf1, prefix: /one, zipf: {contents: 1, s: 1}, requests: 30, warmup: 10}
  many: {at: leaf2, prefix: /many, zipf: {contents: 100000, s: 0}, rate: 200, start: 100ms, stop: 200ms}",
    );
    for flags in ["--simulate", ""] {
        let row = &experiment.rows(flags)[0];
        assert_trusted(row);
        assert_eq!([&row["groups"][0]["name"], &row["groups"][1]["name"]], ["one", "many"]);
        assert_eq!(each(row, "groups", "requests"), [20.0, 20.0]);
        assert_eq!(each(row, "groups", "mean_hops"), [1.0, 3.0]);
        assert_eq!(each(row, "routers", "misses"), [20.0, 0.0, 20.0]);
        assert_eq!(figure(row, "hit_ratio"), 0.5);
        assert!(each(&row["groups"][1], "timeline", "seconds")[0] > 0.1);
        assert_eq!(each(row, "timeline", "requests").last(), Some(&50.0));
    }
}

#[test]
fn groups_share_the_contents_of_a_prefix_and_rank_them_alike_unless_told_otherwise() {
    let hits_of_second = |keys: &str| {
        let rows = simulated(&format!(
            "topology: line:1\npolicies: [lru]\ncapacities: [5]\ngroups:
  first: {{zipf: {{contents: 1000, s: 20}}, requests: 1}}
  second: {{requests: 1, start: 1s, {keys}}}"
        ));
        each(&rows[0], "groups", "hits")[1]
    };
    assert_eq!(hits_of_second("zipf: {contents: 3, s: 20}"), 1.0);
    assert_eq!(hits_of_second("zipf: {contents: 3, s: 20}, prefix: /other"), 0.0);
    assert_eq!(hits_of_second("zipf: {contents: 3, s: 20, ranking: south}"), 0.0);
}

#[test]
fn two_traces_under_one_prefix_share_the_objects_that_have_one_key() {
    let experiment = Experiment::new(
        "topology: line:1\npolicies: [lru]\ncapacities: [9]
groups: {east: {trace: east.txt}, west: {trace: west.txt, start: 1s}}",
    );
    experiment.write("east.txt", "a\nb\nc\n");
    experiment.write("west.txt", "x\ny\nc\nz\n");
    assert_eq!(each(&experiment.rows("--simulate")[0], "groups", "hits"), [0.0, 1.0]);
}

#[test]
fn a_groups_requests_stay_the_same_when_another_is_swept_out() {
    let experiment = Experiment::new(
        "topology: line:2\npolicies: [lru]\ncapacities: [20]\nrequest_log: true\ngroups:
  polluter: {prefix: /junk, producers: r1, zipf: {contents: 9999, s: 0}, rate: 1, stop: 3s}
  viewers: {zipf: {contents: 50, s: 1}, rate: 100, arrivals: poisson, stop: 3s}
sweep: {groups.polluter.rate: [0, 500]}",
    );
    let rows = experiment.rows("--simulate --out out");
    let [alone, polluted] = [0, 1].map(|at| {
        let own = log_of(&experiment, &rows[at]).into_iter().filter(|it| it["group"] == "viewers");
        let mut asked: Vec<_> = own.map(|it| format!("{} {}", it["seconds"], it["name"])).collect();
        asked.sort();
        asked
    });
    assert!(alone.len() == 300 && alone == polluted);
    assert!(figure(&rows[0]["groups"][1], "hits") > figure(&rows[1]["groups"][1], "hits"));
    assert_eq!(rows[0]["groups"][0]["requests"], 0);
    assert_near(figure(&rows[1]["groups"][0], "mean_hops"), 2.0, 0.01);
}

#[test]
fn flags_for_requests_are_shared_out_among_groups() {
    let experiment = Experiment::new(
        "topology: line:1\npolicies: [lru]\ncapacities: [5]\ngroups:
  small: {zipf: {contents: 9, s: 1}, requests: 1000}\n  large: {zipf: {contents: 9, s: 1}, requests: 3000}",
    );
    let row = &experiment.rows("--simulate --requests 100 --warmup 20")[0];
    assert_eq!(each(row, "groups", "requests"), [20.0, 60.0]);
}
