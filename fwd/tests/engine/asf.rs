//! The `asf` strategy.

use pitstop_fwd::engine::{DropReason, StrategyChoice};
use pitstop_wire::lp::NackReason::NoRoute;

use crate::rig::*;

/// Routes over [`UP`], [`UP2`] and [`C`], in the order of cost.
fn rig(strategy: &str) -> Rig {
    let mut rig = Rig::new();
    rig.route("/", UP2, 20);
    rig.route("/", C, 30);
    rig.strategy(strategy);
    rig
}

/// A request every 8 ms. Each face answers after its delay in ms, or never. Returns how many
/// requests were served, and how many Interests went to each face.
fn stream(rig: &mut Rig, requests: u64, delays: [Option<u64>; 3]) -> (u64, [u64; 3]) {
    let (mut answers, mut served, mut asked) = (Vec::<(u64, u64, String)>::new(), 0, [0; 3]);
    for now in 0..requests * 8 + 1000 {
        let mut steps = vec![rig.wait(ms(1))];
        if now % 8 == 0 && now / 8 < requests {
            steps.push(rig.ask(A, interest(&format!("/{}", rig.now.0)).lifetime(ms(1000))));
        }
        for (_, face, uri) in answers.extract_if(.., |(due, ..)| *due <= now).collect::<Vec<_>>() {
            steps.push(rig.answer(face, data(&uri)));
        }
        for (face, wire) in steps.into_iter().flat_map(|step| step.frames) {
            let Some(at) = [UP, UP2, C].iter().position(|&own| own == face) else {
                served += 1;
                continue;
            };
            let uri = pitstop_wire::Interest::parse(&wire).unwrap().name.to_string();
            asked[at] += 1;
            answers.extend(delays[at].map(|delay| (now + delay, face, uri)));
        }
    }
    (served, asked)
}

#[test]
fn probes_find_the_fastest_next_hop_whatever_its_cost() {
    let (mut rig, delays) = (rig("asf/v=5/probing-interval~1000"), [Some(50), Some(90), Some(10)]);
    assert_eq!(stream(&mut rig, 1000, delays).0, 1000);
    let (served, [first, second, fastest]) = stream(&mut rig, 1000, delays);
    assert_eq!((served, fastest), (1000, 1000));
    assert!((7..=9).contains(&(first + second)), "a probe a second: {first}, {second}");
    assert_eq!(
        rig.engine.drops(DropReason::Unsolicited),
        0,
        "a late answer to a probe was asked for"
    );
    assert_eq!(rig.stats().insertions, 2000);
}

#[test]
fn a_dead_face_does_not_use_up_the_probes() {
    let (mut rig, delays) = (rig("asf/v=5/probing-interval~1000"), [Some(50), None, Some(10)]);
    stream(&mut rig, 1500, delays);
    assert_eq!(stream(&mut rig, 100, delays).1[2], 100);
}

#[test]
fn a_face_that_falls_silent_costs_no_request_and_is_used_again_once_a_probe_is_answered() {
    let (mut rig, healthy) = (rig("asf/v=5/probing-interval~1000"), [Some(10), Some(40), None]);
    stream(&mut rig, 100, healthy);
    let (served, [silent, ..]) = stream(&mut rig, 1000, [None, Some(40), None]);
    assert!(served == 1000 && silent < 45, "{served} served, {silent} sent into silence");
    stream(&mut rig, 1500, healthy);
    assert_eq!(stream(&mut rig, 100, healthy).1[0], 100);
}

#[test]
fn a_face_that_is_silent_from_the_start_costs_no_request() {
    assert_eq!(stream(&mut rig("asf"), 1000, [None, Some(40), None]).0, 1000);
}

#[test]
fn max_timeouts_says_when_a_face_is_given_up() {
    for limit in [1, 3] {
        let mut rig = rig(&format!("asf/v=5/max-timeouts~{limit}"));
        rig.fetch(A, "/works");
        let mut goes_first = |number| {
            let faces = rig.ask(A, interest(&format!("/{number}")).lifetime(ms(500))).faces();
            if rig.wait(ms(201)).faces() == [UP2] {
                rig.wait(ms(5));
                rig.answer(UP2, data(&format!("/{number}")));
            }
            faces.contains(&UP)
        };
        assert_eq!((0..5).take_while(|&number| goes_first(number)).count(), limit);
    }
}

#[test]
fn a_slow_name_is_not_sent_elsewhere_while_its_face_answers_others() {
    let mut rig = rig("asf");
    rig.fetch(A, "/first");
    rig.ask(A, interest("/slow"));
    for number in 0..10 {
        assert_eq!(rig.wait(ms(100)).faces(), NOBODY);
        rig.ask(A, interest(&format!("/{number}")));
        rig.answer(UP, data(&format!("/{number}")));
    }
}

#[test]
fn a_face_that_answers_only_from_its_cache_loses_no_request_and_is_given_up() {
    let (mut rig, mut served, mut asked_first) = (rig("asf"), 0, Vec::new());
    for number in 0..300 {
        let asked = rig.ask(A, interest(&format!("/{number}")).lifetime(ms(1000)));
        asked_first.push(asked.faces().contains(&UP));
        for (face, wire) in asked.frames.into_iter().chain(rig.wait(ms(10)).frames) {
            let uri = pitstop_wire::Interest::parse(&wire).unwrap().name.to_string();
            if face != UP || uri[1..].parse::<u64>().unwrap() % 2 == 0 {
                served += rig.answer(face, data(&uri)).faces().len();
            }
        }
    }
    assert_eq!(served, 300);
    assert!(asked_first[..50].iter().all(|&it| it) && !asked_first[150..].contains(&true));
}

#[test]
fn a_nack_sends_the_interest_on_and_reaches_the_consumer_only_from_the_last_next_hop() {
    let (mut rig, asked) = (rig("asf"), interest("/a").nonce(1));
    assert_eq!(rig.send(A, asked).faces(), [UP]);
    assert_eq!(rig.nack(UP, asked, NoRoute).interest(UP2).nonce, Some(1));
    assert_eq!(rig.nack(UP2, asked, NoRoute).faces(), [C]);
    assert_eq!(rig.nack(C, asked, NoRoute).nacks(), [(A, NoRoute, 1)]);
}

#[test]
fn its_parameters_have_nfds_ranges() {
    let read = |given: &str| {
        format!("asf/v=5/{given}").parse::<StrategyChoice>().map_err(|e| e.to_string())
    };
    read("probing-interval~1000/max-timeouts~5/measurements-lifetime~1001/retx-suppression-max~90")
        .unwrap();
    for (given, cause) in [
        ("probing-interval~999", "1000 or more"),
        ("max-timeouts~-1", "max-timeouts"),
        ("measurements-lifetime~60000", "above probing-interval"),
        ("probing~5", "allowed: probing-interval"),
    ] {
        assert!(read(given).unwrap_err().contains(cause), "{given}");
    }
}
