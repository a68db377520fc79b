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

use anyhow::{anyhow, ensure};
use pitstop_client::Cancel;
use pitstop_cs::{Capacity, Registry};

use crate::capacities::Amount;
use crate::error::{Error, Result};
use crate::league::League;
use crate::parallel;
use crate::progress::Progress;
use crate::results::{Results, add_once};
use crate::selection::{baseline, policies, sorted_once};
use crate::trace::{self, Trace, TraceFile, TraceOptions};
use footprint::Footprint;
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
    /// More of them, as an experiment spells them: also a share such as `2%`, or a range.
    pub typed_capacities: Vec<String>,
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
            typed_capacities: Vec::new(),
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

    /// Replays each file as a trace of its own, and ranks the policies over them all.
    pub fn league(&self, progress: impl Fn(Progress) + Sync, cancel: &Cancel) -> Result<League> {
        let files = TraceFile::all(&self.paths()).map_err(Error::new)?;
        let titles: Vec<_> = files.iter().map(|file| trace::title(&[file.path()])).collect();
        let mut replays = Vec::new();
        for (file, title) in files.iter().zip(&titles) {
            let replay =
                Self { trace: file.path().into(), more_traces: Vec::new(), ..self.clone() };
            let (runs, total_runs) = (replays.len(), files.len());
            let results = replay.run(|it| progress(Progress { runs, total_runs, ..it }), cancel)?;
            let is_shared = titles.iter().filter(|other| *other == title).count() > 1;
            replays.push((if is_shared { &file.name } else { title }.clone(), results));
        }
        Ok(League::of(replays))
    }

    fn paths(&self) -> Vec<&PathBuf> {
        [&self.trace].into_iter().chain(&self.more_traces).collect()
    }

    fn plan(&self) -> anyhow::Result<Plan> {
        let (mut capacities, mut shares) = (self.capacities.clone(), Vec::new());
        for typed in &self.typed_capacities {
            for amount in Amount::parse_several(typed).map_err(|e| anyhow!("--capacity: {e}"))? {
                match amount {
                    Amount::Exact(capacity) => capacities.push(capacity),
                    Amount::Share(percent) => shares.push(percent),
                }
            }
        }
        let mut policies = policies(&self.policies, &self.registry)?;
        let plan = Plan {
            baseline: baseline(self.baseline.as_deref(), &mut policies, &self.registry)?,
            policies,
            capacities: sorted_once(capacities.into_iter()),
            shares,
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
        let (paths, mut shares) = (self.paths(), Vec::new());
        let mut files = TraceFile::all(&paths)?;
        if plan.capacities.is_empty() || !plan.shares.is_empty() {
            files.iter_mut().try_for_each(TraceFile::keep)?;
            let trace = Trace::of_files(files.clone(), &self.trace_options)?;
            let footprint = Footprint::measure(trace, &plan, cancel)?;
            shares = add_capacities(&mut plan, &footprint, &mut measured);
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
            let (fit, mut row) = (run.fit, run.row());
            row.capacity_share = shares.iter().find(|it| it.0 == row.capacity).map(|it| it.1);
            fit.report(row.capacity, None, &mut measured);
            measured.results.push(row);
        }
        let mut results = header::describe(&paths, &self.trace_options, &plan, &trace, measured);
        results.tidy();
        Ok(results)
    }
}

/// Adds the capacities that depend on the trace. Returns those that are shares, each from 0 to 1.
fn add_capacities(
    plan: &mut Plan,
    footprint: &Footprint,
    said: &mut Results,
) -> Vec<(Capacity, f64)> {
    if plan.shares.is_empty() {
        let (chosen, note) = footprint.usual_capacities();
        (plan.capacities, said.notes) = (chosen, vec![note]);
        return Vec::new();
    }
    said.notes.push(format!("A share is of {}.", footprint.describe()));
    let mut shares = Vec::new();
    for &percent in &plan.shares {
        let capacity = footprint.share(percent);
        let caution =
            format!("A capacity of {percent}% is less than one object, and holds nothing.");
        add_once(&mut said.cautions, (percent > 0.0 && capacity.limit() == 0).then_some(caution));
        shares.push((capacity, (percent * 1e10).round() / 1e12));
    }
    plan.capacities = sorted_once(shares.iter().map(|it| it.0).chain(plan.capacities.drain(..)));
    shares
}
