use pitstop_cs::Capacity;
use proptest::prelude::*;
use serde_json::json;

use super::layout::Layout;
use super::*;
use crate::results::tests::{results, row};
use crate::results::{RouterRow, Row, TimelinePoint};
use crate::topology::Topology;

fn plot_files(results: &Results) -> Vec<String> {
    let sections = render(results).unwrap().1;
    sections.into_iter().flat_map(|section| section.figures).map(|figure| figure.file).collect()
}

fn swept(s: f64, row: Row) -> Row {
    Row { variant: json!({"zipf.s": s}).as_object().unwrap().clone(), ..row }
}

fn assert_well_formed(svg: &str) {
    let mut reader = quick_xml::Reader::from_str(svg);
    while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
    assert!(!svg.contains("NaN,") && !svg.contains("\"NaN") && !svg.contains("inf,"), "{svg}");
}

#[test]
fn what_varies_becomes_the_axis_and_a_single_setting_gets_bars() {
    assert_eq!(plot_files(&results([row("lru", 10, 1, 5)])), ["hit-ratio-at-10-entries.svg"]);
    let by_capacity = [row("lru", 10, 1, 5), row("lru", 20, 1, 9)];
    assert_eq!(plot_files(&results(by_capacity)), ["hit-ratio-by-capacity.svg"]);
    let by_setting = [0.6, 0.9].map(|s| swept(s, row("lru", 10, 1, 5)));
    assert_eq!(plot_files(&results(by_setting)), ["hit-ratio-by-zipf.s-10-entries.svg"]);
}

#[test]
fn entries_and_bytes_never_share_an_axis() {
    let in_bytes = |bytes| Row { capacity: Capacity::Bytes(bytes), ..row("lru", 0, 1, 5) };
    let rows = [row("lru", 10, 1, 5), row("lru", 20, 1, 9), in_bytes(1000), in_bytes(2000)];
    assert_eq!(
        plot_files(&results(rows)),
        ["hit-ratio-by-capacity.svg", "hit-ratio-by-capacity-in-bytes.svg"]
    );
}

#[test]
fn a_users_text_stays_text_in_the_page_the_plots_and_their_file_names() {
    const HOSTILE: &str = "../<script>&\"\u{1}\u{ffff}";
    let router = RouterRow { name: HOSTILE.into(), hit_ratio: Some(0.5), ..Default::default() };
    let mut results = results([Row { routers: vec![router], ..row(HOSTILE, 10, 1, 5) }]);
    let mut drawing =
        Topology::load("line:2", Path::new(""), Default::default()).unwrap().drawing();
    drawing.nodes[0].name = HOSTILE.into();
    results.topology = Some(drawing);
    (results.title, results.notes, results.experiment) =
        (HOSTILE.into(), vec![HOSTILE.into()], json!(HOSTILE));

    let (html, sections) = render(&results).unwrap();
    assert!(html.contains("&lt;script&gt;") && !html.contains("<script"));
    for figure in sections.iter().flat_map(|section| &section.figures) {
        assert_well_formed(&figure.svg);
        assert!(!figure.svg.contains(['\u{1}', '\u{ffff}']) && !figure.file.contains('/'));
    }
}

#[test]
fn twenty_lines_differ_without_their_colours() {
    let looks: BTreeSet<_> = (0..20)
        .map(|index| {
            let (style, mut svg) = (style::Style::nth(index), svg::Svg::new(9.0, 9.0, ""));
            style.line(&mut svg, &[(0.0, 0.0), (9.0, 0.0)]);
            style.marker(&mut svg, (0.0, 0.0), "");
            svg.finish().replace(style.colour, "grey")
        })
        .collect();
    assert_eq!(looks.len(), 20);
}

#[test]
fn no_router_is_drawn_on_top_of_another() {
    for spec in ["line:2", "line:40", "star:12", "star:70", "tree:2x5", "tree:3x4", "geant"] {
        let drawing = Topology::load(spec, Path::new(""), Default::default()).unwrap().drawing();
        let Layout { places, radius, .. } = Layout::new(&drawing);
        for (index, a) in places.iter().enumerate() {
            let gaps = places[..index].iter().map(|b| (a.0 - b.0).hypot(a.1 - b.1));
            assert!(gaps.fold(f64::MAX, f64::min) >= 2.0 * radius, "{spec}, node {index}");
        }
    }
}

#[test]
fn saving_again_removes_our_old_plots_and_no_other_file() {
    let folder = tempfile::tempdir().unwrap();
    save(&results([row("lru", 10, 1, 5)]), folder.path()).unwrap();
    fs::write(folder.path().join("plots/mine.svg"), "<svg/>").unwrap();
    save(&results([row("lru", 20, 1, 5)]), folder.path()).unwrap();
    let files = fs::read_dir(folder.path().join("plots")).unwrap();
    let names: BTreeSet<_> = files.map(|file| file.unwrap().file_name()).collect();
    assert_eq!(Vec::from_iter(names), ["hit-ratio-at-20-entries.svg", "mine.svg"]);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]
    #[test]
    fn any_figures_make_a_report(
        runs in prop::collection::vec((0..3u64, 0..3u64, 0..2u64, any::<f64>(), any::<bool>()), 0..12),
    ) {
        let rows = runs.into_iter().map(|(policy, capacity, seed, value, is_flagged)| Row {
            hit_ratio: value,
            latency_mean_ms: Some(value),
            flags: is_flagged.then(String::new).into_iter().collect(),
            timeline: vec![TimelinePoint { requests: seed, hit_ratio: value, ..Default::default() }; 2],
            ..row(&policy.to_string(), capacity, seed, 0)
        });
        let mut results = results(rows);
        results.topology = Some(Topology::load("star:2", Path::new(""), Default::default()).unwrap().drawing());
        for section in render(&results).unwrap().1 {
            section.figures.iter().for_each(|figure| assert_well_formed(&figure.svg));
        }
    }
}
