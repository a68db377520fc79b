//! `produce` and `consume` through a real router.

use std::net::UdpSocket;

use pitstop_integration_tests::{
    Experiment, Peer, Process, Router, figure, json_of, pitstop, stderr_of_failure,
};
use pitstop_wire::DataBuilder;
use pitstop_wire::mgmt::{ControlResponse, Record};
use serde_json::Value;

fn served(producer: &mut Process) -> Value {
    serde_json::from_str(&producer.stop()).unwrap()
}

#[test]
fn router_consumer_and_producer_counters_add_up() {
    let mut producer =
        Process::start(&mut pitstop("produce /v --listen 0 --delay 2ms --json".split(' ')));
    let via = producer.wait_for_log("serving /v on ");
    let router =
        Router::start(&format!("cs: {{capacity: 50}}\nroutes: [{{prefix: /v, via: '{via}'}}]"));
    let asked = "consume /v --contents 300 -n 3000 -w 16 --timeout 30s --json --via".split(' ');
    let consumer = json_of(pitstop(asked).arg(router.uri("udp4")));
    let (store, producer) = (router.json("ctl cs info"), served(&mut producer));

    assert_eq!((&consumer["satisfied"], &consumer["interests"]), (&3000.into(), &3000.into()));
    assert_eq!(
        ["hits", "misses", "aggregated"].map(|key| figure(&store, key)).iter().sum::<f64>(),
        3000.0
    );
    assert_eq!(
        (&consumer["hits"], &consumer["aggregated"]),
        (&store["hits"], &store["aggregated"])
    );
    assert!(figure(&store, "hits") > 0.0 && figure(&store, "aggregated") > 0.0, "{store}");

    // An aggregated Interest that comes after the suppression interval is sent upstream too.
    let faces = router.json("ctl face list");
    let upstream = faces
        .as_array()
        .unwrap()
        .iter()
        .find(|face| face["persistency"] == "permanent" && face["local"] == false);
    assert_eq!(upstream.unwrap()["out_interests"], producer["interests"]);
    let beyond_misses = figure(&producer, "interests") - figure(&store, "misses");
    assert!((0.0..=figure(&store, "aggregated")).contains(&beyond_misses), "{producer}");
}

#[test]
fn a_second_request_comes_from_the_cache_unless_it_must_be_fresh() {
    let router = Router::start("");
    let mut producer = router.produce("/v --size 100 --freshness 0");
    let twice = router.json("consume /v/a -n 2 --timeout 30s");
    assert_eq!([&twice["hits"], &twice["bytes"]], [1, 200]);
    assert_eq!(twice["mean_hops"], 1.5);
    assert_eq!(router.json("consume /v/a --must-be-fresh --timeout 30s")["hits"], 0);
    assert_eq!(router.json("consume /v --can-be-prefix --timeout 30s")["hits"], 1);
    assert_eq!(served(&mut producer)["data"], 2);
}

#[test]
fn an_object_larger_than_a_packet_is_fetched_as_segments() {
    let router = Router::start("");
    let _producer = router.produce("/v");
    let trace = router.folder.path().join("trace.csv");
    std::fs::write(&trace, format!("key,size\nbig,20000\n{},5\nbig,20000\n", "é".repeat(3000)))
        .unwrap();
    let report = router.json(&format!("consume /v --timeout 30s --trace {}", trace.display()));
    assert_eq!(
        ["requests", "interests", "hits", "bytes"].map(|key| &report[key]),
        [3, 7, 1, 40005]
    );
}

#[test]
fn a_rate_is_never_exceeded() {
    let router = Router::start("");
    let _producer = router.produce("/v");
    let report = router.json("consume /v --sequential -n 41 --rate 200 --timeout 30s");
    assert_eq!(report["satisfied"], 41);
    assert!(figure(&report, "seconds") >= 0.2, "{report}");
}

#[test]
fn when_nothing_comes_back_it_says_why() {
    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let router = Router::start(&format!(
        "routes: [{{prefix: /silent, via: 'udp://{}'}}]",
        silent.local_addr().unwrap()
    ));
    let failure = |line: &str| stderr_of_failure(&mut router.command(line));
    assert!(failure("consume /nowhere --timeout 30s").contains("no route to /nowhere"));
    // It does not sit through a million timeouts.
    assert!(
        failure("consume /silent --sequential -n 1000000 --timeout 20ms --give-up 100ms")
            .contains("timed out")
    );

    // A socket that is connected elsewhere keeps its port, but refuses strangers.
    silent.connect(router.address("udp4")).unwrap();
    let closed = format!("udp://{}", silent.local_addr().unwrap());
    assert!(
        stderr_of_failure(&mut pitstop(["consume", "/a", "--via", &closed]))
            .contains("nothing listens")
    );
}

#[test]
fn a_registration_that_is_refused_with_403_is_tried_again_with_a_later_timestamp() {
    let mut forwarder = Peer::udp("127.0.0.1");
    let mut producer = Process::start(&mut pitstop(["produce", "/a", "--via", &forwarder.uri()]));
    let mut names = std::collections::BTreeSet::new();
    for code in [403_u64, 403, 200] {
        let command = forwarder.receive().interest().name.to_name();
        let response = ControlResponse::default().code(code).to_vec();
        forwarder.send(&DataBuilder::new(command.view()).content(&response).build());
        assert!(names.insert(command));
    }
    producer.wait_for_log("serving");
}

#[test]
fn consume_sends_again_while_its_first_interest_is_pending() {
    for (flags, lifetime) in [("--timeout 100ms", 300), ("--lifetime 100ms", 100)] {
        let mut forwarder = Peer::udp("127.0.0.1");
        let line = format!("consume /a --via {} {flags}", forwarder.uri());
        let _consumer = Process::start(&mut pitstop(line.split(' ')));
        let [first, second] = [0, 1].map(|_| forwarder.receive());
        assert_eq!(first.interest().lifetime.as_millis(), lifetime);
        assert_ne!(first.interest().nonce, second.interest().nonce);
    }
}

#[test]
fn consume_sends_at_poisson_times_or_at_a_traces_own() {
    let (router, folder) = (Router::start(""), Experiment::new(""));
    let _producer = router.produce("/a");
    folder.write("t.csv", "time,key\n50,a\n53,b\n56,a\n");
    folder.write("keys.txt", "a\nb\n");
    let trace = |name| format!("consume /a --trace {}", folder.path(name).display());
    // A busy machine can only add to these times.
    for (line, requests, least) in [
        (trace("t.csv") + " --arrivals trace --speed 20", 3, 0.3),
        ("consume /a -n 50 --rate 200 --arrivals poisson".to_owned(), 50, 0.1),
    ] {
        let report = router.json(&line);
        assert!(report["satisfied"] == requests && figure(&report, "seconds") >= least, "{report}");
    }
    for (line, cause) in [
        (trace("keys.txt") + " --arrivals trace", "has no time"),
        ("consume /a --arrivals poisson".to_owned(), "needs --rate"),
    ] {
        assert!(stderr_of_failure(&mut router.command(&line)).contains(cause), "{line}");
    }
}
