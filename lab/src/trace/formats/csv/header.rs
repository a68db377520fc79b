//! Finds a CSV's delimiter and header, and which column holds what.

use anyhow::{Context, bail, ensure};

use super::cells::Cells;
use crate::trace::formats::line::{content, is_comment};
use crate::trace::lines::SampleLine;
use crate::trace::options::{Column, TraceOptions};
use crate::trace::values::{SECOND, is_number};

pub(in crate::trace::formats) const DELIMITERS: &[u8] = b",;\t| ";
/// How many lines may stand above the header.
const MAX_TITLE_LINES: usize = 30;

/// Where a value is, and the bytes or nanoseconds that its header says it counts.
#[derive(Clone, Copy, Debug)]
pub(in crate::trace::formats) struct Field {
    pub(in crate::trace::formats) index: usize,
    pub(in crate::trace::formats) unit: Option<u64>,
}

#[derive(Debug)]
pub(in crate::trace::formats) struct Layout {
    /// A space stands for any run of blanks.
    pub(in crate::trace::formats) delimiter: u8,
    pub(in crate::trace::formats) header_line: Option<u64>,
    /// One for each column; all empty without a header.
    pub(in crate::trace::formats) names: Vec<String>,
    /// In the order of [`ROLES`].
    pub(in crate::trace::formats) fields: [Option<Field>; ROLES.len()],
}

/// What a column can hold.
pub(in crate::trace::formats) struct Role {
    pub(in crate::trace::formats) name: &'static str,
    /// Headers without case or punctuation. An earlier group wins over a later one.
    headers: &'static [&'static str],
    /// Endings of a header, and the bytes or nanoseconds that each stands for.
    units: &'static [(&'static str, u64)],
}

#[rustfmt::skip]
const SIZE_UNITS: &[(&str, u64)] = &[
    ("bytes", 1), ("kib", 1 << 10), ("mib", 1 << 20), ("kb", 1_000), ("mb", 1_000_000), ("b", 1),
];
#[rustfmt::skip]
const TIME_UNITS: &[(&str, u64)] = &[
    ("milliseconds", 1_000_000), ("seconds", SECOND), ("msec", 1_000_000), ("usec", 1_000),
    ("sec", SECOND), ("ms", 1_000_000), ("us", 1_000), ("µs", 1_000), ("ns", 1), ("s", SECOND),
];

pub(in crate::trace::formats) const ROLES: [Role; 5] = [
    Role {
        name: "key",
        headers: &[
            "key cachekey objectkey keyid",
            "url uri requesturl requesturi csuri csuristem",
            "objectid objid oid contentid itemid fileid videoid objectname contentname",
            "name interest interestname",
            "path requestpath object obj content item file filename resource page block lba",
            "id",
        ],
        units: &[],
    },
    Role {
        name: "size",
        headers: &[
            "size objectsize objsize contentsize filesize",
            "bytes contentlength responsesize valuesize datasize bodybytessent bytessent scbytes",
            "length len",
        ],
        units: SIZE_UNITS,
    },
    Role {
        name: "time",
        headers: &["timestamp datetime unixtime", "time ts clocktime epoch", "date"],
        units: TIME_UNITS,
    },
    Role {
        name: "client",
        headers: &[
            "client clientid face faceid consumer",
            "clientip remoteaddr cip srcip sourceip",
            "user userid",
            "ip",
        ],
        units: &[],
    },
    Role {
        name: "fetch-time",
        headers: &[
            "fetchtime downloadtime",
            "latency elapsed elapsedtime responsetime timetaken",
            "rtt delay",
        ],
        units: TIME_UNITS,
    },
];

impl Role {
    /// The group that `header` is in.
    fn rank(&self, header: &str) -> Option<usize> {
        let bare = self.units.iter().filter_map(|(unit, _)| header.strip_suffix(unit));
        let rank = |word| self.headers.iter().position(|all| all.split(' ').any(|h| h == word));
        [header].into_iter().chain(bare).find_map(rank)
    }

    /// The unit that ends `header` as a word of its own, or follows a known header.
    fn unit(&self, header: &str) -> Option<u64> {
        let (lower, plain) = (header.to_lowercase(), plain(header));
        let last_word = lower.rsplit(|c: char| !c.is_alphanumeric()).find(|w| !w.is_empty());
        let follows_known = |unit| plain.strip_suffix(unit).is_some_and(|h| self.rank(h).is_some());
        let found = self.units.iter().find(|(u, _)| last_word == Some(u) || follows_known(u));
        found.map(|&(_, scale)| scale)
    }

    /// Where `names` has this role, by the user's choice or else by its best header.
    fn locate(&self, names: &[String], choice: Option<&Column>) -> anyhow::Result<Option<usize>> {
        let flag = format!("--{}-column", self.name);
        let ranks: Vec<_> = match choice {
            Some(&Column::Number(number)) => {
                let count = names.len();
                ensure!((1..=count).contains(&number), "{flag} must be from 1 to {count}");
                return Ok(Some(number - 1));
            }
            Some(Column::Name(name)) if name.eq_ignore_ascii_case("none") => return Ok(None),
            Some(Column::Name(wanted)) => {
                let ranks: Vec<_> = names.iter().map(|name| likeness(name, wanted)).collect();
                ensure!(
                    ranks.iter().any(Option::is_some),
                    "{flag}: no column is headed {wanted:?}; the headers are {names:?}"
                );
                ranks
            }
            None => names.iter().map(|name| self.rank(&plain(name))).collect(),
        };
        let Some(best) = ranks.iter().flatten().min() else { return Ok(None) };
        let mut tied = (0..names.len()).filter(|&index| ranks[index].as_ref() == Some(best));
        match (tied.next(), tied.next()) {
            (Some(a), Some(b)) => bail!(
                "both {:?} (column {}) and {:?} (column {}) could be the {}; choose with {flag}",
                names[a],
                a + 1,
                names[b],
                b + 1,
                self.name
            ),
            (only, _) => Ok(only),
        }
    }
}

