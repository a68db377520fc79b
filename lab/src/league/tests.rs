use pitstop_cs::Capacity;

use super::*;
use crate::results::Row;

/// Each run is a policy, a capacity, a hit ratio and a byte hit ratio.
fn replay(name: &str, runs: &[(&str, u64, f64, f64)]) -> (String, Results) {
    let row = |&(policy, entries, hit_ratio, bytes): &(&str, u64, f64, f64)| Row {
        policy: policy.to_owned(),
        parameters: policy.to_owned(),
        capacity: Capacity::Entries(entries),
        hit_ratio,
        byte_hit_ratio: Some(bytes),
        ..Row::default()
    };
    let mut results = Results { results: runs.iter().map(row).collect(), ..Results::default() };
    results.tidy();
    (name.to_owned(), results)
}

fn two_traces() -> Vec<(String, Results)> {
    let plain = [
        ("belady", 1, 0.75, 0.75),
        ("lru", 1, 0.5, 0.5),
        ("fifo", 1, 0.25, 0.25),
        ("belady", 2, 0.75, 0.75),
        ("lru", 2, 0.75, 0.75),
        ("fifo", 2, 0.75, 0.75),
    ];
    let sized = [("belady", 1, 0.5, 0.5), ("lru", 1, 0.125, 0.5), ("fifo", 1, 0.625, 0.25)];
    vec![replay("plain", &plain), replay("=sized", &sized)]
}

fn lines(table: Vec<Vec<String>>) -> Vec<String> {
    table[1..].iter().map(|cells| cells.join("|")).collect()
}

#[test]
fn gaps_are_to_the_best_that_a_router_can_run_and_bytes_count_where_sizes_differ() {
    let league = League::of(two_traces());
    let expected = [
        "fifo|-8.33|-25.00|2|plain at 1|-25.00|-25.00",
        "lru|-16.67|-50.00|2|=sized at 1|0.00|0.00",
        "belady|+4.17|-12.50||=sized at 1|0.00|0.00",
    ];
    assert_eq!(lines(league.table()), expected);
    let expected = ["plain|1|50.00|lru", "plain|2|75.00|lru and fifo", "=sized|1|62.50|fifo"];
    assert_eq!(lines(league.case_table()), expected);
    assert!(league.answer().contains("fifo, -8.33 points, and next is lru with -16.67"));

    let mut csv = Vec::new();
    league.write_csv(&mut csv).unwrap();
    assert!(String::from_utf8(csv).unwrap().contains(",-0.5,2,'=sized,1,0,0,1,"));
}

#[test]
fn a_policy_that_is_flagged_in_one_case_is_not_ranked_by_the_others() {
    let mut replays = two_traces();
    let mut runs = replays[0].1.results.iter_mut();
    runs.find(|row| row.policy == "fifo").unwrap().flags.push("a fault".to_owned());
    let league = League::of(replays);
    assert_eq!(league.standings[0].policy, "lru");
    assert_eq!((league.standings[1].policy.as_str(), league.standings[1].hits), ("fifo", None));
    assert!(league.warnings.iter().any(|line| line.starts_with("plain: 1 of 6 runs is flagged")));
}

#[test]
fn a_league_with_no_rivals_says_so() {
    let league = League::of(vec![replay("t", &[("belady", 1, 0.5, 0.5)])]);
    assert_eq!(league.standings[0].hits, None);
    assert!(league.answer().starts_with("No policy") && league.warnings[0].contains("0 rivals"));
}
