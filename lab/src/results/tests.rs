use serde_json::json;

use super::*;

pub(crate) fn row(policy: &str, capacity: u64, seed: u64, hits: u64) -> Row {
    Row {
        policy: policy.into(),
        label: policy.into(),
        parameters: format!("{policy}+lce"),
        capacity: Capacity::Entries(capacity),
        seed,
        requests: 1000,
        hits,
        hit_ratio: hits as f64 / 1000.0,
        ..Row::default()
    }
}

pub(crate) fn results(rows: impl IntoIterator<Item = Row>) -> Results {
    let experiment = json!({"policies": ["lru", "arc"], "workload": {"requests": 1000}});
    Results { experiment, results: rows.into_iter().collect(), ..Results::default() }
}

pub(crate) fn seeds(policy: &str, hits: [u64; 3]) -> impl Iterator<Item = Row> {
    hits.into_iter().zip(1..).map(move |(hits, seed)| row(policy, 10, seed, hits))
}

pub(crate) fn swept(name: &str, value: impl Into<Value>, row: Row) -> Row {
    Row { variant: Variant::from_iter([(name.to_owned(), value.into())]), ..row }
}

/// A run in which viewers and a polluter have these hits in 500 requests each, over 2 seconds.
pub(crate) fn polluted(policy: &str, seed: u64, hits: [u64; 2]) -> Row {
    let timeline = |step: u64, hit_ratio: f64| {
        let point = |n: u64| {
            let seconds = Some(n as f64);
            TimelinePoint { requests: n * step, hit_ratio, seconds, ..Default::default() }
        };
        vec![point(1), point(2)]
    };
    let group = |(name, hits): (&str, u64)| GroupRow {
        name: name.into(),
        requests: 500,
        hits,
        hit_ratio: Some(hits as f64 / 500.0),
        timeline: timeline(250, hits as f64 / 500.0),
        ..Default::default()
    };
    let whole = row(policy, 10, seed, hits[0] + hits[1]);
    let groups = ["viewers", "polluter"].into_iter().zip(hits).map(group).collect();
    Row { groups, timeline: timeline(500, whole.hit_ratio), ..whole }
}

pub(super) fn table(results: &Results) -> String {
    let rows = results.table().into_iter().map(|cells| cells.join("  "));
    let lines = rows.chain(results.notes.clone()).chain(results.warnings());
    lines.chain([results.answer()]).collect::<Vec<_>>().join("\n")
}

#[test]
fn a_flagged_run_is_left_out_of_means() {
    let lost = Row { flags: vec!["7 requests timed out".into()], ..row("lru", 10, 3, 0) };
    let results = results([row("lru", 10, 1, 300), row("lru", 10, 2, 300), lost]);
    let table = table(&results);
    assert!(table.contains("30.00 ± 0.00"), "{table}");
    assert!(table.contains("1 of 3 runs is flagged"), "{table}");
    assert_eq!(results.results[2].name(), "lru, capacity 10, seed 3");
}

#[test]
fn runs_that_never_recover_leave_no_mean() {
    let times = [None, Some(33_000.0), None, None, None].into_iter().zip(1..);
    let lfu =
        times.map(|(time, seed)| Row { recovery_requests: time, ..row("lfu", 10, seed, 300) });
    let results = Results { shifts: vec![500], ..results(lfu.chain([row("lru", 10, 1, 200)])) };
    let table = table(&results);
    assert!(table.contains("never in 4 of 5") && table.contains("never in 1 of 1"), "{table}");
    assert!(!table.contains("33000") && table.contains("lfu and lru never recovered"), "{table}");
    let summary = json!(results.summary()[0]);
    assert_eq!(summary["recovery_requests"], Value::Null);
    assert_eq!(summary["runs_without"], json!({"recovery_requests": 4}));
}

#[test]
fn a_published_figure_stands_beside_ours() {
    let mut results = results([row("lru", 10, 1, 300)]);
    let figure = json!({"label": "T8", "policy": "lru", "capacity": 10, "metric": "hit_ratio", "value": 0.31});
    results.published.push(serde_json::from_value(figure).unwrap());
    let expected = "capacity  policy  hit %  paper\n10  lru  30.00  31.00\n";
    assert!(table(&results).starts_with(expected));
}

#[test]
fn tidying_orders_runs_and_measures_them_against_the_baseline() {
    let mut results =
        results([row("arc", 20, 1, 500), row("arc", 3, 1, 150), row("lru", 3, 1, 100)]);
    results.baseline = Some("lru".into());
    results.tidy();
    let seen: Vec<_> = (results.results.iter())
        .map(|row| (row.hits, row.improvement.map(|gain| (gain * 100.0).round())))
        .collect();
    assert_eq!(seen, [(100, Some(0.0)), (150, Some(50.0)), (500, None)]);
}

#[test]
fn csv_leaves_unknown_figures_blank_and_formulas_inert() {
    let mut csv = Vec::new();
    let row = Row { improvement: Some(-0.5), ..row("=1+1", 10, 1, 250) };
    results([row]).write_csv(&mut csv).unwrap();
    let line = String::from_utf8(csv).unwrap().lines().nth(1).unwrap().to_owned();
    assert!(line.starts_with("'=1+1,10,1,1000,250,0.25,,"), "{line}");
    assert!(line.ends_with(",-0.5,,,'=1+1+lce,'=1+1,,,,,,0.75,10,,,false,"), "{line}");
}

