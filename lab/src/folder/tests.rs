use std::fs;

use serde_json::json;

use super::*;
use crate::results::Row;
use crate::results::tests::{polluted, results, row, seeds};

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

#[test]
fn saving_again_leaves_nothing_of_the_earlier_results_and_all_that_is_the_users() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, path) = (folder.path(), |file| folder.path().join(file));
    fs::write(path("links.csv"), "a,b\n").unwrap();
    assert!(prepare_folder(folder, false).unwrap_err().to_string().contains("links.csv"));
    fs::create_dir(path("requests")).unwrap();
    for log in ["requests/run-00001.csv", "requests/mine.csv"] {
        fs::write(path(log), "").unwrap();
    }
    let logged = |log: &str, row| results([Row { request_log: Some(log.into()), ..row }]);
    let earlier = logged("requests/run-00001.csv", polluted("lru", 1, [1, 2]));
    earlier.save(folder).unwrap();
    assert!(path("groups.csv").exists());

    fs::write(path("requests/run-00002.csv"), "").unwrap();
    let later = logged("requests/run-00002.csv", row("arc", 10, 1, 5));
    let (mut journal, _) = Journal::open(folder, &earlier, true).unwrap();
    journal.append(&earlier.results[0]).unwrap();
    assert!(later.save(folder).unwrap_err().to_string().contains("another run"));
    drop(journal);
    later.save(folder).unwrap();
    assert_eq!(Results::load(folder).unwrap().results[0].policy, "arc");
    let files = [
        "groups.csv",
        "requests/run-00001.csv",
        "requests/run-00002.csv",
        "requests/mine.csv",
        "links.csv",
    ];
    assert_eq!(files.map(|file| path(file).exists()), [false, false, true, true, true]);
}

#[test]
fn a_merge_takes_the_log_of_the_run_that_it_keeps_and_no_file_from_elsewhere() {
    let root = tempfile::tempdir().unwrap();
    let shard = |name: &str, rows: Vec<Row>| {
        let folder = root.path().join(name);
        fs::create_dir_all(folder.join("requests")).unwrap();
        fs::write(folder.join("requests/lru.csv"), name).unwrap();
        fs::write(folder.join("results.json"), json!(results(rows)).to_string()).unwrap();
        Results::load(&folder).unwrap()
    };
    let logged = |policy, log: &str| Row { request_log: Some(log.into()), ..row(policy, 10, 1, 5) };
    let good = logged("lru", "requests/lru.csv");
    let mut all = shard("first", vec![Row { flags: vec!["lost".into()], ..good.clone() }]);
    let others = [logged("arc", "../first/requests/lru.csv"), logged("lfu", "requests/gone.csv")];
    all.merge(shard("second", [&[good], &others[..]].concat())).unwrap();

    let merged = root.path().join("merged");
    all.save(&merged).unwrap();
    assert_eq!(fs::read_to_string(merged.join("requests/lru.csv")).unwrap(), "second");
    let all = Results::load(&merged).unwrap();
    let logs: Vec<_> = all.results.iter().map(|row| row.request_log.as_deref()).collect();
    assert_eq!(logs, [Some("requests/lru.csv"), None, None]);
    assert!(all.notes[0].contains("not found"));
}
