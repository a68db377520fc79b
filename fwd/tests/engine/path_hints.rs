//! Hop counts and placement bids in Pitstop's own link header.

use pitstop_wire::lp::{Bid, Frame, Headers, PathHint, Source};

use crate::rig::*;

const HERE: u64 = 50;

/// A CCEP router whose one slot holds `/old`, which was asked for once.
fn full_router() -> Rig {
    let mut rig = Rig::with("ccep", "1", |settings| settings.node = HERE);
    rig.fetch(APP, "/old");
    rig
}

fn bid(node: u64, score: f64) -> Option<Bid> {
    Some(Bid { node, score })
}

fn ask(rig: &mut Rig, face: u64, uri: &str, hops: u16, bid: Option<Bid>) -> Sent {
    let headers = Headers::default().with_path(Some(PathHint::for_interest(hops, bid)));
    over_the_wire(rig, face, headers, &interest(uri).build())
}

fn answer(rig: &mut Rig, uri: &str, hops: u16, winner: Option<Bid>) -> Sent {
    let hint = PathHint::for_data(hops, hops, Source::Origin, winner);
    over_the_wire(rig, UP, Headers::default().with_path(Some(hint)), &data(uri).build())
}

fn over_the_wire(rig: &mut Rig, face: u64, headers: Headers<'_>, packet: &[u8]) -> Sent {
    let wire = Frame::new(headers, packet).to_vec();
    rig.receive(face, Frame::parse(&wire).unwrap().headers, packet)
}

fn hint(sent: &Sent, face: u64) -> PathHint {
    sent.to(face).headers.path.expect("it has no hint")
}

fn winner(sent: &Sent, face: u64) -> Option<u64> {
    hint(sent, face).bid.map(|bid| bid.node)
}

#[test]
fn a_router_with_a_plain_policy_passes_hints_on_and_counts_the_hops() {
    let mut rig = Rig::new();
    let sent = ask(&mut rig, A, "/a", 2, bid(7, 1.0));
    assert_eq!(hint(&sent, UP), PathHint::for_interest(3, bid(7, 1.0)));
    let sent = answer(&mut rig, "/a", 4, bid(7, 1.0));
    assert_eq!(hint(&sent, A), PathHint::for_data(5, 5, Source::Origin, bid(7, 1.0)));
    let sent = ask(&mut rig, B, "/a", 1, bid(8, 1.0));
    assert_eq!(hint(&sent, B), PathHint::for_data(1, 5, Source::Cache, bid(8, 1.0)));
}

#[test]
fn a_router_overwrites_only_a_lower_bid() {
    let mut rig = full_router();
    assert_eq!(winner(&ask(&mut rig, A, "/a", 2, bid(7, 0.5)), UP), Some(HERE));
    assert_eq!(winner(&ask(&mut rig, A, "/b", 2, bid(7, 1.0)), UP), Some(7));
}

#[test]
fn neither_applications_nor_downstreams_that_sent_no_hint_get_one() {
    let mut rig = full_router();
    rig.route("/app", APP2, 0);
    assert_eq!(ask(&mut rig, A, "/app", 2, None).to(APP2).headers, Headers::default());
    assert_eq!(winner(&rig.ask(B, interest("/a")), UP), Some(HERE));
    assert_eq!(answer(&mut rig, "/a", 1, bid(HERE, 1.0)).to(B).headers, Headers::default());
}

#[test]
fn aggregated_downstreams_each_get_the_bid_that_fits_their_own_path() {
    let mut rig = full_router();
    ask(&mut rig, A, "/a", 2, bid(7, 90.0));
    ask(&mut rig, B, "/a", 2, bid(8, 80.0));
    ask(&mut rig, C, "/a", 2, bid(9, 0.1));
    let sent = answer(&mut rig, "/a", 1, bid(7, 90.0));
    assert_eq!([A, B, C].map(|face| winner(&sent, face)), [7, 8, HERE].map(Some));
    assert_eq!(hint(&sent, B).source, Source::Aggregated);
    assert!(rig.holds("/a"), "this router won on the path to C");
}

