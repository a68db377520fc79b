//! `pitstop replay`, `pitstop analyze` and `pitstop report`, as a user runs them.

use std::fs;
use std::io::{Seek, Write};
use std::path::Path;
use std::process::{Command, Output};

use serde_json::{Value, json};

/// Runs `pitstop` in `folder` with `input` on standard input.
fn run_in(folder: &Path, arguments: &str, input: &str) -> Output {
    let mut stdin = tempfile::tempfile().unwrap();
    stdin.write_all(input.as_bytes()).unwrap();
    stdin.rewind().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_pitstop"));
    command.current_dir(folder).args(arguments.split(' ')).stdin(stdin).output().unwrap()
}

fn rows(trace: &str, arguments: &str) -> Vec<Value> {
    let output = run_in(Path::new("."), &format!("replay - --json {arguments}"), trace);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice::<Value>(&output.stdout).unwrap()["results"].as_array().unwrap().clone()
}

fn column(rows: &[Value], field: &str) -> Value {
    rows.iter().map(|row| row[field].clone()).collect()
}

#[track_caller]
fn assert_fails(output: Output, expected: &str) {
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && error.contains(expected), "{error}");
}

const KEYS: &str = "a\nb\na\nc\na\nb\n";

#[test]
fn each_policy_and_capacity_has_a_row_and_what_the_trace_lacks_is_null() {
    let rows = rows(KEYS, "--policy FIFO,lru --capacity 3,2");
    assert_eq!(column(&rows, "policy"), json!(["FIFO", "lru", "FIFO", "lru"]));
    assert_eq!(column(&rows, "capacity"), json!([2, 2, 3, 3]));
    assert_eq!(column(&rows, "hits"), json!([1, 2, 3, 3]));
    assert_eq!(column(&rows, "improvement"), json!([-0.5, 0.0, 0.0, 0.0]));
    assert_eq!(rows[0]["evictions_per_1000"], 500.0);
    for field in ["byte_hit_ratio", "latency_saving", "lifetime_mean"] {
        assert_eq!(rows[3][field], Value::Null, "{field}");
    }
}

#[test]
fn a_league_replays_each_file_by_itself_at_shares_of_its_own_content() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("loop.txt"), "a\nb\nc\nd\ne\nf\n".repeat(2)).unwrap();
    fs::write(folder.path().join("<b>.txt"), "a\nb\na\nc\na\nd\na\nb\n").unwrap();
    let line = "replay loop.txt <b>.txt --league -p fifo,lru,belady -c 50% --out out";
    let output = run_in(folder.path(), line, "");
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(printed.contains("mean gap") && printed.contains("-6.25"), "{output:?}");

    let read = |name: &str| fs::read_to_string(folder.path().join("out").join(name)).unwrap();
    let league: Value = serde_json::from_str(&read("league.json")).unwrap();
    let [standings, cases] = ["standings", "cases"].map(|it| league[it].as_array().unwrap());
    assert_eq!(column(cases, "capacity"), json!([3, 2]));
    assert_eq!(column(standings, "policy"), json!(["lru", "fifo", "belady"]));
    let expected = json!({"mean": -0.0625, "worst": -0.125, "worst_case": 1, "wins": 1});
    assert_eq!(standings[1]["hits"], expected);
    assert!(read("report.html").contains("&lt;b&gt;") && !read("report.html").contains("<b>.txt"));
    assert_eq!(read("league.csv").lines().count(), 4);
    assert_fails(run_in(folder.path(), line, ""), "--force");
    assert_fails(run_in(folder.path(), "replay loop.txt gone.txt --league", ""), "gone.txt");
}

#[test]
fn belady_sees_the_future() {
    let rows = rows(&"a\nb\nc\n".repeat(3), "--policy lru,belady --capacity 2");
    assert_eq!(column(&rows, "hits"), json!([0, 3]));
}

#[test]
fn a_warm_up_fills_the_cache_but_is_not_counted() {
    let rows = rows(KEYS, "--policy lru --capacity 3 --warmup 2 --limit 5");
    assert_eq!((&rows[0]["requests"], &rows[0]["hits"]), (&json!(3), &json!(2)));
    let output = run_in(Path::new("."), "replay - -p lru -c 3 --warmup 6", KEYS);
    assert_fails(output, "leaves none of the 6 requests");
}

