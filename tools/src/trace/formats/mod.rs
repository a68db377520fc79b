//! One small reader per format. Each reports what a line says, and no more.

pub(super) mod apache;
pub(super) mod csv;
pub(super) mod oracle;
pub(super) mod recording;
pub(super) mod squid;

use std::collections::BTreeMap;
use std::time::Duration;

use super::lines::Lines;
use super::{Format, Skip};

/// What one line says. Its buffers are reused.
#[derive(Debug, Default)]
pub(super) struct Entry {
    pub(super) key: Vec<u8>,
    /// Empty if unknown.
    pub(super) client: Vec<u8>,
    /// Set only if it is the size of the whole object.
    pub(super) size: Option<u64>,
    pub(super) time: Option<Duration>,
    pub(super) has_unreadable_time: bool,
    pub(super) fetch_time: Option<Duration>,
    /// Whether a proxy fetched the whole object for this request.
    pub(super) from_origin: bool,
}

impl Entry {
    pub(super) fn clear(&mut self) {
        self.key.clear();
        self.client.clear();
        (self.size, self.time, self.fetch_time) = (None, None, None);
        (self.has_unreadable_time, self.from_origin) = (false, false);
    }

    /// Takes an HTTP exchange if a cache could have answered it.
    fn set_http(&mut self, method: &[u8], url: &[u8], status: u64, sent: Option<u64>) -> Step {
        if !method.eq_ignore_ascii_case(b"GET") {
            return Step::Skip(Skip::UncacheableMethod);
        }
        self.size = match status {
            200 | 203 => sent,
            206 | 304 => None,
            _ => return Step::Skip(Skip::UncacheableStatus),
        };
        self.key.extend_from_slice(url);
        Step::Request
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    /// The entry holds a request.
    Request,
    Skip(Skip),
    End,
}

pub(super) enum Reader {
    Keys,
    Csv(Box<csv::Csv>),
    Squid,
    Apache,
    OracleGeneral,
}

impl Reader {
    /// Reads on, into a cleared `entry`.
    #[inline]
    pub(super) fn next(&mut self, lines: &mut Lines, entry: &mut Entry) -> anyhow::Result<Step> {
        let parse = match self {
            Self::Csv(csv) => return csv.next(lines, entry),
            Self::OracleGeneral => return oracle::next(lines, entry),
            Self::Keys => parse_key,
            Self::Squid => squid::parse,
            Self::Apache => apache::parse,
        };
        Ok(match lines.next()? {
            None => Step::End,
            Some(line) if is_comment(line) => Step::Skip(Skip::Comment),
            Some(line) => parse(line, entry),
        })
    }

    pub(super) fn format(&self) -> Format {
        match self {
            Self::Keys => Format::Keys,
            Self::Csv(csv) => csv.format,
            Self::Squid => Format::Squid,
            Self::Apache => Format::Apache,
            Self::OracleGeneral => Format::OracleGeneral,
        }
    }

    pub(super) fn columns(&self) -> BTreeMap<&'static str, String> {
        match self {
            Self::Csv(csv) if csv.format == Format::Csv => csv.columns(),
            _ => BTreeMap::new(),
        }
    }

    /// Whether a line's size can be missing or be that of one response, not of the object.
    pub(super) fn has_unreliable_sizes(&self) -> bool {
        match self {
            Self::Csv(csv) => csv.format == Format::Csv && csv.has_sizes(),
            Self::Squid | Self::Apache => true,
            Self::Keys | Self::OracleGeneral => false,
        }
    }
}

/// `#tag` can be a key, so a comment needs a space after its marks. Excel's `sep=;` and the fence
/// around text that was copied from a web page are comments too.
pub(super) fn is_comment(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    match line {
        [b'#', ..] => line.iter().find(|&&byte| byte != b'#').is_none_or(u8::is_ascii_whitespace),
        [b's', b'e', b'p', b'=', _] | [b'`', b'`', b'`', ..] => true,
        _ => false,
    }
}

fn parse_key(line: &[u8], entry: &mut Entry) -> Step {
    let key = trim(line);
    if key.contains(&0) {
        return Step::Skip(Skip::Malformed);
    }
    entry.key.extend_from_slice(key);
    if key.is_empty() { Step::Skip(Skip::NoKey) } else { Step::Request }
}

/// Without the spaces around it, including the no-break ones that pasted text has.
#[inline]
fn trim(mut text: &[u8]) -> &[u8] {
    loop {
        text = match text.trim_ascii() {
            [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] => rest,
            trimmed => return trimmed,
        }
    }
}

fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

fn split_once(text: &[u8], mark: u8) -> Option<(&[u8], &[u8])> {
    let at = memchr::memchr(mark, text)?;
    Some((&text[..at], &text[at + 1..]))
}
