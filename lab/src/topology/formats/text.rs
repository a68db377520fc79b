//! A topology file as text: its encoding, lines, words and numbers.

use std::path::Path;

use anyhow::{Context, ensure};
use encoding_rs::{Encoding, WINDOWS_1252};
use pitstop_text as text;

use crate::topology::builder::Builder;

const MAX_LINE_BYTES: usize = 64 * 1024;

/// A line with its number, less any comment and the space around it.
pub(super) type Line<'a> = (usize, &'a str);

pub(super) struct Text<'a> {
    pub(super) whole: &'a str,
    pub(super) lines: Vec<Line<'a>>,
    /// In lower case.
    pub(super) file_name: String,
    /// Whether the user named the format, so that nothing is a guess.
    pub(super) is_named: bool,
}

impl<'a> Text<'a> {
    pub(super) fn new(path: &Path, whole: &'a str, is_named: bool) -> Self {
        let lines = (1..).zip(whole.lines().map(without_comment));
        let lines = lines.filter(|(_, line)| !line.is_empty()).collect();
        let file_name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        Self { whole, lines, file_name, is_named }
    }

    pub(super) fn first_line(&self) -> &str {
        self.lines.first().map_or("", |(_, line)| line)
    }

    pub(super) fn has_line(&self, wanted: &str) -> bool {
        self.lines.iter().any(|(_, line)| line.eq_ignore_ascii_case(wanted))
    }

    /// Such as `line 7`, for the byte at `offset`.
    pub(super) fn line_at(&self, offset: usize) -> String {
        let before = self.whole.bytes().take(offset);
        format!("line {}", 1 + before.filter(|&byte| byte == b'\n').count())
    }
}

/// A wrong code page can only misspell names, so one is assumed, with a note.
pub(super) fn decode(path: &Path, bytes: &[u8], builder: &mut Builder) -> anyhow::Result<String> {
    // BRITE writes the zero that ends its model's description.
    if bytes.starts_with(b"Topology:") && bytes.contains(&0) {
        let bytes: Vec<u8> = bytes.iter().copied().filter(|&byte| byte != 0).collect();
        return decode(path, &bytes, builder);
    }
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

pub(super) fn each_line(
    lines: &[Line<'_>],
    mut read: impl FnMut(&str) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    lines.iter().try_for_each(|(number, line)| {
        ensure!(line.len() <= MAX_LINE_BYTES, "line {number}: longer than the limit of 64 KiB");
        read(line).with_context(|| format!("line {number}"))
    })
}

/// Splits at blanks, but keeps `10 ms` and `delay = 10ms` whole.
pub(super) fn words(line: &str) -> Vec<String> {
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
pub(super) fn number(text: &str) -> Option<f64> {
    let number: f64 = text.trim().replace(',', ".").parse().ok()?;
    (number.is_finite() && !is_grouped(text, ',')).then_some(number)
}

/// Whether `text` is like `1,200`.
pub(super) fn is_grouped(text: &str, mark: char) -> bool {
    text.split_once(mark).is_some_and(|(left, right)| {
        let are_digits = left.bytes().chain(right.bytes()).all(|byte| byte.is_ascii_digit());
        are_digits && (1..=3).contains(&left.len()) && !left.starts_with('0') && right.len() == 3
    })
}

/// `value`, with `unit` after it if it is a bare number.
pub(super) fn with_default_unit(value: &str, unit: &str) -> String {
    number(value).map_or_else(|| value.to_owned(), |number| format!("{number}{unit}"))
}

/// Splits at `delimiter`, or else at blanks, but not inside quotes.
pub(super) fn cells(line: &str, delimiter: Option<char>) -> Vec<String> {
    if delimiter.is_none() && !line.contains('"') {
        return words(line);
    }
    let (mut cells, mut in_quotes) = (vec![String::new()], false);
    for c in line.chars() {
        match (c, cells.last_mut()) {
            ('"', _) => in_quotes = !in_quotes,
            (c, Some(cell)) if in_quotes || !delimiter.map_or(c.is_whitespace(), |d| d == c) => {
                cell.push(c);
            }
            _ => cells.push(String::new()),
        }
    }
    let cells = cells.iter().map(|cell| cell.trim().to_owned());
    cells.filter(|cell| delimiter.is_some() || !cell.is_empty()).collect()
}
