//! A trace on one cache, for many policies and capacities at once.

mod feed;
mod footprint;
mod header;
mod pass;
mod plan;
mod run;

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::ensure;
use pitstop_client::Cancel;
use pitstop_cs::{Capacity, Registry};

use crate::error::{Error, Result};
use crate::parallel;
use crate::progress::Progress;
use crate::results::Results;
use crate::selection::{baseline, policies, sorted_once};
use crate::trace::{Trace, TraceFile, TraceOptions};
use pass::Pass;
use plan::Plan;
use run::Run;

const MAX_RUNS: usize = 10_000;

/// A trace through one cache for each policy, capacity and seed. There are no packets, and a miss
/// is filled at once.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replay {
    /// A file, or `-` for standard input.
    pub trace: PathBuf,
    /// The trace's other files, such as rotated logs.
    pub more_traces: Vec<PathBuf>,
    pub trace_options: TraceOptions,
    /// Such as `a2lfu:alpha=0.4`. `all`, the default, is every eviction policy of the registry.
    pub policies: Vec<String>,
    /// With none, the trace is read twice, and they are shares of its distinct content.
    pub capacities: Vec<Capacity>,
    /// What improvement is measured against; by default `lru` if it is listed, else the first.
    pub baseline: Option<String>,
    /// For policies that draw random numbers; by default 1.
    pub seeds: Vec<u64>,
    /// Requests that fill the caches before counting starts.
    pub warmup: u64,
    /// How many requests to read at most, warm-up included.
    pub requests: Option<NonZeroU64>,
    /// The bytes of an object that the trace gives no size for.
    pub size: Option<u64>,
    /// How many caches run at a time; by default one for each core.
    pub jobs: Option<NonZeroUsize>,
    /// The policies that can be named; by default the built-in ones.
    pub registry: Registry,
}

impl Replay {
    /// Every policy on the whole of `trace`.
    pub fn new(trace: impl Into<PathBuf>, capacities: impl IntoIterator<Item = Capacity>) -> Self {
        Self {
            trace: trace.into(),
            more_traces: Vec::new(),
            trace_options: TraceOptions::default(),
            policies: vec!["all".to_owned()],
            capacities: capacities.into_iter().collect(),
            baseline: None,
            seeds: vec![1],
            warmup: 0,
            requests: None,
            size: None,
            jobs: None,
            registry: Registry::builtin(),
        }
    }

    /// Reads the whole trace and runs nothing. The results have notes and warnings, but no rows.
    pub fn check(&self) -> Result<Results> {
        self.pass(false, &|_| {}, &Cancel::default()).map_err(Error::new)
    }

    /// Reads the trace once, and gives a row for each run.
    pub fn run(&self, progress: impl Fn(Progress) + Sync, cancel: &Cancel) -> Result<Results> {
        let results = self.pass(true, &progress, cancel);
        if cancel.is_cancelled() { Err(Error::cancelled()) } else { results.map_err(Error::new) }
    }

    fn plan(&self) -> anyhow::Result<Plan> {
        let mut policies = policies(&self.policies, &self.registry)?;
        let plan = Plan {
            baseline: baseline(self.baseline.as_deref(), &mut policies, &self.registry)?,
            policies,
            capacities: sorted_once(self.capacities.iter().copied()),
            seeds: sorted_once(self.seeds.iter().copied()),
            warmup: self.warmup,
            limit: self.requests.map(u64::from),
            default_size: self.size.map(|size| size.max(1)),
        };
        ensure!(
            !plan.policies.is_empty() && !plan.seeds.is_empty(),
            "a replay needs a policy and a seed"
        );
        Ok(plan)
    }

    fn pass(
        &self,
        has_caches: bool,
        progress: &(dyn Fn(Progress) + Sync),
        cancel: &Cancel,
    ) -> anyhow::Result<Results> {
        let (mut plan, mut measured) = (self.plan()?, Results::default());
        let paths: Vec<_> = [&self.trace].into_iter().chain(&self.more_traces).collect();
        let mut files = TraceFile::all(&paths)?;
        if plan.capacities.is_empty() {
            files.iter_mut().try_for_each(TraceFile::keep)?;
            let trace = Trace::of_files(files.clone(), &self.trace_options)?;
            let (chosen, note) = footprint::capacities(trace, &plan, cancel)?;
            (plan.capacities, measured.notes) = (chosen, vec![note]);
        }
        let count = plan.runs();
        ensure!(count <= MAX_RUNS, "that makes {count} runs, and a replay has at most {MAX_RUNS}");
        let mut trace = Trace::of_files(files, &self.trace_options)?;
        let mut runs = Vec::new();
        for &capacity in plan.capacities.iter().filter(|_| has_caches) {
            for policy in &plan.policies {
                let run = |&seed| Mutex::new(Run::new(policy, capacity, seed, &plan));
                runs.extend(plan.seeds.iter().map(run));
            }
        }
        let threads = self.jobs.map_or_else(parallel::cores, usize::from);
        let runs = Pass { runs, threads, progress, cancel }.play(&mut trace, &plan)?;
        let (requests, warmup) = (trace.summary().requests, plan.warmup);
        ensure!(
            requests > warmup,
            "{}: a warm-up of {warmup} leaves none of the {requests} requests to count",
            trace.name()
        );
        for run in runs {
            let (fit, row) = (run.fit, run.row());
            fit.report(row.capacity, None, &mut measured);
            measured.results.push(row);
        }
        let mut results = header::describe(&paths, &self.trace_options, &plan, &trace, measured);
        results.tidy();
        Ok(results)
    }
}
