//! What the papers' policies do on real routers.

use pitstop_integration_tests::{Peer, Router};

use crate::{default_route, producer};

/// Looks by erasing, so it tells only once.
fn held(router: &Router, uri: &str) -> bool {
    router.json(&format!("ctl cs erase {uri}"))["erased"] == 1
}

/// `/shared` is asked for twice and `/private` three times; then `/new` needs a slot.
fn pit_repl_keeps(second_consumer: usize) -> [bool; 2] {
    let router = Router::start("cs: {policy: pit-repl, capacity: 2}");
    let (mut producer, mut apps) = (producer(&router, "/"), [0, 1].map(|_| Peer::app(&router)));
    apps[0].fetch_from(&mut producer, "/shared");
    apps[second_consumer].fetch("/shared");
    apps[0].fetch_from(&mut producer, "/private");
    (0..2).for_each(|_| _ = apps[0].fetch("/private"));
    apps[0].fetch_from(&mut producer, "/new");
    [held(&router, "/shared"), held(&router, "/private")]
}

#[test]
fn a_second_consumer_changes_the_victim_of_pit_repl() {
    assert_eq!(pit_repl_keeps(0), [false, true], "2 x 1 is below 3 x 1");
    assert_eq!(pit_repl_keeps(1), [true, false], "2 x 2 is above 3 x 1");
}

#[test]
fn ccep_stores_a_newcomer_at_the_chosen_router_alone_once_the_caches_are_full() {
    let config = "cs: {policy: ccep, capacity: 1}\n";
    let before =
        |next: &Router| Router::start(&format!("{config}{}", default_route(&next.uri("udp4"))));
    let origin = Router::start(config);
    let middle = before(&origin);
    let edge = before(&middle);
    let (mut producer, mut consumer) = (producer(&origin, "/"), Peer::app(&edge));
    consumer.fetch_from(&mut producer, "/old");
    // The edge is farthest from the origin, but what it holds is popular there.
    (0..9).for_each(|_| _ = consumer.fetch("/old"));
    (0..2).for_each(|_| consumer.fetch_from(&mut producer, "/new"));

    let holders = |uri| [&edge, &middle, &origin].map(|router| held(router, uri));
    assert_eq!((holders("/new"), holders("/old")), ([false, true, false], [true, false, true]));
}