#[test]
fn sizes_and_fetch_times_weigh_the_hits() {
    let trace = "url,size,latency_ms\n/a,100,10\n/b,600,60\n/a,100,20\n/c,200,10\n";
    let row = &rows(trace, "--policy lru --capacity 1kB")[0];
    assert_eq!((&row["byte_hit_ratio"], &row["latency_saving"]), (&json!(0.1), &json!(0.2)));
}

#[test]
fn a_blank_fetch_time_is_the_latest_one_of_its_object() {
    for header in ["url,latency_ms,note", "url,latency_ms,size"] {
        let trace = format!("{header}\n/a,10,5\n/b,40,5\n/a,,5\n/a,30,5\n/a,,5\n");
        assert_eq!(rows(&trace, "--policy lru --capacity 9")[0]["latency_saving"], 70.0 / 120.0);
    }
}

#[test]
fn the_mean_lifetime_of_all_counts_the_entries_that_stay() {
    // In requests, `a` stays for 5, `b` for 2 and then for none, and `c` for 2.
    let row = &rows(KEYS, "--policy lru --capacity 2")[0];
    assert_eq!([&row["lifetime_mean"], &row["lifetime_mean_all"]], [2.0, 2.25]);
}

#[test]
fn what_cannot_take_effect_is_warned_of() {
    let warnings = |trace, arguments| {
        let output = run_in(Path::new("."), &format!("replay - --json {arguments}"), trace);
        serde_json::from_slice::<Value>(&output.stdout).unwrap()["warnings"].to_string()
    };
    let sized = "key,size\na,900\nb,800\nc,10\nd,600\n";
    for (trace, arguments, expected) in [
        (KEYS, "-p lru+lcd -c 2", "the placement lcd has no effect"),
        (KEYS, "-p gdsf:cost=latency -c 2", "no effect without fetch times"),
        (KEYS, "-p lru -c 2 --seeds 1-3", "seeds have no effect"),
        (KEYS, "-p lru -c 2,3", "never fills at [capacity 3]"),
        ("time,key\n1,a\n2,b\n", "-p lru -c 1", "times are ignored"),
        (sized, "-p lru -c 1 --size 5", "--size has no effect"),
        (sized, "-p lru -c 500B", "75% of the requests are for objects that are too large"),
    ] {
        assert!(warnings(trace, arguments).contains(expected), "{}", warnings(trace, arguments));
    }
    assert_eq!(warnings(KEYS, "-p lru,pi-crepl,ccep,lru+prob -c 1"), "[]");
}

#[test]
fn a_capacity_in_bytes_needs_sizes() {
    assert_fails(run_in(Path::new("."), "replay - -p lru -c 2KiB", KEYS), "--size");
    assert_eq!(rows(KEYS, "--policy lru --capacity 2KiB --size 1KiB")[0]["hits"], 2);
}

#[test]
fn an_object_whose_size_comes_late_cannot_stay_in_a_cache_that_it_does_not_fit() {
    let rows = rows("key,size\na,\na,5000\na,5000\n", "--policy lru --capacity 1,1kB");
    assert_eq!(column(&rows, "hits"), json!([2, 0]));
}

#[test]
fn a_client_is_a_face() {
    // `a` has fewer requests than `b` but more faces, so PIT-REPL keeps it and LFU does not.
    let trace = "key,client\na,1\na,2\nb,1\nb,1\nb,1\nc,1\na,1\n";
    assert_eq!(column(&rows(trace, "--policy lfu,pit-repl --capacity 2"), "hits"), json!([3, 4]));
}

#[test]
fn a_recorded_request_that_got_no_data_caches_nothing() {
    let trace = "# pitstop recording 1\ntime,name,face,size,fetch_time\n\
        1,/a,7,,\n2,/a,7,50,0.1\n3,/a,7,50,\n";
    let row = &rows(trace, "--policy lru --capacity 9")[0];
    assert_eq!((&row["requests"], &row["hits"]), (&json!(3), &json!(1)));
    assert_eq!(row["latency_saving"], 0.5);
}

#[test]
fn a_trace_of_many_batches_gives_the_same_rows_on_any_number_of_cores() {
    let trace: String = (0..140_000u64).map(|n| format!("{}\n", n * n % 1009)).collect();
    let run = |jobs| rows(&trace, &format!("--policy random --capacity 99 --seeds 1-2 -j {jobs}"));
    let alone = run(1);
    assert_eq!(column(&alone, "requests"), json!([140_000, 140_000]));
    assert_ne!(alone[0]["hits"], alone[1]["hits"]);
    assert_eq!(alone, run(3));
}

