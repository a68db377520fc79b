//! Topology files of other tools, against their known sizes.

use pitstop_integration_tests::{Experiment, shared_data};
use serde_json::Value;

#[test]
#[ignore = "needs ../shared"]
fn public_topologies_keep_every_node_and_one_link_for_each_pair() {
    let experiment = Experiment::new(
        "policies: [lru]\ncapacities: [5]\nworkload: {zipf: {contents: 20, s: 1}, requests: 100}",
    );
    for (file, nodes, links) in [
        ("geant.edges", 22, 37),
        ("dtelecom.edges", 68, 349),
        ("minindn-geant.conf", 45, 71),
        ("minindn-sprint.conf", 52, 84),
        ("ndnsim-grid-loss.txt", 9, 12),
        ("ndnsim-tree.txt", 7, 6),
        ("zoo-garr.graphml", 61, 75),
    ] {
        let mut compare = experiment.compare(&format!("--simulate --json --out {file} --topology"));
        // The grid has a link that loses 90% of packets, so its run is flagged and the status is 1.
        let output = compare.arg(shared_data("topologies").join(file)).output().unwrap();
        let results: Value =
            serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
        let count = |part: &str| results["topology"][part].as_array().unwrap().len();
        assert_eq!((count("nodes"), count("links")), (nodes, links), "{file}");
    }
}
