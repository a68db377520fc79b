//! Finds a CSV's delimiter and header.

use anyhow::{Context, ensure};

use super::cells;
use crate::trace::formats::line::{content, is_comment, words};
use crate::trace::formats::table::roles::{KEY, ROLES, likeness, plain};
use crate::trace::formats::table::{Columns, lacks_key_column};
use crate::trace::lines::SampleLine;
use crate::trace::options::{Column, TraceOptions};
use crate::trace::values::is_number;

pub(in crate::trace::formats) const DELIMITERS: &[u8] = b",;\t| ";
/// How many lines may stand above the header.
const MAX_TITLE_LINES: usize = 30;

#[derive(Debug)]
pub(in crate::trace::formats) struct Layout {
    /// A space stands for any run of blanks.
    pub(super) delimiter: u8,
    pub(super) header_line: Option<u64>,
    /// The cells of a whole row.
    pub(super) width: usize,
    /// With no header and split by blanks, as logs are, rows may end as they like.
    pub(super) is_ragged: bool,
    pub(in crate::trace::formats) columns: Columns,
}

fn split(line: &[u8], delimiter: u8) -> Vec<String> {
    // Between blanks, the mark that makes a header a comment would pass for a column.
    let unmarked = line.strip_prefix(b"#Fields:").or(line.strip_prefix(b"#"));
    cells::split(unmarked.filter(|_| delimiter == b' ').unwrap_or(line), delimiter)
}

/// Joins names that were split inside brackets, as `op [put:0, get:1]` is.
fn rejoined(names: &[String], delimiter: u8) -> Vec<String> {
    let is_open = |name: &str| name.matches(['(', '[']).count() > name.matches([')', ']']).count();
    let mut joined: Vec<String> = Vec::new();
    for name in names {
        match joined.last_mut() {
            Some(last) if is_open(last) || (delimiter == b' ' && name.starts_with(['(', '['])) => {
                last.extend([char::from(delimiter)].into_iter().chain(name.chars()));
            }
            _ => joined.push(name.clone()),
        }
    }
    joined
}

fn filled(cells: &[String]) -> usize {
    cells.iter().filter(|cell| !cell.is_empty()).count()
}

fn delimiters(options: &TraceOptions) -> anyhow::Result<Vec<u8>> {
    Ok(options.named_delimiter()?.map_or_else(|| DELIMITERS.to_vec(), |one| vec![one]))
}

