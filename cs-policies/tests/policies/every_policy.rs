//! What holds for every registered policy.

use allocation_counter::measure;
use pitstop_cs::{About, Capacity, Face, KeyCache, Registry, check_policy};
use proptest::prelude::*;

use crate::streams::{cache, request, zipf};

/// Every eviction policy and placement, with the tables of names that have a fixed size made small.
fn every_policy() -> Vec<String> {
    let name = |about: &About| match about.parameters.iter().any(|p| p.name() == "names") {
        true => format!("{}:names=100", about.name),
        false if about.name == "auto" => {
            "auto:candidates=perfect-lfu@names=100/reuse@names=100/lirs".to_owned()
        }
        false => about.name.to_owned(),
    };
    let registry = Registry::builtin();
    let placements = registry.placements().map(|about| format!("lru+{}", name(about)));
    registry.evictions().map(name).chain(placements).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3, max_shrink_iters: 0, ..Default::default() })]
    #[test]
    fn every_policy_passes_the_shared_check(seed: u64) {
        let registry = Registry::builtin();
        let mixed = ["ccep+lce", "pi-crepl+magic", "auto:candidates=ccep/asc/w-tinylfu/random:margin=0"];
        for policy in every_policy().iter().map(String::as_str).chain(mixed) {
            check_policy(&registry.parse(policy)?, seed);
        }
    }
}

#[test]
fn every_parameter_works_at_both_ends_of_its_range() {
    let registry = Registry::builtin();
    let evictions = registry.evictions().map(|about| ("", about));
    for (prefix, about) in evictions.chain(registry.placements().map(|about| ("lru+", about))) {
        for parameter in &about.parameters {
            // The description of what is allowed names the ends, or all the choices.
            let specs = parameter
                .allowed()
                .split(' ')
                .filter_map(|word| {
                    registry
                        .parse(&format!("{prefix}{}:{}={word}", about.name, parameter.name()))
                        .ok()
                })
                .collect::<Vec<_>>();
            assert!(!specs.is_empty(), "{} of {}", parameter.name(), about.name);
            specs.iter().for_each(|spec| check_policy(spec, 1));
        }
    }
}

#[test]
fn memory_stops_growing_whether_or_not_anything_is_inserted() {
    fn feed(cache: &mut KeyCache, names: std::ops::Range<u64>, inserts: bool) {
        for name in names.flat_map(|name| [name, name - name % 3]) {
            let mut request = request(name);
            request.face = Face(name % 40);
            let _ = if inserts {
                cache.access(&request, 50 + name % 90, None)
            } else {
                cache.request(&request)
            };
        }
    }

    for policy in every_policy() {
        for (capacity, inserts) in [
            (Capacity::Entries(16), true),
            (Capacity::Bytes(1500), true),
            (Capacity::Bytes(10), true),
            (Capacity::Entries(1 << 20), false),
        ] {
            let mut cache = cache(&policy, capacity);
            // The bids of misses that bring nothing have the largest table.
            let full = if inserts || !cache.ledger().needs_path() { 2000 } else { 140_000 };
            feed(&mut cache, 0..full, inserts);
            let growth = measure(|| feed(&mut cache, full..full + 8000, inserts)).bytes_current;
            assert!(growth < 16_000, "{policy} at {capacity} grew by {growth} bytes");
        }
    }
}

#[test]
fn an_empty_store_takes_little_memory_however_large_its_capacity() {
    let registry = Registry::builtin();
    for policy in every_policy() {
        let spec = registry.parse(&policy).unwrap();
        let memory = measure(|| drop(KeyCache::new(&spec, Capacity::Entries(u64::MAX), 1)));
        assert!(memory.bytes_max < 40_000, "{policy} takes {} bytes", memory.bytes_max);
    }
}

#[test]
fn hits_allocate_nothing_once_tables_have_grown() {
    let names: Vec<_> = zipf(100, 0.5, 0.0, 1).take(20_000).collect();
    for policy in every_policy() {
        let mut cache = cache(&policy, Capacity::Entries(100));
        let mut replay =
            || names.iter().for_each(|&name| _ = cache.access(&request(name), 100, None));
        (0..2).for_each(|_| replay());
        assert_eq!(measure(replay).count_total, 0, "{policy}");
    }
}
