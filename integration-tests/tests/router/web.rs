//! Metrics, JSON status and the dashboard.

use std::fs::{self, File};
use std::process::Command;
use std::time::Duration;

use pitstop_integration_tests::{Peer, Router, browser, name, stdout_of, wait_for, wait_until};
use serde_json::Value;

use crate::{WITH_HTTP, producer};

const HOSTILE: &str = "<img src=x onerror=alert(1)>\"'</td><script>alert(2)</script>\n\u{1b}[2J";

/// A router with shadows that has had one miss and one hit, both for a hostile name.
fn busy_router() -> (Router, Peer) {
    let router = Router::with_config(&format!(
        "{WITH_HTTP}cs: {{shadows: [lru, LRU, 'a2lfu:alpha=0.4@9']}}"
    ));
    let (mut producer, uri) = (producer(&router, "/a"), name("/a").child(HOSTILE).to_string());
    let mut consumer = Peer::connect(&router, "udp4");
    consumer.fetch_from(&mut producer, &uri);
    consumer.send(b"broken");
    consumer.fetch(&uri);
    (router, consumer)
}

#[test]
fn metrics_and_status_tell_the_same_counts_as_ctl() {
    let (router, consumer) = busy_router();
    let (_, metrics) = router.http("GET /metrics");
    for line in [
        "pitstop_cs_hits_total 1",
        "pitstop_shadow_hits_total{policy=\"lru\"} 1",
        &format!(
            "pitstop_face_drops_total{{face=\"257\",uri=\"{}\",reason=\"malformed\"}} 1",
            consumer.uri()
        ),
    ] {
        assert_eq!(metrics.lines().filter(|found| *found == line).count(), 1, "{line}\n{metrics}");
    }
    let status: Value = serde_json::from_str(&router.http("GET /status").1).unwrap();
    assert_eq!(status["cs"], router.json("ctl cs info"));
    assert_eq!(status["top_names"][0]["requests"], 2);
}

#[test]
fn the_server_is_read_only_and_ignores_names_that_are_not_its_own() {
    let router = Router::with_config(WITH_HTTP);
    assert!(router.address("http").ip().is_loopback());
    for (request, code) in [
        ("GET /", 200),
        ("HEAD /faces", 200),
        ("POST /status", 405),
        ("GET /../router.yaml", 404),
        ("GET /status\nHost: elsewhere.example", 421),
        ("GET /status\nHost: [::1]:9363", 200),
    ] {
        assert_eq!(router.http(request).0, code, "{request}");
    }
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_the_metrics() {
    let (router, _consumer) = busy_router();
    let file = router.folder.path().join("metrics");
    fs::write(&file, router.http("GET /metrics").1).unwrap();
    // Where .ci/interop-setup unpacks it.
    let unpacked = pitstop_integration_tests::repository("target/interop/bin/promtool");
    let mut promtool = Command::new(if unpacked.exists() { unpacked } else { "promtool".into() });
    assert_eq!(stdout_of(promtool.args(["check", "metrics"]).stdin(File::open(file).unwrap())), "");
}

#[test]
#[ignore = "needs Chromium"]
fn the_dashboard_shows_the_router_and_a_hostile_name_stays_text() {
    let (router, consumer) = busy_router();
    let page = browser::open(&router.uri("http"), Duration::from_secs(3));
    assert_eq!(page.console, [""; 0]);
    let hostile = name("/a").child(HOSTILE).to_string();
    for shown in
        ["50.0%", "lru (active)", "a2lfu:alpha=0.4@9", "malformed 1", &consumer.uri(), &hostile]
    {
        assert!(page.dom.contains(shown), "{shown} is not in\n{}", page.dom);
    }
    assert!(!page.dom.contains("<img") && page.dom.matches("<script").count() == 1);
}

#[test]
fn the_server_keeps_a_history_and_relays_its_peers() {
    let (peer, _consumer) = busy_router();
    let (live, not_a_dashboard) = (peer.address("http"), Router::start(""));
    let peers = format!("[{live}, '{}']", not_a_dashboard.address("tcp4"));
    let router =
        Router::with_config(&format!("listen: {{unix: sock, http: 0}}\ndashboard_peers: {peers}"));
    let read = |router: &Router, path| serde_json::from_str::<Value>(&router.http(path).1).unwrap();
    let peers = read(&router, "GET /peers");
    assert_eq!(peers[0]["status"]["cs"]["hits"], 1, "{peers}");
    assert!(peers[1]["status"].is_null() && peers[1]["error"].is_string(), "{peers}");
    assert_eq!(peers[0]["status"]["host"], stdout_of(Command::new("uname").arg("-n")).trim());
    let counts = wait_for("a sample with the hit", || {
        let history = read(&peer, "GET /history");
        history.as_array()?.last().map(|it| it["cs"].clone()).filter(|cs| cs["hits"] == 1)
    });
    assert_eq!([&counts["requests"], &counts["shadows"][0]["hits"]], [2, 1]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_dashboard_that_is_opened_late_has_the_history_the_routes_and_the_peers() {
    let (peer, _consumer) = busy_router();
    let router = Router::with_config(&format!(
        "listen: {{unix: sock, http: 0}}\ndashboard_peers: {}\nroutes: [{{prefix: /far, via: '{}'}}]",
        peer.address("http"),
        peer.uri("udp4")
    ));
    wait_until("a first sample", || router.http("GET /history").1.contains("uptime"));
    let mut producer = producer(&router, "/a");
    Peer::app(&router).fetch_from(&mut producer, "/a/1");
    wait_until("the next", || router.http("GET /history").1.contains(r#""requests":1"#));
    let page = browser::open(&router.uri("http"), Duration::from_secs(3));
    let (_, chart) = page.dom.split_once(r#"id="chart""#).unwrap();
    assert!(chart.split_once("</svg>").unwrap().0.contains(r#"<path d="M"#), "{chart}");
    let host = format!("Pitstop on {}", router.json("ctl status")["host"].as_str().unwrap());
    for shown in [&host, "/far", &format!("({})", peer.address("http")), "50.0%"] {
        assert!(page.dom.contains(shown), "{shown} is not in\n{}", page.dom);
    }
}
