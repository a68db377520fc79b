//! UDP, TCP and Unix faces.

use std::net::{SocketAddr, TcpListener};

use pitstop_integration_tests::{Peer, Router, interest, name, wait_until};
use pitstop_wire::lp::{Frame, NackReason};
use pitstop_wire::mgmt::face_flag;
use pitstop_wire::{DataBuilder, tlv};

use crate::{default_route, parameters, producer};

const BOTH_VERSIONS: &str = "listen: {udp: [0, '[::1]:0'], tcp: [0, '[::1]:0'], unix: sock}\n";

#[test]
fn every_kind_of_face_forwards_and_has_nfds_scope() {
    let router = Router::with_config(BOTH_VERSIONS);
    let mut producer = producer(&router, "/a");
    for (scheme, is_local) in [("udp4", false), ("udp6", false), ("tcp4", true), ("tcp6", true)] {
        let mut peer = Peer::connect(&router, scheme);
        peer.fetch_from(&mut producer, &format!("/a/{scheme}"));
        let faces = router.json("ctl face list");
        let mut faces = faces.as_array().unwrap().iter();
        let face = faces.find(|face| face["uri"].as_str().unwrap().starts_with(scheme)).unwrap();
        assert_eq!(face["local"], is_local, "{scheme}");
        assert_eq!(face["persistency"], "on-demand");
    }
}

#[test]
fn data_of_8_kb_crosses_an_mtu_of_1420_on_both_ip_versions() {
    let config = format!("{BOTH_VERSIONS}limits: {{udp_mtu: 1420}}\n");
    let upstream = Router::with_config(&config);
    let (mut producer, content) = (producer(&upstream, "/a"), [7; 8192]);
    for scheme in ["udp4", "udp6"] {
        let edge = Router::with_config(&(config.clone() + &default_route(&upstream.uri(scheme))));
        let (mut consumer, uri) = (Peer::app(&edge), format!("/a/{scheme}"));
        consumer.ask(&uri);
        producer.serve(&content);
        assert_eq!(consumer.receive().data().content, content);

        let mut observer = Peer::connect(&upstream, scheme);
        let first = observer.fetch(&uri);
        assert_eq!(first.frame().piece.unwrap().count, 6);
        assert!(first.0.len() <= 1420 && (1..6).all(|_| observer.receive().0.len() <= 1420));
    }
}

#[test]
fn a_packet_of_the_largest_size_reaches_an_application_that_sent_a_token() {
    let router = Router::start("");
    let (mut producer, mut consumer) = (producer(&router, "/a"), Peer::app(&router));
    let headers = pitstop_wire::lp::Headers::default().with_token(Some(b"token"));
    consumer.send(&Frame::new(headers, &interest(&name("/a")).build()).to_vec());
    let overhead = DataBuilder::new(name("/a").view()).content(&[0; 300]).build().len() - 300;
    producer.serve(&vec![0; 8800 - overhead]);
    assert_eq!(consumer.receive().0.len(), 8800);
}

#[test]
fn oversized_and_broken_frames_are_counted_and_leave_the_face_up() {
    let (router, mut oversized) = (Router::start(""), Vec::new());
    let mut producer = producer(&router, "/a");
    tlv::put(&mut oversized, 6, &[0; 9000]);
    let (no_name, unknown_type, idle) = (b"\x05\x02\x21\x00", b"\x09\x01x", b"\x64\x00");
    let peers =
        [Peer::connect(&router, "udp4"), Peer::connect(&router, "tcp4"), Peer::app(&router)];
    for (mut peer, round) in peers.into_iter().zip(1..) {
        [&oversized[..], no_name, unknown_type, idle].iter().for_each(|frame| peer.send(frame));
        peer.fetch_from(&mut producer, &format!("/a/{round}"));
        assert_eq!((router.drops("oversized"), router.drops("malformed")), (round, 2 * round));
    }
}

#[test]
fn a_stream_that_is_not_tlv_is_closed() {
    let router = Router::start("");
    let mut peer = Peer::connect(&router, "tcp4");
    peer.send(&[255; 32]);
    assert!(peer.try_receive().is_none());
}

#[test]
fn a_packet_that_lacks_a_piece_is_given_up() {
    let router = Router::start("");
    let piece = pitstop_wire::lp::Piece { sequence: 1, index: 0, count: 2 };
    Peer::connect(&router, "udp4").send(&Frame::fragment(Default::default(), piece, b"x").to_vec());
    wait_until("the drop", || router.drops("reassembly") == 1);
}

