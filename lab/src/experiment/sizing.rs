//! Capacities against the traffic: which to choose for a trace, and what does not fit.

use pitstop_client::traffic::packet_count;
use pitstop_cs::Capacity;

use super::scenario::Scenario;
use super::workload::Popularity;
use crate::results::{Fit, Results, add_once, rounded};

/// What all caches together hold of the distinct content, in per cent.
const SHARES: [u64; 2] = [2, 20];
/// A larger trace is treated as one of this size, so that a run fits in memory.
const LARGEST_FOOTPRINT: u64 = 8 << 30;
/// However many routers share the total, each holds this many objects of the median size.
const LEAST_OBJECTS: u64 = 4;
/// About what a Data packet has besides its content.
const PACKET_OVERHEAD: u64 = 100;

/// The sizes of the distinct objects of a trace; `None` for one that is a packet of `producer.size`.
fn objects(scenario: &Scenario) -> Vec<Option<u64>> {
    let mut sizes = Vec::new();
    for (request, size) in scenario.workload.traced() {
        // Objects are numbered as they first appear.
        sizes.extend((request.object as usize == sizes.len()).then_some(size));
    }
    sizes
}

/// What an object takes of a capacity in the same unit.
fn weight(scenario: &Scenario, size: Option<u64>, unit: Capacity) -> u64 {
    let packets = packet_count(size);
    let content = size.unwrap_or(scenario.producer.payload as u64);
    match unit {
        Capacity::Entries(_) => packets,
        Capacity::Bytes(_) => content.saturating_add(packets * PACKET_OVERHEAD),
    }
}

/// Each router's capacities for a trace, and a sentence on how they came about.
pub(super) fn capacities(scenario: &Scenario) -> (Vec<Capacity>, String) {
    let objects = objects(scenario);
    let has_sizes = objects.iter().any(Option::is_some);
    let unit = if has_sizes { Capacity::Bytes } else { Capacity::Entries };
    let mut weights: Vec<_> = objects.iter().map(|&size| weight(scenario, size, unit(0))).collect();
    weights.sort_unstable();
    let footprint = weights.iter().copied().fold(0, u64::saturating_add).min(LARGEST_FOOTPRINT);
    let share = footprint / scenario.network.routers() as u64;
    let least = weights[weights.len() / 2].min(LARGEST_FOOTPRINT) * LEAST_OBJECTS;
    let chosen = SHARES.map(|percent| unit(rounded((share * percent / 100).max(least), 2)));
    let note = format!(
        "The capacities are chosen from the trace: all caches together hold {}% and {}% of {}, \
         and each at least {LEAST_OBJECTS} usual objects. --capacity sets others.",
        SHARES[0],
        SHARES[1],
        if has_sizes {
            unit(rounded(footprint, 2)).to_string()
        } else {
            format!("{footprint} objects")
        },
    );
    (crate::selection::sorted_once(chosen.into_iter()), note)
}

/// Tells `results` of the capacities that most of the traffic is too large for.
pub(super) fn report_fit(scenario: &Scenario, capacities: &[Capacity], results: &mut Results) {
    let distinct = match scenario.workload.popularity {
        Popularity::Zipf { .. } => vec![None],
        Popularity::Trace { .. } => objects(scenario),
    };
    let content = distinct.iter().map(|size| size.unwrap_or(scenario.producer.payload as u64));
    let packets = distinct.iter().map(|&size| packet_count(size));
    let overhead = packets.map(|count| count as f64).sum::<f64>() * PACKET_OVERHEAD as f64;
    let share = overhead / (overhead + content.map(|size| size as f64).sum::<f64>());
    if share > 0.03 && capacities.iter().any(|capacity| matches!(capacity, Capacity::Bytes(_))) {
        let note = format!(
            "A capacity in bytes holds whole packets, of which names and signatures are about {:.0}% here.",
            share * 100.0
        );
        add_once(&mut results.notes, [note]);
    }
    for &capacity in capacities {
        let count = |mut fit: Fit, size: Option<u64>| {
            fit.add(size.unwrap_or(0), weight(scenario, size, capacity) <= capacity.limit());
            fit
        };
        let requests = scenario.workload.traced().map(|(_, size)| size).fold(Fit::default(), count);
        let objects = distinct.iter().copied().fold(Fit::default(), count);
        requests.report(capacity, Some(objects), results);
    }
}
