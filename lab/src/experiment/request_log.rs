//! A CSV file with a line for each counted request of a run.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use pitstop_client::traffic::{Logged, Outcome};
use tempfile::NamedTempFile;

use super::run::Run;
use super::traffic::ends_of;
use crate::folder::log_name;
use crate::output;
use crate::results::inert;

/// Over all runs, at about 70 bytes each.
pub(super) const MAX_LOGGED: u64 = 200_000_000;

pub(super) struct RequestLog {
    /// Relative to the results.
    name: String,
    path: PathBuf,
    out: csv::Writer<NamedTempFile>,
    /// As cells, by node and by group.
    nodes: Vec<String>,
    groups: Vec<String>,
}

#[derive(serde::Serialize)]
struct Line<'a> {
    seconds: f64,
    group: &'a str,
    consumer: &'a str,
    name: &'a str,
    outcome: Outcome,
    served_by: Option<&'a str>,
    hops: Option<u16>,
    latency_ms: Option<f64>,
}

impl RequestLog {
    pub(super) fn create(results: &Path, run: &Run<'_>) -> anyhow::Result<Self> {
        let (name, network) = (log_name(run.number), &run.scenario.network);
        let path = results.join(&name);
        let file = fs::create_dir_all(path.parent().unwrap_or(results))
            .and_then(|()| output::begin(&path));
        let groups = run.scenario.traffic.iter().map(|it| it.name.as_deref().unwrap_or_default());
        Ok(Self {
            out: csv::Writer::from_writer(file.with_context(|| cannot_write(&path))?),
            nodes: (0..network.routers()).map(|node| inert(network.name(node)).into()).collect(),
            groups: groups.map(|name| inert(name).into()).collect(),
            name,
            path,
        })
    }

    pub(super) fn add(&mut self, ended: &Logged) -> anyhow::Result<()> {
        let (group, home) = ends_of(ended.path);
        let server = match ended.outcome {
            Outcome::Miss => Some(home),
            Outcome::Hit | Outcome::Aggregated => ended.server.map(usize::from),
            Outcome::Timeout | Outcome::Nack => None,
        };
        let is_answered = !matches!(ended.outcome, Outcome::Timeout | Outcome::Nack);
        let nanos = |span: Duration| span.as_nanos() as f64;
        let line = Line {
            seconds: nanos(ended.started) / 1e9,
            group: self.groups.get(group).map_or("", String::as_str),
            consumer: self.nodes.get(usize::from(ended.consumer)).map_or("", String::as_str),
            name: &ended.name,
            outcome: ended.outcome,
            served_by: server.and_then(|node| Some(self.nodes.get(node)?.as_str())),
            hops: ended.hops,
            latency_ms: is_answered.then(|| nanos(ended.latency) / 1e6),
        };
        self.out.serialize(line).with_context(|| cannot_write(&self.path))
    }

    /// Puts the file in its place, and returns its name.
    pub(super) fn finish(self) -> anyhow::Result<String> {
        let file = self.out.into_inner().map_err(csv::IntoInnerError::into_error);
        let finished = file.and_then(|file| output::finish(file, &self.path));
        finished.map(|()| self.name).with_context(|| cannot_write(&self.path))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