#[test]
fn earlier_results_are_replaced_only_by_force() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments| run_in(folder.path(), arguments, KEYS);
    let printed = run("replay - -p lru -c 1,2 --csv --out o").stdout;
    assert_eq!(printed, fs::read(folder.path().join("o/results.csv")).unwrap());
    assert!(folder.path().join("o/plots/hit-ratio-by-capacity.svg").exists());
    assert_fails(run("replay - -p fifo -c 1 --out o"), "--force");
    assert!(run("replay - -p fifo -c 1 --out o --force").status.success());
}

#[test]
fn report_merges_shards_of_one_experiment_and_no_others() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, run) = (folder.path(), |arguments| run_in(folder.path(), arguments, KEYS));
    let whole = run("replay - -p lru,fifo -c 2,3 --json --out whole").stdout;
    let whole: Value = serde_json::from_slice(&whole).unwrap();
    for (name, kept) in [("a.json", 2..4), ("b.json", 0..3)] {
        let mut shard = whole.clone();
        shard["results"] = whole["results"].as_array().unwrap()[kept].into();
        fs::write(folder.join(name), shard.to_string()).unwrap();
    }
    let merged = run("report a.json b.json --out merged --json").stdout;
    assert_eq!(serde_json::from_slice::<Value>(&merged).unwrap(), whole);

    let part = String::from_utf8(run("report a.json --out part").stdout).unwrap();
    assert!(part.contains("2 of 4 planned runs are missing"), "{part}");
    run("replay - -p lru,fifo -c 2,4 --out other");
    assert_fails(run("report whole other"), "experiment.capacities is [2,3] in one and [2,4]");
}

#[test]
fn with_no_capacity_it_takes_shares_of_the_distinct_content_even_from_a_pipe() {
    let keys: String = (0..3000).map(|n| format!("{}\n", n % 1000)).collect();
    assert_eq!(column(&rows(&keys, "-p lru"), "capacity"), json!([10, 30, 100, 300]));
    let sized: String =
        (0..2000).map(|n| format!("{},{}\n", n % 1000, 500 + n % 2 * 1000)).collect();
    let rows = rows(&format!("key,size\n{sized}"), "-p lru");
    assert_eq!(column(&rows, "capacity"), json!(["10kB", "30kB", "100kB", "300kB"]));
    assert_eq!(rows[0]["requests"], 2000);
}

#[test]
fn every_command_takes_several_files_as_one_trace() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, text| fs::write(folder.path().join(name), text).unwrap();
    write("log", "time,key\n1700000009,b\n1700000010,a\n");
    write("log.1", "time,key\n1700000000,a\n1700000001,b\n");
    write("e.yaml", "topology: line:1\nworkload: {trace: [log, log.1]}\npolicies: [lru]\n");
    for command in [
        "replay log log.1 -p lru",
        "replay --trace log log.1 -p lru",
        "compare e.yaml --simulate",
        "compare e.yaml --simulate --trace log*",
    ] {
        let output = run_in(folder.path(), &format!("{command} -c 1 --json"), "");
        let row = &serde_json::from_slice::<Value>(&output.stdout).unwrap()["results"][0];
        assert_eq!([&row["requests"], &row["hits"]], [4, 1], "{command}");
    }
}

#[test]
fn analyze_says_how_it_read_the_trace_and_what_is_in_it() {
    let folder = tempfile::tempdir().unwrap();
    let printed = run_in(folder.path(), "analyze - --json --out o", KEYS).stdout;
    assert_eq!(printed, fs::read(folder.path().join("o/analysis.json")).unwrap());
    let analysis: Value = serde_json::from_slice(&printed).unwrap();
    assert_eq!(["requests", "objects", "objects_asked_once"].map(|key| &analysis[key]), [6, 3, 1]);
    assert_eq!(column(analysis["miss_ratio_curve"].as_array().unwrap(), "hits"), json!([0, 2, 3]));
    assert_fails(run_in(folder.path(), "analyze - --out o", KEYS), "--force");
    let text = String::from_utf8(run_in(folder.path(), "analyze - -n 2", KEYS).stdout).unwrap();
    assert!(text.contains("read as keys, for 2 distinct keys") && text.contains("No key repeats"));
}
