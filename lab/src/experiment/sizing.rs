//! Capacities against the traffic: what a share comes to, which to choose for a trace, and what
//! does not fit.

use pitstop_client::traffic::packet_count;
use pitstop_cs::Capacity;

use super::footprint::Footprint;
use super::scenario::Scenario;
use super::traffic::Workload;
use crate::capacities::Amount;
use crate::results::{Fit, Results, add_once, rounded};

/// What all caches together hold of the distinct content, in per cent.
const SHARES: [u64; 2] = [2, 20];
/// A larger trace is treated as one of this size, so that a run fits in memory.
const LARGEST_FOOTPRINT: u64 = 8 << 30;
/// However many routers share the total, each holds this many objects of the median size.
const LEAST_OBJECTS: u64 = 4;
/// About what a Data packet has besides its content.
const PACKET_OVERHEAD: u64 = 100;

/// A capacity for one variant.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Resolved {
    pub(super) exact: Capacity,
    /// From 0 to 1, if it was given as one.
    pub(super) share: Option<f64>,
}

/// The capacities of one variant, in order and each once.
pub(super) fn resolve(
    amounts: &[Amount],
    scenario: &Scenario,
    results: &mut Results,
) -> Vec<Resolved> {
    let (mut footprint, mut all) = (None, Vec::new());
    for &amount in amounts {
        all.push(match amount {
            Amount::Exact(exact) => Resolved { exact, share: None },
            Amount::Share(percent) => {
                let footprint = footprint.insert(scenario.footprint);
                let exact = footprint.share(percent / 100.0);
                let is_lost = percent > 0.0 && exact.limit() == 0;
                let caution =
                    format!("A capacity of {amount} is less than one object, and holds nothing.");
                add_once(&mut results.cautions, is_lost.then_some(caution));
                Resolved { exact, share: Some((percent * 1e10).round() / 1e12) }
            }
        });
    }
    let note = footprint.map(|Footprint { objects, packets, bytes, sizes_differ, .. }| match () {
        () if sizes_differ => format!("A share is of the {bytes} bytes of all {objects} contents."),
        () if packets > objects => format!(
            "A share is of all {objects} contents, each of which takes {} entries.",
            packets / objects
        ),
        () => format!("A share is of all {objects} contents."),
    });
    add_once(&mut results.notes, note);
    all.sort_by_key(|it| (it.exact, it.share.is_none()));
    all.dedup_by_key(|it| it.exact);
    all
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
pub(super) fn choose(scenario: &Scenario) -> (Vec<Amount>, String) {
    let Footprint { has_sizes, objects, .. } = scenario.footprint;
    let unit = if has_sizes { Capacity::Bytes } else { Capacity::Entries };
    let mut weights = Vec::new();
    scenario
        .traffic
        .for_each_size(|size, count| weights.push((weight(scenario, size, unit(0)), count)));
    weights.sort_unstable();
    let totals = weights.iter().map(|&(weight, count)| weight.saturating_mul(count));
    let footprint = totals.fold(0, u64::saturating_add).min(LARGEST_FOOTPRINT);
    let share = footprint / scenario.network.routers() as u64;
    let mut lighter = 0;
    let median = weights.iter().find(|(_, count)| {
        lighter += count;
        lighter > objects / 2
    });
    let least = median.map_or(1, |it| it.0).min(LARGEST_FOOTPRINT) * LEAST_OBJECTS;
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
    let chosen = crate::selection::sorted_once(chosen.into_iter());
    (chosen.into_iter().map(Amount::Exact).collect(), note)
}

/// Tells `results` of the capacities that most of the traffic is too large for.
pub(super) fn report_fit(scenario: &Scenario, capacities: &[Resolved], results: &mut Results) {
    let Footprint { packets, bytes, .. } = scenario.footprint;
    let overhead = packets as f64 * PACKET_OVERHEAD as f64;
    let share = overhead / (overhead + bytes as f64);
    if share > 0.03 && capacities.iter().any(|it| matches!(it.exact, Capacity::Bytes(_))) {
        let note = format!(
            "A capacity in bytes holds whole packets, of which names and signatures are about {:.0}% here.",
            share * 100.0
        );
        add_once(&mut results.notes, [note]);
    }
    let largest: Vec<_> = capacities.iter().map(|it| scenario.shares.largest(it.exact)).collect();
    let count = |fits: &mut [Fit], size: Option<u64>, times| {
        for (fit, &room) in fits.iter_mut().zip(&largest) {
            fit.add_many(size.unwrap_or(0), weight(scenario, size, room) <= room.limit(), times);
        }
    };
    let [mut requests, mut objects] = [0; 2].map(|_| vec![Fit::default(); capacities.len()]);
    let traced = scenario.traffic.iter().flat_map(Workload::traced);
    traced.for_each(|(_, size)| count(&mut requests, size, 1));
    scenario.traffic.for_each_size(|size, times| count(&mut objects, size, times));
    for ((requests, objects), capacity) in requests.into_iter().zip(objects).zip(capacities) {
        requests.report(capacity.exact, Some(objects), results);
    }
}
