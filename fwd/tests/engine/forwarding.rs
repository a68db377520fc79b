//! The Interest and Data pipelines.

use pitstop_fwd::engine::{DropReason, FaceId};
use pitstop_wire::lp::Headers;
use pitstop_wire::lp::NackReason::{Duplicate, NoRoute};

use crate::rig::*;

#[test]
fn edge_01_the_last_hop_reaches_only_a_local_producer() {
    let mut rig = Rig::new();
    rig.route("/local", APP, 0);
    assert_eq!(rig.ask(A, interest("/local").hop_limit(1)).interest(APP).hop_limit, Some(0));
    assert_eq!(rig.ask(A, interest("/far/1").hop_limit(1)).faces(), NOBODY);
    assert_eq!(rig.ask(A, interest("/far/2").hop_limit(2)).interest(UP).hop_limit, Some(1));
    assert_eq!(rig.ask(A, interest("/local/0").hop_limit(0)).faces(), NOBODY);
    assert_eq!(rig.engine.drops(DropReason::HopLimit), 2);
}

#[test]
fn edge_02_an_interest_with_no_nonce_is_given_one() {
    assert!(Rig::new().send(A, interest("/a")).interest(UP).nonce.is_some());
}

#[test]
fn edge_03_the_same_nonce_on_the_same_face_is_a_retransmission() {
    let mut rig = Rig::new();
    rig.send(A, interest("/a").nonce(7));
    rig.wait(ms(20));
    assert_eq!(rig.send(A, interest("/a").nonce(7)).faces(), [UP]);
}

#[test]
fn edge_04_the_same_nonce_on_another_face_is_a_loop() {
    let mut rig = Rig::new();
    rig.send(A, interest("/a").nonce(7));
    assert_eq!(rig.send(B, interest("/a").nonce(7)).nacks(), [(B, Duplicate, 7)]);
    assert_eq!(rig.send(MULTI_ACCESS, interest("/a").nonce(7)).faces(), NOBODY);
    assert_eq!(rig.answer(UP, data("/a")).faces(), [A]);
}

#[test]
fn edge_05_a_loop_that_outlasts_the_lifetime_is_still_caught() {
    let (mut rig, short) = (Rig::new(), interest("/a").nonce(7).lifetime(ms(50)));
    assert_eq!(rig.send(A, short).faces(), [UP]);
    rig.wait(ms(170));
    assert_eq!(rig.send(B, short).nacks(), [(B, Duplicate, 7)]);
}

#[test]
fn edge_06_a_dead_nonce_makes_no_pit_entry() {
    let (mut rig, short) = (Rig::new(), interest("/a").nonce(7).lifetime(ms(50)));
    rig.send(A, short);
    rig.wait(ms(50));
    rig.send(A, short);
    assert_eq!((rig.engine.pit_entries(), rig.engine.drops(DropReason::Loop)), (0, 1));
    rig.wait(ms(6000));
    assert_eq!(rig.send(A, short).faces(), [UP], "the nonce is forgotten after 6 s");
}

#[test]
fn edge_07_only_the_name_and_the_two_flags_tell_entries_apart() {
    let (mut rig, plain) = (Rig::new(), interest("/a"));
    for same in [plain, plain.lifetime(ms(9)), plain.hop_limit(9)] {
        rig.ask(A, same);
        assert_eq!(rig.engine.pit_entries(), 1);
    }
    let prefix = plain.can_be_prefix(true);
    for other in [prefix, plain.must_be_fresh(true), prefix.must_be_fresh(true)] {
        rig.ask(A, other);
    }
    assert_eq!(rig.engine.pit_entries(), 4);
}

#[test]
fn edge_08_a_lifetime_is_cut_to_ten_days() {
    let mut rig = Rig::new();
    rig.ask(A, interest("/a").lifetime(ms(u64::MAX)));
    assert_eq!(rig.engine.next_deadline(), Some(rig.now + ms(10 * 86_400_000)));
}

