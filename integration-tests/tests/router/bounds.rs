//! What happens at the daemon's limits.

use std::io::Read;
use std::net::TcpStream;
use std::time::Duration;

use pitstop_integration_tests::{Peer, Router, wait_until};
use pitstop_wire::lp::NackReason;

use crate::{WITH_HTTP, named, parameters, producer};

#[test]
fn a_flood_of_interests_is_nacked_while_other_faces_are_served() {
    let router = Router::start("limits: {pit_interests: 2000}");
    router.run("ctl route add /void null://");
    let (mut producer, mut flooder) = (producer(&router, "/a"), Peer::connect(&router, "tcp4"));
    (0..5000).for_each(|number| flooder.ask(&format!("/void/{number}")));
    assert!((1500..5000).all(|_| flooder.receive().nack() == Some(NackReason::Congestion)));
    assert_eq!(router.drops("pit_full"), 3500);
    Peer::connect(&router, "udp4").fetch_from(&mut producer, "/a/1");
    drop(flooder);
    // The one that is left is the request for the status itself.
    wait_until("the PIT to empty", || router.json("ctl status")["pit_entries"] == 0);
}

#[test]
fn strangers_at_the_face_limit_lock_out_neither_applications_nor_operators() {
    let router = Router::start("limits: {faces: 5}");
    let mut strangers: Vec<_> = (0..6).map(|_| Peer::connect(&router, "udp4")).collect();
    strangers.iter_mut().for_each(|stranger| stranger.ask("/a"));
    wait_until("the drop", || router.drops("too_many_faces") == 1);

    let (mut app, remotes) = (Peer::app(&router), [0; 6].map(|_| Peer::udp("127.0.0.1")));
    let create = |remote: &Peer| app.command("faces/create", parameters().uri(remote.uri())).code;
    assert_eq!(remotes.each_ref().map(create), [200, 200, 200, 200, 200, 503]);
}

#[test]
fn routes_are_limited_and_remote_faces_get_half() {
    let router =
        Router::start("limits: {routes: 8}\nremote_registration: [{prefix: /, from: 127.0.0.1}]");
    let (mut remote, mut app) = (Peer::connect(&router, "udp4"), Peer::app(&router));
    let fill = |peer: &mut Peer, scope: &str| {
        let verb = format!("/{scope}/nfd/rib/register");
        (0..9).filter(|n| peer.command(&verb, named(&format!("/{scope}{n}"))).code == 200).count()
    };
    // Two of the next hops are management's own.
    assert_eq!((fill(&mut remote, "localhop"), fill(&mut app, "localhost")), (2, 4));
    assert_eq!(app.command("fib/add-nexthop", named("/more")).code, 503);
    app.must("rib/register", named("/localhost0").cost(5));
}

#[test]
fn http_connections_beyond_the_limit_wait_their_turn() {
    let router = Router::with_config(&format!("{WITH_HTTP}limits: {{http_connections: 2}}"));
    let [first, _second, mut third] =
        [0; 3].map(|_| TcpStream::connect(router.address("http")).unwrap());
    std::io::Write::write_all(&mut third, b"GET /status HTTP/1.0\r\n\r\n").unwrap();
    third.set_read_timeout(Some(Duration::from_millis(100))).unwrap();
    assert!(third.read(&mut [0]).is_err(), "it was served beyond the limit");
    drop(first);
    third.set_read_timeout(Some(pitstop_integration_tests::PATIENCE)).unwrap();
    assert!(std::io::read_to_string(third).unwrap().contains("200 OK"));
}

#[test]
fn strangers_cannot_fill_the_log() {
    let router = Router::start("");
    let mut strangers: Vec<_> = (0..200).map(|_| Peer::connect(&router, "udp4")).collect();
    strangers.iter_mut().for_each(|stranger| _ = stranger.fetch("/a"));
    assert!(router.process.stderr().lines().count() < 100);
}
