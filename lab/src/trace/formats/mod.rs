//! The formats, one to a file, and how a trace's is told.

mod apache;
mod capture;
mod csv;
mod haproxy;
mod http;
mod json_lines;
mod keys;
mod line;
mod ndndump;
mod oracle;
mod pcap;
mod recording;
mod squid;
mod table;
mod twitter;
mod w3c;

use anyhow::{Context, bail, ensure};

use super::lines::SampleLine;
use super::options::TraceOptions;
use super::reader::{Format, Reader, Sign, Takes};
use csv::header;

/// The first that recognises a file reads it.
static ALL: &[&Format] = &[
    &keys::FORMAT,
    &csv::FORMAT,
    &recording::FORMAT,
    &pcap::FORMAT,
    &ndndump::FORMAT,
    &w3c::FORMAT,
    &json_lines::FORMAT,
    &squid::FORMAT,
    &haproxy::FORMAT,
    &apache::FORMAT,
    &twitter::FORMAT,
    &oracle::FORMAT,
];

impl Format {
    /// Every format that can be read.
    pub fn all() -> impl Iterator<Item = &'static Format> {
        ALL.iter().copied()
    }

    /// By its name or an alias, in any case.
    pub(crate) fn named(text: &str) -> anyhow::Result<&'static Format> {
        let is_typed = |name: &&str| name.eq_ignore_ascii_case(text.trim());
        let found = Self::all().find(|it| is_typed(&it.name) || it.aliases.iter().any(is_typed));
        found.with_context(|| {
            let known = Self::all().map(|format| format.name).collect::<Vec<_>>().join(", ");
            format!("unknown trace format {text:?}; the formats are {known}")
        })
    }
}

pub(super) fn of_bytes(head: &[u8]) -> Option<&'static Format> {
    Format::all().find(|format| matches!(format.sign, Sign::Bytes { fits, .. } if fits(head)))
}

/// For an empty file.
pub(super) fn for_nothing() -> (&'static Format, Box<dyn Reader>) {
    (&keys::FORMAT, keys::reader(&[], false))
}

/// A reader of the `known` format, or else of the one that the first lines have.
pub(super) fn open(
    known: Option<&'static Format>,
    sample: &[SampleLine<'_>],
    options: &TraceOptions,
) -> anyhow::Result<(&'static Format, Box<dyn Reader>)> {
    let format = match known {
        // Its directives are more than a header, so as a CSV it would be misread.
        Some(format) if format.name == csv::FORMAT.name && w3c::is_meant(sample, options) => {
            &w3c::FORMAT
        }
        Some(format) => format,
        None => of_lines(sample, options)?,
    };
    let name = format.name;
    ensure!(
        format.takes == Takes::Columns || !options.describes_table(),
        "column, header and delimiter options are for csv, w3c and jsonl, not {name}"
    );
    ensure!(
        name == csv::FORMAT.name || !options.describes_csv(),
        "header and delimiter options are for csv, not {name}"
    );
    ensure!(
        format.takes == Takes::Side || options.side.is_none(),
        "--side is for pcap and ndndump, not {name}"
    );
    Ok((format, (format.open)(sample, options)?))
}

fn of_lines(sample: &[SampleLine<'_>], options: &TraceOptions) -> anyhow::Result<&'static Format> {
    if options.describes_csv() {
        return Ok(&csv::FORMAT);
    }
    let needs_table = options.describes_table();
    let mut formats = Format::all().filter(|it| !needs_table || it.takes == Takes::Columns);
    match formats.find(|format| matches!(format.sign, Sign::Lines(fits) if fits(sample))) {
        Some(format) => Ok(format),
        None if needs_table => Ok(&csv::FORMAT),
        None => table_or_keys(sample, options),
    }
}

/// Any text can be read as keys, so text that looks like something else is refused first.
fn table_or_keys(
    sample: &[SampleLine<'_>],
    options: &TraceOptions,
) -> anyhow::Result<&'static Format> {
    const IF_KEYS: &str = "if each whole line is a key, give --format keys";
    let content = line::content(sample);
    let Some(&(number, first)) = content.first() else { return Ok(&keys::FORMAT) };
    let first = first.trim_ascii().to_ascii_lowercase();
    let starts = |marks: &[&[u8]]| marks.iter().any(|mark| first.starts_with(mark));
    if starts(&[b"{\"", b"{ \"", b"[{", b"[\""]) || matches!(first[..], [b'{' | b'[']) {
        bail!(
            "line {number}: JSON is read only with one object on each line, \
             as `jq -c '.[]'` writes an array; {IF_KEYS}"
        );
    }
    if starts(&[b"<?xml", b"<!doctype", b"<html"]) {
        bail!("line {number}: XML and HTML are not trace formats, so export CSV; {IF_KEYS}");
    }
    if header::find(sample, options)?.is_some() {
        return Ok(&csv::FORMAT);
    }
    if let Some(shape) = header::shape(&content, header::DELIMITERS) {
        bail!("{}; {IF_KEYS}", shape.lacks_key_column());
    }
    Ok(&keys::FORMAT)
}
