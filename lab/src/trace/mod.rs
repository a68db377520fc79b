//! Request traces, streamed from files or standard input.
//!
//! `source` undoes compression and encodings, one of the `formats` reads the lines, and this file
//! applies the rules that all of them share, so every command sees the same requests.

mod distinct;
mod files;
mod formats;
mod lines;
mod loaded;
mod objects;
mod options;
mod part;
mod reader;
mod record;
mod source;
mod summary;
#[cfg(test)]
mod tests;
mod values;

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail, ensure};

use crate::error::{Error, Result};
pub(crate) use distinct::Distinct;
pub(crate) use files::{TraceFile, title};
pub(crate) use loaded::{LoadedRequest, LoadedTrace};
use objects::Objects;
pub use options::{Column, TraceOptions};
use part::{EARLIEST_DATE, Part};
pub use reader::Format;
use reader::{Entry, Step};
pub use record::Record;
pub(crate) use summary::{MAX_OBJECTS, Summary};

/// Rotated logs overlap by less, since a slow request is logged when it ends.
const LEAST_OVERLAP: Duration = Duration::from_secs(300);

/// Stands for a key or a client. A hundred million keys collide with odds of 1 in 3,700.
#[inline]
pub(crate) fn hash(bytes: &[u8]) -> u64 {
    foldhash::quality::FixedState::default().hash_one(bytes)
}

/// An open trace, which gives its requests one by one.
pub struct Trace {
    name: String,
    part: Part,
    /// The files after this one.
    later: VecDeque<TraceFile>,
    options: TraceOptions,
    entry: Entry,
    objects: Objects,
    keys: Distinct,
    /// The first and the latest time seen.
    span: Option<(Duration, Duration)>,
    /// No time has come yet from a file that follows another.
    is_new_file: bool,
    /// For a file whose times count from its own start, as a recording's do.
    time_shift: Duration,
    summary: Summary,
    /// Of the files before this one.
    bytes_before: u64,
    total_len: Option<u64>,
}

impl Trace {
    /// Opens `path`, or standard input for `-`, and works out its format.
    pub fn open(path: &Path, options: &TraceOptions) -> Result<Self> {
        Self::open_all(&[path], options)
    }

    /// Opens files of one format as one trace, oldest first if they have dates.
    pub fn open_all(paths: &[impl AsRef<Path>], options: &TraceOptions) -> Result<Self> {
        TraceFile::all(paths).and_then(|files| Self::of_files(files, options)).map_err(Error::new)
    }

