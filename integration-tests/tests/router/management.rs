//! NFD's control commands.

use std::net::TcpListener;

use pitstop_integration_tests::{Peer, Router, interest, name, wait_until};
use pitstop_wire::lp::NackReason;
use pitstop_wire::mgmt::{
    ControlParameters, FibEntry, Record, RibEntry, Strategy, face_flag, route_flag,
};
use pitstop_wire::{DataBuilder, tlv};

use crate::{named, parameters, producer};

const REMOTE_REGISTER: &str = "/localhop/nfd/rib/register";

fn strategy(short: &str) -> Strategy {
    Strategy::default().name(name(&format!("/localhost/nfd/strategy/{short}")))
}

fn fields(body: &ControlParameters) -> String {
    body.present().collect::<Vec<_>>().join(" ")
}

fn next_hops(app: &mut Peer, prefix: &str) -> Vec<u64> {
    let entries: Vec<FibEntry> = app.records("fib/list");
    let own = entries.into_iter().filter(|entry| entry.name == name(prefix));
    own.flat_map(|entry| entry.next_hops).map(|hop| hop.face_id).collect()
}

#[test]
fn a_command_may_be_signed_in_the_old_form() {
    let router = Router::start("");
    let mut app = Peer::app(&router);
    let mut command = name("/localhost/nfd/rib/register").child(named("/old").to_vec());
    for part in [&1u64.to_be_bytes()[..], b"random!!", b"\x16\x03\x1b\x01\x00", b"\x17\x00"] {
        command = command.child(part);
    }
    assert_eq!(app.express_command(&interest(&command).build()).code, 200);
    Peer::app(&router).fetch_from(&mut app, "/old/1");
}

#[test]
fn each_success_has_exactly_the_fields_that_ndn_cxx_expects() {
    let (router, remote) = (Router::start(""), Peer::udp("127.0.0.1"));
    let mut app = Peer::app(&router);
    let settings = "Flags FacePersistency BaseCongestionMarkingInterval \
                    DefaultCongestionThreshold Mtu";
    for (verb, given, expected) in [
        (
            "faces/create",
            parameters().uri(remote.uri()),
            &*format!("FaceId Uri LocalUri {settings}"),
        ),
        ("faces/update", parameters(), &format!("FaceId {settings}")),
        ("faces/destroy", parameters().face_id(999), "FaceId"),
        ("fib/add-nexthop", named("/a"), "Name FaceId Cost"),
        ("fib/remove-nexthop", named("/a"), "Name FaceId"),
        ("rib/register", named("/a"), "Name FaceId Origin Cost Flags"),
        ("rib/unregister", named("/a"), "Name FaceId Origin"),
        ("cs/config", parameters(), "Capacity Flags"),
        ("cs/erase", named("/a"), "Name Count"),
        ("strategy-choice/set", named("/a").strategy(strategy("multicast")), "Name Strategy"),
        ("strategy-choice/unset", named("/a"), "Name"),
    ] {
        assert_eq!(fields(&app.must(verb, given)), expected, "{verb}");
    }
}

#[test]
fn edge_25_a_prefix_of_33_components_is_too_long() {
    let router = Router::start("");
    let mut app = Peer::app(&router);
    for (length, code) in [(32, 200), (33, 414)] {
        let prefix = named(&"/a".repeat(length));
        assert_eq!(app.command("fib/add-nexthop", prefix.clone()).code, code);
        assert_eq!(app.command("rib/register", prefix.clone()).code, code);
        assert_eq!(
            app.command("strategy-choice/set", prefix.strategy(strategy("random"))).code,
            code
        );
    }
}

#[test]
fn edge_26_removing_what_is_absent_succeeds() {
    let router = Router::start("");
    let mut app = Peer::app(&router);
    assert_eq!(app.command("faces/destroy", parameters().face_id(999)).code, 200);
    for verb in ["fib/remove-nexthop", "rib/unregister", "strategy-choice/unset"] {
        assert_eq!(app.command(verb, named("/absent")).code, 200, "{verb}");
    }
}

