//! Nacks in and out.

use pitstop_fwd::engine::DropReason;
use pitstop_wire::lp::Headers;
use pitstop_wire::lp::NackReason::{Congestion, Duplicate, NoRoute};

use crate::rig::*;

/// A's Interest went to `UP` under nonce 1, and its retransmission to `UP2` under nonce 2.
fn asked_both_upstreams(first_lifetime: u64) -> Rig {
    let mut rig = Rig::new();
    rig.route("/", UP2, 20);
    assert_eq!(rig.send(A, interest("/a").nonce(1).lifetime(ms(first_lifetime))).faces(), [UP]);
    rig.wait(ms(20));
    assert_eq!(rig.send(A, interest("/a").nonce(2)).faces(), [UP2]);
    rig
}

#[test]
fn edge_10_a_nack_counts_only_for_the_interest_sent_on_a_point_to_point_face() {
    let mut rig = Rig::new();
    rig.route("/shared", MULTI_ACCESS, 0);
    let (direct, shared) = (interest("/a").nonce(1), interest("/shared").nonce(1));
    rig.send(A, direct);
    rig.send(A, shared);
    for (face, stray) in [(UP, direct.nonce(2)), (UP2, direct), (MULTI_ACCESS, shared)] {
        assert_eq!(rig.nack(face, stray, NoRoute).faces(), NOBODY);
    }
    assert_eq!((rig.engine.pit_entries(), rig.engine.drops(DropReason::StrayNack)), (2, 3));
}

#[test]
fn edge_11_each_downstream_gets_its_own_interest_back() {
    let mut rig = Rig::new();
    rig.send(A, interest("/a").nonce(1));
    rig.send(B, interest("/a").nonce(2));
    rig.send(MULTI_ACCESS, interest("/a").nonce(3));
    let sent = rig.nack(UP, interest("/a").nonce(1), Congestion);
    assert_eq!(sent.nacks(), [(A, Congestion, 1), (B, Congestion, 2)]);
    assert_eq!(rig.engine.pit_entries(), 0);
}

#[test]
fn edge_12_the_least_severe_reason_goes_down_once_all_upstreams_refuse() {
    let mut rig = asked_both_upstreams(4000);
    assert_eq!(rig.nack(UP, interest("/a").nonce(1), Duplicate).faces(), NOBODY);
    assert_eq!(rig.nack(UP2, interest("/a").nonce(2), NoRoute).nacks(), [(A, Duplicate, 2)]);
}

#[test]
fn edge_13_an_upstream_that_timed_out_is_no_refusal() {
    let mut rig = asked_both_upstreams(100);
    rig.wait(ms(200));
    assert_eq!(rig.nack(UP2, interest("/a").nonce(2), NoRoute).faces(), NOBODY);
}

#[test]
fn edge_14_no_usable_next_hop_is_no_route() {
    let mut rig = Rig::new();
    assert_eq!(rig.send(UP, interest("/a").nonce(1)).nacks(), [(UP, NoRoute, 1)]);
    assert_eq!(rig.send(APP, interest("/localhost/a").nonce(2)).nacks(), [(APP, NoRoute, 2)]);
    assert_eq!(rig.send(A, interest("/localhop/a").nonce(3)).nacks(), [(A, NoRoute, 3)]);
    assert_eq!(rig.engine.pit_entries(), 0);
}

#[test]
fn a_nack_is_never_retried_elsewhere() {
    let mut rig = Rig::new();
    rig.route("/", UP2, 20);
    rig.send(A, interest("/a").nonce(1));
    assert_eq!(rig.nack(UP, interest("/a").nonce(1), NoRoute).nacks(), [(A, NoRoute, 1)]);
}

#[test]
fn the_last_silent_upstream_is_nacked_if_it_waits_for_us() {
    let mut rig = asked_both_upstreams(4000);
    rig.send(UP2, interest("/a").nonce(3));
    assert_eq!(rig.nack(UP, interest("/a").nonce(1), NoRoute).nacks(), [(UP2, NoRoute, 3)]);
    assert_eq!(rig.answer(UP2, data("/a")).faces(), [A]);
}

#[test]
fn a_nack_carries_the_pit_token() {
    let token = Headers::default().with_token(Some(b"t"));
    let sent = Rig::unrouted().receive(A, token, &interest("/a").build());
    assert_eq!(sent.to(A).headers, token.with_nack(NoRoute));
}
