//! The router.yaml of each node in a live run.

use std::net::SocketAddr;
use std::time::Duration;

use pitstop_client::traffic::{ConsumerSettings, Pace, Request};
use pitstop_cs::Capacity;
use serde_json::{Value, json};

use super::network::producer_prefix;
use super::run::Run;

/// By node: where its router listens, and where its producer does or would.
#[derive(Default)]
pub(super) struct Addresses {
    pub(super) routers: Vec<SocketAddr>,
    pub(super) producers: Vec<SocketAddr>,
}

/// The store while routes are checked. It keeps nothing, and it is not the run's policy, so that
/// setting that one afterwards starts it with no memory of the checks.
pub(super) fn probing_store(run: &Run<'_>, node: usize) -> Value {
    let (policy, _, seed) = run.store(node);
    let other = if policy.canonical().starts_with("lru") { "fifo" } else { "lru" };
    json!({"policy": other, "capacity": Capacity::Entries(0), "seed": seed})
}

pub(super) fn real_store(run: &Run<'_>, node: usize) -> Value {
    let (policy, capacity, seed) = run.store(node);
    json!({"policy": policy.canonical(), "capacity": capacity, "seed": seed})
}

pub(super) fn config(
    run: &Run<'_>,
    node: usize,
    listen: Value,
    store: Value,
    addresses: &Addresses,
) -> Value {
    let network = &run.scenario.network;
    let uri = |address: SocketAddr| format!("udp://{address}");
    let faces = network.neighbours[node].iter().map(|(&to, link)| {
        let delay = format!("{}ns", link.delay.as_nanos());
        let bandwidth = link.bandwidth.map(|rate| format!("{rate}bps"));
        json!({"uri": uri(addresses.routers[to]), "delay": delay, "loss": link.loss, "bandwidth": bandwidth})
    });
    let routes = network.routes(node).map(|(prefix, via)| {
        let via = via.map_or(addresses.producers[node], |via| addresses.routers[via]);
        json!({"prefix": prefix.to_string(), "via": uri(via)})
    });
    json!({"listen": listen, "cs": store, "faces": faces.collect::<Vec<_>>(), "routes": routes.collect::<Vec<_>>()})
}

/// One request from every consumer to every producer, and how to send them.
pub(super) fn probes(run: &Run<'_>) -> (ConsumerSettings, Vec<Request>) {
    let (network, settings) = (&run.scenario.network, run.scenario.consumer);
    let pairs = (0..network.producers.len())
        .flat_map(|to| (0..network.consumers.len()).map(move |from| (from, to)));
    let probes = pairs.zip(0..).map(|((consumer, producer), position)| {
        let name = producer_prefix(producer).child(format!("probe-{consumer}"));
        Request { position, consumer, name, ..Request::default() }
    });
    // Whatever the experiment sets for its own requests, these get time to arrive.
    let round_trip = 2 * network.longest_delay + run.scenario.producer.delay;
    // Nor do they wait for a trace's slowest fetch.
    let timeout = settings
        .timeout
        .min(Duration::from_secs(60))
        .max(Duration::from_millis(100) + 2 * round_trip);
    let retries = network.retries_needed();
    (ConsumerSettings { pace: Pace::Window(4), timeout, retries, ..settings }, probes.collect())
}