fn plain(header: &str) -> String {
    header.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn likeness(header: &str, wanted: &str) -> Option<usize> {
    let is_alike = !plain(wanted).is_empty() && plain(header) == plain(wanted);
    [header == wanted, is_alike].iter().position(|&matches| matches)
}

fn split(line: &[u8], delimiter: u8) -> Vec<String> {
    let mut cells = Cells::default();
    // Between blanks, the mark that makes a header a comment would pass for a column.
    let unmarked = line.strip_prefix(b"#Fields:").or(line.strip_prefix(b"#"));
    let line = unmarked.filter(|_| delimiter == b' ').unwrap_or(line);
    cells.push_line(line, delimiter);
    cells.iter().map(|cell| String::from_utf8_lossy(cell).into_owned()).collect()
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
    let mut best: Option<((usize, usize), _, _, _)> = None;
    for delimiter in delimiters(options)? {
        let rows: Vec<_> = sample.iter().map(|(_, line)| split(line, delimiter)).collect();
        for at in 0..rows.len().min(MAX_TITLE_LINES + 1) {
            let Some(score) = score(sample, &rows, at, delimiter, options) else { continue };
            if best.as_ref().is_none_or(|(best, ..)| score > *best) {
                best = Some((score, sample[at].0, delimiter, rows[at].clone()));
            }
        }
    }
    best.map(|(_, line, delimiter, names)| layout(delimiter, Some(line), names, options))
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
    let present = ROLES.iter().zip(options.columns()).map(|(role, choice)| {
        names.iter().any(|name| match choice {
            Some(Column::Name(wanted)) => likeness(name, wanted).is_some(),
            _ => role.rank(&plain(name)).is_some(),
        })
    });
    let present: Vec<_> = present.collect();
    let known = present.iter().filter(|&&is_there| is_there).count();
    let is_key_chosen = options.key_column.is_some();
    let has_key =
        present[0] || (known > 1 && matches!(options.key_column, Some(Column::Number(_))));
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
    if has_header {
        return layout(shape.delimiter, Some(shape.line), shape.first_row, options);
    }
    layout(shape.delimiter, None, vec![String::new(); shape.first_row.len()], options)
}

fn layout(
    delimiter: u8,
    header_line: Option<u64>,
    names: Vec<String>,
    options: &TraceOptions,
) -> anyhow::Result<Layout> {
    let place = || format!("line {}", header_line.unwrap_or(1));
    let mut fields = [None; ROLES.len()];
    for (slot, (role, choice)) in ROLES.iter().zip(options.columns()).enumerate() {
        let index = role.locate(&names, choice).with_context(place)?;
        let is_taken = |index| fields.iter().flatten().any(|field: &Field| field.index == index);
        let index = index.filter(|&index| choice.is_some() || !is_taken(index));
        fields[slot] = index.map(|index| Field { index, unit: role.unit(&names[index]) });
    }
    ensure!(fields[0].is_some(), "{}: a trace needs a key column; give --key-column", place());
    // With one column, a comma is part of a key.
    let delimiter = if names.len() == 1 && options.delimiter.is_none() { b'\n' } else { delimiter };
    Ok(Layout { delimiter, header_line, names, fields })
}

/// Lines that have columns, whatever those hold.
pub(in crate::trace::formats) struct Shape {
    delimiter: u8,
    line: u64,
    first_row: Vec<String>,
}

impl Shape {
    pub(in crate::trace::formats) fn lacks_key_column(&self) -> String {
        let shown: Vec<String> =
            self.first_row.iter().take(12).map(|cell| cell.chars().take(40).collect()).collect();
        format!(
            "line {}: none of the columns {shown:?} is headed key, url, name, id or the like; \
             give --key-column with a header or a number from 1",
            self.line
        )
    }

    /// Whether the first row has no numbers where the last row has some.
    fn starts_with_header(&self, lines: &[SampleLine<'_>]) -> bool {
        let has_number = |row: &[String]| row.iter().any(|cell| is_number(cell.as_bytes()));
        !has_number(&self.first_row)
            && lines.last().is_some_and(|(_, line)| has_number(&split(line, self.delimiter)))
    }
}

/// The delimiter that splits four lines in five into the same number of columns, if any does.
pub(in crate::trace::formats) fn shape(
    lines: &[SampleLine<'_>],
    delimiters: &[u8],
) -> Option<Shape> {
    delimiters.iter().find_map(|&delimiter| {
        let rows: Vec<_> = lines.iter().map(|(_, line)| split(line, delimiter)).collect();
        let middle = rows.get(rows.len() / 2)?;
        let alike = rows.iter().filter(|row| row.len() == middle.len()).count();
        // Keys have spaces in them far more often than commas, but seldom two bare numbers.
        let numbers = middle.iter().filter(|cell| is_number(cell.as_bytes())).count();
        let is_table = if delimiter == b' ' { numbers > 1 } else { filled(middle) > 1 };
        if !is_table || alike * 5 < rows.len() * 4 {
            return None;
        }
        let at = rows.iter().position(|row| row.len() == middle.len() && filled(row) > 1)?;
        Some(Shape { delimiter, line: lines[at].0, first_row: rows[at].clone() })
    })
}
