//! One key a line.

use super::csv::header::DELIMITERS;
use super::line::{ByLine, content, trim};
use crate::trace::lines::SampleLine;
use crate::trace::reader::{Entry, Format, Reader, Reading, Sign, Skip, Step, Takes};

pub(super) static FORMAT: Format = Format {
    name: "keys",
    aliases: &[],
    about: "One key a line",
    item: "a key",
    sign: Sign::None,
    takes: Takes::Nothing,
    open: |sample, options| Ok(reader(sample, options.format.is_none())),
};

pub(super) fn reader(sample: &[SampleLine<'_>], is_guess: bool) -> Box<dyn Reader> {
    let (lines, mut reading) = (content(sample), Reading::default());
    let is_split = |(_, line): &&SampleLine<'_>| trim(line).iter().any(|b| DELIMITERS.contains(b));
    if is_guess && lines.iter().filter(is_split).count() * 2 > lines.len() {
        let guess = "Most lines could have columns, but each whole line was taken as a key. \
                     Give --key-column, or --format keys if that is right.";
        reading.warnings.push(guess.to_owned());
    }
    Box::new(ByLine { parse, is_log: false, reading })
}

fn parse(line: &[u8], entry: &mut Entry) -> Step {
    let key = trim(line);
    if key.iter().fold(false, |has_zero, &byte| has_zero | (byte == 0)) {
        return Step::Skip(Skip::Malformed);
    }
    entry.key.extend_from_slice(key);
    if key.is_empty() { Step::Skip(Skip::NoKey) } else { Step::Request }
}
