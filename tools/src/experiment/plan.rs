//! From an experiment file and flags to a checked list of runs.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};
use pitstop_cs::{Capacity, PolicySpec, Registry};
use pitstop_fwd::control::live_policy;
use pitstop_fwd::yaml::{Document, List};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::file::{Count, File, Seeds, TopologySpec};
use super::scenario::Scenario;
use super::{builtin, sweep};
use crate::results::{Kind, Published, Results, Row};
use crate::selection::{self, parse_seeds, sorted_once};
use crate::trace::{LoadedTrace, TraceOptions};

const FORMAT_VERSION: u64 = 1;
const MAX_RUNS: usize = 100_000;

/// Flags that win over the experiment file.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Overrides {
    /// Policies to compare, such as lru,a2lfu:alpha=0.4, or all
    #[arg(short, long, alias = "policies", value_delimiter = ',')]
    policy: Vec<String>,
    /// Each router's capacity, in entries (1000) or bytes (64MiB)
    #[arg(short, long, alias = "capacities", value_delimiter = ',')]
    capacity: Vec<Capacity>,
    /// Seeds, such as 1,2,3 or 1-10
    #[arg(long, visible_alias = "seeds", value_delimiter = ',', value_parser = parse_seeds)]
    seed: Vec<RangeInclusive<u64>>,
    /// line:N, star:N, tree:FANOUTxDEPTH, geant, or a file
    #[arg(long)]
    topology: Option<String>,
    /// Take the requests from this trace; `-` is standard input
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// How many requests each run makes
    #[arg(short = 'n', long, value_parser = clap::value_parser!(u64).range(1..))]
    requests: Option<u64>,
    #[command(flatten)]
    trace_options: TraceOptions,
}

/// The experiment's text, and which of its keys flags have replaced.
pub(crate) struct Source {
    document: Document,
    folder: PathBuf,
    name: String,
    flags: Vec<(&'static str, &'static str)>,
}

impl Source {
    /// A file, or failing that the built-in experiment of that name.
    pub(crate) fn open(experiment: &Path) -> anyhow::Result<Self> {
        let typed = experiment.to_string_lossy();
        let (document, folder) = match builtin::find(&typed).filter(|_| !experiment.is_file()) {
            Some(text) => (
                Document::new(&format!("the built-in experiment {typed}"), text.to_owned())?,
                Path::new(""),
            ),
            None if !experiment.exists() => {
                return Err(anyhow!(
                    "there is no file {typed:?}; `pitstop compare --list` shows the built-in experiments"
                ));
            }
            None => (Document::read(experiment)?, experiment.parent().unwrap_or(Path::new(""))),
        };
        let name = experiment.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { document, folder: folder.to_owned(), name, flags: Vec::new() })
    }

    fn flag_for(&self, path: &str) -> Option<&'static str> {
        self.flags.iter().find(|(key, _)| path.starts_with(key)).map(|(_, flag)| *flag)
    }

    /// A path in the file is relative to the file, and one in a flag to the working folder.
    pub(super) fn folder_for(&self, path: &str) -> &Path {
        if self.flag_for(path).is_some() { Path::new("") } else { &self.folder }
    }

    /// An error that names the line of `path`, or the flag that replaced it.
    pub(super) fn error(&self, path: &str, cause: impl Display) -> anyhow::Error {
        match self.flag_for(path) {
            Some(flag) => anyhow!("{flag}: {cause:#}"),
            None => self.document.error_at(path, format!("{cause:#}")).into(),
        }
    }

    fn read(&mut self, flags: Overrides) -> anyhow::Result<File> {
        let mut file: File = self.document.parse()?;
        if let Some(version) = file.format_version.filter(|&version| version != FORMAT_VERSION) {
            return Err(self.error(
                "format_version",
                format!("this program reads version {FORMAT_VERSION}, not {version}"),
            ));
        }
        if !flags.policy.is_empty() {
            // A sweep of a policy that is no longer listed goes with it.
            let mut listed = file.policies.replace(List(flags.policy)).unwrap_or_default().0;
            file.sweep = sweep::expand_policies(&file.sweep, &mut listed).unwrap_or(file.sweep);
            file.baseline = None;
            self.flags.push(("policies", "--policy"));
        }
        if !flags.capacity.is_empty() {
            file.capacities = Some(List(flags.capacity));
        }
        if !flags.seed.is_empty() {
            file.seeds = Some(List(flags.seed.into_iter().map(Seeds).collect()));
        }
        // What the file says of its own set-up, and the figures published for it, no longer hold.
        if flags.topology.is_some() || (flags.trace.is_some() && file.workload.zipf.is_some()) {
            (file.description, file.published) = Default::default();
        }
        if let Some(topology) = flags.topology {
            file.topology = Some(TopologySpec::Named(topology));
            file.sweep.remove("topology");
            self.flags.push(("topology", "--topology"));
        }
        if let Some(trace) = flags.trace {
            let workload = &mut file.workload;
            if workload.zipf.take().is_some() {
                (workload.requests, workload.warmup, workload.shift_every, workload.shift_at) =
                    Default::default();
                file.sweep.retain(|key, _| !key.contains("zipf.") && !key.contains("shift"));
            }
            workload.trace = Some(trace);
            self.flags.push(("workload.trace", "--trace"));
        }
        if flags.trace_options != TraceOptions::default() {
            file.workload.trace_options = flags.trace_options;
        }
        file.workload.requests = flags.requests.map(Count).or(file.workload.requests);
        Ok(file)
    }
}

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
    pub(super) hosts: std::collections::BTreeMap<String, String>,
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
        let capacities = sorted_once(file.capacities.clone().unwrap_or_default().0.into_iter());
        let seeds = file.seeds.as_ref().map_or(vec![1], |seeds| {
            sorted_once(seeds.0.iter().flat_map(|range| range.0.clone()).take(MAX_RUNS + 1))
        });
        for (key, count) in
            [("policies", policies.len()), ("capacities", capacities.len()), ("seeds", seeds.len())]
        {
            ensure!(count > 0, source.error(key, "the experiment needs at least one"));
        }
        let variants =
            sweep::variants(&file, &swept).map_err(|cause| source.error("sweep", cause))?;
        let runs = [variants.len(), policies.len(), capacities.len(), seeds.len()]
            .into_iter()
            .fold(1, usize::saturating_mul);
        ensure!(
            runs <= MAX_RUNS,
            source.error(
                "seeds",
                format!("the experiment has {runs} runs, above the limit of {MAX_RUNS}")
            )
        );

        let trace = load_trace(&file, swept.keys().any(|key| key.ends_with("requests")), &source)?;
        let build = |(variant, file): &(crate::results::Variant, File)| {
            Scenario::new(variant.clone(), file, trace.clone(), &source, registry)
        };
        let scenarios = variants.iter().map(build).collect::<anyhow::Result<Vec<_>>>()?;

        let mut experiment = scenarios[0].describe(&variants[0].1);
        let described =
            scenarios.iter().zip(&variants).map(|(scenario, (_, file))| scenario.describe(file));
        experiment["inputs_sha256"] = digest(described, trace.as_deref()).into();
        if let Some(path) = &file.workload.trace {
            experiment["workload"]["trace"] =
                path.file_name().unwrap_or_default().to_string_lossy().into();
            experiment["workload"]["trace_options"] = json!(file.workload.trace_options);
        }
        experiment["policies"] = policies.iter().map(PolicySpec::as_typed).collect();
        (experiment["capacities"], experiment["seeds"], experiment["sweep"]) =
            (json!(capacities), json!(seeds), swept.into());
        let header = Results {
            kind: kind.unwrap_or(if file.simulate { Kind::Simulated } else { Kind::Live }),
            title: file.title.clone().unwrap_or(source.name.clone()),
            description: file.description.trim().to_owned(),
            experiment,
            planned_runs: Some(runs as u64),
            baseline,
            published: published(&file, &source)?,
            ..context_of(&scenarios, trace.as_deref())
        };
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

