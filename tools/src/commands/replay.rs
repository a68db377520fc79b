//! `pitstop replay`: a trace through many policies and capacities.

use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use pitstop_cs::{Capacity, Registry, parse_bytes};
use pitstop_lab::{Cancel, Replay, parse_seeds, prepare_folder};

use crate::flags::{Printing, TraceArgs};
use crate::progress::lab_progress;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A file of requests, or - for standard input; gzip, xz and zstd are unpacked
    #[arg(value_name = "TRACE", required_unless_present = "trace")]
    file: Option<PathBuf>,
    /// The same, as other commands take it
    #[arg(long, value_name = "FILE", conflicts_with = "file")]
    trace: Option<PathBuf>,
    /// Policies to compare, such as lru,a2lfu:alpha=0.4; `pitstop policies` lists them
    #[arg(short, long, alias = "policies", value_delimiter = ',', default_value = "all")]
    policy: Vec<String>,
    /// Cache sizes, in entries (1000) or bytes (64MiB)
    #[arg(short, long, alias = "capacities", value_delimiter = ',', required = true)]
    capacity: Vec<Capacity>,
    /// The policy that improvement is measured against [default: lru if listed, else the first]
    #[arg(long, value_name = "POLICY")]
    baseline: Option<String>,
    /// Seeds for policies that draw random numbers, such as 1,2,3 or 1-10
    #[arg(long, visible_alias = "seeds", value_delimiter = ',', default_value = "1")]
    #[arg(value_parser = parse_seeds)]
    seed: Vec<RangeInclusive<u64>>,
    /// Requests that fill the caches before counting starts
    #[arg(long, alias = "warm-up", value_name = "REQUESTS", default_value_t = 0)]
    warmup: u64,
    /// Stop after this many requests, warm-up included
    #[arg(short = 'n', long, visible_alias = "limit")]
    requests: Option<NonZeroU64>,
    /// The size of objects that the trace gives none for, such as 4KiB
    #[arg(long, value_parser = parse_bytes)]
    size: Option<u64>,
    /// How many caches to run at a time [default: one for each core]
    #[arg(short, long)]
    jobs: Option<NonZeroUsize>,
    /// Read the trace and check the flags, and run nothing
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    printing: Printing,
    /// Also write results.json, results.csv, report.html and plots into this folder
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace results that are already in that folder
    #[arg(long, requires = "out")]
    force: bool,
    #[command(flatten)]
    options: TraceArgs,
}

pub(crate) fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    let mut replay = Replay::new(args.file.or(args.trace).unwrap_or_default(), args.capacity);
    (replay.trace_options, replay.registry) = (args.options.options(), registry.clone());
    (replay.policies, replay.baseline) = (args.policy, args.baseline);
    replay.seeds = args.seed.into_iter().flatten().collect();
    (replay.warmup, replay.requests) = (args.warmup, args.requests);
    (replay.size, replay.jobs) = (args.size, args.jobs);
    if args.check {
        return Ok(args.printing.print_outline(&replay.check()?)?);
    }
    let made = args.out.as_deref().filter(|folder| !folder.exists());
    if let Some(folder) = &args.out {
        prepare_folder(folder, args.force)?;
    }
    let results = replay.run(lab_progress(false), &Cancel::default());
    let results = results.inspect_err(|_| _ = made.map(std::fs::remove_dir))?;

    // A full disk must not hide the figures, nor a closed pipe lose the files.
    let saved = args.out.as_deref().map(|folder| results.save(folder)).transpose();
    let printed = args.printing.print(&results, args.out.as_deref().filter(|_| saved.is_ok()));
    saved?;
    Ok(printed?)
}
