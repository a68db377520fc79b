//! `pitstop compare`: runs an experiment and reports which policy is best.

use std::io::{self, Write};
use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser};
use pitstop_cs::Registry;
use pitstop_lab::{
    BuiltIn, Experiment, Folder, Machines, Overrides, Plan, Python, Strategies, TopologyFormat,
    Venue, parse_seeds,
};
use pitstop_text::printable;

use crate::flags::{Plugins, Printing, TraceArgs, point_to_report};
use crate::interrupt;
use crate::plugins::this_program;
use crate::progress::lab_progress;
use crate::server::note;
use crate::table::Table;

const DEFAULT_FOLDER: &str = "pitstop-results";

/// With no arguments it compares the seven headline policies on seven live routers.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// An experiment.yaml, or the name of a built-in experiment
    #[arg(default_value = BuiltIn::DEFAULT)]
    experiment: PathBuf,
    /// Run under virtual time, on all cores
    #[arg(long)]
    simulate: bool,
    /// Run on real routers, even if the experiment says `simulate: true`
    #[arg(long, conflicts_with = "simulate")]
    live: bool,
    /// Where the results go; an interrupted run there is resumed [default: a new pitstop-results]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the results in that folder
    #[arg(long)]
    force: bool,
    /// Do only the I-th of N shares of the runs; `pitstop report` merges them
    #[arg(long, value_name = "I/N", value_parser = parse_shard, requires = "out")]
    shard: Option<(usize, usize)>,
    /// How many runs go at once [default: one for each core if simulated, else 1]
    #[arg(short, long, conflicts_with = "inventory")]
    jobs: Option<NonZeroUsize>,
    /// Check the experiment and its inputs, and run nothing
    #[arg(long)]
    check: bool,
    /// List the built-in experiments
    #[arg(long, exclusive = true)]
    list: bool,
    /// Print a built-in experiment's file, to start your own from
    #[arg(long, value_name = "NAME", exclusive = true)]
    show: Option<String>,
    #[command(flatten)]
    pub(crate) plugins: Plugins,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    overrides: OverrideArgs,
    #[command(flatten)]
    machines: MachineArgs,
}

/// Flags that win over the experiment file.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
struct OverrideArgs {
    /// Policies to compare, such as lru,a2lfu:alpha=0.4, or all
    #[arg(short, long, alias = "policies", value_delimiter = ',')]
    policy: Vec<String>,
    /// Each router's capacity, in entries (1000), bytes (64MiB), a share (2%) or a range (10-1000)
    #[arg(short, long, alias = "capacities", value_delimiter = ',')]
    capacity: Vec<String>,
    /// The policy that improvement is measured against [default: lru if listed, else the first]
    #[arg(long, value_name = "POLICY")]
    baseline: Option<String>,
    /// Seeds, such as 1,2,3 or 1-10
    #[arg(long, visible_alias = "seeds", value_delimiter = ',', value_parser = parse_seeds)]
    seed: Vec<RangeInclusive<u64>>,
    /// line:N, star:N, tree:FANOUTxDEPTH, geant, or a file
    #[arg(long)]
    topology: Option<String>,
    /// The topology file's format [default: detected]
    #[arg(long, value_name = "FORMAT", value_parser = topology_format(), ignore_case = true)]
    topology_format: Option<String>,
    /// Of a topology in pieces, run the largest
    #[arg(long)]
    largest_piece: bool,
    /// Take the requests from this trace; `-` is standard input, and 'log*' several files
    #[arg(long, value_name = "FILE")]
    trace: Vec<PathBuf>,
    /// How many requests each run makes, warm-up included
    #[arg(short = 'n', long)]
    requests: Option<NonZeroU64>,
    /// Requests that fill the caches before counting starts
    #[arg(long, alias = "warm-up", value_name = "REQUESTS")]
    warmup: Option<u64>,
    /// Write a line for each request, into requests/ among the results
    #[arg(long)]
    request_log: bool,
    #[command(flatten)]
    trace_options: TraceArgs,
}

fn topology_format() -> PossibleValuesParser {
    TopologyFormat::all().map(|format| PossibleValue::new(format.name).help(format.about)).into()
}

impl From<OverrideArgs> for Overrides {
    fn from(args: OverrideArgs) -> Self {
        let mut it = Self::default();
        (it.policies, it.baseline, it.typed_capacities) =
            (args.policy, args.baseline, args.capacity);
        (it.seeds, it.topology) = (args.seed.into_iter().flatten().collect(), args.topology);
        (it.topology_format, it.largest_piece) = (args.topology_format, args.largest_piece);
        let mut traces = args.trace.into_iter();
        (it.trace, it.more_traces) = (traces.next(), traces.collect());
        it.trace_options = args.trace_options.options();
        (it.requests, it.warmup, it.request_log) = (args.requests, args.warmup, args.request_log);
        it
    }
}

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Across machines")]
struct MachineArgs {
    /// Run on the hosts of this Ansible inventory
    #[arg(short, long, value_name = "FILE", conflicts_with = "simulate")]
    inventory: Option<PathBuf>,
    /// A YAML map from nodes to hosts [default: the experiment's `hosts`, else each host in turn]
    #[arg(long, value_name = "FILE", requires = "inventory")]
    hosts: Option<PathBuf>,
    /// The first UDP port; each node takes two, and then each host one
    #[arg(long, value_name = "PORT", default_value_t = Machines::BASE_PORT, value_parser = clap::value_parser!(u16).range(1024..))]
    base_port: u16,
    /// Write the configs and a playbook that leaves the network running, and run nothing
    #[arg(long, value_name = "DIR", requires = "inventory")]
    export: Option<PathBuf>,
}