    /// The next request. At the end, a trace with none, or mostly unreadable, is an error.
    pub fn next_request(&mut self) -> Result<Option<Record<'_>>> {
        self.next_record().map_err(Error::new)
    }

    /// Sentences on what has been read so far, and how the requests differ from what the lines say.
    pub fn notes(&self) -> Vec<String> {
        self.report().notes()
    }

    /// Sentences on what was guessed or ignored, or looks like a misreading.
    pub fn warnings(&self) -> Vec<String> {
        self.report().warnings()
    }

    /// For a caller that keeps only the order of requests: the warning that times were dropped.
    pub fn ignored_times(&self) -> Option<String> {
        self.summary.ignored_times()
    }

    pub(crate) fn of_files(
        mut files: Vec<TraceFile>,
        options: &TraceOptions,
    ) -> anyhow::Result<Self> {
        let is_by_date = part::sort_by_date(&mut files, options)?;
        let total_len = files.iter().map(|file| file.len).sum();
        let (others, mut later) = (files.len().saturating_sub(1), VecDeque::from(files));
        let mut names = Vec::new();
        let part = loop {
            let file = later.pop_front().context("a trace needs a file")?;
            let part = Part::open(&file.name, file.open()?, options)?;
            names.push(file.name);
            if !part.is_empty || later.is_empty() {
                break part;
            }
        };
        let mut trace = Self { later, total_len, ..Self::of_part(part, options) };
        trace.part.lines.is_last_file = trace.later.is_empty();
        if others > 0 {
            trace.name += &format!(" and {others} more");
            (trace.summary.files, trace.summary.is_by_date) = (names, is_by_date);
        }
        Ok(trace)
    }

    /// As [`open`](Self::open). Messages call the input `name`.
    #[cfg(any(test, feature = "fuzzing"))]
    pub(crate) fn from_reader(
        name: &str,
        input: impl std::io::Read + Send + 'static,
        options: &TraceOptions,
    ) -> anyhow::Result<Self> {
        Ok(Self::of_part(Part::open(name, Box::new(input), options)?, options))
    }

    fn of_part(part: Part, options: &TraceOptions) -> Self {
        Self {
            name: part.name.clone(),
            summary: Summary::new(part.format, part.compression),
            part,
            later: VecDeque::new(),
            options: options.clone(),
            entry: Entry::default(),
            objects: Objects::default(),
            keys: Distinct::default(),
            span: None,
            is_new_file: false,
            time_shift: Duration::ZERO,
            bytes_before: 0,
            total_len: None,
        }
    }

    #[inline(always)]
    pub(crate) fn next_record(&mut self) -> anyhow::Result<Option<Record<'_>>> {
        if self.entry.repeats > 0 {
            self.entry.repeats -= 1;
        } else if !self.read_request()? {
            return Ok(None);
        }
        Ok(Some(self.record()))
    }

    /// False at the end of the trace.
    #[inline]
    fn read_request(&mut self) -> anyhow::Result<bool> {
        loop {
            let step = self.part.next(&mut self.entry)?;
            let line = self.part.lines.number();
            for remark in &self.entry.remarks {
                self.summary.remark(remark, line);
            }
            match step {
                Step::Request => return Ok(true),
                Step::Skip(reason) => self.summary.skip(reason, line),
                Step::Taken => {}
                Step::End if self.open_next()? => {}
                Step::End => return self.check_whole().map(|()| false),
            }
        }
    }

    /// False after the last file.
    fn open_next(&mut self) -> anyhow::Result<bool> {
        let Some(file) = self.later.pop_front() else { return Ok(false) };
        let mut next = Part::open(&file.name, file.open()?, &self.options)?;
        next.check_format(self.part.format, &self.part.name)?;
        self.summary.files.push(file.name);
        self.bytes_before += self.part.bytes_read.get();
        if next.is_empty || self.part.reader.spans_files() {
            std::mem::swap(&mut next.reader, &mut self.part.reader);
            next.format = self.part.format;
        } else {
            self.summary.add_reading(self.part.reader.reading());
        }
        next.lines.is_last_file = self.later.is_empty();
        (self.part, self.is_new_file) = (next, true);
        Ok(true)
    }

    /// The counts so far.
    pub(crate) fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The counts so far, with the distinct keys and the reader's choices.
    pub(crate) fn report(&self) -> Summary {
        let mut summary = self.summary.clone();
        summary.add_reading(self.part.reader.reading());
        summary.set_distinct_keys(self.keys.held() as u64, self.keys.scale());
        summary
    }

    /// The file's path as messages give it.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The whole trace's requests, judged by how much of its files has been read.
    pub(crate) fn expected_requests(&self) -> Option<u64> {
        let read = self.bytes_before + self.part.bytes_read.get();
        let share = read.max(1) as f64 / self.total_len? as f64;
        Some((self.summary.requests as f64 / share.min(1.0)) as u64)
    }

    #[inline(always)]
    fn record(&mut self) -> Record<'_> {
        let time = self.entry.time.map(|time| match self.span {
            Some((_, latest))
                if time == latest && !self.is_new_file && self.time_shift.is_zero() =>
            {
                self.summary.span
            }
            _ => self.elapsed(time),
        });
        let entry = &self.entry;
        let key_hash = hash(&entry.key);
        let mut record = Record {
            key: &entry.key,
            key_hash,
            size: entry.size.filter(|&size| size > 0),
            size_came_late: false,
            time,
            client: (!entry.client.is_empty()).then_some(&entry.client),
            fetch_time: entry.fetch_time,
            answered: !entry.is_unanswered,
        };
        let is_known = record.answered
            && self.part.reader.has_unreliable_sizes()
            && self.objects.complete(&mut record, entry.from_origin, &mut self.summary);
        if !is_known {
            self.keys.add(key_hash, ());
        }
        let has_fetch_times =
            record.fetch_time.is_some() || self.summary.requests_with_fetch_time > 0;
        if has_fetch_times && entry.from_origin.is_none() {
            self.objects.recall_fetch_time(&mut record, &mut self.summary);
        }
        self.summary.count(&record);
        if entry.has_unreadable_time {
            self.summary.unreadable_time(self.part.lines.number());
        }
        record
    }

    #[inline(never)]
    fn elapsed(&mut self, time: Duration) -> Duration {
        let (first, latest) = self.span.get_or_insert((time, time));
        if std::mem::take(&mut self.is_new_file) {
            let behind = latest.saturating_sub(time);
            self.time_shift = if time < EARLIEST_DATE { behind } else { Duration::ZERO };
            if behind - self.time_shift > LEAST_OVERLAP {
                self.summary.overlapping_file.get_or_insert_with(|| self.part.name.clone());
            }
        }
        let time = time.saturating_add(self.time_shift);
        if time < *latest {
            self.summary.times_out_of_order += 1;
            self.summary.longest_step_back = self.summary.longest_step_back.max(*latest - time);
        }
        *latest = time.max(*latest);
        self.summary.span = *latest - *first;
        self.summary.span
    }

    fn check_whole(&self) -> anyhow::Result<()> {
        let (requests, name) = (self.summary.requests, &self.name);
        if let Some(bad) = self.summary.malformed().filter(|bad| bad.lines > requests) {
            bail!(
                "{}, line {}: this is not {}, like most lines ({} of them); \
                 --format names another format",
                bad.first_file.as_ref().unwrap_or(name),
                bad.first_line,
                self.part.format.item,
                bad.lines
            );
        }
        if requests == 0 {
            ensure!(!self.part.is_empty, "{name}: the trace is empty, so it has no requests");
            let report = self.report();
            let causes = [report.notes(), report.warnings()].concat().join(" ");
            bail!("{name}: the trace has no requests. {causes}");
        }
        Ok(())
    }
}
