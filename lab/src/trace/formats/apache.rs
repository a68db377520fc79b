//! The common and combined logs, `client ident user [time] "request" status bytes ...`, with what
//! people add: a syslog prefix, a virtual host, and fields around the time or at the end.

use std::collections::BTreeSet;

use super::http::{self, without_port};
use super::line::{ByLine, content, mostly, words};
use crate::trace::lines::SampleLine;
use crate::trace::reader::{Entry, Format, Reader, Reading, Remark, Sign, Skip, Step, Takes};
use crate::trace::values::{byte_count, instant, integer};

pub(super) static FORMAT: Format = Format {
    name: "apache",
    aliases: &["nginx", "common", "combined", "clf"],
    about: "The common or combined log of Apache and nginx, with or without added fields",
    item: "a line of an Apache log",
    sign: Sign::Lines(|sample| mostly(sample, |line, entry| parse(line, entry, false))),
    takes: Takes::Nothing,
    open: |sample, _| Ok(reader(sample)),
};

static SITE: Remark = Remark::note("line", "with a virtual host, which is part of the key");
static TWO_ADDRESSES: Remark =
    Remark::warning("line", "with two addresses, of which the second was taken as the client");
static EXTRA: Remark = Remark::note("line", "with a prefix or added fields, which were ignored");

/// More words than these between the time and the request are another format.
const MAX_WORDS_BETWEEN: usize = 4;

fn reader(sample: &[SampleLine<'_>]) -> Box<dyn Reader> {
    let lines = content(sample);
    let lines = || lines.iter().filter_map(|(_, line)| Parts::of(line));
    let has_sites = lines().any(|parts| names(parts.before).site.is_some_and(is_site));
    let mut reading = Reading::default();
    let added: Vec<_> = lines().flat_map(|parts| parts.added()).collect();
    let sites: BTreeSet<_> = added.iter().filter(|word| is_domain(word)).collect();
    if sites.len() > 1 && !has_sites {
        reading.warnings.push(
            "A field at the end of the lines looks like the site's name, and is not part of the \
             key. To use it, give --delimiter space, and --key-column, --status-column and \
             --host-column by number."
                .to_owned(),
        );
    } else if !added.is_empty() {
        reading.notes.push("Fields after the user agent were ignored.".to_owned());
    }
    let parse = move |line: &[u8], entry: &mut Entry| parse(line, entry, has_sites);
    Box::new(ByLine { parse, is_log: true, reading })
}

/// `has_sites` says that the first of two addresses is a site that was asked for by its address.
fn parse(line: &[u8], entry: &mut Entry, has_sites: bool) -> Step {
    fields(line, entry, has_sites).unwrap_or(Step::Skip(Skip::Malformed))
}

fn fields(line: &[u8], entry: &mut Entry, has_sites: bool) -> Option<Step> {
    let parts = Parts::of(line)?;
    let mut outcome = words(parts.after);
    let status = integer(outcome.next()?)?;
    let sent = match outcome.next()? {
        b"-" => None,
        count => Some(byte_count(count)?),
    };
    (entry.time, entry.has_unreadable_time) = (parts.time, parts.time.is_none());

    let Names { client, mut site, mut has_more } = names(parts.before);
    entry.client.extend_from_slice(client?);
    if site.is_some_and(|word| !is_site(word)) && !has_sites {
        entry.remarks.push(&TWO_ADDRESSES);
        site = None;
    }
    for word in words(parts.between).map(unquoted) {
        match site {
            None if is_domain(word) => site = Some(word),
            _ => has_more = true,
        }
    }
    if let Some(site) = site {
        http::set_site(entry, without_port(site));
        entry.remarks.push(&SITE);
    }
    entry.remarks.extend(has_more.then_some(&EXTRA));
    Some(http::take(entry, http::request_line(parts.request), status, sent))
}

/// A line, cut at its time and its request.
struct Parts<'a> {
    before: &'a [u8],
    time: Option<std::time::Duration>,
    between: &'a [u8],
    request: &'a [u8],
    after: &'a [u8],
}

