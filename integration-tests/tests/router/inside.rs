//! `ctl cs list`, `ctl pit` and `pitstop dump`.

use std::collections::BTreeSet;

use pitstop_integration_tests::{Peer, Process, Router, json_of, pitstop, stderr_of_failure};
use serde_json::{Value, json};

use crate::producer;

fn dump(router: &Router, arguments: &str) -> Process {
    let mut dump = Process::start(&mut router.command(&format!("dump {arguments}")));
    dump.wait_for_log("dumping");
    dump
}

#[test]
fn the_store_is_listed_whole_over_many_pages_and_a_look_changes_nothing() {
    let router = Router::start("");
    let _producers =
        [router.produce("/a --size 100 --freshness 1h"), router.produce("/b --freshness 0s")];
    for line in ["/a -n 6000 -w 32", "/b -n 1", "/b -n 1", "/b -n 1"] {
        router.run(&format!("consume {line} --sequential --timeout 30s"));
    }
    let (before, all) = (router.json("ctl cs info"), router.json("ctl cs list"));
    let names = BTreeSet::from_iter(all.as_array().unwrap().iter().map(|it| it["name"].as_str()));
    assert_eq!((names.len(), all.as_array().unwrap().len()), (6001, 6001));
    let sizes = all.as_array().unwrap().iter().map(|it| it["size"].as_u64().unwrap());
    assert_eq!(before["bytes"], sizes.sum::<u64>());
    assert_eq!(router.json("ctl cs info"), before);

    let [asked_thrice] = &router.json("ctl cs list /b").as_array().unwrap().clone()[..] else {
        panic!()
    };
    assert_eq!(
        (&asked_thrice["hits"], &asked_thrice["fresh_for_seconds"]),
        (&json!(2), &json!(0.0))
    );
    let oldest = &router.json("ctl cs list /a -n 1")[0];
    let lifetime =
        oldest["age_seconds"].as_f64().unwrap() + oldest["fresh_for_seconds"].as_f64().unwrap();
    assert!(
        (lifetime - 3600.0).abs() < 1e-6 && oldest["age_seconds"].as_f64() > Some(0.0),
        "{oldest}"
    );
    assert_eq!(router.run("ctl cs list -n 3").lines().count(), 4);
    assert!(router.run("ctl cs list /b").contains("stale"));
    assert_eq!(router.json("ctl cs list /c"), json!([]));
}

#[test]
fn the_pit_shows_who_waits_and_how_often_each_asked() {
    let router = Router::start("");
    let (mut origin, mut one, mut other) =
        (Peer::app(&router), Peer::app(&router), Peer::app(&router));
    let [upstream, first, second] = [(&mut origin, "/a"), (&mut one, "/1"), (&mut other, "/2")]
        .map(|(app, prefix)| app.register(prefix));
    for app in [&mut one, &mut other] {
        app.ask("/a/1");
        app.fetch("/no-route");
    }
    other.ask("/a/1");
    other.fetch("/no-route");
    let pit = router.json("ctl pit");
    let [entry] = &pit.as_array().unwrap()[..] else { panic!("{pit}") };
    let records = entry["in_records"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| json!([it["face"], it["requests"]]));
    assert_eq!(Value::from_iter(records), json!([[first, 1], [second, 2]]));
    assert_eq!(
        (&entry["name"], &entry["out_records"][0]["face"]),
        (&json!("/a/1"), &json!(upstream))
    );
    assert!(router.run("ctl pit list /a").contains(&format!("3  {first},{second}x2")));
    assert_eq!(router.json("ctl pit /b"), json!([]));
}

#[test]
fn a_dump_shows_each_packet_in_order_with_its_face_and_outcome() {
    let router = Router::start("");
    let (mut origin, mut app) = (producer(&router, "/a"), producer(&router, "/app"));
    let (mut all, mut only_b) = (dump(&router, "--json -c 9"), dump(&router, "/b -c 2"));
    app.fetch_from(&mut origin, "/a/1");
    router.run("ctl status");
    app.fetch("/a/1");
    app.fetch("/b");
    app.send(&[6, 1, 0]);
    assert!(all.wait().success() && only_b.wait().success());
    let line = |text| {
        let it: Value = serde_json::from_str(text).unwrap();
        let words = ["direction", "face", "kind", "name", "outcome", "drop_reason"]
            .map(|key| it[key].to_string());
        words.join(" ").replace('"', "").replace(" null", "")
    };
    let expected = [
        "in 257 Interest /a/1 miss",
        "out 256 Interest /a/1",
        "in 256 Data /a/1 satisfied",
        "out 257 Data /a/1",
        "in 257 Interest /a/1 hit",
        "out 257 Data /a/1",
        "in 257 Interest /b dropped no_route",
        "out 257 Nack /b",
        "in 257 ? - dropped malformed",
    ];
    assert_eq!(Vec::from_iter(all.stdout().lines().map(line)), expected);
    assert!(
        only_b.stdout().contains("/b  dropped: no_route")
            && only_b.stdout().contains("/b  NoRoute")
    );

    let over_tcp = stderr_of_failure(&mut pitstop(["dump", "--via", &router.uri("tcp4")]));
    assert!(over_tcp.contains("only root or the router's own user"), "{over_tcp}");
}

#[test]
fn a_replay_of_a_dump_has_the_routers_own_hits() {
    let router = Router::start("cs: {capacity: 50}");
    let (_producer, file) = (router.produce("/a --size 8000"), router.folder.path().join("a.pcap"));
    let mut writer = dump(&router, &format!("-w {}", file.display()));
    router.run("consume /a --contents 200 -n 300 -w 1 --timeout 30s");
    writer.stop();
    let replayed = json_of(pitstop(["replay", "--json", "-c", "50", "-p", "lru"]).arg(&file));
    assert_eq!(replayed["trace"]["requests"], 300);
    assert_eq!(replayed["results"][0]["hits"], router.json("ctl cs info")["hits"]);
    router.refuses(&format!("dump -w {}", file.display()), "--force");
}

#[test]
fn a_reader_that_falls_behind_costs_no_traffic_and_is_told_what_it_missed() {
    let router = Router::start("");
    let (_producer, mut reader) = (router.produce("/a --size 8000"), dump(&router, "/a"));
    reader.signal("STOP");
    assert_eq!(
        router.json("consume /a --sequential -n 2000 -w 8 --timeout 30s")["satisfied"],
        2000
    );
    reader.signal("CONT");
    reader.wait_for_log("came faster than they were read");
    let shown = reader.stop().lines().count();
    assert!(
        reader
            .stderr()
            .contains(&format!("{shown} packets, and {} more are missing", 8000 - shown))
    );
}