/// Share 0 is share N, so that counting from either covers every run once.
fn parse_shard(text: &str) -> Result<(usize, usize), String> {
    let numbers =
        text.split_once('/').and_then(|(i, n)| i.trim().parse().ok().zip(n.trim().parse().ok()));
    numbers
        .filter(|&(index, count)| count > 0 && index <= count)
        .ok_or("write I/N, with I from 1 to N".to_owned())
}

pub(crate) fn run(
    args: Args,
    registry: &Registry,
    strategies: Strategies,
    python: Option<Python>,
) -> anyhow::Result<()> {
    if args.list {
        let mut table = Table::new(["experiment", "title"]);
        BuiltIn::all().for_each(|built_in| table.row([built_in.name, built_in.title]));
        return Ok(table.write(&mut io::stdout().lock())?);
    }
    if let Some(name) = &args.show {
        let built_in = BuiltIn::find(name)
            .with_context(|| format!("no built-in experiment is called {name:?}; see --list"))?;
        return Ok(io::stdout().write_all(built_in.text.as_bytes())?);
    }
    let MachineArgs { inventory, hosts, base_port, export } = args.machines;
    if inventory.is_none() && base_port != Machines::BASE_PORT {
        note("warning: --base-port has no effect without --inventory.");
    }
    let mut experiment = Experiment::open(&args.experiment)?;
    experiment.venue = match inventory.map(Machines::new) {
        Some(mut machines) => {
            (machines.hosts, machines.base_port) = (hosts, base_port);
            Some(Venue::Machines(machines))
        }
        None if args.simulate => Some(Venue::Simulator),
        None => args.live.then_some(Venue::Loopback),
    };
    (experiment.overrides, experiment.registry) = (args.overrides.into(), registry.clone());
    (experiment.shard, experiment.jobs) = (args.shard.unwrap_or(experiment.shard), args.jobs);
    (experiment.program, experiment.python) = (this_program().path, python);
    experiment.strategies = strategies;
    let plan = experiment.plan()?;
    if args.check {
        return Ok(args.printing.print_outline(plan.outline())?);
    }
    if let Some(folder) = export {
        plan.export(&folder)?;
        let playbook = folder.join("playbook.yml");
        let line =
            format!("The top of {} says how to start and stop the network.", playbook.display());
        return Ok(writeln!(io::stdout(), "{line}")?);
    }
    let _ = pitstop_os::raise_file_limit();
    interrupt::catch();
    execute(&plan, open_folder(&plan, args.out.as_deref(), args.force)?, &args.printing)
}

/// Without `--out`, the first folder that holds nothing or this experiment unfinished.
fn open_folder(plan: &Plan, out: Option<&Path>, force: bool) -> anyhow::Result<Folder> {
    let mut folder = out.unwrap_or(Path::new(DEFAULT_FOLDER)).to_owned();
    for number in 2.. {
        match plan.open_folder(&folder, force) {
            Err(_) if out.is_none() && folder.exists() => {
                if folder.join("runs.jsonl").exists() {
                    let name = folder.display();
                    note(format_args!(
                        "note: {name} holds unfinished runs that this one cannot resume; they stay there"
                    ));
                }
                folder = format!("{DEFAULT_FOLDER}-{number}").into();
            }
            opened => return Ok(opened?),
        }
    }
    bail!("no folder is free for the results")
}

fn execute(plan: &Plan, folder: Folder, printing: &Printing) -> anyhow::Result<()> {
    let path = folder.path().to_owned();
    if let (done @ 1.., left) = folder.runs() {
        note(format_args!("Resuming in {}: {done} runs are done, {left} to go.", path.display()));
    }
    let error = match plan.run_in(folder, lab_progress(Some("runs")), &interrupt::switch()) {
        Ok(results) => {
            printing.print(&results)?;
            point_to_report(&path);
            let rows = &results.results;
            let has_trusted = rows.is_empty() || rows.iter().any(|row| row.flags.is_empty());
            ensure!(has_trusted, "every run is flagged, so there is no result to trust");
            return Ok(());
        }
        Err(error) => error,
    };
    let done = error.finished().map_or(0, |finished| finished.results.len());
    match error.finished() {
        // A full disk must not hide the figures.
        Some(finished) if done > 0 && !error.is_cancelled() => _ = printing.print(finished),
        Some(finished) => {
            for warning in finished.warnings() {
                note(format_args!("warning: {}", printable(&warning)));
            }
        }
        None => {}
    }
    ensure!(
        !error.is_cancelled(),
        "interrupted; {done} runs are saved in {}, and the same command resumes",
        path.display()
    );
    Err(error.into())
}
