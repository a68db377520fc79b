//! Things that break around a router, and its recovery.

use std::fs;

use pitstop_integration_tests::{
    Peer, Process, Router, interest, json_of, name, pitstop, wait_until,
};
use pitstop_wire::DataBuilder;
use serde_json::Value;

use crate::{default_route, producer};

/// Requests that never repeat, from a consumer that never gives up.
fn start_load(router: &Router) -> Process {
    let line = "consume /a --sequential -n 1000000000 --rate 200 --timeout 200ms --give-up 1h";
    Process::start(&mut router.command(line))
}

/// Waits until the router has cached some more Data.
fn wait_for_data(router: &Router) {
    let cached = || router.json("ctl cs info")["insertions"].as_u64().unwrap();
    let before = cached();
    wait_until("Data to flow", || cached() > before + 5);
}

#[test]
fn traffic_resumes_after_the_producer_is_killed_and_restarted() {
    let router = Router::start("");
    let (first, _load) = (router.produce("/a"), start_load(&router));
    wait_for_data(&router);
    drop(first);
    wait_until("Nacks", || router.drops("no_route") > 0);
    let _second = router.produce("/a");
    wait_for_data(&router);
}

#[test]
fn traffic_resumes_after_the_upstream_router_is_killed_and_restarted() {
    for scheme in ["udp", "tcp"] {
        // Nothing else uses this address, so the port stays free in between.
        let listen =
            |at: &str| Router::with_config(&format!("listen: {{{scheme}: '{at}', unix: sock}}"));
        let first = listen("127.0.0.71:0");
        let address = first.address(&format!("{scheme}4"));
        let edge = Router::start(&default_route(&format!("{scheme}://{address}")));
        let (producer, _load) = (first.produce("/a"), start_load(&edge));
        wait_for_data(&edge);
        drop((first, producer));
        let second = listen(&address.to_string());
        let _producer = second.produce("/a");
        wait_for_data(&second);
        wait_for_data(&edge);
    }
}

#[test]
fn put_registers_again_when_its_router_is_back() {
    let mut router = Router::start("");
    let config = router.folder.path().join("router.yaml");
    let mut server = Process::start(router.command("put /file").arg(&config));
    server.wait_for_log("serving");
    router.process.signal("KILL");
    router.process.wait();
    router.process = Process::start(pitstop(["run", "-c"]).arg(&config));
    server.wait_for_log("serving again");
    assert_eq!(router.run("get /file"), fs::read_to_string(config).unwrap());
}

#[test]
fn every_request_is_answered_despite_loss_and_across_a_partition_that_heals() {
    let upstream = Router::start("");
    let (_producer, via) = (upstream.produce("/a"), upstream.uri("udp4"));
    let edge =
        Router::start(&format!("{}faces: [{{uri: '{via}', loss: 100%}}]", default_route(&via)));
    let line = "consume /a --sequential -n 100 -w 20 --timeout 100ms --retries 9999 --give-up 1h";
    let mut consumer = Process::start(edge.command(line).arg("--json"));
    wait_until("retransmissions", || edge.drops("link_loss") > 20);
    edge.run(&format!("ctl face update {via} --loss 20%"));
    assert!(consumer.wait().success());
    assert_eq!(serde_json::from_str::<Value>(&consumer.stdout()).unwrap()["satisfied"], 100);
}

#[test]
fn duplicated_and_reordered_packets_are_delivered_once() {
    let mut upstream = Peer::udp("127.0.0.1");
    let patient = "strategies: [{prefix: /, strategy: \
                   best-route/v=5/retx-suppression-initial~99999/retx-suppression-max~99999}]";
    let router = Router::start(&(default_route(&upstream.uri()) + patient));
    let (mut consumer, names) = (Peer::app(&router), ["/1", "/2", "/3"].map(name));
    for wire in names.iter().map(|name| interest(name).build()) {
        consumer.send(&[&wire[..], &wire].concat());
    }
    assert!(names.iter().all(|name| upstream.receive().interest().name == name.view()));
    for wire in names.iter().rev().map(|name| DataBuilder::new(name.view()).build()) {
        (0..2).for_each(|_| upstream.send(&wire));
    }
    assert!(names.iter().rev().all(|name| consumer.receive().data().name == name.view()));
    consumer.fetch_from(&mut upstream, "/4");
    assert_eq!(router.drops("unsolicited"), 3);
}

#[test]
fn a_recording_that_cannot_grow_ends_as_a_whole_trace_and_forwarding_goes_on() {
    // A limit on file size fails a write just as a full disk does.
    let router = Router::after_shell("ulimit -f 64", "listen: {unix: sock}");
    let (_producer, file) = (router.produce("/a --size 1"), router.folder.path().join("trace"));
    router.run(&format!("ctl cs record start {}", file.display()));
    router.run("consume /a --sequential -n 100 --timeout 60s");
    wait_until("the first rows", || router.json("ctl cs info")["recording"]["requests"] == 100);
    assert_eq!(
        router.json("consume /a --sequential -n 3000 -w 50 --timeout 60s")["satisfied"],
        3000
    );

    router.refuses("ctl cs record stop", "a write failed");
    let recording = &router.json("ctl cs info")["recording"];
    assert!(recording["ended_by"].as_str().unwrap().contains("too large"));
    let replayed = json_of(pitstop(["replay", "--json", "-c", "9", "-p", "lru"]).arg(file));
    assert_eq!(replayed["results"][0]["requests"], recording["requests"]);
}

#[test]
fn out_of_descriptors_it_serves_its_faces_and_accepts_again_later() {
    let mut router = Router::after_shell("ulimit -n 40", "listen: {unix: sock}");
    let (mut producer, mut consumer) = (producer(&router, "/a"), Peer::app(&router));
    let crowd: Vec<_> = (0..50).map(|_| Peer::app(&router)).collect();
    assert!(router.process.wait_for_log("cannot accept").contains("Too many open files"));
    consumer.fetch_from(&mut producer, "/a/1");
    let mut waiting = Peer::app(&router);
    drop(crowd);
    waiting.fetch_from(&mut producer, "/a/2");
}