#[test]
fn a_slow_reader_loses_only_its_own_packets_and_is_sent_congestion_marks() {
    let router = Router::start("limits: {send_queue: 256KiB}");
    let (mut producer, mut slow) = (producer(&router, "/a"), Peer::app(&router));
    let marks_at_once = parameters().marking_interval(1);
    slow.must("faces/update", marks_at_once);
    slow.ask("/a/big");
    producer.serve(&[0; 8000]);
    slow.receive();
    wait_until("its queue to overflow", || {
        (0..8).for_each(|_| slow.ask("/a/big"));
        router.drops("queue_full") > 0
    });
    Peer::app(&router).fetch_from(&mut producer, "/a/other");
    while slow.receive().frame().headers.congestion_mark == 0 {}
}

#[test]
fn a_reply_leaves_from_the_address_that_was_asked() {
    let router = Router::with_config("listen: {udp: '0.0.0.0:0', unix: sock}\nallow: 127.0.0.0/8");
    let (mut producer, port) = (producer(&router, "/a"), router.address("udp4").port());
    for last in [2, 3] {
        // A connected socket hears only the address that it sends to.
        let mut peer = Peer::udp("127.0.0.1").toward(SocketAddr::from(([127, 0, 0, last], port)));
        peer.fetch_from(&mut producer, &format!("/a/{last}"));
    }
}

#[test]
fn only_an_on_demand_udp_face_closes_when_idle() {
    let upstream = Peer::udp("127.0.0.1");
    let router = Router::start(&(default_route(&upstream.uri()) + "limits: {udp_idle: 50ms}"));
    let (mut stream, mut idle) = (Peer::connect(&router, "tcp4"), Peer::connect(&router, "udp4"));
    assert_eq!(idle.fetch("/localhop/a").nack(), Some(NackReason::NoRoute));
    wait_until("the face to close", || !router.run("ctl face list").contains(&idle.uri()));
    assert!(router.run("ctl face list").contains(&upstream.uri()));
    stream.register("/still/here");
}

#[test]
fn a_permanent_tcp_face_dials_again_and_a_persistent_one_closes() {
    let listeners = [0, 1].map(|_| TcpListener::bind("127.0.0.1:0").unwrap());
    let [permanent, persistent] =
        listeners.each_ref().map(|listener| format!("tcp4://{}", listener.local_addr().unwrap()));
    let router = Router::start(&default_route(&permanent));
    router.run(&format!("ctl route add /other {persistent}"));
    listeners.iter().for_each(|listener| drop(listener.accept().unwrap()));

    let mut upstream = Peer::over(listeners[0].accept().unwrap().0);
    wait_until("the face", || router.json(&format!("ctl face show {permanent}"))["up"] == true);
    Peer::app(&router).fetch_from(&mut upstream, "/a");
    wait_until("the other to close", || !router.run("ctl route list").contains("/other"));
}

#[test]
fn host_names_work_in_the_config_and_in_ctl() {
    let mut upstreams = [0, 1].map(|_| Peer::udp("127.0.0.1"));
    let [first, second] =
        upstreams.each_ref().map(|u| u.uri().replace("4://127.0.0.1", "://localhost"));
    let router = Router::start(&default_route(&first));
    router.run(&format!("ctl route add /second {second}"));
    Peer::app(&router).fetch_from(&mut upstreams[0], "/first");
    Peer::app(&router).fetch_from(&mut upstreams[1], "/second");
}

#[test]
fn only_allowed_addresses_become_faces() {
    let router = Router::start("allow: [127.0.0.2]");
    let mut producer = producer(&router, "/a");
    Peer::connect(&router, "udp4").ask("/a/refused");
    assert!(Peer::connect(&router, "tcp4").try_receive().is_none());
    Peer::udp("127.0.0.2").toward(router.address("udp4")).fetch_from(&mut producer, "/a/allowed");
    assert_eq!(router.drops("not_allowed"), 2);
}

#[test]
fn an_allow_list_whose_lines_are_commented_out_allows_nobody() {
    let router = Router::start("allow:\n#  - 127.0.0.1\n");
    assert!(Peer::connect(&router, "tcp4").try_receive().is_none());
}

#[test]
fn local_fields_are_switched_on_by_command() {
    let router = Router::start("");
    let (mut producer, mut consumer) = (producer(&router, "/a"), Peer::app(&router));
    let bit = face_flag::LOCAL_FIELDS;
    producer.must("faces/update", parameters().flags(bit).mask(bit));
    let id = consumer.must("faces/update", parameters()).face_id;
    consumer.ask("/a");
    assert_eq!(producer.receive().frame().headers.incoming_face, id);
}
