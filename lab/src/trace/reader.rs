//! What a format must provide. Its reader reports what a line says, and no more.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Serialize;

use super::lines::{Lines, SampleLine};
use super::options::TraceOptions;

type Open = fn(&[SampleLine<'_>], &TraceOptions) -> anyhow::Result<Box<dyn Reader>>;

/// A layout that a trace can have.
#[derive(Debug)]
pub struct Format {
    /// As [`TraceOptions::format`] takes it.
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// One line that says what it is.
    pub about: &'static str,
    /// Completes "this is not ...".
    pub(super) item: &'static str,
    pub(super) sign: Sign,
    pub(super) open: Open,
}

impl Format {
    pub(super) fn is_binary(&self) -> bool {
        matches!(self.sign, Sign::Bytes(_))
    }
}

/// How a format is told when none is named.
#[derive(Debug)]
pub(super) enum Sign {
    /// By the first bytes of a binary file.
    Bytes(fn(&[u8]) -> bool),
    /// By the first lines.
    Lines(fn(&[SampleLine<'_>]) -> bool),
    /// It is what is left when no other format fits.
    None,
}

pub(super) trait Reader: Send {
    /// Reads on, into a cleared `entry`.
    fn next(&mut self, lines: &mut Lines, entry: &mut Entry) -> anyhow::Result<Step>;

    /// The column that each role was read from, where there was a choice.
    fn columns(&self) -> BTreeMap<&'static str, String> {
        BTreeMap::new()
    }

    /// Whether a line's size can be missing or be that of one response, not of the object.
    fn has_unreliable_sizes(&self) -> bool {
        false
    }
}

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
    /// In a proxy's log: whether it fetched the whole object for this request.
    pub(super) from_origin: Option<bool>,
    /// No Data came, so there is nothing to cache.
    pub(super) is_unanswered: bool,
}

impl Entry {
    pub(super) fn clear(&mut self) {
        self.key.clear();
        self.client.clear();
        (self.size, self.time, self.fetch_time) = (None, None, None);
        (self.has_unreadable_time, self.from_origin, self.is_unanswered) = (false, None, false);
    }

    /// Takes an HTTP exchange if a cache could have answered it.
    pub(super) fn set_http(
        &mut self,
        method: &[u8],
        url: &[u8],
        status: u64,
        sent: Option<u64>,
    ) -> Step {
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

/// Why a line is not a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Skip {
    UncacheableMethod,
    UncacheableStatus,
    Malformed,
    NoKey,
    Comment,
    Title,
    RepeatedHeader,
    Total,
}

impl Skip {
    pub(super) fn description(self) -> &'static str {
        match self {
            Self::UncacheableMethod => "not cacheable by method",
            Self::UncacheableStatus => "not cacheable by status",
            Self::Malformed => "malformed",
            Self::NoKey => "without a key",
            Self::Comment => "of comment",
            Self::Title => "above the header",
            Self::RepeatedHeader => "repeating the header",
            Self::Total => "of totals",
        }
    }
}
