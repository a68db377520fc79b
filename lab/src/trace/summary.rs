//! What was read from a trace, and what was left out and why.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use serde::Serialize;

use super::reader::{Format, Reading, Remark, Skip};
use super::record::Record;
use crate::results::{add_once, counted, listed, rounded};

/// About 850 MB. Objects first seen after that keep the size on each of their lines.
pub(crate) const MAX_OBJECTS: usize = 25_000_000;
const MAX_NAMED: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(super) struct LineCount {
    pub(super) lines: u64,
    pub(super) first_line: u64,
    /// Where there are several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) first_file: Option<String>,
}

/// Displays as one line; [`notes`](Self::notes) and [`warnings`](Self::warnings) have the rest.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Summary {
    pub(crate) format: &'static str,
    #[serde(skip)]
    unit: &'static str,
    pub(super) compression: Option<&'static str>,
    /// Where there are several: those opened so far, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) files: Vec<String>,
    #[serde(skip)]
    pub(super) is_by_date: bool,
    #[serde(skip)]
    pub(super) overlapping_file: Option<String>,
    #[serde(flatten)]
    reading: Reading,
    pub(crate) requests: u64,
    pub(crate) distinct_keys: u64,
    pub(crate) distinct_keys_are_estimated: bool,
    pub(crate) requests_with_size: u64,
    pub(crate) requests_with_client: u64,
    pub(crate) requests_with_fetch_time: u64,
    pub(crate) requests_with_time: u64,
    /// Of those with a fetch time, how many took it from an earlier request.
    pub(super) recalled_fetch_times: u64,
    /// The smallest and the largest.
    #[serde(skip)]
    size_range: Option<(u64, u64)>,
    /// Requests of a recording or a capture that got no Data.
    pub(crate) unanswered: u64,
    pub(super) skipped: BTreeMap<Skip, LineCount>,
    pub(super) changed_sizes: u64,
    pub(super) untracked_requests: u64,
    pub(super) times_out_of_order: u64,
    #[serde(skip)]
    pub(crate) longest_step_back: Duration,
    /// From the first time to the latest.
    #[serde(skip)]
    pub(super) span: Duration,
    pub(super) unreadable_times: Option<LineCount>,
    #[serde(skip)]
    remarks: Vec<(&'static Remark, LineCount)>,
}

impl LineCount {
    fn starting(first_line: u64, files: &[String]) -> Self {
        Self { lines: 0, first_line, first_file: files.last().cloned() }
    }
}