#[test]
fn merging_prefers_a_trusted_repeat_and_tells_of_missing_runs() {
    let flagged = Row { flags: vec!["lost".into()], ..row("lru", 10, 1, 0) };
    let mut all = Results { planned_runs: Some(4), ..results([flagged]) };
    all.merge(results([row("lru", 10, 1, 300), row("arc", 10, 1, 400)])).unwrap();
    assert_eq!(all.results, [row("lru", 10, 1, 300), row("arc", 10, 1, 400)]);
    assert_eq!(all.warnings(), ["2 of 4 planned runs are missing."]);
    assert!(all.merge(Results { kind: Kind::Simulated, ..results([]) }).is_err());
}

fn sheet(results: &Results, name: &str) -> String {
    let (_, make) = sheets::TIDY_FILES.into_iter().find(|file| file.0 == name).unwrap();
    String::from_utf8(make(results).unwrap().unwrap()).unwrap()
}

#[test]
fn each_group_has_its_own_mean_interval_and_improvement() {
    let runs = [("lru", 1, 100), ("lru", 2, 100), ("arc", 1, 140), ("arc", 2, 160)];
    let mut results = results(runs.map(|(policy, seed, hits)| polluted(policy, seed, [hits, 50])));
    results.baseline = Some("lru".into());
    let mut json = Vec::new();
    results.write_json(&mut json).unwrap();
    let viewers = &serde_json::from_slice::<Value>(&json).unwrap()["summary"][1]["groups"][0];
    assert_eq!(viewers["name"], "viewers");
    for (pointer, expected) in
        [("/hit_ratio/mean", 0.3), ("/hit_ratio/ci95", 0.254), ("/improvement/mean", 0.5)]
    {
        assert!((viewers.pointer(pointer).unwrap().as_f64().unwrap() - expected).abs() < 1e-3);
    }
    assert_eq!(results.group_table()[2], ["viewers", "10", "arc", "30 ± 25", "50"]);
}

#[test]
fn a_group_that_asked_for_nothing_has_no_hit_ratio_rather_than_0() {
    let mut silent = polluted("lru", 2, [100, 0]);
    silent.groups[1] = GroupRow { name: "polluter".into(), ..Default::default() };
    let results = results([polluted("lru", 1, [100, 50]), silent]);
    assert_eq!(results.group_table()[2][3], "none in 1 of 2");
    assert!(sheet(&results, "groups.csv").contains(",2,false,polluter,0,0,,,"));
}

#[test]
fn windows_of_time_hold_no_warm_up_wherever_their_count_starts() {
    for warmup in [0, 300] {
        let mut run = polluted("lru", 1, [100, 50]);
        run.timeline.iter_mut().for_each(|point| point.requests += warmup);
        let results = Results { experiment: json!({"warmup": 300}), ..results([run]) };
        let windows = results.windows(&results.results[0]).map(|it| (it.requests, it.has_warmup));
        assert_eq!(Vec::from_iter(windows), [(500, false); 2]);
    }
}

#[test]
fn swept_quantities_sort_by_size_and_get_a_column_of_numbers() {
    let delays = ["1s", "never", "20ms", "100ms"];
    let mut results = results(delays.map(|it| swept("delay", it, row("lru", 10, 1, 5))));
    results.tidy();
    let mut csv = Vec::new();
    results.write_csv(&mut csv).unwrap();
    let csv = String::from_utf8(csv).unwrap();
    let last: Vec<_> = csv.lines().map(|line| line.rsplit(',').next().unwrap()).collect();
    assert_eq!(last, ["delay_seconds", "0.02", "0.1", "1", ""]);
}

#[test]
fn a_swept_setting_never_takes_the_header_of_a_figure() {
    let results = results([swept("requests", 7, polluted("lru", 1, [100, 50]))]);
    let expected = "capacity_share,swept.requests,seed,flagged,group,requests,seconds,";
    assert!(sheet(&results, "group_timelines.csv").contains(expected));
}

#[test]
fn loss_has_a_column_only_when_a_trusted_run_has_some() {
    let lossy = |loss, row| Row { loss_ratio: Some(loss), pit_refusals: Some(0), ..row };
    let flagged = Row { flags: vec!["lost".into()], ..lossy(0.5, row("lru", 10, 2, 300)) };
    let headers = |loss| results([lossy(loss, row("lru", 10, 1, 300)), flagged.clone()]).table();
    assert_eq!(headers(0.0)[0], ["capacity", "policy", "hit %", "flagged"]);
    assert_eq!(headers(0.00001)[1], ["10", "lru", "30.00", "0.001", "1 of 2"]);
}

#[test]
fn a_sweep_that_changes_only_the_duration_or_what_a_share_comes_to_is_idle() {
    let run = |rate: u64| Row {
        duration_seconds: Some(1000.0 / rate as f64),
        capacity_share: Some(0.02),
        ..swept("rate", rate, row("lru", rate, 1, 300))
    };
    let results = results([run(100), run(200)]);
    let expected = "The sweep of rate has no effect on any figure but the duration.";
    assert_eq!(results.warnings(), [expected]);
    assert_eq!(results.table()[2][1], "200 (2%)");
}
