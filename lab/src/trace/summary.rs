//! What was read from a trace, and what was left out and why.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::reader::Skip;
use super::record::Record;

/// About 850 MB. Objects first seen after that keep the size on each of their lines.
pub(super) const MAX_OBJECTS: usize = 25_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(super) struct LineCount {
    pub(super) lines: u64,
    pub(super) first_line: u64,
}

/// Displays as one line; [`notes`](Self::notes) has the rest.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Summary {
    pub(crate) format: &'static str,
    pub(super) compression: Option<&'static str>,
    /// The CSV column that each role was read from.
    pub(super) columns: BTreeMap<&'static str, String>,
    pub(crate) requests: u64,
    pub(crate) requests_with_size: u64,
    pub(crate) requests_with_client: u64,
    pub(crate) requests_with_fetch_time: u64,
    pub(super) requests_with_time: u64,
    /// Of those with a fetch time, how many took it from an earlier request.
    pub(super) recalled_fetch_times: u64,
    /// The smallest and the largest.
    #[serde(skip)]
    size_range: Option<(u64, u64)>,
    /// Requests of a recording that got no Data.
    pub(crate) unanswered: u64,
    pub(super) skipped: BTreeMap<Skip, LineCount>,
    pub(super) changed_sizes: u64,
    pub(super) untracked_requests: u64,
    pub(super) times_out_of_order: u64,
    pub(super) unreadable_times: Option<LineCount>,
}

impl Summary {
    pub(super) fn new(
        format: &'static str,
        compression: Option<&'static str>,
        columns: BTreeMap<&'static str, String>,
    ) -> Self {
        Self {
            format,
            compression,
            columns,
            requests: 0,
            requests_with_size: 0,
            requests_with_client: 0,
            requests_with_fetch_time: 0,
            requests_with_time: 0,
            recalled_fetch_times: 0,
            size_range: None,
            unanswered: 0,
            skipped: BTreeMap::new(),
            changed_sizes: 0,
            untracked_requests: 0,
            times_out_of_order: 0,
            unreadable_times: None,
        }
    }

    pub(super) fn count(&mut self, record: &Record<'_>) {
        self.requests += 1;
        self.requests_with_size += u64::from(record.size.is_some());
        self.requests_with_client += u64::from(record.client.is_some());
        self.requests_with_fetch_time += u64::from(record.fetch_time.is_some());
        self.requests_with_time += u64::from(record.time.is_some());
        self.unanswered += u64::from(!record.answered);
        if let Some(size) = record.size {
            let (least, most) = self.size_range.unwrap_or((size, size));
            self.size_range = Some((least.min(size), most.max(size)));
        }
    }

    pub(crate) fn sizes_differ(&self) -> bool {
        self.size_range.is_some_and(|(least, most)| least < most)
    }

    /// Says that the trace's times go unused, if it has any.
    pub(crate) fn ignored_times(&self) -> Option<String> {
        let warning = "The trace's times are ignored: only the order of its requests is kept, \
                       so content never goes stale by the trace's clock.";
        (self.requests_with_time > 0).then(|| warning.to_owned())
    }

    pub(super) fn skip(&mut self, reason: Skip, first_line: u64) {
        self.skipped.entry(reason).or_insert(LineCount { lines: 0, first_line }).lines += 1;
    }

    pub(super) fn unreadable_time(&mut self, first_line: u64) {
        self.unreadable_times.get_or_insert(LineCount { lines: 0, first_line }).lines += 1;
    }

    pub(super) fn malformed(&self) -> Option<LineCount> {
        self.skipped.get(&Skip::Malformed).copied()
    }

    /// A sentence for each way in which the requests differ from what the lines say.
    pub(crate) fn notes(&self) -> Vec<String> {
        let lacking = self.requests - self.unanswered - self.requests_with_size;
        let unsized_count = if self.requests_with_size > 0 { lacking } else { 0 };
        let untimed =
            (self.requests - self.unanswered).saturating_sub(self.requests_with_fetch_time);
        let untimed = if self.requests_with_fetch_time > 0 { untimed } else { 0 };
        let untracked = format!("past the first {MAX_OBJECTS} objects, with each line's own size");
        let unreadable = self.unreadable_times.unwrap_or(LineCount { lines: 0, first_line: 0 });
        let no_time = format!(
            "with a time that is not a number or an ISO 8601 date, ignored (first on line {})",
            unreadable.first_line
        );
        [
            (self.unanswered, "with no Data, so nothing to cache"),
            (unsized_count, "for an object whose size the trace had not given"),
            (self.recalled_fetch_times, "with no fetch time, given the object's latest"),
            (untimed, "for an object whose fetch time the trace had not given"),
            (self.changed_sizes, "with another size than the object's first, which was kept"),
            (self.untracked_requests, &untracked),
            (self.times_out_of_order, "out of time order, kept in file order"),
            (unreadable.lines, &no_time),
        ]
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|&(count, what)| format!("{} {what}.", counted(count, "request")))
        .collect()
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} read as {}", counted(self.requests, "request"), self.format)?;
        if let Some(compression) = self.compression {
            write!(f, " in {compression}")?;
        }
        if !self.columns.is_empty() {
            let columns = self.columns.iter().map(|(role, name)| format!("{role} from {name:?}"));
            write!(f, " ({})", columns.collect::<Vec<_>>().join(", "))?;
        }
        if !self.skipped.is_empty() {
            let total = self.skipped.values().map(|count| count.lines).sum();
            let reasons = self.skipped.iter().map(|(reason, LineCount { lines, first_line })| {
                format!("{lines} {} (first on line {first_line})", reason.description())
            });
            let reasons = reasons.collect::<Vec<_>>().join(", ");
            write!(f, "; {} skipped: {reasons}", counted(total, "line"))?;
        }
        Ok(())
    }
}
