//! `self-learning`.

use pitstop_wire::lp::{Headers, NackReason};
use pitstop_wire::mgmt::PrefixAnnouncement;

use crate::rig::*;

const ROUTERS: [u64; 7] = [A, B, C, UP, UP2, MULTI_ACCESS, AD_HOC];

fn learning() -> Rig {
    let mut rig = Rig::unrouted();
    rig.strategy("self-learning");
    rig
}

fn announced(rig: &mut Rig, face: u64, uri: &str, prefix: &str) -> Sent {
    let announcement = PrefixAnnouncement::build(&name(prefix), 1, ms(1000), None);
    let mut headers = Headers::default();
    headers.announcement = Some(&announcement);
    rig.receive(face, headers, &data(uri).build())
}

fn by_route(rig: &mut Rig, face: u64, uri: &str) -> Sent {
    let (mut headers, nonce) = (Headers::default(), rig.nonce());
    headers.non_discovery = true;
    rig.receive(face, headers, &interest(uri).nonce(nonce).build())
}

fn prefix_sent(sent: &Sent, face: u64) -> Option<String> {
    Some(PrefixAnnouncement::parse(sent.to(face).headers.announcement?).unwrap().prefix.to_string())
}

#[test]
fn a_discovery_reaches_every_router_and_its_announcement_is_learned_and_passed_on() {
    let mut rig = learning();
    let flood = rig.ask(A, interest("/a/1"));
    assert_eq!(flood.faces(), ROUTERS[1..]);
    assert!(!flood.to(B).headers.non_discovery);
    rig.ask(APP, interest("/a/1"));
    let answer = announced(&mut rig, UP, "/a/1", "/a");
    assert_eq!((prefix_sent(&answer, A).as_deref(), prefix_sent(&answer, APP)), (Some("/a"), None));
    assert_eq!(answer.learned, [UP]);
    assert_eq!(announced(&mut rig, UP2, "/a/1", "/a").learned, NOBODY, "the first has won");
}

#[test]
fn nothing_is_learned_from_an_announcement_of_another_prefix_or_that_nobody_asked_for() {
    let mut rig = learning();
    rig.ask(APP, interest("/a/1"));
    assert_eq!(announced(&mut rig, UP, "/a/1", "/b").learned, NOBODY);
    assert_eq!(announced(&mut rig, UP, "/c/1", "/c").learned, NOBODY);
    rig.route("/d", UP, 0);
    assert!(rig.ask(APP, interest("/d/1")).to(UP).headers.non_discovery);
    assert_eq!(announced(&mut rig, UP, "/d/1", "/").learned, NOBODY);
}

#[test]
fn a_producers_router_announces_to_discoveries_alone_from_its_store_too() {
    let mut rig = learning();
    rig.route("/a", APP, 0);
    assert_eq!(rig.ask(A, interest("/a/1")).faces(), [APP]);
    assert_eq!(rig.wait(ms(2000)).faces(), NOBODY, "a slow producer here is no reason to flood");
    assert_eq!(prefix_sent(&rig.answer(APP, data("/a/1")), A).as_deref(), Some("/a"));
    assert_eq!(prefix_sent(&rig.ask(B, interest("/a/1")), B).as_deref(), Some("/a"));
    assert_eq!(prefix_sent(&by_route(&mut rig, C, "/a/1"), C), None);
    assert_eq!(by_route(&mut rig, C, "/b").nacks()[0].1, NackReason::NoRoute);
}

#[test]
fn a_shared_link_is_flooded_once_and_nobody_relays_or_announces_within_it() {
    let mut rig = learning();
    [A, B, MULTI_ACCESS].into_iter().for_each(|face| rig.set_face(face, |it| it.segment = 7));
    assert_eq!(rig.ask(APP, interest("/a/1")).faces(), ROUTERS[2..]);
    assert_eq!(rig.answer(MULTI_ACCESS, data("/a/1")).faces(), [APP]);
    assert_eq!(
        announced(&mut rig, MULTI_ACCESS, "/a/1", "/a").learned,
        [MULTI_ACCESS],
        "after a cache"
    );

    rig.route("/a", A, 0);
    assert_eq!(prefix_sent(&rig.ask(MULTI_ACCESS, interest("/a/1")), MULTI_ACCESS), None);
    assert_eq!(rig.ask(MULTI_ACCESS, interest("/a/2")).faces(), [C, UP, UP2, AD_HOC]);
}

#[test]
fn a_route_that_refuses_fails_or_is_silent_leads_to_one_new_discovery() {
    let mut rig = learning();
    rig.route("/a", UP, 0);
    rig.send(APP, interest("/a/1").nonce(1));
    let after_nack = rig.nack(UP, interest("/a/1").nonce(1), NackReason::NoRoute);
    assert_eq!((after_nack.faces(), after_nack.forgotten), (ROUTERS.to_vec(), vec![UP]));

    rig.ask(APP, interest("/a/2"));
    assert_eq!(rig.wait(ms(999)).faces(), NOBODY);
    assert_eq!(rig.wait(ms(1)).faces(), ROUTERS);
    assert_eq!(rig.wait(ms(4000)).faces(), NOBODY);

    rig.ask(APP, interest("/a/3"));
    assert_eq!(rig.set_up(UP, false).faces(), [A, B, C, UP2, MULTI_ACCESS, AD_HOC]);
}

#[test]
fn a_discovery_that_comes_on_two_groups_is_one_request() {
    let mut rig = learning();
    rig.route("/", UP, 0);
    rig.fetch(APP, "/a");
    rig.set_face(A, |it| it.link_type = pitstop_fwd::engine::LinkType::MultiAccess);
    let answers = [A, MULTI_ACCESS].map(|face| rig.send(face, interest("/a").nonce(1)).faces());
    assert_eq!((answers, rig.counts()), ([vec![A], vec![]], (1, 1, 0)));
}

#[test]
fn scoped_names_are_not_flooded() {
    let mut rig = learning();
    assert_eq!(rig.ask(APP, interest("/localhost/a")).nacks()[0].1, NackReason::NoRoute);
    assert_eq!(rig.ask(A, interest("/localhop/a")).nacks()[0].1, NackReason::NoRoute);
}
