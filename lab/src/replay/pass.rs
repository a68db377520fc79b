//! Runs a trace through many caches in one pass.
//!
//! One thread parses the next batch of requests while the others take the current batch through
//! every cache, so memory does not grow with the trace and a pipe works as well as a file.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;

use anyhow::{Context, ensure};
use pitstop_client::Cancel;

use super::feed::{Batch, Feed};
use super::plan::Plan;
use super::run::Run;
use crate::parallel;
use crate::progress::Progress;
use crate::trace::Trace;

/// Over all caches, which are in memory together.
const MAX_ENTRIES: u64 = 100_000_000;
/// How many requests a cache takes between two looks at the limit, the progress and the switch.
const STRIDE: usize = 4096;

pub(super) struct Pass<'a> {
    pub(super) runs: Vec<Mutex<Run>>,
    pub(super) threads: usize,
    pub(super) progress: &'a (dyn Fn(Progress) + Sync),
    pub(super) cancel: &'a Cancel,
}

impl Pass<'_> {
    pub(super) fn play(self, trace: &mut Trace, plan: &Plan) -> anyhow::Result<Vec<Run>> {
        let (feed, caches) = (Feed::new(trace, plan, self.cancel), self.runs.len());
        thread::scope(|scope| {
            let (sender, batches) = mpsc::sync_channel(1);
            let reader = thread::Builder::new()
                .spawn_scoped(scope, move || {
                    let sent = feed.send_all(caches, &sender);
                    let _ = sent.map_err(|error| sender.send(Err(error)));
                })
                .context("cannot start a thread");
            reader.and_then(|_| self.take(batches.into_iter()))
        })?;
        let unlock = |run: Mutex<Run>| run.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(self.runs.into_iter().map(unlock).collect())
    }

    fn take(&self, batches: impl Iterator<Item = anyhow::Result<Batch>>) -> anyhow::Result<()> {
        let (entries, steps, total_runs) = (AtomicU64::new(0), AtomicU64::new(0), self.runs.len());
        for batch in batches {
            let Batch { requests, names, expected_total: total_requests } = batch?;
            let work = |run: &Mutex<Run>| {
                let mut run = run.lock().unwrap_or_else(PoisonError::into_inner);
                let mut names = names.iter();
                for stride in requests.chunks(STRIDE) {
                    ensure!(!self.cancel.is_cancelled(), "cancelled");
                    let before = run.entries();
                    run.play(stride, &mut names)?;
                    let growth = run.entries().wrapping_sub(before);
                    ensure!(
                        entries.fetch_add(growth, Relaxed) <= MAX_ENTRIES,
                        "the caches together hold over {MAX_ENTRIES} entries; \
                         replay fewer policies, capacities or seeds at a time"
                    );
                    let len = stride.len() as u64;
                    let requests = (steps.fetch_add(len, Relaxed) + len) / total_runs as u64;
                    (self.progress)(Progress { requests, total_requests, runs: 0, total_runs });
                }
                Ok(())
            };
            match &self.runs[..] {
                [lone] => work(lone)?,
                runs => parallel::run(runs, self.threads, work, |_, outcome| outcome)?,
            }
        }
        Ok(())
    }
}
