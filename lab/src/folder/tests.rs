use std::fs;

use serde_json::json;

use super::*;
use crate::results::tests::{results, row, seeds};

#[test]
fn saved_results_load_unchanged_and_are_not_overwritten_silently() {
    let folder = tempfile::tempdir().unwrap();
    let results = results(seeds("lru", [1, 2, 3]));
    results.save(folder.path()).unwrap();
    assert_eq!(Results::load(folder.path()).unwrap(), results);
    assert!(prepare_folder(folder.path(), false).unwrap_err().to_string().contains("--force"));
    assert!(Journal::open(folder.path(), &results, false).is_err());

    fs::write(folder.path().join("results.json"), r#"{"format_version": 2}"#).unwrap();
    assert!(format!("{:#}", Results::load(folder.path()).unwrap_err()).contains("newer Pitstop"));
}

#[test]
fn an_interrupted_experiment_resumes_after_its_last_whole_run() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, header) = (folder.path(), results([]));
    let (first, second) = (row("lru", 10, 1, 300), row("arc", 10, 1, 400));
    let (mut journal, _) = Journal::open(folder, &header, false).unwrap();
    journal.append(&first).unwrap();
    assert!(Journal::open(folder, &header, true).unwrap_err().to_string().contains("another run"));
    drop(journal);
    let cut = fs::read_to_string(folder.join("runs.jsonl")).unwrap() + "{\"policy\":\"ar";
    fs::write(folder.join("runs.jsonl"), cut).unwrap();

    let mut other = header.clone();
    other.experiment["workload"]["requests"] = json!(5);
    let error = Journal::open(folder, &other, false).unwrap_err().to_string();
    assert!(error.contains("experiment.workload.requests is 1000 in one and 5 in"), "{error}");

    let (mut journal, done) = Journal::open(folder, &header, false).unwrap();
    assert_eq!(done, std::slice::from_ref(&first));
    journal.append(&second).unwrap();
    let all = Results::load(folder).unwrap();
    journal.finish(&all).unwrap();
    assert!(!folder.join("runs.jsonl").exists());
    assert_eq!(Results::load(folder).unwrap().results, [first, second]);
}
