//! The PIT's limits.

use pitstop_fwd::engine::{DropReason, PitLimits};
use pitstop_wire::lp::NackReason::Congestion;

use crate::rig::*;

fn limited(change: impl FnOnce(&mut PitLimits)) -> Rig {
    Rig::with("lru", "100", |settings| change(&mut settings.pit))
}

/// How many new Interests `face` gets upstream before one is refused.
pub(crate) fn fill(rig: &mut Rig, face: u64, padding: usize) -> usize {
    let padding = "x".repeat(padding + 1);
    let is_taken = |_: &usize| {
        let nonce = rig.nonce();
        let sent = rig.send(face, interest(&format!("/fill/{nonce}/{padding}")).nonce(nonce));
        assert!(sent.faces() == [UP] || sent.nacks() == [(face, Congestion, nonce)]);
        sent.faces() == [UP]
    };
    (0..10_000).take_while(is_taken).count()
}

#[test]
fn a_face_at_its_limit_is_refused_while_others_are_served() {
    let mut rig = limited(|pit| pit.interests_per_face = 10);
    assert_eq!(fill(&mut rig, A, 0), 10);
    assert_eq!(rig.engine.drops(DropReason::PitFull), 1);
    assert!(!rig.fetch(B, "/b"));
    assert!(rig.fetch(A, "/b"), "a hit needs no room");
}

#[test]
fn a_face_at_its_limit_may_retransmit_but_not_join_another_entry() {
    let mut rig = limited(|pit| pit.interests_per_face = 1);
    rig.ask(A, interest("/a"));
    rig.ask(B, interest("/b"));
    rig.wait(ms(20));
    assert_eq!(rig.ask(A, interest("/a")).faces(), [UP]);
    assert_eq!(rig.send(A, interest("/b").nonce(1)).nacks(), [(A, Congestion, 1)]);
    assert_eq!(rig.answer(UP, data("/b")).faces(), [B]);
}

#[test]
fn the_last_quarter_is_kept_for_faces_that_hold_little() {
    let mut rig = limited(|pit| pit.interests = 1000);
    assert_eq!([A, B, C].map(|face| fill(&mut rig, face, 0)), [750, 11, 11]);
}

#[test]
fn long_names_reach_the_byte_limit_sooner() {
    let mut rig = limited(|pit| pit.bytes_per_face = 100_000);
    assert!(fill(&mut rig, A, 0) > 100);
    assert!((1..=12).contains(&fill(&mut rig, B, 4000)));
}

#[test]
fn management_gets_through_a_full_table() {
    let mut rig = limited(|pit| pit.interests = 1);
    rig.route("/localhost", APP2, 0);
    assert_eq!((fill(&mut rig, A, 0), fill(&mut rig, APP, 0)), (1, 0));
    assert_eq!(rig.ask(APP, interest("/localhost/nfd")).faces(), [APP2]);
}

#[test]
fn room_comes_back_when_interests_expire_or_their_face_closes() {
    let mut rig = limited(|pit| pit.interests = 2000);
    assert_eq!(fill(&mut rig, A, 0), 1500);
    rig.wait(ms(4000));
    assert_eq!(fill(&mut rig, B, 0), 1500);
    rig.close(B);
    assert_eq!(fill(&mut rig, C, 0), 1500);
}
