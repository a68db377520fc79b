//! Request traces, streamed from a file or standard input.
//!
//! `source` undoes compression and encodings, `detect` picks one of the `formats`, and this file
//! applies the rules that all of them share, so every command sees the same requests.

mod detect;
mod formats;
mod header;
mod lines;
mod loaded;
mod objects;
mod options;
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
use pitstop_fwd::text::printable;

use formats::{Entry, Reader, Step};
use lines::Lines;
pub(crate) use loaded::{LoadedRequest, LoadedTrace};
use objects::Objects;
pub(crate) use options::{Format, TraceOptions};
use source::{ByteCount, Source};
use summary::Skip;
pub(crate) use summary::Summary;

/// One request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Record<'a> {
    /// Never empty. UTF-8, unless the file is in a code page that no option named.
    pub(crate) key: &'a [u8],
    /// The [`hash`] of `key`.
    pub(crate) key_hash: u64,
    /// The object's size in bytes, at least 1, once the trace has given it.
    pub(crate) size: Option<u64>,
    /// Whether the object's earlier requests all lacked the size that this one has.
    pub(crate) size_came_late: bool,
    /// Since the first request. It never runs backwards.
    pub(crate) time: Option<Duration>,
    pub(crate) client: Option<&'a [u8]>,
    /// How long the origin takes to deliver the object.
    pub(crate) fetch_time: Option<Duration>,
    /// False where a recording says that no Data came, so there is nothing to cache.
    pub(crate) answered: bool,
}

/// Stands for a key or a client. A hundred million keys collide with odds of 1 in 3,700.
pub(crate) fn hash(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}

/// An open trace.
pub(crate) struct Trace {
    name: String,
    lines: Lines,
    reader: Reader,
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
    pub(crate) fn open(path: &Path, options: &TraceOptions) -> anyhow::Result<Self> {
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
        let source = Source::open(input, options).with_context(|| name.to_owned())?;
        let mut lines = Lines::new(source.reader);
        let reader = if source.is_binary {
            Reader::OracleGeneral
        } else {
            let sample = lines.sample().with_context(|| name.to_owned())?;
            detect::reader_for(&sample, options).with_context(|| name.to_owned())?
        };
        Ok(Self {
            name: name.to_owned(),
            lines,
            summary: Summary::new(reader.format(), source.compression, reader.columns()),
            reader,
            entry: Entry::default(),
            objects: Objects::default(),
            span: None,
            bytes_read: source.bytes_read,
            file_len: None,
        })
    }

    /// The next request. At the end, a trace with none, or mostly unreadable, is an error.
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
        let (entry, format) = (&self.entry, self.summary.format);
        let key_hash = hash(&entry.key);
        let mut record = Record {
            key: &entry.key,
            key_hash,
            size: entry.size.filter(|&size| size > 0),
            size_came_late: false,
            time,
            client: (!entry.client.is_empty()).then_some(&entry.client),
            fetch_time: entry.fetch_time,
            answered: format != Format::Recording || entry.size.is_some(),
        };
        if self.reader.has_unreliable_sizes() {
            self.objects.complete(&mut record, entry.from_origin, &mut self.summary);
        }
        let has_fetch_times =
            record.fetch_time.is_some() || self.summary.requests_with_fetch_time > 0;
        if has_fetch_times && format != Format::Squid {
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
        let Summary { format, requests, .. } = self.summary;
        let name = &self.name;
        if let Some(bad) = self.summary.malformed().filter(|bad| bad.lines > requests) {
            bail!(
                "{name}, line {}: this is not {}, like most lines ({} of them); \
                 --format names another format",
                bad.first_line,
                format.line_description(),
                bad.lines
            );
        }
        ensure!(self.bytes_read() > 0, "{name}: the trace is empty, so it has no requests");
        ensure!(requests > 0, "{name}: the trace has no requests ({})", self.summary);
        Ok(())
    }

    fn at_line(&self, error: anyhow::Error) -> anyhow::Error {
        let unit = if self.summary.format == Format::OracleGeneral { "record" } else { "line" };
        error.context(format!("{}, {unit} {}", self.name, self.lines.number()))
    }
}
