//! `pitstop report`: merges shards, and makes the table and report again.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use pitstop_lab::{Results, prepare_folder};

use crate::flags::{Printing, point_to_report};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Folders that `compare` or `replay` wrote, finished or not, or results.json files
    #[arg(value_name = "DIR", required = true)]
    inputs: Vec<PathBuf>,
    /// Where to write [default: pitstop-results-merged; for one folder, its own report is redrawn]
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace results that are already there
    #[arg(long)]
    force: bool,
    /// Show only these policies, as the results spell them; every run is still stored
    #[arg(short, long, alias = "policies", value_delimiter = ',')]
    policy: Vec<String>,
    /// Show only these measures, such as hit_ratio,latency_p99_ms, in tables and plots
    #[arg(short, long, alias = "measures", value_delimiter = ',')]
    measure: Vec<String>,
    #[command(flatten)]
    printing: Printing,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let (first, rest) = args.inputs.split_first().context("name a results folder")?;
    let mut results = Results::load(first)?;
    for input in rest {
        results.merge(Results::load(input)?).map_err(|difference| {
            let (a, b) = (first.display(), input.display());
            anyhow!("{a} and {b} are not parts of one experiment: {difference}")
        })?;
    }
    results.choose(&args.policy, &args.measure)?;

    let folder = if args.out.is_none() && rest.is_empty() && first.is_dir() {
        results.save_report(first)?;
        first
    } else {
        let folder = args.out.as_deref().unwrap_or(Path::new("pitstop-results-merged"));
        prepare_folder(folder, args.force)?;
        results.save(folder)?;
        folder
    };
    args.printing.print(&results)?;
    point_to_report(folder);
    Ok(())
}