impl Summary {
    pub(super) fn new(format: &Format, compression: Option<&'static str>) -> Self {
        Self { format: format.name, unit: format.unit(), compression, ..Self::default() }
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

    pub(super) fn skip(&mut self, reason: Skip, line: u64) {
        let first = || LineCount::starting(line, &self.files);
        self.skipped.entry(reason).or_insert_with(first).lines += 1;
    }

    pub(super) fn unreadable_time(&mut self, line: u64) {
        let first = || LineCount::starting(line, &self.files);
        self.unreadable_times.get_or_insert_with(first).lines += 1;
    }

    pub(super) fn remark(&mut self, remark: &'static Remark, line: u64) {
        let known = self.remarks.iter().position(|(known, _)| std::ptr::eq(*known, remark));
        let place = known.unwrap_or(self.remarks.len());
        if known.is_none() {
            self.remarks.push((remark, LineCount::starting(line, &self.files)));
        }
        self.remarks[place].1.lines += 1;
    }

    /// Takes the choices made for one file.
    pub(super) fn add_reading(&mut self, mut new: Reading) {
        let all = &mut self.reading;
        if all.columns.is_empty() {
            (all.columns, all.ignored_columns) = (new.columns, new.ignored_columns);
        } else if !new.columns.is_empty() && new.columns != all.columns {
            let columns = described(&new.columns);
            new.warnings.push(format!("A later file was read by other columns: {columns}."));
        }
        add_once(&mut all.notes, new.notes);
        add_once(&mut all.warnings, new.warnings);
    }

    /// `held` keys were counted, each of which stands for `scale`.
    pub(crate) fn set_distinct_keys(&mut self, held: u64, scale: u64) {
        self.distinct_keys_are_estimated = scale > 1;
        self.distinct_keys = if scale > 1 { rounded(held * scale, 3) } else { held };
        self.distinct_keys = self.distinct_keys.min(self.requests);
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

    pub(super) fn malformed(&self) -> Option<&LineCount> {
        self.skipped.get(&Skip::Malformed)
    }

    /// What was read, then a sentence for each way in which requests differ from what lines say.
    pub(crate) fn notes(&self) -> Vec<String> {
        let mut notes = vec![format!("{self}.")];
        if !self.files.is_empty() {
            let order = if self.is_by_date { "oldest first" } else { "in the order given" };
            notes.push(format!("The files were read {order}: {}.", listed(&self.files, MAX_NAMED)));
        }
        if !self.reading.ignored_columns.is_empty() {
            let names = self.reading.ignored_columns.iter().map(|name| format!("{name:?}"));
            notes.push(format!("Columns not used: {}.", listed(names, MAX_NAMED)));
        }
        notes.extend_from_slice(&self.reading.notes);
        notes.extend(self.told_remarks(false));

        let answered = self.requests - self.unanswered;
        let lacking = |having| if having > 0 { answered.saturating_sub(having) } else { 0 };
        let untracked = format!("past the first {MAX_OBJECTS} objects, with each line's own size");
        let unreadable = self.unreadable_times.as_ref();
        let no_time = format!(
            "with a time that is not a number or an ISO 8601 date, ignored ({})",
            unreadable.map(|count| self.first(count)).unwrap_or_default()
        );
        let counts = [
            (self.unanswered, "with no Data, so nothing to cache"),
            (lacking(self.requests_with_size), "for an object whose size the trace had not given"),
            (self.recalled_fetch_times, "with no fetch time, given the object's latest"),
            (
                lacking(self.requests_with_fetch_time),
                "for an object whose fetch time the trace had not given",
            ),
            (self.changed_sizes, "with another size than the object's first, which was kept"),
            (self.untracked_requests, &untracked),
            (self.times_out_of_order, "out of time order, kept in file order"),
            (unreadable.map_or(0, |count| count.lines), &no_time),
        ];
        let counts = counts.iter().filter(|(count, _)| *count > 0);
        notes.extend(counts.map(|&(count, what)| format!("{} {what}.", counted(count, "request"))));
        notes
    }

    /// What was guessed or ignored, and the signs of a misreading.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings: Vec<_> = self.odd_keys().into_iter().collect();
        warnings.extend_from_slice(&self.reading.warnings);
        warnings.extend(self.told_remarks(true));
        if let Some(bad) = self.malformed() {
            let (lines, first) = (counted(bad.lines, self.unit), self.first(bad));
            warnings.push(format!("{lines} could not be read as {} ({first}).", self.format));
        }
        let left_out = [Skip::UncacheableMethod, Skip::UncacheableStatus, Skip::NoKey];
        let left_out = left_out.iter().filter_map(|why| self.skipped.get(why));
        let left_out: u64 = left_out.map(|count| count.lines).sum();
        if left_out > self.requests && self.requests > 0 {
            warnings.push(format!("Most lines are not requests: {left_out} were skipped."));
        }
        if self.longest_step_back > self.span && self.times_out_of_order * 2 > self.requests {
            let order = "The trace seems to be newest first, or sorted by something else than \
                         time. It was read in file order, so sort it by time.";
            warnings.push(order.to_owned());
        }
        if self.unanswered * 2 > self.requests {
            warnings.push("Most requests got no Data, so little could be cached.".to_owned());
        }
        warnings.extend(self.overlapping_file.as_ref().map(|name| {
            format!(
                "{name} starts before the file before it ends. Files are read one after another, \
                 so sort the logs of several servers into one."
            )
        }));
        warnings
    }

    fn odd_keys(&self) -> Option<String> {
        let (keys, requests) = (self.distinct_keys, self.requests);
        let sign = if keys == requests && requests > 1 && !self.distinct_keys_are_estimated {
            "No key repeats, so no cache can have a hit".to_owned()
        } else if keys as f64 > requests as f64 * 0.98 && requests > 1 {
            "Hardly any key repeats, so no cache can have many hits".to_owned()
        } else if keys <= 3 && requests >= 1000 {
            format!("All requests are for {}", counted(keys, "key"))
        } else {
            return None;
        };
        Some(match self.reading.columns.get("key") {
            Some(key) => format!("{sign}. If {key:?} does not name the object, give --key-column."),
            None if self.format == "keys" => {
                format!("{sign}. If a line holds more than the key, give --key-column.")
            }
            None => format!("{sign}."),
        })
    }

    fn told_remarks(&self, is_warning: bool) -> impl Iterator<Item = String> {
        let remarks = self.remarks.iter().filter(move |(it, _)| it.is_warning == is_warning);
        remarks.map(|(remark, count)| {
            format!(
                "{} {} ({}).",
                counted(count.lines, remark.noun),
                remark.text,
                self.first(count)
            )
        })
    }

    fn first(&self, LineCount { first_line, first_file, .. }: &LineCount) -> String {
        let file = first_file.as_ref().map(|name| format!(" of {name}")).unwrap_or_default();
        let at = if self.unit == "line" { "on" } else { "at" };
        format!("first {at} {} {first_line}{file}", self.unit)
    }
}

fn described(columns: &BTreeMap<&'static str, String>) -> String {
    let columns = columns.iter().map(|(role, name)| format!("{role} from {name:?}"));
    columns.collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} read as {}", counted(self.requests, "request"), self.format)?;
        if let Some(compression) = self.compression.filter(|_| self.files.is_empty()) {
            write!(f, " in {compression}")?;
        }
        if !self.reading.columns.is_empty() {
            write!(f, " ({})", described(&self.reading.columns))?;
        }
        let about = if self.distinct_keys_are_estimated { "about " } else { "" };
        write!(f, ", for {about}{}", counted(self.distinct_keys, "distinct key"))?;
        if !self.skipped.is_empty() {
            let total = self.skipped.values().map(|count| count.lines).sum();
            let reasons = self.skipped.iter().map(|(reason, count)| {
                format!("{} {} ({})", count.lines, reason.description(), self.first(count))
            });
            let reasons = reasons.collect::<Vec<_>>().join(", ");
            write!(f, "; {} skipped: {reasons}", counted(total, self.unit))?;
        }
        Ok(())
    }
}
