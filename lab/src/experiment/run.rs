//! One run of an experiment.

use pitstop_client::Cancel;
use pitstop_client::traffic::{Consumers, Crowd, Tally, Timeline};
use pitstop_cs::{Capacity, PolicySpec, Registry};

use super::scenario::Scenario;
use super::sizing::Resolved;
use super::traffic::Phase;
use crate::results::Row;

/// How the placement that needs each router's betweenness is spelled until it is given one.
const WITHOUT_CENTRALITY: &str = "+betweenness:centrality=0";

/// Who follows a run.
pub(super) struct Watch<'a> {
    /// Hears how many more requests have ended.
    pub(super) progress: &'a dyn Fn(u64),
    pub(super) cancel: &'a Cancel,
}

/// One policy at one capacity with one seed.
pub(super) struct Run<'a> {
    /// Its place among all runs of the experiment, from 1.
    pub(super) number: usize,
    pub(super) scenario: &'a Scenario,
    pub(super) policy: &'a PolicySpec,
    pub(super) capacity: Resolved,
    pub(super) seed: u64,
    pub(super) registry: &'a Registry,
}

/// What one router's store is in one run.
pub(super) struct StoreSetup {
    pub(super) policy: PolicySpec,
    pub(super) capacity: Capacity,
    pub(super) seed: u64,
}

impl<'a> Run<'a> {
    /// The row with nothing measured yet.
    pub(super) fn blank_row(&self) -> Row {
        Row {
            policy: self.policy.as_typed().to_owned(),
            parameters: self.policy.canonical(),
            capacity: self.capacity.exact,
            capacity_share: self.capacity.share,
            seed: self.seed,
            variant: self.scenario.variant.clone(),
            ..Row::default()
        }
    }

    pub(super) fn requests(&self) -> u64 {
        self.scenario.traffic.requests()
    }

    /// By node.
    pub(super) fn capacities(&self) -> Vec<Capacity> {
        let shares = self.scenario.shares.of(self.capacity.exact);
        let nodes = self.scenario.network.setups.iter().zip(shares);
        nodes.filter_map(|(setup, share)| setup.capacity.or(share)).collect()
    }

    /// By node. The first has the run's own seed, as a replay does.
    pub(super) fn stores(&self) -> anyhow::Result<Vec<StoreSetup>> {
        let network = &self.scenario.network;
        let store = |(node, capacity): (usize, Capacity)| {
            let policy = network.setups[node].policy.as_ref().unwrap_or(self.policy);
            let spelled = policy.canonical();
            let policy =
                match spelled.strip_suffix('0').filter(|_| spelled.ends_with(WITHOUT_CENTRALITY)) {
                    Some(head) => {
                        self.registry.parse(&format!("{head}{}", network.betweenness()[node]))?
                    }
                    None => policy.clone(),
                };
            Ok(StoreSetup { policy, capacity, seed: self.seed ^ (node as u64) << 32 })
        };
        self.capacities().into_iter().enumerate().map(store).collect()
    }

    /// By group, with nothing counted.
    pub(super) fn blank_tallies(&self) -> Vec<Tally> {
        let by_position = |window| Timeline::new(window, u64::MAX);
        let windows = self.scenario.traffic.iter().map(|group| group.timeline_window());
        windows.map(|it| Tally::with_timelines(by_position(it), Timeline::default())).collect()
    }

    /// Those of a warm-up, made ready for the requests that count.
    pub(super) fn restarted(&self, tallies: Vec<Tally>) -> Vec<Tally> {
        tallies.into_iter().map(|it| it.restarted(self.scenario.sampling.timeline())).collect()
    }

    /// All consumers, for one phase. `tallies` are by group, and `nonces` seeds the Interests' own.
    pub(super) fn crowd(
        &self,
        phase: Phase,
        tallies: Vec<Tally>,
        nonces: u64,
        logs: bool,
    ) -> anyhow::Result<Crowd<'a>> {
        let Scenario { traffic, consumers, network, .. } = self.scenario;
        let groups =
            traffic.iter().zip(consumers).zip(tallies).map(|((group, &settings), tally)| {
                let (nodes, requests) =
                    (&group.clients.nodes, group.requests(network, self.seed, phase)?);
                let nonces = group.own_seed(nonces) ^ group.positions(phase).start.rotate_left(32);
                let mut consumers = Consumers::new(settings, nodes.len(), requests, tally, nonces);
                if logs {
                    consumers.log_at(nodes.iter().map(|&node| node as u16).collect());
                }
                Ok(consumers)
            });
        groups.collect()
    }
}
