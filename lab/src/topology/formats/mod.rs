//! Topology files, told apart by their content.

mod edge_list;
mod graphml;
mod minindn;
mod ndnsim;

use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};
use encoding_rs::{Encoding, WINDOWS_1252};
use pitstop_text::{self as text, units};

use super::Link;
use super::builder::Builder;

const MAX_LINE_BYTES: usize = 64 * 1024;

/// A line with its number, less any comment and the space around it.
type Line<'a> = (usize, &'a str);

/// A wrong code page can only misspell names, so one is assumed, with a note.
pub(super) fn decode(path: &Path, bytes: &[u8], builder: &mut Builder) -> anyhow::Result<String> {
    if let Some(declared) = declared_encoding(bytes).filter(|e| *e != encoding_rs::UTF_8) {
        return Ok(text::decode(path, bytes, Some(declared.output_encoding()))?);
    }
    text::decode(path, bytes, None).or_else(|_| {
        builder.note("The topology is not UTF-8, so names were read as Windows-1252.".into());
        Ok(text::decode(path, bytes, Some(WINDOWS_1252))?)
    })
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let rest = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    Encoding::for_label_no_replacement(rest.split(|byte| b"\"'".contains(byte)).nth(1)?)
}

pub(super) fn read(text: &str, builder: &mut Builder) -> anyhow::Result<()> {
    if text.trim_start().starts_with('<') {
        return graphml::read(text, builder);
    }
    let mut lines = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        ensure!(line.len() <= MAX_LINE_BYTES, "line {number}: longer than the limit of 64 KiB");
        lines.extend(Some(without_comment(line)).filter(|l| !l.is_empty()).map(|l| (number, l)));
    }
    let has = |heading: &str| lines.iter().any(|(_, line)| line.eq_ignore_ascii_case(heading));
    if has("[nodes]") || has("[links]") {
        minindn::read(&lines, builder)
    } else if has("router") {
        ndnsim::read(&lines, builder)
    } else if lines
        .iter()
        .take(5)
        .any(|(_, line)| line.ends_with(['{', '[']) || line.starts_with('{'))
    {
        bail!(
            "this looks like GML, DOT or JSON; the formats are edge lists, Mini-NDN, ndnSIM and GraphML"
        )
    } else {
        edge_list::read(&lines, builder)
    }
}

fn without_comment(line: &str) -> &str {
    let line = line.trim();
    if line.starts_with(['#', '%', ';']) || line.starts_with("//") || line.starts_with("```") {
        return "";
    }
    let marks = line.match_indices('#').map(|(at, _)| &line[..at]);
    let is_start = |before: &&str| {
        before.ends_with(char::is_whitespace) && before.matches('"').count().is_multiple_of(2)
    };
    marks.take(8).find(is_start).unwrap_or(line).trim_end()
}

fn each_line(
    lines: &[Line<'_>],
    mut read: impl FnMut(&str) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    lines.iter().try_for_each(|(number, line)| read(line).with_context(|| format!("line {number}")))
}

/// Splits at blanks, but keeps `10 ms` and `delay = 10ms` whole.
fn words(line: &str) -> Vec<String> {
    const UNITS: [&str; 9] = ["ns", "us", "ms", "s", "bps", "kbps", "mbps", "gbps", "%"];
    let mut words: Vec<String> = Vec::new();
    for word in line.split_whitespace() {
        // The first two words may be nodes, and `us` is as good a name as any.
        let follows_value = words.len() > 2 || words.last().is_some_and(|last| last.contains('='));
        let is_unit = follows_value && UNITS.iter().any(|unit| word.eq_ignore_ascii_case(unit));
        match words.last_mut() {
            Some(last) if last.ends_with('=') || word.starts_with('=') => last.push_str(word),
            Some(last) if is_unit && last.ends_with(|c: char| c.is_ascii_digit()) => {
                last.push_str(word);
            }
            _ => words.push(word.to_owned()),
        }
    }
    words
}

/// A finite number, with a decimal point, or a comma that cannot be marking thousands.
fn number(text: &str) -> Option<f64> {
    let number: f64 = text.trim().replace(',', ".").parse().ok()?;
    (number.is_finite() && !is_grouped(text, ',')).then_some(number)
}

/// Whether `text` is like `1,200`.
fn is_grouped(text: &str, mark: char) -> bool {
    text.split_once(mark).is_some_and(|(left, right)| {
        let are_digits = left.bytes().chain(right.bytes()).all(|byte| byte.is_ascii_digit());
        are_digits && (1..=3).contains(&left.len()) && !left.starts_with('0') && right.len() == 3
    })
}

/// A link while its attributes are read.
struct Draft {
    link: Link,
    cost: Option<f64>,
}

impl Draft {
    fn new(link: Link) -> Self {
        Self { link, cost: None }
    }

    /// Returns false if links have no such attribute.
    fn set(&mut self, name: &str, value: &str) -> anyhow::Result<bool> {
        let refuse = |cause: String| anyhow!(cause);
        match name.to_ascii_lowercase().as_str() {
            "delay" | "latency" => {
                self.link.delay = Some(units::parse_duration(value).map_err(refuse)?);
            }
            "bandwidth" | "bw" | "capacity" => {
                self.link.bandwidth = Some(units::parse_bandwidth(value).map_err(refuse)?);
            }
            "loss" => self.link.loss = Some(units::parse_fraction(value).map_err(refuse)?),
            "cost" | "weight" | "metric" => {
                let cost = number(value).filter(|cost| (0.0..=1e12).contains(cost));
                let refusal =
                    || format!("the cost {value:?} is not a plain number from 0 to 10^12");
                self.cost = Some(cost.with_context(refusal)?);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Sets an attribute, or notes that it was ignored.
    fn offer(&mut self, name: &str, value: &str, builder: &mut Builder) -> anyhow::Result<()> {
        if !self.set(name, value)? {
            builder.ignore(&format!("link {name}"));
        }
        Ok(())
    }

    fn add_to(self, builder: &mut Builder) -> anyhow::Result<()> {
        builder.add_link(self.link, self.cost)
    }
}

/// `value`, with `unit` after it if it is a bare number.
fn with_default_unit(value: &str, unit: &str) -> String {
    number(value).map_or_else(|| value.to_owned(), |number| format!("{number}{unit}"))
}
