//! Refuses, before anything starts, an experiment that this machine cannot hold.

use anyhow::ensure;
use pitstop_cs::Capacity;

use super::footprint::Footprint;
use super::run::Run;
use super::traffic::Popularity;
use crate::results::Kind;

const MAX_LIVE_ROUTERS: usize = 256;
/// What a store and its policy spend on an entry besides its content.
const ENTRY_OVERHEAD: u64 = 500;
const ROUTE_BYTES: u64 = 300;

fn memory_needed(run: &Run<'_>, kind: Kind) -> u64 {
    let scenario = run.scenario;
    let Footprint { packets, bytes, .. } = scenario.footprint;
    let per_packet = bytes / packets.max(1) + ENTRY_OVERHEAD;
    let per_router = if kind == Kind::Simulated { 32 << 10 } else { 8 << 20 };
    let interests = scenario.traffic.interests;
    let store = |capacity| match capacity {
        Capacity::Entries(entries) => entries,
        Capacity::Bytes(limit) => limit / (per_packet - ENTRY_OVERHEAD + 100),
    };
    // However many routers there are, a request leaves copies on one path only.
    let copies = interests.saturating_mul(scenario.network.routers().min(16) as u64);
    let held = run.capacities().into_iter().map(|it| store(it).min(packets).min(interests));
    let entries = held.fold(0, u64::saturating_add).min(copies);
    let samplers = scenario.traffic.iter().map(|group| match group.popularity {
        Popularity::Zipf { contents, .. } => 32 * contents,
        Popularity::Trace(_) => 0,
    });
    let routes = scenario.prefix_count() * ROUTE_BYTES;
    let fixed = scenario.network.routers() as u64 * (per_router + routes) + samplers.sum::<u64>();
    entries.saturating_mul(per_packet).saturating_add(fixed)
}

/// The free memory, or the limit of this process's control group if that is less.
fn memory_available() -> Option<u64> {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let table = read("/proc/meminfo")?;
    let kilobytes = table.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
    let free = kilobytes.trim().trim_end_matches(" kB").parse::<u64>().ok()? << 10;
    let group = read("/proc/self/cgroup")
        .and_then(|groups| Some(groups.lines().find_map(|l| l.strip_prefix("0::"))?.to_owned()));
    let limit = group
        .and_then(|group| read(&format!("/sys/fs/cgroup{group}/memory.max"))?.trim().parse().ok());
    Some(free.min(limit.unwrap_or(u64::MAX)))
}

/// How many of `runs` can go at once, up to `wanted`.
pub(super) fn threads_that_fit(
    runs: &[Run<'_>],
    kind: Kind,
    wanted: usize,
) -> anyhow::Result<usize> {
    let routers = runs.iter().map(|run| run.scenario.network.routers()).max().unwrap_or(0);
    ensure!(
        kind == Kind::Simulated || routers <= MAX_LIVE_ROUTERS,
        "{routers} routers are more than the {MAX_LIVE_ROUTERS} that run live on one machine; use --simulate"
    );
    let mut distinct: Vec<_> = runs.iter().collect();
    let setting = |run: &&Run<'_>| (std::ptr::from_ref(run.scenario), run.capacity.exact);
    distinct.sort_by_key(setting);
    distinct.dedup_by_key(|run| setting(run));
    let needed = distinct.iter().map(|run| memory_needed(run, kind)).max().unwrap_or(0).max(1);
    let available = memory_available().unwrap_or(u64::MAX);
    ensure!(
        needed <= available,
        "a run needs about {} MiB of memory, and {} MiB are free; lower the capacities or producer.size",
        needed >> 20,
        available >> 20
    );
    Ok(wanted.min(usize::try_from(available / needed).unwrap_or(usize::MAX)))
}
