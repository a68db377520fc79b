//! Does the runs of a plan, and keeps them.

use std::collections::HashSet;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use anyhow::{Context, ensure};
use pitstop_client::{Cancel, Program};

use super::ansible::{self, Cluster};
use super::plan::Plan;
use super::python::Python;
use super::request_log::RequestLog;
use super::run::{Run, Watch};
use super::{cautions, live, measures, simulate};
use crate::error::{Error, Result};
use crate::folder::Journal;
use crate::parallel;
use crate::progress::Progress;
use crate::results::{Kind, Results, Row, add_once};

/// A results folder that one plan holds, with the runs that it already has.
#[derive(Debug)]
pub struct Folder {
    journal: Journal,
    done: Vec<Row>,
    left: usize,
}

impl Folder {
    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.journal.folder
    }

    /// How many runs it has from an interrupted attempt, and how many are still to do.
    pub fn runs(&self) -> (usize, usize) {
        (self.done.len(), self.left)
    }
}

impl Plan {
    /// Does every run, and writes nothing.
    pub fn run(&self, progress: impl Fn(Progress) + Sync, cancel: &Cancel) -> Result<Results> {
        self.execute(Vec::new(), None, |_| Ok(()), &progress, cancel)
    }

    /// Takes `folder` for [`run_in`](Self::run_in), which resumes any unfinished runs of this same
    /// experiment and release. A folder with other results is refused, unless `replace` is set.
    pub fn open_folder(&self, folder: &Path, replace: bool) -> Result<Folder> {
        let (journal, mut done) =
            Journal::open(folder, &self.header, replace).map_err(Error::new)?;
        // A flagged run gets another chance.
        done.retain(|row| row.flags.is_empty());
        Ok(Folder { journal, left: self.runs_besides(&done).len(), done })
    }

    /// Saves each run as it ends, and at last the results and their report.
    pub fn run_in(
        &self,
        folder: Folder,
        progress: impl Fn(Progress) + Sync,
        cancel: &Cancel,
    ) -> Result<Results> {
        let Folder { mut journal, done, .. } = folder;
        let path = journal.folder.clone();
        let results =
            self.execute(done, Some(&path), |row| journal.append(row), &progress, cancel)?;
        match journal.finish(&results) {
            Ok(()) => Ok(results),
            Err(cause) => Err(Error::new(cause).after(results)),
        }
    }

    /// For [`Venue::Machines`](crate::Venue::Machines): writes the first run's configs into the
    /// empty `folder`, with a playbook.yml that leaves the network running.
    pub fn export(&self, folder: &Path) -> Result<()> {
        let export = || {
            let placement = self.placement.as_ref().context("only machines can be exported to")?;
            let run = self.runs().into_iter().next().context("the experiment has no run")?;
            ansible::export(placement, &run, &self.program, self.python.as_ref(), folder)
        };
        export().map_err(Error::new)
    }

    fn runs_besides(&self, done: &[Row]) -> Vec<Run<'_>> {
        let (done, mut runs) = (done.iter().map(Row::name).collect::<HashSet<_>>(), self.runs());
        runs.retain(|run| !done.contains(&run.blank_row().name()));
        runs
    }

    /// By a window, only a run shows how long it lasts.
    fn report_missed_events(&self, results: &mut Results) {
        for scenario in self.scenarios.iter().filter(|scenario| !scenario.events.is_empty()) {
            let rows = results.results.iter().filter(|row| row.variant == scenario.variant);
            for row in rows.filter(|row| row.flags.is_empty()) {
                let missed = scenario.events.missing_from(&row.events);
                add_once(&mut results.cautions, cautions::never_happen(missed));
            }
        }
    }

    fn execute(
        &self,
        done: Vec<Row>,
        folder: Option<&Path>,
        mut keep: impl FnMut(&Row) -> anyhow::Result<()>,
        progress: &(dyn Fn(Progress) + Sync),
        cancel: &Cancel,
    ) -> Result<Results> {
        let runs = self.runs_besides(&done);
        let cluster = self
            .placement
            .as_ref()
            .map(|it| Cluster::new(it, &self.program, self.python.as_ref(), cancel));
        let program =
            self.python.as_ref().map_or_else(|| Program::binary(&self.program), Python::program);
        let cluster = cluster.transpose().map_err(Error::new)?;
        let (total_requests, total_runs) = (Some(runs.iter().map(Run::requests).sum()), runs.len());
        let (requests, ended) = (AtomicU64::new(0), AtomicUsize::new(0));
        let advance = |more| {
            let (requests, runs) = (requests.fetch_add(more, Relaxed) + more, ended.load(Relaxed));
            progress(Progress { requests, total_requests, runs, total_runs });
        };
        let work = |run: &Run<'_>| {
            ensure!(!cancel.is_cancelled(), "cancelled");
            let watch = Watch { progress: &advance, cancel };
            let log = folder.filter(|_| self.logs_requests).map(|it| RequestLog::create(it, run));
            let mut log = log.transpose()?;
            let observed = match (&cluster, self.header.kind) {
                (Some(cluster), _) => {
                    cluster.run(run, log.as_mut(), cancel).inspect(|_| advance(run.requests()))
                }
                (_, Kind::Simulated) => simulate::run(run, log.as_mut(), &watch),
                _ => live::run(run, &program, log.as_mut(), &watch),
            };
            let row = measures::row(run, observed?);
            Ok(Row { request_log: log.map(RequestLog::finish).transpose()?, ..row })
        };

        let mut results = Results { results: done, ..self.header.clone() };
        advance(0);
        let outcome = parallel::run(&runs, self.threads, work, |run, row| {
            let row = row.with_context(|| run.blank_row().name())?;
            let kept = keep(&row);
            results.results.push(row);
            ended.fetch_add(1, Relaxed);
            advance(0);
            kept
        });
        results.cautions.extend(cluster.iter().flat_map(Cluster::clean_up));
        let unlogged = "`request_log` has no effect: the runs are not saved in a folder.";
        results
            .cautions
            .extend((self.logs_requests && folder.is_none()).then(|| unlogged.to_owned()));
        self.report_missed_events(&mut results);
        results.tidy();
        match outcome {
            _ if cancel.is_cancelled() => Err(Error::cancelled().after(results)),
            Err(cause) => Err(Error::new(cause).after(results)),
            Ok(()) => Ok(results),
        }
    }
}
