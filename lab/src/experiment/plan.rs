//! From an experiment to a checked list of runs.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::ensure;
use pitstop_cs::{Capacity, PolicySpec, Registry};
use serde_json::json;

use super::ansible::Placement;
use super::description::{Experiment, Venue};
use super::file::File;
use super::header::Outline;
use super::resources::threads_that_fit;
use super::run::Run;
use super::scenario::Scenario;
use super::source::Source;
use super::{sizing, sweep};
use crate::error::{Error, Result};
use crate::parallel;
use crate::results::{Kind, Results};
use crate::selection::{self, sorted_once};
use crate::trace::LoadedTrace;

/// Routes and links over all variants, which are held for the whole experiment.
const MAX_NETWORK_PARTS: usize = 20_000_000;
const MAX_RUNS: usize = 100_000;

/// An experiment that has been read and checked, with its inputs in memory.
pub struct Plan {
    /// The results with no runs yet.
    pub(super) header: Results,
    scenarios: Vec<Scenario>,
    policies: Vec<PolicySpec>,
    capacities: Vec<Capacity>,
    seeds: Vec<u64>,
    shard: (usize, usize),
    /// For runs on other machines.
    pub(super) placement: Option<Placement>,
    pub(super) threads: usize,
    pub(super) program: PathBuf,
}

impl Experiment {
    /// Checks everything that can be checked before a run, and reads the trace and the topology.
    pub fn plan(self) -> Result<Plan> {
        Plan::new(self).map_err(Error::new)
    }
}

impl Plan {
    fn new(experiment: Experiment) -> anyhow::Result<Self> {
        let Experiment { mut source, overrides, venue, shard, jobs, program, ref registry } =
            experiment;
        let (index, count) = shard;
        ensure!(count > 0 && index <= count, "there is no share {index} of {count}");
        let file = source.read(overrides)?;
        let mut typed = file.policies.clone().unwrap_or_default().0;
        let swept = sweep::expand_policies(&file.sweep, &mut typed)
            .map_err(|e| source.error("sweep", e))?;
        let mut policies = live_policies(&typed, &source, registry)?;
        let baseline = file.baseline.as_deref().map(|typed| registry.parse_live(typed)).transpose();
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
            kind: match venue {
                Some(Venue::Simulator) => Kind::Simulated,
                None if file.simulate => Kind::Simulated,
                _ => Kind::Live,
            },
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
        let placement = match &venue {
            Some(Venue::Machines(machines)) => {
                Some(Placement::new(machines, file.hosts, &scenarios)?)
            }
            _ => {
                let caution = "`hosts` has no effect without --inventory.";
                header.cautions.extend((!file.hosts.is_empty()).then(|| caution.to_owned()));
                None
            }
        };
        let mut plan = Self {
            header,
            scenarios,
            policies,
            capacities,
            seeds,
            shard,
            placement,
            threads: 1,
            program,
        };
        if plan.placement.is_none() {
            // Live runs would disturb each other's latency.
            let (kind, jobs) = (plan.header.kind, jobs.map(usize::from));
            let usual = if kind == Kind::Simulated { parallel::cores() } else { 1 };
            plan.threads = threads_that_fit(&plan.runs(), kind, jobs.unwrap_or(usual))?;
        }
        Ok(plan)
    }

    /// The results before any run: the title, every setting, and the notes and warnings so far.
    pub fn outline(&self) -> &Results {
        &self.header
    }

    /// The runs of this shard, in an order that is the same on every machine.
    pub(super) fn runs(&self) -> Vec<Run<'_>> {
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
        let (index, count) = self.shard;
        runs.into_iter().skip((index + count - 1) % count).step_by(count).collect()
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
        registry
            .parse_live(text)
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
    let Some(paths) = &file.workload.trace else { return Ok(None) };
    let folder = source.folder_for("workload.trace");
    let placed =
        |path: &PathBuf| if path == Path::new("-") { path.clone() } else { folder.join(path) };
    let paths: Vec<_> = paths.0.iter().map(|path| placed(&path.0)).collect();
    let limit = file.workload.requests.as_ref().map(|limit| limit.0).filter(|_| !sweeps_requests);
    let trace = LoadedTrace::load(&paths, &file.workload.trace_options, limit);
    Ok(Some(Arc::new(trace.map_err(|cause| source.error("workload.trace", cause))?)))
}
