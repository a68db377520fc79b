//! An experiment's file, with the flags that win over it.

use std::fmt::Display;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail, ensure};
use pitstop_cs::Capacity;
use pitstop_text::printable;
use pitstop_text::yaml::{Document, List};

use super::builtin::BuiltIn;
use super::file::{File, TopologySpec, WorkloadSpec};
use super::sweep;
use super::values::{Amounts, Count, Seeds, Text, TracePath};
use crate::capacities::Amount;
use crate::results::listed;
use crate::trace::{Format, TraceOptions};

const FORMAT_VERSION: u64 = 1;

/// Settings that win over the experiment's file, sweeps included. An empty one leaves it alone.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// Such as `a2lfu:alpha=0.4`, or `all`.
    pub policies: Vec<String>,
    /// For each router.
    pub capacities: Vec<Capacity>,
    /// More of them as a file has them, such as `2%` or `10-1000`.
    pub typed_capacities: Vec<String>,
    /// What improvement is measured against.
    pub baseline: Option<String>,
    pub seeds: Vec<u64>,
    /// `line:N`, `star:N`, `tree:FANOUTxDEPTH`, `geant`, or a file.
    pub topology: Option<String>,
    /// The name of a [`TopologyFormat`](crate::TopologyFormat).
    pub topology_format: Option<String>,
    /// Of a topology in pieces, keep the largest.
    pub largest_piece: bool,
    /// A file, or `-` for standard input.
    pub trace: Option<PathBuf>,
    /// The other files of that trace, such as rotated logs.
    pub more_traces: Vec<PathBuf>,
    pub trace_options: TraceOptions,
    /// In each run, warm-up included.
    pub requests: Option<NonZeroU64>,
    /// Requests that fill the caches before counting starts.
    pub warmup: Option<u64>,
    /// Write a line for each request.
    pub request_log: bool,
}

/// The experiment's text, and which of its keys flags have replaced.
#[derive(Debug)]
pub(super) struct Source {
    document: Document,
    folder: PathBuf,
    pub(super) name: String,
    pub(super) is_built_in: bool,
    flags: Vec<(&'static str, &'static str)>,
    /// What the file said that went with something that a flag replaced, as sentences.
    pub(super) dropped: Vec<String>,
}

impl Source {
    /// A file, or failing that the built-in experiment of that name.
    pub(super) fn open(experiment: &Path) -> anyhow::Result<Self> {
        let typed = experiment.to_string_lossy();
        if let Some(BuiltIn { text, .. }) = BuiltIn::find(&typed).filter(|_| !experiment.is_file())
        {
            let source = Self::from_text(&format!("the built-in experiment {typed}"), text)?;
            return Ok(Self { name: typed.into_owned(), is_built_in: true, ..source });
        }
        ensure!(
            experiment.exists(),
            "there is no file {typed:?}; `pitstop compare --list` shows the built-in experiments"
        );
        let document = Document::read(experiment);
        let is_named_so = experiment.extension().is_some_and(|e| e == "yaml" || e == "yml");
        let has_a_key = |document: &Document| document.text().lines().any(has_needed_key);
        if !is_named_so && experiment.is_file() && !document.as_ref().is_ok_and(has_a_key) {
            let typed = printable(&typed);
            bail!(
                "{typed} is not an experiment file. If it is a trace, give --trace {typed}; \
                 if it is a network, --topology {typed}"
            );
        }
        let name = experiment.file_stem().unwrap_or_default().to_string_lossy();
        let folder = experiment.parent().unwrap_or(Path::new("")).to_owned();
        Ok(Self { folder, ..Self::new(&name, document?) })
    }

    pub(super) fn from_text(name: &str, text: &str) -> anyhow::Result<Self> {
        Ok(Self::new(name, Document::new(name, text.to_owned())?))
    }

    fn new(name: &str, document: Document) -> Self {
        let (folder, is_built_in, flags, dropped) = Default::default();
        Self { document, folder, name: name.to_owned(), is_built_in, flags, dropped }
    }

    /// A file that cannot be read runs nowhere, and says why when it is planned.
    pub(super) fn simulates(&self) -> bool {
        self.document.parse::<File>().is_ok_and(|file| file.simulate)
    }

