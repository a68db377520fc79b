//! What an earlier release wrote still opens, and what it offered is still there.

use std::fs;
use std::process::Command;

use pitstop_integration_tests::{
    Experiment, Process, Router, json_of, pitstop, repository, rows_of, stderr_of_failure,
    stdout_of,
};
use serde_json::{Value, json};

fn old(file: &str) -> String {
    fs::read_to_string(repository("integration-tests/releases/0.1.0").join(file)).unwrap()
}

fn old_json(file: &str) -> Value {
    serde_json::from_str(&old(file)).unwrap()
}

/// A folder with the old experiment and copies of these files.
fn folder_with(files: &[&str]) -> Experiment {
    let folder = Experiment::new(&old("experiment.yaml"));
    for file in files {
        fs::create_dir_all(folder.path(file).parent().unwrap()).unwrap();
        folder.write(file, old(file));
    }
    folder
}

/// Everything in `old` is in `new`, which may have more fields.
#[track_caller]
fn assert_kept(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(fields), Value::Object(others)) => {
            for (key, value) in fields {
                let other = others.get(key).unwrap_or_else(|| panic!("{path}/{key} is gone"));
                assert_kept(value, other, &format!("{path}/{key}"));
            }
        }
        (Value::Array(items), Value::Array(others)) if items.len() == others.len() => {
            items.iter().zip(others).for_each(|(item, other)| assert_kept(item, other, path));
        }
        _ => assert_eq!(old, new, "{path}"),
    }
}

fn has(value: &Value, path: &[&str]) -> bool {
    match path {
        [] => true,
        ["*", rest @ ..] => value.as_array().into_iter().flatten().any(|item| has(item, rest)),
        [key, rest @ ..] => value.get(key).is_some_and(|inner| has(inner, rest)),
    }
}

#[test]
fn every_flag_is_still_known() {
    for line in old("flags.txt").lines() {
        let (command, flags) = line.split_once(':').unwrap();
        stdout_of(pitstop(command.split_whitespace()).arg("--help"));
        for flag in flags.split_whitespace() {
            let output = pitstop(command.split_whitespace()).args([flag, "--help"]).output();
            let error = String::from_utf8(output.unwrap().stderr).unwrap();
            let is_known = error.is_empty() || error.contains("a value is required");
            assert!(is_known, "{command} {flag}: {error}");
        }
    }
}

#[test]
fn its_config_runs_and_every_json_field_is_still_there() {
    let (router, folder) =
        (Router::with_config(&old("router.yaml")), folder_with(&["recording.csv"]));
    let _producer = router.produce("/a");
    let mut pinged = Process::start(&mut router.command("ping /p --serve"));
    pinged.wait_for_log("serving");
    router.run(&format!("ctl cs record start {}", folder.path("new.csv").display()));
    let (mut command, mut printed) = ("", Value::Null);
    for line in old("fields.txt").leak().lines() {
        if let Some(path) = line.strip_prefix("  /") {
            // Its means of recovery left out the runs that never recovered, so here they are null.
            let end = path.find("recovery_requests/").map(|at| at + "recovery_requests".len());
            let path = &path[..end.unwrap_or(path.len())];
            assert!(has(&printed, &path.split('/').collect::<Vec<_>>()), "{command}: {path}");
            continue;
        }
        command = line;
        printed = match line.split(' ').next() {
            Some("policies" | "compare" | "replay") => json_of(folder.pitstop(line).arg("--json")),
            _ => router.json(line),
        };
    }
    folder.write("packaged.yaml", old("packaged-router.yaml"));
    stdout_of(&mut folder.pitstop("run --check --config packaged.yaml"));
}

#[test]
fn its_experiment_and_its_recording_give_the_same_runs() {
    let folder = folder_with(&["recording.csv"]);
    assert_kept(&old_json("results/results.json")["results"], &json!(folder.rows("")), "");
    let replayed = &rows_of(&mut folder.pitstop("replay recording.csv -p lru -c 5"))[0];
    let earlier = &old_json("replay.json")["results"][0];
    for key in ["requests", "hits", "byte_hit_ratio", "latency_saving", "evictions"] {
        assert_eq!(replayed[key], earlier[key], "{key}");
    }
}

#[test]
fn its_results_open_whole_in_report() {
    let folder = folder_with(&["results/results.json", "replay.json"]);
    for (input, file) in [("results", "results/results.json"), ("replay.json", "replay.json")] {
        let (earlier, now) =
            (old_json(file), json_of(&mut folder.pitstop(&format!("report {input} --json"))));
        for key in ["program_version", "title", "experiment", "published", "topology", "results"] {
            assert_kept(&earlier[key], &now[key], key);
        }
    }
    assert_eq!(
        fs::read_to_string(folder.path("results/results.json")).unwrap(),
        old("results/results.json")
    );
    assert!(folder.path("results/report.html").exists());
    let csv = stdout_of(&mut folder.pitstop("report results --csv"));
    let is_kept = |(now, earlier): (&str, &str)| now.starts_with(&format!("{earlier},"));
    assert!(csv.lines().zip(old("results/results.csv").lines()).all(is_kept), "{csv}");
    let table = stdout_of(&mut folder.pitstop("report replay.json --force"));
    assert!(table.contains("pi-crepl (Pitstop's model)"), "{table}");
}

#[test]
fn its_unfinished_runs_are_neither_lost_nor_mixed_with_new_ones() {
    let (folder, journal) = (folder_with(&[]), old("unfinished/runs.jsonl"));
    fs::create_dir(folder.path("pitstop-results")).unwrap();
    folder.write("pitstop-results/runs.jsonl", &journal);
    let refusal = stderr_of_failure(&mut folder.compare("--live --out pitstop-results"));
    assert!(refusal.contains("from Pitstop \"0.1.0\"") && refusal.contains("report"), "{refusal}");

    let output = folder.compare("").output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(said.contains("holds unfinished runs") && said.contains("pitstop-results-2"), "{said}");
    assert_eq!(fs::read_to_string(folder.path("pitstop-results/runs.jsonl")).unwrap(), journal);

    let results = json_of(&mut folder.pitstop("report pitstop-results --json"));
    assert_eq!(results["results"].as_array().unwrap().len(), journal.lines().count() - 1);
    assert!(results["warnings"].to_string().contains("planned runs are missing"));
    fs::create_dir(folder.path("old")).unwrap();
    folder.write("old/results.json", old("results/results.json"));
    let refusal = stderr_of_failure(&mut folder.pitstop("report old pitstop-results-2"));
    assert!(refusal.contains("from Pitstop \"0.1.0\""), "{refusal}");
}

#[test]
fn its_example_policy_builds_and_runs() {
    let folder = folder_with(&[]);
    folder.write("t.txt", "a\na\nb\nc\na\n");
    let mut replay = Command::new(env!("CARGO_BIN_EXE_pitstop-with-policy-of-0-1-0"));
    replay.args(["replay", "-p", "lru,head-start", "-c", "2"]).arg(folder.path("t.txt"));
    let rows = rows_of(&mut replay);
    assert_eq!([&rows[0]["hits"], &rows[1]["hits"]], [1, 2]);
}
