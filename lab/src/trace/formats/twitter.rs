//! Twitter's cache traces: `time,key,key size,value size,client,operation,TTL`, with no header.

use super::http;
use super::line::{ByLine, mostly, split_once};
use crate::trace::reader::{Entry, Format, Sign, Skip, Step, Takes};
use crate::trace::values::{SECOND, byte_count, integer, span};

pub(super) static FORMAT: Format = Format {
    name: "twitter",
    aliases: &[],
    about: "Twitter's key-value cache traces",
    item: "a row of a Twitter trace",
    sign: Sign::Lines(|sample| !has_header(sample) && mostly(sample, parse)),
    takes: Takes::Nothing,
    open: |_, _| Ok(ByLine::log(parse)),
};

/// Under a header, such rows are a CSV like any other.
fn has_header(sample: &[crate::trace::lines::SampleLine<'_>]) -> bool {
    sample.first().is_some_and(|(_, line)| line.contains(&b',') && !line[0].is_ascii_digit())
}

fn parse(line: &[u8], entry: &mut Entry) -> Step {
    fields(line, entry).unwrap_or(Step::Skip(Skip::Malformed))
}

fn fields(line: &[u8], entry: &mut Entry) -> Option<Step> {
    let (time, rest) = split_once(line.trim_ascii(), b',')?;
    entry.time = Some(span(time, SECOND)?);
    // From the right, since a key may have commas.
    let mut cells = rest.rsplitn(6, |&byte| byte == b',');
    integer(cells.next()?)?;
    let operation = cells.next().filter(|word| http::is_method(word))?;
    entry.client.extend_from_slice(cells.next()?);
    entry.size = Some(byte_count(cells.next()?)?);
    integer(cells.next()?)?;
    entry.key.extend_from_slice(cells.next().filter(|key| !key.is_empty())?);
    Some(if http::is_read(operation) { Step::Request } else { Step::Skip(Skip::UncacheableMethod) })
}
