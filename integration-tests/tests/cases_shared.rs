//! The small files that were once misread, against their right values.

use std::process::Command;

use pitstop_integration_tests::{Experiment, json_of, shared_data, stderr_of_failure};
use serde_json::Value;

/// What a command is to give: two counts and a part of a warning, or a part of its refusal.
type Right = Result<([u64; 2], &'static str), &'static str>;

#[track_caller]
fn check(mut command: Command, right: Right, counts: fn(&Value) -> [Value; 2]) {
    match right {
        Ok((expected, warning)) => {
            let results = json_of(command.arg("--json"));
            assert_eq!(counts(&results), expected, "{command:?}");
            assert!(results["warnings"].to_string().contains(warning), "{command:?}");
        }
        Err(cause) => assert!(stderr_of_failure(&mut command).contains(cause), "{command:?}"),
    }
}

#[test]
#[ignore = "needs ../shared"]
fn each_trace_has_its_requests_and_hits_or_is_refused_with_the_cause() {
    for (file, flags, right) in [
        ("time-name.txt", "", Err("--key-column")),
        ("address.trace", "", Err("--key-column")),
        ("address.trace", "--key-column 2", Ok(([3, 2], ""))),
        ("ibm-cos.txt", "", Err("--key-column")),
        ("nfd.log", "", Err("--key-column")),
        ("row-id.csv", "", Ok(([3, 2], ""))),
        ("comma-in-header.csv", "", Ok(([3, 0], "No key repeats"))),
        ("iis.log", "", Ok(([2, 0], ""))),
        ("iis-restart.log", "", Ok(([3, 1], ""))),
        ("cloudfront.log", "-c 1kB", Ok(([4, 0], ""))),
        ("status.csv", "", Ok(([1, 0], ""))),
        ("meta-kv.csv", "", Ok(([6, 4], ""))),
        ("vhost.log", "", Ok(([3, 0], ""))),
        ("nginx-cache.log", "", Ok(([6, 5], ""))),
        ("nginx-custom.log", "", Ok(([6, 5], ""))),
        ("haproxy.log", "", Ok(([4, 3], ""))),
        ("squid-stripped.log", "", Ok(([3, 2], "query cut"))),
        ("ndndump-udp.txt", "", Ok(([4, 3], ""))),
        ("title31.csv", "", Err("limit is 30 lines")),
        ("long31.zst", "", Ok(([3, 1], ""))),
        ("zero-size.oracleGeneral", "", Ok(([2, 1], ""))),
    ] {
        let capacity = if flags.starts_with("-c") { "" } else { "-c 100" };
        let folder = Experiment::new("");
        let mut replay = folder.pitstop(&format!("replay -p lru {capacity} {flags}"));
        replay.arg(shared_data("../cases/traces").join(file));
        check(replay, right, |it| ["requests", "hits"].map(|key| it["results"][0][key].clone()));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn each_topology_has_its_nodes_and_links_or_is_refused_with_the_cause() {
    for (file, flags, right) in [
        ("matrix.csv", "", Ok(([4, 4], ""))),
        ("counts-first.txt", "", Ok(([5, 4], "numbers of nodes and links"))),
        ("adjacency-list.txt", "", Ok(([4, 3], "two readings"))),
        ("adjacency-list.txt", "--topology-format adjacency-list", Ok(([4, 4], ""))),
        ("one-line.dot", "", Err("DOT")),
        ("abilene-kbps.txt", "", Ok(([2, 1], "no unit"))),
        ("fraction-cost.txt", "", Ok(([3, 2], ""))),
        ("case-typo.txt", "", Ok(([4, 3], "named alike"))),
        ("rocketfuel.intra", "", Ok(([3, 2], ""))),
        ("pieces.txt", "", Err("--largest-piece")),
        ("pieces.txt", "--largest-piece", Ok(([3, 2], ""))),
        ("bracket-unit.csv", "", Ok(([3, 2], ""))),
        ("loss-rate.csv", "", Ok(([3, 2], ""))),
        ("node1-node2.csv", "", Ok(([3, 2], ""))),
        ("ndnsim-bytes.txt", "", Ok(([2, 1], ""))),
    ] {
        let folder = Experiment::new("");
        let mut compare =
            folder.pitstop(&format!("compare --simulate -n 100 -p lru {flags} --topology"));
        compare.arg(shared_data("../cases/topologies").join(file));
        let counts = |it: &Value| {
            ["nodes", "links"].map(|key| it["topology"][key].as_array().unwrap().len().into())
        };
        check(compare, right, counts);
    }
}
