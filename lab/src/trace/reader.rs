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
    pub(super) takes: Takes,
    pub(super) open: Open,
}

impl Format {
    pub(super) fn is_binary(&self) -> bool {
        matches!(self.sign, Sign::Bytes { .. })
    }

    /// What its files are made of.
    pub(super) fn unit(&self) -> &'static str {
        match self.sign {
            Sign::Bytes { unit, .. } => unit,
            _ => "line",
        }
    }
}

/// How a format is told when none is named.
#[derive(Debug)]
pub(super) enum Sign {
    /// By the first bytes of a binary file, which is made of `unit`s.
    Bytes { fits: fn(&[u8]) -> bool, unit: &'static str },
    /// By the first lines.
    Lines(fn(&[SampleLine<'_>]) -> bool),
    /// It is what is left when no other format fits.
    None,
}

/// The options that a format heeds, besides the encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Takes {
    Nothing,
    Columns,
    Side,
}

pub(super) trait Reader: Send {
    /// Reads on, into a cleared `entry`.
    fn next(&mut self, lines: &mut Lines, entry: &mut Entry) -> anyhow::Result<Step>;

    /// The choices that it has made so far.
    fn reading(&self) -> Reading {
        Reading::default()
    }

    /// Whether a line's size can be missing or be that of one response, not of the object.
    fn has_unreliable_sizes(&self) -> bool {
        false
    }

    /// Whether it goes on with the next of several files, since an exchange can span two.
    fn spans_files(&self) -> bool {
        false
    }
}

/// How a file was read, where there was a choice.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub(super) struct Reading {
    /// The column that each role was read from.
    pub(super) columns: BTreeMap<&'static str, String>,
    pub(super) ignored_columns: Vec<String>,
    #[serde(skip)]
    pub(super) notes: Vec<String>,
    #[serde(skip)]
    pub(super) warnings: Vec<String>,
}

/// Something about a line that is counted, and told as "3 `noun`s `text`".
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Remark {
    pub(super) noun: &'static str,
    pub(super) text: &'static str,
    /// Whether it can make the figures mislead.
    pub(super) is_warning: bool,
}

impl Remark {
    pub(super) const fn note(noun: &'static str, text: &'static str) -> Self {
        Self { noun, text, is_warning: false }
    }

    pub(super) const fn warning(noun: &'static str, text: &'static str) -> Self {
        Self { noun, text, is_warning: true }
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
    /// How many more such requests the line stands for.
    pub(super) repeats: u64,
    pub(super) remarks: Vec<&'static Remark>,
}

impl Entry {
    pub(super) fn clear(&mut self) {
        self.key.clear();
        self.client.clear();
        self.remarks.clear();
        (self.size, self.time, self.fetch_time, self.repeats) = (None, None, None, 0);
        (self.has_unreadable_time, self.from_origin, self.is_unanswered) = (false, None, false);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    /// The entry holds a request.
    Request,
    Skip(Skip),
    /// The line was of use, but gives no request yet.
    Taken,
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
    ZeroSize,
    ZeroCount,
    NotNdn,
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
            Self::ZeroSize => "of size 0, which libCacheSim skips too",
            Self::ZeroCount => "with a count of 0",
            Self::NotNdn => "not NDN",
        }
    }
}
