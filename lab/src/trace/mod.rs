//! Request traces, streamed from a file or standard input.
//!
//! `source` undoes compression and encodings, one of the `formats` reads the lines, and this file
//! applies the rules that all of them share, so every command sees the same requests.

mod formats;
mod lines;
mod loaded;
mod objects;
mod options;
mod reader;
mod record;
mod source;
mod summary;
#[cfg(test)]
mod tests;
mod values;

use std::fs::File;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use pitstop_text::printable;

use crate::error::{Error, Result};
use lines::Lines;
pub(crate) use loaded::{LoadedRequest, LoadedTrace};
use objects::Objects;
pub use options::{Column, TraceOptions};
pub use reader::Format;
use reader::{Entry, Reader, Skip, Step};
pub use record::Record;
use source::{ByteCount, Source};
pub(crate) use summary::Summary;

/// Stands for a key or a client. A hundred million keys collide with odds of 1 in 3,700.
pub(crate) fn hash(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}

/// An open trace, which gives its requests one by one.
pub struct Trace {
    name: String,
    lines: Lines,
    format: &'static Format,
    reader: Box<dyn Reader>,
    entry: Entry,
    objects: Objects,
    /// The first and the latest time seen.
    span: Option<(Duration, Duration)>,
    summary: Summary,
    bytes_read: ByteCount,
    file_len: Option<u64>,
}

impl Trace {
    /// Opens `path`, or standard input for `-`, and works out its format.
    pub fn open(path: &Path, options: &TraceOptions) -> Result<Self> {
        Self::open_path(path, options).map_err(Error::new)
    }

    /// The next request. At the end, a trace with none, or mostly unreadable, is an error.
    pub fn next_request(&mut self) -> Result<Option<Record<'_>>> {
        self.next_record().map_err(Error::new)
    }

    /// A sentence for each way in which the requests so far differ from what the lines say.
    pub fn notes(&self) -> Vec<String> {
        self.summary.notes()
    }

    /// For a caller that keeps only the order of requests: the warning that times were dropped.
    pub fn ignored_times(&self) -> Option<String> {
        self.summary.ignored_times()
    }

    pub(crate) fn open_path(path: &Path, options: &TraceOptions) -> anyhow::Result<Self> {
        if path == Path::new("-") {
            return Self::from_reader("standard input", io::stdin(), options);
        }
        let name = printable(&path.to_string_lossy()).into_owned();
        let file = File::open(path).with_context(|| format!("cannot open the trace {name}"))?;
        let file_len = file.metadata().ok().filter(|about| about.is_file()).map(|a| a.len());
        Ok(Self { file_len, ..Self::from_reader(&name, file, options)? })
    }

    /// As [`open`](Self::open). Messages call the input `name`.
    pub(crate) fn from_reader(
        name: &str,
        input: impl Read + Send + 'static,
        options: &TraceOptions,
    ) -> anyhow::Result<Self> {
        let start = || {
            let mut format = formats::chosen(options)?;
            let source = Source::open(input, options, |head| {
                format = format.or_else(|| formats::of_bytes(head));
                format.is_some_and(Format::is_binary)
            })?;
            let mut lines = Lines::new(source.reader);
            let sample =
                if format.is_some_and(Format::is_binary) { Vec::new() } else { lines.sample()? };
            let format = format.map_or_else(|| formats::of_lines(&sample, options), Ok)?;
            let reader = (format.open)(&sample, options)?;
            let summary = Summary::new(format.name, source.compression, reader.columns());
            anyhow::Ok((format, reader, lines, summary, source.bytes_read))
        };
        let (format, reader, lines, summary, bytes_read) =
            start().with_context(|| name.to_owned())?;
        Ok(Self {
            name: name.to_owned(),
            lines,
            format,
            summary,
            reader,
            entry: Entry::default(),
            objects: Objects::default(),
            span: None,
            bytes_read,
            file_len: None,
        })
    }

    pub(crate) fn next_record(&mut self) -> anyhow::Result<Option<Record<'_>>> {
        loop {
            self.entry.clear();
            match self.reader.next(&mut self.lines, &mut self.entry) {
                Ok(Step::Request) => return Ok(Some(self.record())),
                Ok(Step::Skip(Skip::Malformed)) if self.lines.lacks_line_end() => {
                    return Err(self.at_line(anyhow!("the file is cut off inside this line")));
                }
                Ok(Step::Skip(reason)) => self.summary.skip(reason, self.lines.number()),
                Ok(Step::End) => return self.check_whole().map(|()| None),
                Err(error) => return Err(self.at_line(error)),
            }
        }
    }

    /// What has been read so far.
    pub(crate) fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The file's path as messages give it.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// Bytes taken from the file so far, before decompression.
    pub(crate) fn bytes_read(&self) -> u64 {
        self.bytes_read.get()
    }

    /// The size of the file, unless it is a pipe.
    pub(crate) fn file_len(&self) -> Option<u64> {
        self.file_len
    }

    fn record(&mut self) -> Record<'_> {
        let line = self.lines.number();
        let time = self.entry.time.map(|time| self.elapsed(time));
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
        if self.reader.has_unreliable_sizes() {
            self.objects.complete(&mut record, entry.from_origin, &mut self.summary);
        }
        let has_fetch_times =
            record.fetch_time.is_some() || self.summary.requests_with_fetch_time > 0;
        if has_fetch_times && entry.from_origin.is_none() {
            self.objects.recall_fetch_time(&mut record, &mut self.summary);
        }
        self.summary.count(&record);
        if entry.has_unreadable_time {
            self.summary.unreadable_time(line);
        }
        record
    }

    fn elapsed(&mut self, time: Duration) -> Duration {
        let (first, latest) = self.span.get_or_insert((time, time));
        self.summary.times_out_of_order += u64::from(time < *latest);
        *latest = time.max(*latest);
        *latest - *first
    }

    fn check_whole(&self) -> anyhow::Result<()> {
        let requests = self.summary.requests;
        let name = &self.name;
        if let Some(bad) = self.summary.malformed().filter(|bad| bad.lines > requests) {
            bail!(
                "{name}, line {}: this is not {}, like most lines ({} of them); \
                 --format names another format",
                bad.first_line,
                self.format.item,
                bad.lines
            );
        }
        ensure!(self.bytes_read() > 0, "{name}: the trace is empty, so it has no requests");
        ensure!(requests > 0, "{name}: the trace has no requests ({})", self.summary);
        Ok(())
    }

    fn at_line(&self, error: anyhow::Error) -> anyhow::Error {
        let unit = if self.format.is_binary() { "record" } else { "line" };
        error.context(format!("{}, {unit} {}", self.name, self.lines.number()))
    }
}
