//! Experiments against published figures and reference counts. They want a release build.

use pitstop_integration_tests::{
    Experiment, figure, json_of, mean, repository, rows_of, shared_data,
};
use serde_json::Value;

#[test]
#[ignore = "needs ../shared"]
fn web07_over_real_udp_gives_the_reference_counts() {
    let experiment = Experiment::new(&format!(
        "topology: line:1\nworkload: {{trace: '{}', window: 1}}\ncapacities: [1000]
policies: [lru, fifo, pit-repl, pi-crepl, a2lfu]",
        shared_data("traces/web07.txt").display()
    ));
    let rows = experiment.rows("");
    assert_eq!([0, 1, 2].map(|index| &rows[index]["hits"]), [38_368, 36_300, 34_229]);
    for (row, model) in rows[3..].iter().zip([0.531, 0.452]) {
        assert!((figure(row, "hit_ratio") - model).abs() < 0.01, "{}", row["policy"]);
    }
    let hits = |rows: &[Value]| rows.iter().map(|row| row["hits"].clone()).collect::<Vec<_>>();
    assert_eq!(hits(&experiment.rows("--simulate")), hits(&rows));
}

#[test]
#[ignore = "slow in a debug build"]
fn of_table_8_only_fifo_and_lru_are_reproduced() {
    let folder = Experiment::new("");
    let results = json_of(&mut folder.pitstop("compare pi-crepl-table-8 --json"));
    let (rows, published) =
        (results["results"].as_array().unwrap(), results["published"].as_array().unwrap());
    assert_eq!(published.len(), 40);
    for paper in published {
        let policy = paper["policy"].as_str().unwrap();
        let gap = mean(rows, policy, "hit_ratio", |row| row["capacity"] == paper["capacity"])
            - figure(paper, "value");
        // An excess is a difference too.
        let expected = match policy {
            "pit-repl" => 0.06..0.25,
            "pi-crepl" => 0.01..0.13,
            _ => -0.01..0.01,
        };
        assert!(expected.contains(&gap), "{paper}: ours is {gap:+.4} from it");
    }
    for capacity in (10..=100).step_by(10) {
        let [history, learned] = ["pit-repl:history=8", "pi-crepl"]
            .map(|policy| mean(rows, policy, "hit_ratio", |row| row["capacity"] == capacity));
        assert!((learned - history).abs() < 0.002, "{capacity}: {learned} and {history}");
    }
}

#[test]
#[ignore = "slow in a debug build"]
fn pi_crepl_beats_pit_repl_on_trees_and_keeps_up_with_equal_history() {
    let folder = Experiment::new("");
    for flags in
        ["--simulate", "pi-crepl-tree -c 10,100 --seed 1", "--simulate --topology tree:3x3"]
    {
        let rows = rows_of(&mut folder.pitstop(&format!("compare {flags}")));
        let [plain, history, learned] = ["pit-repl", "pit-repl:history=8", "pi-crepl"]
            .map(|policy| mean(&rows, policy, "hit_ratio", |_| true));
        assert!(learned > plain + 0.01 && learned > history - 0.006, "{flags}: {learned}");
    }
}

#[test]
#[ignore = "slow in a debug build"]
fn a2lfus_content_outlives_lrus_by_its_papers_measure_alone() {
    let rows = rows_of(&mut Experiment::new("").pitstop("compare a2lfu-shift -c 100 -p lru,a2lfu"));
    let both = |key| ["lru", "a2lfu"].map(|policy| mean(&rows, policy, key, |_| true).round());
    assert_eq!(
        [both("lifetime_mean_all"), both("lifetime_mean")],
        [[135.0, 159.0], [135.0, 102.0]]
    );
}

#[test]
#[ignore = "slow in a debug build"]
fn with_warm_caches_lce_is_last_and_ccep_needs_99_per_cent_fewer_operations() {
    let file = std::fs::read_to_string(repository("conf/experiments/ccep-warm.yaml")).unwrap();
    let rows =
        Experiment::new(&file.replace("[0.65, 1.1, 1.5, 2.0]", "[1.1]")).rows("-c 800 --seed 1");
    assert!(rows[1..].iter().all(|row| figure(row, "hits") > figure(&rows[0], "hits")));
    let [lce, ccep] =
        ["lru", "ccep"].map(|policy| mean(&rows, policy, "cache_operations", |_| true));
    assert!(ccep < 0.01 * lce, "{lce} and {ccep}");
}

#[test]
#[ignore = "needs ../shared"]
fn ccep_answers_more_than_lce_with_far_fewer_operations() {
    for topology in ["geant.edges", "dtelecom.edges"] {
        let folder = Experiment::new("");
        let mut compare =
            folder.pitstop("compare ccep --policy lru,ccep --capacity 200 --seed 1 --topology");
        let rows = rows_of(compare.arg(shared_data("topologies").join(topology)));
        for s in [0.65, 1.1, 1.5] {
            let both = |key| {
                ["lru", "ccep"]
                    .map(|policy| mean(&rows, policy, key, |row| row["variant"]["zipf.s"] == s))
            };
            for key in ["hit_ratio", "hop_reduction"] {
                assert!(
                    both(key)[1] > both(key)[0] - 0.002,
                    "{topology}, {s}, {key}: {:?}",
                    both(key)
                );
            }
            let [lce, ccep] = both("cache_operations");
            assert!(2.0 * ccep < lce, "{topology}, {s}: {lce} and {ccep}");
        }
    }
}

#[test]
#[ignore = "slow in a debug build"]
fn live_routers_and_the_simulator_agree_on_geant() {
    let experiment = Experiment::new(
        "topology: geant\npolicies: [lru, pi-crepl, ccep]\ncapacities: [100]
workload: {zipf: {contents: 20000, s: 1}, requests: 40000}",
    );
    for (live, simulated) in experiment.rows("").iter().zip(experiment.rows("--simulate")) {
        let ratios = [live, &simulated].map(|row| figure(row, "hit_ratio"));
        assert!((ratios[0] - ratios[1]).abs() < 0.01, "{}: {ratios:?}", live["policy"]);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_sample_topology_carries_traffic() {
    let experiment = Experiment::new(
        "policies: [lru]\ncapacities: [20]\nworkload: {zipf: {contents: 300, s: 1}, requests: 2000}",
    );
    for file in std::fs::read_dir(shared_data("topologies")).unwrap() {
        let row =
            &rows_of(experiment.compare("--simulate --topology").arg(file.unwrap().path()))[0];
        assert!(figure(row, "hits") > 0.0 && row["flags"].as_array().unwrap().is_empty(), "{row}");
    }
}
