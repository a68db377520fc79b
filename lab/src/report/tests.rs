use pitstop_cs::Capacity;
use proptest::prelude::*;
use serde_json::json;

use super::layout::Layout;
use super::*;
use crate::results::tests::{polluted, results, row, swept};
use crate::results::{EventRow, RouterPoint, RouterRow, Row, TimelinePoint};
use crate::topology::Topology;

fn plot_files(results: &Results) -> Vec<String> {
    figures(results).into_iter().map(|figure| figure.file + ".svg").collect()
}

fn figures(results: &Results) -> Vec<Figure> {
    render(results).unwrap().sections.into_iter().flat_map(|section| section.figures).collect()
}

fn latex_of(results: &Results, file: &str) -> String {
    figures(results).into_iter().find(|it| it.file == file).expect(file).latex.unwrap()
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
    let by_setting = [0.6, 0.9].map(|s| swept("zipf.s", s, row("lru", 10, 1, 5)));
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

    let Report { html, sections, latex } = render(&results).unwrap();
    let latex: String = latex.into_iter().map(|(_, text)| text).collect();
    assert!(
        latex.contains(r"script\textgreater{}\&") && !latex.contains(['<', '\u{1}', '\u{ffff}'])
    );
    assert!(html.contains("&lt;script&gt;") && !html.contains("<script"));
    for figure in sections.iter().flat_map(|section| &section.figures) {
        assert_well_formed(&figure.svg);
        assert!(!figure.svg.contains(['\u{1}', '\u{ffff}']) && !figure.file.contains('/'));
    }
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
    let latex = folder.path().join("latex");
    fs::copy(latex.join("all.tex"), latex.join("mine.tex")).unwrap();
    save(&results([row("lru", 20, 1, 5)]), folder.path()).unwrap();
    let files = fs::read_dir(folder.path().join("plots")).unwrap();
    let names: BTreeSet<_> = files.map(|file| file.unwrap().file_name()).collect();
    assert_eq!(Vec::from_iter(names), ["hit-ratio-at-20-entries.svg", "mine.svg"]);
    assert!(latex.join("mine.tex").exists() && !latex.join("hit-ratio-at-10-entries.tex").exists());
}

#[test]
fn a_swept_quantity_is_an_axis_along_which_a_share_is_one_line() {
    let run = |(size, entries)| Row {
        capacity_share: Some(0.02),
        ..swept("size", size, row("lru", entries, 1, 500))
    };
    let results = results([("1kB", 200), ("1MB", 300)].map(run));
    assert_eq!(plot_files(&results), ["hit-ratio-by-size-2-of-the-catalogue.svg"]);
    let latex = latex_of(&results, "hit-ratio-by-size-2-of-the-catalogue");
    assert!(latex.contains("(1000,50)\n  (1000000,50)") && latex.contains("{{1kB},{1MB}}"));
}

#[test]
fn a_range_of_totals_makes_a_miss_ratio_curve() {
    let rows = (0..10).map(|step| row("lru", 10 << step, 1, 100 + step));
    let results = Results { capacities_are_totals: true, ..results(rows) };
    let latex = latex_of(&results, "miss-ratio-by-capacity");
    assert!(latex.contains("whole network (entries), log scale}, xmode=log"), "{latex}");
    assert!(latex.contains("(10,90)"), "{latex}");
}

#[test]
fn many_policies_are_spread_over_plots_and_each_looks_as_it_does_alone() {
    let registry = pitstop_cs::Registry::builtin();
    let policies: Vec<_> = registry.evictions().map(|about| about.name).collect();
    let plots = |policies: &[&str]| {
        let rows = policies.iter().flat_map(|it| [row(it, 10, 1, 5), row(it, 20, 1, 9)]);
        let figures = figures(&results(rows)).into_iter();
        let plots = figures.filter(|figure| figure.file.starts_with("hit-ratio-by-capacity"));
        plots.map(|figure| figure.latex.unwrap()).collect::<Vec<_>>()
    };
    let (all, alone) = (plots(&policies), &plots(&["sieve"])[0]);
    let counts = all.iter().map(|plot| plot.matches("\\addplot").count());
    assert!(counts.clone().all(|count| count <= 8) && counts.sum::<usize>() == policies.len());
    let line = &alone[alone.find("\\addplot").unwrap()..alone.find("\\end{axis}").unwrap()];
    assert!(all.concat().contains(line), "{line}");
}

#[test]
fn an_event_is_on_every_timeline_at_its_time_or_its_request() {
    let run = |seed| {
        let point =
            |seconds| RouterPoint { seconds, entries: seconds as u64, ..Default::default() };
        let router = RouterRow { series: vec![point(1.0), point(2.0)], ..Default::default() };
        let event = EventRow { label: "a down".into(), seconds: 1.5, requests: 600 + 100 * seed };
        Row { events: vec![event], routers: vec![router], ..polluted("lru", seed, [100, 50]) }
    };
    let mut results = results([run(1), run(2)]);
    let timelines = figures(&results).into_iter().filter(|it| it.svg.contains("Time (s)"));
    let is_marked = |it: &Figure| {
        it.svg.contains("1: a down") && it.latex.as_ref().unwrap().contains("dashed] (1.5,")
    };
    // All requests, each of two groups, the groups together, and the router's entries.
    assert_eq!(Vec::from_iter(timelines.map(|it| is_marked(&it))), [true; 5]);

    results.results.iter_mut().for_each(|row| row.groups.clear());
    assert!(latex_of(&results, "timeline-at-10-entries").contains("dashed] (750,"));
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
            timeline: [seed, capacity, 9].map(|requests| TimelinePoint { requests, hit_ratio: value, ..Default::default() }).into(),
            events: vec![EventRow { seconds: value, ..Default::default() }],
            loss_ratio: Some(value),
            ..swept("strategy", ["a", "b"][seed as usize], row(&policy.to_string(), capacity, seed, 0))
        });
        let mut results = results(rows);
        results.topology = Some(Topology::load("star:2", Path::new(""), Default::default()).unwrap().drawing());
        for section in render(&results).unwrap().sections {
            section.figures.iter().for_each(|figure| assert_well_formed(&figure.svg));
        }
    }
}
