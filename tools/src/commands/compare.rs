//! `pitstop compare`: runs an experiment and reports which policy is best.

use std::collections::HashSet;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use pitstop_cs::Registry;

use crate::experiment::{
    Cluster, ClusterOptions, Overrides, Plan, Run, Source, Venue, builtin, threads_that_fit,
};
use crate::output::progress_bar;
use crate::results::{Journal, Kind, Printing, Results, Row};
use crate::table::Table;
use crate::{interrupt, parallel};

const DEFAULT_FOLDER: &str = "pitstop-results";

/// With no arguments it compares the seven headline policies on seven live routers.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// An experiment.yaml, or the name of a built-in experiment
    #[arg(default_value = builtin::DEFAULT)]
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
    /// List the built-in experiments
    #[arg(long, exclusive = true)]
    list: bool,
    /// Print a built-in experiment's file, to start your own from
    #[arg(long, value_name = "NAME", exclusive = true)]
    show: Option<String>,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten)]
    cluster: ClusterOptions,
}

/// Share 0 is share N, so that counting from either covers every run once.
fn parse_shard(text: &str) -> Result<(usize, usize), String> {
    let numbers =
        text.split_once('/').and_then(|(i, n)| i.trim().parse().ok().zip(n.trim().parse().ok()));
    numbers
        .filter(|&(index, count)| count > 0 && index <= count)
        .ok_or("write I/N, with I from 1 to N".to_owned())
}

pub(crate) fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    if args.list {
        let mut table = Table::new(["experiment", "title"]);
        builtin::ALL.iter().for_each(|(name, text)| table.row([name, builtin::title(text)]));
        return Ok(table.write(&mut io::stdout().lock())?);
    }
    if let Some(name) = &args.show {
        let text = builtin::find(name)
            .with_context(|| format!("no built-in experiment is called {name:?}; see --list"))?;
        return Ok(io::stdout().write_all(text.as_bytes())?);
    }
    let is_live = args.live || args.cluster.inventory.is_some();
    let kind = if args.simulate { Some(Kind::Simulated) } else { is_live.then_some(Kind::Live) };
    let mut plan = Plan::new(Source::open(&args.experiment)?, args.overrides, kind, registry)?;
    if !plan.hosts.is_empty() && args.cluster.inventory.is_none() {
        plan.header.cautions.push("`hosts` has no effect without --inventory.".to_owned());
    }
    if let (Some(inventory), Some(folder)) = (&args.cluster.inventory, &args.cluster.export) {
        Cluster::export(&args.cluster, inventory, &plan, folder)?;
        return Ok(writeln!(
            io::stdout(),
            "The top of {} says how to start and stop the network.",
            folder.join("playbook.yml").display()
        )?);
    }

    let mut runs = plan.runs();
    if let Some((index, count)) = args.shard {
        runs = runs.into_iter().skip((index + count - 1) % count).step_by(count).collect();
    }
    let jobs = args.jobs.map(usize::from);
    let (venue, threads) = match (&args.cluster.inventory, plan.header.kind) {
        (Some(inventory), _) => {
            (Venue::Machines(Box::new(Cluster::new(&args.cluster, inventory, &plan)?)), 1)
        }
        (_, kind @ Kind::Simulated) => {
            (Venue::Simulator, threads_that_fit(&runs, kind, jobs.unwrap_or_else(parallel::cores))?)
        }
        // Live runs would disturb each other's latency.
        (_, kind) => (Venue::Loopback, threads_that_fit(&runs, kind, jobs.unwrap_or(1))?),
    };
    let _ = pitstop_fwd::sys::raise_file_limit();
    interrupt::catch();
    let (folder, mut journal, mut rows) =
        open_journal(args.out.as_deref(), &plan.header, args.force)?;
    // A flagged run gets another chance.
    rows.retain(|row| row.flags.is_empty());
    let done: HashSet<String> = rows.iter().map(Row::name).collect();
    runs.retain(|run| !done.contains(&run.blank_row().name()));
    if !done.is_empty() {
        let _ = writeln!(
            io::stderr(),
            "Resuming in {}: {} runs are done, {} to go.",
            folder.display(),
            done.len(),
            runs.len()
        );
    }

    let outcome = run_all(&venue, &runs, threads, |row| {
        let saved = journal.append(&row);
        rows.push(row);
        saved
    });
    drop(venue);
    let mut results = Results { results: rows, ..plan.header.clone() };
    if interrupt::requested() {
        bail!(
            "interrupted; {} runs are saved in {}, and the same command resumes",
            results.results.len(),
            folder.display()
        );
    }
    // A full disk must not hide the figures, nor a closed pipe lose the files.
    let saved = outcome.and_then(|()| journal.finish(&mut results));
    results.tidy();
    let shows = saved.is_ok() || !results.results.is_empty();
    let printed = if shows {
        args.printing.print(&results, saved.is_ok().then_some(&folder))
    } else {
        Ok(())
    };
    saved?;
    printed?;
    let any_answered =
        results.results.is_empty() || results.results.iter().any(|row| row.flags.is_empty());
    ensure!(any_answered, "every run is flagged, so there is no result to trust");
    Ok(())
}

/// Without `--out`, the first folder that holds nothing or this experiment unfinished.
fn open_journal(
    out: Option<&Path>,
    header: &Results,
    force: bool,
) -> anyhow::Result<(PathBuf, Journal, Vec<Row>)> {
    let mut folder = out.unwrap_or(Path::new(DEFAULT_FOLDER)).to_owned();
    for number in 2.. {
        match Journal::open(&folder, header, force) {
            Ok((journal, rows)) => return Ok((folder, journal, rows)),
            Err(_) if out.is_none() && folder.exists() => {
                folder = format!("{DEFAULT_FOLDER}-{number}").into()
            }
            Err(error) => return Err(error),
        }
    }
    bail!("no folder is free for the results")
}

fn run_all(
    venue: &Venue,
    runs: &[Run<'_>],
    threads: usize,
    mut keep: impl FnMut(Row) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let bar = progress_bar(Some(runs.iter().map(Run::requests).sum()), "requests");
    let mut finished = 0;
    let work = |run: &Run<'_>| {
        ensure!(!interrupt::requested(), "interrupted");
        venue.run(run, &|requests| bar.inc(requests))
    };
    parallel::run(runs, threads, work, |run, row| {
        finished += 1;
        bar.set_message(format!("{finished} of {} runs", runs.len()));
        keep(row.with_context(|| run.blank_row().name())?)
    })
}
