//! Shadows, live switching and recording.

use std::fs;

use pitstop_cs::Registry;
use pitstop_integration_tests::{Peer, Process, Router, json_of, pitstop, wait_until};
use serde_json::{Value, json};

use crate::producer;

/// A timeout that cannot pass, since an Interest sent again would be one more request.
const STREAM: &str = "consume /a --contents 300 --zipf-s 0.9 --timeout 60s --give-up 60s";

fn live_policies() -> Vec<&'static str> {
    let registry = Registry::builtin();
    let is_live = |policy: &&str| !registry.parse(policy).unwrap().needs_future();
    registry.evictions().map(|about| about.name).filter(is_live).collect()
}

fn hits_by_policy(rows: &Value) -> Vec<(&str, u64)> {
    let rows = rows.as_array().unwrap().iter();
    rows.map(|row| (row["policy"].as_str().unwrap(), row["hits"].as_u64().unwrap())).collect()
}

#[test]
fn each_shadow_equals_replay_of_the_recording_and_the_active_one_equals_the_store() {
    let policies = live_policies().join(",");
    let router =
        Router::start(&format!("cs: {{policy: pi-crepl, capacity: 30, shadows: [{policies}]}}"));
    let (_producer, file) = (router.produce("/a"), router.folder.path().join("trace.csv"));
    router.run(&format!("ctl cs record start {}", file.display()));
    router.run(&format!("{STREAM} -n 2000"));
    assert_eq!(router.json("ctl cs record stop")["requests"], 2000);

    let cs = router.json("ctl cs info");
    let replayed = json_of(pitstop(["replay", "--json", "-c", "30", "-p", &policies]).arg(file));
    let mut shadows = hits_by_policy(&cs["shadows"]);
    assert!(shadows.contains(&("pi-crepl", cs["hits"].as_u64().unwrap())));
    let mut replayed = hits_by_policy(&replayed["results"]);
    shadows.sort_unstable();
    replayed.sort_unstable();
    assert_eq!(shadows, replayed);
}

#[test]
fn switching_through_every_policy_under_load_loses_nothing() {
    let router = Router::start("cs: {capacity: 100}");
    let _producer = router.produce("/a --size 100");
    let mut consumer =
        Process::start(&mut router.command(&format!("{STREAM} -n 1000000000 -w 16 --json")));
    let requests = |cs: &Value| cs["requests"].as_u64().unwrap();
    wait_until("a full store", || router.json("ctl cs info")["entries"] == 100);
    for policy in live_policies() {
        let cs = router.json(&format!("ctl cs set --policy {policy}"));
        assert_eq!(json!([cs["policy"], cs["entries"]]), json!([policy, 100]));
        wait_until("more load", || requests(&router.json("ctl cs info")) > requests(&cs) + 100);
    }
    let report: Value = serde_json::from_str(&consumer.stop()).unwrap();
    assert_eq!([&report["timed_out"], &report["nacked"], &report["retransmissions"]], [0, 0, 0]);
    wait_until("the PIT to drain", || router.json("ctl status")["pit_entries"] == 0);
    assert_eq!(router.json("ctl cs info")["policy_faults"], 0);
}

#[test]
fn an_idle_router_finishes_a_long_handover_by_itself() {
    let router = Router::start("cs: {capacity: 16000}");
    let _producer = router.produce("/a --size 10");
    router.run("consume /a --contents 1000000 --zipf-s 0 -n 16500 -w 64 --timeout 60s");
    router.run("ctl cs set --policy auto");
    wait_until("the handover", || router.json("ctl cs info")["awaiting_handover"] == 0);
    router.run(&format!("{STREAM} -n 300"));
    let cs = router.json("ctl cs info");
    assert_eq!(json!([cs["entries"], cs["policy_faults"], cs["warnings"]]), json!([16_000, 0, []]));
}

#[test]
fn shadows_come_and_go_and_are_ranked_on_the_requests_that_they_saw() {
    let router = Router::start("cs: {capacity: 10, shadows: [fifo@1, FIFO@1]}");
    let _producer = router.produce("/a");
    router.run(&format!("{STREAM} -n 300"));
    router.run("ctl cs shadow add lru@300 arc");
    router.run("ctl cs shadow remove arc");
    router.run(&format!("{STREAM} -n 300"));
    let ranking = router.json("ctl cs compare");
    let rows = ranking["policies"].as_array().unwrap().iter();
    let rows: Vec<_> =
        rows.map(|row| json!([row["policy"], row["active"], row["requests"]])).collect();
    assert_eq!(
        json!(rows),
        json!([["lru@300", false, 300], ["lru", true, 600], ["fifo@1", false, 600]])
    );

    let watch = Process::start(&mut router.command("ctl cs compare --watch 10ms"));
    wait_until("a refresh", || watch.stdout().matches("lru (active)").count() >= 2);
}

#[test]
fn a_sampled_shadow_sees_its_share_of_the_names() {
    let router = Router::start("cs: {shadows: lru, shadow_sampling: 25%}");
    let _producer = router.produce("/a --size 1");
    router.run("consume /a --sequential -n 2000 -w 50 --timeout 60s");
    let seen = router.json("ctl cs info")["shadows"][0]["requests"].as_u64().unwrap();
    assert!((350..650).contains(&seen), "{seen}");
}

#[test]
fn a_placement_that_a_shadow_cannot_use_and_a_model_of_ours_are_named() {
    let router = Router::start("cs: {shadows: [lru+lcd, pi-crepl]}");
    let warnings = router.json("ctl cs info")["warnings"].to_string();
    assert!(warnings.contains("shadow lru+lcd: the placement lcd has no effect"), "{warnings}");
    assert!(router.run("ctl cs compare").contains("pi-crepl (Pitstop's model)"));
}

#[test]
fn auto_says_whom_it_follows() {
    let router = Router::start("cs: {policy: auto}");
    let leader = router.json("ctl cs info")["following"].as_str().unwrap().to_owned();
    assert!(router.run("ctl cs compare").contains(&format!("auto (active), following {leader}")));
}

#[test]
fn a_recording_overwrites_nothing_and_is_whole_after_a_stop() {
    let mut router = Router::start("");
    let (folder, _silent) = (router.folder.path().display().to_string(), producer(&router, "/a"));
    router.refuses(&format!("ctl cs record start {folder}/router.yaml"), "exists");
    router.refuses(&format!("ctl cs record start {folder}/trace --max-size 9"), "header");
    let mut over_tcp = pitstop(["ctl", "--via", &router.uri("tcp4"), "cs", "record", "start"]);
    let refusal =
        pitstop_integration_tests::stderr_of_failure(over_tcp.arg(format!("{folder}/trace")));
    assert!(refusal.contains("over the Unix socket"), "{refusal}");
    router.run(&format!("ctl cs record start {folder}/trace"));
    router.refuses(&format!("ctl cs record start {folder}/other"), "stop it first");

    let mut app = Peer::app(&router);
    app.ask("/a/unanswered");
    app.dataset("cs/info");
    router.process.stop();
    assert!(fs::read_to_string(format!("{folder}/trace")).unwrap().contains(",/a/unanswered,"));
}