#[test]
fn a_winner_upstream_counts_on_every_path_where_its_bid_is_highest() {
    let mut rig = full_router();
    ask(&mut rig, A, "/a", 2, bid(7, 10.0));
    ask(&mut rig, B, "/a", 2, bid(8, 80.0));
    let sent = answer(&mut rig, "/a", 2, bid(99, 40.0));
    assert_eq!([A, B].map(|face| winner(&sent, face)), [Some(99), Some(8)]);
    assert!(!rig.holds("/a"));
}

#[test]
fn with_no_hint_back_the_bid_that_was_sent_stands() {
    for (theirs, expected) in [(90.0, 7), (0.1, HERE)] {
        let mut rig = full_router();
        ask(&mut rig, A, "/a", 2, bid(7, theirs));
        ask(&mut rig, A, "/a", 2, bid(7, theirs));
        assert_eq!(winner(&rig.answer(UP, data("/a")), A), Some(expected));
        assert_eq!(rig.holds("/a"), expected == HERE);
    }
}

#[test]
fn hostile_values_can_at_most_move_a_copy() {
    for policy in ["ccep", "ccep:eviction=far-stays", "lru+probcache", "lru+magic", "lru+lcd"] {
        let (mut rig, mut count) = (Rig::with(policy, "2", |settings| settings.node = HERE), 0);
        for score in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX, f64::MIN, -0.0] {
            for (hops, node) in [(0, HERE), (u16::MAX, HERE), (u16::MAX, u64::MAX)] {
                count += 1;
                let uri = format!("/{count}");
                let sent = ask(&mut rig, A, &uri, hops, bid(node, score));
                assert!(hint(&sent, UP).bid.is_none_or(|bid| bid.score.is_finite()));
                assert_eq!(answer(&mut rig, &uri, hops, bid(node, score)).faces(), [A]);
            }
        }
        assert!(rig.engine.store().ledger().entries() <= 2);
        assert_eq!((rig.counts(), rig.stats().policy_faults), ((0, count, 0), 0), "{policy}");
    }
}

fn ask_who_serves(rig: &mut Rig, face: u64, uri: &str) -> Sent {
    let hint = PathHint::for_interest(1, None).with_server(Some(0));
    over_the_wire(rig, face, Headers::default().with_path(Some(hint)), &interest(uri).build())
}

#[test]
fn only_downstreams_that_ask_are_told_who_served_them() {
    let mut rig = Rig::with("lru", "10", |settings| settings.node = HERE);
    let served = |sent: &Sent, face| (hint(sent, face).source, hint(sent, face).server);
    assert_eq!(hint(&ask_who_serves(&mut rig, A, "/a"), UP).server, Some(0));
    ask_who_serves(&mut rig, B, "/a");
    rig.wait(ms(500));
    assert_eq!(hint(&ask(&mut rig, C, "/a", 1, None), UP).server, Some(0), "A still wants it");

    let cached = PathHint::for_data(1, 3, Source::Cache, None).with_server(Some(700));
    let headers = Headers::default().with_path(Some(cached));
    let sent = over_the_wire(&mut rig, UP, headers, &data("/a").build());
    assert_eq!(served(&sent, A), (Source::Cache, Some(700)));
    assert_eq!(served(&sent, B), (Source::Aggregated, Some(HERE as u16)));
    assert_eq!(hint(&sent, C), PathHint::for_data(2, 4, Source::Aggregated, None));
    assert_eq!(served(&ask_who_serves(&mut rig, A, "/a"), A), (Source::Cache, Some(HERE as u16)));
    assert_eq!(served(&ask(&mut rig, A, "/a", 1, None), A), (Source::Cache, None));
}

#[test]
fn a_cache_that_does_not_name_itself_is_given_no_name() {
    let mut rig = Rig::new();
    ask_who_serves(&mut rig, A, "/a");
    let headers = Headers::default().with_path(Some(PathHint::for_data(1, 1, Source::Cache, None)));
    assert_eq!(hint(&over_the_wire(&mut rig, UP, headers, &data("/a").build()), A).server, None);
}
