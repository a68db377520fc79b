//! All that the runs of one variant have in common.

use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use pitstop_client::conduct::Programme;
use pitstop_client::traffic::{ConsumerSettings, ProducerSettings};
use pitstop_fwd::engine::TraceKeys;
use pitstop_wire::Name;

use super::allocation::Shares;
use super::events::Events;
use super::file::File;
use super::footprint::Footprint;
use super::network::{Network, Plugins};
use super::patience::consumer_settings;
use super::routes::Routes;
use super::sampling::Sampling;
use super::source::Source;
use super::traces::Traces;
use super::traffic::Traffic;
use crate::results::Variant;

/// Routers times prefixes. Each takes about 300 bytes in every run.
const MAX_ROUTES: usize = 4_000_000;

pub(super) struct Scenario {
    pub(super) variant: Variant,
    pub(super) network: Network,
    pub(super) traffic: Traffic,
    pub(super) footprint: Footprint,
    /// If a policy reads names, and a trace has them.
    pub(super) trace_keys: Option<Arc<TraceKeys>>,
    pub(super) routes: Routes,
    pub(super) events: Events,
    pub(super) shares: Shares,
    /// By group.
    pub(super) consumers: Vec<ConsumerSettings>,
    pub(super) producer: ProducerSettings,
    /// By producer: what it serves.
    pub(super) prefixes: Vec<Vec<Name>>,
    /// Set once the size of the whole experiment is known.
    pub(super) sampling: Sampling,
}

impl Scenario {
    pub(super) fn new(
        variant: Variant,
        file: &File,
        traces: &Traces,
        source: &Source,
        plugins: Plugins<'_>,
    ) -> anyhow::Result<Self> {
        let mut network = Network::new(file, source, plugins)?;
        let freshness = file.producer.freshness.as_ref().map(|span| span.0);
        let producer = ProducerSettings {
            prefix: Name::root(),
            payload: file.producer.payload(),
            freshness: freshness.unwrap_or(Duration::from_secs(365 * 86400)),
            delay: file.producer.delay(),
            heeds_fetch_times: true,
            signs: true,
        };
        ensure!(
            producer.delay.as_secs() < 3600,
            source.error("producer.delay", "it must be below 1h")
        );
        let traffic = Traffic::new(file, &traces.by_group, &mut network, source)?;
        let mut prefixes = vec![Vec::new(); network.producers.len()];
        for catalogue in &traffic.catalogues {
            for producer in catalogue.producers.iter().map(|&node| network.producer_at(node)) {
                prefixes[producer].push(catalogue.prefix_of(producer));
            }
        }
        let count = network.routers() * prefixes.iter().map(Vec::len).sum::<usize>();
        let cause = format!(
            "routers times producers is {count}, above the limit of {MAX_ROUTES}; name fewer producers"
        );
        ensure!(count <= MAX_ROUTES, source.error("topology", cause));
        let mut events = Events::new(file, &network, &traffic, source)?;
        let routes = events.route(&network, file.reroute_after.as_ref().map(|it| it.0), source)?;
        Ok(Self {
            shares: Shares::new(file.allocation, file.total_capacities.is_some(), &network),
            consumers: consumer_settings(file, &network, &traffic, &routes, &events),
            footprint: Footprint::of(&traffic, producer.payload),
            sampling: Sampling::default(),
            trace_keys: traces.keys.clone(),
            variant,
            network,
            traffic,
            routes,
            events,
            producer,
            prefixes,
        })
    }

    /// A node's routes: each prefix and cost, with the neighbour or `None` for its own producer.
    pub(super) fn routes_of(
        &self,
        node: usize,
    ) -> impl Iterator<Item = (&Name, Option<usize>, u64)> {
        self.prefixes.iter().enumerate().flat_map(move |(producer, prefixes)| {
            prefixes.iter().flat_map(move |prefix| {
                let own = (self.network.producers[producer] == node).then_some((None, 0));
                let others =
                    self.routes.next_hops(producer, node).map(|(via, cost)| (Some(via), cost));
                own.into_iter().chain(others).map(move |(via, cost)| (prefix, via, cost))
            })
        })
    }

    pub(super) fn prefix_count(&self) -> u64 {
        self.prefixes.iter().map(|own| own.len() as u64).sum()
    }

    pub(super) fn programme(&self) -> Programme {
        let spelled = self.prefixes.iter().map(|own| own.iter().map(Name::to_string).collect());
        self.events.programme(spelled.collect())
    }

    /// Whether the figures depend on consumers, and machines, keeping to a common clock.
    pub(super) fn keeps_time(&self) -> bool {
        let is_irregular = self.traffic.iter().any(|group| !group.timing.is_regular());
        is_irregular || self.traffic.len() > 1 || !self.events.is_empty()
    }
}
