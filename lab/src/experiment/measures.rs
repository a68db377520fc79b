//! Turns what a run observed into its row. docs/measures.md defines each figure.

use pitstop_client::traffic::Tally;
use pitstop_cs::Stats;
use pitstop_fwd::control::{FaceReport, Status};
use pitstop_fwd::uri::{Endpoint, Protocol};
use serde::Deserialize;

use super::network::Network;
use super::router_config::Addresses;
use super::run::Run;
use crate::results::measure::ratio;
use crate::results::{LinkRow, RouterRow, Row, TimelinePoint};

/// A hit ratio has recovered once a window reaches this share of what it was before the shift.
const RECOVERED: f64 = 0.95;

/// The counts of a run, without its warm-up.
#[derive(Default)]
pub(super) struct Observed {
    pub(super) tally: Tally,
    /// By node.
    pub(super) stores: Vec<Stats>,
    /// What the stores held at the end, together.
    pub(super) entries: u64,
    pub(super) following: Option<String>,
    pub(super) links: Vec<LinkRow>,
    pub(super) producer_requests: u64,
    pub(super) flags: Vec<String>,
}

/// A live router's counts.
#[derive(Deserialize)]
pub(super) struct Snapshot {
    /// Its faces before the requests that count.
    pub(super) faces_before: Vec<FaceReport>,
    pub(super) faces: Vec<FaceReport>,
    pub(super) status: Status,
}

impl Snapshot {
    /// The growth of a count on the face to `address`.
    fn sent_to(&self, address: std::net::SocketAddr, count: fn(&FaceReport) -> u64) -> u64 {
        let uri = Endpoint { protocol: Protocol::Udp, address }.to_string();
        let read =
            |faces: &[FaceReport]| faces.iter().find(|face| face.uri == uri).map_or(0, count);
        read(&self.faces).saturating_sub(read(&self.faces_before))
    }
}

impl Observed {
    /// Adds the next node's router. One that could not be asked counts as nothing.
    pub(super) fn add_router(
        &mut self,
        network: &Network,
        addresses: &Addresses,
        snapshot: Option<Snapshot>,
    ) {
        let node = self.stores.len();
        let Some(snapshot) = snapshot else { return self.stores.push(Stats::default()) };
        for &to in network.neighbours[node].keys() {
            let packets = |face: &FaceReport| {
                face.traffic.out_interests + face.traffic.out_data + face.traffic.out_nacks
            };
            self.links.push(LinkRow {
                from: network.name(node).to_owned(),
                to: network.name(to).to_owned(),
                packets: snapshot.sent_to(addresses.routers[to], packets),
                bytes: snapshot.sent_to(addresses.routers[to], |face| face.out_bytes),
            });
        }
        self.producer_requests +=
            snapshot.sent_to(addresses.producers[node], |face| face.traffic.out_interests);
        self.following = self.following.take().or(snapshot.status.cs.following);
        self.entries += snapshot.status.cs.entries;
        self.stores.push(snapshot.status.cs.stats);
    }
}

