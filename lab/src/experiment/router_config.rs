//! The router.yaml of each node in a live run.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use pitstop_client::conduct::{Conductor, Managed};
use pitstop_client::traffic::{ConsumerSettings, Pace, Request};
use pitstop_cs::Capacity;
use serde_json::{Value, json};

use super::run::StoreSetup;
use super::scenario::Scenario;

/// By node: where its router listens, and where its producer does or would.
#[derive(Default)]
pub(super) struct Addresses {
    pub(super) routers: Vec<SocketAddr>,
    pub(super) producers: Vec<SocketAddr>,
}

/// The store while routes are checked. It keeps nothing, and it is not the run's policy, so that
/// setting that one afterwards starts it with no memory of the checks.
pub(super) fn probing_store(StoreSetup { policy, seed, .. }: &StoreSetup) -> Value {
    let other = if policy.canonical().starts_with("lru") { "fifo" } else { "lru" };
    json!({"policy": other, "capacity": Capacity::Entries(0), "seed": seed})
}

pub(super) fn real_store(StoreSetup { policy, capacity, seed }: &StoreSetup) -> Value {
    json!({"policy": policy.canonical(), "capacity": capacity, "seed": seed})
}

/// Writes the trace's keys into `folder`, if routers need them, and returns the file's name.
pub(super) fn write_keys(scenario: &Scenario, folder: &Path) -> io::Result<Option<&'static str>> {
    let (name, Some(keys)) = ("keys.json", &scenario.trace_keys) else { return Ok(None) };
    std::fs::write(folder.join(name), serde_json::to_vec(&**keys)?)?;
    Ok(Some(name))
}

/// `keys` is the file that [`write_keys`] wrote, from the config's folder.
pub(super) fn config(
    scenario: &Scenario,
    node: usize,
    listen: Value,
    mut store: Value,
    keys: Option<&str>,
    addresses: &Addresses,
) -> Value {
    if let Some(file) = keys {
        store["trace_keys"] = file.into();
    }
    let uri = |address: SocketAddr| format!("udp://{address}");
    let faces = scenario.network.neighbours[node].iter().map(|(&to, link)| {
        let delay = format!("{}ns", link.delay.as_nanos());
        let bandwidth = link.bandwidth.map(|rate| format!("{rate}bps"));
        json!({
            "uri": uri(addresses.routers[to]), "delay": delay, "loss": link.loss,
            "bandwidth": bandwidth, "reliability": scenario.network.is_reliable,
        })
    });
    let routes = scenario.routes_of(node).map(|(prefix, via, cost)| {
        let via = via.map_or(addresses.producers[node], |via| addresses.routers[via]);
        // Else a prefix would get the next hops of any that it lies under.
        json!({"prefix": prefix.to_string(), "via": uri(via), "cost": cost, "child_inherit": false})
    });
    let setup = &scenario.network.setups[node];
    // For each prefix, since a router has strategies of its own for some.
    let strategy = setup.strategy.clone().unwrap_or_default().name().to_string();
    let strategies = scenario.traffic.catalogues.iter();
    let strategies =
        strategies.map(|it| json!({"prefix": it.prefix.to_string(), "strategy": strategy}));
    json!({
        "id": node, "listen": listen, "cs": store, "faces": Vec::from_iter(faces),
        "routes": Vec::from_iter(routes), "strategies": Vec::from_iter(strategies), "limits": setup.limits,
    })
}

/// For the routers that have these sockets, by node.
pub(super) fn conductor(
    scenario: &Scenario,
    addresses: &Addresses,
    sockets: impl Iterator<Item = (usize, PathBuf)>,
) -> Conductor {
    let routers = sockets.map(|(node, socket)| {
        let neighbours = scenario.network.neighbours[node].keys();
        (
            node,
            Managed {
                socket,
                neighbours: neighbours.map(|&to| (to, addresses.routers[to])).collect(),
            },
        )
    });
    let (programme, sampler) = (scenario.programme(), scenario.sampling.sampler());
    Conductor { programme, sampler, routers: routers.collect(), peers: None }
}

/// One request from every node with a consumer to every producer, and how to send them.
pub(super) fn probes(scenario: &Scenario) -> (ConsumerSettings, Vec<Request>) {
    let (settings, reach) = (scenario.consumers[0], scenario.routes.reach);
    let consumers = 0..scenario.network.consumers.len();
    let prefixes = scenario.prefixes.iter().flat_map(|own| own.first());
    let pairs = prefixes.flat_map(|prefix| consumers.clone().map(move |from| (from, prefix)));
    let probes = pairs.zip(0..).map(|((consumer, prefix), position)| {
        let name = prefix.child(format!("probe-{consumer}"));
        Request { position, consumer, name, ..Request::default() }
    });
    // Whatever the experiment sets for its own requests, these get time to arrive.
    let round_trip = 2 * reach.delay + scenario.producer.delay;
    // Nor do they wait for a trace's slowest fetch.
    let timeout = settings
        .timeout
        .min(Duration::from_secs(60))
        .max(Duration::from_millis(100) + 2 * round_trip);
    let retries = reach.retries_needed();
    let (pace, lifetime, patience) = (Pace::Window(4), None, reach.patience(timeout));
    (ConsumerSettings { pace, timeout, lifetime, retries, patience, ..settings }, probes.collect())
}
