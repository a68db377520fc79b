//! What a strategy from outside the crate hears, and the bounds that it is kept in.

use std::cell::RefCell;
use std::time::Duration;

use pitstop_fwd::engine::FaceId;
use pitstop_fwd::engine::strategy::{NackReason, Pending, Strategies, Strategy};
use pitstop_wire::Name;

use crate::rig::*;

thread_local!(static HEARD: RefCell<Vec<String>> = RefCell::default());

/// Notes each event with the number of Interests that it has measured on the route.
struct Diary;

fn note(what: &str, pending: &Pending<'_>, interests: u64) {
    HEARD.with_borrow_mut(|heard| heard.push(format!("{what} {} {interests}", pending.name())));
}

fn heard() -> Vec<String> {
    HEARD.take()
}

impl Strategy for Diary {
    type Measurements = u64;

    fn on_interest(&self, pending: &mut Pending<'_>, interests: &mut u64) {
        *interests += 1;
        note("interest", pending, *interests);
        [UP, UP, B].into_iter().for_each(|face| pending.send(FaceId(face)));
        pending.set_timer(ms(50));
    }

    fn on_data(&self, pending: &Pending<'_>, _: FaceId, interests: &mut u64) {
        note("data", pending, *interests);
    }

    fn on_nack(&self, pending: &mut Pending<'_>, _: FaceId, _: NackReason, interests: &mut u64) {
        note("nack", pending, *interests);
    }

    fn on_timer(&self, pending: &mut Pending<'_>, interests: &mut u64) {
        note("timer", pending, *interests);
    }

    fn on_timeout(&self, pending: &Pending<'_>, interests: &mut u64) {
        note("timeout", pending, *interests);
    }

    fn measurements_lifetime(&self) -> Duration {
        ms(10_000)
    }
}

fn rig(measurements: usize) -> Rig {
    let mut rig = Rig::with("lru", "100", |settings| settings.measurements = measurements);
    let mut strategies = Strategies::default();
    strategies.add("diary", 1, |_| Ok(Diary));
    rig.engine.set_strategy(&Name::root(), strategies.parse("diary").unwrap());
    rig
}

#[test]
fn it_hears_of_data_nacks_timers_and_timeouts_and_sends_only_to_next_hops() {
    let (mut rig, refused) = (rig(9), interest("/refused").nonce(1));
    assert_eq!(rig.ask(A, interest("/lost")).faces(), [UP]);
    rig.fetch(A, "/served");
    rig.send(A, refused);
    rig.nack(UP, refused, NackReason::NoRoute);
    rig.wait(ms(4000));
    let expected = "interest /lost 1, interest /served 2, data /served 2, interest /refused 3, \
                    nack /refused 3, timer /lost 3, timeout /lost 3";
    assert_eq!(heard().join(", "), expected);
}

#[test]
fn measurements_are_kept_by_route_for_their_lifetime_and_within_their_limit() {
    let mut rig = rig(2);
    ["/a", "/b", "/c"].iter().for_each(|prefix| _ = rig.route(prefix, UP, 0));
    let count = |rig: &mut Rig, uri: &str| {
        rig.fetch(A, uri);
        rig.wait(ms(1));
        heard()[0].rsplit(' ').next().unwrap().parse::<u64>().unwrap()
    };
    let uris = ["/a/1", "/b/1", "/a/2", "/c/1", "/a/3", "/b/2"];
    assert_eq!(uris.map(|uri| count(&mut rig, uri)), [1, 1, 2, 1, 3, 1]);
    assert_eq!(rig.engine.measurement_entries(), 2);
    rig.wait(ms(10_000));
    assert_eq!((rig.engine.measurement_entries(), count(&mut rig, "/a/4")), (0, 1));
}