pub(super) fn row(run: &Run<'_>, observed: Observed) -> Row {
    let Observed { tally, stores, entries, following, links, producer_requests, mut flags } =
        observed;
    let (network, workload) = (&run.scenario.network, &run.scenario.workload);
    let mut all = Stats::default();
    stores.iter().for_each(|store| all.merge(store));
    let requests = workload.requests - workload.warmup;
    if tally.satisfied < requests {
        let (timed_out, nacked, unsent) =
            (tally.timed_out, tally.total_nacked(), requests.saturating_sub(tally.requests()));
        flags.push(format!("{} of {requests} requests were lost: {timed_out} timed out, {nacked} Nacked, {unsent} abandoned", requests - tally.satisfied));
    }
    if all.policy_faults > 0 {
        flags.push(format!(
            "the policy named a victim that was not cached {} times",
            all.policy_faults
        ));
    }
    let timeline: Vec<_> = tally
        .timeline()
        .map(|(requests, hit_ratio)| TimelinePoint {
            requests,
            hit_ratio,
            ..TimelinePoint::default()
        })
        .collect();
    let router = |(node, store): (usize, &Stats)| RouterRow {
        name: network.name(node).to_owned(),
        hits: store.hits,
        misses: store.misses,
        aggregated: store.aggregated,
        insertions: store.insertions,
        evictions: store.evictions,
        hit_ratio: ratio(store.hits, store.hits + store.misses),
        capacity: Some(run.store(node).1),
        series: Vec::new(),
    };
    Row {
        requests,
        hits: tally.hits,
        hit_ratio: ratio(tally.hits, requests).unwrap_or_default(),
        byte_hit_ratio: ratio(tally.hit_bytes, tally.bytes),
        router_hit_ratio: ratio(all.hits, all.hits + all.misses),
        aggregated: Some(tally.aggregated),
        aggregation_ratio: ratio(tally.aggregated, requests),
        mean_hops: tally.mean_hops(),
        hop_reduction: tally.hop_reduction(),
        latency_mean_ms: tally.mean_latency_ms(),
        latency_median_ms: tally.latency_ms_at(0.5),
        latency_p99_ms: tally.latency_ms_at(0.99),
        latency_saving: tally.latency_saving(),
        cache_operations: Some(all.insertions + all.evictions),
        evictions: Some(all.evictions),
        evictions_per_1000: ratio(all.evictions * 1000, requests),
        lifetime_mean: all.lifetimes.mean(),
        lifetime_median: all.lifetimes.median(),
        lifetime_mean_all: all.mean_stay(entries),
        link_bytes: Some(links.iter().map(|link| link.bytes).sum()),
        busiest_link_bytes: links.iter().map(|link| link.bytes).max(),
        producer_requests: Some(producer_requests),
        recovery_requests: recovery(&timeline, &workload.shifts()),
        timeouts: Some(tally.timed_out),
        nacks: Some(tally.total_nacked()),
        retransmissions: Some(tally.retransmissions),
        following,
        flags,
        timeline,
        routers: stores.iter().enumerate().map(router).collect(),
        links,
        ..run.blank_row()
    }
}

/// The mean number of requests from a shift to recovery; `None` if there was a shift with none.
fn recovery(timeline: &[TimelinePoint], shifts: &[u64]) -> Option<f64> {
    let window = timeline.first()?.requests;
    // Only windows that lie wholly between the two positions.
    let within = |start: u64, end: u64| {
        timeline.iter().filter(move |p| (start + window..=end).contains(&p.requests))
    };
    let mut total = 0;
    for (index, &shift) in shifts.iter().enumerate() {
        let previous = index.checked_sub(1).map_or(0, |before| shifts[before]);
        let settled: Vec<f64> =
            within(previous.midpoint(shift), shift).map(|point| point.hit_ratio).collect();
        let level = settled.iter().sum::<f64>() / settled.len() as f64;
        let next = shifts.get(index + 1).copied().unwrap_or(u64::MAX);
        total += within(shift, next).find(|point| point.hit_ratio >= RECOVERED * level)?.requests
            - shift;
    }
    ratio(total, shifts.len() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timeline(ratios: &[f64]) -> Vec<TimelinePoint> {
        ratios
            .iter()
            .zip(1..)
            .map(|(&hit_ratio, n)| TimelinePoint {
                requests: n * 100,
                hit_ratio,
                ..TimelinePoint::default()
            })
            .collect()
    }

    #[test]
    fn recovery_ends_with_the_first_window_near_the_settled_level() {
        let recovers = timeline(&[0.1, 0.3, 0.5, 0.5, 0.1, 0.4, 0.48, 0.5]);
        assert_eq!(recovery(&recovers, &[400]), Some(300.0));
        assert_eq!(recovery(&recovers, &[]), None);
        assert_eq!(recovery(&timeline(&[0.1, 0.3, 0.5, 0.5, 0.1, 0.2, 0.2, 0.2]), &[400]), None);
    }
}
