//! Links and routers that fail, come back and change.

use pitstop_integration_tests::{Experiment, figure, json_of};

use crate::{DIAMOND, assert_near, assert_trusted, each, log_of, simulated};

/// 100 requests in a second, each for a new name and with one try.
const STEADY: &str = "capacities: [0]
workload: {zipf: {contents: 1000000, s: 0}, requests: 100, rate: 100, retries: 0, timeout: 500ms}\n";

#[test]
#[ignore = "takes seconds of real time"]
fn asf_gets_round_a_cut_live_as_in_the_simulator() {
    // With no retries, and `a` still answering from its cache, it is all up to the strategy.
    for cut in ["[a, origin]", "[home, a]"] {
        let experiment = Experiment::new(&format!(
            "{DIAMOND}strategy: asf\ncapacities: [100]\nevents: [{{at: 2s, down: {cut}}}]
workload: {{zipf: {{contents: 2000, s: 0.9}}, requests: 6000, rate: 1000, retries: 0, timeout: 1s}}"
        ));
        let rows = ["--simulate", ""].map(|flags| experiment.rows(flags).remove(0));
        for row in &rows {
            println!("{cut}: hit ratio {}, lost {}", row["hit_ratio"], row["lost"]);
            assert_trusted(row);
            assert!(figure(row, "loss_ratio") < 0.02 && each(row, "routers", "misses")[3] > 1000.0);
        }
        assert_near(figure(&rows[0], "hit_ratio"), figure(&rows[1], "hit_ratio"), 0.01);
    }
}

#[test]
fn an_outage_loses_its_requests_and_flags_nothing() {
    let lost = |keys: &str| {
        let row = simulated(&format!("{DIAMOND}{STEADY}{keys}")).remove(0);
        assert_trusted(&row);
        figure(&row, "lost")
    };
    let outage =
        |what: &str| format!("events: [{{at: 205ms, down: {what}}}, {{at: 605ms, up: {what}}}]\n");
    assert_eq!(lost(&outage("[origin, a]")), 40.0);
    assert_eq!(lost(&outage("a")), 40.0);
    assert_eq!(lost(&outage("home")), 40.0);
    assert_eq!(lost(&outage("[b, origin]")), 0.0);
    assert_eq!(lost(&(outage("a") + "reroute_after: 100ms")), 10.0);
    assert_eq!(lost(&(outage("origin") + "reroute_after: 100ms")), 50.0);
    assert_eq!(lost("events: [{at: 30, down: a}, {at: 55, up: a}]"), 25.0);
    assert_eq!(lost("events: [{at: 30, down: a}, {at: 505ms, up: a}]"), 22.0);
}

#[test]
fn a_loss_that_no_event_explains_is_still_flagged() {
    let keys = "events: [{at: 900ms, down: a}]\nsweep: {links.loss: [0, 0.1]}";
    let rows = simulated(&format!("{DIAMOND}{STEADY}{keys}"));
    assert_trusted(&rows[0]);
    assert!(rows[1]["flags"][0].as_str().unwrap().contains("not all of them to an event"));
}

#[test]
fn a_router_comes_back_with_an_empty_cache() {
    let experiment = Experiment::new(
        "topology: line:2\npolicies: [lru]\ncapacities: [5]\nnodes: {r2: {capacity: 0}}
events: [{at: 50ms, down: r1}, {at: 60ms, up: r1}]\ngroups:
  before: {zipf: {contents: 1, s: 1}, requests: 3, warmup: 2, timeout: 300ms}
  after: {zipf: {contents: 1, s: 1}, requests: 3, start: 600ms, timeout: 300ms}",
    );
    for flags in ["--simulate", ""] {
        let row = &experiment.rows(flags)[0];
        assert_trusted(row);
        assert_eq!(each(row, "groups", "hits"), [1.0, 2.0], "{flags}");
        assert_eq!([&row["evictions"], &row["events"][1]["requests"]], [0, 3]);
    }
}

#[test]
fn live_routers_take_new_routes_and_link_settings() {
    let experiment = Experiment::new(&format!(
        "{DIAMOND}capacities: [0]\nreroute_after: 10ms
events: [{{at: 0s, down: [home, a]}}, {{at: 0s, link: [b, origin], delay: 100ms}}]
workload: {{zipf: {{contents: 1000, s: 0}}, requests: 2, start: 500ms}}"
    ));
    for flags in ["--simulate", ""] {
        let row = &experiment.rows(flags)[0];
        assert_trusted(row);
        assert_eq!(each(row, "routers", "misses"), [2.0, 0.0, 2.0, 2.0], "{flags}");
        assert!(
            figure(row, "latency_mean_ms") >= 210.0 && row["events"][2]["label"] == "new routes"
        );
    }
}

#[test]
fn a_change_of_delay_or_bandwidth_shows_from_its_request_on() {
    let experiment = Experiment::new(
        "topology: line:2\npolicies: [lru]\ncapacities: [0]\nproducer: {size: 8000}\nrequest_log: true
workload: {zipf: {contents: 1000, s: 0}, requests: 6, warmup: 2}
events: [{at: 4, link: [r1, r2], delay: 10ms}, {at: 6, link: [r1, r2], bandwidth: 800kbps}]",
    );
    let row = &experiment.rows("--simulate --out out")[0];
    for (line, expected) in log_of(&experiment, row).iter().zip([0.0, 20.0, 20.0, 102.0]) {
        assert_near(figure(line, "latency_ms"), expected, 0.5);
    }
    assert_eq!(each(row, "events", "requests"), [4.0, 6.0]);
}

#[test]
fn an_event_that_a_run_does_not_reach_is_named() {
    for pace in ["rate: 100", "window: 1"] {
        let experiment = Experiment::new(&format!(
            "{DIAMOND}capacities: [0]\nevents: [{{at: 1h, down: a}}]
workload: {{zipf: {{contents: 9, s: 0}}, requests: 5, {pace}}}"
        ));
        let warnings =
            json_of(&mut experiment.compare("--simulate --json"))["warnings"].to_string();
        assert_eq!(warnings.matches("Runs end before the event `a down at 3600s`").count(), 1);
    }
}
