//! An experiment's file, with the flags that win over it.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::anyhow;
use pitstop_cs::Capacity;
use pitstop_fwd::yaml::{Document, List};

use super::file::{Count, File, Seeds, TopologySpec};
use super::{builtin, sweep};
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

    pub(super) fn read(&mut self, flags: Overrides) -> anyhow::Result<File> {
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
