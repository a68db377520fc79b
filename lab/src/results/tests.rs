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
    assert!(line.ends_with(",-0.5,,,'=1+1+lce,'=1+1,"), "{line}");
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
