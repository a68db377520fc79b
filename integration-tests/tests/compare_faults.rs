//! `compare` with bad files, interruptions and failures.

use std::fs;
use std::process::{Command, Stdio};

use pitstop_integration_tests::{
    Experiment, Process, program, rows_of, stderr_of_failure, stdout_of, wait_for, wait_until,
};
use serde_json::Value;

const SMALL: &str = "topology: line:2\npolicies: [lru, fifo]\ncapacities: [5, 10]\nseeds: [1, 2]
workload: {zipf: {contents: 100, s: 1}, requests: 300}\n";
const ENDLESS: &str = "topology: line:3\npolicies: [lru]\ncapacities: [5]
workload: {zipf: {contents: 100, s: 1}, requests: 6000, rate: 50}\n";

fn saved_rows(experiment: &Experiment, folder: &str) -> Value {
    let text = fs::read_to_string(experiment.path(folder).join("results.json")).unwrap();
    serde_json::from_str::<Value>(&text).unwrap()["results"].clone()
}

fn children(process: &Process, count: usize) -> Vec<String> {
    wait_for("its routers", || {
        let threads = fs::read_dir(format!("/proc/{}/task", process.id())).ok()?.flatten();
        let lists: String =
            threads.filter_map(|t| fs::read_to_string(t.path().join("children")).ok()).collect();
        let ids: Vec<String> = lists.split_whitespace().map(str::to_owned).collect();
        (ids.len() == count).then_some(ids)
    })
}

fn is_gone(id: &str) -> bool {
    fs::read_to_string(format!("/proc/{id}/stat")).map_or(true, |stat| stat.contains(") Z "))
}

#[test]
fn a_mistake_is_reported_with_its_file_line_and_cause() {
    for (old, new, line, cause) in [
        ("policies", "polices", 2, "expected one of"),
        ("fifo", "fifa", 2, "lru"),
        ("fifo", "belady", 2, "replay"),
        ("fifo", "'a2lfu:alpha=7'", 2, "alpha"),
        ("[5, 10]", "[5, -1]", 3, "-1"),
        ("line:2", "ring:2", 1, "line:N"),
        ("s: 1}", "s: -1}", 5, "s must be from 0 to 20"),
        ("requests: 300", "requests: 300, warmup: 300", 5, "leaves none"),
        ("requests: 300", "requests: 99999999999999", 5, "limit"),
        ("requests: 300", "window: 1, rate: 5", 5, "keep one"),
        ("seeds: [1, 2]", "consumers: [nobody]", 4, "there is no node \"nobody\""),
        ("seeds: [1, 2]", "links: {delay: 10}", 4, "unit"),
        ("seeds: [1, 2]", "sweep: {zipf.z: [1]}", 4, "zipf.s"),
        ("seeds: [1, 2]", "format_version: 2", 4, "version 1"),
        ("line:2", "{links: [{between: [a, b]}, {between: [c, d]}]}", 1, "c, d"),
    ] {
        let experiment = Experiment::new(&SMALL.replace(old, new));
        let error = stderr_of_failure(&mut experiment.compare("--simulate"));
        assert!(
            error.contains(&format!("experiment.yaml, line {line}:")) && error.contains(cause),
            "{new}: {error}"
        );
        assert!(!experiment.path("pitstop-results").exists());
    }
}

#[test]
fn an_experiment_too_large_for_the_machine_is_refused_before_it_starts() {
    let crowded = Experiment::new(&SMALL.replace("line:2", "star:1000"));
    assert!(stderr_of_failure(&mut crowded.compare("")).contains("use --simulate"));
    let heavy = Experiment::new(
        "topology: star:2000\npolicies: [lru]\ncapacities: [20000000]\nproducer: {size: 8000}
workload: {zipf: {contents: 20000000, s: 1}, requests: 1000000000}",
    );
    assert!(stderr_of_failure(&mut heavy.compare("--simulate")).contains("MiB of memory"));
}

