//! Faces that go down, and downstreams that go away.

use pitstop_fwd::engine::DropReason;

use crate::rig::*;

fn with_backup(strategy: &str) -> Rig {
    let mut rig = Rig::new();
    rig.route("/", UP2, 20);
    rig.strategy(strategy);
    rig
}

#[test]
fn no_strategy_picks_a_face_that_is_down_while_another_is_up() {
    for strategy in STRATEGIES {
        let mut rig = with_backup(strategy);
        rig.set_up(UP, false);
        for number in 0..200 {
            assert_eq!(
                rig.ask(A, interest(&format!("/{}", number / 2))).faces(),
                [UP2],
                "{strategy}"
            );
            assert_eq!(rig.wait(ms(300)).faces(), NOBODY, "{strategy}");
        }
        rig.set_up(UP2, false);
        assert_ne!(rig.ask(A, interest("/last/resort")).faces(), NOBODY, "{strategy}");
        rig.set_up(UP, true);
        assert_eq!(rig.ask(A, interest("/back")).faces(), [UP], "{strategy}");
    }
}

#[test]
fn what_waited_on_a_face_that_goes_down_is_sent_another_way_once() {
    for strategy in ["asf", "best-route", "random", "round-robin"] {
        let mut rig = with_backup(strategy);
        let first = rig.send(A, interest("/a").nonce(7)).faces()[0];
        let other = UP + UP2 - first;
        let sent = rig.set_up(first, false);
        assert_eq!(
            (sent.faces(), sent.interest(other).nonce),
            (vec![other], Some(7)),
            "{strategy}"
        );
        assert_eq!(rig.set_up(other, false).faces(), NOBODY, "{strategy}");
        assert_eq!(rig.answer(other, data("/a")).faces(), [A]);
        assert_eq!(rig.counts(), (0, 1, 0));
    }
}

#[test]
fn an_interest_is_not_sent_back_to_its_asker_or_out_of_its_scope_when_its_upstream_fails() {
    let mut rig = with_backup("best-route");
    rig.route("/", APP, 0);
    rig.ask(A, interest("/localhop/a"));
    rig.ask(UP, interest("/b"));
    rig.close(UP2);
    assert_eq!(rig.set_up(APP, false).faces(), NOBODY);
}

#[test]
fn data_whose_asker_has_gone_is_cached_while_its_interest_lives() {
    let mut rig = Rig::new();
    rig.ask(A, interest("/exact"));
    rig.ask(A, interest("/prefix").can_be_prefix(true));
    rig.ask(A, interest("/late").lifetime(ms(10)));
    rig.close(A);
    rig.wait(ms(20));
    let names = ["/exact", "/prefix/1", "/late"];
    assert!(names.iter().all(|uri| rig.answer(UP, data(uri)).faces() == NOBODY));
    assert_eq!(names.map(|uri| rig.holds(uri)), [true, true, false]);
    assert_eq!((rig.engine.drops(DropReason::Unsolicited), rig.engine.next_deadline()), (1, None));
}

#[test]
fn what_is_remembered_for_askers_that_have_gone_is_bounded() {
    let mut rig = Rig::with("lru", "10000", |_| {});
    let long = |number: usize| format!("/{number}/{}", "x".repeat(4000));
    (0..2000).for_each(|number| _ = rig.ask(A, interest(&long(number))));
    rig.close(A);
    (0..2000).for_each(|number| _ = rig.answer(UP, data(&long(number))));
    assert!((900..1050).contains(&rig.engine.store().ledger().entries()));
}