#[test]
fn refusals_have_nfds_codes() {
    let (router, remote) = (Router::start(""), Peer::udp("127.0.0.1"));
    let (mut app, udp) = (Peer::app(&router), parameters().uri(remote.uri()));
    // Nothing else uses this address, so nothing can have taken the port since.
    let closed = TcpListener::bind("127.0.0.70:0").unwrap().local_addr().unwrap();
    let to = |uri: &str| parameters().uri(uri.to_owned());
    let with = |given: &ControlParameters, flag| given.clone().flags(flag).mask(flag);
    for (verb, given, code) in [
        ("faces/create", parameters(), 400),
        ("faces/create", to(&remote.uri().replace("udp4", "udp")), 400),
        ("faces/create", udp.clone().flags(1), 400),
        ("faces/create", to("ether://[02:00:00:00:00:01]"), 406),
        ("faces/create", udp.clone().persistency(1), 406),
        ("faces/create", udp.clone().mtu(63), 406),
        ("faces/create", with(&udp, face_flag::LOCAL_FIELDS), 406),
        ("faces/create", to("ether://[01:00:5e:00:17:aa]").local_uri("dev://x".to_owned()), 406),
        ("faces/create", to("ether://[02:00:00:00:00:01]").local_uri("dev://x".to_owned()), 504),
        ("faces/create", udp.clone().local_uri("dev://x".to_owned()), 406),
        ("faces/create", to(&format!("tcp4://{closed}")).mtu(1000), 406),
        ("faces/create", to(&format!("tcp4://{closed}")), 504),
        ("faces/update", parameters().face_id(999), 404),
        ("faces/update", parameters().mtu(1000), 409),
        ("faces/update", parameters().persistency(2), 409),
        ("faces/update", with(&parameters(), face_flag::RELIABILITY), 409),
        ("faces/destroy", parameters().face_id(0), 400),
        ("faces/destroy", parameters().face_id(1), 403),
        ("fib/add-nexthop", named("/a").face_id(999), 410),
        ("fib/remove-nexthop", named("/localhost/nfd").face_id(1), 403),
        ("rib/register", named("/a").capacity(1), 400),
        ("cs/config", parameters().capacity(u64::MAX), 400),
        ("cs/erase", named("/a").count(0), 400),
        ("strategy-choice/set", named("/a").strategy(strategy("access")), 404),
        ("strategy-choice/set", named("/a").strategy(strategy("multicast/v=1")), 409),
        ("strategy-choice/unset", named("/"), 400),
    ] {
        assert_eq!(app.command(verb, given.clone()).code, code, "{verb} {given:?}");
    }
}

#[test]
fn creating_a_face_twice_names_the_first_and_a_refused_update_changes_nothing() {
    let (router, remote) = (Router::start(""), Peer::udp("127.0.0.1"));
    let (mut app, wanted) = (Peer::app(&router), parameters().uri(remote.uri()).mtu(1420));
    let created = app.must("faces/create", wanted.clone());
    let again = app.command("faces/create", wanted);
    assert_eq!((again.code, again.body), (409, Some(created.clone())));

    let face = parameters().face_id(created.face_id);
    let refused = app.command("faces/update", face.clone().persistency(2).mtu(10));
    assert_eq!((refused.code, refused.body), (409, Some(parameters().mtu(10))));
    assert_eq!(app.must("faces/update", face).persistency, Some(0));
}

#[test]
fn a_face_that_destroys_itself_gets_the_reply_first() {
    let router = Router::start("");
    let mut app = Peer::app(&router);
    let id = app.register("/a");
    app.must("faces/destroy", parameters().face_id(id));
    assert!(app.try_receive().is_none());
}

#[test]
fn routes_are_inherited_until_captured_and_go_with_their_face() {
    let router = Router::start("");
    let (mut parent, mut child) = (Peer::app(&router), Peer::app(&router));
    let (own, inherited) = (child.register("/a/b"), parent.register("/a"));
    child.must("rib/register", named("/a/c").flags(route_flag::CAPTURE));
    assert_eq!(next_hops(&mut child, "/a/b"), [own, inherited]);
    assert_eq!(next_hops(&mut child, "/a/c"), [own]);
    drop(parent);
    wait_until("the routes to go", || next_hops(&mut child, "/a/b") == [own]);
    assert_eq!(child.fetch("/a").nack(), Some(NackReason::NoRoute));
}

#[test]
fn a_prefixs_own_route_is_tried_before_an_inherited_one_of_the_same_cost() {
    let router = Router::start("");
    let (_default, mut dear, mut own) =
        (producer(&router, "/"), Peer::app(&router), Peer::app(&router));
    dear.must("rib/register", named("/b").cost(9));
    for prefix in ["/a", "/b"] {
        own.register(prefix);
        Peer::app(&router).fetch_from(&mut own, prefix);
    }
}

