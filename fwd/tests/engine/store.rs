//! What the store keeps, serves and counts.

use pitstop_cs::{Capacity, Registry};
use pitstop_fwd::engine::Unsolicited;
use pitstop_wire::lp::Headers;
use pitstop_wire::{Component, Data, DataBuilder, InterestBuilder};

use crate::rig::*;

fn admitting_all() -> Rig {
    Rig::with("lru", "100", |settings| settings.unsolicited = Unsolicited::AdmitAll)
}

fn by_digest(data: DataBuilder<'_>) -> pitstop_wire::Name {
    let wire = data.build();
    let data = Data::parse(&wire).unwrap();
    data.name.to_name().with(Component::IMPLICIT_DIGEST, &data.digest())
}

#[test]
fn edge_20_a_fresh_prefix_query_gets_the_first_data_that_is_still_fresh() {
    let mut rig = admitting_all();
    for (uri, freshness) in [("/A/4", 3_600_000), ("/A/3", 1000), ("/A/2", 0), ("/A/1", 0)] {
        rig.answer(UP, data(uri).freshness(ms(freshness)));
    }
    let any = interest("/A").can_be_prefix(true);
    for (wait, expected) in [(500, "/A/3"), (1500, "/A/4")] {
        rig.wait(ms(wait));
        assert_eq!(rig.ask(A, any.must_be_fresh(true)).data(A).name, name(expected).view());
    }
    assert_eq!(rig.ask(A, any).data(A).name, name("/A/1").view());
}

#[test]
fn edge_21_data_of_one_name_are_told_apart_by_digest() {
    for uri in ["/a", "/"] {
        let (mut rig, both) = (admitting_all(), [b"1", b"2"].map(|text| data(uri).content(text)));
        both.iter().for_each(|&data| _ = rig.answer(UP, data));
        for data in both {
            let sent = rig.ask(A, InterestBuilder::new(by_digest(data).view()));
            assert_eq!(sent.data(A).wire, data.build());
        }
    }
}

#[test]
fn a_pending_digest_waits_for_the_data_that_has_it() {
    let (mut rig, wanted) = (Rig::new(), data("/a").content(b"right"));
    rig.ask(A, InterestBuilder::new(by_digest(wanted).view()));
    assert_eq!(rig.answer(UP, data("/a").content(b"wrong")).faces(), NOBODY);
    assert_eq!(rig.answer(UP, wanted).faces(), [A]);
}

#[test]
fn stale_data_satisfies_a_pending_interest_and_identical_data_renews_it() {
    let (mut rig, fresh) = (Rig::new(), interest("/a").must_be_fresh(true));
    for _ in 0..2 {
        assert_eq!(rig.ask(A, fresh).faces(), [UP]);
        rig.answer(UP, data("/a").freshness(ms(100)));
        assert_eq!(rig.ask(A, fresh).faces(), [A]);
        rig.wait(ms(100));
    }
    assert_eq!(rig.engine.store().ledger().entries(), 1);
    rig.ask(A, interest("/b").must_be_fresh(true));
    assert_eq!(rig.answer(UP, data("/b")).faces(), [A]);
}

#[test]
fn unsolicited_data_is_cached_by_policy_and_never_forwarded() {
    for (policy, expected) in [
        (Unsolicited::DropAll, [false, false]),
        (Unsolicited::AdmitLocal, [true, false]),
        (Unsolicited::AdmitNetwork, [false, true]),
        (Unsolicited::AdmitAll, [true, true]),
    ] {
        let mut rig = Rig::with("lru", "9", |settings| settings.unsolicited = policy);
        assert_eq!(rig.answer(APP, data("/local")).faces(), NOBODY);
        assert_eq!(rig.answer(A, data("/network")).faces(), NOBODY);
        assert_eq!([rig.holds("/local"), rig.holds("/network")], expected, "{policy:?}");
    }
}

#[test]
fn no_cache_data_is_delivered_without_the_header_and_not_kept() {
    let (mut rig, mut no_cache) = (Rig::new(), Headers::default());
    no_cache.no_cache = true;
    rig.ask(A, interest("/a"));
    assert_eq!(rig.receive(UP, no_cache, &data("/a").build()).to(A).headers, Headers::default());
    assert!(!rig.holds("/a"));
}

#[test]
fn localhost_is_never_cached_counted_or_observed() {
    let mut rig = admitting_all();
    rig.route("/localhost", APP2, 0);
    let steps = [
        rig.ask(APP, interest("/localhost/a")),
        rig.ask(APP, interest("/localhost/a")),
        rig.answer(APP2, data("/localhost/a")),
        rig.answer(APP2, data("/localhost/b")),
        rig.ask(APP, interest("/localhost/a")),
        rig.wait(ms(5000)),
    ];
    assert_eq!((steps[2].faces(), steps[4].faces()), (vec![APP], vec![APP2]));
    assert!(steps.iter().all(|step| step.events == 0));
    assert_eq!((rig.counts(), rig.holds("/")), ((0, 0, 0), false));
}

#[test]
fn a_capacity_in_bytes_evicts_as_many_as_a_newcomer_needs() {
    let mut rig = Rig::with("lru", "4KiB", |settings| settings.unsolicited = Unsolicited::AdmitAll);
    for (uri, size) in [("/1", 1000), ("/2", 1000), ("/3", 1000), ("/big", 2500), ("/huge", 5000)] {
        rig.answer(UP, data(uri).content(&vec![0; size]));
        assert!(rig.engine.store().ledger().bytes() <= 4096);
    }
    let held = ["/1", "/2", "/3", "/big", "/huge"].map(|uri| rig.holds(uri));
    assert_eq!(held, [false, false, true, true, false]);
}

#[test]
fn a_capacity_of_zero_forwards_and_keeps_nothing() {
    let mut rig = Rig::with("lru", "0", |_| {});
    assert!(!rig.fetch(A, "/a") && !rig.fetch(A, "/a"));
}

#[test]
fn one_name_cannot_fill_the_store() {
    let mut rig = admitting_all();
    (0..50).for_each(|version| _ = rig.answer(UP, data("/a").content(&[version])));
    assert_eq!(rig.engine.store().ledger().entries(), 16);
}

#[test]
fn a_change_of_policy_keeps_every_packet_and_a_smaller_capacity_evicts() {
    let (mut rig, uris) = (Rig::new(), ["/1", "/2", "/3"]);
    uris.iter().for_each(|uri| _ = rig.fetch(A, uri));
    rig.engine.store_mut().set_policy(&Registry::builtin().parse("lfu").unwrap(), rig.now);
    assert!(uris.iter().all(|uri| rig.fetch(A, uri)) && rig.fetch(A, "/2"));
    rig.engine.store_mut().set_capacity(Capacity::Entries(1), rig.now);
    assert_eq!(uris.map(|uri| rig.holds(uri)), [false, true, false]);
}