#[test]
fn edge_09_data_goes_once_to_each_downstream_of_all_its_entries() {
    let mut rig = Rig::unrouted();
    rig.strategy("multicast");
    for (face, uri) in [(A, "/a"), (B, "/a"), (A, "/a/b"), (C, "/a/b/c"), (UP, "/a/b/c")] {
        assert_eq!(rig.ask(face, interest(uri).can_be_prefix(true)).faces(), NOBODY);
    }
    assert_eq!(rig.answer(UP, data("/a/b/c/d")).faces(), [A, B, C]);
    assert_eq!(rig.engine.pit_entries(), 0);
}

#[test]
fn edge_15_an_ad_hoc_face_may_be_its_own_next_hop() {
    let mut rig = Rig::unrouted();
    rig.route("/", AD_HOC, 0);
    assert_eq!(rig.ask(AD_HOC, interest("/a")).interest(AD_HOC).name, name("/a").view());
    assert_eq!(rig.answer(AD_HOC, data("/a")).faces(), [AD_HOC]);
}

#[test]
fn edge_18_localhop_from_afar_reaches_only_local_faces() {
    let mut rig = Rig::new();
    rig.strategy("multicast");
    rig.route("/", APP, 20);
    assert_eq!(rig.ask(A, interest("/localhop/1")).faces(), [APP]);
    assert_eq!(rig.ask(APP2, interest("/localhop/2")).faces(), [UP, APP]);
}

#[test]
fn edge_19_a_pit_token_goes_back_to_its_sender_and_no_further() {
    let mut rig = Rig::new();
    let token = |token| Headers::default().with_token(Some(token));
    let sent = rig.receive(A, token(b"first"), &interest("/a").nonce(1).build());
    assert_eq!(sent.to(UP).headers.pit_token, None);
    assert_eq!(rig.answer(UP, data("/a")).to(A).headers, token(b"first"));
    let sent = rig.receive(B, token(b"second"), &interest("/a").nonce(2).build());
    assert_eq!(sent.to(B).headers, token(b"second"));
}

#[test]
fn edge_22_a_hint_is_dropped_in_a_region_that_it_leads_into() {
    let hint = name("/ucla/cs");
    for (region, next_hop) in [("/ucla/cs/irl", APP), ("/ucla/cs", APP), ("/ucla", UP2)] {
        let mut rig = Rig::with("lru", "1", |settings| settings.regions = vec![name(region)]);
        rig.route("/ucla", UP2, 0);
        rig.route("/a", APP, 0);
        let sent = rig.ask(A, interest("/a").forwarding_hint(&[hint.view()]));
        assert_eq!(sent.interest(next_hop).has_forwarding_hint(), next_hop == UP2, "{region}");
    }
}

#[test]
fn edge_23_next_hop_face_id_needs_local_fields() {
    let (mut rig, mut steered) = (Rig::new(), Headers::default());
    steered.next_hop_face = Some(UP2);
    assert_eq!(rig.receive(APP, steered, &interest("/a").build()).faces(), NOBODY);
    assert_eq!(rig.engine.pit_entries(), 0);
    rig.set_face(APP, |face| face.local_fields = true);
    assert_eq!(rig.receive(APP, steered, &interest("/a").build()).faces(), [UP2]);
    assert_eq!(rig.receive(APP, steered, &interest("/localhost").build()).faces(), NOBODY);
}

#[test]
fn local_fields_tell_an_application_where_a_packet_came_from() {
    let mut rig = Rig::new();
    rig.set_face(APP, |face| face.local_fields = true);
    rig.ask(APP, interest("/a"));
    assert_eq!(rig.answer(UP, data("/a")).to(APP).headers.incoming_face, Some(UP));
    let store = Some(FaceId::CONTENT_STORE.0);
    assert_eq!(rig.ask(APP, interest("/a")).to(APP).headers.incoming_face, store);
    assert_eq!(rig.ask(APP2, interest("/a")).to(APP2).headers.incoming_face, None);
}

