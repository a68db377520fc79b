//! What a power cut takes, and what it leaves.

use crate::rig::*;

#[test]
fn tables_are_emptied_in_silence_while_routes_and_counters_stay() {
    let mut rig = Rig::new();
    rig.strategy("asf");
    rig.fetch(A, "/cached");
    rig.send(A, interest("/expired").nonce(1).lifetime(ms(5)));
    rig.ask(B, interest("/lingering"));
    rig.close(B);
    rig.wait(ms(10));
    rig.ask(A, interest("/pending"));
    let counters = |rig: &Rig| (rig.stats().clone(), rig.engine.traffic(), rig.engine.outcomes());
    let before = counters(&rig);

    let sent = rig.restart();
    assert_eq!((sent.frames.len(), sent.events), (0, 1), "only the pending request's end is told");
    assert_eq!(counters(&rig), before);
    assert_eq!((rig.engine.next_deadline(), rig.engine.measurement_entries()), (None, 0));
    for uri in ["/pending", "/lingering"] {
        assert_eq!(rig.answer(UP, data(uri)).faces(), NOBODY);
    }
    assert_eq!(rig.engine.store().ledger().entries(), 0);
    assert_eq!(rig.send(A, interest("/expired").nonce(1)).faces(), [UP]);
    assert_eq!([(); 2].map(|()| rig.fetch(A, "/cached")), [false, true]);
}

#[test]
fn the_policy_then_decides_as_a_new_one_does() {
    let hits = |rig: &mut Rig| -> Vec<bool> {
        (0..200).map(|n| rig.fetch(A, &format!("/{}", n * n % 23))).collect()
    };
    for policy in ["random", "pi-crepl", "ccep"] {
        let mut rig = Rig::with(policy, "5", |_| {});
        let first = hits(&mut rig);
        rig.restart();
        assert_eq!(hits(&mut rig), first, "{policy}");
    }
}
