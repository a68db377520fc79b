//! The report, in a real browser.

use std::fs;
use std::path::Path;
use std::time::Duration;

use pitstop_integration_tests::browser::{self, Page};
use pitstop_integration_tests::{pitstop, stdout_of};
use serde_json::json;

const HOSTILE: &str = "</title></svg><script>console.log(1)</script><img src=x>";

fn open(file: &Path) -> Page {
    browser::open(&format!("file://{}", file.display()), Duration::from_secs(1))
}

/// Writes the report of two policies on two routers, with `name` wherever a user's text can be.
fn write_report(folder: &Path, name: &str) {
    let row = |policy: &str, capacity: u64, hit_ratio: f64| {
        json!({
            "policy": policy, "capacity": capacity, "hit_ratio": hit_ratio, "variant": {name: name},
            "timeline": [{"requests": 10, "hit_ratio": 0.1}, {"requests": 20, "hit_ratio": 0.3}],
            "routers": [{"name": name, "hit_ratio": hit_ratio,
                "series": [{"seconds": 1, "entries": 1}, {"seconds": 2, "entries": 2}]}],
            "events": [{"label": name, "seconds": 1.5, "requests": 12}],
        })
    };
    let results = json!({
        "format_version": 1, "title": name, "description": name, "notes": [name], "shifts": [15],
        "experiment": {"topology": name},
        "topology": {"nodes": [{"name": name}, {"name": "b"}], "links": [[0, 1]]},
        "published": [{"label": name, "capacity": 10, "metric": "hit_ratio", "value": 0.2}],
        "results": [row(name, 10, 0.1), row("arc", 10, 0.2), row(name, 20, 0.3), row("arc", 20, 0.4)],
    });
    fs::write(folder.join("results.json"), results.to_string()).unwrap();
    stdout_of(pitstop(["report"]).arg(folder));
}

#[test]
#[ignore = "needs chromium"]
fn the_report_opens_with_the_answer_loads_nothing_and_keeps_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    write_report(folder.path(), HOSTILE);
    let Page { dom, console } = open(&folder.path().join("report.html"));

    let answer = dom.find("arc has the highest hit ratio, 30.00%").expect("the answer");
    assert!(answer < dom.find("<svg").unwrap());
    assert_eq!(
        dom.matches("<svg").count(),
        fs::read_dir(folder.path().join("plots")).unwrap().count()
    );
    assert!(dom.contains("<h1>&lt;/title&gt;&lt;/svg&gt;&lt;script&gt;"));
    assert!(!dom.contains("<script") && !dom.contains("<img"));
    // The page's policy forbids every load, and the browser logs each one that it stops.
    assert!(dom.contains("default-src 'none'"));
    assert_eq!(console, [""; 0]);
}

#[test]
#[ignore = "needs chromium"]
fn each_kind_of_plot_opens_by_itself() {
    let folder = tempfile::tempdir().unwrap();
    write_report(folder.path(), HOSTILE);
    let plots = fs::read_dir(folder.path().join("plots")).unwrap();
    let plots: Vec<_> = plots.map(|entry| entry.unwrap().path()).collect();
    for kind in ["/hit-ratio", "/timeline", "/routers"] {
        let plot = plots.iter().find(|path| path.to_string_lossy().contains(kind)).expect(kind);
        let Page { dom, console } = open(plot);
        assert!(dom.starts_with("<svg") && !dom.contains("parsererror"), "{kind}: {dom}");
        assert_eq!(console, [""; 0]);
    }
}

#[test]
#[ignore = "needs chromium"]
fn a_blocked_load_would_be_noticed() {
    let folder = tempfile::tempdir().unwrap();
    write_report(folder.path(), "plain");
    let file = folder.path().join("report.html");
    let html = fs::read_to_string(&file).unwrap().replace("</body>", "<img src=x.png></body>");
    fs::write(&file, html).unwrap();
    assert!(open(&file).console.iter().any(|message| message.contains("x.png")));
}
