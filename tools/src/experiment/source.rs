//! An experiment's file, with the flags that win over it.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::anyhow;
use pitstop_cs::Capacity;
use pitstop_fwd::yaml::{Document, List};

use super::file::{Count, File, Seeds, TopologySpec};
use super::{builtin, sweep};
use crate::results::listed;
use crate::selection::parse_seeds;
use crate::trace::TraceOptions;

const FORMAT_VERSION: u64 = 1;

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
    pub(super) name: String,
    pub(super) is_built_in: bool,
    flags: Vec<(&'static str, &'static str)>,
    /// What the file said that went with something that a flag replaced, as sentences.
    pub(super) dropped: Vec<String>,
}

impl Source {
    /// A file, or failing that the built-in experiment of that name.
    pub(crate) fn open(experiment: &Path) -> anyhow::Result<Self> {
        let typed = experiment.to_string_lossy();
        let built_in = builtin::find(&typed).filter(|_| !experiment.is_file());
        let (document, folder) = match built_in {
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
        Ok(Self {
            document,
            folder: folder.to_owned(),
            name,
            is_built_in: built_in.is_some(),
            flags: Vec::new(),
            dropped: Vec::new(),
        })
    }

    pub(super) fn flag_for(&self, path: &str) -> Option<&'static str> {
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

    pub(super) fn read(&mut self, flags: Overrides) -> anyhow::Result<File> {
        let mut file: File = self.document.parse()?;
        if let Some(version) = file.format_version.filter(|&version| version != FORMAT_VERSION) {
            return Err(self.error(
                "format_version",
                format!("this program reads version {FORMAT_VERSION}, not {version}"),
            ));
        }
        if !flags.policy.is_empty() {
            self.replace_policies(&mut file, flags.policy);
        }
        if !flags.seed.is_empty() {
            file.seeds = Some(List(flags.seed.into_iter().map(Seeds).collect()));
        }
        if let Some(topology) = flags.topology {
            // What the file says of its own set-up, and the figures published for it, no longer hold.
            (file.description, file.published) = Default::default();
            file.topology = Some(TopologySpec::Named(topology));
            self.replaced("topology", "--topology", end_sweeps(&mut file, |key| key == "topology"));
        }
        if let Some(trace) = flags.trace {
            self.replace_workload(&mut file, trace);
        }
        if !flags.capacity.is_empty() {
            file.capacities = Some(List(flags.capacity));
            self.replaced("capacities", "--capacity", Vec::new());
        }
        if flags.trace_options != TraceOptions::default() {
            let own = std::mem::replace(&mut file.workload.trace_options, flags.trace_options);
            let own = (own != TraceOptions::default()).then(|| "trace_options".to_owned());
            self.replaced(
                "workload.trace_options",
                "A flag for reading the trace",
                Vec::from_iter(own),
            );
        }
        if let Some(requests) = flags.requests {
            let workload = &mut file.workload;
            if let Some(Count(own)) = workload.requests.replace(Count(requests))
                && self.is_built_in
            {
                // Its warm-up stays the same share, since the user cannot see to that.
                workload.warmup =
                    (u128::from(workload.warmup) * u128::from(requests) / u128::from(own)) as u64;
            }
            self.replaced(
                "workload.requests",
                "--requests",
                end_sweeps(&mut file, |key| key.ends_with("requests")),
            );
        }
        Ok(file)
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

    fn replace_workload(&mut self, file: &mut File, trace: PathBuf) {
        let (workload, mut dropped) = (&mut file.workload, Vec::new());
        workload.trace = Some(trace);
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
            self.flags.push(("workload.zipf", "--trace"));
        }
        self.replaced("workload.trace", "--trace", dropped);
    }
}

/// Removes the sweeps whose keys `goes` picks, and names them.
fn end_sweeps(file: &mut File, goes: impl Fn(&str) -> bool) -> Vec<String> {
    let names = file.sweep.keys().filter(|key| goes(key)).map(|key| format!("sweep of {key}"));
    let names = names.collect();
    file.sweep.retain(|key, _| !goes(key));
    names
}
