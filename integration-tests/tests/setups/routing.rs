//! Strategies, multipath and router limits.

use pitstop_integration_tests::{Experiment, figure};

use crate::{DIAMOND, assert_trusted, each, simulated};

const NEW_NAMES: &str =
    "capacities: [0]\nworkload: {zipf: {contents: 1000000, s: 0}, requests: 20, rate: 50}\n";

#[test]
fn a_strategy_gets_the_other_next_hops_unless_multipath_says_otherwise() {
    // The routers are home, a, origin and b.
    let misses = |keys: &str, flags| {
        let rows = Experiment::new(&format!("{DIAMOND}{NEW_NAMES}{keys}")).rows(flags);
        assert_trusted(&rows[0]);
        each(&rows[0], "routers", "misses")
    };
    for flags in ["--simulate", ""] {
        assert_eq!(misses("strategy: round-robin", flags), [20.0, 10.0, 20.0, 10.0]);
    }
    let only_a = [20.0, 20.0, 20.0, 0.0];
    assert_eq!(misses("strategy: round-robin\nmultipath: false", "--simulate"), only_a);
    assert_eq!(misses("nodes: {a: {strategy: round-robin}}", "--simulate"), only_a);
    // The run ends while the last copy is on its way to b.
    assert_eq!(misses("nodes: {home: {strategy: multicast}}", "--simulate")[3], 19.0);
}

#[test]
fn a_dearer_way_is_a_next_hop_but_not_one_of_equal_cost() {
    let dear = DIAMOND.replace("[b, origin],", "[b, origin], cost: 9,");
    let rows = simulated(&format!(
        "{dear}{NEW_NAMES}strategy: round-robin\nsweep: {{multipath: [all, equal-cost]}}"
    ));
    assert_eq!([0, 1].map(|at| each(&rows[at], "routers", "misses")[3]), [10.0, 0.0]);
}

#[test]
fn on_geant_no_choice_of_next_hops_leads_round_in_a_circle() {
    // An Interest that came back would be Nacked, and with no retry its request lost.
    let rows = simulated(
        "topology: geant\npolicies: [lru]\ncapacities: [0]\nsweep: {strategy: [best-route, random]}
workload: {zipf: {contents: 100000, s: 0}, requests: 1000, rate: 1, retries: 0}",
    );
    rows.iter().for_each(assert_trusted);
    assert!(figure(&rows[1], "mean_hops") > figure(&rows[0], "mean_hops") + 1.0);
}

#[test]
fn a_full_pit_loses_requests_and_that_is_a_result() {
    let experiment = Experiment::new(
        "topology: line:1\npolicies: [lru]\ncapacities: [0]\nproducer: {delay: 500ms}
workload: {zipf: {contents: 1000000, s: 0}, requests: 40, rate: 100000, retries: 0}
sweep: {limits.pit_interests: [20, 100]}",
    );
    for flags in ["--simulate", ""] {
        let rows = experiment.rows(flags);
        rows.iter().for_each(assert_trusted);
        // One face may fill three quarters of it.
        let figures = |at: usize| ["lost", "pit_refusals"].map(|key| figure(&rows[at], key));
        assert_eq!([figures(0), figures(1)], [[25.0; 2], [0.0; 2]], "{flags}");
    }
}
