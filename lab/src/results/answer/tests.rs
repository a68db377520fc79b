use pitstop_cs::Registry;
use serde_json::json;

use crate::results::tests::{polluted, results, row, seeds, table};
use crate::results::{Kind, Results, Row, TimelinePoint};

/// A run of 20 windows of 1,000 requests, and 500 more requests with `tail` hits.
fn windowed(policy: &str, seed: u64, hits: impl Fn(u64) -> u64, tail: u64) -> Row {
    let point = |at| TimelinePoint {
        requests: 1000 * (at + 1),
        hit_ratio: hits(at) as f64 / 1e3,
        ..Default::default()
    };
    let total = (0..20).map(&hits).sum::<u64>() + tail;
    Row {
        requests: 20_500,
        hit_ratio: total as f64 / 20_500.0,
        timeline: (0..20).map(point).collect(),
        ..row(policy, 10, seed, total)
    }
}

/// Ten seeds of a fixed trace, on which `lru` has 300 hits in each window.
fn on_a_trace(hits: impl Fn(u64) -> u64 + Copy, tail: u64) -> Results {
    let both = |seed| [windowed("lru", seed, |_| 300, 150), windowed("arc", seed, hits, tail)];
    Results { kind: Kind::Replay, ..results((1..=10).flat_map(both)) }
}

#[test]
fn a_gap_that_holds_for_every_seed_is_beyond_the_noise_even_if_the_seeds_differ_more() {
    let steady = results(seeds("lru", [300, 400, 500]).chain(seeds("arc", [320, 421, 519])));
    assert_eq!(
        steady.answer(),
        "arc has the highest hit ratio, 42.00%, 2.00 points above lru; \
         the gap is beyond the noise (±0.25 at 95%, 3 seeds)."
    );
    let erratic = results(seeds("lru", [300, 400, 500]).chain(seeds("arc", [380, 390, 490])));
    assert_eq!(
        erratic.answer(),
        "arc and lru tie for the highest hit ratio: arc has 42.00%, 2.00 points above lru; \
         the gap is within the noise (±12.91 at 95%, 3 seeds)."
    );
}

#[test]
fn ties_are_called_ties_and_an_oracle_never_wins() {
    let rows = [row("lru", 10, 1, 300), row("arc", 10, 1, 300), row("belady", 10, 1, 900)];
    assert_eq!(results(rows).answer(), "arc and lru tie for the highest hit ratio, 30.00%.");
}

#[test]
fn seeds_that_agree_do_not_turn_one_hit_into_a_lead() {
    let drawn = results(seeds("lru", [300, 400, 500]).chain(seeds("arc", [301, 401, 501])));
    for results in [drawn, on_a_trace(|at| 300 + u64::from(at == 7), 150), on_a_trace(|_| 300, 151)]
    {
        let answer = results.answer();
        assert!(answer.starts_with("arc and lru tie") && !answer.contains("±0.00"), "{answer}");
    }
}

#[test]
fn on_a_trace_a_gap_must_hold_from_block_to_block() {
    // Gaps of 10 and 30 hits by turns have a standard deviation of 10.26, and t is 2.093.
    let steady = on_a_trace(|at| 310 + at % 2 * 20, 160);
    assert_eq!(
        steady.answer(),
        "arc has the highest hit ratio, 32.00%, 2.00 points above lru; \
         the gap is beyond the noise (±0.47 at 95%, 20 blocks of the trace)."
    );
    assert!(on_a_trace(|at| if at == 3 { 710 } else { 300 }, 150).answer().contains(" tie "));
    let table = table(&steady);
    assert!(!table.contains("± 0.00") && table.contains("seeds have no effect"), "{table}");
}

#[test]
fn a_live_gap_that_aggregation_makes_up_is_put_down_to_timing() {
    let answer = |kind, of_lru| {
        let mut results = Results { kind, ..on_a_trace(|at| 310 + at % 2 * 20, 160) };
        for row in &mut results.results {
            row.aggregation_ratio = Some(if row.policy == "lru" { of_lru } else { 0.03 });
        }
        results.answer()
    };
    assert!(answer(Kind::Live, 0.045).contains("timing may explain it: under lru, 1.50 points"));
    assert!(!(answer(Kind::Live, 0.035) + &answer(Kind::Simulated, 0.045)).contains("timing"));
}

