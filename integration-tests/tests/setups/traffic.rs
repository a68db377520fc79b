//! Arrivals and sizes.

use pitstop_integration_tests::{Experiment, figure};

use crate::{assert_near, assert_trusted, each, log_of, simulated};

const LOG: &str = "time,key\n100,a\n100.5,b\n102,a\n102.25,c\n104,b\n";

#[test]
#[ignore = "slow in a debug build"]
fn poisson_arrivals_queue_as_m_d_1_says_and_periodic_ones_not_at_all() {
    let rows = simulated(
        "topology: line:2\nlinks: {bandwidth: 10Mbps}\npolicies: [lru]\ncapacities: [0]
workload: {zipf: {contents: 1000000, s: 0}, requests: 400000}
sweep: {rate: [550, 990], arrivals: [periodic, poisson]}",
    );
    for (pair, rate) in rows.chunks(2).zip([550.0, 990.0]) {
        let [periodic, poisson] = [0, 1].map(|at| figure(&pair[at], "latency_mean_ms"));
        let (bytes, packets) =
            (each(&pair[1], "links", "bytes"), each(&pair[1], "links", "packets"));
        let [interest, service] = [0, 1].map(|way| bytes[way] / packets[way] * 8.0 / 1e4);
        let load = rate * service / 1e3;
        let waiting = load * service / (2.0 * (1.0 - load));
        println!("load {load:.3}: waiting {:.3} ms, M/D/1 {waiting:.3} ms", poisson - periodic);
        assert_near(periodic, interest + service + 6.0 * 0.025, 0.001);
        assert_near(poisson - periodic, waiting, 0.07 * waiting);
    }
}

#[test]
fn a_trace_is_played_at_its_own_times_over_its_speed() {
    let experiment = Experiment::new(
        "topology: line:1\npolicies: [lru]\ncapacities: [5]\nrequest_log: true
workload: {trace: t.csv, arrivals: trace, speed: 20}",
    );
    experiment.write("t.csv", LOG);
    let row = &experiment.rows("--simulate --out out")[0];
    let times: Vec<_> = log_of(&experiment, row).iter().map(|it| figure(it, "seconds")).collect();
    assert_eq!(times, [0.0, 0.025, 0.1, 0.1125, 0.2]);
    // A busy machine can add any amount to a live one.
    assert!(figure(&experiment.rows("")[0], "duration_seconds") >= 0.2);
}

#[test]
fn content_goes_stale_by_the_traces_clock() {
    let experiment = Experiment::new(
        "topology: line:1\npolicies: [lru]\ncapacities: [5]\nproducer: {freshness: 3s}
workload: {trace: t.csv, arrivals: trace, must_be_fresh: true}\nsweep: {speed: [1, 2]}",
    );
    experiment.write("t.csv", LOG);
    let rows = experiment.rows("--simulate");
    assert_eq!([&rows[0]["hits"], &rows[1]["hits"]], [1, 2]);
}

#[test]
fn a_video_of_ten_megabytes_is_fetched_and_cached_in_segments() {
    let experiment = Experiment::new(
        "topology: line:1\npolicies: [lru]\ncapacities: [100%]\nproducer: {size: 10MB}
workload: {zipf: {contents: 1, s: 1}, requests: 3, window: 16}",
    );
    for flags in ["--simulate", ""] {
        let row = &experiment.rows(flags)[0];
        assert_trusted(row);
        assert_eq!(["capacity", "hits", "producer_requests"].map(|key| &row[key]), [1250, 2, 1250]);
    }
}

#[test]
fn by_rate_a_large_object_does_not_hold_back_the_next_request() {
    // Each takes four round trips of 100 ms, and one is due every 100 ms.
    let row = &simulated(
        "topology: line:2\nlinks: {delay: 50ms}\npolicies: [lru]\ncapacities: [0]
workload: {zipf: {contents: 100000, s: 0}, size: 1MB, requests: 10, rate: 10}",
    )[0];
    assert_near(figure(row, "latency_mean_ms"), 400.6, 0.01);
    assert_near(figure(row, "duration_seconds"), 1.3, 0.01);
}

#[test]
fn drawn_sizes_keep_their_sum_and_change_places_with_the_seed() {
    let rows = simulated(
        "topology: line:2\npolicies: [lru]\ncapacities: [10%]\nseeds: [1, 2]
workload: {zipf: {contents: 100, s: 20}, size: 'uniform:min=1kB:max=7kB', requests: 1}",
    );
    assert_eq!([&rows[0]["capacity"], &rows[1]["capacity"]], ["40kB", "40kB"]);
    assert_ne!(rows[0]["link_bytes"], rows[1]["link_bytes"]);
}
