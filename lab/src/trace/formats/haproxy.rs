//! HAProxy's HTTP log: `client:port [time] frontend backend/server timers status bytes ...
//! {headers} "request"`, after any syslog prefix.

use super::http;
use super::line::{ByLine, mostly, split_once, words};
use crate::trace::reader::{Entry, Format, Remark, Sign, Skip, Step, Takes};
use crate::trace::values::{SECOND, byte_count, instant, integer, span};

pub(super) static FORMAT: Format = Format {
    name: "haproxy",
    aliases: &[],
    about: "HAProxy's HTTP log",
    item: "a line of HAProxy's HTTP log",
    sign: Sign::Lines(|sample| mostly(sample, parse)),
    takes: Takes::Nothing,
    open: |_, _| Ok(ByLine::log(parse)),
};

static HEADERS: Remark =
    Remark::warning("line", "with captured headers, which were ignored: a Host is not in the key");

fn parse(line: &[u8], entry: &mut Entry) -> Step {
    fields(line, entry).unwrap_or(Step::Skip(Skip::Malformed))
}

fn fields(line: &[u8], entry: &mut Entry) -> Option<Step> {
    // Quotes in what a client sent are written as `#22`.
    let (head, rest) = split_once(line, b'"')?;
    let start = memchr::memmem::find(head, b" [")?;
    let (time, outcome) = split_once(&head[start + 2..], b']')?;
    entry.time = Some(instant(time, None)?);
    entry.client.extend_from_slice(http::without_port(words(&head[..start]).last()?));

    let mut outcome = words(outcome).skip(1);
    let (server, mut timers) = (outcome.next()?, outcome.next()?.split(|&byte| byte == b'/'));
    let total = timers.nth(4).filter(|_| timers.next().is_none())?;
    let status = match outcome.next()? {
        b"-1" => 0,
        status => integer(status)?,
    };
    // With `option logasap`, a plus marks what was counted before the response had ended.
    let sent = match outcome.next()? {
        [b'+', ..] => None,
        count => Some(byte_count(count)?),
    };
    entry.fetch_time = span(total, SECOND / 1000).filter(|_| sent.is_some());
    entry.remarks.extend(head.contains(&b'{').then_some(&HEADERS));

    // A long request is cut, quote and all.
    let request = split_once(rest, b'"').map_or(rest, |(request, _)| request);
    let step = http::take(entry, http::request_line(request), status, sent);
    entry.from_origin = Some(entry.size.is_some() && !server.ends_with(b"<CACHE>"));
    Some(step)
}