#[test]
fn a_warm_up_is_no_part_of_the_interval() {
    let mut results = on_a_trace(|at| if at < 4 { 900 } else { 320 }, 160);
    results.experiment["warmup"] = json!(4000);
    for row in &mut results.results {
        (row.requests, row.hit_ratio) = (16_500, if row.policy == "arc" { 0.32 } else { 0.3 });
    }
    assert!(results.answer().ends_with("beyond the noise (±0.22 at 95%, 16 blocks of the trace)."));
}

#[test]
fn the_answer_names_what_it_left_out() {
    let lost = |row| Row { flags: vec!["lost".into()], ..row };
    let rows = [row("lru", 10, 1, 300), row("arc", 10, 1, 400), row("lru", 20, 1, 900)];
    let flagged = [row("arc", 20, 1, 1), row("lru", 30, 1, 1), row("sieve", 10, 1, 1)].map(lost);
    let answer = results(rows.into_iter().chain(flagged)).answer();
    assert!(answer.contains("trusted run there: [capacity 20] and [capacity 30]."), "{answer}");
    assert!(answer.ends_with("Left out, with no trusted run: sieve."), "{answer}");
}

#[test]
fn a_winner_by_hits_that_loses_by_bytes_is_said_to() {
    let sized =
        |policy, hits, bytes| Row { byte_hit_ratio: Some(bytes), ..row(policy, 9, 1, hits) };
    let answer = |bytes| results([sized("gdsf", 800, bytes), sized("lru", 640, 0.296)]).answer();
    let expected = "But gdsf loses by bytes: its byte hit ratio is 14.00%, against 29.60% for lru.";
    assert!(answer(0.14).ends_with(expected), "{}", answer(0.14));
    assert!(!answer(0.3).contains("bytes"));
}

#[test]
fn pi_crepls_gain_is_split_and_its_model_is_marked_in_the_table_and_the_csv() {
    let run = |(policy, hits)| Row {
        parameters: Registry::builtin().parse(policy).unwrap().canonical(),
        ..row(policy, 10, 1, hits)
    };
    let runs = [("pit-repl", 300), ("pit-repl:history=8", 380), ("pi-crepl", 375)];
    let (mut results, mut csv) = (results(runs.map(run)), Vec::new());
    results.tidy();
    results.write_csv(&mut csv).unwrap();
    let table = table(&results);
    assert!(table.contains("+8.00 points from its history of evicted names and -0.50 from"));
    assert!(
        table.contains("pi-crepl (Pitstop's model)  37.50") && table.contains("not the paper's")
    );
    assert!(String::from_utf8(csv).unwrap().contains(",pi-crepl (Pitstop's model),"));
}

/// Three seeds in which `lru` gives viewers 200 hits and the polluter 100.
fn against_lru(hits: impl Fn(u64) -> [u64; 2]) -> String {
    let both = |seed| [polluted("lru", seed, [200, 100]), polluted("arc", seed, hits(seed))];
    results((1..=3).flat_map(both)).answer()
}

#[test]
fn groups_are_told_apart_only_where_their_verdict_differs() {
    assert!(!against_lru(|seed| [250 + seed, 150 + seed]).contains("viewers"));

    let answer = against_lru(|seed| [150 + seed, 300 + seed]);
    assert!(answer.starts_with("arc has the highest"), "{answer}");
    assert!(
        answer.contains("For viewers, lru has the highest hit ratio, 40.00%, 9.60"),
        "{answer}"
    );

    let answer = against_lru(|seed| [181 + 10 * seed, 300 + seed]);
    assert!(answer.contains("For viewers, arc and lru tie"), "{answer}");
}

#[test]
fn loss_is_told_when_it_is_notable_or_could_be_the_gap() {
    let lossy = |policy, hits, loss| Row { loss_ratio: Some(loss), ..row(policy, 10, 1, hits) };
    let answer = |arc, lru| results([lossy("arc", 400, arc), lossy("lru", 380, lru)]).answer();
    assert!(!answer(0.0001, 0.0001).contains("lost"));
    let even = answer(0.05, 0.049);
    assert!(
        even.contains("Up to 5.00% of requests were lost, with arc.")
            && !even.contains("more than")
    );
    assert!(answer(0.0, 0.03).contains("lru lost 3.00 points more than arc"));
}
