//! A contradiction is an error with its line, and a setting with no effect a warning.

use pitstop_integration_tests::{Experiment, stderr_of_failure};

const HEAD: &str = "topology: line:3\npolicies: [lru]\ncapacities: [5]\n";
const ZIPF: &str = "zipf: {contents: 9, s: 1}";

/// The file whose lines from the fourth on are `rest`, where Z stands for a popularity.
fn file(rest: &str) -> Experiment {
    let usual = if rest.contains("groups:") || rest.contains("workload:") {
        ""
    } else {
        "workload: {Z, rate: 100}"
    };
    let experiment = Experiment::new(&format!("{HEAD}{rest}\n{usual}").replace('Z', ZIPF));
    experiment.write("keys.txt", "a\nb\n");
    experiment.write("seconds.csv", "time,key\n1,a\n1,b\n2,a\n");
    experiment
}

#[test]
fn a_contradiction_names_its_line_before_any_work() {
    for (rest, line, cause) in [
        (
            "events:\n- {at: 1s, down: r2}\n- {at: 2s, down: [r1, r3]}",
            6,
            "no link between r1 and r3",
        ),
        ("strategy: self-learning", 4, "none can be learned"),
        ("events:\n- {at: 1s, down: r9}", 5, "there is no node \"r9\""),
        ("events:\n- {at: 2s, down: r2}\n- {at: 1s, up: r2}", 6, "it is not down by then"),
        ("events:\n- {at: 1s, down: [r1, r2]}\n- {at: 2s, down: [r2, r1]}", 6, "down already"),
        ("events:\n- {at: 1s, down: r2, up: r2}", 5, "it takes one of"),
        ("events:\n- {at: 1s, link: [r1, r2]}", 5, "it takes one of"),
        ("events:\n- {at: 1s, link: r1, loss: 1%}", 5, "its two ends"),
        ("events:\n- {at: 1.5, down: r1}", 5, "it needs a unit"),
        ("events: [{at: 5, down: r1}]\nworkload: {Z, warmup: 9}", 4, "is in the warm-up"),
        ("events: [{at: 5, down: r1}, {at: 9s, up: r1}]\nreroute_after: 1s", 5, "all as requests"),
        ("workload: {Z}\ngroups: {a: {Z}}", 5, "in place of `workload`"),
        ("groups:\n  a: {Z}\n  b: {Z, at: [r7]}", 6, "there is no node \"r7\""),
        ("groups:\n  a: {Z}\n  b: {requests: 5}", 6, "it needs `trace` or `zipf`"),
        ("groups:\n  a: {Z, size: 1MB}\n  b: {Z, size: 2MB}", 6, "differs in `size`"),
        ("groups:\n  a: {Z}\n  b: {trace: keys.txt}", 6, "differs in `trace`"),
        ("groups:\n  a: {Z, prefix: /localhost/x}", 5, "does not cross a network"),
        ("groups:\n  a: {Z, stop: 5s}", 5, "it needs `rate`"),
        ("groups:\n  a: {Z, rate: 5, start: 5s, stop: 2s}", 5, "after `start`"),
        ("groups:\n  a: {Z, at: r1}\nnodes: {r1: {consumer: false}}", 5, "r1 has no consumer"),
        ("groups:\n  a: {Z}\nsweep: {groups.b.rate: [1]}", 6, "there is no group \"b\""),
        ("workload: {Z, arrivals: poisson}", 4, "it needs `rate`"),
        ("workload: {Z, rate: 0}", 4, "it makes no request"),
        ("workload: {Z, rate: 5, speed: 2}", 4, "it needs `arrivals: trace`"),
        ("workload: {trace: keys.txt, arrivals: trace}", 4, "a trace with times"),
        ("workload: {trace: seconds.csv, arrivals: trace, rate: 5}", 4, "take the place of"),
        ("producer: {size: 'pareto:min=1kB'}", 4, "it lacks `shape`"),
        ("total_capacities: [9]", 4, "in place of `capacities`"),
        ("allocation: fair", 4, "`uniform`, `degree`"),
        ("nodes:\n  r1: {strategy: fastest}", 5, "unknown strategy"),
        ("limits: {send_queue: 1MiB}", 4, "`pit_interests`"),
    ] {
        let experiment = file(rest);
        let error = stderr_of_failure(&mut experiment.compare("--out out"));
        let place = format!("experiment.yaml, line {line}: ");
        assert!(error.contains(&place) && error.contains(cause), "{rest}\n{error}");
        assert!(!experiment.path("out").exists());
    }
}

#[test]
fn what_cannot_take_effect_is_said() {
    for (rest, warning) in [
        ("strategy: asf", "no router has a second next hop"),
        ("reroute_after: 1s", "`reroute_after` has no effect"),
        ("allocation: edge\nconsumers: all", "`allocation` has no effect"),
        ("events: [{at: 1s, down: r2}]\nworkload: {Z}", "With a window"),
        ("consumers: r2\ngroups: {a: {Z, at: r1}}", "`consumers` has no effect"),
        ("producer: {size: 1MB}\ngroups: {a: {Z, size: 5}}", "`producer.size` has no effect"),
        ("groups: {a: {Z, rate: 5, requests: 5, stop: 9s}}", "Group a: `stop` has no effect"),
        ("workload: {Z, rate: 5, requests: 99, stop: 2s}", "only 10 come before `stop`"),
        ("workload: {trace: seconds.csv, arrivals: trace}", "whole seconds"),
        ("nodes: {r1: {policy: lru+lcd}}\nallocation: edge", "caches nothing: r2 and r3"),
        ("sample_every: 1ms", "`sample_every` is doubled"),
    ] {
        let output = file(rest).compare("--check").output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.success() && said.contains(warning), "{rest}\n{said}");
    }
}
