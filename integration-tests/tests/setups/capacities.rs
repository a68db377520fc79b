//! Capacities, allocations and placements.
//!
//! The reference figures are those of Icarus 0.8.1 (Saino, Psaras and Pavlou), for the set-ups
//! as they stand here, with 200,000 requests after 50,000.

use pitstop_integration_tests::{Experiment, figure};

use crate::{assert_near, each, simulated};

/// Icarus's receivers and sources are nodes of its graph, so here they are routers with no cache.
fn lopsided_tree(keys: &str) -> String {
    let links = "u1-a u2-b u3-c u4-f u5-g a-d b-d c-e d-e f-e e-h g-h h-i i-s".split(' ');
    let links: Vec<_> =
        links.map(|it| format!("{{between: [{}]}}", it.replace('-', ", "))).collect();
    let bare = ["u1", "u2", "u3", "u4", "u5", "s"].map(|node| format!("{node}: {{capacity: 0}}"));
    format!(
        "topology: {{nodes: [a, b, c, d, e, f, g, h, i], links: [{}]}}\nnodes: {{{}}}
consumers: [u1, u2, u3, u4, u5]\nproducers: [s]\ntotal_capacities: [450]\n{keys}
workload: {{zipf: {{contents: 2000, s: 0.8}}, requests: 250000, warmup: 50000, rate: 1}}",
        links.join(", "),
        bare.join(", ")
    )
}

#[track_caller]
fn assert_as_in_icarus(row: &serde_json::Value, hit_ratio: f64, links: f64) {
    println!("{} {}: {}, {}", row["policy"], row["variant"], row["hit_ratio"], row["mean_hops"]);
    assert_near(figure(row, "hit_ratio"), hit_ratio, 0.005);
    // Ours has the consumer's own link too, and for a miss the producer's.
    assert_near(figure(row, "mean_hops") - 2.0 + figure(row, "hit_ratio"), links, 0.03);
}

#[test]
#[ignore = "slow in a debug build"]
fn placements_give_the_hit_ratios_and_path_lengths_of_icarus() {
    let policies = "policies: [lru, lru+edge, lru+betweenness, lru+random-choice]";
    let icarus = [(0.2630, 4.180), (0.1971, 4.372), (0.3840, 3.687), (0.3751, 3.863)];
    let rows = simulated(&lopsided_tree(policies));
    assert_eq!(rows.len(), icarus.len());
    rows.iter().zip(icarus).for_each(|(row, (hits, links))| assert_as_in_icarus(row, hits, links));
}

#[test]
#[ignore = "slow in a debug build"]
fn allocations_give_the_hit_ratios_and_path_lengths_of_icarus() {
    let rows =
        simulated(&lopsided_tree("policies: [lru]\nsweep: {allocation: [betweenness, degree]}"));
    assert_as_in_icarus(&rows[0], 0.3153, 4.085);
    assert_as_in_icarus(&rows[1], 0.2762, 4.167);
}

#[test]
fn on_geant_each_router_gets_what_icarus_gives_it_and_the_total_is_exact() {
    let betweenness =
        "3537 176 766 1307 5436 413 2536 0 62 950 89 72 1240 0 1111 515 102 122 791 497 249 2029";
    let degree = "1528 917 917 917 2444 917 1833 611 611 917 611 611 1528 611 1222 611 611 611 917 611 611 1833";
    let rows = simulated(
        "topology: geant\npolicies: [lru]\ncapacities: [1000]\nsweep: {allocation: [betweenness, degree]}
workload: {zipf: {contents: 9, s: 1}, requests: 1}",
    );
    for (row, icarus) in rows.iter().zip([betweenness, degree]) {
        let ours = each(row, "routers", "capacity");
        assert_eq!(ours.iter().sum::<f64>(), 22_000.0);
        ours.iter()
            .zip(icarus.split(' '))
            .for_each(|(&a, b)| assert_near(a, b.parse().unwrap(), 1.0));
    }
}

#[test]
fn at_the_edge_only_routers_with_consumers_cache_live_too() {
    let experiment = Experiment::new(
        "topology: tree:2x2\npolicies: [lru]\ncapacities: [2%]\nallocation: edge
workload: {zipf: {contents: 500, s: 0}, requests: 200}",
    );
    for flags in ["--simulate", ""] {
        let row = &experiment.rows(flags)[0];
        assert_eq!(each(row, "routers", "capacity"), [0.0, 15.0, 15.0]);
        let held =
            each(row, "routers", "insertions").into_iter().zip(each(row, "routers", "evictions"));
        assert_eq!(held.map(|(came, went)| came - went).collect::<Vec<_>>(), [0.0, 15.0, 15.0]);
    }
}

#[test]
fn live_routers_learn_their_betweenness() {
    let experiment = Experiment::new(
        "topology: line:5\npolicies: [lru+betweenness]\ncapacities: [5]
workload: {zipf: {contents: 1, s: 1}, requests: 1}",
    );
    for flags in ["--simulate", ""] {
        assert_eq!(
            each(&experiment.rows(flags)[0], "routers", "insertions"),
            [0.0, 0.0, 1.0, 0.0, 0.0]
        );
    }
}

#[test]
fn a_share_follows_a_swept_catalogue_and_a_flag_takes_ranges() {
    let experiment = Experiment::new(
        "topology: line:1\npolicies: [lru]\ncapacities: [7, 10%]\nsweep: {zipf.contents: [50, 200]}
workload: {zipf: {contents: 1, s: 1}, requests: 10}",
    );
    let capacities =
        |flags| experiment.rows(flags).iter().map(|it| figure(it, "capacity")).collect::<Vec<_>>();
    assert_eq!(capacities("--simulate"), [5.0, 7.0, 7.0, 20.0]);
    assert_eq!(capacities("--simulate --capacity 1-3,2%"), [1.0, 2.0, 3.0, 1.0, 2.0, 3.0, 4.0]);
}