#[test]
fn a_route_expires_unless_its_period_means_never() {
    let router = Router::start("");
    let mut app = Peer::app(&router);
    app.must("rib/register", named("/nlsr").expiration_period(i64::MAX as u64));
    app.must("rib/register", named("/brief").expiration_period(20));
    wait_until("the route to expire", || next_hops(&mut app, "/brief").is_empty());
    let entries: Vec<RibEntry> = app.records("rib/list");
    assert_eq!((entries.len(), entries[0].routes[0].expiration_period), (1, None));
}

#[test]
fn a_prefix_announcement_is_a_route() {
    let (router, mut period) = (Router::start(""), Vec::new());
    tlv::put_number(&mut period, 109, 600_000);
    let announced = name("/a/32=PA/v=1/seg=0");
    let announcement = DataBuilder::new(announced.view()).content_type(5).content(&period).build();
    let (mut app, verb) = (Peer::app(&router), name("/localhost/nfd/rib/announce"));
    let body =
        app.express_command(&interest(&verb).parameters(&announcement).build()).body.unwrap();
    assert_eq!((body.name, body.origin, body.cost), (Some(name("/a")), Some(129), Some(2048)));
    Peer::app(&router).fetch_from(&mut app, "/a/1");
}

#[test]
fn a_prefix_announcement_lasts_no_longer_than_it_is_valid() {
    let router = Router::start("");
    let mut app = Peer::app(&router);
    for (prefix, from, to, is_route) in [
        ("/past", "20000101T000000", "20010101T000000", false),
        ("/future", "29000101T000000", "29010101T000000", false),
        ("/now", "20000101T000000", "29000101T000000", true),
    ] {
        let (mut terms, mut validity) = (Vec::new(), Vec::new());
        tlv::put(&mut validity, 254, from.as_bytes());
        tlv::put(&mut validity, 255, to.as_bytes());
        tlv::put_number(&mut terms, 109, 600_000);
        tlv::put(&mut terms, 253, &validity);
        let announced = name(&format!("{prefix}/32=PA/v=1/seg=0"));
        let data = DataBuilder::new(announced.view()).content_type(5).content(&terms).build();
        let command = interest(&name("/localhost/nfd/rib/announce")).parameters(&data).build();
        let period = app.express_command(&command).body.unwrap().expiration_period;
        assert_eq!(period, Some(if is_route { 600_000 } else { 0 }));
        assert_eq!(next_hops(&mut app, prefix).len(), usize::from(is_route), "{prefix}");
    }
}

#[test]
fn a_remote_face_cannot_manage() {
    let router = Router::start("");
    let mut remote = Peer::connect(&router, "udp4");
    for scope in ["localhost", "localhop"] {
        let command = name(&format!("/{scope}/nfd/rib/register")).child(named("/a").to_vec());
        remote.send(&interest(&command).signed(1, 1).build());
    }
    assert_eq!(remote.receive().nack(), Some(NackReason::NoRoute));
    assert_eq!((router.drops("scope"), router.json("ctl route")), (1, serde_json::json!([])));
}

#[test]
fn remote_registration_is_held_to_its_prefixes_addresses_and_own_face() {
    let router = Router::start("remote_registration: [{prefix: /lab, from: 127.0.0.2}]");
    let mut allowed = Peer::udp("127.0.0.2").toward(router.address("udp4"));
    assert_eq!(Peer::connect(&router, "udp4").command(REMOTE_REGISTER, named("/lab")).code, 403);
    for refused in [named("/"), named("/lab2"), named("/lab").face_id(255), named("/lab").origin(7)]
    {
        assert_eq!(allowed.command(REMOTE_REGISTER, refused).code, 403);
    }
    allowed.ask("/localhop/nfd/faces/list");
    allowed.send(&interest(&name("/localhop/nfd/cs/config").child(parameters().to_vec())).build());
    allowed.must(REMOTE_REGISTER, named("/lab/a").origin(65));
    Peer::app(&router).fetch_from(&mut allowed, "/lab/a/1");
}

#[test]
fn the_store_is_switched_off_and_erased_in_steps() {
    let router = Router::start("");
    let (mut producer, mut app) = (producer(&router, "/a"), Peer::app(&router));
    (0..300).for_each(|number| app.fetch_from(&mut producer, &format!("/a/{number}")));
    assert_eq!(app.must("cs/config", parameters().flags(0).mask(2)).flags, Some(1));
    app.fetch_from(&mut producer, "/a/0");
    for expected in [(Some(256), Some(256)), (Some(44), None)] {
        let body = app.must("cs/erase", named("/a"));
        assert_eq!((body.count, body.capacity), expected);
    }
}