/// The layout under the likeliest header, if any line names a key column.
pub(in crate::trace::formats) fn find(
    sample: &[SampleLine<'_>],
    options: &TraceOptions,
) -> anyhow::Result<Option<Layout>> {
    let (mut best, mut too_late): (Option<((usize, usize), _, _, _)>, _) = (None, None);
    for delimiter in delimiters(options)? {
        let rows: Vec<_> = sample.iter().map(|(_, line)| split(line, delimiter)).collect();
        for at in 0..rows.len() {
            let Some(score) = score(sample, &rows, at, delimiter, options) else { continue };
            if at > MAX_TITLE_LINES {
                let is_clear = score.0 > 1 && !rows[at].iter().any(|c| is_number(c.as_bytes()));
                too_late = too_late.or(is_clear.then_some(sample[at].0));
            } else if best.as_ref().is_none_or(|(best, ..)| score > *best) {
                best = Some((score, sample[at].0, delimiter, rows[at].clone()));
            }
        }
    }
    if let Some(line) = too_late {
        ensure!(
            best.is_some(),
            "line {line}: this looks like the header, but the limit is {MAX_TITLE_LINES} lines \
             above it; remove some, as `tail -n +{line}` does, or give --format keys"
        );
    }
    best.map(|(_, line, delimiter, names)| layout(sample, delimiter, Some(line), names, options))
        .transpose()
}

/// How much row `at` looks like a header: its known columns, then its width.
fn score(
    sample: &[SampleLine<'_>],
    rows: &[Vec<String>],
    at: usize,
    delimiter: u8,
    options: &TraceOptions,
) -> Option<(usize, usize)> {
    let names = &rows[at];
    let plain_names: Vec<_> = names.iter().map(|name| plain(name)).collect();
    let present = ROLES.iter().zip(options.columns()).map(|(role, choice)| match choice {
        Some(Column::Name(wanted)) => names.iter().any(|name| likeness(name, wanted).is_some()),
        _ => plain_names.iter().any(|name| role.rank(name).is_some()),
    });
    let present: Vec<_> = present.collect();
    let known = present.iter().filter(|&&is_there| is_there).count();
    let is_key_chosen = options.key_column.is_some();
    let has_key =
        present[KEY] || (known > 1 && matches!(options.key_column, Some(Column::Number(_))));
    let width = filled(names);
    let is_prose = delimiter == b' ' && width > 1 && known < 2 && !is_key_chosen;
    let is_value = |cell: &String| is_number(cell.as_bytes()) || cell.starts_with(['/', '.']);
    let is_data = known < 2 && !is_key_chosen && names.iter().any(is_value);
    if !has_key || is_prose || is_data {
        return None;
    }
    let is_content = |&index: &usize| !is_comment(sample[index].1);
    let below: Vec<_> = (at + 1..rows.len()).filter(is_content).map(|i| &rows[i]).collect();
    let mut above = (0..at).filter(is_content).map(|index| &rows[index]);
    let is_plausible = if width == 1 {
        // In a list of words, `name` is a key like any other, unless only a title is above it.
        let recurs = below.contains(&names);
        let is_title = |row: &Vec<String>| row.concat().contains(' ') || filled(row) != 1;
        is_key_chosen || (is_content(&at) && !recurs && above.all(is_title))
    } else {
        let split_too = below.iter().filter(|row| row.len() > 1).count();
        let data_above = above.filter(|row| filled(row) == width).count();
        split_too * 2 >= below.len() && (known > 1 || data_above < 2)
    };
    is_plausible.then_some((known, width))
}

/// In YAML a column's number may be in quotes. It stays a header if the first row has it, or if
/// there is no such column.
fn unquoted(sample: &[SampleLine<'_>], options: &TraceOptions) -> anyhow::Result<TraceOptions> {
    let first = content(sample).first().map_or(&[][..], |(_, line)| line);
    let rows: Vec<_> = delimiters(options)?.into_iter().map(|mark| split(first, mark)).collect();
    let mut options = options.clone();
    for column in options.columns_mut().into_iter().flatten() {
        if let Column::Name(text) = column
            && let Ok(number) = text.parse()
            && rows.iter().all(|row| !row.contains(text))
            && rows.iter().any(|row| number <= row.len())
        {
            *column = Column::Number(number);
        }
    }
    Ok(options)
}

/// The layout of a file that is known to be a CSV, with or without a header.
pub(in crate::trace::formats) fn require(
    sample: &[SampleLine<'_>],
    options: &TraceOptions,
) -> anyhow::Result<Layout> {
    let options = &unquoted(sample, options)?;
    if options.header != Some(false)
        && let Some(layout) = find(sample, options)?
    {
        return Ok(layout);
    }
    let content = content(sample);
    let &(line, first) = content.first().context("the trace has no requests")?;
    let delimiters = delimiters(options)?;
    let shape = shape(&content, &delimiters).unwrap_or_else(|| {
        let delimiter = delimiters.iter().copied().find(|d| first.contains(d));
        let delimiter = delimiter.unwrap_or(delimiters[0]);
        Shape { delimiter, line, first_row: split(first, delimiter) }
    });
    ensure!(options.key_column.is_some(), shape.lacks_key_column());
    let is_named = |column: &Column| matches!(column, Column::Name(name) if name != "none");
    let has_header = options.header.unwrap_or_else(|| {
        options.columns().into_iter().flatten().any(is_named) || shape.starts_with_header(&content)
    });
    let Shape { delimiter, line, first_row } = shape;
    if has_header {
        return layout(sample, delimiter, Some(line), first_row, options);
    }
    layout(sample, delimiter, None, vec![String::new(); first_row.len()], options)
}

fn layout(
    sample: &[SampleLine<'_>],
    delimiter: u8,
    header_line: Option<u64>,
    mut names: Vec<String>,
    options: &TraceOptions,
) -> anyhow::Result<Layout> {
    // With one column, a comma is part of a key.
    let delimiter = if names.len() == 1 && options.delimiter.is_none() { b'\n' } else { delimiter };
    let below = content(sample).into_iter().filter(|&(number, _)| Some(number) > header_line);
    let rows: Vec<_> = below.map(|(_, line)| cells::split(line, delimiter)).collect();
    let widest = rows.iter().map(Vec::len).max().unwrap_or(names.len());
    let place = format!("line {}", header_line.unwrap_or(1));
    let is_ragged = header_line.is_none() && delimiter == b' ';
    let mut width = names.len();
    if is_ragged {
        names.resize(widest.max(width), String::new());
    } else if header_line.is_some() {
        if widest < width && rejoined(&names, delimiter).len() == widest {
            names = rejoined(&names, delimiter);
        }
        let is_wider = |row: &Vec<String>| row.iter().skip(names.len()).any(|c| !c.is_empty());
        ensure!(
            rows.is_empty() || !rows.iter().all(is_wider),
            "{place}: the header has {} names but the rows have {widest} cells; name every \
             column, or give --header false and --key-column with a number",
            names.len()
        );
        width = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    }
    let columns = Columns::choose(names, &rows, options).context(place)?;
    Ok(Layout { delimiter, header_line, width, is_ragged, columns })
}

/// Lines that have columns, whatever those hold.
pub(in crate::trace::formats) struct Shape {
    delimiter: u8,
    line: u64,
    first_row: Vec<String>,
}

impl Shape {
    pub(in crate::trace::formats) fn lacks_key_column(&self) -> String {
        format!("line {}: {}", self.line, lacks_key_column(&self.first_row))
    }

    /// Whether the first row has no numbers where the last row has some.
    fn starts_with_header(&self, lines: &[SampleLine<'_>]) -> bool {
        let has_number = |row: &[String]| row.iter().any(|cell| is_number(cell.as_bytes()));
        !has_number(&self.first_row)
            && lines.last().is_some_and(|(_, line)| has_number(&split(line, self.delimiter)))
    }
}

/// The delimiter that splits four lines in five into columns, if any does.
pub(in crate::trace::formats) fn shape(
    lines: &[SampleLine<'_>],
    delimiters: &[u8],
) -> Option<Shape> {
    // Keys have spaces in them far more often than commas, but seldom beside a number or a path.
    let is_value = |cell: &String| cell.contains(|c: char| c.is_ascii_digit() || c == '/');
    delimiters.iter().find_map(|&delimiter| {
        let rows: Vec<_> = lines.iter().map(|(_, line)| split(line, delimiter)).collect();
        let width = rows.get(rows.len() / 2)?.len();
        let is_row = |row: &Vec<String>| match delimiter {
            b' ' => row.len() > 1 && row.iter().any(is_value),
            _ => row.len() == width,
        };
        if filled(&rows[rows.len() / 2]) < 2
            || rows.iter().filter(|row| is_row(row)).count() * 5 < rows.len() * 4
        {
            return None;
        }
        let at = rows.iter().position(|row| row.len() == width && filled(row) > 1)?;
        // A line of a log is not two columns for having a comma in its user agent.
        if delimiters.len() > 1 && delimiter != b' ' && words(rows[at][0].as_bytes()).count() > 5 {
            return None;
        }
        Some(Shape { delimiter, line: lines[at].0, first_row: rows[at].clone() })
    })
}
