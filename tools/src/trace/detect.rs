//! Tells a text trace's format from its first lines.

use anyhow::{bail, ensure};

use super::formats::{self, Entry, Reader, Step, apache, csv::Csv, recording, squid};
use super::lines::SampleLine;
use super::{Format, Skip, TraceOptions, header};

pub(super) fn reader_for(
    sample: &[SampleLine<'_>],
    options: &TraceOptions,
) -> anyhow::Result<Reader> {
    let describes_csv = options.describes_csv();
    if let Some(format) = options.format.filter(|&format| format != Format::Csv) {
        ensure!(!describes_csv, "column, header and delimiter options are for csv, not {format}");
    }

    let content: Vec<_> =
        sample.iter().copied().filter(|(_, line)| !formats::is_comment(line)).collect();
    let format = match options.format {
        Some(format) => format,
        None if describes_csv => Format::Csv,
        None if recording::version(sample).is_some() => Format::Recording,
        None if mostly(&content, squid::parse) => Format::Squid,
        None if mostly(&content, apache::parse) => Format::Apache,
        None => return table_or_keys(sample, &content, options),
    };
    Ok(match format {
        Format::Keys => Reader::Keys,
        Format::Squid => Reader::Squid,
        Format::Apache => Reader::Apache,
        Format::OracleGeneral => Reader::OracleGeneral,
        Format::Recording => Reader::Csv(Box::new(recording::reader(sample)?)),
        Format::Csv => Reader::Csv(Box::new(Csv::new(header::require(sample, options)?))),
    })
}

/// A third is enough: no other format has such lines by chance, and logs can start with noise.
fn mostly(lines: &[SampleLine<'_>], parse: fn(&[u8], &mut Entry) -> Step) -> bool {
    let fits = |line| parse(line, &mut Entry::default()) != Step::Skip(Skip::Malformed);
    !lines.is_empty() && lines.iter().filter(|(_, line)| fits(line)).count() * 3 >= lines.len()
}

/// Any text can be read as keys, so text that looks like something else is refused first.
fn table_or_keys(
    sample: &[SampleLine<'_>],
    content: &[SampleLine<'_>],
    options: &TraceOptions,
) -> anyhow::Result<Reader> {
    const IF_KEYS: &str = "if each whole line is a key, give --format keys";
    let Some(&(number, first)) = content.first() else { return Ok(Reader::Keys) };
    let first = first.trim_ascii().to_ascii_lowercase();
    if [&b"{\""[..], b"{ \"", b"[{", b"[\"", b"<?xml", b"<!doctype", b"<html"]
        .iter()
        .any(|start| first.starts_with(start))
        || matches!(first[..], [b'{' | b'['])
    {
        bail!("line {number}: JSON, XML and HTML are not trace formats, so export CSV; {IF_KEYS}");
    }
    if let Some(layout) = header::find(sample, options)? {
        return Ok(Reader::Csv(Box::new(Csv::new(layout))));
    }
    if let Some(shape) = header::shape(content, header::DELIMITERS) {
        bail!("{}; {IF_KEYS}", shape.lacks_key_column());
    }
    Ok(Reader::Keys)
}
