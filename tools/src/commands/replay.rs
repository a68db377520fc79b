//! `pitstop replay`: a trace through many policies and capacities.

use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use pitstop_cs::{Capacity, PolicySpec, Registry, Surroundings, parse_bytes};
use serde_json::json;

use crate::parallel;
use crate::replay::{Plan, replay};
use crate::results::{Kind, Printing, Results, prepare_folder};
use crate::selection::{baseline, parse_seeds, policies, sorted_once};
use crate::trace::{Summary, Trace, TraceOptions};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A file of requests, or - for standard input; gzip, xz and zstd are unpacked
    trace: PathBuf,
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
    #[arg(long, value_name = "REQUESTS")]
    limit: Option<NonZeroU64>,
    /// The size of objects that the trace gives none for, such as 4KiB
    #[arg(long, value_parser = parse_bytes)]
    size: Option<u64>,
    /// How many caches to run at a time [default: one for each core]
    #[arg(short, long)]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    printing: Printing,
    /// Also write results.json, results.csv, report.html and plots into this folder
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace results that are already in that folder
    #[arg(long, requires = "out")]
    force: bool,
    #[command(flatten)]
    options: TraceOptions,
}

pub(crate) fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    let mut policies = policies(&args.policy, registry)?;
    let baseline = baseline(args.baseline.as_deref(), &mut policies, registry)?;
    let plan = Plan {
        policies,
        capacities: sorted_once(args.capacity.iter().copied()),
        seeds: sorted_once(args.seed.iter().cloned().flatten()),
        warmup: args.warmup,
        limit: args.limit.map(u64::from),
        default_size: args.size.map(|size| size.max(1)),
        threads: args.jobs.map_or_else(parallel::cores, usize::from),
    };
    let mut trace = Trace::open(&args.trace, &args.options)?;
    if let Some(folder) = &args.out {
        prepare_folder(folder, args.force)?;
    }
    let measured = replay(&mut trace, &plan)?;
    let mut results = Results { baseline, ..describe(&args, &plan, &trace, measured) };
    results.tidy();

    // A full disk must not hide the figures, nor a closed pipe lose the files.
    let saved = args.out.as_deref().map(|folder| results.save(folder)).transpose();
    let printed = args.printing.print(&results, args.out.as_deref().filter(|_| saved.is_ok()));
    saved?;
    Ok(printed?)
}

fn describe(args: &Args, plan: &Plan, trace: &Trace, measured: Results) -> Results {
    let summary = trace.summary();
    let mut notes = vec![format!("{summary}.")];
    notes.extend(summary.notes());
    if plan.warmup > 0 {
        notes.push(format!(
            "The first {} requests were a warm-up and are not counted.",
            plan.warmup
        ));
    }
    let in_bytes = plan.capacities.iter().any(|capacity| matches!(capacity, Capacity::Bytes(_)));
    if let Some(oracle) = plan.policies.iter().find(|policy| policy.needs_future()) {
        let caveat = if in_bytes && summary.requests_with_size > 0 {
            "; it is not a bound where sizes differ and the capacity is in bytes"
        } else {
            ""
        };
        notes.push(format!("{oracle} knows the future, so no router can run it{caveat}."));
    }
    notes.extend(measured.notes);
    let file_name = args.trace.file_name().filter(|&name| name != "-");
    let experiment = json!({
        "trace": args.trace.to_string_lossy(),
        "trace_options": args.options,
        "policies": plan.policies.iter().map(PolicySpec::as_typed).collect::<Vec<_>>(),
        "capacities": plan.capacities,
        "seeds": plan.seeds,
        "warmup": plan.warmup,
        "limit": plan.limit,
        "size": plan.default_size,
    });
    Results {
        kind: Kind::Replay,
        title: format!(
            "Replay of {}",
            file_name.map_or(trace.name().into(), |n| n.to_string_lossy())
        ),
        experiment,
        planned_runs: Some(measured.results.len() as u64),
        notes,
        trace: Some(json!(summary)),
        cautions: cautions(plan, summary).chain(measured.cautions).collect(),
        results: measured.results,
        ..Results::default()
    }
}

/// The inputs and settings that cannot take effect.
fn cautions(plan: &Plan, trace: &Summary) -> impl Iterator<Item = String> {
    let all_have_sizes = trace.requests_with_size == trace.requests;
    let mut around =
        Surroundings::new(plan.capacities.last().copied().unwrap_or(Capacity::Entries(0)));
    around.has_other_routers = false;
    around.sizes_differ = trace.sizes_differ() || (trace.requests_with_size > 0 && !all_have_sizes);
    around.has_fetch_times = trace.requests_with_fetch_time > 0;
    let needless_size = (plan.default_size.is_some() && all_have_sizes)
        .then(|| "--size has no effect: the trace gives every size.".to_owned());
    let of_policies = plan.policies.iter().flat_map(move |policy| policy.caveats(&around));
    trace.ignored_times().into_iter().chain(needless_size).chain(of_policies)
}