impl<'a> Parts<'a> {
    fn of(line: &'a [u8]) -> Option<Self> {
        let dated = memchr::memchr_iter(b'[', line).take(4).find_map(|start| {
            let end = start + memchr::memchr(b']', &line[start..])?;
            let text = &line[start + 1..end];
            // A number in brackets is a process's.
            Some((start, end, Some(instant(text, None).filter(|_| text.len() > 10)?)))
        });
        let (start, end, time) = dated.or_else(|| {
            let end = memchr::memmem::find(line, b"] \"")?;
            Some((memchr::memrchr(b'[', &line[..end])?, end, None))
        })?;
        let rest = &line[end + 1..];
        let mut open = memchr::memchr(b'"', rest)?;
        let (mut request, mut after) = until_quote(&rest[open + 1..])?;
        if after.starts_with(b" \"") && !request.contains(&b' ') {
            open += request.len() + 3;
            (request, after) = until_quote(&after[2..])?;
        }
        let between = &rest[..open];
        let parts = Self { before: &line[..start], time, between, request, after };
        words(between).nth(MAX_WORDS_BETWEEN).is_none().then_some(parts)
    }

    /// The words after the referrer and the user agent.
    fn added(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let end =
            memchr::memchr_iter(b'"', self.after).nth(3).map_or(self.after.len(), |at| at + 1);
        let value = |word: &'a [u8]| word.rsplit(|&byte| byte == b'=').next().map(unquoted);
        words(&self.after[end..]).filter_map(value)
    }
}

/// What stands before the time.
struct Names<'a> {
    client: Option<&'a [u8]>,
    /// A site's name, or an address.
    site: Option<&'a [u8]>,
    has_more: bool,
}

/// They are found from the right, since anything can come first.
fn names(text: &[u8]) -> Names<'_> {
    let mut first = words(text);
    if let (client @ Some(_), Some(b"-"), Some(_), None) =
        (first.next(), first.next(), first.next(), first.next())
    {
        return Names { client, site: None, has_more: false };
    }
    let words: Vec<_> = words(text).collect();
    let before_ident = words.windows(3).rposition(|three| three[0] != b"-" && three[1] == b"-");
    let last = before_ident.unwrap_or(words.len().saturating_sub(3));
    // Of a list of proxies, the client is the first.
    let at = last - words[..last].iter().rev().take_while(|word| word.ends_with(b",")).count();
    let in_front = at.checked_sub(1).map(|before| words[before]).filter(|word| {
        let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"._".contains(byte);
        (at == 1 && word.last().is_some_and(is_name) || is_domain(word)) && is_host(word)
    });
    let as_ident = words.get(last + 1).copied().filter(|word| is_domain(word));
    let has_more = at > usize::from(in_front.is_some());
    let client = words.get(at).map(|word| word.strip_suffix(b",").unwrap_or(word));
    Names { client, site: in_front.or(as_ident), has_more }
}

/// Not a date, nor the name of a program or a file.
fn is_host(word: &[u8]) -> bool {
    let name = without_port(word);
    !name.is_empty() && name.iter().all(|b| b.is_ascii_alphanumeric() || b".-_".contains(b))
}

/// A name, or anything with a port.
fn is_site(word: &[u8]) -> bool {
    without_port(word) != word || word.iter().any(|&b| b.is_ascii_alphabetic() || b == b'_')
}

/// Such as `example.org`.
fn is_domain(word: &[u8]) -> bool {
    let name = without_port(word);
    let ending = memchr::memrchr(b'.', name).map_or(&[][..], |dot| &name[dot + 1..]);
    ending.len() > 1 && ending.iter().all(u8::is_ascii_alphabetic) && is_host(word)
}

fn unquoted(word: &[u8]) -> &[u8] {
    word.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(word)
}

/// Splits at the first quote that is not escaped and ends a field.
fn until_quote(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let end = memchr::memchr_iter(b'"', text).find(|&at| {
        let backslashes = text[..at].iter().rev().take_while(|&&byte| byte == b'\\').count();
        backslashes % 2 == 0 && text.get(at + 1).is_some_and(u8::is_ascii_whitespace)
    })?;
    Some((&text[..end], &text[end + 1..]))
}
