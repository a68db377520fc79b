//! Turns what a run observed into its row. docs/measures.md defines each figure.

use std::time::Duration;

use pitstop_client::traffic::Tally;
use pitstop_cs::{Capacity, Stats};

use super::observed::Observed;
use super::run::Run;
use super::scenario::Scenario;
use super::timelines::{self, recovery};
use super::traffic::Workload;
use crate::results::measure::ratio;
use crate::results::{GroupRow, RouterRow, Row};

pub(super) fn row(run: &Run<'_>, mut observed: Observed) -> Row {
    let Scenario { network, traffic, events, .. } = run.scenario;
    let mut all = Stats::default();
    observed.stores.iter().for_each(|store| all.merge(store));
    let mut tally = observed.tallies[0].clone();
    observed.tallies[1..].iter().for_each(|other| tally.merge(other.clone()));
    observed.tallies.iter_mut().for_each(|own| own.by_time.widen_to(tally.by_time.width()));
    let requests = traffic.counted();
    let flags = flags(run.scenario, &observed, &tally, &all);

    let may_lose = !events.is_empty() || network.has_limits();
    let groups = traffic.iter().zip(&observed.tallies);
    let mut groups: Vec<_> = groups.map(|(group, own)| group_row(group, own, may_lose)).collect();
    let whole = groups.pop_if(|_| !traffic.has_groups()).unwrap_or_else(|| GroupRow {
        timeline: timelines::by_time(&tally, traffic.warmup(), may_lose),
        ..figures(&tally, requests)
    });
    let Observed { stores, entries, following, links, record, .. } = observed;
    let router = |(node, (store, capacity)): (usize, (&Stats, Capacity))| RouterRow {
        name: network.name(node).to_owned(),
        hits: store.hits,
        misses: store.misses,
        aggregated: store.aggregated,
        insertions: store.insertions,
        evictions: store.evictions,
        hit_ratio: ratio(store.hits, store.hits + store.misses),
        capacity: Some(capacity),
        series: record.series.get(&node).map(|it| timelines::of_router(it)).unwrap_or_default(),
    };
    Row {
        router_hit_ratio: ratio(all.hits, all.hits + all.misses),
        cache_operations: Some(all.insertions + all.evictions),
        evictions: Some(all.evictions),
        evictions_per_1000: ratio(all.evictions * 1000, requests),
        lifetime_mean: all.lifetimes.mean(),
        lifetime_median: all.lifetimes.median(),
        lifetime_mean_all: all.mean_stay(entries),
        link_bytes: Some(links.iter().map(|link| link.bytes).sum()),
        busiest_link_bytes: links.iter().map(|link| link.bytes).max(),
        producer_requests: Some(observed.producer_requests),
        pit_refusals: Some(observed.pit_refusals),
        duration_seconds: Some(tally.duration.as_secs_f64()),
        following,
        flags,
        routers: stores.iter().zip(run.capacities()).enumerate().map(router).collect(),
        links,
        groups,
        events: events.rows(&record.happened),
        ..run.blank_row().with_figures(&whole)
    }
}

fn group_row(group: &Workload, tally: &Tally, may_lose: bool) -> GroupRow {
    let own = timelines::by_position(tally, may_lose);
    GroupRow {
        name: group.name.clone().unwrap_or_default(),
        recovery_requests: recovery(&own, &group.shifts()),
        timeline: match group.name {
            Some(_) => timelines::by_time(tally, group.warmup, may_lose),
            None => own,
        },
        ..figures(tally, group.requests - group.warmup)
    }
}

/// What consumers saw of the `requests` that they were to make.
fn figures(tally: &Tally, requests: u64) -> GroupRow {
    let lost = requests.saturating_sub(tally.satisfied);
    GroupRow {
        requests,
        hits: tally.hits,
        hit_ratio: ratio(tally.hits, requests),
        byte_hit_ratio: ratio(tally.hit_bytes, tally.bytes),
        aggregated: tally.aggregated,
        aggregation_ratio: ratio(tally.aggregated, requests),
        mean_hops: tally.mean_hops(),
        hop_reduction: tally.hop_reduction(),
        latency_mean_ms: tally.mean_latency_ms(),
        latency_median_ms: tally.latency_ms_at(0.5),
        latency_p99_ms: tally.latency_ms_at(0.99),
        latency_saving: tally.latency_saving(),
        timeouts: tally.timed_out,
        nacks: tally.total_nacked(),
        retransmissions: tally.retransmissions,
        lost,
        loss_ratio: ratio(lost, requests),
        ..GroupRow::default()
    }
}

/// Why the run is not to be trusted. `tally` and `stores` are over all groups and routers.
fn flags(scenario: &Scenario, observed: &Observed, tally: &Tally, stores: &Stats) -> Vec<String> {
    let (mut flags, traffic) = (observed.flags.clone(), &scenario.traffic);
    for (&node, cause) in &observed.record.failures {
        flags.push(format!("router {} missed an event: {cause}", scenario.network.name(node)));
    }
    let requests = traffic.counted();
    let (timed_out, nacked, unsent) =
        (tally.timed_out, tally.total_nacked(), requests.saturating_sub(tally.requests()));
    if unsent > 0 || tally.losses.is_some_and(|losses| !are_meant(losses, scenario, observed)) {
        let (lost, some) = (requests - tally.satisfied, !scenario.events.is_empty());
        flags.push(format!(
            "{lost} of {requests} requests were lost{}: {timed_out} timed out, {nacked} Nacked, \
             {unsent} abandoned",
            if some { ", not all of them to an event" } else { "" }
        ));
    }
    let late = tally.fell_behind().filter(|_| scenario.keeps_time());
    flags.extend(late.map(|cause| format!("the consumers could not keep their pace: {cause}")));
    if stores.policy_faults > 0 {
        flags.push(format!(
            "the policy named a victim that was not cached {} times",
            stores.policy_faults
        ));
    }
    flags
}

/// Whether the experiment's own limits or events account for the losses, of which the first ended
/// and the last started at these times.
fn are_meant(
    (first, last): (Duration, Duration),
    scenario: &Scenario,
    observed: &Observed,
) -> bool {
    // A request can still meet what an outage left behind, such as a pending entry.
    let tries =
        scenario.consumers.iter().map(|it| it.timeout.saturating_mul(it.retries.saturating_add(2)));
    let aftermath = tries.max().unwrap_or_default();
    let disturbance = scenario.events.disturbance(&observed.record.happened);
    (scenario.network.has_limits() && observed.pit_refusals > 0)
        || disturbance.is_some_and(|(from, until)| {
            from <= first && until.is_none_or(|until| last <= until.saturating_add(aftermath))
        })
}
