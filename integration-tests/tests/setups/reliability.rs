//! `links.reliability`.

use pitstop_integration_tests::{Experiment, figure};

use crate::{assert_near, simulated};

const LOSSY: &str = "topology: line:2
links: {loss: 10%, delay: 1ms, reliability: true}
policies: [lru]
capacities: [0]
workload: {zipf: {contents: 100000, s: 0}, requests: 3000, rate: 1000, retries: 0, timeout: 3s}
";

#[test]
fn a_reliable_link_hides_its_losses_live_and_simulated() {
    let experiment = Experiment::new(LOSSY);
    for flags in ["--simulate", ""] {
        let output = experiment.compare(&format!("--json {flags}")).output().unwrap();
        let results: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(figure(&results["results"][0], "loss_ratio") < 0.01, "{flags}");
    }
}

#[test]
fn it_can_be_swept_and_spares_the_consumers_their_retries() {
    let yaml = LOSSY.replace(", retries: 0, timeout: 3s", "")
        + "sweep: {links.reliability: [false, true]}";
    let retries =
        Vec::from_iter(simulated(&yaml).iter().map(|row| figure(row, "retransmissions") / 3000.0));
    assert_near(retries[0], 1.0 / 0.81 - 1.0, 0.03);
    assert_near(retries[1], 0.0, 0.003);
}
