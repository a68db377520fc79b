//! The laboratory, called from another program.

use std::process::Command;
use std::sync::Mutex;

use pitstop_integration_tests::{Experiment as Folder, json_of, program, stdout_of};
use pitstop_lab::{Cancel, Capacity, Experiment, Kind, Progress, Replay, Results, Venue};
use serde_json::Value;

const SMALL: &str = "simulate: true\ntopology: line:2\npolicies: [lru, fifo]\ncapacities: [5, 10]
workload: {zipf: {contents: 100, s: 1}, requests: 300}";

fn small() -> Experiment {
    let mut experiment = Experiment::from_yaml("experiment", SMALL).unwrap();
    experiment.jobs = 1.try_into().ok();
    experiment
}

fn keys(count: u64) -> String {
    (0..count).map(|n| format!("{}\n", n * n % 1009)).collect()
}

#[test]
fn an_experiment_gives_what_the_command_line_prints_and_tells_its_progress() {
    let heard = Mutex::new(Vec::new());
    let listen = |progress| heard.lock().unwrap().push(progress);
    let results = small().plan().unwrap().run(listen, &Cancel::default()).unwrap();
    let mut json = Vec::new();
    results.write_json(&mut json).unwrap();
    let printed = json_of(&mut Folder::new(SMALL).compare("--json"));
    assert_eq!(serde_json::from_slice::<Value>(&json).unwrap(), printed);
    assert_eq!(results.summary()[0].mean("hit_ratio").unwrap().mean, results.results[0].hit_ratio);
    let Progress { requests, total_requests, runs, total_runs, .. } =
        heard.into_inner().unwrap().pop().unwrap();
    assert_eq!((requests, total_requests, runs, total_runs), (1200, Some(1200), 4, 4));
}

#[test]
fn a_cancelled_experiment_keeps_its_runs_and_resumes_and_no_other_is_cancelled() {
    let (folder, plan, cancel) =
        (tempfile::tempdir().unwrap(), small().plan().unwrap(), Cancel::default());
    let stop = |progress: Progress| _ = (progress.requests >= 300).then(|| cancel.cancel());
    let error = plan.run_in(plan.open_folder(folder.path(), false).unwrap(), stop, &cancel);
    let error = error.unwrap_err();
    assert!(error.is_cancelled() && error.finished().unwrap().results.len() == 1);

    let resumed = plan.open_folder(folder.path(), false).unwrap();
    assert_eq!(resumed.runs(), (1, 3));
    let results = plan.run_in(resumed, |_| {}, &Cancel::default()).unwrap();
    assert_eq!(results, plan.run(|_| {}, &Cancel::default()).unwrap());
    assert_eq!(Results::load(folder.path()).unwrap(), results);
}

#[test]
fn live_routers_run_the_program_that_is_named() {
    let run = |program| {
        let mut experiment = small();
        (experiment.venue, experiment.program) = (Some(Venue::Loopback), program);
        experiment.plan().unwrap().run(|_| {}, &Cancel::default())
    };
    let live = run(program()).unwrap();
    let simulated = small().plan().unwrap().run(|_| {}, &Cancel::default()).unwrap();
    assert_eq!((live.kind, live.results[0].hits), (Kind::Live, simulated.results[0].hits));
    let error = run("/no/such/pitstop".into()).unwrap_err();
    assert!(!error.is_cancelled() && error.to_string().contains("with /no/such/pitstop"));
}

#[test]
fn a_replay_can_be_checked_and_cancelled() {
    let folder = Folder::new("");
    folder.write("t.txt", keys(20_000));
    let mut replay = Replay::new(folder.path("t.txt"), [Capacity::Entries(50)]);
    replay.policies = vec!["lru".into()];
    let outline = replay.check().unwrap();
    assert!(outline.results.is_empty() && outline.notes[0].starts_with("20000 requests"));
    let (cancel, calls) = (Cancel::default(), Mutex::new(0));
    let stop = |_| {
        *calls.lock().unwrap() += 1;
        cancel.cancel();
    };
    assert!(replay.run(stop, &cancel).unwrap_err().is_cancelled());
    assert_eq!(calls.into_inner().unwrap(), 1);
}

#[test]
fn the_example_writes_a_report() {
    let folder = Folder::new("");
    folder.write("t.txt", keys(2000));
    let mut example = Command::new(env!("CARGO_BIN_EXE_best-policy"));
    let printed = stdout_of(example.arg(folder.path("t.txt")).arg(folder.path("out")));
    assert!(printed.contains("On a tree: ") && folder.path("out/report.html").exists());
}