    pub(super) fn flag_for(&self, path: &str) -> Option<&'static str> {
        let covers = |key: &str| {
            path.strip_prefix(key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        self.flags.iter().find(|(key, _)| covers(key)).map(|(_, flag)| *flag)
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

    pub(super) fn read(&mut self, flags: Overrides) -> anyhow::Result<File> {
        let mut file: File = self.document.parse()?;
        if let Some(version) = file.format_version.filter(|&version| version != FORMAT_VERSION) {
            return Err(self.error(
                "format_version",
                format!("this program reads version {FORMAT_VERSION}, not {version}"),
            ));
        }
        let has_groups = !file.groups.0.is_empty();
        let cause = "it stands in place of `workload`; give each group its own keys";
        ensure!(
            !has_groups || file.workload == WorkloadSpec::default(),
            self.error("groups", cause)
        );
        let cause = "it stands in place of `capacities`; keep one";
        let has_both = file.capacities.is_some() && file.total_capacities.is_some();
        ensure!(!has_both, self.error("total_capacities", cause));
        file.request_log |= flags.request_log;
        if !flags.policies.is_empty() {
            self.replace_policies(&mut file, flags.policies);
        }
        if !flags.seeds.is_empty() {
            file.seeds =
                Some(List(flags.seeds.into_iter().map(|seed| Seeds(seed..=seed)).collect()));
        }
        if let Some(topology) = flags.topology {
            // What the file says of its own set-up, and the figures published for it, no longer hold.
            (file.description, file.published) = Default::default();
            file.topology = Some(TopologySpec::Named(topology));
            let mut dropped = end_sweeps(&mut file, |key| key == "topology");
            dropped.extend(file.topology_format.take().map(|_| "topology_format".to_owned()));
            if self.is_built_in {
                dropped.extend(forget_nodes(&mut file));
            }
            self.replaced("topology", "--topology", dropped);
        }
        if flags.topology_format.is_some() {
            file.topology_format = flags.topology_format;
            self.replaced("topology_format", "--topology-format", Vec::new());
        }
        file.largest_piece |= flags.largest_piece;
        let traces: Vec<_> = flags.trace.into_iter().chain(flags.more_traces).collect();
        if !traces.is_empty() {
            self.replace_workload(&mut file, traces);
        }
        let mut amounts: Vec<_> = flags.capacities.into_iter().map(Amount::Exact).collect();
        for typed in &flags.typed_capacities {
            amounts.extend(Amount::parse_several(typed).map_err(|e| anyhow!("--capacity: {e}"))?);
        }
        if !amounts.is_empty() {
            file.capacities = Some(List(vec![Amounts(amounts)]));
            let total = file.total_capacities.take().map(|_| "total_capacities".to_owned());
            self.replaced("capacities", "--capacity", Vec::from_iter(total));
        }
        if flags.trace_options != TraceOptions::default() {
            self.replace_trace_options(&mut file, &flags.trace_options);
        }
        if let Some(requests) = flags.requests {
            self.replace_requests(&mut file, requests.into());
        }
        if let Some(warmup) = flags.warmup {
            match file.groups.0.is_empty() {
                true => file.workload.warmup = warmup,
                false => file.all_warmup = Some(warmup),
            }
            self.replaced("workload.warmup", "--warmup", Vec::new());
        }
        if flags.baseline.is_some() {
            file.baseline = flags.baseline;
            self.replaced("baseline", "--baseline", Vec::new());
        }
        let paths: Vec<_> = file.workloads().map(|(_, path, _)| path).collect();
        for (spec, path) in file.workloads_mut().zip(paths) {
            if let Some(name) = &mut spec.trace_options.format {
                let (format, path) = (Format::named(name), path + ".trace_options.format");
                *name = format.map_err(|cause| self.error(&path, cause))?.name.into();
            }
        }
        Ok(file)
    }

    fn replace_trace_options(&mut self, file: &mut File, options: &TraceOptions) {
        let mut dropped = Vec::new();
        for spec in file.workloads_mut() {
            if std::mem::replace(&mut spec.trace_options, options.clone())
                != TraceOptions::default()
            {
                dropped = vec!["trace_options".to_owned()];
            }
        }
        self.replaced("workload.trace_options", "A flag for reading the trace", dropped);
    }

    fn replace_requests(&mut self, file: &mut File, requests: u64) {
        let workload = &mut file.workload;
        if !file.groups.0.is_empty() {
            file.all_requests = Some(requests);
            let note = "--requests scales each group's requests, warm-up and time span.";
            self.dropped.push(note.to_owned());
        } else if let Some(Count(own)) = workload.requests.replace(Count(requests))
            && self.is_built_in
        {
            // Its warm-up stays the same share, since the user cannot see to that.
            workload.warmup =
                (u128::from(workload.warmup) * u128::from(requests) / u128::from(own)) as u64;
        }
        let dropped = end_sweeps(file, |key| key.ends_with("requests"));
        self.replaced("workload.requests", "--requests", dropped);
    }

    fn replaced(&mut self, key: &'static str, flag: &'static str, dropped: Vec<String>) {
        self.flags.push((key, flag));
        if !dropped.is_empty() {
            self.dropped
                .push(format!("{flag} sets aside the experiment's {}.", listed(dropped, 9)));
        }
    }

    /// A sweep of a policy's parameter, and the baseline, go with the policies that were listed.
    fn replace_policies(&mut self, file: &mut File, policies: Vec<String>) {
        let mut listed = file.policies.replace(List(policies)).unwrap_or_default().0;
        let kept = sweep::expand_policies(&file.sweep, &mut listed).unwrap_or(file.sweep.clone());
        let mut dropped = end_sweeps(file, |key| !kept.contains_key(key));
        dropped.extend(file.baseline.take().map(|_| "baseline".to_owned()));
        self.replaced("policies", "--policy", dropped);
    }

    fn replace_workload(&mut self, file: &mut File, traces: Vec<PathBuf>) {
        let mut dropped = Vec::new();
        if let Some((name, first)) = std::mem::take(&mut file.groups.0).into_iter().next() {
            let (at, prefix, producers, start, stop) = Default::default();
            file.workload = WorkloadSpec { at, prefix, producers, start, stop, ..first };
            dropped.push(format!("groups (but for the pace of {name})"));
            dropped.extend(end_sweeps(file, |key| key.starts_with("groups.")));
        }
        let workload = &mut file.workload;
        workload.trace = Some(List(traces.into_iter().map(TracePath).collect()));
        if workload.zipf.take().is_some() {
            let keys = [
                ("requests", workload.requests.take().is_some() && !self.is_built_in),
                ("warmup", std::mem::take(&mut workload.warmup) > 0),
                ("shift_every", workload.shift_every.take().is_some()),
                ("shift_at", !std::mem::take(&mut workload.shift_at).0.is_empty()),
            ];
            dropped.extend(keys.iter().filter(|key| key.1).map(|key| key.0.to_owned()));
            dropped.extend(end_sweeps(file, |key| key.contains("zipf.") || key.contains("shift")));
            (file.description, file.published) = Default::default();
            // A built-in experiment's capacities suit its own catalogue and no other.
            file.capacities.take_if(|_| self.is_built_in);
            file.total_capacities.take_if(|_| self.is_built_in);
            self.flags.push(("workload.zipf", "--trace"));
        }
        self.replaced("workload.trace", "--trace", dropped);
    }
}

/// Removes what names nodes, and says which keys that was.
fn forget_nodes(file: &mut File) -> Vec<String> {
    let roles = file.workloads_mut().map(|spec| [spec.at.take(), spec.producers.take()]);
    let is_named = |role: &mut List<_>| role.0.iter().any(|name: &Text| name.0 != "all");
    let keys = [
        ("places of groups", roles.flatten().flatten().count() > 0),
        ("consumers", file.consumers.take_if(is_named).is_some()),
        ("producers", file.producers.take_if(is_named).is_some()),
        ("nodes", !std::mem::take(&mut file.nodes).is_empty()),
        ("events", !std::mem::take(&mut file.events).is_empty()),
    ];
    keys.iter().filter(|key| key.1).map(|key| key.0.to_owned()).collect()
}

/// Whether a line has one of the keys that every experiment needs, in YAML or JSON.
fn has_needed_key(line: &str) -> bool {
    let keys = line.split([',', '{']).filter_map(|part| Some(part.split_once(':')?.0));
    let mut keys = keys.map(|key| key.trim().trim_matches(['"', '\'']));
    keys.any(|key| ["topology", "workload", "groups", "policies", "capacities"].contains(&key))
}

/// Removes the sweeps whose keys `goes` picks, and names them.
fn end_sweeps(file: &mut File, goes: impl Fn(&str) -> bool) -> Vec<String> {
    let names = file.sweep.keys().filter(|key| goes(key)).map(|key| format!("sweep of {key}"));
    let names = names.collect();
    file.sweep.retain(|key, _| !goes(key));
    names
}
