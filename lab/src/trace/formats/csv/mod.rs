//! Delimited columns, with quotes as in RFC 4180.

mod cells;
pub(super) mod header;

use std::collections::BTreeMap;

use anyhow::{Context, anyhow, bail, ensure};

use super::line::is_comment;
use crate::trace::lines::{Lines, MAX_LINE_BYTES};
use crate::trace::reader::{Entry, Format, Reader, Sign, Skip, Step};
use crate::trace::values::{self, SECOND, is_missing};
use cells::Cells;
use header::{Field, Layout, ROLES};

pub(super) static FORMAT: Format = Format {
    name: "csv",
    aliases: &["tsv"],
    about: "Columns split by commas, semicolons, tabs, bars or spaces",
    item: "a row with the header's columns",
    sign: Sign::None,
    open: |sample, options| Ok(Box::new(Csv::new(header::require(sample, options)?, false))),
};

pub(super) struct Csv {
    layout: Layout,
    /// Each row of a router's recording has its own size, or none if no Data came.
    is_recording: bool,
    cells: Cells,
}

impl Reader for Csv {
    fn has_unreliable_sizes(&self) -> bool {
        !self.is_recording && self.layout.fields[1].is_some()
    }

    fn columns(&self) -> BTreeMap<&'static str, String> {
        let name = |index: usize| match self.layout.names[index].as_str() {
            "" => format!("column {}", index + 1),
            name => name.to_owned(),
        };
        let found = ROLES.iter().zip(self.layout.fields).filter(|_| !self.is_recording);
        found.filter_map(|(role, field)| Some((role.name, name(field?.index)))).collect()
    }

    fn next(&mut self, lines: &mut Lines, entry: &mut Entry) -> anyhow::Result<Step> {
        let (delimiter, header_line) =
            (self.layout.delimiter, self.layout.header_line.unwrap_or(0));
        loop {
            let Some(line) = lines.next()? else { return Ok(Step::End) };
            self.cells.clear();
            self.cells.push_line(line, delimiter);
            let is_comment = is_comment(line);
            let is_blank = !self.cells.in_quotes && self.cells.iter().all(<[u8]>::is_empty);
            if is_blank || lines.number() == header_line {
                continue;
            }
            if is_comment && self.is_recording && lines.number() < header_line {
                continue;
            }
            if is_comment {
                return Ok(Step::Skip(Skip::Comment));
            }
            if lines.number() < header_line {
                return Ok(Step::Skip(Skip::Title));
            }
            self.finish_quoted_cell(lines)?;
            if self.is_labelled_total() && lines.is_at_end() {
                return Ok(Step::Skip(Skip::Total));
            }
            return self.read_row(entry, lines.lacks_line_end());
        }
    }
}

impl Csv {
    pub(super) fn new(layout: Layout, is_recording: bool) -> Self {
        Self { layout, is_recording, cells: Cells::default() }
    }

    fn finish_quoted_cell(&mut self, lines: &mut Lines) -> anyhow::Result<()> {
        let start = lines.number();
        while self.cells.in_quotes {
            let Some(line) = lines.next()? else {
                bail!("the file is cut off inside the quote that opens on line {start}");
            };
            self.cells.push_line(line, self.layout.delimiter);
            ensure!(
                self.cells.text.len() <= MAX_LINE_BYTES && !self.cells.has_stray_quote,
                "the quote that opens on line {start} is not closed at the end of its cell"
            );
        }
        Ok(())
    }

    fn read_row(&self, entry: &mut Entry, may_be_cut: bool) -> anyhow::Result<Step> {
        let (cells, Layout { names, fields, .. }) = (&self.cells, &self.layout);
        // Some programs leave out the empty cells that end a row.
        let is_short = cells.len() < names.len() && (may_be_cut || cells.len() == 1);
        let is_short = is_short && names[cells.len()..].iter().any(|name| !name.is_empty());
        if is_short || cells.iter().skip(names.len()).any(|cell| !cell.is_empty()) {
            return Ok(Step::Skip(Skip::Malformed));
        }
        if self.repeats_header() {
            return Ok(Step::Skip(Skip::RepeatedHeader));
        }
        let [key, size, time, client, fetch_time] =
            fields.map(|field| field.map(|Field { index, unit }| (cells.get(index), unit)));
        let [size, time, fetch_time] =
            [size, time, fetch_time].map(|cell| cell.filter(|(text, _)| !is_missing(text)));

        entry.key.extend_from_slice(key.unwrap_or_default().0);
        if entry.key.is_empty() {
            return Ok(Step::Skip(Skip::NoKey));
        }
        entry.client.extend_from_slice(client.unwrap_or_default().0);
        if let Some((text, unit)) = size {
            let size = values::size(text, unit.unwrap_or(1));
            entry.size = Some(size.map_err(|why| anyhow!("the size {} {why}", quoted(text)))?);
        }
        if let Some((text, unit)) = time {
            entry.time = values::instant(text, unit);
            entry.has_unreadable_time = entry.time.is_none();
        }
        if let Some((text, unit)) = fetch_time {
            let span = values::span(text, unit.unwrap_or(SECOND));
            let refusal = || format!("the fetch time {} is not a duration", quoted(text));
            entry.fetch_time = Some(span.with_context(refusal)?);
        }
        entry.is_unanswered = self.is_recording && entry.size.is_none();
        Ok(Step::Request)
    }

    fn is_labelled_total(&self) -> bool {
        let first = self.cells.get(0);
        let label = first.strip_suffix(b":").unwrap_or(first);
        let words = ["total", "totals", "grand total", "sum"];
        self.cells.len() > 1 && words.iter().any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
    }

    /// As in files that were joined. With one column, it could as well be a key.
    fn repeats_header(&self) -> bool {
        let names = &self.layout.names;
        names.len() > 1 && self.cells.iter().eq(names.iter().map(String::as_bytes))
    }
}

fn quoted(cell: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&cell[..cell.len().min(60)]))
}
