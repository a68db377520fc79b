//! The formats, one to a file, and how a trace's is told.

mod apache;
mod csv;
mod keys;
mod line;
mod oracle;
mod recording;
mod squid;

use anyhow::{Context, bail, ensure};

use super::lines::SampleLine;
use super::options::TraceOptions;
use super::reader::{Format, Sign};
use csv::header;

/// The first that recognises a file reads it.
static ALL: &[&Format] = &[
    &keys::FORMAT,
    &csv::FORMAT,
    &recording::FORMAT,
    &squid::FORMAT,
    &apache::FORMAT,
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

/// The format that `options` name or imply.
pub(super) fn chosen(options: &TraceOptions) -> anyhow::Result<Option<&'static Format>> {
    let named = options.format.as_deref().map(Format::named).transpose()?;
    if !options.describes_csv() {
        return Ok(named);
    }
    let name = named.map_or(csv::FORMAT.name, |format| format.name);
    ensure!(
        name == csv::FORMAT.name,
        "column, header and delimiter options are for csv, not {name}"
    );
    Ok(Some(&csv::FORMAT))
}

pub(super) fn of_bytes(head: &[u8]) -> Option<&'static Format> {
    Format::all().find(|format| matches!(format.sign, Sign::Bytes(fits) if fits(head)))
}

pub(super) fn of_lines(
    sample: &[SampleLine<'_>],
    options: &TraceOptions,
) -> anyhow::Result<&'static Format> {
    let found =
        Format::all().find(|format| matches!(format.sign, Sign::Lines(fits) if fits(sample)));
    found.map_or_else(|| table_or_keys(sample, options), Ok)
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
    if [&b"{\""[..], b"{ \"", b"[{", b"[\"", b"<?xml", b"<!doctype", b"<html"]
        .iter()
        .any(|start| first.starts_with(start))
        || matches!(first[..], [b'{' | b'['])
    {
        bail!("line {number}: JSON, XML and HTML are not trace formats, so export CSV; {IF_KEYS}");
    }
    if header::find(sample, options)?.is_some() {
        return Ok(&csv::FORMAT);
    }
    if let Some(shape) = header::shape(&content, header::DELIMITERS) {
        bail!("{}; {IF_KEYS}", shape.lacks_key_column());
    }
    Ok(&keys::FORMAT)
}
