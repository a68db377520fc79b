//! W3C extended logs, as IIS and CloudFront write them: columns named by `#Fields:`, which comes
//! again, perhaps with other columns, whenever the server restarts.

use anyhow::Context;

use super::csv::cells::{Cells, split};
use super::line::words;
use super::table::Columns;
use crate::trace::lines::{Lines, SampleLine};
use crate::trace::options::TraceOptions;
use crate::trace::reader::{Entry, Format, Reader, Reading, Remark, Sign, Skip, Step, Takes};
use crate::trace::values::SECOND;

const FIELDS: &[u8] = b"#Fields:";

pub(super) static FORMAT: Format = Format {
    name: "w3c",
    aliases: &["iis", "cloudfront"],
    about: "The W3C extended log of IIS, CloudFront and others",
    item: "a row with the columns of #Fields",
    sign: Sign::Lines(|sample| fields_at(sample).is_some()),
    takes: Takes::Columns,
    open: |sample, options| Ok(Box::new(Log::new(sample, options)?)),
};

static OTHER_FIELDS: Remark =
    Remark::warning("#Fields line", "with other columns to read than the first has");

pub(super) fn is_meant(sample: &[SampleLine<'_>], options: &TraceOptions) -> bool {
    fields_at(sample).is_some() && !options.describes_csv()
}

fn fields_at(sample: &[SampleLine<'_>]) -> Option<usize> {
    // With commas, it is the header of a CSV.
    let has_names =
        |line: &[u8]| names(line).is_some_and(|all| all.len() > 1) && !line.contains(&b',');
    sample.iter().position(|(_, line)| has_names(line))
}

fn names(line: &[u8]) -> Option<Vec<String>> {
    let names = words(line.trim_ascii_start().strip_prefix(FIELDS)?);
    Some(names.map(|name| String::from_utf8_lossy(name).into_owned()).collect())
}

struct Log {
    columns: Columns,
    first_reading: Reading,
    first_line: u64,
    delimiter: u8,
    /// The nanoseconds that `time-taken` counts.
    taken_unit: u64,
    options: TraceOptions,
    cells: Cells,
}

impl Log {
    fn new(sample: &[SampleLine<'_>], options: &TraceOptions) -> anyhow::Result<Self> {
        let at = fields_at(sample).context("no line near the start begins with #Fields:")?;
        let (first_line, names) = (sample[at].0, names(sample[at].1).unwrap_or_default());
        let below = sample[at + 1..].iter().map(|&(_, line)| line);
        let below = below.take_while(|line| !line.starts_with(FIELDS));
        let below: Vec<_> = below.filter(|line| !line.starts_with(b"#")).collect();
        let has_tabs = below.first().is_some_and(|row| split(row, b'\t').len() == names.len());
        let delimiter = if has_tabs { b'\t' } else { b' ' };
        let rows: Vec<_> = below.iter().map(|line| split(line, delimiter)).collect();

        // The standard has seconds with a fraction, but IIS and its imitators whole milliseconds.
        let taken = names.iter().position(|name| name == "time-taken");
        let has_fractions = rows.iter().any(|row| {
            taken.and_then(|taken| row.get(taken)).is_some_and(|cell| cell.contains('.'))
        });
        let is_cloudfront = names.iter().any(|name| name == "x-edge-location");
        let is_iis = sample[..at].iter().any(|(_, line)| line.starts_with(b"#Software: Microsoft"));
        let taken_unit = if has_fractions || is_cloudfront { SECOND } else { SECOND / 1000 };

        let mut columns =
            Columns::choose(names, &rows, options).with_context(|| format!("line {first_line}"))?;
        let mut first_reading = columns.reading();
        if columns.set_unit("time-taken", taken_unit) && taken_unit != SECOND && !is_iis {
            let guess = "\"time-taken\" has whole numbers, so it was read in milliseconds.";
            first_reading.warnings.push(guess.to_owned());
        }
        let (options, cells) = (options.clone(), Cells::default());
        Ok(Self { columns, first_reading, first_line, delimiter, taken_unit, options, cells })
    }
}

impl Reader for Log {
    fn next(&mut self, lines: &mut Lines, entry: &mut Entry) -> anyhow::Result<Step> {
        let Some(line) = lines.next()? else { return Ok(Step::End) };
        if let Some(names) = names(line) {
            if names != self.columns.names() && lines.number() > self.first_line {
                self.columns = Columns::choose(names, &[], &self.options)?;
                self.columns.set_unit("time-taken", self.taken_unit);
                let differs = self.columns.reading().columns != self.first_reading.columns;
                entry.remarks.extend(differs.then_some(&OTHER_FIELDS));
            }
            return Ok(Step::Taken);
        }
        if line.trim_ascii_start().starts_with(b"#") {
            return Ok(Step::Skip(Skip::Comment));
        }
        self.cells.clear();
        self.cells.push_line(line, self.delimiter);
        if lines.number() < self.first_line {
            return Ok(Step::Skip(Skip::Title));
        }
        if self.cells.len() != self.columns.names().len() {
            return Ok(Step::Skip(Skip::Malformed));
        }
        self.columns.read(|index| self.cells.get(index), entry)
    }

    fn reading(&self) -> Reading {
        self.first_reading.clone()
    }

    fn has_unreliable_sizes(&self) -> bool {
        self.columns.has_sizes()
    }
}
