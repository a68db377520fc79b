use std::io::Write;

use pitstop_client::traffic::{Shifts, Zipf};
use pitstop_cs::Capacity;
use proptest::prelude::*;

use super::*;
use crate::Replay;

fn file_of(text: &str) -> tempfile::NamedTempFile {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    file
}

fn analysis(text: &str) -> Analysis {
    Analyzer::new([file_of(text).path()]).run(|_| {}, &Cancel::default()).unwrap()
}

#[test]
fn a_small_trace_has_the_figures_counted_on_paper() {
    let found = analysis("time,key,size\n10,a,100\n10,b,300\n11,a,100\n13,c,\n14,a,100\n");
    assert_eq!((found.requests, found.objects, found.objects_asked_once), (5, 3, 2));
    assert_eq!(
        (found.bytes, found.distinct_bytes, found.seconds),
        (Some(600), Some(400), Some(4.0))
    );
    assert_eq!(found.rate.iter().map(|it| it.requests).collect::<Vec<_>>(), [2, 1, 0, 1]);
    let median = found.sizes[50];
    assert_eq!((median.bytes, median.request_share, found.sizes[100].bytes), (100, 0.75, 300));
    let curve: Vec<_> = found.miss_ratio_curve.iter().map(|it| (it.capacity, it.hits)).collect();
    assert_eq!((curve, found.zipf), (vec![(1, 0), (2, 2), (3, 2)], None));
}

#[test]
fn the_zipf_fit_finds_the_exponent_that_made_the_trace() {
    for s in [0.6, 0.9, 1.2] {
        let mut zipf = Zipf::new(5000, s, 0.0, Shifts::default(), 1).unwrap();
        let text: String = (0..50_000).map(|_| format!("{}\n", zipf.draw())).collect();
        let fit = analysis(&text).zipf.unwrap();
        assert!((fit.s - s).abs() < 0.03 && fit.r_squared > 0.99, "{fit:?} for {s}");
    }
}

#[test]
fn a_user_s_text_stays_text_in_the_report() {
    let folder = tempfile::tempdir().unwrap();
    analysis("key,size,<script>\na,1,\nb,200,\na,1,\n").save(folder.path()).unwrap();
    let page = std::fs::read_to_string(folder.path().join(crate::REPORT_FILE)).unwrap();
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script>"));
    assert!(folder.path().join("plots/miss-ratio-by-entries.svg").exists());
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(12))]

    #[test]
    fn the_curves_are_those_of_replays(
        requests in prop::collection::vec((0..30u64, 0..30u64, prop::bool::weighted(0.9)), 1..3000),
    ) {
        let row = |&(a, b, is_sized): &(u64, u64, bool)| match a * b {
            key if is_sized => format!("{key},{}\n", key % 97 + 1),
            key => format!("{key},\n"),
        };
        let text = "key,size\nx,5\n".to_owned() + &requests.iter().map(row).collect::<String>();
        let (found, file) = (analysis(&text), file_of(&text));
        let units = [Capacity::Entries, Capacity::Bytes];
        for (curve, unit) in [found.miss_ratio_curve, found.miss_ratio_curve_by_bytes].iter().zip(units) {
            let mut replay = Replay::new(file.path(), curve.iter().map(|it| unit(it.capacity)));
            replay.policies = vec!["lru".into()];
            let rows = replay.run(|_| {}, &Cancel::default()).unwrap().results;
            let hits: Vec<_> = rows.iter().map(|row| row.hits).collect();
            prop_assert_eq!(curve.iter().map(|it| it.hits).collect::<Vec<_>>(), hits);
        }
    }
}
