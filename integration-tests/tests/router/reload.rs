//! SIGHUP.

use pitstop_integration_tests::{Peer, Router};
use pitstop_wire::lp::NackReason;
use serde_json::json;

use crate::{default_route, producer};

#[test]
fn routes_and_the_store_change_while_faces_content_and_pending_interests_stay() {
    let [mut old, mut new] = [0, 1].map(|_| Peer::udp("127.0.0.1"));
    let router = Router::start(&default_route(&old.uri()));
    let (mut producer, mut app) = (producer(&router, "/app"), Peer::app(&router));
    app.fetch_from(&mut old, "/cached");
    app.ask("/pending");
    app.dataset("cs/info");

    router.reload(&format!(
        "cs: {{policy: arc, capacity: 1MiB, shadows: [lru]}}\nroutes: [{{prefix: /new, via: '{}'}}]",
        new.uri()
    ));
    old.serve(b"late");
    assert_eq!(app.receive().data().content, b"late");
    assert_eq!(app.fetch("/cached").data().content, b"content");
    app.fetch_from(&mut new, "/new/1");
    app.fetch_from(&mut producer, "/app/1");
    assert_eq!(app.fetch("/elsewhere").nack(), Some(NackReason::NoRoute));
    let cs = router.json("ctl cs info");
    assert_eq!(
        json!([cs["policy"], cs["capacity"], cs["shadows"][0]["policy"]]),
        json!(["arc", "1MiB", "lru"])
    );
}

#[test]
fn a_bad_file_is_logged_and_the_old_config_stays() {
    let router = Router::start("cs: {policy: arc}");
    let log = router.reload("cs:\n  capacity: 5\n  policy: nonsense\n");
    assert!(log.contains("router.yaml, line 4") && log.contains("the old config stays"), "{log}");
    let cs = router.json("ctl cs info");
    assert_eq!(json!([cs["policy"], cs["capacity"]]), json!(["arc", 65536]));
}

#[test]
fn what_the_file_no_longer_says_is_taken_back() {
    let remote = Peer::udp("127.0.0.1");
    let router = Router::start(&format!(
        "faces: [{{uri: '{}', mtu: 1000, loss: 1}}]\nstrategies: [{{prefix: /, strategy: random}}]",
        remote.uri()
    ));
    router.reload("");
    let face = router.json(&format!("ctl face show {}", remote.uri()));
    assert_eq!(json!([face["mtu"], face["loss"]]), json!([8800, 0.0]));
    assert!(!router.run("ctl strategy").contains("random"));
}

#[test]
fn a_narrower_allow_closes_the_faces_that_it_leaves_out() {
    let router = Router::start("");
    let (mut stranger, mut app) = (Peer::connect(&router, "tcp4"), Peer::app(&router));
    stranger.register("/a");
    router.reload("allow: 127.0.0.2");
    assert!(stranger.try_receive().is_none());
    app.register("/b");
}

#[test]
fn a_shorter_idle_time_applies_to_open_faces() {
    let router = Router::start("");
    let mut idle = Peer::connect(&router, "udp4");
    idle.fetch("/a");
    router.reload("limits: {udp_idle: 20ms}");
    let is_closed = || !router.run("ctl face").contains(&idle.uri());
    pitstop_integration_tests::wait_until("the face to close", is_closed);
}

#[test]
fn a_setting_that_takes_a_restart_is_named() {
    let log = Router::start("").reload("limits: {http_connections: 3}");
    assert!(log.contains("http_connections") && log.contains("takes a restart"), "{log}");
}
