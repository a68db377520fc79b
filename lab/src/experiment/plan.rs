//! From an experiment to a checked list of runs.

use std::path::PathBuf;

use anyhow::ensure;
use pitstop_cs::{PolicySpec, Registry};
use serde_json::json;

use super::ansible::Placement;
use super::description::{Experiment, Venue};
use super::header::Outline;
use super::network::Plugins;
use super::python::Python;
use super::request_log::MAX_LOGGED;
use super::resources::threads_that_fit;
use super::run::Run;
use super::sampling::Sampling;
use super::scenario::Scenario;
use super::sizing::{self, Resolved};
use super::source::Source;
use super::sweep;
use super::traces;
use crate::capacities::Amount;
use crate::error::{Error, Result};
use crate::parallel;
use crate::results::{Kind, Results, add_once};
use crate::selection::{self, sorted_once};

/// Routes and links over all variants, which are held for the whole experiment.
const MAX_NETWORK_PARTS: usize = 20_000_000;
const MAX_RUNS: usize = 100_000;

/// An experiment that has been read and checked, with its inputs in memory.
pub struct Plan {
    /// The results with no runs yet.
    pub(super) header: Results,
    pub(super) scenarios: Vec<Scenario>,
    policies: Vec<PolicySpec>,
    /// By scenario.
    capacities: Vec<Vec<Resolved>>,
    seeds: Vec<u64>,
    shard: (usize, usize),
    /// For runs on other machines.
    pub(super) placement: Option<Placement>,
    pub(super) threads: usize,
    pub(super) program: PathBuf,
    pub(super) python: Option<Python>,
    pub(super) logs_requests: bool,
    registry: Registry,
}

impl Experiment {
    /// Checks everything that can be checked before a run, and reads the trace and the topology.
    pub fn plan(self) -> Result<Plan> {
        Plan::new(self).map_err(Error::new)
    }
}

