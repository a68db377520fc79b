//! All that the runs of one variant have in common.

use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use pitstop_client::traffic::{
    ConsumerSettings, MAX_FETCH_TIME, MAX_WINDOW, Pace, ProducerSettings,
};
use pitstop_cs::Registry;
use serde_json::{Value, json};

use super::file::{File, TopologySpec};
use super::network::{Network, root_prefix};
use super::source::Source;
use super::workload::Workload;
use crate::results::Variant;
use crate::trace::LoadedTrace;

const TIMELINE_POINTS: u64 = 200;
const MAX_TIMELINE_POINTS: u64 = 10_000;

pub(super) struct Scenario {
    pub(super) variant: Variant,
    pub(super) network: Network,
    pub(super) workload: Workload,
    pub(super) consumer: ConsumerSettings,
    pub(super) producer: ProducerSettings,
    pub(super) timeline_window: u64,
}

impl Scenario {
    pub(super) fn new(
        variant: Variant,
        file: &File,
        trace: Option<Arc<LoadedTrace>>,
        source: &Source,
        registry: &Registry,
    ) -> anyhow::Result<Self> {
        let network = Network::new(file, trace.as_deref(), source, registry)?;
        let producer = ProducerSettings {
            prefix: root_prefix(),
            payload: file.producer.size.as_ref().map_or(1024, |size| size.0),
            freshness: file
                .producer
                .freshness
                .as_ref()
                .map_or(Duration::from_secs(365 * 86400), |span| span.0),
            delay: file.producer.delay.as_ref().map(|span| span.0).unwrap_or_default(),
            heeds_fetch_times: true,
            signs: true,
        };
        ensure!(
            producer.delay.as_secs() < 3600,
            source.error("producer.delay", "it must be below 1h")
        );
        let workload = Workload::new(&file.workload, trace, producer.delay, source)?;
        let slowest = producer.delay.max(workload.slowest_fetch().min(MAX_FETCH_TIME));
        let consumer = consumer_settings(file, &network, slowest, source)?;
        let default_window = (workload.requests / TIMELINE_POINTS).max(100);
        let timeline_window =
            file.workload.timeline_window.as_ref().map_or(default_window, |window| window.0);
        let has_few_points = workload.requests / timeline_window <= MAX_TIMELINE_POINTS;
        ensure!(
            has_few_points,
            source.error(
                "workload.timeline_window",
                format!("it makes more than {MAX_TIMELINE_POINTS} points")
            )
        );
        Ok(Self { variant, network, workload, consumer, producer, timeline_window })
    }

    /// Every parameter, with the defaults filled in.
    pub(super) fn describe(&self, file: &File) -> Value {
        let (network, consumer) = (&self.network, &self.consumer);
        let millis = |span: Duration| span.as_secs_f64() * 1e3;
        let names =
            |nodes: &[usize]| nodes.iter().map(|&node| network.name(node)).collect::<Vec<_>>();
        let links = network.topology.links.iter().map(|link| {
            let shaping = network.neighbours[link.a][&link.b];
            json!({
                "between": [network.name(link.a), network.name(link.b)],
                "delay_ms": millis(shaping.delay), "loss": shaping.loss,
                "bandwidth": shaping.bandwidth, "cost": network.topology.cost_as_given(link),
            })
        });
        let fixed = network
            .stores
            .iter()
            .enumerate()
            .filter(|(_, store)| store.policy.is_some() || store.capacity.is_some());
        let fixed = fixed.map(|(node, store)| {
            let policy = store.policy.as_ref().map(|policy| policy.canonical());
            (network.name(node).to_owned(), json!({"policy": policy, "capacity": store.capacity}))
        });
        let mut workload = self.workload.describe();
        match consumer.pace {
            Pace::Window(window) => workload["window"] = window.into(),
            Pace::Rate(_) => {
                workload["rate"] = file.workload.rate.as_ref().map(|rate| rate.0).into()
            }
        }
        (workload["timeout_ms"], workload["retries"]) =
            (millis(consumer.timeout).into(), consumer.retries.into());
        (workload["must_be_fresh"], workload["timeline_window"]) =
            (consumer.must_be_fresh.into(), self.timeline_window.into());
        let producer = &self.producer;
        json!({
            "topology": match &file.topology { Some(TopologySpec::Named(name)) => name, _ => "written in the experiment" },
            "routers": network.routers(),
            "consumers": names(&network.consumers),
            "producers": names(&network.producers),
            "nodes": fixed.collect::<serde_json::Map<_, _>>(),
            "workload": workload,
            "producer": {"size": producer.payload, "delay_ms": millis(producer.delay), "freshness_ms": millis(producer.freshness)},
            "links": links.collect::<Vec<_>>(),
        })
    }
}

fn consumer_settings(
    file: &File,
    network: &Network,
    producer_delay: Duration,
    source: &Source,
) -> anyhow::Result<ConsumerSettings> {
    let (spec, consumers) = (&file.workload, network.consumers.len() as f64);
    let window = spec.window.as_ref().map(|window| window.0);
    let pace = match (window, &spec.rate) {
        (Some(_), Some(_)) => {
            return Err(source.error("workload", "it has both `window` and `rate`; keep one"));
        }
        (Some(window), _) if window > MAX_WINDOW => {
            return Err(
                source.error("workload.window", format!("it must be from 1 to {MAX_WINDOW}"))
            );
        }
        (_, Some(rate)) => Pace::Rate(rate.0 * consumers),
        _ => Pace::Window(window.unwrap_or(1)),
    };
    // The time for every packet that can be in flight to cross the slowest link.
    let bits_in_flight =
        window.unwrap_or(16) as f64 * consumers * 8.0 * pitstop_wire::MAX_PACKET_SIZE as f64;
    let slowest = network.directions().filter_map(|(.., link)| link.bandwidth).min();
    let queueing = Duration::from_secs_f64(
        slowest.map_or(0.0, |rate| (bits_in_flight / rate as f64).min(60.0)),
    );
    let round_trip = 2 * network.longest_delay + producer_delay;
    // Where nothing should be lost, a busy machine must not cause a retransmission.
    let margin = Duration::from_millis(if network.is_lossy() { 100 } else { 2000 });
    let timeout = spec.timeout.as_ref().map_or(margin + 2 * round_trip + queueing, |t| t.0);
    Ok(ConsumerSettings {
        pace,
        timeout,
        lifetime: None,
        retries: spec.retries.unwrap_or(network.retries_needed()),
        patience: Duration::from_secs(5).max(network.retries_needed() * timeout),
        can_be_prefix: false,
        must_be_fresh: spec.must_be_fresh,
    })
}