#[test]
fn the_first_hint_name_with_a_route_replaces_the_name() {
    let (mut rig, hints) = (Rig::unrouted(), [name("/nowhere"), name("/second"), name("/third")]);
    for (prefix, face) in [("/a", APP), ("/second", UP2), ("/third", UP)] {
        rig.route(prefix, face, 0);
    }
    let hints = hints.each_ref().map(|hint| hint.view());
    assert_eq!(rig.ask(A, interest("/a/1").forwarding_hint(&hints)).faces(), [UP2]);
    let lost = interest("/a/2").nonce(7).forwarding_hint(&hints[..1]);
    assert_eq!(rig.send(A, lost).nacks(), [(A, NoRoute, 7)]);
}

#[test]
fn plain_packets_pass_byte_for_byte() {
    let (mut rig, asked, answer) = (Rig::new(), interest("/a").nonce(1), data("/a").content(b"x"));
    assert_eq!(rig.send(A, asked).frames, [(UP, asked.build().to_vec())]);
    assert_eq!(rig.answer(UP, answer).frames, [(A, answer.build().to_vec())]);
}

#[test]
fn a_default_hop_limit_is_added_only_where_there_is_none() {
    let mut rig = Rig::with("lru", "1", |settings| settings.default_hop_limit = Some(32));
    assert_eq!(rig.ask(A, interest("/a")).interest(UP).hop_limit, Some(32));
    assert_eq!(rig.ask(A, interest("/b").hop_limit(99)).interest(UP).hop_limit, Some(98));
}

#[test]
fn congestion_marks_are_relayed_both_ways() {
    let (mut rig, mut marked) = (Rig::new(), Headers::default());
    marked.congestion_mark = 1;
    assert_eq!(rig.receive(A, marked, &interest("/a").build()).to(UP).headers, marked);
    assert_eq!(rig.receive(UP, marked, &data("/a").build()).to(A).headers, marked);
}

#[test]
fn a_downstream_whose_interest_expired_gets_no_data() {
    let mut rig = Rig::new();
    rig.ask(A, interest("/a").lifetime(ms(50)));
    rig.ask(B, interest("/a"));
    assert_eq!(rig.wait(ms(60)).faces(), NOBODY);
    assert_eq!(rig.answer(UP, data("/a")).faces(), [B]);
}

#[test]
fn a_closed_face_takes_its_routes_and_records_along_in_silence() {
    let mut rig = Rig::new();
    rig.route("/a", UP2, 0);
    rig.ask(A, interest("/a/1"));
    rig.ask(B, interest("/a/2"));
    assert_eq!((rig.close(A).faces(), rig.close(UP2).faces()), (vec![], vec![]));
    assert_eq!(rig.engine.pit_entries(), 1);
    assert_eq!(rig.ask(B, interest("/a/2")).faces(), [UP]);
}

#[test]
fn localhost_never_crosses_a_link() {
    let mut rig = Rig::new();
    rig.route("/", APP2, 20);
    assert_eq!(rig.ask(A, interest("/localhost/a")).faces(), NOBODY);
    assert_eq!(rig.ask(APP, interest("/localhost/a")).faces(), [APP2]);
    assert_eq!(rig.answer(UP, data("/localhost/a")).faces(), NOBODY);
    assert_eq!(rig.engine.drops(DropReason::Scope), 2);
}

#[test]
fn data_that_satisfies_several_interests_of_one_face_comes_once_for_each_token() {
    let (mut rig, exact) = (Rig::new(), interest("/a/1"));
    let kinds = [exact, exact.must_be_fresh(true), interest("/a").can_be_prefix(true)];
    for (face, tokens) in [(A, [b"1", b"2", b"3"]), (B, [b"4", b"4", b"5"])] {
        for (asked, token) in kinds.iter().zip(tokens) {
            let wire = asked.nonce(rig.nonce()).build();
            rig.receive(face, Headers::default().with_token(Some(token)), &wire);
        }
    }
    let sent = rig.answer(UP, data("/a/1")).frames;
    let token = |wire| pitstop_wire::lp::Frame::parse(wire).unwrap().headers.pit_token.unwrap()[0];
    let mut copies: Vec<_> = sent.iter().map(|(face, wire)| (*face, token(wire))).collect();
    copies.sort_unstable();
    assert_eq!(copies, [(A, b'1'), (A, b'2'), (A, b'3'), (B, b'4'), (B, b'5')]);
}
