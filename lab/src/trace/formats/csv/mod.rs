//! Delimited columns, with quotes as in RFC 4180.

pub(super) mod cells;
pub(super) mod header;

use anyhow::{bail, ensure};

use super::line::is_comment;
use crate::trace::lines::{Lines, MAX_LINE_BYTES};
use crate::trace::reader::{Entry, Format, Reader, Reading, Remark, Sign, Skip, Step, Takes};
use cells::Cells;
use header::Layout;

pub(super) static FORMAT: Format = Format {
    name: "csv",
    aliases: &["tsv"],
    about: "Columns split by commas, semicolons, tabs, bars or spaces",
    item: "a row with the header's columns",
    sign: Sign::None,
    takes: Takes::Columns,
    open: |sample, options| Ok(Box::new(Csv::new(header::require(sample, options)?, false))),
};

static NARROW: Remark = Remark::warning(
    "row",
    "with fewer cells than the header has names. The last were taken to be empty; if a name has \
     the delimiter in it, the columns are misread, so put it in quotes",
);
static RAGGED: Remark =
    Remark::warning("row", "with another number of cells than the first; check the columns");

pub(super) struct Csv {
    layout: Layout,
    /// Each row of a router's recording has its own size, or none if no Data came.
    is_recording: bool,
    cells: Cells,
}

impl Reader for Csv {
    fn has_unreliable_sizes(&self) -> bool {
        !self.is_recording && self.layout.columns.has_sizes()
    }

    fn reading(&self) -> Reading {
        if self.is_recording { Reading::default() } else { self.layout.columns.reading() }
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
        let (cells, Layout { columns, width, .. }) = (&self.cells, &self.layout);
        if cells.len() != *width {
            // Some programs leave out the empty cells that end a row.
            let is_narrow = cells.len() < *width;
            let is_wide = cells.iter().skip(columns.names().len()).any(|cell| !cell.is_empty());
            if self.layout.is_ragged && cells.len() >= columns.needed_width() {
                entry.remarks.push(&RAGGED);
            } else if is_wide || (is_narrow && (may_be_cut || cells.len() == 1)) {
                return Ok(Step::Skip(Skip::Malformed));
            } else if is_narrow && !self.is_recording {
                let has_header = self.layout.header_line.is_some();
                entry.remarks.push(if has_header { &NARROW } else { &RAGGED });
            }
        }
        if self.repeats_header() {
            return Ok(Step::Skip(Skip::RepeatedHeader));
        }
        let step = columns.read(|index| cells.get(index), entry)?;
        entry.is_unanswered = self.is_recording && entry.size.is_none();
        Ok(step)
    }

    fn is_labelled_total(&self) -> bool {
        let first = self.cells.get(0);
        let label = first.strip_suffix(b":").unwrap_or(first);
        let words = ["total", "totals", "grand total", "sum"];
        self.cells.len() > 1 && words.iter().any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
    }

    /// As in files that were joined. With one column, it could as well be a key.
    fn repeats_header(&self) -> bool {
        let names = self.layout.columns.names();
        names.len() > 1
            && self.cells.get(0) == names[0].as_bytes()
            && self.cells.iter().eq(names.iter().map(String::as_bytes))
    }
}