impl Plan {
    fn new(experiment: Experiment) -> anyhow::Result<Self> {
        let Experiment {
            mut source,
            overrides,
            venue,
            shard,
            jobs,
            program,
            python,
            ref registry,
            ref strategies,
        } = experiment;
        let (index, count) = shard;
        ensure!(count > 0 && index <= count, "there is no share {index} of {count}");
        let file = source.read(overrides)?;
        let is_simulated = venue.as_ref().map_or(file.simulate, Venue::is_simulator);
        let kind = if is_simulated { Kind::Simulated } else { Kind::Live };
        let mut typed = file.policies.clone().unwrap_or_default().0;
        let swept = sweep::expand_policies(&file.sweep, &mut typed)
            .map_err(|e| source.error("sweep", e))?;
        let mut policies = live_policies(&typed, &source, registry)?;
        let baseline = file.baseline.as_deref().map(|typed| registry.parse_live(typed)).transpose();
        baseline.map_err(|cause| source.error("baseline", cause))?;
        let baseline = selection::baseline(file.baseline.as_deref(), &mut policies, registry)?;
        let (key, given) = match &file.total_capacities {
            Some(totals) => ("total_capacities", Some(totals)),
            None => ("capacities", file.capacities.as_ref()),
        };
        let mut amounts: Vec<_> =
            given.iter().flat_map(|it| &it.0).flat_map(|it| it.0.clone()).collect();
        let chooses_capacities = given.is_none() && file.workloads().any(|it| it.2.trace.is_some());
        let seeds = file.seeds.as_ref().map_or(vec![1], |seeds| {
            sorted_once(seeds.0.iter().flat_map(|range| range.0.clone()).take(MAX_RUNS + 1))
        });
        for (key, is_missing) in [
            ("policies", policies.is_empty()),
            (key, amounts.is_empty() && !chooses_capacities),
            ("seeds", seeds.is_empty()),
        ] {
            ensure!(!is_missing, source.error(key, "the experiment needs at least one"));
        }
        let variants =
            sweep::variants(&file, &swept).map_err(|cause| source.error("sweep", cause))?;
        let is_whole =
            swept.keys().any(|key| key.ends_with("requests")) || file.all_requests.is_some();
        let fixed = file.nodes.values().filter_map(|it| registry.parse(it.policy.as_ref()?).ok());
        let reads_names = fixed.chain(policies.iter().cloned()).any(|it| it.needs_names());
        let traces = traces::load(&file, is_whole, reads_names, &source)?;
        let (mut scenarios, mut parts) = (Vec::new(), 0);
        for (variant, file) in &variants {
            let plugins = Plugins { policies: registry, strategies };
            let scenario = Scenario::new(variant.clone(), file, &traces, &source, plugins)?;
            parts += scenario.routes.size() + scenario.events.size();
            parts += scenario.network.topology.links.len();
            let cause =
                format!("its networks have over {MAX_NETWORK_PARTS} routes and links in all");
            ensure!(parts <= MAX_NETWORK_PARTS, source.error("sweep", cause));
            scenarios.push(scenario);
        }
        let mut header = Results {
            kind,
            baseline,
            capacities_are_totals: file.total_capacities.is_some(),
            ..Results::default()
        };
        if chooses_capacities {
            let (chosen, note) = sizing::choose(&scenarios[0]);
            (amounts, header.notes) = (chosen, vec![note]);
        }
        let resolve = |scenario| sizing::resolve(&amounts, scenario, &mut header);
        let capacities: Vec<_> = scenarios.iter().map(resolve).collect();
        // What all runs have of something, given what one of a scenario has.
        let over_runs = |scenarios: &[Scenario], of_run: fn(&Scenario) -> u64| {
            let each = scenarios.iter().zip(&capacities).map(|(scenario, capacities)| {
                let counts = [policies.len(), capacities.len(), seeds.len()];
                counts.into_iter().map(|it| it as u64).fold(of_run(scenario), u64::saturating_mul)
            });
            each.fold(0, u64::saturating_add)
        };
        let runs = over_runs(&scenarios, |_| 1);
        let cause = format!("the experiment has {runs} runs, above the limit of {MAX_RUNS}");
        ensure!(runs <= MAX_RUNS as u64, source.error("seeds", cause));
        header.planned_runs = Some(runs);
        let lines = over_runs(&scenarios, |it| it.traffic.counted());
        let cause =
            format!("all runs have {lines} requests, above the limit of {MAX_LOGGED} lines");
        ensure!(!file.request_log || lines <= MAX_LOGGED, source.error("request_log", cause));
        let router_runs = over_runs(&scenarios, |it| it.network.routers() as u64);
        for scenario in &mut scenarios {
            let asked = file.sample_every.as_ref().map(|every| every.0);
            let (sampling, caution) =
                Sampling::new(asked, &scenario.traffic, router_runs, header.kind);
            scenario.sampling = sampling;
            add_once(&mut header.cautions, caution);
        }

        let files: Vec<_> = variants.into_iter().map(|(_, file)| file).collect();
        let outline = Outline {
            source: &source,
            files: &files,
            scenarios: &scenarios,
            policies: &policies,
            capacities: &capacities,
        };
        outline.fill_in(&mut header)?;
        header.experiment[key] = describe_capacities(&amounts, &capacities[0]);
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
            python,
            logs_requests: file.request_log,
            registry: registry.clone(),
        };
        if plan.placement.is_none() {
            // Live runs would disturb each other's latency.
            let jobs = jobs.map(usize::from);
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
        let registry = &self.registry;
        for (scenario, capacities) in self.scenarios.iter().zip(&self.capacities) {
            for &seed in &self.seeds {
                for &capacity in capacities {
                    for policy in &self.policies {
                        let number = runs.len() + 1;
                        runs.push(Run { number, scenario, policy, capacity, seed, registry });
                    }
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

/// Shares stay as they were typed, since variants may resolve them differently.
fn describe_capacities(amounts: &[Amount], resolved: &[Resolved]) -> serde_json::Value {
    match amounts.iter().any(|amount| matches!(amount, Amount::Share(_))) {
        true => json!(amounts),
        false => resolved.iter().map(|capacity| json!(capacity.exact)).collect(),
    }
}
