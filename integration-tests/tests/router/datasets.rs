//! NFD's datasets and face events.

use pitstop_integration_tests::{Peer, Router, interest, name};
use pitstop_wire::mgmt::{
    ChannelStatus, CsInfo, FaceEvent, FaceQuery, FaceStatus, FibEntry, GeneralStatus, Record,
    RibEntry, StrategyChoice,
};
use pitstop_wire::{Component, Data, Name};

use crate::{parameters, producer};

#[test]
fn every_dataset_tells_the_state() {
    let router = Router::start("cs: {capacity: 9}");
    let (mut producer, mut app) = (producer(&router, "/a"), Peer::app(&router));
    app.fetch_from(&mut producer, "/a/1");
    app.fetch("/a/1");

    let general = GeneralStatus::parse_fields(&app.dataset("status/general")).unwrap();
    assert_eq!((general.fib_entries, general.cs_entries), (2, 1));
    let info = &app.records::<CsInfo>("cs/info")[0];
    assert_eq!((info.capacity, info.flags, info.entries, info.hits, info.misses), (9, 3, 1, 1, 1));
    let faces: Vec<FaceStatus> = app.records("faces/list");
    assert_eq!(faces.iter().map(|face| face.face_id).collect::<Vec<_>>(), [1, 254, 255, 256, 257]);
    assert_eq!((faces[3].out_interests, faces[3].in_data, faces[3].scope), (1, 1, 1));
    let channels: Vec<ChannelStatus> = app.records("faces/channels");
    assert_eq!(
        [&channels[0].local_uri, &channels[1].local_uri],
        [&router.uri("udp4"), &router.uri("tcp4")]
    );
    assert_eq!(app.records::<FibEntry>("fib/list")[1].next_hops[0].face_id, 256);
    assert_eq!(app.records::<RibEntry>("rib/list")[0].name, name("/a"));
    let root = &app.records::<StrategyChoice>("strategy-choice/list")[0];
    assert_eq!(root.strategy.name, name("/localhost/nfd/strategy/best-route/v=5"));
}

#[test]
fn a_long_dataset_comes_in_segments() {
    let router = Router::start("");
    let mut app = Peer::app(&router);
    (0..500).for_each(|number| _ = app.register(&format!("/{number:050}")));
    assert_eq!(app.records::<RibEntry>("rib/list").len(), 500);
    assert_eq!(router.json("ctl route list").as_array().unwrap().len(), 500);
}

#[test]
fn a_query_finds_the_faces_that_meet_every_condition() {
    let (router, remote) = (Router::start(""), Peer::udp("127.0.0.1"));
    let mut app = Peer::app(&router);
    app.must("faces/create", parameters().uri(remote.uri()));
    let scheme = |scheme: &str| FaceQuery::default().scheme(scheme.to_owned());
    for (query, expected) in
        [(scheme("udp4"), &[257][..]), (scheme("unix"), &[256]), (scheme("udp4").scope(1), &[])]
    {
        let path = format!("faces/query{}", Name::root().child(query.to_vec()));
        let found: Vec<_> = app.records::<FaceStatus>(&path).iter().map(|f| f.face_id).collect();
        assert_eq!(found, expected);
    }
    let refusal = app.fetch("/localhost/nfd/faces/query/nonsense");
    assert_eq!(refusal.data().content_type, Data::NACK_CONTENT);
}

#[test]
fn events_reach_subscribers_that_wait_and_those_that_ask_late() {
    let (router, stream) = (Router::start(""), name("/localhost/nfd/faces/events"));
    let mut subscriber = Peer::app(&router);
    subscriber.send(&interest(&stream).can_be_prefix(true).build());
    assert_eq!(subscriber.receive().data().name, stream.with_number(Component::SEQUENCE, 0).view());

    subscriber.ask(&format!("{stream}/seq=1"));
    subscriber.dataset("cs/info");
    drop(Peer::app(&router));
    let read = |reply: pitstop_integration_tests::Received| {
        FaceEvent::parse(reply.data().content).map(|event| (event.kind, event.face_id)).unwrap()
    };
    assert_eq!(read(subscriber.receive()), (1, 257));
    assert_eq!(read(subscriber.fetch(&format!("{stream}/seq=2"))), (2, 257));
    assert_eq!(read(subscriber.fetch(&format!("{stream}/seq=1"))), (1, 257));
}
