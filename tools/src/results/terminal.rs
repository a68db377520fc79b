//! Results as a terminal shows them.

use std::io::{self, Write};
use std::path::Path;

use pitstop_fwd::text::printable;

use super::measure::{self, BYTE_HIT_RATIO, HIT_RATIO, Measure};
use super::{Group, Kind, Results, plain};
use crate::report;
use crate::table::Table;

const REPLAY_COLUMNS: &str = "hits hit_ratio byte_hit_ratio latency_saving evictions_per_1000 \
    lifetime_mean lifetime_median improvement";
const NETWORK_COLUMNS: &str = "hit_ratio byte_hit_ratio hop_reduction latency_mean_ms cache_operations \
    evictions_per_1000 recovery_requests improvement";
const MAX_FLAGGED_SHOWN: usize = 10;

type Cell<'a> = Box<dyn Fn(&Group<'_>) -> String + 'a>;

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
    pub(crate) fn print(&self, results: &Results, saved_in: Option<&Path>) -> io::Result<()> {
        let mut out = io::stdout().lock();
        match (self.json, self.csv) {
            (true, _) => results.write_json(&mut out)?,
            (_, true) => results.write_csv(&mut out)?,
            _ => results.print_table(&mut out)?,
        }
        out.flush()?;
        if self.json || self.csv {
            let _ = results.print_notes(&mut io::stderr());
        }
        if let Some(folder) = saved_in {
            let _ = writeln!(io::stderr(), "Report: {}", folder.join(report::FILE).display());
        }
        Ok(())
    }
}

impl Results {
    /// Writes a line for each policy and setting, then any notes and warnings, then the answer.
    pub(crate) fn print_table(&self, out: &mut impl Write) -> io::Result<()> {
        let groups = self.summary();
        let mut columns = self.columns();
        columns.retain(|(_, cell)| groups.iter().any(|group| !cell(group).is_empty()));
        let mut table = Table::new(columns.iter().map(|(header, _)| header));
        for group in &groups {
            table.row(columns.iter().map(|(_, cell)| cell(group)));
        }
        table.write(out)?;
        writeln!(out)?;

        if groups.iter().any(|group| group.trusted.len() > 1) {
            let scope = if self.is_of_trace() { " over seeds, on this trace alone" } else { "" };
            writeln!(out, "Figures are means over seeds; ± gives the 95% interval{scope}.")?;
        }
        self.print_notes(out)?;
        writeln!(out, "{}", printable(&self.answer()))
    }

    fn print_notes(&self, out: &mut impl Write) -> io::Result<()> {
        for note in &self.notes {
            writeln!(out, "note: {}", printable(note))?;
        }
        for warning in self.warnings() {
            writeln!(out, "warning: {}", printable(&warning))?;
        }
        for row in self.results.iter().filter(|row| !row.flags.is_empty()).take(MAX_FLAGGED_SHOWN) {
            let (name, flags) = (row.name(), row.flags.join("; "));
            let line = format!("{name}, hit ratio {}%: {flags}", HIT_RATIO.show(row.hit_ratio));
            writeln!(out, "  {}", printable(&line))?;
        }
        Ok(())
    }

    fn columns(&self) -> Vec<(String, Cell<'_>)> {
        let mut columns: Vec<(String, Cell<'_>)> = Vec::new();
        for name in self.swept() {
            let value = move |group: &Group<'_>| group.variant.get(name).map(plain);
            columns.push((name.into(), Box::new(move |group| value(group).unwrap_or_default())));
        }
        columns.push(("capacity".into(), Box::new(|group| group.capacity.to_string())));
        columns.push(("policy".into(), Box::new(|group| group.label.to_owned())));

        let usual = if self.kind == Kind::Replay { REPLAY_COLUMNS } else { NETWORK_COLUMNS };
        for measure in &measure::ALL {
            let is_published = self.published.iter().any(|figure| figure.metric == measure.key);
            if !is_published && !usual.split_whitespace().any(|key| key == measure.key) {
                continue;
            }
            if measure.key == BYTE_HIT_RATIO.key
                && self.kind != Kind::Replay
                && !self.sizes_differ()
            {
                continue;
            }
            let header = match &self.baseline {
                Some(baseline) if measure.key == "improvement" => format!("vs {baseline} %"),
                _ => measure.short.to_owned(),
            };
            // To keep lines short, the hit ratio alone has its interval.
            let with_interval = measure.key == HIT_RATIO.key;
            columns.push((header, Box::new(move |group| group.show(measure, with_interval))));
            columns.push(("paper".into(), Box::new(move |group| self.in_paper(group, measure))));
        }
        columns.push(("following".into(), Box::new(|group| group.following())));
        columns.push(("flagged".into(), Box::new(flagged)));
        columns
    }

    fn in_paper(&self, group: &Group<'_>, measure: &Measure) -> String {
        let figures =
            self.published.iter().filter(|f| f.metric == measure.key && f.describes(group));
        figures.map(|figure| measure.show(figure.value)).collect::<Vec<_>>().join(" / ")
    }
}

fn flagged(group: &Group<'_>) -> String {
    match group.flagged.len() {
        0 => String::new(),
        count => format!("{count} of {}", count + group.trusted.len()),
    }
}
