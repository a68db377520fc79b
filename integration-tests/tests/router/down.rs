//! Faces whose peer has gone.

use std::net::{TcpListener, UdpSocket};

use pitstop_integration_tests::{Peer, Router, browser, interest, name, wait_until};
use pitstop_wire::mgmt::{FaceEvent, Record, face_flag};

use crate::{WITH_HTTP, parameters, producer};

/// A port that nothing listens on. No other test uses `ip`, so it stays free.
fn dead_port(ip: &str) -> String {
    format!("udp4://{}", UdpSocket::bind((ip, 0)).unwrap().local_addr().unwrap())
}

/// The first face events about `uri`.
fn events_of(router: &Router, uri: &str, count: usize) -> Vec<FaceEvent> {
    let mut app = Peer::app(router);
    let events = (0..).map(|sequence| {
        let reply = app.fetch(&format!("/localhost/nfd/faces/events/seq={sequence}"));
        FaceEvent::parse(reply.data().content).unwrap()
    });
    events.filter(|event| event.uri == uri).take(count).collect()
}

#[test]
fn a_refused_permanent_face_is_down_everywhere_and_is_passed_by_until_its_peer_is_back() {
    let (dead, mut backup) = (dead_port("127.0.0.81"), Peer::udp("127.0.0.1"));
    let routes =
        format!("[{{prefix: /, via: '{dead}'}}, {{prefix: /, via: '{}', cost: 9}}]", backup.uri());
    let mut router = Router::with_config(&format!("{WITH_HTTP}routes: {routes}"));
    let mut consumer = Peer::app(&router);
    (0..5).for_each(|number| consumer.fetch_from(&mut backup, &format!("/{number}")));
    let face = router.face(&dead);
    assert_eq!((&face["up"], &face["out_interests"]), (&false.into(), &1.into()));
    assert!(router.process.wait_for_log("is down").contains("refused"));
    assert!(router.run("ctl face list").contains("down, permanent"));
    let sample = format!("pitstop_face_up{{face=\"{}\",uri=\"{dead}\"}} 0", face["id"]);
    assert!(router.http("GET /metrics").1.contains(&sample));

    let revived = Router::with_config(&format!("listen: {{udp: '{}', unix: sock}}", &dead[7..]));
    let mut producer = producer(&revived, "/");
    router.process.wait_for_log("is up");
    consumer.fetch_from(&mut producer, "/5");
    let kinds: Vec<_> = events_of(&router, &dead, 3).iter().map(|event| event.kind).collect();
    assert_eq!(kinds, [1, 4, 3]);
}

#[test]
fn a_face_that_is_down_is_still_tried_where_there_is_no_other() {
    let dead = dead_port("127.0.0.82");
    let mut router = Router::start(&crate::default_route(&dead));
    let mut consumer = Peer::app(&router);
    consumer.ask("/early");
    router.process.wait_for_log("is down");
    let revived = Router::with_config(&format!("listen: {{udp: '{}', unix: sock}}", &dead[7..]));
    consumer.fetch_from(&mut producer(&revived, "/"), "/late");
    assert_eq!(router.face(&dead)["up"], true);
}

#[test]
fn one_peers_refusals_cost_the_others_on_its_socket_nothing() {
    let (dead, mut alive) = (dead_port("127.0.0.83"), Peer::udp("127.0.0.1"));
    let routes =
        format!("[{{prefix: /dead, via: '{dead}'}}, {{prefix: /alive, via: '{}'}}]", alive.uri());
    let router = Router::start(&format!("routes: {routes}"));
    let mut consumer = Peer::connect(&router, "udp4");
    for number in 0..500 {
        consumer.ask(&format!("/dead/{number}"));
        consumer.fetch_from(&mut alive, &format!("/alive/{number}"));
    }
    assert_eq!(router.face(&alive.uri())["drops"], serde_json::json!({}));
}

#[test]
fn a_refusal_closes_a_face_that_is_not_permanent_and_its_interests_go_on() {
    let router = Router::start("remote_registration: [{prefix: /, from: 127.0.0.0/8}]");
    let [first, mut second] = ["127.0.0.84", "127.0.0.1"].map(|ip| {
        let mut peer = Peer::udp(ip).toward(router.address("udp4"));
        peer.must("/localhop/nfd/rib/register", crate::named("/a"));
        peer
    });
    let gone = first.uri();
    drop(first);
    Peer::app(&router).fetch_from(&mut second, "/a/1");
    assert!(router.face(&gone).is_null());
}

#[test]
fn a_tcp_face_that_is_down_closes_when_it_is_made_persistent() {
    let uri =
        format!("tcp4://{}", TcpListener::bind("127.0.0.85:0").unwrap().local_addr().unwrap());
    let router = Router::start(&crate::default_route(&uri));
    let id = router.face(&uri)["id"].as_u64();
    let body = Peer::app(&router).must("faces/update", parameters().face_id(id).persistency(0));
    assert_eq!((body.persistency, router.face(&uri).is_null()), (Some(0), true));
}

#[test]
fn an_accepted_tcp_face_can_be_made_permanent() {
    let router = Router::start("");
    let mut peer = Peer::connect(&router, "tcp4");
    let id = peer.must("faces/update", parameters().persistency(2)).face_id.unwrap();
    drop(peer);
    wait_until("it to be down", || router.json(&format!("ctl face show {id}"))["up"] == false);
}

#[test]
fn the_event_of_a_new_face_has_the_settings_that_were_asked_for() {
    let (router, remote) = (Router::start(""), Peer::udp("127.0.0.1"));
    let wanted =
        parameters().uri(remote.uri()).persistency(2).flags(0).mask(face_flag::CONGESTION_MARKING);
    Peer::app(&router).must("faces/create", wanted);
    let created = &events_of(&router, &remote.uri(), 1)[0];
    assert_eq!((created.kind, created.flags, created.persistency), (1, 0, 2));
}

#[test]
fn data_is_cached_though_its_asker_has_gone() {
    let router = Router::start("");
    let (mut producer, mut first) = (producer(&router, "/a"), Peer::app(&router));
    first.send(&interest(&name("/a")).build());
    let asked = producer.receive();
    drop(first);
    wait_until("its entry to end", || router.json("ctl status")["pit_entries"] == 0);
    producer.send(&pitstop_wire::DataBuilder::new(asked.interest().name).content(b"late").build());
    producer.register("/in/order");
    assert_eq!(Peer::app(&router).fetch("/a").data().content, b"late");
}

#[test]
#[ignore = "needs Chromium"]
fn the_dashboard_shows_a_face_that_is_down_among_many_that_are_not() {
    let idle: Vec<_> = (1..=60).map(|port| format!("{{uri: 'udp://127.0.0.87:{port}'}}")).collect();
    let dead = dead_port("127.0.0.86");
    let config = format!("{WITH_HTTP}faces: [{}]\n{}", idle.join(","), crate::default_route(&dead));
    let mut router = Router::with_config(&config);
    Peer::app(&router).ask("/a");
    router.process.wait_for_log("is down");
    let page = browser::open(&router.uri("http"), std::time::Duration::from_secs(3));
    assert!(page.dom.contains(&format!("{dead} (down)")), "{}", page.dom);
}
