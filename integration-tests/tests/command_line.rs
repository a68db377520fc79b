//! One vocabulary over all commands, and errors that point at the mistake.

use pitstop_integration_tests::{
    Experiment, Process, Router, json_of, pitstop, rows_of, stderr_of_failure, stdout_of,
};

const EXPERIMENT: &str = "simulate: true\ntopology: line:1\npolicies: [lru, fifo]\ncapacities: [2]
workload: {trace: t.txt}";

fn with_trace() -> Experiment {
    let folder = Experiment::new(EXPERIMENT);
    folder.write("t.txt", "a\nb\na\nc\na\nb\na\nc\n");
    folder
}

#[test]
fn replay_and_compare_take_the_same_flags() {
    let (folder, flags) =
        (with_trace(), "--trace t.txt -p s3fifo,lru -c 2 --requests 7 --warmup 2");
    let [replayed, compared] = ["replay", "compare experiment.yaml"].map(|command| {
        json_of(&mut folder.pitstop(&format!("{command} {flags} --baseline fifo --json")))
    });
    for key in ["policy", "requests", "hits", "improvement"] {
        let [ours, theirs] =
            [&replayed, &compared].map(|all| [0, 1, 2].map(|at| &all["results"][at][key]));
        assert_eq!(ours, theirs, "{key}");
    }
    assert!(compared["baseline"] == "fifo" && compared["results"][0]["requests"] == 5);
}

#[test]
fn check_reads_everything_and_runs_and_writes_nothing() {
    let folder = with_trace();
    for command in ["replay t.txt -c 2", "compare experiment.yaml"] {
        let said = stdout_of(&mut folder.pitstop(&format!("{command} -p lru+lcd --check --out o")));
        assert!(said.contains("8 requests") && said.contains("warning: lru+lcd"), "{said}");
        assert!(said.contains("is valid; runs: 1") && !said.contains("missing"), "{said}");
        let mut too_long = folder.pitstop(&format!("{command} --check --warmup 8"));
        assert!(stderr_of_failure(&mut too_long).contains("leaves none of the 8"));
    }
    assert!(!folder.path("o").exists());
}

#[test]
fn a_quoted_number_is_a_number() {
    let quoted = "simulate: 'true'\nformat_version: '1'\ntopology: line:1\npolicies: [lru]
capacities: ['5']\nseeds: ['3']\nsweep: {zipf.s: ['0.5', '1']}
workload: {zipf: {contents: '50', s: '1', q: '0.8'}, requests: '300', warmup: '10', retries: '2',
  shift_at: '100', must_be_fresh: 'false'}
published: [{label: x, metric: hits, values: {'5': '0.5'}}]";
    let rows = |text: &str| Experiment::new(text).rows("");
    assert_eq!(rows(quoted), rows(&quoted.replace('\'', "")));

    let by_number =
        Experiment::new(&EXPERIMENT.replace("t.txt", "t.csv, trace_options: {key_column: '2'}"));
    by_number.write("t.csv", "1,a\n2,a\n");
    assert_eq!(rows_of(&mut by_number.compare(""))[0]["hits"], 1);
    let config = "cs: {capacity: '7', seed: '1', admit: 'false'}
routes: [{prefix: /a, via: 'udp://127.0.0.1:9', cost: '5'}]\nlimits: {faces: '99'}";
    let cs = Router::start(config).json("ctl cs info");
    assert!(cs["capacity"] == 7 && cs["admit"] == false);
}

#[test]
fn a_file_of_the_wrong_kind_gets_a_short_error_with_the_flag_for_it() {
    let folder = Experiment::new("");
    let line = "c1 - - [17/May/2015:10:05:03 +0000] \"GET /a HTTP/1.1\" 200 1464\n";
    folder.write("access.log", line.repeat(5000));
    folder.write("packed.gz", b"\x1f\x8b\x08\x00\xff\xfe");
    for (command, advice) in [
        ("compare access.log", "--trace access.log"),
        ("compare packed.gz", "--trace packed.gz"),
        ("run --check -c access.log", "expected keys with values"),
        ("run -c 1000", "--capacity 1000"),
        ("run -c 64MiB", "--capacity 64MiB"),
    ] {
        let error = stderr_of_failure(&mut folder.pitstop(command));
        assert!(error.contains(advice) && error.len() < 500, "{command}: {error:.600}");
    }
}

#[test]
fn ctl_says_that_a_router_runs_with_no_socket_and_the_router_that_it_is_on_loopback() {
    let mut router = Process::start(&mut pitstop(["run", "--stop-with-stdin", "--udp", "0"]));
    router.wait_for_log("no Unix socket");
    assert!(router.stderr().contains("listens only on loopback"));
    let mut ctl = pitstop(["ctl", "status", "--socket", "/no/such/socket"]);
    let error = stderr_of_failure(&mut ctl);
    let expected = format!("process {}, but with no Unix socket", router.id());
    assert!(error.contains(&expected) && !error.contains("start one"), "{error}");
}
