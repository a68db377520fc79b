//! Runs a trace through many caches in one pass.
//!
//! One thread parses the next batch of requests while the others take the current batch through
//! every cache, so memory does not grow with the trace and a pipe works as well as a file.

mod feed;
mod run;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;

use anyhow::{Context, ensure};
use pitstop_cs::{Capacity, PolicySpec};

use crate::output::progress_bar;
use crate::parallel;
use crate::results::Results;
use crate::trace::Trace;
use feed::{Batch, Feed};
use run::Run;

const MAX_RUNS: usize = 10_000;
/// Over all caches, which are in memory together.
const MAX_ENTRIES: u64 = 100_000_000;
/// How many requests a cache takes between two looks at the limit and the progress bar.
const STRIDE: usize = 4096;

/// Every policy is run at every capacity with every seed.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) policies: Vec<PolicySpec>,
    pub(crate) capacities: Vec<Capacity>,
    pub(crate) seeds: Vec<u64>,
    /// Requests that fill the caches before counting starts.
    pub(crate) warmup: u64,
    /// How many requests to read at most, warm-up included.
    pub(crate) limit: Option<u64>,
    /// For objects whose size the trace does not give.
    pub(crate) default_size: Option<u64>,
    pub(crate) threads: usize,
}

impl Plan {
    fn runs(&self) -> anyhow::Result<Vec<Mutex<Run>>> {
        let count = self.policies.len().saturating_mul(self.capacities.len());
        let count = count.saturating_mul(self.seeds.len());
        ensure!(count <= MAX_RUNS, "that makes {count} runs, and a replay has at most {MAX_RUNS}");
        let mut runs = Vec::new();
        for &capacity in &self.capacities {
            for policy in &self.policies {
                let run = |&seed| Mutex::new(Run::new(policy, capacity, seed, self));
                runs.extend(self.seeds.iter().map(run));
            }
        }
        Ok(runs)
    }
}

/// A row for each run of `plan`, and what did not fit into its caches.
pub(crate) fn replay(trace: &mut Trace, plan: &Plan) -> anyhow::Result<Results> {
    let runs = plan.runs()?;
    let feed = Feed::new(trace, plan);
    thread::scope(|scope| {
        let (sender, batches) = mpsc::sync_channel(1);
        let reader = thread::Builder::new()
            .spawn_scoped(scope, move || {
                let sent = feed.send_all(&sender);
                let _ = sent.map_err(|error| sender.send(Err(error)));
            })
            .context("cannot start a thread");
        reader.and_then(|_| play(batches.into_iter(), &runs, plan.threads))
    })?;
    let (requests, warmup) = (trace.summary().requests, plan.warmup);
    ensure!(
        requests > warmup,
        "{}: a warm-up of {warmup} leaves none of the {requests} requests to count",
        trace.name()
    );
    let mut results = Results::default();
    for run in runs {
        let run = run.into_inner().unwrap_or_else(PoisonError::into_inner);
        let (fit, row) = (run.fit, run.row());
        if results.results.last().is_none_or(|last| last.capacity != row.capacity) {
            fit.report(row.capacity, None, &mut results);
        }
        results.results.push(row);
    }
    Ok(results)
}

fn play(
    batches: impl Iterator<Item = anyhow::Result<Batch>>,
    runs: &[Mutex<Run>],
    threads: usize,
) -> anyhow::Result<()> {
    let mut bar = progress_bar(None, "requests read");
    let entries = AtomicU64::new(0);
    let steps = AtomicU64::new(0);
    for (index, batch) in batches.enumerate() {
        let Batch { requests, expected_total } = batch?;
        if index == 0 {
            bar.finish_and_clear();
            bar = progress_bar(expected_total, "requests");
        }
        if let Some(total) = expected_total {
            bar.set_length(total);
        }
        let work = |run: &Mutex<Run>| {
            let mut run = run.lock().unwrap_or_else(PoisonError::into_inner);
            for stride in requests.chunks(STRIDE) {
                let before = run.entries();
                run.play(stride);
                let growth = run.entries().wrapping_sub(before);
                ensure!(
                    entries.fetch_add(growth, Relaxed) <= MAX_ENTRIES,
                    "the caches together hold over {MAX_ENTRIES} entries; \
                     replay fewer policies, capacities or seeds at a time"
                );
                let len = stride.len() as u64;
                bar.set_position((steps.fetch_add(len, Relaxed) + len) / runs.len() as u64);
            }
            Ok(())
        };
        parallel::run(runs, threads, work, |_, outcome| outcome)?;
    }
    Ok(())
}
