use std::collections::VecDeque;
use std::time::Duration;

use pitstop_wire::lp::Headers;
use pitstop_wire::{DataBuilder, Interest, InterestBuilder, Name};
use rand::{Rng, SeedableRng};

use super::*;
use crate::engine::{Engine, FaceId, FaceProperties, Outbox, Settings, Store};

const CONSUMER: FaceId = FaceId(300);
const PRODUCER: FaceId = FaceId(301);

/// A shadow, and a producer that takes 50 ms.
struct Around {
    now: Time,
    shadow: Shadow,
    answers: VecDeque<(Time, Vec<u8>)>,
}

impl Outbox for Around {
    fn send(&mut self, face: FaceId, _: &Headers<'_>, packet: &[u8]) {
        if face == PRODUCER {
            let mut data = Vec::new();
            DataBuilder::new(Interest::parse(packet).unwrap().name).encode_unsigned(&mut data);
            self.answers.push_back((self.now + Duration::from_millis(50), data));
        }
    }

    fn observe(&mut self, event: StoreEvent<'_>) {
        self.shadow.observe(&event);
    }
}

/// The hit ratios of a store and of its shadow, at 4,000 requests a second.
fn hit_ratios(store: &str, shadow: &str, entries: u64) -> [f64; 2] {
    let (registry, capacity) = (Registry::builtin(), Capacity::Entries(entries));
    let basis = Basis { capacity, seed: 1, sampling: 1.0, has_aggregated: false };
    let shadow = Shadow::new(ShadowSpec::parse(&registry, shadow).unwrap(), basis);
    let mut around = Around { now: Time(0), shadow, answers: VecDeque::new() };
    let store = Store::new(&registry.parse(store).unwrap(), capacity, 1);
    let mut engine = Engine::new(&Settings::default(), store);
    [CONSUMER, PRODUCER].into_iter().for_each(|id| engine.set_face(id, FaceProperties::default()));
    engine.add_next_hop(Time(0), &Name::root(), PRODUCER, 0, &mut around);
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    for step in 0..12_000 {
        around.now = Time(u64::from(step) * 250_000);
        while around.answers.front().is_some_and(|(due, _)| *due <= around.now) {
            let (due, data) = around.answers.pop_front().unwrap();
            engine.receive(due, PRODUCER, &Headers::default(), &data, &mut around);
        }
        let name = Name::root().child((1000f64.powf(random.random()) as u64).to_string());
        let interest = InterestBuilder::new(name.view()).nonce(step).build();
        engine.receive(around.now, CONSUMER, &Headers::default(), &interest, &mut around);
    }
    [engine.store().ledger().stats().hits, around.shadow.status().hits].map(|n| n as f64 / 12e3)
}

#[test]
fn under_aggregation_a_shadow_is_within_two_points_of_a_store_with_its_policy() {
    for entries in [20, 50, 100, 300] {
        for (store, shadow) in [("lru", "fifo"), ("lfu", "fifo"), ("lfu", "lru"), ("fifo", "lfu")] {
            let [real, same] = hit_ratios(shadow, shadow, entries);
            let other = hit_ratios(store, shadow, entries)[1];
            assert!(
                (other - real).abs() < 0.02,
                "{shadow} beside {store} at {entries}: {other} for {real}"
            );
            assert_eq!(same, real, "{shadow} at {entries}");
        }
    }
}

#[test]
fn a_shadow_is_told_that_its_placement_does_nothing() {
    let registry = Registry::builtin();
    let (store, shadow) = (registry.parse("fifo+lcd"), ShadowSpec::parse(&registry, "lru+lcd@9"));
    let said = caveats(&store.unwrap(), Capacity::Entries(5), &[shadow.unwrap()]);
    assert!(matches!(&said[..], [one] if one.starts_with("shadow lru+lcd: the placement lcd has")));
}
