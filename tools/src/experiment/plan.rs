//! From an experiment to a checked list of runs.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::ensure;
use pitstop_cs::{Capacity, PolicySpec, Registry};
use pitstop_fwd::control::live_policy;
use serde_json::json;

use super::file::File;
use super::header::Outline;
use super::scenario::Scenario;
use super::source::{Overrides, Source};
use super::{sizing, sweep};
use crate::results::{Kind, Results, Row};
use crate::selection::{self, sorted_once};
use crate::trace::LoadedTrace;

/// Routes and links over all variants, which are held for the whole experiment.
const MAX_NETWORK_PARTS: usize = 20_000_000;
const MAX_RUNS: usize = 100_000;

/// One policy at one capacity with one seed.
pub(crate) struct Run<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) policy: &'a PolicySpec,
    pub(super) capacity: Capacity,
    pub(super) seed: u64,
}

impl Run<'_> {
    /// The row with nothing measured yet.
    pub(crate) fn blank_row(&self) -> Row {
        Row {
            policy: self.policy.as_typed().to_owned(),
            parameters: self.policy.canonical(),
            capacity: self.capacity,
            seed: self.seed,
            variant: self.scenario.variant.clone(),
            ..Row::default()
        }
    }

    pub(crate) fn requests(&self) -> u64 {
        self.scenario.workload.requests
    }

    /// A router's policy, capacity and seed. The first has the run's own seed, as a replay does.
    pub(super) fn store(&self, node: usize) -> (&PolicySpec, Capacity, u64) {
        let fixed = &self.scenario.network.stores[node];
        let seed = self.seed ^ (node as u64) << 32;
        (
            fixed.policy.as_ref().unwrap_or(self.policy),
            fixed.capacity.unwrap_or(self.capacity),
            seed,
        )
    }
}

pub(crate) struct Plan {
    /// The results with no runs yet.
    pub(crate) header: Results,
    pub(super) scenarios: Vec<Scenario>,
    /// The host of each node, for runs on other machines.
    pub(crate) hosts: BTreeMap<String, String>,
    policies: Vec<PolicySpec>,
    capacities: Vec<Capacity>,
    seeds: Vec<u64>,
}

impl Plan {
    /// `kind` is what flags ask for; without it the file decides.
    pub(crate) fn new(
        mut source: Source,
        flags: Overrides,
        kind: Option<Kind>,
        registry: &Registry,
    ) -> anyhow::Result<Self> {
        let file = source.read(flags)?;
        let mut typed = file.policies.clone().unwrap_or_default().0;
        let swept = sweep::expand_policies(&file.sweep, &mut typed)
            .map_err(|e| source.error("sweep", e))?;
        let mut policies = live_policies(&typed, &source, registry)?;
        let baseline =
            file.baseline.as_deref().map(|typed| live_policy(registry, typed)).transpose();
        baseline.map_err(|cause| source.error("baseline", cause))?;
        let baseline = selection::baseline(file.baseline.as_deref(), &mut policies, registry)?;
        let mut capacities = sorted_once(file.capacities.clone().unwrap_or_default().0.into_iter());
        let chooses_capacities = file.capacities.is_none() && file.workload.trace.is_some();
        let seeds = file.seeds.as_ref().map_or(vec![1], |seeds| {
            sorted_once(seeds.0.iter().flat_map(|range| range.0.clone()).take(MAX_RUNS + 1))
        });
        for (key, is_missing) in [
            ("policies", policies.is_empty()),
            ("capacities", capacities.is_empty() && !chooses_capacities),
            ("seeds", seeds.is_empty()),
        ] {
            ensure!(!is_missing, source.error(key, "the experiment needs at least one"));
        }
        let variants =
            sweep::variants(&file, &swept).map_err(|cause| source.error("sweep", cause))?;
        let trace = load_trace(&file, swept.keys().any(|key| key.ends_with("requests")), &source)?;
        let (mut scenarios, mut parts) = (Vec::new(), 0);
        for (variant, file) in &variants {
            let scenario = Scenario::new(variant.clone(), file, trace.clone(), &source, registry)?;
            let network = &scenario.network;
            parts += network.routers() * network.producers.len() + network.topology.links.len();
            let cause =
                format!("its networks have over {MAX_NETWORK_PARTS} routes and links in all");
            ensure!(parts <= MAX_NETWORK_PARTS, source.error("sweep", cause));
            scenarios.push(scenario);
        }
        let mut header = Results {
            kind: kind.unwrap_or(if file.simulate { Kind::Simulated } else { Kind::Live }),
            baseline,
            ..Results::default()
        };
        if chooses_capacities {
            let (chosen, note) = sizing::capacities(&scenarios[0]);
            (capacities, header.notes) = (chosen, vec![note]);
        }
        let runs = [variants.len(), policies.len(), capacities.len(), seeds.len()]
            .into_iter()
            .fold(1, usize::saturating_mul);
        let cause = format!("the experiment has {runs} runs, above the limit of {MAX_RUNS}");
        ensure!(runs <= MAX_RUNS, source.error("seeds", cause));
        header.planned_runs = Some(runs as u64);

        let files: Vec<_> = variants.into_iter().map(|(_, file)| file).collect();
        let outline = Outline {
            source: &source,
            files: &files,
            scenarios: &scenarios,
            trace: trace.as_deref(),
            policies: &policies,
            capacities: &capacities,
        };
        outline.fill_in(&mut header)?;
        (header.experiment["seeds"], header.experiment["sweep"]) = (json!(seeds), swept.into());
        Ok(Self { header, scenarios, hosts: file.hosts, policies, capacities, seeds })
    }

    /// Every run, in an order that is the same on every machine.
    pub(crate) fn runs(&self) -> Vec<Run<'_>> {
        let mut runs = Vec::new();
        for scenario in &self.scenarios {
            for &seed in &self.seeds {
                for &capacity in &self.capacities {
                    runs.extend(self.policies.iter().map(|policy| Run {
                        scenario,
                        policy,
                        capacity,
                        seed,
                    }));
                }
            }
        }
        runs
    }
}

fn live_policies(
    typed: &[String],
    source: &Source,
    registry: &Registry,
) -> anyhow::Result<Vec<PolicySpec>> {
    for (index, text) in
        typed.iter().enumerate().filter(|(_, text)| !text.trim().eq_ignore_ascii_case("all"))
    {
        live_policy(registry, text)
            .map_err(|cause| source.error(&format!("policies.{index}"), cause))?;
    }
    let mut policies = selection::policies(typed, registry)?;
    policies.retain(|policy| !policy.needs_future());
    Ok(policies)
}

fn load_trace(
    file: &File,
    sweeps_requests: bool,
    source: &Source,
) -> anyhow::Result<Option<Arc<LoadedTrace>>> {
    let Some(path) = &file.workload.trace else { return Ok(None) };
    let path = if path == Path::new("-") {
        path.clone()
    } else {
        source.folder_for("workload.trace").join(path)
    };
    let limit = file.workload.requests.as_ref().map(|limit| limit.0).filter(|_| !sweeps_requests);
    let trace = LoadedTrace::load(&path, &file.workload.trace_options, limit);
    Ok(Some(Arc::new(trace.map_err(|cause| source.error("workload.trace", cause))?)))
}