/// Covers what the description cannot hold, so that a changed trace is not resumed or merged.
fn digest(
    scenarios: impl Iterator<Item = serde_json::Value>,
    trace: Option<&LoadedTrace>,
) -> String {
    let mut digest = Sha256::new();
    scenarios.for_each(|scenario| digest.update(scenario.to_string()));
    for request in trace.iter().flat_map(|trace| &trace.requests) {
        let fields = [
            request.object.into(),
            request.client.map_or(u64::MAX, u64::from),
            request.size.unwrap_or(0),
        ];
        digest.update(fields.map(u64::to_be_bytes).as_flattened());
    }
    format!("{:x}", digest.finalize())
}

/// The notes, the drawing and the shifts. The last two are given where all variants share them.
fn context_of(scenarios: &[Scenario], trace: Option<&LoadedTrace>) -> Results {
    let (first, mut notes) = (&scenarios[0], Vec::new());
    if let Some(trace) = trace {
        notes.push(format!("{}.", trace.summary));
        notes.extend(trace.summary.notes());
    }
    if first.workload.warmup > 0 {
        notes.push(format!(
            "The first {} requests were a warm-up and are not counted.",
            first.workload.warmup
        ));
    }
    for note in scenarios.iter().flat_map(|scenario| &scenario.network.topology.notes) {
        notes.extend((!notes.contains(note)).then(|| note.clone()));
    }
    let (drawing, shifts) = (first.network.topology.drawing(), first.workload.shifts());
    Results {
        notes,
        trace: trace.map(|trace| json!(trace.summary)),
        topology: scenarios
            .iter()
            .all(|s| s.network.topology.drawing() == drawing)
            .then_some(drawing),
        shifts: if scenarios.iter().all(|s| s.workload.shifts() == shifts) {
            shifts
        } else {
            Vec::new()
        },
        ..Results::default()
    }
}

fn published(file: &File, source: &Source) -> anyhow::Result<Vec<Published>> {
    let mut figures = Vec::new();
    for (index, series) in file.published.iter().enumerate() {
        let known = crate::results::measure::named(&series.metric)
            .context("it is not a measure of results.csv");
        known.map_err(|cause| source.error(&format!("published.{index}.metric"), cause))?;
        figures.extend(series.values.iter().map(|(&capacity, &value)| Published {
            label: series.label.clone(),
            policy: series.policy.clone(),
            capacity,
            variant: series.variant.clone(),
            metric: series.metric.clone(),
            value,
        }));
    }
    Ok(figures)
}
