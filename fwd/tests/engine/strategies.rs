//! Best-route, multicast, random and round-robin.

use pitstop_fwd::engine::{FaceId, StrategyChoice};
use pitstop_wire::lp::NackReason::NoRoute;

use crate::rig::*;

/// The milliseconds at which an Interest that is repeated every millisecond goes upstream.
fn forwarded_at(strategy: &str) -> Vec<u64> {
    let mut rig = Rig::new();
    rig.strategy(strategy);
    let mut is_forwarded = || {
        let sent = rig.ask(A, interest("/a"));
        rig.wait(ms(1));
        sent.faces() == [UP]
    };
    (0..900).filter(|_| is_forwarded()).collect()
}

#[test]
fn suppression_doubles_from_10_ms_up_to_250() {
    for strategy in ["best-route", "multicast"] {
        assert_eq!(forwarded_at(strategy), [0, 10, 30, 70, 150, 310, 560, 810], "{strategy}");
    }
}

#[test]
fn suppression_follows_its_parameters() {
    let strategy = "best-route/v=5/retx-suppression-initial~100/retx-suppression-max~400/\
                    retx-suppression-multiplier~3";
    assert_eq!(forwarded_at(strategy), [0, 100, 400, 800]);
}

#[test]
fn a_second_consumer_is_aggregated_and_served() {
    let mut rig = Rig::new();
    rig.ask(A, interest("/a"));
    assert_eq!(rig.ask(B, interest("/a")).faces(), NOBODY);
    assert_eq!(rig.answer(UP, data("/a")).faces(), [A, B]);
    assert_eq!(rig.counts(), (0, 1, 1));
}

#[test]
fn best_route_tries_next_hops_by_cost_and_then_the_one_used_longest_ago() {
    let mut rig = Rig::new();
    rig.route("/", C, 30);
    rig.route("/", UP2, 5);
    for expected in [UP2, UP, C, UP2, UP] {
        assert_eq!(rig.ask(A, interest("/a")).faces(), [expected]);
        rig.wait(ms(300));
    }
}

#[test]
fn the_longest_prefix_decides_with_no_fallback() {
    let mut rig = Rig::new();
    rig.route("/a/b", UP2, 99);
    assert_eq!(rig.ask(A, interest("/a/b/c")).faces(), [UP2]);
    assert_eq!(rig.ask(A, interest("/a/bc")).faces(), [UP]);
    assert_eq!(rig.send(UP2, interest("/a/b/d").nonce(1)).nacks(), [(UP2, NoRoute, 1)]);
    rig.engine.remove_next_hop(&name("/a/b"), FaceId(UP2));
    assert_eq!(rig.ask(A, interest("/a/b/e")).faces(), [UP]);
}

#[test]
fn edge_16_multicast_sends_no_nack() {
    let (mut rig, asked) = (Rig::new(), interest("/a").nonce(1));
    rig.strategy("multicast");
    assert_eq!(rig.ask(UP, interest("/only/back")).faces(), NOBODY);
    rig.send(A, asked);
    assert_eq!(rig.send(B, asked).faces(), NOBODY);
    assert_eq!(rig.nack(UP, asked, NoRoute).faces(), NOBODY);
}

#[test]
fn edge_17_multicast_offers_pending_interests_to_a_new_next_hop() {
    let mut rig = Rig::unrouted();
    rig.strategy("multicast");
    rig.ask(A, interest("/a/1"));
    assert_eq!(rig.route("/b", UP, 0).faces(), NOBODY);
    assert_eq!(rig.route("/a", A, 0).faces(), NOBODY);
    assert_eq!(rig.route("/a", UP, 0).interest(UP).name, name("/a/1").view());
    assert_eq!(rig.route("/a", UP, 5).faces(), NOBODY, "a new cost is no new next hop");
}

#[test]
fn random_spreads_interests_over_the_next_hops() {
    let mut rig = Rig::new();
    rig.strategy("random");
    rig.route("/", UP2, 99);
    let faces: Vec<_> = (0..200).flat_map(|_| rig.ask(A, interest("/a")).faces()).collect();
    assert_eq!(faces.len(), 200);
    assert!((70..130).contains(&faces.iter().filter(|&&face| face == UP).count()));
}

#[test]
fn round_robin_takes_turns_and_a_retransmission_goes_elsewhere_without_using_one() {
    let mut rig = Rig::new();
    rig.strategy("round-robin");
    rig.route("/", UP2, 99);
    rig.route("/", C, 5);
    let mut ask = |uri| {
        rig.wait(ms(20));
        rig.ask(A, interest(uri)).faces()[0]
    };
    assert_eq!(["/1", "/2", "/3", "/4", "/4", "/5"].map(&mut ask), [C, UP, UP2, C, UP, UP]);
}

#[test]
fn the_old_form_of_a_version_is_read() {
    let read =
        |typed: &str| typed.parse::<StrategyChoice>().map(|choice| choice.name().to_string());
    assert!(read("multicast/%FD%05/retx-suppression-max~90").unwrap().contains("multicast/%FD%05"));
    assert!(read("multicast/%FD%01").unwrap_err().to_string().contains("only version 5"));
}

#[test]
fn strategies_that_are_not_here_are_refused() {
    for typed in ["access", "multicast/v=6", "multicast/v=1", "random/v=1/a~1", "best-route/v=5/x"]
    {
        assert!(typed.parse::<StrategyChoice>().is_err(), "{typed}");
    }
}
