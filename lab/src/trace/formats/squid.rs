//! Squid's native log: `time elapsed client result/status bytes method url ...`.

use super::http;
use super::line::{ByLine, after_syslog, mostly, split_once, words};
use crate::trace::reader::{Entry, Format, Remark, Sign, Skip, Step, Takes};
use crate::trace::values::{SECOND, byte_count, integer, span};

pub(super) static FORMAT: Format = Format {
    name: "squid",
    aliases: &["ircache"],
    about: "Squid's native access log, as in the IRCache traces",
    item: "a line of a Squid log",
    sign: Sign::Lines(|sample| mostly(sample, parse)),
    takes: Takes::Nothing,
    open: |_, _| Ok(ByLine::log(parse)),
};

static STRIPPED: Remark = Remark::warning(
    "request",
    "with the query cut from the URL, so that different objects share a key and hits read too \
     high; Squid logs queries with `strip_query_terms off`",
);

fn parse(line: &[u8], entry: &mut Entry) -> Step {
    fields(line, entry).unwrap_or(Step::Skip(Skip::Malformed))
}

fn fields(line: &[u8], entry: &mut Entry) -> Option<Step> {
    let mut words = words(after_syslog(line));
    entry.time = Some(span(words.next()?, SECOND)?);
    // It is negative when the proxy's clock was set back.
    entry.fetch_time = span(words.next()?, SECOND / 1000);
    entry.client.extend_from_slice(words.next()?);
    let (result, status) = split_once(words.next()?, b'/')?;
    let (status, sent) = (integer(status)?, byte_count(words.next()?)?);
    let (method, url) = (words.next()?, words.next()?);
    // The user's name follows, and shows that the URL is whole.
    words.next()?;
    let step = http::take(entry, (method, url), status, Some(sent));
    entry.remarks.extend(entry.key.ends_with(b"?").then_some(&STRIPPED));
    let is_hit = result.windows(3).any(|w| w == b"HIT") || result.ends_with(b"UNMODIFIED");
    entry.from_origin = Some(entry.size.is_some() && !is_hit);
    Some(step)
}
