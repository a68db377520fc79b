//! The common and combined logs: `[host:port] client ident user [time] "request" status bytes ...`.

use super::line::{ByLine, mostly, split_once, words};
use crate::trace::reader::{Entry, Format, Sign, Skip, Step};
use crate::trace::values::{byte_count, instant, integer};

pub(super) static FORMAT: Format = Format {
    name: "apache",
    aliases: &["nginx", "common", "combined", "clf"],
    about: "The common or combined log of Apache and nginx",
    item: "a line of an Apache log",
    sign: Sign::Lines(|sample| mostly(sample, parse)),
    open: |_, _| Ok(Box::new(ByLine { parse, is_log: true })),
};

fn parse(line: &[u8], entry: &mut Entry) -> Step {
    fields(line, entry).unwrap_or(Step::Skip(Skip::Malformed))
}

fn fields(line: &[u8], entry: &mut Entry) -> Option<Step> {
    let time_end = memchr::memmem::find(line, b"] \"")?;
    let time_start = memchr::memrchr(b'[', &line[..time_end])?;
    entry.time = instant(&line[time_start + 1..time_end], None);
    entry.has_unreadable_time = entry.time.is_none();

    let who = &line[..time_start];
    let mut names = words(who);
    let first = names.next()?;
    let site = split_once(first, b':').filter(|(_, port)| integer(port).is_some());
    match site.filter(|_| words(who).count() > 3) {
        Some((host, _)) => {
            entry.key.extend_from_slice(host);
            entry.client.extend_from_slice(names.next()?);
        }
        None => entry.client.extend_from_slice(first),
    }

    let (request, rest) = until_quote(&line[time_end + 3..])?;
    let mut outcome = words(rest);
    let status = integer(outcome.next()?)?;
    let sent = match outcome.next()? {
        b"-" => None,
        count => Some(byte_count(count)?),
    };
    // Servers log whatever a client sent, which may be no request at all.
    let Some((method, target)) = split_once(request.trim_ascii(), b' ') else {
        return Some(Step::Skip(Skip::UncacheableMethod));
    };
    let url = match memchr::memrchr(b' ', target) {
        Some(at) if target[at + 1..].starts_with(b"HTTP/") => &target[..at],
        _ => target,
    };
    let url = Some(url.trim_ascii()).filter(|url| !url.is_empty())?;
    Some(entry.set_http(method, url, status, sent))
}

/// Splits at the first quote that is not escaped and ends a field.
fn until_quote(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let end = memchr::memchr_iter(b'"', text).find(|&at| {
        let backslashes = text[..at].iter().rev().take_while(|&&byte| byte == b'\\').count();
        backslashes % 2 == 0 && text.get(at + 1).is_some_and(u8::is_ascii_whitespace)
    })?;
    Some((&text[..end], &text[end + 1..]))
}
