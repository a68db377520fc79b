//! Results as a terminal shows them.

use std::io::{self, Write};

use pitstop_lab::{League, Results};
use pitstop_text::printable;

use crate::table::Table;

const MAX_FLAGGED_SHOWN: usize = 10;

/// How a command prints its results.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Printing {
    /// Print JSON in place of the table
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV in place of the table
    #[arg(long)]
    csv: bool,
}

impl Printing {
    /// Prints to standard output. What is not meant for programs goes to standard error.
    pub(crate) fn print(&self, results: &Results) -> io::Result<()> {
        let mut out = io::stdout().lock();
        match (self.json, self.csv) {
            (true, _) => results.write_json(&mut out)?,
            (_, true) => results.write_csv(&mut out)?,
            _ => write_table(results, &mut out)?,
        }
        out.flush()?;
        if self.json || self.csv {
            let _ = write_notes(results, &mut io::stderr());
        }
        Ok(())
    }

    /// As [`print`](Self::print).
    pub(crate) fn print_league(&self, league: &League) -> io::Result<()> {
        let mut out = io::stdout().lock();
        if self.json || self.csv {
            let _ = write_remarks(&league.notes, &league.warnings, &mut io::stderr());
            return if self.json {
                league.write_json(&mut out)
            } else {
                league.write_csv(&mut out)
            };
        }
        for rows in [league.case_table(), league.table()] {
            Table::of(rows).write(&mut out)?;
            writeln!(out)?;
        }
        writeln!(out, "{}", league.legend())?;
        write_remarks(&league.notes, &league.warnings, &mut out)?;
        writeln!(out, "{}", printable(&league.answer()))
    }

    /// For `--check`: what would run, and all that is known of it beforehand.
    pub(crate) fn print_outline(&self, outline: &Results) -> io::Result<()> {
        if self.json || self.csv {
            return self.print(outline);
        }
        let (mut out, runs) = (io::stdout().lock(), outline.planned_runs.unwrap_or(0));
        write_notes(outline, &mut out)?;
        writeln!(out, "{} is valid; runs: {runs} ({})", printable(&outline.title), outline.kind)
    }
}

/// A line for each policy and setting, the same for each group, then any notes and warnings, then the answer.
fn write_table(results: &Results, out: &mut impl Write) -> io::Result<()> {
    Table::of(results.table()).write(out)?;
    writeln!(out)?;
    let groups = results.group_table();
    if !groups.is_empty() {
        Table::of(groups).write(out)?;
        writeln!(out)?;
    }
    if let Some(legend) = results.legend() {
        writeln!(out, "{legend}")?;
    }
    write_notes(results, out)?;
    writeln!(out, "{}", printable(&results.answer()))
}

pub(crate) fn write_remarks(
    notes: &[String],
    warnings: &[String],
    out: &mut impl Write,
) -> io::Result<()> {
    for (label, lines) in [("note", notes), ("warning", warnings)] {
        lines.iter().try_for_each(|line| writeln!(out, "{label}: {}", printable(line)))?;
    }
    Ok(())
}

fn write_notes(results: &Results, out: &mut impl Write) -> io::Result<()> {
    write_remarks(&results.notes, &results.warnings(), out)?;
    for row in results.chosen_runs().filter(|row| !row.flags.is_empty()).take(MAX_FLAGGED_SHOWN) {
        let (name, flags) = (row.name(), row.flags.join("; "));
        let line = format!("{name}, hit ratio {:.2}%: {flags}", row.hit_ratio * 100.0);
        writeln!(out, "  {}", printable(&line))?;
    }
    Ok(())
}
