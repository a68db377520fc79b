//! Delimited columns, with quotes as in RFC 4180.

use std::collections::BTreeMap;

use anyhow::{Context, anyhow, bail, ensure};

use super::{Entry, Skip, Step, is_comment, trim};
use crate::trace::Format;
use crate::trace::header::ROLES;
use crate::trace::lines::{Lines, MAX_LINE_BYTES};
use crate::trace::values::{self, SECOND, is_missing};

/// Where a value is, and the bytes or nanoseconds that its header says it counts.
#[derive(Clone, Copy, Debug)]
pub(in crate::trace) struct Field {
    pub(in crate::trace) index: usize,
    pub(in crate::trace) unit: Option<u64>,
}

#[derive(Debug)]
pub(in crate::trace) struct Layout {
    /// A space stands for any run of blanks.
    pub(in crate::trace) delimiter: u8,
    pub(in crate::trace) header_line: Option<u64>,
    /// One for each column; all empty without a header.
    pub(in crate::trace) names: Vec<String>,
    /// In the order of [`ROLES`].
    pub(in crate::trace) fields: [Option<Field>; ROLES.len()],
}

pub(in crate::trace) struct Csv {
    pub(super) format: Format,
    layout: Layout,
    cells: Cells,
}

impl Csv {
    pub(in crate::trace) fn new(layout: Layout) -> Self {
        Self { format: Format::Csv, layout, cells: Cells::default() }
    }

    pub(super) fn has_sizes(&self) -> bool {
        self.layout.fields[1].is_some()
    }

    pub(super) fn columns(&self) -> BTreeMap<&'static str, String> {
        let name = |index: usize| match self.layout.names[index].as_str() {
            "" => format!("column {}", index + 1),
            name => name.to_owned(),
        };
        let found = ROLES.iter().zip(self.layout.fields);
        found.filter_map(|(role, field)| Some((role.name, name(field?.index)))).collect()
    }

    pub(super) fn next(&mut self, lines: &mut Lines, entry: &mut Entry) -> anyhow::Result<Step> {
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
            if is_comment && self.format == Format::Recording && lines.number() < header_line {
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

/// The cells of one row. Unlike the `csv` crate, this takes runs of blanks as a delimiter and a
/// quote after a space as a quote, and it notices a quote that was left open.
#[derive(Default)]
pub(in crate::trace) struct Cells {
    text: Vec<u8>,
    ends: Vec<usize>,
    in_quotes: bool,
    has_stray_quote: bool,
}

impl Cells {
    fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        (self.in_quotes, self.has_stray_quote) = (false, false);
    }

    fn len(&self) -> usize {
        self.ends.len()
    }

    /// Empty past the row's end.
    fn get(&self, index: usize) -> &[u8] {
        let Some(&end) = self.ends.get(index) else { return &[] };
        trim(&self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..end])
    }

    pub(in crate::trace) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Adds the cells of `line`, which continues any quoted cell that is still open.
    pub(in crate::trace) fn push_line(&mut self, line: &[u8], delimiter: u8) {
        let by_blanks = delimiter == b' ';
        let is_delimiter = |&byte: &u8| byte == delimiter || (by_blanks && byte == b'\t');
        let is_padding = |byte: &&u8| **byte == b' ' || (by_blanks && **byte == b'\t');
        let mut rest = if by_blanks { line.trim_ascii_end() } else { line };
        loop {
            if !self.in_quotes {
                rest = &rest[rest.iter().take_while(is_padding).count()..];
                if let [b'"', inside @ ..] = rest {
                    (self.in_quotes, rest) = (true, inside);
                }
            }
            let was_quoted = self.in_quotes;
            while self.in_quotes {
                let Some(at) = memchr::memchr(b'"', rest) else {
                    self.text.extend_from_slice(rest);
                    return self.text.push(b'\n');
                };
                self.in_quotes = rest.get(at + 1) == Some(&b'"');
                self.text.extend_from_slice(&rest[..at + usize::from(self.in_quotes)]);
                rest = &rest[at + 1 + usize::from(self.in_quotes)..];
            }
            let end = rest.iter().position(is_delimiter);
            let plain = &rest[..end.unwrap_or(rest.len())];
            self.has_stray_quote |= was_quoted && !plain.trim_ascii().is_empty();
            self.text.extend_from_slice(plain);
            self.ends.push(self.text.len());
            let Some(end) = end else { return };
            rest = &rest[end + 1..];
        }
    }
}
