//! `pitstop ctl`.

use std::time::{Duration, Instant};

use pitstop_integration_tests::{Peer, Router, json_of, pitstop, stderr_of_failure, wait_until};
use serde_json::json;

use crate::producer;

#[test]
fn the_socket_and_json_flags_work_at_any_position() {
    let router = Router::start("");
    let socket = router.socket();
    for at in 1..=3 {
        let mut words = vec!["ctl", "cs", "info"];
        words.splice(at..at, ["--socket", socket.to_str().unwrap(), "--json"]);
        assert_eq!(json_of(&mut pitstop(words))["policy"], "lru");
    }
    let over_tcp = json_of(&mut pitstop(["ctl", "status", "--json", "--via", &router.uri("tcp4")]));
    assert_eq!(over_tcp["cs"]["capacity"], 65536);
}

#[test]
fn polling_changes_no_cache_counter_and_a_reset_keeps_the_content() {
    let router = Router::start("cs: {shadows: lfu}");
    let (mut producer, mut apps) = (producer(&router, "/a"), [0, 1].map(|_| Peer::app(&router)));
    apps[0].ask("/a");
    apps[1].ask("/a");
    wait_until("both", || router.json("ctl cs info")["requests"] == 2);
    producer.serve(b"x");
    apps[0].receive();
    apps[0].fetch("/a");
    let before = router.json("ctl cs info");
    assert_eq!([&before["hits"], &before["misses"], &before["aggregated"]], [1, 1, 1]);
    for topic in ["status", "face", "route", "fib list", "strategy", "cs", "cs compare"] {
        assert!(router.run(&format!("ctl {topic}")).lines().count() > 1, "{topic}");
    }
    assert_eq!(router.json("ctl cs info"), before);
    let after = router.json("ctl cs reset");
    assert_eq!(
        [&after["requests"], &after["shadows"][0]["requests"], &after["entries"]],
        [0, 0, 1]
    );
}

#[test]
fn a_face_is_created_changed_and_destroyed() {
    let (router, remote) = (Router::start(""), Peer::udp("127.0.0.1"));
    let uri = remote.uri();
    let face = router.json(&format!("ctl face create {uri} --mtu 1420 --delay 5ms --loss 2%"));
    assert_eq!(json!([face["mtu"], face["delay_ms"], face["loss"]]), json!([1420, 5.0, 0.02]));
    let id = &face["id"];
    assert!(router.run(&format!("ctl face create {uri}")).contains(&format!("face {id} exists")));
    let line =
        router.run(&format!("ctl face update {id} --persistency permanent --bandwidth 8Mbps"));
    assert!(line.contains("(permanent, mtu 1420, delay 5ms, loss 2%, 8Mbps)"), "{line}");
    let face =
        router.json(&format!("ctl face update {uri} --bandwidth 0 --congestion-marking off"));
    assert_eq!(json!([face["bandwidth"], face["flags"]]), json!([null, 0]));
    router.run(&format!("ctl face destroy {uri}"));
    router.refuses(&format!("ctl face show {id}"), "there is no face");
}

#[test]
fn a_delay_set_on_a_running_link_holds_packets_back() {
    let (router, mut upstream) = (Router::start(""), Peer::udp("127.0.0.1"));
    router.run(&format!("ctl route add / {}", upstream.uri()));
    router.run(&format!("ctl face update {} --delay 200ms", upstream.uri()));
    let started = Instant::now();
    Peer::app(&router).fetch_from(&mut upstream, "/a");
    assert!(started.elapsed() >= Duration::from_millis(200));
}

#[test]
fn routes_are_added_and_removed_by_uri_or_id() {
    let (router, mut upstream) = (Router::start(""), Peer::udp("127.0.0.1"));
    let uri = upstream.uri();
    let id = router.json(&format!("ctl route add /a {uri} --cost 7"))["face"].clone();
    router.run(&format!("ctl route add /b {id} --origin nlsr --capture --no-inherit --expires 1h"));
    Peer::app(&router).fetch_from(&mut upstream, "/b/1");
    let route = &router.json("ctl route list /b")[0];
    assert_eq!(
        json!([route["uri"], route["capture"], route["child_inherit"]]),
        json!([uri, true, false])
    );
    assert_eq!(
        router.json("ctl fib")[0],
        json!({"prefix": "/a", "face": id, "uri": uri, "cost": 7})
    );

    router.refuses(&format!("ctl route remove /b {id}"), "--origin nlsr");
    router.run(&format!("ctl route remove /b {id} --origin nlsr"));
    router.run(&format!("ctl route remove /a {uri}"));
    assert_eq!(router.json("ctl route list"), json!([]));
    router.refuses(&format!("ctl route remove /a {uri}"), "there is no route");
}

#[test]
fn a_refused_route_leaves_no_face_behind() {
    let (router, remote) = (Router::start(""), Peer::udp("127.0.0.1"));
    router.refuses(&format!("ctl route add {} {}", "/a".repeat(33), remote.uri()), "32 components");
    assert!(!router.run("ctl face list").contains(&remote.uri()));
}

#[test]
fn a_strategy_is_set_by_its_short_name() {
    let router = Router::start("");
    let mut producers = [0, 1].map(|_| producer(&router, "/a"));
    let chosen = router.json("ctl strategy set /a multicast");
    assert_eq!(chosen["strategy"], "/localhost/nfd/strategy/multicast/v=5");
    let mut consumer = Peer::app(&router);
    consumer.ask("/a/1");
    assert!(producers.iter_mut().all(|producer| producer.serve(b"") == "/a/1"));
    router.run("ctl strategy unset /a");
    assert!(!router.json("ctl strategy list").as_array().unwrap().contains(&chosen));
}

#[test]
fn erase_goes_on_past_the_limit_of_one_command() {
    let router = Router::start("");
    let _producer = router.produce("/a");
    router.run("consume /a --sequential -n 600 -w 50");
    assert_eq!(router.json("ctl cs erase /a --count 10")["erased"], 10);
    assert_eq!(router.json("ctl cs erase /")["erased"], 590);
}

#[test]
fn mistakes_are_explained_and_change_nothing() {
    let router = Router::start("cs: {shadows: lfu}");
    let before = router.json("ctl cs info");
    for (line, cause) in [
        ("cs set", "--policy"),
        ("cs set --policy lur --capacity 5", "lru"),
        ("cs set --policy belady", "future"),
        (&format!("strategy set /a {}", "%00".repeat(3000)), "unknown strategy"),
        ("cs shadow add arc,lfu", "lfu is a shadow already"),
        ("cs shadow remove lfu arc", "arc is not a shadow"),
        ("cs record stop", "nothing is being recorded"),
        ("face update 255", "give a setting"),
        ("face destroy null://", "reserved"),
        ("face create 127.0.0.1", "udp://HOST:PORT"),
        ("route add /a 999", "there is no face 999"),
        ("strategy set /a fastest", "best-route"),
    ] {
        router.refuses(&format!("ctl {line}"), cause);
    }
    assert_eq!(router.json("ctl cs info"), before);
    let absent = router.folder.path().join("absent");
    assert!(
        stderr_of_failure(pitstop(["ctl", "status", "--socket"]).arg(absent))
            .contains("pitstop run")
    );
}
