//! `pitstop analyze`: how a trace is read, and what is in it.

use std::io::{self, Write};
use std::num::NonZeroU64;
use std::path::PathBuf;

use pitstop_lab::{Analysis, Analyzer, Cancel};

use crate::flags::{Saving, TraceArgs, write_remarks};
use crate::progress::lab_progress;
use crate::table::Table;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Files of requests, or - for standard input; gzip, bzip2, xz and zstd are unpacked
    #[arg(value_name = "TRACE", required = true)]
    files: Vec<PathBuf>,
    /// Stop after this many requests
    #[arg(short = 'n', long, visible_alias = "limit")]
    requests: Option<NonZeroU64>,
    /// Print JSON in place of the tables
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    options: TraceArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let mut analyzer = Analyzer::new(args.files);
    (analyzer.trace_options, analyzer.requests) = (args.options.options(), args.requests);
    let work = || analyzer.run(lab_progress(None), &Cancel::default());
    args.saving.around(work, Analysis::save, |analysis| print(analysis, args.json))
}

fn print(analysis: &Analysis, as_json: bool) -> io::Result<()> {
    let mut out = io::stdout().lock();
    if as_json {
        let _ = write_remarks(&analysis.notes, &analysis.warnings, &mut io::stderr());
        return analysis.write_json(&mut out);
    }
    let figures = analysis.figures().into_iter().map(Vec::from).collect();
    for rows in [figures].into_iter().chain(analysis.curve_tables()) {
        Table::of(rows).write(&mut out)?;
        writeln!(out)?;
    }
    write_remarks(&analysis.notes, &analysis.warnings, &mut out)
}