#[test]
fn a_file_saved_on_windows_gives_the_same_results() {
    let experiment = Experiment::new(&SMALL.replace("[5, 10]", "[8KiB]"));
    let clean = experiment.rows("--simulate");
    let typed =
        SMALL.replace("[5, 10]", "[8 kib]").replace("line:2", "Line:2").replace('\n', "\r\n");
    let utf16: Vec<u8> =
        format!("\u{feff}{typed}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    experiment.write("experiment.yaml", utf16);
    assert_eq!(experiment.rows("--simulate"), clean);
}

#[test]
fn earlier_results_are_never_overwritten_silently() {
    let experiment = Experiment::new(SMALL);
    for folder in ["pitstop-results", "pitstop-results-2"] {
        stdout_of(&mut experiment.compare("--simulate"));
        assert!(
            ["results.json", "results.csv", "report.html"]
                .iter()
                .all(|file| experiment.path(folder).join(file).exists())
        );
    }
    assert!(
        stderr_of_failure(&mut experiment.compare("--simulate --out pitstop-results"))
            .contains("--force")
    );
    assert_eq!(experiment.rows("--simulate --out pitstop-results --force --seed 9").len(), 4);
}

#[test]
fn shards_merge_into_the_results_of_one_run() {
    let experiment = Experiment::new(SMALL);
    let whole = experiment.rows("--simulate");
    for shard in 1..=3 {
        stdout_of(&mut experiment.compare(&format!("--simulate --shard {shard}/3 --out {shard}")));
    }
    assert_eq!(rows_of(&mut experiment.pitstop("report 1 2 3 --out merged")), whole);
}

#[test]
fn an_interrupted_sweep_resumes_with_its_finished_runs() {
    // The rate keeps each live run going long enough to be interrupted in.
    let experiment = Experiment::new(&SMALL.replace("requests: 300", "requests: 30, rate: 100"));
    let mut first = Process::start(&mut experiment.compare("--out out"));
    let journal = || fs::read_to_string(experiment.path("out/runs.jsonl")).unwrap_or_default();
    wait_until("a finished run", || journal().matches('\n').count() >= 2);
    first.signal("INT");
    assert_eq!(first.wait().code(), Some(1));
    assert!(first.stderr().contains("the same command resumes"));
    let finished: Value = serde_json::from_str(journal().lines().nth(1).unwrap()).unwrap();

    stdout_of(&mut experiment.compare("--out out"));
    let rows = saved_rows(&experiment, "out");
    assert_eq!(rows.as_array().unwrap().len(), 8);
    // No live run would give the same latency twice.
    assert_eq!(rows[0]["latency_mean_ms"], finished["latency_mean_ms"]);
}

#[test]
fn no_router_outlives_a_compare_that_is_killed() {
    let experiment = Experiment::new(ENDLESS);
    for signal in ["KILL", "TERM"] {
        let mut compare = Process::start(experiment.compare("").env("TMPDIR", experiment.path("")));
        let routers = children(&compare, 3);
        compare.signal(signal);
        compare.wait();
        wait_until("the routers to end", || routers.iter().all(|id| is_gone(id)));
    }
}

#[test]
fn a_router_that_dies_is_named() {
    let experiment = Experiment::new(&ENDLESS.replace("6000", "100, timeout: 100ms, retries: 0"));
    let mut compare = Process::start(&mut experiment.compare(""));
    stdout_of(Command::new("sh").args(["-c", r#"kill -s KILL "$0""#, &children(&compare, 3)[1]]));
    assert_eq!(compare.wait().code(), Some(1));
    let said = compare.stdout() + &compare.stderr();
    assert!(said.contains("router r2"), "{said}");
}

#[test]
fn a_closed_standard_output_loses_no_result() {
    let experiment = Experiment::new(SMALL);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status =
        experiment.compare("--simulate --out out").stdout(writer).stderr(Stdio::null()).status();
    assert_eq!(status.unwrap().code(), Some(141));
    assert_eq!(saved_rows(&experiment, "out").as_array().unwrap().len(), 8);
}

#[test]
fn a_full_disk_keeps_the_finished_runs_and_shows_their_figures() {
    let experiment = Experiment::new(SMALL);
    let mut limited = Command::new("sh");
    limited.args([
        "-c",
        r#"trap '' XFSZ; ulimit -f 12; exec "$0" compare experiment.yaml --simulate --out out"#,
    ]);
    let output = limited.arg(program()).current_dir(experiment.path("")).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("runs.jsonl"));
    assert!(String::from_utf8_lossy(&output.stdout).contains("lru"));

    let resumed = experiment.compare("--simulate --out out").output().unwrap();
    assert!(String::from_utf8_lossy(&resumed.stderr).contains("Resuming"));
    assert_eq!(saved_rows(&experiment, "out"), Value::Array(experiment.rows("--simulate")));
}
