//! `pitstop report --policy --measure`.

use std::fs;

use pitstop_integration_tests::{Experiment, rows_of, stderr_of_failure, stdout_of};

/// A folder with the results `all` of three policies.
fn replayed() -> Experiment {
    let folder = Experiment::new("");
    folder.write("t.txt", "a\nb\na\nc\na\nb\nd\na\n");
    stdout_of(&mut folder.pitstop("replay t.txt -p lru,fifo,sieve -c 2,3 --out all"));
    folder
}

#[test]
fn choosing_changes_what_is_shown_and_nothing_that_is_stored() {
    let folder = replayed();
    let read = |file: &str| fs::read_to_string(folder.path(file)).unwrap();
    let stored = || ["all/results.json", "all/results.csv", "all/summary.csv"].map(read);
    let before = stored();
    for out in ["", "--out all --force"] {
        let line = format!("report all --policy fifo,sieve --measure miss_ratio,improvement {out}");
        let table = stdout_of(&mut folder.pitstop(&line));
        assert!(table.starts_with("capacity  policy  miss %  vs lru %\n"), "{table}");
        assert!(table.contains("only 2 of the 3 policies") && !table.contains("  lru "), "{table}");
        assert_eq!(stored(), before);
        assert!(read("all/latex/table-miss-ratio.tex").contains("Setting & fifo & sieve \\\\"));
        assert!(!read("all/plots/miss-ratio-by-capacity.svg").contains("lru"));
        assert!(!folder.path("all/plots/hit-ratio-by-capacity.svg").exists());
    }
    assert_eq!(rows_of(&mut folder.pitstop("report all -p fifo")).len(), 2);
    let csv = stdout_of(&mut folder.pitstop("report all -p fifo -m hits --csv"));
    assert!(csv.starts_with("policy,capacity,seed,hits,following,") && csv.lines().count() == 3);
}

#[test]
fn an_unknown_name_is_refused_with_the_known_ones_before_anything_is_written() {
    let folder = replayed();
    for (flag, known) in [("-p arc", "lru, fifo, sieve"), ("-m lost", "requests, hits, hit_ratio")]
    {
        let refusal = stderr_of_failure(&mut folder.pitstop(&format!("report all {flag} -o new")));
        assert!(refusal.contains(known) && !folder.path("new").exists(), "{refusal}");
    }
}
