//! Any sequence of packets, waits and changes keeps the engine's books straight.

use pitstop_cs::Registry;
use pitstop_fwd::engine::{DropReason, FaceId, Unsolicited};
use pitstop_wire::Packet;
use pitstop_wire::lp::{Bid, Frame, Headers, NackReason, PathHint};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::limits::fill;
use crate::rig::*;

const NAMES: [&str; 8] = ["/a", "/a/1", "/a/2", "/a/1/x", "/b", "/b/1", "/localhop", "/localhost"];
const CAPACITIES: [&str; 4] = ["0", "1", "3", "400B"];

fn pick<T: Copy>(rng: &mut Pcg64Mcg, items: &[T]) -> T {
    *items.choose(rng).unwrap()
}

/// Even seeds meet the limit on Interests first, and odd ones the limit on bytes.
fn rig(policy: &str, seed: u64) -> Rig {
    Rig::with(policy, CAPACITIES[seed as usize / 2 % 4], |settings| {
        settings.unsolicited = Unsolicited::AdmitLocal;
        match seed % 2 {
            0 => (settings.pit.interests, settings.pit.interests_per_face) = (12, 4),
            _ => (settings.pit.bytes, settings.pit.bytes_per_face) = (8000, 3000),
        }
    })
}

/// Sends one Interest, and checks that it is counted once or turned away for a stated reason.
fn ask(rig: &mut Rig, rng: &mut Pcg64Mcg, face: u64, uri: &str, headers: Headers<'_>) -> Sent {
    let asked = interest(uri)
        .nonce(rng.random_range(0..20))
        .lifetime(ms(pick(rng, &[0, 30, 500, 4000])))
        .can_be_prefix(rng.random_bool(0.3))
        .must_be_fresh(rng.random_bool(0.3));
    let asked = if rng.random_bool(0.2) { asked.hop_limit(rng.random_range(1..3)) } else { asked };
    let books = |rig: &Rig| {
        let [loops, full] = [DropReason::Loop, DropReason::PitFull].map(|r| rig.engine.drops(r));
        [rig.stats().requests(), rig.stats().hits, loops, full]
    };
    let (before, sent) = (books(rig), rig.receive(face, headers, &asked.build()));
    let [requests, hits, loops, full] = std::array::from_fn(|at| books(rig)[at] - before[at]);
    match (uri, full) {
        ("/localhost", _) => assert_eq!(requests, 0),
        (_, 0) => assert_eq!(requests + loops, 1),
        _ => assert!(requests <= 1 && hits == 0),
    }
    let is_data = |face| matches!(Packet::parse(sent.to(face).payload), Ok(Packet::Data(_)));
    assert_eq!(hits == 1, sent.faces() == [face] && is_data(face));
    sent
}

fn step(rig: &mut Rig, rng: &mut Pcg64Mcg, policies: &[&str], last: &Sent) -> Sent {
    let (face, uri) = (rng.random_range(A..=AD_HOC), pick(rng, &NAMES));
    let bid = Some(Bid { node: rng.random_range(0..3), score: rng.random_range(-1.0..9.0) });
    let path = rng.random_bool(0.3).then(|| PathHint::for_interest(rng.random(), bid));
    let headers = Headers::default().with_path(path);
    match rng.random_range(0..100) {
        0..45 => return ask(rig, rng, face, uri, headers),
        45..65 => {
            let content = &[0; 200][..pick(rng, &[0, 1, 200])];
            let answer = data(uri).content(content).freshness(ms(pick(rng, &[0, 100])));
            return rig.receive(face, headers, &answer.build());
        }
        65..75 => {
            if let Some((face, wire)) = last.frames.first() {
                let nack = headers.with_nack(NackReason::NoRoute);
                return rig.receive(*face, nack, Frame::parse(wire).unwrap().payload);
            }
        }
        75..85 => return rig.wait(ms(pick(rng, &[1, 15, 300, 7000]))),
        85..90 => return rig.route(pick(rng, &["/", "/a"]), face, rng.random_range(0..3)),
        90 => return rig.set_up(face, rng.random()),
        91..93 => {
            rig.close(face);
            rig.set_face(face, |_| {});
        }
        93..96 => rig.strategy(pick(rng, &STRATEGIES)),
        96 => _ = rig.engine.store_mut().erase(name(uri).view(), 2),
        97 => rig.engine.store_mut().set_capacity(pick(rng, &CAPACITIES).parse().unwrap(), rig.now),
        _ => {
            let policy = Registry::builtin().parse(pick(rng, policies)).unwrap();
            rig.engine.store_mut().set_policy(&policy, rig.now);
        }
    }
    Sent::default()
}

#[test]
fn any_packet_sequence_keeps_the_counts_the_capacity_and_the_accounts() {
    let registry = Registry::builtin();
    let is_live = |policy: &&str| !registry.parse(policy).unwrap().needs_future();
    let policies: Vec<_> = registry.evictions().map(|about| about.name).filter(is_live).collect();
    for seed in 0..64 {
        let (mut rng, mut sent) = (Pcg64Mcg::seed_from_u64(seed), Sent::default());
        let mut used = rig(policies[seed as usize % policies.len()], seed);
        for _ in 0..500 {
            sent = step(&mut used, &mut rng, &policies, &sent);
            let ledger = used.engine.store().ledger();
            let held = match ledger.capacity() {
                pitstop_cs::Capacity::Entries(_) => ledger.entries(),
                _ => ledger.bytes(),
            };
            assert!(held <= ledger.capacity().limit(), "seed {seed}");
            assert_eq!(ledger.stats().policy_faults, 0, "seed {seed}");
        }
        let entries = used.engine.store().ledger().entries();
        let erased = used.engine.store_mut().erase(name("/").view(), usize::MAX).len();
        assert_eq!(erased as u64, entries, "seed {seed}");

        used.wait(ms(4000));
        assert_eq!(used.engine.pit_entries(), 0);
        used.wait(ms(300_000));
        assert_eq!((used.engine.measurement_entries(), used.engine.next_deadline()), (0, None));
        used.strategy("best-route");
        (A..=AD_HOC).for_each(|face| used.engine.remove_next_hop(&name("/"), FaceId(face)));
        used.route("/", UP, 0);
        let room = |rig: &mut Rig| [A, B, C, UP2, APP, APP2].map(|face| fill(rig, face, 0));
        assert_eq!(room(&mut used), room(&mut rig("lru", seed)), "seed {seed}");
    }
}
