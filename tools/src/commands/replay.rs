//! `pitstop replay`: a trace through many policies and capacities.

use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use pitstop_cs::{Registry, parse_bytes};
use pitstop_lab::{Cancel, League, Replay, Results, parse_seeds};

use crate::flags::{Plugins, Printing, Saving, TraceArgs};
use crate::progress::lab_progress;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Files of requests, or - for standard input; gzip, bzip2, xz and zstd are unpacked
    #[arg(value_name = "TRACE", required_unless_present = "trace")]
    files: Vec<PathBuf>,
    /// The same, as other commands take it
    #[arg(long, value_name = "FILE")]
    trace: Vec<PathBuf>,
    /// Policies to compare, such as lru,a2lfu:alpha=0.4; `pitstop policies` lists them
    #[arg(short, long, alias = "policies", value_delimiter = ',', default_value = "all")]
    policy: Vec<String>,
    /// Cache sizes, in entries (1000), bytes (64MiB), a share of the distinct content (2%) or a
    /// range (10-1000) [default: 1% to 30%]
    #[arg(short, long, alias = "capacities", value_delimiter = ',')]
    capacity: Vec<String>,
    /// Take each file as a trace of its own, and rank the policies by their gaps to the best
    #[arg(long, conflicts_with_all = ["check", "baseline"])]
    league: bool,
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
    pub(crate) plugins: Plugins,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    options: TraceArgs,
}

pub(crate) fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    let mut files = args.trace.into_iter().chain(args.files);
    let mut replay = Replay::new(files.next().unwrap_or_default(), []);
    (replay.more_traces, replay.typed_capacities) = (files.collect(), args.capacity);
    (replay.trace_options, replay.registry) = (args.options.options(), registry.clone());
    (replay.policies, replay.baseline) = (args.policy, args.baseline);
    replay.seeds = args.seed.into_iter().flatten().collect();
    (replay.warmup, replay.requests) = (args.warmup, args.requests);
    (replay.size, replay.jobs) = (args.size, args.jobs);
    if args.check {
        return Ok(args.printing.print_outline(&replay.check()?)?);
    }
    if args.league {
        let work = || replay.league(lab_progress(Some("traces")), &Cancel::default());
        return args.saving.around(work, League::save, |league| args.printing.print_league(league));
    }
    let work = || replay.run(lab_progress(None), &Cancel::default());
    args.saving.around(work, Results::save, |results| args.printing.print(results))
}
